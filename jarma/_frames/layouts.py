"""A sheet of any layout as one list of records: a series, a time, a value and regressors."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from jarma._calendar.calendar import DAY, Style, first_day
from jarma._frames.cells import CellError, listing
from jarma._frames.id_columns import id_array, read_ids
from jarma._frames.indicators import find_levels, read_columns
from jarma._frames.labels import Categories, Columns
from jarma._frames.records import Ids, Records
from jarma._frames.roles import Request, Roles, find_roles
from jarma._frames.sheet import Sheet
from jarma._frames.time_column import Times, parse_times, read_times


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


def _names(sheet: Sheet, columns: list[int]) -> tuple[str, ...]:
    return tuple(sheet.names[column] for column in columns)


def _id_names(sheet: Sheet, roles: Roles) -> tuple[str, ...]:
    return tuple(name or "id" for name in _names(sheet, roles.id))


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
    return tuple(map(id_array, levels)), tuple(names)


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
    series, ids = read_ids(sheet, roles.id)
    id_names = _id_names(sheet, roles)
    times = read_times(sheet, roles.time, counted) if roles.time else None if ids else _index_times(sheet)
    if levels:
        numbers, exog_names = read_columns(sheet, roles.exog, levels, roles.value)
    else:
        numbers, exog_names = sheet.numbers(roles.value + roles.exog), _names(sheet, roles.exog)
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
    series, ids = read_ids(sheet, roles.id)
    years, width = read_times(sheet, roles.time, counted=True), len(roles.months)
    months = ((years.stamps[years.codes, None] - 1970) * 12 + roles.months).ravel()
    series, values = np.repeat(series, width), sheet.numbers(roles.value).T.ravel()
    last = np.full(series.max() + 1, np.iinfo(np.int64).min)
    np.maximum.at(last, series[~np.isnan(values)], months[~np.isnan(values)])
    kept = np.flatnonzero((months <= last[series]) | (last[series] == np.iinfo(np.int64).min))
    sheet.notes.append("each row is a year, with its months or quarters in the header")
    return Records(
        ids=ids or (np.array(["value"], object),),
        id_names=_id_names(sheet, roles) or ("id",),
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
        read_ids(sheet, roles.id) if roles.id else (np.arange(sheet.height), (np.arange(sheet.height),))
    )
    width, values = len(roles.value), sheet.numbers(roles.value).T
    times = _heading_times(sheet, roles, counted)
    order = "the times in the header" if times else "its values in order"
    sheet.notes.append(f"each row is a series, with {order}")
    records = Records(
        ids=ids,
        id_names=_id_names(sheet, roles) or ("id",),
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
