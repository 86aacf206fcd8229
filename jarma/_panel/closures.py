"""The parts of the week and the holidays on which a series is always zero, or always has no value.

They are read off the series whenever it is forecast, so one new value on such a day ends its closure.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from jarma._calendar.calendar import DAY, weekday
from jarma._calendar.events import WORKED, Event
from jarma._calendar.holiday_dates import Listing, events
from jarma._calendar.opening import closed_times
from jarma._calendar.times import Times, days_a_step
from jarma._frames.labels import Labels, Table
from jarma._panel.time_terms import times_of
from jarma._ragged import SLAB, Ragged

_CHANCE = 0.01  # of finding a closure in a series whose zeros or gaps fall at random
_FEWEST_WEEKS = 4
_IN_FORCE = 371  # days: a part of the week is closed if it has been for a whole year, in all its seasons
_AROUND = 3  # days on each side of a holiday, such as its eve, that may be closed too
_FEWEST_HOLIDAYS = 3  # that show a series to be closed on all public holidays


class _DaySet(NamedTuple):
    """Days that are closed, or not, together."""

    days: np.ndarray
    public: bool = False
    beside: bool = False  # whether they only lie near a holiday
    in_lieu_of: int = -1  # the set of the holiday that they are the days off for


@dataclass(frozen=True, eq=False)
class Closures:
    """For each series the parts of the week and the sets of days that are closed."""

    labels: Labels
    lengths: np.ndarray
    part_of: Callable[[Times], np.ndarray]  # which part of the week each time is
    parts: np.ndarray  # (series, parts)
    day_sets: list[_DaySet]
    shut: np.ndarray  # (series, sets)
    worked: np.ndarray  # the weekend days that the country works
    works: np.ndarray  # (series,): whether it has been open on one of those

    @property
    def rows(self) -> np.ndarray:
        """The series that have any closure."""
        return np.flatnonzero(self.parts.any(1) | self.shut.any(1))

    def ahead(self, width: int) -> np.ndarray:
        """(series, width): which of the points after the end of each series are closed."""
        closed, rows = np.zeros((len(self.lengths), width), bool), self.rows
        if len(rows):
            times, which = times_of(self.labels, rows, self.lengths[rows], width)
            days, own = times.clock // DAY, closed[rows]
            if self.parts.size:
                own = np.take_along_axis(self.parts[rows], self.part_of(times)[which], 1)
                own &= ~(np.isin(days, self.worked)[which] & self.works[rows, None])
            for j in np.flatnonzero(self.shut.any(0)).tolist():
                own |= np.isin(days, self.day_sets[j].days)[which] & self.shut[rows, j, None]
            closed[rows] = own
        return closed

    def open_steps(self, count: int) -> np.ndarray:
        """(series or 1, count): the first open points after the end of each series, counted from 0."""
        if not len(self.rows) or not count:
            return np.arange(count)[None]
        width = count
        while (~(closed := self.ahead(width))).sum(1).min() < count:
            width *= 2
        steps = np.argsort(closed, axis=1, kind="stable")[:, :count]
        return steps[:1] if (steps == steps[0]).all() else steps

    def placed(self, new: Ragged) -> np.ndarray:
        """The steps (series, time) of `new` values that have no times: the open ones.

        A series that has NaN wherever it is closed has allowed for those points, and keeps its places.
        """
        y = new.padded()
        closed = self.ahead(y.shape[1])
        as_given = (np.isnan(y) | ~closed).all(1, keepdims=True)
        return np.where(as_given, np.arange(y.shape[1]), self.open_steps(y.shape[1]))


def always_zero(series: Ragged, labels: Labels, holidays: Listing | None) -> Closures:
    """The weekdays and the holidays on which each series has always been zero all day."""
    found = _unfilled(series, labels, holidays, _weekday)
    weekdays = np.zeros((len(series), 7), bool)
    for rows, days in _records(series, labels, lambda y: y == 0):
        weekdays[rows] = _closed_weekdays(days, found.worked)
        _fill_in(found, rows, days)
    return replace(found, parts=weekdays)


def always_absent(series: Ragged, labels: Labels, holidays: Listing | None) -> Closures:
    """The times of the week and the holidays for which each series has no values."""
    found = _unfilled(series, labels, holidays, attrgetter("step_of_week"))
    for rows, days in _records(series, labels, np.isnan) if found.day_sets else ():
        _fill_in(found, rows, days)
    parts = closed_times(labels.calendar, labels.starts, series)
    return replace(found, parts=parts & ~parts.all(1, keepdims=True))


def never_closed(series: Ragged, labels: Labels) -> Closures:
    return _unfilled(series, labels, None, _weekday)


def at_steps(following: Ragged, steps: np.ndarray) -> np.ndarray:
    """(series, horizon, …): the points `steps` (series or 1, horizon) of each series; NaN past its end."""
    return following.padded(width=int(steps.max(initial=-1)) + 1)[np.arange(len(following))[:, None], steps]


def rows_for(following: Table, steps: np.ndarray) -> np.ndarray:
    """Where a table of the future has the `steps`. Rows without times are those of the steps, in order."""
    return steps if following.labels.columns.time else np.arange(steps.shape[1])[None]


def picked(every_step: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """An array (series, …, time) of all the points ahead, cut to the `steps`."""
    if every_step.shape[-1] == steps.shape[1]:
        return every_step
    return np.take_along_axis(every_step, np.expand_dims(steps, tuple(range(1, every_step.ndim - 1))), -1)


def spread_out(future: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """The regressors (series or 1, k, horizon) of the `steps`, with NaN for the points between those."""
    if (width := int(steps.max(initial=-1)) + 1) == steps.shape[1]:
        return future
    out = np.full((max(len(future), len(steps)), future.shape[1], width), np.nan)
    np.put_along_axis(out, steps[:, None], future, -1)
    return out


def _weekday(times: Times) -> np.ndarray:
    return weekday(times.clock // DAY)


def _unfilled(
    series: Ragged, labels: Labels, holidays: Listing | None, part_of: Callable[[Times], np.ndarray]
) -> Closures:
    """Closures that hold the sets of days of these `holidays`, and close nothing yet."""
    listed, count = events(holidays) if _has_days(labels) else (), len(series)
    day_sets = _day_sets(listed)
    worked = np.array([day for event in listed if event.name == WORKED for day in event.days], np.int64)
    parts, shut = np.zeros((count, 0), bool), np.zeros((count, len(day_sets)), bool)
    return Closures(labels, series.lengths, part_of, parts, day_sets, shut, worked, np.zeros(count, bool))


def _fill_in(found: Closures, rows: np.ndarray, days: _Record) -> None:
    found.works[rows] = (days.known & ~days.closed & np.isin(days.time, found.worked)).any(1)
    if found.day_sets:
        found.shut[rows] = _shut_days(days, found.day_sets)


def _has_days(labels: Labels) -> bool:
    return labels.calendar.style.dated and days_a_step(labels.calendar) <= 1


def _records(
    series: Ragged, labels: Labels, is_closed: Callable[[np.ndarray], np.ndarray]
) -> Iterator[tuple[np.ndarray, _Record]]:
    """Some series at a time that are ever closed, with the record of their days while they had values."""
    rows = np.flatnonzero(series.first(is_closed) >= 0) if _has_days(labels) else np.zeros(0, int)
    size = max(SLAB // int(series.lengths[rows].max(initial=1)), 1)
    for some in (rows[start : start + size] for start in range(0, len(rows), size)):
        y = series.padded(some)
        times, which = times_of(labels, some, 0 * some, y.shape[1])
        seen, closed = ~np.isnan(y), is_closed(y)
        begun, goes_on = (
            np.logical_or.accumulate(seen, 1),
            np.logical_or.accumulate(seen[:, ::-1], 1)[:, ::-1],
        )
        yield some, _Record.by_day((times.clock // DAY)[which], (seen | closed) & begun & goes_on, closed)


class _Record(NamedTuple):
    """Arrays (series, times): what each time is, whether its state is known, and whether it was closed."""

    time: np.ndarray
    known: np.ndarray
    closed: np.ndarray

    @classmethod
    def by_day(cls, day: np.ndarray, known: np.ndarray, closed: np.ndarray) -> _Record:
        """A record of each series' days from its first. A day was closed if all that is known of it was."""
        points = cls(day - day[:, :1], known, closed)
        times, opened = points.counts(int(points.time.max()) + 1)
        return cls(day[:, :1] + np.arange(times.shape[1]), times > 0, opened == 0)

    def counts(self, size: int) -> tuple[np.ndarray, np.ndarray]:
        """(series, size): how often each of the times 0 … size − 1 is known, and how often it was open."""
        cell = self.time + size * np.arange(len(self.time))[:, None]
        known, opened = (
            np.bincount(cell[mask], minlength=size * len(cell)).reshape(-1, size)
            for mask in (self.known, self.known & ~self.closed)
        )
        return known, opened


