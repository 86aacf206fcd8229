"""Several, long and fractional periods: which are seasons of the ARIMA model, and which go by waves."""

from __future__ import annotations

from numbers import Real
from typing import Any

import numpy as np

from jarma._calendar.calendar import DAY, WEEK, Calendar
from jarma._panel import limits
from jarma._panel.sample import Sample
from jarma._ragged import Ragged
from jarma._selection.further_seasons import can_bear

_LONGEST_SEASON = 200  # among several periods; one whole period alone is a season at any length
_LONGEST_WAVE = 10**9
_LONGEST_DAY = 1440  # that `auto` takes as a season unasked
_YEAR = 365.25


def read_periods(given: Any, name: str = "period") -> tuple[float, ...]:
    """`period=` of `auto`, sorted. A whole one is an int."""
    several = isinstance(given, list | tuple) or getattr(given, "ndim", 0) == 1
    each = list(given) if several else [given]
    if not 1 <= len(each) <= limits.SEASONS:
        raise ValueError(f"{name} takes 1 to {limits.SEASONS} lengths of seasons; got {len(each)}")
    if len(each) == 1 and not (isinstance(each[0], float | np.floating) and each[0] % 1 > 0):
        if isinstance(each[0], int | float) and limits.PERIOD < each[0] <= _LONGEST_WAVE:
            raise ValueError(
                f"{name} must be at most {limits.PERIOD:,} if it is the only one; got {each[0]}; "
                "give a shorter period beside it, and it goes by Fourier terms"
            )
        return (limits.read_period(each[0], name),)
    for one in each:
        if isinstance(one, bool) or not isinstance(one, Real):
            raise TypeError(f"{name} must be a number of steps, or several such as (24, 168); got {given!r}")
        if float(one) > _LONGEST_WAVE:
            raise ValueError(
                f"{name} must be at most {_LONGEST_WAVE:,} steps for Fourier terms; got {given!r}"
            )
        if not float(one) >= 2:
            raise ValueError(
                f"{name} must be at least 2 steps if it is fractional or one of several; got {given!r}"
            )
    return tuple(sorted({int(one) if one % 1 == 0 else float(one) for one in each}))


def default_periods(calendar: Calendar, values: Ragged) -> tuple[float, ...]:
    """The periods that `auto` takes if it is given none: that of the calendar, and always the day.

    A day of minutes is the season if most series can bear it. Otherwise it goes by waves, which are cheap and
    need fewer days, beside the season of an hour or a minute.
    """
    first = calendar.period or 1
    if calendar.unit == "week":
        return (first,) if calendar.weekly else tuple(sorted({first, calendar.cycle} - {1}))
    if not calendar.style.dated or calendar.unit == "month" or calendar.step >= DAY // 96:
        return (first,)
    day, rest = divmod(DAY, calendar.step)
    if not rest and day <= _LONGEST_DAY and can_bear(Sample(values, "list"), (day,)).mean() >= 0.5:
        return (day,)
    return read_periods([one for one in (first, DAY / calendar.step) if one >= 2])


def implied_periods(calendar: Calendar, given: tuple[float, ...] | None) -> tuple[float, ...]:
    """The preset's periods: those `given`, or else the day and the week, or the week and the year.

    Without dates, a period of 24, 48 or 96 is the only way to say what the steps are, and it gets its week.
    """
    if given:
        daily = not calendar.style.dated and given in ((24,), (48,), (96,))
        return (*given, 7 * given[0]) if daily else given
    first = calendar.period or 1
    if calendar.unit == "week":  # business days or hours
        week = len(calendar.pattern)
        if any(slot % DAY for slot in calendar.pattern):
            return tuple(sorted({first, calendar.cycle, week} - {1}))
        return first, week * _YEAR / 7
    if not calendar.style.dated or calendar.unit == "month" or calendar.step > DAY:
        return (first,)
    spans = (WEEK, _YEAR * DAY) if calendar.step == DAY else (DAY, WEEK)
    return read_periods([one for one in (first, *(span / calendar.step for span in spans)) if one >= 2])


def arima_seasons(periods: tuple[float, ...]) -> tuple[int, ...]:
    """Those of the sorted `periods` that are seasons of the ARIMA model, or (1,). The rest go by waves."""
    longest = _LONGEST_SEASON if len(periods) > 1 else limits.PERIOD
    return tuple(int(one) for one in periods if one % 1 == 0 and one <= longest) or (1,)
