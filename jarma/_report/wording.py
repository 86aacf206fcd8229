"""Numbers, dates and lengths of time, as a reader writes them."""

from __future__ import annotations

import numpy as np

from jarma._calendar.calendar import DAY, MINUTE, Calendar

_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
_STEPS = {
    "yearly": "year",
    "quarterly": "quarter",
    "monthly": "month",
    "weekly": "week",
    "daily": "day",
    "business days": "business day",
    "hourly": "hour",
    "every minute": "minute",
    "every second": "second",
}


def figure(value: float) -> str:
    if not np.isfinite(value):
        return "–"
    return f"{value:,.0f}" if 100 <= abs(value) < 1e15 else f"{value:.3g}"


def percent(value: float) -> str:
    return f"{value:,.{int(abs(value) < 9.95)}f}%" if np.isfinite(value) else "–"


def steps(count: int, calendar: Calendar) -> str:
    """Such as "12 months"."""
    return f"{count:,} {_STEPS.get(str(calendar), 'step')}{'s' * (count != 1)}"


def naive_words(lag: int, calendar: Calendar) -> str:
    """What the naive forecast repeats."""
    return f"the value of {steps(lag, calendar)} before" if lag > 1 else "the last value"


def sentence(text: str) -> str:
    return f"{text[:1].upper()}{text[1:]}."


def dates(stamps: np.ndarray, calendar: Calendar) -> list[str]:
    """Each stamp with no more detail than the calendar has: 2020, 2020 Q1, Jan 2020, 2020-01-31 09:00."""
    style = calendar.style
    if not style.dated:
        return [style.show(stamp) for stamp in stamps.tolist()]
    times = style.plain(stamps)
    if calendar.unit == "month" and not calendar.pattern:
        years, months = (part.tolist() for part in np.divmod(times.astype("M8[M]").view(np.int64), 12))
        form = {12: "{0}", 3: "{0} Q{2}"}.get(calendar.step, "{1} {0}")
        return [form.format(1970 + y, _MONTHS[m], m // 3 + 1) for y, m in zip(years, months, strict=True)]
    clock = times.view(np.int64)
    daily = calendar.unit == "month" or not np.any(np.array(calendar.pattern or calendar.step) % DAY)
    unit = "D" if daily else "m" if not (clock % MINUTE).any() else "auto"
    return [text.replace("T", " ") for text in np.datetime_as_string(times, unit).tolist()]  # type: ignore[call-overload]
