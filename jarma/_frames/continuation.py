"""Rows that follow the series of a fit: new observations, or the regressors of the future."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from jarma._calendar.calendar import DECIMAL_SCALE, SECOND, WEEK, Style
from jarma._frames.alignment import LIFETIME, lay_out, no_rows, refuse_repeats
from jarma._frames.labels import Labels, Table
from jarma._frames.layouts import read_records
from jarma._frames.records import Records
from jarma._frames.roles import Request, look_up
from jarma._frames.sheet import Sheet
from jarma._frames.time_column import Times


def read_following(
    sheet: Sheet, request: Request, labels: Labels, lengths: np.ndarray, skip_held: bool
) -> Table:
    if not sheet.height:
        return no_rows(_after(labels, lengths), tuple(map(str, request.exog)))
    style = labels.calendar.style
    timed = bool(labels.columns.time) or style.dated
    records = read_records(sheet, _as_before(sheet, request, labels), timed and not style.dated)
    records, rows = _match_series(sheet, records, labels, with_values=request.value != ())
    times = records.times
    by_index = records.columns.time == ("",) and sheet.row_numbers is not None
    if by_index and (style.dated or labels.columns.time != ("",)):
        times = None  # the index left over from slicing a frame
    if times and not (labels.instants(0, np.arange(2)) % SECOND).any():
        times = times.rounded(1)
    if times and timed:
        times = _in_style(times, records, style)
    records = replace(records, times=times).sorted()
    series = rows[records.series]
    if records.times:
        refuse_repeats(sheet, records, records.times.codes)
    if records.times is None or not timed:
        untimed = replace(_after(labels, lengths), columns=replace(labels.columns, time=()))
        return lay_out(sheet, records, series, records.ranks(), untimed, len(labels) == 1)
    positions = _positions(sheet, records, series, labels, lengths, request.value != ()) - lengths[series]
    held = positions < 0
    # A table of regressors may well cover the past too.
    if held.any() and not skip_held and request.value != ():
        record = int(np.argmax(held))
        last = labels.time_text(series[record], lengths[series[record]] - 1)
        raise ValueError(
            f"{records.cite(record)} is not new, as the fit runs to {last}; "
            "pass only later rows, or fit again"
        )
    if held.any():
        if request.value != ():
            sheet.notes.append(f"rows on dates that the fit already has, and so not used: {held.sum():,}")
        records, series, positions = records.select(np.flatnonzero(~held)), series[~held], positions[~held]
    if request.value != () and len(positions):
        _refuse_leaps(sheet, records, series, positions, labels, lengths[series])
    return lay_out(sheet, records, series, positions, _after(labels, lengths), len(labels) == 1)


def _refuse_leaps(
    sheet: Sheet,
    records: Records,
    series: np.ndarray,
    positions: np.ndarray,
    labels: Labels,
    held: np.ndarray,
) -> None:
    """New rows are too few to show that one of them is astray. The `held` points of their series can."""
    before = np.where(np.diff(series, prepend=-1) == 0, np.roll(positions, 1), -1)
    record = int(np.argmax(positions - before))
    steps = int(positions[record] - before[record])
    last, time = labels.instants(series[record], held[record] + [before[record], positions[record]])
    problem = f"{records.cite(record)} lies {steps:,} steps after {labels.calendar.style.show(last)}"
    if labels.calendar.style.dated and time - last > LIFETIME and steps > 50:
        raise ValueError(f"{problem}; correct it, or remove the row")
    if steps > max(3 * held[record], 100):
        sheet.warnings.append(f"{problem}; check it")


def _after(labels: Labels, lengths: np.ndarray) -> Labels:
    return replace(labels, starts=labels.starts + lengths * labels.calendar.step)


def _as_before(sheet: Sheet, request: Request, labels: Labels) -> Request:
    """Give each role that is still open the columns that it had in the fit, if they are here too."""
    found = {}
    for role in ("id", "time", "value"):
        names = getattr(labels.columns, role)
        wide = role == "value" and not labels.columns.id and len(names) > 1
        if (
            getattr(request, role) is None
            and names
            and not wide
            and all(n and look_up(sheet, n) for n in names)
        ):
            found[role] = names
    if request.id is None and labels.columns.value and not labels.columns.id and "value" in found:
        found["id"] = ()
    # The rows may have a categorical regressor itself, or its indicators.
    exog = request.exog if set(request.exog) <= set(sheet.names) else labels.columns.sources(request.exog)
    return replace(request, **found, exog=exog, levels=labels.columns.levels)


def _match_series(
    sheet: Sheet, records: Records, labels: Labels, with_values: bool
) -> tuple[Records, np.ndarray]:
    """The records to use, and for each of their series its row in `labels`."""
    anonymous = not records.columns.id and records.count == 1
    if anonymous and len(labels) == 1 and not (with_values and labels.columns.value[1:]):
        return records, np.zeros(1, np.int64)
    if anonymous and not with_values:
        size, rows = len(records.series), np.arange(len(labels))
        shared = records.select(np.tile(np.arange(size), len(labels)))
        return replace(shared, ids=labels.ids, series=np.repeat(rows, size)), rows
    if not with_values and len(records.ids) < len(labels.ids) and records.id_names == labels.id_names[:-1]:
        return _for_each_variable(records, labels)
    if len(records.ids) != len(labels.ids):
        raise ValueError(
            f"the fit's ids are ({', '.join(labels.id_names)}), but these rows have "
            f"({', '.join(records.id_names)}); name the columns with {sheet.option('id')}"
        )
    rows = labels.find(records.ids)
    if (rows < 0).any() and (with_values or (rows < 0).all()):
        more = f" (and {(rows < 0).sum() - 1:,} more)" if (rows < 0).sum() > 1 else ""
        raise ValueError(
            f"the fit has no series {records.name(int(np.argmin(rows)))}{more}; "
            "remove its rows, or fit it apart"
        )
    return (records if (rows >= 0).all() else records.select(np.flatnonzero(rows[records.series] >= 0))), rows


def _for_each_variable(records: Records, labels: Labels) -> tuple[Records, np.ndarray]:
    """The regressors of an id serve each of the columns of values that it had."""
    records = records.sorted()
    own = Labels(records.ids, np.zeros(records.count, np.int64), np.zeros(records.count, np.int64))
    source = own.find(labels.ids[:-1])
    counts = np.bincount(records.series)
    sizes, rows = np.where(source < 0, 0, counts[source]), np.arange(len(labels))
    shift = (np.cumsum(counts) - counts)[source] - (np.cumsum(sizes) - sizes)
    shared = records.select(np.repeat(shift, sizes) + np.arange(sizes.sum()))
    return replace(shared, ids=labels.ids, series=np.repeat(rows, sizes)), rows


def _in_style(times: Times, records: Records, style: Style) -> Times:
    """`times` on the scale of the fit's."""
    if times.style.form == "integer" and style.form == "decimal":
        return replace(times, stamps=times.stamps * DECIMAL_SCALE, style=style)
    if times.style.form != style.form and not (times.style.dated and style.dated):
        words = {"integer": "whole numbers", "decimal": "numbers with decimals", "duration": "durations"}
        raise ValueError(
            f"the fit's times are {words.get(style.form, 'dates')}, but those of these rows are "
            f"{words.get(times.style.form, 'dates')}, as in {records.describe(0)}; give them the same type"
        )
    if style.zone is not None:
        return times.in_zone(style.zone, records.series)
    return times if times.style.zone is None else times.without_zone()


