"""The calendar that the user names with `freq`, in words or as in pandas."""

from __future__ import annotations

import datetime
import re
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
    retail_months,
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

# What pandas calls the offsets that it has renamed, or that it does not spell in capitals.
_SPELLINGS = {
    **{name.upper(): name for name in ("h", "bh", "cbh", "min", "s", "us", "ns")},
    **{name: name + "E" for name in ("M", "BM", "SM", "CBM", "Q", "BQ", "Y", "BY")},
    **{"T": "min", "L": "ms", "U": "us", "N": "ns", "A": "YE", "AS": "YS", "BA": "BYE", "BAS": "BYS"},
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
        found = next(obeyed, None) or retail_months(line)
        return (
            found
            if found and found[0].step == calendar.step
            else (calendar, line.no_anchors + (anchor or DAY))
        )
    if calendar.step == WEEK and line.style.dated and (line.jumps(line.clock) % WEEK).any():
        return moving_weeks(
            line, getattr(_offset(freq), "weekday", None) if _in_words(freq) is None else None
        )
    return calendar, line.no_anchors


def name_of(calendar: Calendar) -> str | None:
    """The `freq` of the coarsest even calendar that has all of this one's times, if it has a name."""
    if calendar.unit == "number":
        step, rest = divmod(calendar.step, cal.DECIMAL_SCALE if calendar.style.form == "decimal" else 1)
        return None if rest else str(step)
    if calendar.unit == "month":
        return "D" if calendar.pattern else {1: "M", 3: "Q", 12: "Y"}.get(calendar.step, f"{calendar.step}M")
    step = int(np.gcd.reduce([WEEK, *np.diff(calendar.pattern)])) if calendar.pattern else calendar.step
    units = {WEEK: "W", DAY: "D", HOUR: "h", MINUTE: "min", SECOND: "s", 1000: "ms", 1: "us"}
    unit = next(unit for unit in units if step % unit == 0)
    return f"{step // unit if step > unit else ''}{units[unit]}"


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
    """The offset of pandas. It is asked in its current spelling, since it warns of the others.

    Letter case counts only where it has both: 10ms are milliseconds, and 10MS months.
    """

    def respell(match: re.Match[str]) -> str:
        return "ms" if match[0] == "ms" else _SPELLINGS.get(match[0].upper(), match[0].upper())

    if isinstance(freq, str):
        name, dash, anchor = freq.strip().partition("-")
        freq = re.sub("[A-Za-z]+", respell, name) + dash + anchor.upper() if name else None
    try:
        return pd.tseries.frequencies.to_offset(freq)
    except (ValueError, TypeError, OverflowError):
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
    found = infer(Timeline.of_one(stamps, Style("datetime")))
    return found and (found[0], int(found[1][0]))
