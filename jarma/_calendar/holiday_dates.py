"""The dates of holidays: of a country, a region or an exchange, or the user's own."""

from __future__ import annotations

import datetime
import re
import warnings
from collections.abc import Mapping
from functools import cache
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

if TYPE_CHECKING:
    from holidays import HolidayBase

# A code, or for each row of the user's table its name, its day since 1970, and the days before and after it.
Listing = str | tuple[tuple[str, int, int, int], ...]

_YEARS = range(1900, 2101)
_MOST_NAMES, _WIDEST = 100, 31
_WINDOWS = ("lower_window", "upper_window")
_EPOCH = datetime.date(1970, 1, 1)
_FORMS = 'a code such as "US" or "DE-BY", a frame with a column of dates and one of names, or {date: name}'


class Event(NamedTuple):
    """Days count from 1970, and are sorted."""

    name: str
    days: tuple[int, ...]
    in_lieu: tuple[int, ...] = ()  # the days off for it, when it falls on a weekend
    before: int = 0  # how far the user says that its effect may reach
    after: int = 0


def read_holidays(given: Any, name: str = "holidays") -> Listing | None:
    if given is False:
        return None
    if isinstance(given, str):
        code = given.strip()
        _of_code(code)
        return code
    if hasattr(given, "subdiv") and isinstance(given, Mapping):
        given = _all_years(given)  # type: ignore[arg-type]
    if hasattr(given, "items") and not hasattr(given, "columns"):  # also a pandas Series
        pairs = list(given.items())
        columns = {"date": [date for date, _ in pairs], "name": [label for _, label in pairs]}
    elif hasattr(given, "columns"):
        columns = {str(column): given[column].to_list() for column in given.columns}
        if getattr(getattr(given, "index", None), "inferred_type", "").startswith("date"):
            columns = {"index": given.index.to_list()} | columns
    else:
        raise TypeError(f"{name} must be {_FORMS}; got {type(given).__name__}")
    return _rows(columns, name)


def events(listing: Listing) -> tuple[Event, ...]:
    if isinstance(listing, str):
        return _of_code(listing)
    found = []
    for name in sorted({row[0] for row in listing}):
        _, days, before, after = zip(*(row for row in listing if row[0] == name), strict=True)
        found.append(Event(name, tuple(sorted(set(days))), (), max(before), max(after)))
    return tuple(found)


@cache
def easter() -> Event:
    """Western Easter Sunday."""
    from dateutil.easter import easter as sunday

    return Event("Easter", tuple((sunday(year) - _EPOCH).days for year in range(1800, 2300)))


@cache
def _of_code(code: str) -> tuple[Event, ...]:
    proper, observed = (_calendar(code, observed) for observed in (False, True))
    days: dict[str, list[int]] = {}
    for date in sorted(proper):
        for label in proper.get_list(date):
            days.setdefault(label.removesuffix(" (estimated)"), []).append((date - _EPOCH).days)
    in_lieu: dict[str, list[int]] = {name: [] for name in days}
    for date in sorted(set(observed) - set(proper)):
        label = observed.get_list(date)[0]
        owner = max((name for name in days if name in label), key=len, default=None)
        (in_lieu[owner] if owner else days.setdefault(label, [])).append((date - _EPOCH).days)
    return tuple(Event(name, tuple(days[name]), tuple(in_lieu.get(name, ()))) for name in sorted(days))


def _calendar(code: str, observed: bool) -> HolidayBase:
    import holidays

    place, _, region = re.sub(r"[_/ ]", "-", code, count=1).partition("-")
    known = {**holidays.list_supported_countries(), **holidays.list_supported_financial()}
    if place.upper() not in known:
        raise ValueError(f"the holidays package has no calendar {code!r}; holidays must be {_FORMS}")
    regions = {one.upper(): one for one in known[place.upper()]}
    options: dict[str, Any] = {"subdiv": regions.get(region.upper(), region) or None, "observed": observed}
    try:  # In English, so that the names do not change with the locale.
        return _all_years(getattr(holidays, place.upper())(language="en_US", **options))
    except NotImplementedError:
        listed = ", ".join(regions.values()) or "none"
        raise ValueError(f"holidays: {place} has no region {region!r}; it has {listed}") from None


def _all_years(calendar: HolidayBase) -> HolidayBase:
    """A calendar of the holidays package holds only the years that it has been asked about."""
    calendar = calendar.copy()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Some lunar dates are known for fewer years.
        for year in _YEARS:
            calendar.get(datetime.date(year, 1, 1))
    return calendar


def _rows(columns: dict[str, list[Any]], name: str) -> Listing:
    import pandas as pd

    count = len(next(iter(columns.values()), ()))
    if not count:
        return ()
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
    return tuple(rows)


def _day(cell: object) -> int | None:
    """The day on the cell's own clock, or None if it is no date."""
    text = str(cell).strip()
    try:
        return (datetime.date.fromisoformat(text[:10]) - _EPOCH).days if text[4:5] == "-" else None
    except ValueError:
        return None
