"""The columns of time that a series may be given, and what a criterion charges for each."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np

from jarma._calendar.calendar import DAY, Calendar, month_of
from jarma._calendar.holiday_dates import Event, easter, events
from jarma._calendar.times import days_a_step, is_weekly, slots_a_day
from jarma._panel.recipe import Recipe
from jarma._panel.time_terms import (
    DAY_OFF,
    FLAT,
    IN_PROPORTION,
    Column,
    Holiday,
    IsoWeek,
    MonthLength,
    TradingDays,
    Wave,
)

_HARMONICS = 24  # of one period
_HOLIDAYS_A_YEAR = 12  # A calendar also lists those of long ago, which are no rivals.
_LEAST_CHARGE = 4.0


@dataclass
class Candidates:
    """A column is chosen by itself if it has a finite charge, and otherwise as part of a family."""

    columns: list[Column] = field(default_factory=list)
    kinds: list[str] = field(default_factory=list)
    charges: list[float] = field(default_factory=list)
    families: list[list[np.ndarray]] = field(default_factory=list)  # sets of columns; one is taken, or none

    def add(self, kind: str, columns: list[Column], rivals: float) -> None:
        """The best of m useless columns gains about 2 ln m, so each is charged that and a margin."""
        self.columns += columns
        self.kinds += [kind] * len(columns)
        self.charges += [max(3 + 2 * math.log(max(rivals, 1)), _LEAST_CHARGE)] * len(columns)

    def add_family(self, kind: str, sets: list[list[Column]]) -> None:
        members = list(dict.fromkeys(column for one in sets for column in one))
        places = {column: len(self.columns) + j for j, column in enumerate(members)}
        self.add(kind, members, math.inf)
        self.families.append([np.array([places[column] for column in one]) for one in sets])


def candidates(calendar: Calendar, recipe: Recipe, seasons: tuple[int, ...]) -> Candidates:
    """Those that the recipe asks for, beside a model with these `seasons`."""
    found, covered = Candidates(), [float(season) for season in seasons]
    local = recipe.calendar and calendar.unit == "elapsed"
    for period in recipe.choice.waves if recipe.choice else ():
        if sets := _waves(period, covered, local):
            found.add_family("seasons", sets)
        covered.append(period)
    if not calendar.style.dated or days_a_step(calendar) > 360:
        return found
    listed = () if recipe.holidays is None else events(recipe.holidays)
    count = min(max(len(listed), 1), _HOLIDAYS_A_YEAR)
    _add_holidays(found, "holidays", calendar, listed, count)
    if recipe.calendar and calendar.unit == "month":
        found.add_family("calendar", [[TradingDays(None)], [TradingDays(day) for day in range(6)]])
        found.add("calendar", [MonthLength()], 1)
        found.add("calendar", [Holiday(f"Easter[{w}]", easter().days, -w, -1) for w in (1, 8, 15)], 3)
    elif recipe.calendar:
        _add_holidays(found, "calendar", calendar, (easter()._replace(before=3),), count)
        found.add("calendar", [IsoWeek(week) for week in range(1, 54) if is_weekly(calendar)], 53)
    return found


def _waves(period: float, covered: list[float], local: bool) -> list[list[Column]]:
    """The first 1, 2, … harmonics, but for those that belong to one of the periods `covered`."""
    sets: list[list[Column]] = [[]]
    for k in range(1, int(period / 2) + 1):
        if len(sets) > _HARMONICS:
            break
        if not any(math.isclose(k * other / period, round(k * other / period)) for other in covered):
            pair = (True,) if 2 * k == period else (False, True)
            sets.append(sets[-1] + [Wave(k, period, cosine, local) for cosine in pair])
    return sets[1:]


def _add_holidays(
    found: Candidates, kind: str, calendar: Calendar, listed: tuple[Event, ...], count: int
) -> None:
    """The days of the events `listed` and those around them, charged as among `count` holidays."""
    days = days_a_step(calendar)
    if calendar.unit == "month":
        windows = [
            Holiday(event.name + words, event.days, first, last)
            for event in listed
            for words, first, last in (
                ("", 0, 0),
                (" (days before)", -(event.before or 8), -1),
                (" (days after)", 1, event.after or 8),
            )
        ]
        moving: list[Column] = [one for one in windows if _moves(one)]
        found.add(kind, moving, len(moving))
        return

    size = max(round(days), 1)
    usual = (1, 1) if days < 1 else (3, 3) if size == 1 else (2, 1)  # steps, or days for finer data
    shapes = [FLAT] + [DAY_OFF] * (size == 1 and calendar.unit != "week")
    shapes += [IN_PROPORTION] * (slots_a_day(calendar) > 1)
    unit = "d" if size == 1 else "w" if size == 7 else " steps"
    for event in listed:
        before, after = (max(n, -(-reach // size)) for n, reach in zip(usual, event[3:], strict=True))
        for offset in range(-before, after + 1):
            for shape in shapes:
                name = event.name + f" {offset:+}{unit}" * (offset != 0) + f" {shape}" * (shape != FLAT)
                dates = event.days + event.in_lieu if shape == DAY_OFF and not offset else event.days
                rivals = count * (before + after if offset else 1) * (1 if shape == FLAT else 1.5)
                found.add(
                    kind,
                    [Holiday(name, dates, offset * size, offset * size, shape)],
                    max(rivals, 2) + (shape != FLAT),
                )
    in_lieu = tuple(sorted({day for event in listed for day in event.in_lieu}))
    if in_lieu and size == 1:
        found.add(kind, [Holiday("observed holidays", in_lieu)], count)


def _moves(holiday: Holiday) -> bool:
    """Whether its days are shared out among the months in more than one way, leap days apart."""
    days = np.add.outer(holiday.days, np.arange(holiday.first, holiday.last + 1))
    dates = np.array(holiday.days, "M8[D]")
    fixed = len({text[-5:] for text in dates.astype(str)}) == 1
    years = dates.astype("M8[Y]").view(np.int64)
    counts = np.zeros((years.max() - years.min() + 1, 12))
    np.add.at(counts, ((years - years.min())[:, None], month_of(days * DAY) % 12), 1)
    return not fixed and len(np.unique(counts[counts.any(1)], axis=0)) > 1