def _closed_weekdays(days: _Record, worked: np.ndarray) -> np.ndarray:
    """(series, 7): the weekdays that were always closed, beyond the chance of the other weekdays."""
    latest = days.time.max(1, keepdims=True, initial=days.time.min(), where=days.known)
    recent = days.known & (days.time > latest - _IN_FORCE) & ~np.isin(days.time, worked)
    weeks, opened = _Record(weekday(days.time), recent, days.closed).counts(7)
    others = (weeks * (opened > 0)).sum(1, keepdims=True)
    rate = (others - opened.sum(1, keepdims=True) + 1) / (others + 2)
    return (opened == 0) & (weeks >= _FEWEST_WEEKS) & (7 * rate**weeks < _CHANCE) & (others > 0)


def _day_sets(listed: tuple[Event, ...]) -> list[_DaySet]:
    found: list[_DaySet] = []
    for event in (event for event in listed if event.name != WORKED):
        found.append(_DaySet(np.array(event.days), event.public))
        if event.in_lieu:
            found.append(_DaySet(np.array(event.in_lieu), event.public, in_lieu_of=len(found) - 1))
        starts, ends = map(np.array, event.runs())
        found += [_DaySet(starts - by, beside=True) for by in range(1, max(event.before, _AROUND) + 1)]
        found += [_DaySet(ends + by, beside=True) for by in range(1, max(event.after, _AROUND) + 1)]
    return found


