"""The calendar that the user names with `freq`, in words or as in pandas."""

from __future__ import annotations

import datetime
import re
import warnings
from contextlib import suppress
from dataclasses import replace
from typing import TypeAlias

import numpy as np
import pandas as pd

from jarma._calendar import calendar as cal
from jarma._calendar.calendar import DAY, HOUR, MINUTE, SECOND, WEEK, Calendar, Style
from jarma._calendar.inference import (
    BUSINESS_DAYS,
    DAY_RULES,
    WEEKDAY_RULES,
    Found,
    Timeline,
    by_rule,
    infer,
    moving_weeks,
)

Freq: TypeAlias = "str | int | datetime.timedelta | pd.offsets.BaseOffset | None"
_FREQUENCIES = {
    "s sec second secondly": ("elapsed", SECOND),
    "t min minute minutely": ("elapsed", MINUTE),
    "h hour hourly": ("elapsed", HOUR),
    "d day daily": ("clock", DAY),
    "b business": ("week", 1),
    "w week weekly": ("clock", WEEK),
    "m month monthly": ("month", 1),
    "q quarter quarterly": ("month", 3),
    "y a year yearly annual": ("month", 12),
}


def given(line: Timeline, freq: Freq) -> Found:
    """The calendar that `freq` names. A date that is not on it counts for the step that it lies in."""
    if line.style.form in ("integer", "decimal"):
        if not re.fullmatch(r"0*[1-9]\d{0,8}", str(freq).strip()):
            raise ValueError(f"freq must be a whole number, as the times are numbers; got {freq!r}")
        scale = cal.DECIMAL_SCALE if line.style.form == "decimal" else 1
        return Calendar("number", int(str(freq)) * scale, (), line.style), line.no_anchors
    named, anchor = _in_words(freq) or _as_in_pandas(freq) or (None, 0)
    if (
        not named
        or not 0 < named.step < 2**62
        or not (line.style.dated or named.unit in ("elapsed", "clock"))
    ):
        raise ValueError(f"freq must be like 15min, h, D, B (business days), W, M, Q or Y; got {freq!r}")
    calendar = replace(named, style=line.style, snap=True)
    if calendar.pattern:
        timed = calendar.unit == "week" and any(slot % DAY for slot in calendar.pattern)
        return calendar, line.no_anchors if timed else line.times_of_day
    if calendar.unit == "month":
        rules = [[anchor // DAY]] * bool(anchor) + [list(DAY_RULES), list(WEEKDAY_RULES)]
        obeyed = filter(None, (by_rule(line, calendar, some) for some in rules))
        return next(obeyed, (calendar, line.no_anchors + (anchor or DAY)))
    if calendar.step == WEEK and line.style.dated and (line.jumps(line.clock) % WEEK).any():
        return moving_weeks(
            line, getattr(_offset(freq), "weekday", None) if _in_words(freq) is None else None
        )
    return calendar, line.no_anchors


def _in_words(freq: Freq) -> tuple[Calendar, int] | None:
    parsed = re.fullmatch(
        r"(\d{0,9}) ?([a-z]+)(-(?!mon|tue|wed|thu|fri|sat|sun)[a-z]{3})?", str(freq).strip().lower()
    )
    if not isinstance(freq, str) or not parsed or parsed[2] in ("ms", "bs", "qs", "ys"):
        return None
    known = {name: found for names, found in _FREQUENCIES.items() for name in names.split()}
    count = int(parsed[1] or 1)
    unit, step = known.get(parsed[2]) or known.get(parsed[2].removesuffix("s"), ("", 0))
    if not unit or (unit == "week" and count > 1):
        return None
    return Calendar(unit, count * step, BUSINESS_DAYS * (unit == "week")), 0


def _offset(freq: Freq) -> pd.offsets.BaseOffset | None:
    """Letter case counts where pandas has both spellings: 10ms are milliseconds, and 10MS months."""
    for spelling in (freq.strip(), freq.strip().upper()) if isinstance(freq, str) else (freq,):
        with warnings.catch_warnings(action="ignore"), suppress(ValueError, TypeError, OverflowError):
            return pd.tseries.frequencies.to_offset(spelling)
    return None


def _as_in_pandas(freq: Freq) -> tuple[Calendar, int] | None:
    """The calendar of the dates that pandas makes of an offset or its name, and their anchor."""
    offset = _offset(freq)
    if offset is None or offset.n < 1:
        return None
    try:
        if isinstance(offset, pd.offsets.Tick):
            step, rest = divmod(offset.nanos, 1000)
            return None if rest else (Calendar("elapsed" if step % DAY else "clock", step), 0)
        stamps = pd.date_range("1700-01-01", periods=200, freq=offset, unit="us").asi8
    except (ValueError, OverflowError, NotImplementedError):
        return None
    found = infer(Timeline(stamps, np.arange(len(stamps)), np.zeros(1, np.int64), Style("datetime")))
    return found and (found[0], int(found[1][0]))
