"""A sheet of any layout as one list of records: a series, a time, a value and regressors."""

from __future__ import annotations

import unicodedata
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from jarma._calendar.calendar import DAY, Style, first_day
from jarma._frames.cells import CellError, as_numpy, heads_of_runs, listing, quoted, substitute
from jarma._frames.indicators import find_levels, read_columns
from jarma._frames.labels import Categories, Columns, id_texts
from jarma._frames.roles import Request, Roles, find_roles
from jarma._frames.sheet import Sheet, TextSheet, as_text
from jarma._frames.time_column import Times, parse_times, read_times

Ids = tuple[np.ndarray, ...]


@dataclass(frozen=True)
class Records:
    """Record i is of the series numbered `series[i]`. `place` says where in the sheet a record stands."""

    ids: Ids
    id_names: tuple[str, ...]
    series: np.ndarray
    times: Times | None
    values: np.ndarray
    exog: np.ndarray | None
    columns: Columns
    exog_names: tuple[str, ...]
    place: Callable[[int], str]

    @property
    def count(self) -> int:
        return len(self.ids[0])

    def name(self, series: int) -> str:
        return quoted("/".join(id_texts(column[series : series + 1])[0] for column in self.ids))

    def describe(self, record: int) -> str:
        """A record's row and time, for a message."""
        assert self.times is not None
        return f"{self.place(record)} ({self.times.style.show(self.times.stamps[self.times.codes[record]])})"

    def select(self, chosen: np.ndarray) -> Records:
        """The records numbered `chosen`, in that order."""
        return replace(
            self,
            series=self.series[chosen],
            times=self.times and replace(self.times, codes=self.times.codes[chosen]),
            values=self.values[chosen],
            exog=None if self.exog is None else self.exog[chosen],
            place=lambda record: self.place(chosen[record]),
        )

    def sorted(self) -> Records:
        """By series, and then by time."""
        series, times = self.series, self.times
        if (series[1:] >= series[:-1]).all() and (
            times is None or ((times.codes[1:] >= times.codes[:-1]) | (series[1:] > series[:-1])).all()
        ):
            return self
        return self.select(_order(series if times is None else series * len(times.stamps) + times.codes))

    def ranks(self) -> np.ndarray:
        """How many records of its series come before each, once they are sorted."""
        counts = np.bincount(self.series)
        return np.arange(len(self.series)) - (np.cumsum(counts) - counts)[self.series]


def _order(keys: np.ndarray) -> np.ndarray:
    """A stable argsort. In a full panel each key has a place of its own, and there is nothing to compare."""
    if keys.max() < 4 * len(keys):
        small = np.min_scalar_type(-len(keys) - 1)  # as more of it then stays in the cache
        places = np.full(keys.max() + 1, -1, small)
        places[keys] = np.arange(len(keys), dtype=small)
        order = places[places >= 0]
        if len(order) == len(keys):
            return order.astype(np.int64)
    return np.argsort(keys, kind="stable")


def read_records(sheet: Sheet, request: Request, counted: bool = False) -> Records:
    if not sheet.height or not sheet.names:
        raise ValueError("the table has no rows of data; give each observation a row")
    roles = find_roles(sheet, request)
    if roles.months:
        records = _by_year(sheet, roles)
    elif roles.across:
        records = _across(sheet, roles, counted)
    else:
        levels = find_levels(sheet, roles.exog) if request.levels is None else request.levels
        records = _down(sheet, roles, counted, levels)
    if records.times is None and not roles.across and sheet.first_empty_row is not None:
        raise ValueError(
            f"row {sheet.first_empty_row} is empty, and without dates it may be a missing value or nothing; "
            "pass --empty-rows gap or --empty-rows skip"
        )
    return on_their_clock(sheet, records)


def on_their_clock(sheet: Sheet, records: Records) -> Records:
    """Without the totals of longer periods, and in the time zone that the user has named."""
    if records.times and records.times.codes.min() < 0:
        totals = records.times.codes < 0
        lost = np.bincount(records.series[~totals], minlength=records.count) == 0
        if lost.any():
            series = int(np.argmax(lost))
            raise ValueError(
                f"series {records.name(series)} is not on the calendar of the others: its times, as in "
                f"{records.place(int(np.argmax(records.series == series)))}, are longer periods; fit it apart"
            )
        first = records.place(int(np.argmax(totals)))
        sheet.tell(
            f"totals of longer periods than the others are left out: {totals.sum():,}, the first in {first}"
        )
        records = records.select(np.flatnonzero(~totals))
    if sheet.dialect.timezone and records.times and records.times.style.dated:
        return replace(records, times=records.times.in_zone(sheet.dialect.timezone, records.series))
    return records


