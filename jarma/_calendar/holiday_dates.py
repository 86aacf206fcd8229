"""Reading `holidays=`: a code or an object of the holidays package, or the user's own table of dates."""

from __future__ import annotations

import datetime
from collections.abc import Iterable, Mapping
from functools import cache
from typing import Any

import numpy as np

from jarma._calendar import public_holidays
from jarma._calendar.events import Event, day_number

Listing = str | tuple[Event, ...]  # a code of the holidays package, or the events themselves

_MOST_NAMES, _WIDEST = 100, 31
_WINDOWS = ("lower_window", "upper_window")
_FORMS = 'a code such as "US" or "DE-BY", a frame with a column of dates and one of names, or {date: name}'


def read_holidays(given: Any, name: str = "holidays") -> Listing | None:
    """Check `holidays=`, and return it in the form that a fit keeps."""
    if given is False:
        return None
    if isinstance(given, str):
        code = given.strip()
        events(code)
        return code
    if hasattr(given, "subdiv") and isinstance(given, Mapping):
        return public_holidays.of_calendar(given)  # type: ignore[arg-type]
    if hasattr(given, "items") and not hasattr(given, "columns"):  # also a pandas Series
        pairs = list(given.items())
        columns = {"date": [date for date, _ in pairs], "name": [label for _, label in pairs]}
    elif hasattr(given, "columns"):
        columns = {str(column): given[column].to_list() for column in given.columns}
        if getattr(getattr(given, "index", None), "inferred_type", "").startswith("date"):
            columns = {"index": given.index.to_list()} | columns
    else:
        raise TypeError(f"{name} must be {_FORMS}; got {type(given).__name__}")
    return events_of_rows(_rows(columns, name))


def events(listing: Listing | None) -> tuple[Event, ...]:
    """The events that `listing` stands for."""
    if not isinstance(listing, str):
        return listing or ()
    if (found := public_holidays.of_code(listing)) is None:
        raise ValueError(f"the holidays package has no calendar {listing!r}; holidays must be {_FORMS}")
    return found


def events_of_rows(rows: Iterable[tuple[str, int, int, int]]) -> tuple[Event, ...]:
    """Group rows of (name, day, days before, days after) into an event for each name."""
    named: dict[str, list[tuple[int, int, int]]] = {}
    for name, day, before, after in rows:
        named.setdefault(name, []).append((day, before, after))
    found = []
    for name in sorted(named):
        days, befores, afters = zip(*named[name], strict=True)
        found.append(Event(name, tuple(sorted(set(days))), (), max(befores), max(afters)))
    return tuple(found)


@cache
def easter() -> Event:
    """Western Easter Sunday."""
    from dateutil.easter import easter as sunday

    return Event("Easter", tuple(day_number(sunday(year)) for year in range(1800, 2300)))


def _rows(columns: dict[str, list[Any]], name: str) -> list[tuple[str, int, int, int]]:
    import pandas as pd

    count = len(next(iter(columns.values()), ()))
    if not count:
        return []
    reach = [np.abs(pd.to_numeric(columns.pop(side, [0] * count), errors="coerce")) for side in _WINDOWS]
    before, after = np.nan_to_num(np.array(reach, float))
    if max(before.max(), after.max()) > _WIDEST:
        raise ValueError(f"{name} has a window of over {_WIDEST} days; list such days as dates")
    dated = [key for key, column in columns.items() if any(_day(cell) is not None for cell in column)]
    others = [key for key in columns if key not in dated]
    named = [key for key in others if key.lower() in ("name", "holiday", "event")] or others
    if len(dated) != 1 or len(named) > 1:
        raise ValueError(
            f"{name} needs one column of dates, written like 2020-12-25, and one called name; "
            f"it has {list(columns)}"
        )
    labels, rows = columns[named[0]] if named else ["holiday"] * count, []
    for label, cell, *window in zip(labels, columns[dated[0]], before, after, strict=True):
        if (day := _day(cell)) is None or pd.isna(label) or not str(label).strip():
            raise ValueError(f"{name} has the row {label!r}, {cell!r}; give each a name and a date")
        rows.append((str(label).strip(), day, int(window[0]), int(window[1])))
    if (distinct := len({row[0] for row in rows})) > _MOST_NAMES:
        raise ValueError(
            f"{name} has {distinct:,} names, above jarma's limit of {_MOST_NAMES}; "
            "give all dates of a holiday the same name"
        )
    return rows


def _day(cell: object) -> int | None:
    """The day on the cell's own clock, or None if it is no date."""
    text = str(cell).strip()
    try:
        return day_number(datetime.date.fromisoformat(text[:10])) if text[4:5] == "-" else None
    except ValueError:
        return None
