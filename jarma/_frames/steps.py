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
        records = _without_finer_past(sheet, _without_coarser_past(sheet, records))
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


def _without_coarser_past(sheet: Sheet, records: Records) -> Records:
    """Leave out the totals of longer steps that series begin with. Other values can stay, between gaps."""
    # Quarterly values in a monthly table have rows between them, which are empty.
    empty = np.isnan(records.values)
    seen = records.select(np.flatnonzero(~empty)) if empty.any() else records
    line = timeline(seen)
    rows = [change.row for change in changes_of_step(line, seen.values, to_coarser=False) if change.totals]
    if not rows:
        return records
    assert records.times is not None
    begins = np.zeros(records.count, np.int64)
    begins[seen.series[rows]] = line.codes[rows]
    dropped = records.times.codes < begins[records.series]
    return _less(sheet, records, dropped, f"totals of coarser steps before {seen.describe(rows[0])}")


def _without_finer_past(sheet: Sheet, records: Records) -> Records:
    """Leave out the shorter steps that series begin with, but for values that fit the later calendar."""
    line = timeline(records)
    changes = list(changes_of_step(line, records.values, to_coarser=True))
    if not changes:
        return records
    dropped = np.zeros(len(line.codes), bool)
    for first, row, stop, totals in changes:
        if totals:
            dropped[first:row] = True
        else:
            stamps = line.stamps[line.codes[first:stop]]
            dropped[first:stop] = ~on_later_calendar(stamps, row - first, line.style)
    return _less(sheet, records, dropped, f"values in finer steps before {records.describe(changes[0].row)}")


def _less(sheet: Sheet, records: Records, dropped: np.ndarray, what: str) -> Records:
    """Remove records with a warning, and the times that only they had."""
    advice = f"(naming the finer step with {sheet.option('freq')} keeps them)"
    kept = without(sheet, records, dropped, f"{what} {advice}")
    assert kept.times is not None
    return _at(kept, kept.times.stamps[kept.times.codes])
