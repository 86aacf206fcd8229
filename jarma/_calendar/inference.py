"""Finding the calendar of a panel from its dates."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product

import numpy as np
import pandas as pd

from jarma._calendar import calendar as cal
from jarma._calendar.calendar import DAY, HOUR, MONDAY, MONTH_END, SECOND, WEEK, Calendar, RetailYear, Style
from jarma._calendar.opening import FEWEST_WEEKS, opening_of
from jarma._calendar.times import steps_a_week

Found = tuple[Calendar, np.ndarray]  # with the anchor of each series

BUSINESS_DAYS = tuple(day * DAY for day in range(5))
DAY_RULES = range(MONTH_END, 0, -1)
WEEKDAY_RULES = (cal.LAST_BUSINESS_DAY, cal.FIRST_BUSINESS_DAY, *range(cal.NTH_WEEKDAY, cal.LAST_RULE + 1))
_SOME = 20  # series
_USUAL_STEPS = {
    "number": (1,),
    "month": (1, 3, 12),
    "week": (1,),
    "clock": (HOUR, DAY, WEEK),
    "elapsed": (HOUR,),
}


@dataclass(frozen=True)
class Timeline:
    """Rows sorted by series and time. Row i is at ``stamps[codes[i]]``; series j starts at `firsts[j]`."""

    stamps: np.ndarray
    codes: np.ndarray
    firsts: np.ndarray
    style: Style

    @classmethod
    def of_one(cls, stamps: np.ndarray, style: Style) -> Timeline:
        """The timeline of one series, from its sorted stamps."""
        return cls(stamps, np.arange(len(stamps)), np.zeros(1, np.int64), style)

    @cached_property
    def follows(self) -> np.ndarray:
        """For each row but the first, whether it is of the same series as the row before."""
        follows = np.ones(len(self.codes) - 1, bool)
        follows[self.firsts[1:] - 1] = False
        return follows

    @cached_property
    def moves(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The distinct pairs of successive codes, and how often each occurs: few, even in a large panel."""
        size = len(self.stamps)
        pairs = self.codes[:-1] * size
        pairs += self.codes[1:]
        pairs[~self.follows] = size**2
        if size**2 < len(pairs):
            counts = np.bincount(pairs)
            pairs = np.arange(len(counts))
        else:
            which, pairs = pd.factorize(pairs)
            counts = np.bincount(which)
        found = (counts > 0) & (pairs < size**2)
        return pairs[found] // size, pairs[found] % size, counts[found]

    @cached_property
    def clock(self) -> np.ndarray:
        return Calendar("clock", style=self.style).own_scale(self.stamps)

    @cached_property
    def times_of_day(self) -> np.ndarray:
        """Of each series' first row."""
        return self.clock[self.codes[self.firsts]] % DAY

    @property
    def no_anchors(self) -> np.ndarray:
        return np.zeros(len(self.firsts), np.int64)

    def ticks(self, calendar: Calendar) -> np.ndarray:
        return calendar.ticks(self.stamps if calendar.unit == "elapsed" else self.clock)

    def jumps(self, ticks: np.ndarray) -> np.ndarray:
        """How far each of `moves` goes, in `ticks`."""
        earlier, later, _ = self.moves
        return ticks[later] - ticks[earlier]

    def fill(self, calendar: Calendar) -> float:
        """The share of the calendar's dates, within each series, that have a row."""
        counts = self.moves[2]
        return counts.sum() / (counts @ (self.jumps(self.ticks(calendar)) / calendar.step))


def fill(stamps: np.ndarray) -> float:
    """How much of their calendar these dates fill; 0 if they have none."""
    stamps = np.unique(stamps)
    line = Timeline.of_one(stamps, Style("datetime"))
    found = infer(line) if len(stamps) > 1 else None
    return line.fill(found[0]) if found else 0.0


def infer(line: Timeline) -> Found | None:
    """The coarsest calendar that holds every date without leaving most of itself empty."""
    if not line.follows.any():
        return _of_lone_dates(line)
    if not line.style.dated:
        calendar = _stepped(line, "elapsed" if line.style.form == "duration" else "number")
        return (calendar, line.no_anchors) if calendar else None
    return next((found for found in _candidates(line) if found), None)


