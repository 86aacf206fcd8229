"""A sheet of any layout as one list of records: a series, a time, a value and regressors."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from jarma._calendar.calendar import DAY, Style, first_day
from jarma._frames.cells import CellError, listing, quoted
from jarma._frames.date_text import is_split_year
from jarma._frames.id_columns import id_array, read_ids
from jarma._frames.indicators import find_levels, read_columns
from jarma._frames.labels import Columns
from jarma._frames.left_out import account_for_columns, without
from jarma._frames.records import Ids, Records
from jarma._frames.roles import Request, Roles, find_roles
from jarma._frames.sheet import Sheet
from jarma._frames.time_column import Times, parse_times, read_times, try_times


def read_records(sheet: Sheet, request: Request, counted: bool = False) -> Records:
    if not sheet.height or not sheet.names:
        raise ValueError("the table has no rows of data; give each observation a row")
    roles = find_roles(sheet, request)
    account_for_columns(sheet, request, roles)
    if roles.months:
        records = _by_year(sheet, roles)
    elif roles.across:
        records = _across(sheet, roles, request, counted)
    else:
        records = _down(sheet, roles, request, counted)
    if not (records.times or roles.across or roles.unread) and sheet.first_empty_row is not None:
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
                f"{records.place(int(np.argmax(records.series == series)))}, are longer periods; "
                f"fit it apart, or {sheet.by_order}"
            )
        records = without(sheet, records, totals, "totals of longer periods than the others")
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


def _warn_of_disorder(sheet: Sheet, times: Times | None, series: np.ndarray, what: str) -> None:
    """Warn if times that the user has said to pass over show that the data are not oldest first."""
    if times is None:
        return
    order = np.argsort(series, kind="stable")
    moves = np.diff(times.codes[order])[np.diff(series[order]) == 0]
    if (moves < 0).sum() > (moves > 0).sum() / 2:
        sheet.warnings.append(
            f"the {what} are taken in their order, but their times do not rise; put the oldest first"
        )


def _down(sheet: Sheet, roles: Roles, request: Request, counted: bool) -> Records:
    """Time runs down the rows. Each column of values is a series for each id."""
    series, ids = read_ids(sheet, roles.id)
    id_names = _id_names(sheet, roles)
    times = read_times(sheet, roles.time, counted, request.dated) if roles.time else None
    if not (times or ids or request.in_order):
        times = _index_times(sheet)
    if roles.unread:
        _warn_of_disorder(sheet, try_times(sheet, roles.unread), series, "rows")
    levels = find_levels(sheet, roles.exog) if request.levels is None else request.levels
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
    width, times = len(roles.months), None
    if roles.time:
        _refuse_unknown_years(sheet, roles)
        years = read_times(sheet, roles.time, counted=True)
        starts = (years.stamps[years.codes] - 1970) * 12
    else:
        _warn_of_disorder(sheet, try_times(sheet, roles.unread), series, "rows")
        starts = 12 * np.arange(sheet.height)
    columns = np.array(roles.value)[np.argsort(roles.months)].tolist()
    months = (starts[:, None] + sorted(roles.months)).ravel()
    if roles.time:
        times = Times.of(np.arange(len(months)), first_day(months) * DAY, Style("datetime"))
    sheet.notes.append("each row is a year, with its months or quarters in the header")
    records = Records(
        ids=ids or (np.array(["value"], object),),
        id_names=_id_names(sheet, roles) or ("id",),
        series=np.repeat(series, width),
        times=times,
        values=sheet.numbers(columns).T.ravel(),
        exog=None,
        columns=Columns(_names(sheet, roles.id), ("",) if times else (), ("",)),
        exog_names=(),
        place=lambda record: sheet.row(record // width),
    )
    return _without_empty_ends(sheet, records, months, keep_empty=True)


def _refuse_unknown_years(sheet: Sheet, roles: Roles) -> None:
    """Raise unless the years of the rows and the months of the header together give dates."""
    labels, first = sheet.text(roles.time[0]), quoted(sheet.names[roles.value[0]])
    straddles, split = max(roles.months) > 11, is_split_year(labels)
    if straddles and not split.all():
        year = int(labels[int(np.argmin(split))].as_py())
        problem = (
            f"the years start with {first}, so {year} may be the year in which one starts or ends; "
            f"write it as {year}-{(year + 1) % 100:02} or {year - 1}-{year % 100:02}"
        )
    elif split.any() and not straddles:
        problem = (
            f"years such as {quoted(labels[int(np.argmax(split))])} start in a month that the header does "
            "not show; head the columns with their months, in the order of the year"
        )
    else:
        return
    raise ValueError(f"{problem}, or {sheet.by_order}, as a series of period {len(roles.months)}")


def _without_empty_ends(sheet: Sheet, records: Records, steps: np.ndarray, keep_empty: bool) -> Records:
    """End each series at its last value. One that has none keeps all its `steps`, or else the first."""
    filled = ~np.isnan(records.values)
    last = np.full(records.count, steps.min() - 1)
    np.maximum.at(last, records.series[filled], steps[filled])
    last[last < steps.min()] = steps.max() if keep_empty else steps.min()
    return without(sheet, records, steps > last[records.series], "cells after the end of their series")


def _across(sheet: Sheet, roles: Roles, request: Request, counted: bool) -> Records:
    """Each row is a series, and time runs along the headings."""
    series, ids = (
        read_ids(sheet, roles.id) if roles.id else (np.arange(sheet.height), (np.arange(sheet.height),))
    )
    width, values = len(roles.value), sheet.numbers(roles.value).T
    times = None
    if request.time is None:
        times = _heading_times(sheet, roles, counted)
    else:
        with suppress(ValueError):
            _warn_of_disorder(sheet, _heading_times(sheet, roles, counted), np.zeros(width), "columns")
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
    return _without_empty_ends(sheet, records, np.tile(np.arange(width), sheet.height), keep_empty=False)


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
        problem = sheet.explain(error, place, headings[error.index])
        raise ValueError(
            f"{problem}, or pass {sheet.no_column('time')} to take the columns in their order"
        ) from None