def _positions(
    sheet: Sheet, records: Records, series: np.ndarray, labels: Labels, lengths: np.ndarray, with_values: bool
) -> np.ndarray:
    """Where in its series of the fit each record lies. One that is to be passed over gets -1."""
    calendar, times = labels.calendar, records.times
    assert times is not None
    stamps = times.stamps[times.codes]
    ticks = calendar.ticks(calendar.own_scale(times.stamps))[times.codes]
    positions = (ticks - labels.starts[series]) // calendar.step
    if calendar.snap and not calendar.jittered:
        refuse_repeats(sheet, records, positions, calendar)
        return positions
    leeway = 0
    if calendar.jittered:
        near = labels.instants(series[:, None], positions[:, None] + np.arange(-1, 2))
        positions += np.abs(near - stamps[:, None]).argmin(1) - 1
        slots = calendar.pattern
        leeway = (int(np.diff([*slots, slots[0] + WEEK]).min()) if slots else calendar.step) // 2
    expected = labels.instants(series, positions)
    off = np.abs(expected - stamps) > leeway
    if off.any():
        # The past may have rows that the fit left out, and regressors may be given for closed days too.
        new = stamps > labels.instants(series, lengths[series] - 1)
        wrong = off & new & (with_values or calendar.unit != "week")
        if wrong.any():
            record = int(np.argmax(wrong))
            again = ", or fit again on all rows if such times have begun" * with_values
            raise ValueError(
                f"{records.cite(record)} is not on the fit's calendar ({calendar}), which has "
                f"{calendar.style.show(expected[record])}; correct it or remove the row{again}"
            )
    if calendar.jittered:
        refuse_repeats(sheet, records.select(np.flatnonzero(~off)), positions[~off], calendar)
    return np.where(off, -1, positions)
