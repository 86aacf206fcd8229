"""Times that must be mended before they show a calendar: those that jitter, and those whose step changes."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from jarma._calendar.calendar import DAY, HOUR, MINUTE, SECOND, Style
from jarma._calendar.inference import Timeline, infer

_ROUND = (DAY, HOUR, 15 * MINUTE, 5 * MINUTE, MINUTE, SECOND, SECOND // 1000)
_FEWEST_JUMPS = 8  # that show a step
_LATEST = 30  # rows, which set the times of the future
_AT_EACH_END = 4  # jumps that are compared to find a change of step
_COARSER = 1.75  # Two months are at least 59 days, and one at most 31.


def without_jitter(line: Timeline, step: int | None = None) -> np.ndarray | None:
    """Move each row to the nearest time of an even grid, of `step` or else of a round step up to a day.

    Returns the rows' new stamps, or None if they need no moving or lie near no such grid.
    """
    if step is not None:
        return _nearest(line, step)
    jumps, counts = line.jumps(line.stamps), line.moves[2]
    if counts.sum() < _FEWEST_JUMPS:
        return None
    on_the_clock = line.jumps(line.clock)
    if not (jumps % jumps.min()).any() or not (on_the_clock % np.clip(on_the_clock.min(), 1, DAY)).any():
        return None
    order = np.argsort(jumps)
    median = jumps[order][np.searchsorted(np.cumsum(counts[order]), counts.sum() / 2)]
    single = np.abs(jumps - median) < median / 2
    usual = np.average(jumps[single], weights=counts[single])
    for size in dict.fromkeys(round(usual / unit) * unit for unit in _ROUND):
        moved = _nearest(line, size) if size <= DAY and abs(size - usual) < 0.05 * usual else None
        if moved is not None and _is_jitter(line, moved, size):
            return moved
    return None


def _nearest(line: Timeline, step: int) -> np.ndarray | None:
    """Each row's nearest time on its series' grid, or None if two rows share one.

    The grid goes through the roundest time of day that the series' latest rows lie about.
    """
    times = (line.clock if step == DAY else line.stamps)[line.codes]
    sizes = np.diff(line.firsts, append=len(times))
    turns = np.add.reduceat(np.exp(2j * np.pi * (times % step / step)), line.firsts)
    centre = np.round(np.angle(turns) / (2 * np.pi) * step).astype(np.int64)
    latest = times[(line.firsts + sizes - 1)[:, None] - np.arange(_LATEST) % sizes[:, None]]
    phases = centre[:, None] + (latest - centre[:, None] + step // 2) % step - step // 2
    middle, margin = np.median(phases, axis=1).astype(np.int64), np.ptp(phases, axis=1) // 4
    phase = middle
    for unit in [*(unit for unit in reversed(_ROUND) if unit < step), step]:
        rounded = (middle + unit // 2) // unit * unit
        inside = (rounded >= phases.min(1) - margin) & (rounded <= phases.max(1) + margin)
        phase = np.where(inside, rounded, phase)
    moved = times - ((times - np.repeat(phase, sizes) + step // 2) % step - step // 2)
    if (line.follows & (np.diff(moved) <= 0)).any():
        return None
    return line.style.from_clock(moved) if step == DAY else moved


def _is_jitter(line: Timeline, moved: np.ndarray, step: int) -> bool:
    """Whether the moves are small. One row far off among exact ones is a slip, and a timetable is exact."""
    errors = np.abs(moved - line.stamps[line.codes]) / step
    small = errors.max() <= 0.1 or (np.median(errors) > 0 and np.quantile(errors, 0.9) <= 0.2)
    before, after = (len(np.unique(t % DAY)) for t in (line.clock, line.style.to_clock(np.unique(moved))))
    return bool(small) and (after < before or 2 * before > len(line.stamps))


class Change(NamedTuple):
    """A change of step in the series of the rows `first` up to `stop`. The later step begins at `row`."""

    first: int
    row: int
    stop: int
    totals: bool  # whether the coarser values are as large as sums of the finer ones


def changes_of_step(line: Timeline, values: np.ndarray, *, to_coarser: bool) -> Iterator[Change]:
    """Find the series that begin in coarser steps than they end in, or with `to_coarser` in finer ones."""
    stops = np.append(line.firsts[1:], len(values))
    long = stops - line.firsts > 2 * _AT_EACH_END
    firsts, stops, few = line.firsts[long], stops[long], np.arange(_AT_EACH_END + 1)
    ends = (line.stamps[line.codes[rows[:, None] + few]] for rows in (firsts, stops - len(few)))
    early, late = (np.diff(stamps).min(1) for stamps in ends)
    coarse, fine = (late, early) if to_coarser else (early, late)
    way = -1 if to_coarser else 1
    for j in np.flatnonzero(coarse >= _COARSER * fine).tolist():
        first, stop = int(firsts[j]), int(stops[j])
        jumps = np.diff(line.stamps[line.codes[first:stop]])[::way]
        count = int(np.argmax(jumps < _COARSER * fine[j]))
        # A sensor that falters for its last hour has not changed its step.
        lasting = not to_coarser or (count >= _FEWEST_JUMPS and jumps[:count].sum() >= DAY)
        if lasting and _is_a_step(jumps[:count], jumps[count:]):
            rows, totals = _coarse_rows(jumps, np.abs(values[first:stop][::way]), count)
            yield Change(first, stop - rows if to_coarser else first + rows, stop, totals)


def _is_a_step(coarse: np.ndarray, fine: np.ndarray) -> bool:
    """Whether the jumps `coarse` are even, and too many to be gaps like those among the jumps `fine`."""
    even = np.mean(np.abs(np.diff(coarse)) <= 0.12 * coarse[1:]) >= 0.55
    as_long = (np.count_nonzero(fine >= 0.88 * coarse.min()) + 1) / (len(fine) + 2)
    return bool(even and as_long ** len(coarse) < 1e-5)


def _coarse_rows(jumps: np.ndarray, sizes: np.ndarray, count: int) -> tuple[int, bool]:
    """The rows of the first `count` jumps that are coarse, and whether their `sizes` are those of totals.

    A total may be dated by its start or by its end, so only its size tells the side of the row between.
    """
    near = slice(count - _AT_EACH_END, count)
    reach = max(int(np.searchsorted(np.cumsum(jumps[count:]), jumps[near].sum(), "right")), 1)
    ratio = jumps[count - 1] / jumps[count : count + reach].mean()
    coarse, fine = (part[np.isfinite(part)] for part in (sizes[near], sizes[count + 1 :][:reach]))
    if not len(coarse) or not len(fine):
        return count, False
    between = np.sqrt(ratio) * fine.mean()
    totals = bool(coarse.mean() > between)
    return count + int(totals and sizes[count] > between), totals


def on_later_calendar(stamps: np.ndarray, start: int, style: Style) -> np.ndarray:
    """Which of one series' stamps lie on the calendar of those from `start` on."""
    later = np.arange(len(stamps)) >= start
    found = infer(Timeline.of_one(stamps[later], style))
    if found is None:
        return later
    calendar, anchors = found
    own = calendar.own_scale(stamps)
    ticks = calendar.ticks(own)
    return later | ((ticks - ticks[-1]) % calendar.step == 0) & (calendar.stamps(ticks, anchors) == own)