def _shut_days(days: _Record, day_sets: list[_DaySet]) -> np.ndarray:
    """(series, sets): the sets of days that were always closed, beyond the chance of an ordinary day."""
    holiday = np.isin(days.time, np.concatenate([one.days for one in day_sets if not one.beside]))
    known, opened = _Record(weekday(days.time), days.known & ~holiday, days.closed).counts(7)
    usual = opened > 0  # A holiday on a weekday that is closed anyway tells nothing.
    closed, total = ((usual * count).sum(1, keepdims=True) for count in (known - opened, known))
    rate = np.maximum((closed + 1) / (total + 2), 1 - opened / np.maximum(known, 1))
    log_chance = np.take_along_axis(np.log(rate), weekday(days.time), 1)

    beside, public = (np.array([getattr(one, name) for one in day_sets]) for name in ("beside", "public"))
    chance, ever_open = np.ones((len(rate), len(day_sets))), np.zeros((len(rate), len(day_sets)), bool)
    for j, one in enumerate(day_sets):
        t = one.days[(one.days >= days.time.min()) & (one.days <= days.time.max())] - days.time[:, :1]
        at = np.arange(len(t))[:, None], np.clip(t, 0, days.time.shape[1] - 1)
        met = (t == at[1]) & days.known[at]
        ever_open[:, j] = (met & ~days.closed[at]).any(1)
        chance[:, j] = np.exp((log_chance[at] * (met & ~(holiday[at] & one.beside))).sum(1))
    telling = (chance < 1) | ever_open
    chance[ever_open] = 1
    shut = _discoveries(chance, telling & ~beside) | _discoveries(chance, telling & beside)

    # Of days that tell nothing, those like the closed ones are closed too.
    on_all = ~(public & ever_open).any(1) & ((shut & public).sum(1) >= _FEWEST_HOLIDAYS)
    shut |= public & on_all[:, None]
    for j, one in enumerate(day_sets):
        if one.in_lieu_of >= 0:  # Only those who rest at weekends get a day off in lieu.
            shut[:, j] |= shut[:, one.in_lieu_of] & ~ever_open[:, j] & ~usual.all(1)
    return shut


def _discoveries(chance: np.ndarray, tested: np.ndarray) -> np.ndarray:
    """Which of the `tested` chances (series, tests) are too small for luck, by Benjamini and Hochberg."""
    ordered = np.sort(np.where(tested, chance, np.inf), axis=1)
    bounds = _CHANCE * np.arange(1, chance.shape[1] + 1) / np.maximum(tested.sum(1, keepdims=True), 1)
    return tested & (chance <= ordered.max(1, keepdims=True, initial=-1, where=ordered <= bounds))
