"""Telling the weekdays and hours at which a series is closed from those that it misses by chance."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from jarma._calendar.calendar import DAY, MONDAY, WEEK, Calendar
from jarma._calendar.times import Times, steps_a_week
from jarma._ragged import Ragged

FEWEST_WEEKS = 2.5  # to tell a time that never comes from one that was skipped
# The absence that ends a time of the week, and an hour of every day. Holidays take a weekday for three weeks.
_WEEKS_TO_END, _DAYS_TO_END = 6, 14
_RARE = 0.25  # of the weeks
_CHANCE = 0.01
_QUIET = 0.6  # A series that skips a time more often than this may have times that are quieter still.


class Opening(NamedTuple):
    current: np.ndarray  # for each row: whether its series still has that time of the week at its end
    settled: np.ndarray  # for each series: whether the times that it has never had are closed, not skipped


def opening_of(clock: np.ndarray, firsts: np.ndarray) -> Opening:
    """Find the times that series keep. Their rows are sorted, and series j starts at `firsts[j]`."""
    weekly, settled = _judge(clock, firsts, WEEK, _WEEKS_TO_END)
    if (np.diff(clock) % DAY).any():
        weekly &= _judge(clock, firsts, DAY, _DAYS_TO_END).current
    spans = clock[np.append(firsts[1:], len(clock)) - 1] - clock[firsts]
    return Opening(weekly, settled & (spans >= FEWEST_WEEKS * WEEK))


def _judge(clock: np.ndarray, firsts: np.ndarray, cycle: int, fewest: int) -> Opening:
    """Find which times of a `cycle` have ended. Cycles in which a series has no row at all do not count.

    A time has ended if it has been absent for `fewest` cycles, and either for twice as long as ever before or
    after being rare. The last row of a rare time is a stray if that many cycles lack it before, and one
    after. Neither holds if the most often skipped of the other times could be absent so long by chance.
    """
    sizes = np.diff(firsts, append=len(clock))
    series, lasts = np.repeat(np.arange(len(firsts)), sizes), firsts + sizes - 1
    turn, place = np.divmod(clock - MONDAY, cycle)
    turn = np.cumsum(np.diff(turn, prepend=turn[0]) != 0)
    turns = turn[lasts] - turn[firsts] + 1

    # Each time of each series is a group of rows. A row's age is how often its time has come since.
    keys = series * cycle + place
    order = np.argsort(keys, kind="stable")
    heads = np.flatnonzero(np.diff(keys[order], prepend=-1))
    count = np.diff(heads, append=len(order))
    tails, owner, own = heads + count - 1, series[order[heads]], place[order[heads]]
    to_come = own > place[lasts][owner]
    age = np.repeat(turn[lasts][owner] - to_come, count) - turn[order]
    occasions = turns[owner] - to_come - (own < place[firsts][owner])
    absence = -np.diff(age, prepend=0) - 1
    absence[heads] = 0
    longest, run = np.maximum.reduceat(absence, heads), age[tails]
    before = np.where(count > 1, absence[tails], occasions - 1 - run)

    rare = count < _RARE * occasions
    stray = rare & (before >= fewest) & (run > 0)
    ended = stray | (run >= fewest) & (rare | (run > 2 * longest))
    skipped = 1 / (sizes + 2)
    np.maximum.at(skipped, owner[~ended], (1 - count / (age[heads] + 1))[~ended])
    skipped[skipped > _QUIET] = 1
    ended &= skipped[owner] ** (run + stray * before) < _CHANCE
    current = np.empty(len(clock), bool)
    current[order] = np.repeat(~ended, count)
    return Opening(current, (turns > 2) & (skipped ** (turns - 1) < _CHANCE))


def closed_times(calendar: Calendar, starts: np.ndarray, values: Ragged) -> np.ndarray:
    """(series, steps of a week): the times of the calendar that each series no longer has, or never had.

    The columns go by `Times.step_of_week`. A calendar without weekdays has none.
    """
    size = steps_a_week(calendar)
    able = np.flatnonzero(values.lengths > 2 * size) if size else np.empty(0, np.int64)
    recent = values.offsets[able + 1, None, None] - 1 - np.arange(3 * size).reshape(3, size)
    had = ~np.isnan(values.values[np.maximum(recent, 0)]) & (recent >= values.offsets[able, None, None])
    # A time is open if it came in the last week, or in both of the two before. That settles most series.
    rows = able[~(had[:, 0] | had[:, 1:].all(1)).all(1)]
    closed = np.zeros((len(values), size if len(rows) else 0), bool)
    part = values.take(rows)
    seen = np.flatnonzero(~np.isnan(part.values))
    if not len(seen):
        return closed
    series = np.searchsorted(part.offsets, seen, "right") - 1
    times = Times(calendar, starts[rows][series], np.zeros(1, np.int64), seen - part.offsets[series])
    firsts = np.flatnonzero(np.diff(series, prepend=-1))
    current, settled = opening_of(times.clock, firsts)
    closed[rows[series[firsts][settled]]] = True
    closed[rows[series], times.step_of_week] = ~current
    return closed