def _candidates(line: Timeline) -> Iterator[Found | None]:
    whole_days = not (line.jumps(line.clock) % DAY).any()
    monthly = _stepped(line, "month") if whole_days else None
    if monthly:
        yield by_rule(line, monthly, DAY_RULES)
    real_time = not whole_days and line.style.zone is not None
    even = (_stepped(line, "elapsed") if real_time else None) or _stepped(line, "clock")
    if not even or (even.step <= DAY and line.fill(even) < 1):
        yield _part_of_week(line, whole_days, even)
    if even:
        yield even, line.no_anchors
    if monthly:
        yield by_rule(line, monthly, WEEKDAY_RULES)
        yield _trading_months(line, monthly)
    if not whole_days:
        yield _timetable(line)
    else:
        yield retail_months(line)
        yield _twice_a_month(line)
        jumps, counts = line.jumps(line.clock), line.moves[2]
        if (
            counts[jumps == WEEK].sum() >= 0.7 * counts.sum()
            and counts[jumps % WEEK != 0].sum() <= 0.2 * counts.sum()
        ):
            weeks = moving_weeks(line)
            yield weeks if (line.jumps(line.ticks(weeks[0])) > 0).all() else None


def _stepped(line: Timeline, unit: str, pattern: tuple[int, ...] = ()) -> Calendar | None:
    """The calendar of this unit with the longest step that divides every jump, if enough rows bear it out.

    Any dates at all lie on a calendar of microseconds. One is believed if half of the rows are one step after
    the row before, or, as when up to half of the dates are skipped, if the rows fill enough of it.
    """
    calendar = Calendar(unit, 1, pattern, line.style)
    jumps, counts = line.jumps(line.ticks(calendar)), line.moves[2]
    if (jumps <= 0).any():
        return None
    calendar = replace(calendar, step=1 if pattern else int(np.gcd.reduce(jumps)))
    adjacent, filled = counts[jumps == calendar.step].sum() / counts.sum(), line.fill(calendar)
    usual = calendar.step in _USUAL_STEPS[unit]
    believed = (adjacent >= 0.5 and filled >= 0.1) or (filled >= 0.4 and (usual or adjacent >= 0.25))
    return calendar if believed else None


