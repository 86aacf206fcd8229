"""Calendars: the rule that gives the date of each position of a series, before and after its data.

A *stamp* is an int64: microseconds since 1970, or the number itself where time is counted in numbers.
A *tick* numbers the dates that a calendar has. Position j of a series is the tick ``start + j * step``, and
the series' *anchor* says where within the tick its dates fall (the day of the month, the time of day).
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

if TYPE_CHECKING:
    import pandas as pd

SECOND = 1_000_000
MINUTE = 60 * SECOND
HOUR = 60 * MINUTE
DAY = 24 * HOUR
WEEK = 7 * DAY
MONDAY = 4 * DAY  # 5 January 1970
DECIMAL_SCALE = 1_000_000

# Rules for the day of the month. They are written to save files, so their numbers never change.
MONTH_END = 31  # 1 to 31 are that day, or the last of a shorter month
LAST_BUSINESS_DAY = 32
FIRST_BUSINESS_DAY = 33
NTH_WEEKDAY = 40  # plus 7 * week + weekday, where week 4 is the last of the month
LAST_RULE = NTH_WEEKDAY + 34

UNITS = ("number", "elapsed", "clock", "week", "month")
FORMS = ("integer", "decimal", "datetime", "date", "period", "duration")
RETAIL_QUARTERS = ((4, 4, 5), (4, 5, 4), (5, 4, 4))
_LONGEST_PERIOD = 10_000  # that a model can take
_WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")


def weekday(days: np.ndarray) -> np.ndarray:
    """0 for Monday, of days since 1970."""
    return (days + 3) % 7


def weekday_names(stamps: np.ndarray) -> str:
    """Such as "Sat, Sun": the weekdays on which these stamps fall."""
    return ", ".join(_WEEKDAYS[day] for day in np.unique(weekday(stamps // DAY)))


def month_of(stamps: np.ndarray) -> np.ndarray:
    return (stamps // DAY).astype("M8[D]").astype("M8[M]").view(np.int64)


def first_day(months: np.ndarray) -> np.ndarray:
    return months.astype("M8[M]").astype("M8[D]").view(np.int64)


def day_in_month(months: np.ndarray, rule: np.ndarray | int) -> np.ndarray:
    """The day, counted from 1970, that `rule` picks in each month."""
    first, last = first_day(months), first_day(months + 1) - 1
    numbered = np.minimum(first + rule - 1, last)
    if np.all(rule <= MONTH_END):
        return numbered
    week, day = np.divmod(rule - NTH_WEEKDAY, 7)
    return np.select(
        [np.asarray(test) for test in (rule <= MONTH_END, rule == LAST_BUSINESS_DAY)]
        + [np.asarray(test) for test in (rule == FIRST_BUSINESS_DAY, week == 4)],
        [
            numbered,
            last - np.maximum(weekday(last) - 4, 0),
            first + np.where(weekday(first) > 4, 7 - weekday(first), 0),
            last - (weekday(last) - day) % 7,
        ],
        first + (day - weekday(first)) % 7 + 7 * week,
    )


class RetailYear(NamedTuple):
    """A year of 52 or 53 whole weeks, whose months have `weeks` in each quarter.

    Its first date is the first `weekday` that is at least `earliest` days after the 1st of `month`.
    """

    month: int  # 0 for January
    earliest: int
    weekday: int
    weeks: tuple[int, ...]

    def days(self, months: np.ndarray) -> np.ndarray:
        """The date that falls near the 1st of each month."""
        place = (months - self.month) % 12
        first = first_day(months - place) + self.earliest
        return first + (self.weekday - weekday(first)) % 7 + 7 * np.cumsum([0, *self.weeks * 4])[place]

    def months(self, stamps: np.ndarray) -> np.ndarray:
        """The inverse of `days`, also for a date that is a week off."""
        return month_of(stamps + (12 - self.earliest) * DAY)


@dataclass(frozen=True)
class Style:
    """The type in which the user gave their times, and so gets them back."""

    form: str = "integer"
    resolution: str = "us"
    zone: str | None = None
    period_code: str | None = None  # of a pandas Period

    @property
    def dated(self) -> bool:
        return self.form in ("datetime", "date", "period")

    def to_clock(self, instants: np.ndarray) -> np.ndarray:
        """What the local clock shows at these UTC stamps."""
        if self.zone is None:
            return instants
        return self._zoned(instants).tz_localize(None).to_numpy("M8[us]").view(np.int64)

    def from_clock(self, clock: np.ndarray, first: bool = True) -> np.ndarray:
        """The UTC stamps of local times: the `first` or second of a repeated one; a skipped hour's end."""
        if self.zone is None:
            return clock
        import pandas as pd

        local = pd.DatetimeIndex(clock.astype("M8[us]")).tz_localize(
            self.zone, ambiguous=np.full(len(clock), first), nonexistent="shift_forward"
        )
        return local.tz_convert(None).to_numpy("M8[us]").view(np.int64)

    def _zoned(self, instants: np.ndarray) -> pd.DatetimeIndex:
        import pandas as pd

        return pd.DatetimeIndex(instants.astype("M8[us]")).tz_localize("UTC").tz_convert(self.zone)

    def plain(self, stamps: np.ndarray) -> np.ndarray:
        """Stamps as a NumPy array of numbers, durations or local dates."""
        if self.form == "integer":
            return stamps
        if self.form == "decimal":
            return stamps / DECIMAL_SCALE
        if self.form == "duration":
            return stamps.astype("m8[us]")
        return self.to_clock(stamps.ravel()).reshape(stamps.shape).astype("M8[us]")

    def column(self, stamps: np.ndarray) -> np.ndarray | pd.Index:
        """Stamps as a column for a pandas frame."""
        import pandas as pd

        if self.form in ("integer", "decimal"):
            return self.plain(stamps)
        if self.form == "date":
            return stamps.astype("M8[us]").astype("M8[D]").astype(object)
        if self.form == "period":
            return pd.DatetimeIndex(stamps.astype("M8[us]")).to_period(self.period_code)
        times = pd.Index(self.plain(stamps)) if self.zone is None else self._zoned(stamps)
        try:
            return times.as_unit(self.resolution)
        except ValueError:  # nanoseconds end in 2262
            return times

    def show(self, stamp: int) -> str:
        """One stamp, for a message."""
        time = self.plain(np.array([stamp], np.int64))[0]
        if self.form == "duration":
            return str(time.item())
        if not self.dated:
            return str(time)
        text = str(time).replace("T", " ").removesuffix(".000000")
        return text.removesuffix(" 00:00:00")


