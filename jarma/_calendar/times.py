"""Where the points of series lie in the day, the week and the year."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from jarma._calendar.calendar import (
    DAY,
    HOUR,
    LAST_BUSINESS_DAY,
    MONDAY,
    MONTH_END,
    SECOND,
    WEEK,
    Calendar,
    day_in_month,
    first_day,
    weekday,
)

_FINEST_SLOT = HOUR // 4


def days_a_step(calendar: Calendar) -> float:
    """About how many days a point of a dated calendar stands for."""
    if calendar.unit == "month":
        return 30.4375 * calendar.step / max(len(calendar.pattern), 1)
    if calendar.unit == "week" and not (calendar.weekly and calendar.rules > 2):
        return len({slot // DAY for slot in calendar.pattern}) / len(calendar.pattern)
    return 7 if calendar.weekly else calendar.step / DAY


def steps_a_week(calendar: Calendar) -> int:
    """The steps in a week, of a calendar whose weeks all have the same days and hours; else 0."""
    if calendar.unit == "week":
        return 0 if calendar.weekly else len(calendar.pattern)
    even = calendar.style.dated and calendar.unit != "month" and calendar.step >= SECOND
    return WEEK // calendar.step if even and DAY % calendar.step == 0 else 0


def is_weekly(calendar: Calendar) -> bool:
    return calendar.style.dated and calendar.unit in ("clock", "elapsed") and calendar.step == WEEK


def slips(calendar: Calendar, period: int) -> bool:
    """Whether a season of `period` steps can slip against the calendar: by a clock change, or in week 53."""
    if is_weekly(calendar):
        return period == 52
    zoned = calendar.unit == "elapsed" and calendar.style.zone not in (None, "UTC")
    return zoned and calendar.step <= HOUR and period * calendar.step % DAY == 0


def slots_a_day(calendar: Calendar) -> int:
    """The parts of a day that `Times.slot` tells apart."""
    step = np.gcd.reduce([DAY, *np.diff(calendar.pattern)]) if calendar.unit == "week" else calendar.step
    return max(int(DAY // max(step, _FINEST_SLOT)), 1)


@dataclass(frozen=True, eq=False)
class Times:
    """The `positions` (rows, time) of series that begin at the ticks `starts` (rows, 1) with `anchors`."""

    calendar: Calendar
    starts: np.ndarray
    anchors: np.ndarray
    positions: np.ndarray

    @cached_property
    def ticks(self) -> np.ndarray:
        return self.starts + self.positions * self.calendar.step

    @cached_property
    def clock(self) -> np.ndarray:
        """What the local clock shows."""
        stamps = self.calendar.stamps(self.ticks, self.anchors)
        if self.calendar.unit != "elapsed":
            return stamps
        return self.calendar.style.to_clock(stamps.ravel()).reshape(stamps.shape)

    @cached_property
    def ahead_of_utc(self) -> np.ndarray:
        """By how many steps the local clock is."""
        return (self.clock - self.ticks) / self.calendar.step

    @cached_property
    def slot(self) -> np.ndarray:
        """The part of the week, from 0 for the first of the `slots_a_day` of Monday."""
        (day, time), slots = np.divmod(self.clock, DAY), slots_a_day(self.calendar)
        return weekday(day) * slots + time * slots // DAY

    @cached_property
    def step_of_week(self) -> np.ndarray:
        """Which of the `steps_a_week` each point is, by the local clock, from 0 for the first."""
        if self.calendar.unit == "week":
            return self.ticks % len(self.calendar.pattern)
        return (self.clock - MONDAY) % WEEK // self.calendar.step

    @cached_property
    def iso_week(self) -> np.ndarray:
        day = self.clock // DAY
        thursday = (day - weekday(day) + 3).astype("M8[D]")
        return (thursday - thursday.astype("M8[Y]")).astype(np.int64) // 7 + 1

    def phase(self, period: int) -> np.ndarray:
        """The place in a season that `slips`, by the calendar. Week 53 has the place 52, beyond the last."""
        return self.iso_week - 1 if is_weekly(self.calendar) else self.clock // self.calendar.step % period

    @cached_property
    def spans(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The distinct runs of days, first ≤ day < stop, that the points stand for, and which each has."""
        first, stop = self._days()
        _, index, inverse = np.unique(first, return_index=True, return_inverse=True)
        return first.ravel()[index], stop.ravel()[index], inverse.reshape(first.shape)

    def _days(self) -> tuple[np.ndarray, np.ndarray]:
        calendar, day, step = self.calendar, self.clock // DAY, self.calendar.step
        if calendar.unit != "month":
            # A week is dated by its last day, as pandas does it, unless that is a Monday.
            size = max(round(days_a_step(calendar)), 1)
            begins = (weekday(day) == 0) | (size % 7 > 0) | (calendar.style.form == "period")
            first = np.where(begins, day, day + 1 - size)
            return first, first + size
        if calendar.pattern or calendar.retail:
            before, after = (calendar.stamps(self.ticks + by, self.anchors) // DAY for by in (-step, step))
            ends = calendar.retail.weekday > 0 if calendar.retail else MONTH_END in calendar.pattern
            return (before + 1, day + 1) if ends else (day, after)
        month = self.ticks - self._months_before()
        return first_day(month), first_day(month + step)

    def _months_before(self) -> np.ndarray | int:
        """How many months of each point's step come before the month of its date.

        A date up to the 7th begins its step, and one from the 22nd ends it, as in a fiscal year. One between
        stands for the calendar's own quarter or year. Under format 2, all but the last day did.
        """
        calendar, rules, step = self.calendar, self.anchors // DAY, self.calendar.step
        if calendar.style.form == "period":
            return 0
        within = self.ticks % step * (12 % step == 0)
        if calendar.rules < 3:
            return np.where(np.isin(rules, (MONTH_END, LAST_BUSINESS_DAY)), step - 1, within)
        day = day_in_month(np.zeros_like(rules), rules)  # from 0, in January 1970
        return np.select([day < 7, day >= 21], [0, step - 1], within)
