"""Mending records whose times jitter or change their step, so that they show one calendar."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from jarma._calendar.calendar import DAY, Style
from jarma._calendar.frequency import Freq, given
from jarma._calendar.inference import Timeline
from jarma._calendar.irregular import changes_of_step, on_later_calendar, without_jitter
from jarma._frames.left_out import without
from jarma._frames.records import Records
from jarma._frames.sheet import Sheet
from jarma._frames.time_column import Times


def timeline(records: Records) -> Timeline:
    times = records.times
    assert times is not None
    firsts = np.searchsorted(records.series, np.arange(records.count))
    return Timeline(times.stamps, times.codes, firsts, times.style)


def in_even_steps(sheet: Sheet, records: Records, freq: Freq) -> tuple[Records, Timeline, bool]:
    """The sorted records once they are mended, their timeline, and whether their times jittered."""
    if freq is None:
        records = _in_latest_step(sheet, records)
    line = timeline(records)
    moved = _off_jitter(line, freq)
    if moved is None:
        return records, line, False
    most = np.abs(moved - line.stamps[line.codes]).max()
    sheet.tell(f"the times jitter, and are moved to even steps by at most {Style('duration').show(most)}")
    records = _at(records, moved)
    return records, timeline(records), True


def _off_jitter(line: Timeline, freq: Freq) -> np.ndarray | None:
    """Under a `freq`, rows are moved only if the steps that they lie in would not part them."""
    if line.style.form in ("integer", "decimal", "period"):
        return None
    if freq is None:
        return without_jitter(line)
    calendar = given(line, freq)[0]
    if calendar.unit == "month" or calendar.step > DAY or calendar.weekly:
        return None
    if (line.jumps(line.ticks(calendar) // calendar.step) > 0).all():
        return None
    return without_jitter(line, None if calendar.pattern else calendar.step)


def _at(records: Records, stamps: np.ndarray) -> Records:
    """The records at these stamps, one for each."""
    assert records.times is not None
    times = Times.of(np.arange(len(stamps)), stamps, records.times.style)
    return replace(records, times=replace(times, freq=records.times.freq))


def _in_latest_step(sheet: Sheet, records: Records) -> Records:
    """Without the rows before a change of step that are not like the later ones.

    Totals of longer or shorter steps are unlike them. Other values stay where the later calendar has them.
    """
    assert records.times is not None
    style, advice = records.times.style, f"(naming the finer step with {sheet.option('freq')} keeps them)"
    # Quarterly values in a monthly table have rows between them, which are empty.
    stamps, series = records.times.stamps[records.times.codes], records.series
    seen = np.flatnonzero(~np.isnan(records.values))
    firsts = np.searchsorted(series[seen], np.arange(records.count))
    changes = changes_of_step(stamps[seen], records.values[seen], firsts, to_coarser=False)
    if rows := [int(seen[change.row]) for change in changes if change.totals]:
        dropped = np.zeros(len(series), bool)
        for row in rows:
            dropped[np.searchsorted(series, series[row]) : row] = True
        what = f"totals of coarser steps before {records.describe(rows[0])} {advice}"
        stamps = stamps[~dropped]
        records = _at(without(sheet, records, dropped, what), stamps)

    firsts, series = np.searchsorted(records.series, np.arange(records.count)), records.series
    if found := list(changes_of_step(stamps, records.values, firsts, to_coarser=True)):
        dropped = np.zeros(len(series), bool)
        for first, row, totals in found:
            own = slice(first, row if totals else np.searchsorted(series, series[first], "right"))
            dropped[own] = totals or ~on_later_calendar(stamps[own], row - first, style)
        what = f"values in finer steps before {records.describe(found[0].row)} {advice}"
        records = _at(without(sheet, records, dropped, what), stamps[~dropped])
    return records
