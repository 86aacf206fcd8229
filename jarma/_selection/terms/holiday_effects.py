"""The effects that a holiday may have: on which days, and in which shapes."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from itertools import product
from typing import NamedTuple

import numpy as np

from jarma._calendar.calendar import DAY, Calendar, first_day, month_of
from jarma._calendar.events import MOVED_OFF, WORKED, Event
from jarma._calendar.times import days_a_step, slots_a_day
from jarma._panel.time_terms import DAY_OFF, FLAT, IN_PROPORTION, WORKING_DAY, Holiday

_REACH = 28  # days on each side of a holiday


class Effect(NamedTuple):
    """A column, with the number of like ones that compete with it for each holiday."""

    column: Holiday
    rivals: float
    near: bool = True  # If not, it is offered only to a series whose effects have come close to it.
    stated: bool = False  # The user gave just these days, so one occurrence is enough to estimate it from.


def effects_of_all(calendar: Calendar, listed: tuple[Event, ...]) -> list[list[Effect]]:
    """The candidates for each event that has some.

    A day is no more of a day off for being two public holidays, so it counts for the one with more days.
    """
    found, taken = {}, set[int]()
    for event in sorted(listed, key=lambda event: -len(event.days)):
        found[event.name] = effects(calendar, event, taken if event.public else set())
        taken.update(event.days + event.in_lieu if event.public else ())
    return [found[event.name] for event in listed if found[event.name]]


def effects(calendar: Calendar, event: Event, taken: set[int]) -> list[Effect]:
    """The candidates for one event, on data of this calendar. The days `taken` count for other holidays."""
    if event.name in (MOVED_OFF, WORKED):
        other = WORKING_DAY if event.name == WORKED else DAY_OFF
        shapes = [other if shape == DAY_OFF else shape for shape in _shapes(calendar)]
        return [Effect(_column(event.name, event.days, 0, 0, shape), 1) for shape in shapes]
    found = list(_stated(calendar, event))
    if len(event.runs()[0]) == 1:  # It comes once, so there is nothing to learn about the days around it.
        return found
    if calendar.unit == "month":
        return found + [effect for effect in _by_month(event) if _moves(effect.column)]
    return found + list(_by_step(calendar, event, taken))


def shared_effects(calendar: Calendar, listed: tuple[Event, ...]) -> list[list[Effect]]:
    """An effect for all days off in lieu; and some for all public holidays together, and the days beside."""
    if calendar.unit == "month" or round(days_a_step(calendar)) > 1:
        return []
    in_lieu = tuple(sorted({day for event in listed for day in event.in_lieu}))
    public = tuple(sorted({day for event in listed if event.public for day in event.days}.union(in_lieu)))
    together = _by_step(calendar, Event("all holidays", public), set()) if public else ()
    return [
        [Effect(Holiday("observed holidays", in_lieu), 1)] * bool(in_lieu),
        [effect for effect in together if -1 <= effect.column.first == effect.column.last <= 1],
    ]


def _shapes(calendar: Calendar) -> list[str]:
    if calendar.unit == "month":
        return [FLAT]
    day_off = round(days_a_step(calendar)) <= 1 and calendar.unit != "week"
    return [FLAT] + [DAY_OFF] * day_off + [IN_PROPORTION] * (slots_a_day(calendar) > 1)


def _column(name: str, days: tuple[int, ...], first: int, last: int, shape: str) -> Holiday:
    return Holiday(f"{name} {shape}".strip(), days, first, last, shape)


def _stated(calendar: Calendar, event: Event) -> Iterator[Effect]:
    """One effect for all the days of an event that comes once, or that the user gave a window."""
    if event.public or not (event.before or event.after or len(event.runs()[0]) == 1):
        return
    days = tuple(np.unique(np.add.outer(event.days, np.arange(-event.before, event.after + 1))).tolist())
    name = event.name + f" {-event.before:+}d to {event.after:+}d" * bool(event.before or event.after)
    for shape in _shapes(calendar):
        yield Effect(_column(name, days, 0, 0, shape), 1, stated=True)


def _by_step(calendar: Calendar, event: Event, taken: set[int]) -> Iterator[Effect]:
    """An effect for each day, or each week of weekly data; and on daily data for whole weeks too."""
    days = days_a_step(calendar)
    size, (starts, ends) = max(round(days), 1), event.runs()
    usual = (1, 1) if days < 1 else (3, 3) if size == 1 else (2, 1)  # steps, or days for finer data
    unit = "d" if size == 1 else "w" if size == 7 else " steps"
    before, after = (
        max(n, -(-stated // size)) for n, stated in zip(usual, (event.before, event.after), strict=True)
    )
    own, in_lieu = (tuple(day for day in each if day not in taken) for each in (event.days, event.in_lieu))
    weekdays = (
        {slot // DAY for slot in calendar.pattern} if calendar.unit == "week" and size == 1 else range(7)
    )
    far = max(before, after, _REACH // size)
    for offset, shape in product(range(-far, far + 1), _shapes(calendar)):
        dates = starts if offset < 0 else ends if offset else own + in_lieu * (shape == DAY_OFF)
        if offset and len(weekdays) < 7:
            dates = _in_open_days(event, offset, weekdays)
        name = event.name + f" {offset:+}{unit}" * (offset != 0)
        rivals = max(before + after, 2 * abs(offset)) if offset else 1
        column = _column(name, dates, offset * size, offset * size, shape)
        yield Effect(column, rivals * (1 if shape == FLAT else 1.5), -before <= offset <= after)
    for span in range(7, _REACH + 1, 7) if size == 1 else ():
        sides = ("before", "rising", starts, -span, -1), ("after", "fading", ends, 1, span)
        for side, course, dates, first, last in sides:
            level = Holiday(f"{event.name} ({span} days {side})", dates, first, last)
            tapered = Holiday(f"{event.name} ({course} over {span} days)", dates, first, last, tapered=True)
            yield from (Effect(column, 2 * span, near=False) for column in (level, tapered))


def _in_open_days(event: Event, offset: int, weekdays: Collection[int]) -> tuple[int, ...]:
    """The event's days, each moved so that `offset` days from it is `offset` of the `weekdays` from it.

    For a series without weekends, the day after a Friday off is then the Monday.
    """
    mask = [day in weekdays for day in range(7)]
    off = np.array(event.days + event.in_lieu, "M8[D]")
    off = off[np.is_busday(off, weekmask=mask)]
    edges = off[~np.isin(np.busday_offset(off, np.sign(offset), weekmask=mask), off)]
    return tuple(np.sort(np.busday_offset(edges, offset, weekmask=mask).view(np.int64) - offset).tolist())


def _by_month(event: Event) -> Iterator[Effect]:
    """The share of the event, and of the days before and after it, that falls in a month or a quarter."""
    yield Effect(Holiday(event.name, event.days), 3)
    starts, ends = event.runs()
    before, after = event.before or 8, event.after or 8
    yield Effect(Holiday(f"{event.name} (days before)", starts, -before, -1), 3)
    yield Effect(Holiday(f"{event.name} (days after)", ends, 1, after), 3)
    for span in range(before + 7, _REACH + 2, 7):
        yield Effect(Holiday(f"{event.name} ({span} days before)", starts, -span, -1), 3, near=False)
    for span in range(after + 7, _REACH + 2, 7):
        yield Effect(Holiday(f"{event.name} ({span} days after)", ends, 1, span), 3, near=False)


def _moves(holiday: Holiday) -> bool:
    """Whether its days are shared out among the months in more than one way, leap days apart."""
    dates = np.array(holiday.days, np.int64)
    months = month_of(dates * DAY)
    if not np.ptp(months % 12) and not np.ptp(dates - first_day(months)):
        return False
    days, years = np.add.outer(dates, np.arange(holiday.first, holiday.last + 1)), months // 12
    cells = 12 * (years - years.min())[:, None] + month_of(days * DAY) % 12
    counts = np.bincount(cells.ravel(), minlength=12 * (np.ptp(years) + 1)).reshape(-1, 12)
    return bool((counts[counts.any(1)] != counts[0]).any())