def _id_array(ids: pd.Index) -> np.ndarray:
    """Numbers and dates as they are; anything else as text, which can be saved without pickle."""
    array = np.asarray(ids)
    if array.dtype == object and pd.api.types.infer_dtype(array) == "integer":
        array = np.array(array.tolist())
    return array.copy() if array.dtype.kind in "iufbMm" else np.array(list(map(str, array)), object)


def _typed_ids(sheet: Sheet, ids: pd.Index) -> pd.Index:
    """Ids as typed into a file: those that look the same are the same."""
    text = as_text(ids)
    if not pc.all(pc.string_is_ascii(text)).as_py():
        composed = pa.array([unicodedata.normalize("NFC", one) for one in text.to_pylist()])
        text = pc.utf8_trim_whitespace(substitute(composed, (r"\p{Zs}", " "), ("[\u200b\ufeff]", "")))
    spellings = pc.unique(text)
    alike = np.flatnonzero(pd.Index(as_numpy(pc.utf8_lower(spellings))).duplicated(keep=False))
    if len(alike):
        sheet.notes.append(
            f"ids that differ only in case are different series: {listing(spellings.take(alike))}"
        )
    return pd.Index(as_numpy(text), dtype=object)


def _read_ids(sheet: Sheet, columns: list[int]) -> tuple[np.ndarray, Ids]:
    """The number of each row's series, in order of first appearance, and the ids of those numbers."""
    series = np.zeros(sheet.height, np.int64)
    ids: Ids = ()
    for column in columns:
        codes, values = sheet.factors(column)
        if isinstance(sheet, TextSheet):
            values = _typed_ids(sheet, values)
        merged, array = pd.factorize(_id_array(values))  # 7 and "7" are one id
        codes = np.append(merged, -1)[codes] if len(array) < len(values) else codes
        blank = codes < 0
        if sheet.from_file and array.dtype == object and "" in array:
            blank = codes == np.argmax(array == "")
        if blank.any():
            codes, array = _with_blanks(sheet, column, codes, array, blank, alone=len(columns) == 1)
        if not ids:
            series, ids = codes, (array,)
            continue
        series, pairs = pd.factorize(series * len(array) + codes)
        before, own = np.divmod(pairs, len(array))
        ids = (*(part[before] for part in ids), array[own])
    return series, ids