def _obeys(line: Timeline, rules: Sequence[int]) -> np.ndarray:
    """(rules, dates): whether each rule for the day of the month picks each date."""
    months = cal.month_of(line.clock)
    return np.array([cal.day_in_month(months, rule) == line.clock // DAY for rule in rules])


def _shared_rules(line: Timeline, obeys: np.ndarray) -> np.ndarray:
    """For each series, a bit for each row of `obeys` that holds for all its dates."""
    bits = (1 << np.arange(len(obeys))) @ obeys
    return np.bitwise_and.reduceat(bits[line.codes], line.firsts)


def by_rule(line: Timeline, calendar: Calendar, rules: Sequence[int]) -> Found | None:
    """Each series with a rule that all its dates obey; of several, the one most common in the panel."""
    obeys = _obeys(line, rules)
    ranked = np.argsort(-obeys.sum(axis=1), kind="stable")
    shared = _shared_rules(line, obeys[ranked])
    if not shared.all():
        return None
    lowest = np.log2(shared & -shared).round().astype(np.int64)
    return calendar, np.array(rules)[ranked][lowest] * DAY + line.times_of_day


def unruly(line: Timeline) -> list[int]:
    """A few series that between them rule out every calendar that any series does.

    They obey no rule for the day of the month, or keep a time of the week, or show the other times closed.
    """
    shared = (_shared_rules(line, _obeys(line, rules)) for rules in (DAY_RULES, WEEKDAY_RULES))
    _, keepers, fullest, _ = _current_times(line)
    return [int(np.argmin(bits)) for bits in shared if not bits.all()] + [*set(keepers.tolist()), fullest]


def _trading_months(line: Timeline, calendar: Calendar) -> Found | None:
    """The last or first business day of each month, moved by a holiday now and then."""
    days, months = line.clock // DAY, cal.month_of(line.clock)
    for rule in (cal.LAST_BUSINESS_DAY, cal.FIRST_BUSINESS_DAY):
        moved = np.abs(days - cal.day_in_month(months, rule))
        if (cal.weekday(days) < 5).all() and moved.max() <= 4 and np.mean(moved == 0) >= 0.7:
            return replace(calendar, snap=True), rule * DAY + line.times_of_day
    return None


def _twice_a_month(line: Timeline) -> Found | None:
    days, months = line.clock // DAY, cal.month_of(line.clock)
    rules = np.where(days + 1 == cal.first_day(months + 1), MONTH_END, days - cal.first_day(months) + 1)
    pattern = tuple(np.unique(rules).tolist())
    if len(pattern) != 2 or not 13 <= pattern[1] - pattern[0] <= 17:
        return None
    calendar = _stepped(line, "month", pattern)
    return (calendar, line.times_of_day) if calendar and line.fill(calendar) >= 0.75 else None


def moving_weeks(line: Timeline, weekday: int | None = None) -> Found:
    """Weeks whose day moves, for a holiday or for good. Each series goes on with `weekday`, or its latest."""

    def faults(calendar: Calendar) -> tuple[int, int]:
        jumps, counts = line.jumps(line.ticks(calendar)), line.moves[2]
        return counts[jumps == 0].sum(), counts @ jumps

    # A week begins on the day that parts the rows best, or as in pandas after the day that is named.
    first_days = range(7) if weekday is None else [(weekday + 1) % 7]
    calendar = min(
        (Calendar("week", 1, (day * DAY,), line.style, snap=True) for day in first_days), key=faults
    )
    if weekday is not None:
        return calendar, 6 * DAY + line.times_of_day
    days = (line.clock - MONDAY - calendar.pattern[0])[line.codes] % WEEK // DAY
    # A day that comes only once may be a holiday's.
    kept = np.append(False, line.follows & (days[1:] == days[:-1]))
    latest = np.maximum.reduceat(np.where(kept, np.arange(len(days)), -1), line.firsts)
    latest = np.where(latest < 0, np.append(line.firsts[1:], len(days)) - 1, latest)
    return calendar, days[latest] * DAY + line.clock[line.codes[latest]] % DAY


def _part_of_week(line: Timeline, whole_days: bool, even: Calendar | None) -> Found | None:
    """Business days, other days of the week, or the same hours of each such day."""
    days = np.unique(cal.weekday(line.clock // DAY)) * DAY
    times = np.zeros(1, np.int64) if whole_days else np.unique(line.clock % DAY)
    anchors = line.times_of_day if whole_days else line.no_anchors
    weeks = (line.clock[-1] - line.clock[0]) / WEEK
    weekdays_only = days[-1] < 5 * DAY and line.jumps((line.clock - MONDAY) // WEEK).any()
    # It takes three weeks to tell a closed day from a skipped one, and three days to tell a closed hour.
    options = [(days, 0.75)] if weeks >= FEWEST_WEEKS else []
    if weekdays_only:
        options.append((np.array(BUSINESS_DAYS), 0.0 if whole_days else 0.75))
    if not whole_days and weeks >= 2.2 / 7:
        options.append((np.arange(7) * DAY, 0.75))
    for open_days, least in options:
        slots = (open_days[:, None] + times).ravel()
        if len(slots) < 2 or (even and len(slots) * even.step >= WEEK):
            continue
        calendar = _stepped(line, "week", tuple(slots.tolist()))
        if calendar and line.fill(calendar) >= least:
            return calendar, anchors
    return None


def _timetable(line: Timeline) -> Found | None:
    """Times of the week that differ by day, and have each come three times."""
    slots, counts = np.unique((line.clock - MONDAY) % WEEK, return_counts=True)
    calendar = _stepped(line, "week", tuple(slots.tolist())) if counts.min() >= 3 else None
    return (calendar, line.no_anchors) if calendar and line.fill(calendar) >= 0.75 else None


def in_force(line: Timeline, found: Found) -> Found:
    """Take out of a calendar the times of the week that no series has at its end. Rows may lie at them."""
    calendar = found[0]
    size = steps_a_week(calendar)
    if not size or not line.follows.any() or line.fill(calendar) == 1:
        return found
    whole_days = not np.any(np.array(calendar.pattern or calendar.step) % DAY)
    unit = DAY if whole_days else 1
    times = (line.clock - MONDAY) % WEEK // unit * unit
    slots = np.array(calendar.pattern or times[-1] % calendar.step + calendar.step * np.arange(size))
    last_week = times[line.clock > line.clock[-1] - WEEK]
    if np.isin(slots, last_week).all() or not np.isin(times, slots).all():
        return found
    if len(line.firsts) > _SOME:  # In a large panel, a few series nearly always have all the times.
        some = Timeline(line.stamps, line.codes[: line.firsts[_SOME]], line.firsts[:_SOME], line.style)
        if np.isin(slots, _current_times(some)[0] // unit * unit).all():
            return found
    current, _, _, most = _current_times(line)
    current = np.unique(current // unit * unit)
    # A series with few times of its own cannot vouch for the panel.
    kept = current if 2 * most >= len(current) else np.union1d(current, np.setdiff1d(slots, times))
    clock = line.clock[np.isin(times, kept)]
    repeated = not whole_days and len(np.unique(clock)) < len(clock)  # when the clocks go back
    if not 1 < len(kept) < size or repeated:
        return found
    anchors = line.times_of_day if whole_days else line.no_anchors
    return Calendar("week", 1, tuple(kept.tolist()), line.style), anchors


def _current_times(line: Timeline) -> tuple[np.ndarray, np.ndarray, int, int]:
    """The times of the week that some series has at its end, and the first such series for each.

    Then, of the series that are shown to be closed at other times, the one with the most, and their number.
    """
    current, settled = opening_of(line.clock[line.codes], line.firsts)
    times, which = np.unique((line.clock - MONDAY) % WEEK, return_inverse=True)
    series = np.repeat(np.arange(len(line.firsts)), np.diff(line.firsts, append=len(current)))
    series, own = np.divmod(pd.unique((series * len(times) + which[line.codes])[current]), len(times))
    own, first = np.unique(own, return_index=True)
    counts = np.bincount(series, minlength=len(settled)) * settled
    return times[own], series[first], int(np.argmax(counts)), int(counts.max())


def retail_months(line: Timeline) -> Found | None:
    """Months of 4, 4 and 5 weeks, or quarters or years of whole weeks, with a 53rd week now and then."""
    days = line.clock // DAY
    if len(days) < 6 or ((days - days[0]) % 7).any() or not line.follows.any() or line.jumps(days).min() < 28:
        return None
    months = cal.month_of(line.clock[0] + 15 * DAY) + np.round((days - days[0]) / 30.44).astype(np.int64)
    step, day, years = int(np.gcd.reduce(line.jumps(months))), int(cal.weekday(days[0])), []
    if step not in (1, 3, 6, 12):
        return None
    for month, weeks in product(range(months[-1] % step, 12, step), cal.RETAIL_QUARTERS):
        place = (months - month) % 12
        begins = days - 7 * np.cumsum([0, *weeks * 4])[place] - cal.first_day(months - place)
        years += [RetailYear(month, first, day, weeks) for first in range(begins.max() - 6, begins.min() + 1)]
    if not years:
        return None
    # Where the 53rd weeks leave a choice, a year ends on the last such day of a month or the one nearest its
    # end. A Monday, and perhaps a Sunday, is the day after.
    usual = (-7, -4) * (day > 0) + (-6, -3) * (day in (0, 6))
    year = min(years, key=lambda year: (year.earliest not in usual, abs(year.earliest), year.month))
    calendar = Calendar("month", step, (), line.style, snap=True, retail=year)
    return (calendar, line.times_of_day) if line.fill(calendar) >= 0.75 else None


def _of_lone_dates(line: Timeline) -> Found:
    """With one row a series there is nothing to go on but the look of the dates."""
    if line.style.form == "duration":
        return Calendar("elapsed", int(np.gcd.reduce(line.stamps)) or SECOND, (), line.style), line.no_anchors
    if not line.style.dated:
        step = cal.DECIMAL_SCALE if line.style.form == "decimal" else 1
        return Calendar("number", step, (), line.style), line.no_anchors
    if (line.clock % DAY).any():
        return Calendar("elapsed", HOUR, (), line.style), line.no_anchors
    months, days = Calendar("month", 1, (), line.style, True), Calendar("clock", DAY, (), line.style, True)
    at_month_ends = _obeys(line, (1, MONTH_END)).any(axis=0).all()
    return (by_rule(line, months, DAY_RULES) if at_month_ends else None) or (days, line.no_anchors)