@dataclass(frozen=True)
class Calendar:
    """The dates that a panel can have. A tick is, by `unit`:

    number   the number itself
    elapsed  a microsecond of real time, whatever the clocks do
    clock    a microsecond on the local clock, so that midnight stays midnight when the clocks change
    week     one of the times `pattern`, in microseconds after the start of each Monday
    month    a month, perhaps of a `retail` year; or with a `pattern` one of those days of each month

    With `snap`, a date counts for the step that it lies in, wherever in that step. With `jittered`, it counts
    for the nearest time. `rules` is the save format whose reading of the days of a step the calendar keeps.
    """

    unit: str = "number"
    step: int = 1
    pattern: tuple[int, ...] = ()
    style: Style = Style()
    snap: bool = False
    jittered: bool = False
    retail: RetailYear | None = None
    rules: int = 3

    @property
    def weekly(self) -> bool:
        """Whether a tick is a whole week, which begins at the one time of `pattern`."""
        return self.unit == "week" and len(self.pattern) == 1

    def stamps(self, ticks: np.ndarray, anchors: np.ndarray) -> np.ndarray:
        """The stamps, on this calendar's own time scale, of `ticks`."""
        if self.unit == "week":
            weeks, slot = np.divmod(ticks, len(self.pattern))
            return MONDAY + weeks * WEEK + np.array(self.pattern)[slot] + anchors
        if self.unit == "month":
            rule, time_of_day = np.divmod(anchors, DAY)
            if self.retail:
                return self.retail.days(ticks) * DAY + time_of_day
            if self.pattern:
                ticks, slot = np.divmod(ticks, len(self.pattern))
                rule = np.array(self.pattern)[slot]
            return day_in_month(ticks, rule) * DAY + time_of_day
        return ticks

    def ticks(self, stamps: np.ndarray) -> np.ndarray:
        """The tick that each stamp, on this calendar's own time scale, lies in."""
        if self.unit == "week":
            weeks, within = np.divmod(stamps - MONDAY, WEEK)
            return weeks * len(self.pattern) + np.searchsorted(self.pattern, within, "right") - 1
        if self.unit != "month":
            return stamps
        months = self.retail.months(stamps) if self.retail else month_of(stamps)
        if not self.pattern:
            return months
        begun = sum(stamps // DAY >= day_in_month(months, rule) for rule in self.pattern)
        return months * len(self.pattern) + begun - 1

    def own_scale(self, instants: np.ndarray) -> np.ndarray:
        if self.unit == "elapsed" or self.style.zone is None:
            return instants
        clock = self.style.to_clock(instants)
        midnight = clock - clock % DAY  # Where the clocks skip midnight, that day starts at 01:00.
        return np.where(self.style.from_clock(midnight) == instants, midnight, clock)

    def instants(self, ticks: np.ndarray, anchors: np.ndarray) -> np.ndarray:
        """The stamps of `ticks`, in UTC if there is a time zone."""
        stamps = self.stamps(ticks, anchors)
        if self.unit == "elapsed":
            return stamps
        return self.style.from_clock(stamps.ravel()).reshape(stamps.shape)

    @property
    def cycle(self) -> int:
        """The steps of a weekly `pattern` after which its hours repeat: a day's if they do, else a week's."""
        hours = [slot % DAY for slot in self.pattern]
        daily = len(set(hours))
        return daily if daily > 1 and hours == hours[:daily] * (len(hours) // daily) else len(hours)

    @property
    def period(self) -> int | None:
        """The steps in the shortest natural cycle: 1 if there is none, None if time is only a number."""
        if not self.style.dated:
            return None
        if self.unit == "month":
            return 12 * max(len(self.pattern), 1) // self.step if 12 % self.step == 0 else 1
        if self.weekly:
            return 52
        if self.pattern and self.cycle <= _LONGEST_PERIOD:
            return self.cycle
        step = int(np.diff(self.pattern).min()) if self.pattern else self.step
        # Below a quarter of an hour, a day may be too long a season. `auto` takes it as it can afford to.
        cycles = [(MINUTE, MINUTE), (15 * MINUTE, HOUR), (DAY, DAY), (WEEK, WEEK), (52 * WEEK, 52 * WEEK)]
        cycle = next((cycle for below, cycle in cycles if step < below), step)
        return cycle // step if cycle % step == 0 else 1

    def __str__(self) -> str:
        if self.unit == "number":
            return f"steps of {self.style.show(self.step)}"
        if self.unit == "month":
            named = {1: "monthly", 3: "quarterly", 12: "yearly"}
            words = "twice a month" if self.pattern else named.get(self.step, f"every {self.step} months")
            if self.retail:
                weeks = "-".join(map(str, self.retail.weeks)) if self.step == 1 else "whole"
                return f"{words}, in {weeks} weeks"
            return words
        if self.weekly:
            return "weekly"
        if self.unit == "week":
            days = sorted({slot // DAY for slot in self.pattern})
            which = "business days" if days == [0, 1, 2, 3, 4] else ", ".join(_WEEKDAYS[day] for day in days)
            if len(self.pattern) == len(days):
                return which
            by_day = self.cycle * len(days) == len(self.pattern)
            often = f"{self.cycle} times a day" if by_day else f"{len(self.pattern)} times a week"
            return often + f" on {which}" * (len(days) < 7)
        named = {WEEK: "weekly", DAY: "daily", HOUR: "hourly", MINUTE: "every minute", SECOND: "every second"}
        sizes = {WEEK: "weeks", DAY: "days", HOUR: "hours", MINUTE: "minutes", SECOND: "seconds"}
        size = next((size for size in sizes if self.step % size == 0), SECOND)
        return named.get(self.step, f"every {self.step / size:g} {sizes[size]}")