def _with_blanks(
    sheet: Sheet, column: int, codes: np.ndarray, ids: np.ndarray, blank: np.ndarray, alone: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Empty cells repeat the label that heads them, or are the id of a total. A stray one is a fault."""
    heads = heads_of_runs(blank)
    counts = np.bincount(codes[~blank])
    if not blank[heads].any():
        sheet.tell(f"an empty cell of column {quoted(sheet.names[column])} has the id above it")
        codes = codes[heads]
    elif blank.sum() < min(counts[counts > 0], default=0) / 2 or (alone and blank.all()):
        with sheet.reading([column]):
            raise CellError(np.argmax(blank), "is no id; give every row the id of its series")
    else:
        sheet.notes.append(f"an empty cell of column {quoted(sheet.names[column])} is an id, as of a total")
        codes, ids = np.where(blank, len(ids), codes), np.array([*id_texts(ids), ""], object)
    codes, used = pd.factorize(codes)
    return codes, ids[used]


def _names(sheet: Sheet, columns: list[int]) -> tuple[str, ...]:
    return tuple(sheet.names[column] for column in columns)


def _headings(sheet: Sheet, columns: list[int]) -> pd.Index:
    return sheet.headings[np.maximum(np.array(columns) - sheet.index_columns, 0)]


def _heading_ids(sheet: Sheet, columns: list[int], default: str) -> tuple[Ids, tuple[str, ...]]:
    """The ids of series that are columns, and the names of the ids' parts."""
    headings = _headings(sheet, columns)
    if headings.has_duplicates:
        twice = listing(headings[headings.duplicated()].unique())
        raise ValueError(f"several columns are called {twice}; give each series a name of its own")
    levels = [headings.get_level_values(level) for level in range(headings.nlevels)]
    fallback = [default] if len(levels) == 1 else [f"{default}{k + 1}" for k in range(len(levels))]
    names = (
        spare if level.name is None else str(level.name)
        for level, spare in zip(levels, fallback, strict=True)
    )
    return tuple(map(_id_array, levels)), tuple(names)


def _index_times(sheet: Sheet) -> Times | None:
    """An unnamed index of integers, if it is a time. One left over from sorting or filtering is not."""
    index = sheet.row_numbers
    if index is None:
        return None
    steps = np.diff(index)
    years = index[0] >= 1800 and index[-1] <= 2100
    if (steps <= 0).any() or not (years or (steps == steps[:1]).all()):
        return None
    return Times.of(np.arange(len(index)), index, Style())


def _down(sheet: Sheet, roles: Roles, counted: bool, levels: Categories) -> Records:
    """Time runs down the rows. Each column of values is a series for each id."""
    series, ids = _read_ids(sheet, roles.id)
    id_names = tuple(name or "id" for name in _names(sheet, roles.id))
    times = read_times(sheet, roles.time, counted) if roles.time else None if ids else _index_times(sheet)
    numbers, exog_names = (
        read_columns(sheet, roles.exog, levels, roles.value)
        if levels
        else (sheet.numbers(roles.value + roles.exog), _names(sheet, roles.exog))
    )
    width = len(roles.value)
    values = numbers[:width].ravel() if width else np.full(sheet.height, np.nan)
    exog = np.tile(numbers[width:].T, (max(width, 1), 1)) if roles.exog else None
    if width > 1 or (width and not ids):
        more, more_names = _heading_ids(sheet, roles.value, "variable" if ids else "id")
        count = len(ids[0]) if ids else 1
        ids = (*(np.repeat(part, width) for part in ids), *(np.tile(part, count) for part in more))
        id_names += more_names
        series = (series * width + np.arange(width)[:, None]).ravel()
        times = times and replace(times, codes=np.tile(times.codes, width))
    elif not ids:
        ids, id_names = (np.zeros(1, np.int64),), ("id",)
    time_names = _names(sheet, roles.time) or (("",) if times else ())
    columns = Columns(_names(sheet, roles.id), time_names, _names(sheet, roles.value), levels)

    def place(record: int) -> str:
        return sheet.row(record % sheet.height)

    return Records(ids, id_names, series, times, values, exog, columns, exog_names, place)


def _by_year(sheet: Sheet, roles: Roles) -> Records:
    """Each row is a year of a series. The empty cells after its last value are the rest of that year."""
    series, ids = _read_ids(sheet, roles.id)
    years, width = read_times(sheet, roles.time, counted=True), len(roles.months)
    months = ((years.stamps[years.codes, None] - 1970) * 12 + roles.months).ravel()
    series, values = np.repeat(series, width), sheet.numbers(roles.value).T.ravel()
    last = np.full(series.max() + 1, np.iinfo(np.int64).min)
    np.maximum.at(last, series[~np.isnan(values)], months[~np.isnan(values)])
    kept = np.flatnonzero((months <= last[series]) | (last[series] == np.iinfo(np.int64).min))
    sheet.notes.append("each row is a year, with its months or quarters in the header")
    return Records(
        ids=ids or (np.array(["value"], object),),
        id_names=tuple(name or "id" for name in _names(sheet, roles.id)) or ("id",),
        series=series[kept],
        times=Times.of(np.arange(len(kept)), first_day(months[kept]) * DAY, Style("datetime")),
        values=values[kept],
        exog=None,
        columns=Columns(_names(sheet, roles.id), ("",), ("",)),
        exog_names=(),
        place=lambda record: sheet.row(kept[record] // width),
    )


def _across(sheet: Sheet, roles: Roles, counted: bool) -> Records:
    """Each row is a series, and time runs along the headings."""
    series, ids = (
        _read_ids(sheet, roles.id) if roles.id else (np.arange(sheet.height), (np.arange(sheet.height),))
    )
    width, values = len(roles.value), sheet.numbers(roles.value).T
    times = _heading_times(sheet, roles, counted)
    order = "the times in the header" if times else "its values in order"
    sheet.notes.append(f"each row is a series, with {order}")
    records = Records(
        ids=ids,
        id_names=tuple(name or "id" for name in _names(sheet, roles.id)) or ("id",),
        series=np.repeat(series, width),
        times=times and replace(times, codes=np.tile(times.codes, sheet.height)),
        values=values.ravel(),
        exog=None,
        columns=Columns(_names(sheet, roles.id), ("",) if times else (), ()),
        exog_names=(),
        place=lambda record: f"{sheet.row(record // width)}, column {roles.value[record % width] + 1}",
    )
    if roles.counts is None or min(roles.counts, default=0) >= 1600:
        return records
    # Where the headings only count, the empty cells after a short series are no part of it.
    inside = np.logical_or.accumulate(~np.isnan(values[:, ::-1]), axis=1)[:, ::-1]
    inside[:, 0] = True
    return records.select(np.flatnonzero(inside))


def _heading_times(sheet: Sheet, roles: Roles, counted: bool) -> Times | None:
    if roles.counts is not None:
        return (
            Times.of(np.arange(len(roles.counts)), np.array(roles.counts), Style()) if roles.counts else None
        )
    headings = _headings(sheet, roles.value)
    codes, distinct = pd.factorize(headings)
    try:
        return parse_times(codes, distinct, sheet, counted)
    except CellError as error:
        place = f"the heading of column {roles.value[error.index] + 1}"
        raise sheet.explain(error, place, headings[error.index]) from None
