"""The events of a country, a region or a market, from the holidays package."""

from __future__ import annotations

import copy
import datetime
import re
import warnings
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import TYPE_CHECKING

from jarma._calendar.events import MOVED_OFF, WORKED, Event, day_number

if TYPE_CHECKING:
    from holidays import HolidayBase

_YEARS = range(1900, 2101)
_MOVES_WITHIN = 7  # days, between a holiday and the day off for it


@cache
def of_code(code: str) -> tuple[Event, ...] | None:
    """The events of a code such as "US", "DE-BY" or "NYSE"; None if the package has no such place."""
    import holidays

    place, _, region = re.sub(r"[_/ ]", "-", code, count=1).partition("-")
    place, known = place.upper(), holidays.list_supported_countries() | holidays.list_supported_financial()
    if place not in known:
        return None
    build = getattr(holidays, place)
    regions = {_plain(one): one for one in (*build().subdivisions_aliases, *known[place])}
    if region and _plain(region) not in regions:
        raise ValueError(
            f"holidays: {place} has no region {region!r}; it has {', '.join(known[place]) or 'none'}"
        )
    # In English, so that the names do not change with the locale.
    return of_calendar(build(subdiv=regions.get(_plain(region)), language="en_US"))


def of_calendar(calendar: HolidayBase) -> tuple[Event, ...]:
    """The events of a calendar object, in all years. The object is left as it is."""
    observed, proper = (_filled(calendar, in_lieu) for in_lieu in (True, False))
    holiday_days, proper_days = _days_by_name(observed), _days_by_name(proper)
    in_lieu: dict[str, set[int]] = defaultdict(set)
    for label in sorted(holiday_days.keys() - proper_days.keys()):
        # A day off for a holiday bears that holiday's name, as "Christmas Day (observed)" does.
        if owner := max((name for name in proper_days if name in label), key=len, default=None):
            for day in holiday_days.pop(label):
                own = holiday_days[owner]
                stayed = not own.isdisjoint(range(day - _MOVES_WITHIN, day + _MOVES_WITHIN + 1))
                (in_lieu[owner] if stayed else own).add(day)
    found = [
        Event(name, tuple(sorted(days)), tuple(sorted(in_lieu[name])), public=True)
        for name, days in sorted(holiday_days.items())
        if days
    ]
    worked = {day_number(date) for part in _parts(observed) for date in part.weekend_workdays}
    return (*found, Event(WORKED, tuple(sorted(worked)))) if worked else tuple(found)


def _plain(region: str) -> str:
    return re.sub(r"[-_/ ]", "", region).casefold()


def _parts(calendar: HolidayBase) -> list[HolidayBase]:
    """The calendar and, if it is a sum, those that were added up."""
    return [*getattr(calendar, "holidays", ()), calendar]


def _filled(calendar: HolidayBase, in_lieu: bool) -> HolidayBase:
    """A copy that holds all years, with or without its days off in lieu.

    A calendar holds only the years that it has been asked about, and its own `copy` shares the set of those.
    """
    calendar = copy.deepcopy(calendar)
    with _without_warning_of_years():
        if not in_lieu:
            for part in _parts(calendar):
                part.observed = False
        # A sum copies all that its parts hold for each new year, so the parts are filled in its place.
        for part in _parts(calendar)[:-1] or [calendar]:
            for year in _YEARS if calendar.expand else ():
                part.get(datetime.date(year, 1, 1))
    return calendar


@contextmanager
def _without_warning_of_years() -> Iterator[None]:
    """Silence the one warning that some lunar dates are known for fewer years; a forecast tells of that.

    It adds one filter and removes that same one. To save and restore the list would undo other threads' work.
    """
    filters, entry = warnings.filters, ("ignore", re.compile("Requested Holidays"), UserWarning, None, 0)
    filters.insert(0, entry)  # type: ignore[attr-defined]
    try:
        yield
    finally:
        if entry in filters:
            filters.remove(entry)  # type: ignore[attr-defined]


def _days_by_name(calendar: HolidayBase) -> dict[str, set[int]]:
    """The days of each holiday. An estimated date has its holiday's name, and moved days off share one."""
    estimated, moved = (_patterns(calendar, label) for label in ("estimated_label", "substituted_label"))
    days: dict[str, set[int]] = defaultdict(set)
    for part in _parts(calendar):
        for date in [date for date in part if part is calendar or date.year not in calendar.years]:
            for name in part.get_list(date):
                name = next((match[1] for form in estimated if (match := form.fullmatch(name))), name)
                days[MOVED_OFF if any(form.fullmatch(name) for form in moved) else name].add(day_number(date))
    return days


def _patterns(calendar: HolidayBase, label: str) -> list[re.Pattern[str]]:
    """What matches a label such as "%s (estimated)", in the calendar's language."""
    forms = {part.tr(getattr(part, label)) for part in _parts(calendar) if getattr(part, label, None)}
    return [re.compile(re.escape(form).replace("%s", "(.+)")) for form in sorted(forms - {"%s"})]
