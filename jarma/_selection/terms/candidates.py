"""The columns of time that a series may be given, and what a criterion charges for each."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from jarma._calendar.calendar import Calendar
from jarma._calendar.events import Event
from jarma._calendar.holiday_dates import easter, events
from jarma._calendar.times import days_a_step, is_weekly
from jarma._panel.recipe import Recipe
from jarma._panel.time_terms import IN_PROPORTION, Column, Holiday, IsoWeek, MonthLength, TradingDays, Wave
from jarma._selection.terms.holiday_effects import Effect, effects, effects_of_all, shared_effects

_HARMONICS = 24  # of one period
_HOLIDAYS_A_YEAR = 12  # A calendar also lists those of long ago, which are no rivals.
_LEAST_CHARGE = 4.0
_STRIDE = 7  # days: how far beyond a holiday's effects the next are looked for


class Candidate(NamedTuple):
    """A column is chosen by itself if it has a finite charge, and otherwise as part of a family."""

    column: Column
    kind: str
    charge: float
    event: int = -1  # which of the holidays it is an effect of
    near: bool = True
    stated: bool = False


@dataclass
class Candidates:
    each: list[Candidate] = field(default_factory=list)
    families: list[list[np.ndarray]] = field(default_factory=list)  # sets of columns; one is taken, or none
    holidays: list[int] = field(default_factory=list)  # the days of all of them, and those next to one

    def add(self, kind: str, columns: Sequence[Column], rivals: float) -> None:
        self.each += [Candidate(column, kind, _charge(rivals)) for column in columns]

    def add_family(self, kind: str, sets: list[list[Column]]) -> None:
        members = list(dict.fromkeys(column for one in sets for column in one))
        places = {column: len(self.each) + j for j, column in enumerate(members)}
        self.add(kind, members, math.inf)
        self.families.append([np.array([places[column] for column in one]) for one in sets])

    @cached_property
    def table(self) -> Table:
        """The complete list as arrays."""
        holidays = [one.column if isinstance(one.column, Holiday) else _NO_HOLIDAY for one in self.each]
        return Table(
            np.array([one.charge for one in self.each], float),
            np.array([one.event for one in self.each], int),
            np.array([one.near for one in self.each], bool),
            np.array([one.stated for one in self.each], bool),
            np.array([column.scaled for column in holidays], bool),
            np.array([[-column.first, column.last] for column in holidays], int).reshape(-1, 2),
        )


_NO_HOLIDAY = Holiday("", ())


class Table(NamedTuple):
    """An entry for each candidate. `reach` is how many days it goes before and after its holiday."""

    charge: np.ndarray
    event: np.ndarray
    near: np.ndarray
    stated: np.ndarray
    scaled: np.ndarray
    reach: np.ndarray

    def variant(self, scaled: bool) -> np.ndarray:
        """The candidates of a series whose holidays do, or do not, scale with its level."""
        return np.asarray((self.event < 0) | (self.scaled == scaled))

    def beside(self, used: np.ndarray) -> np.ndarray:
        """(series, candidates): the effects within a stride of those `used`, of the same holidays."""
        found = np.zeros(used.shape, bool)
        for event in np.unique(self.event[used.any(0) & (self.event >= 0)]).tolist():
            own = np.flatnonzero(self.event == event)
            reached = np.where(used[:, own, None], self.reach[own], 0).max(1, initial=0)
            within = (self.reach[own] <= reached[:, None] + _STRIDE).all(2)
            found[:, own] = (within | self.near[own]) & used[:, own].any(1, keepdims=True)
        return found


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
    count = _add_holidays(found, calendar, events(recipe.holidays))
    if recipe.calendar and calendar.unit == "month":
        found.add_family("calendar", [[TradingDays(None)], [TradingDays(day) for day in range(6)]])
        found.add("calendar", [MonthLength()], 1)
        found.add("calendar", [Holiday(f"Easter[{w}]", easter().days, -w, -1) for w in (1, 8, 15)], 3)
    elif recipe.calendar:
        for effect in effects(calendar, easter()._replace(before=3, public=True), set()):
            if effect.near and effect.column.first == effect.column.last:
                found.add("calendar", [effect.column], _rivals(effect, count))
        found.add("calendar", [IsoWeek(week) for week in range(1, 54) if is_weekly(calendar)], 53)
    return found


def _charge(rivals: float) -> float:
    """The best of m useless columns gains about 2 ln m, so each is charged that and a margin."""
    return max(3 + 2 * math.log(max(rivals, 1)), _LEAST_CHARGE)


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


def _add_holidays(found: Candidates, calendar: Calendar, listed: tuple[Event, ...]) -> int:
    """Add the effects of the events `listed`, fixed and scaled, and return how many holidays are rivals."""
    found.holidays = [day + by for event in listed for day in event.days + event.in_lieu for by in (-1, 0, 1)]
    groups = effects_of_all(calendar, listed)
    count = min(max(len(groups), 1), _HOLIDAYS_A_YEAR)
    for event, group in enumerate([*groups, *shared_effects(calendar, listed)]):
        for effect in group:
            column, charge = effect.column, _charge(_rivals(effect, count))
            scaled = replace(column, name=f"{column.name} × level", scaled=True)
            for one in [column] + [scaled] * (column.shape != IN_PROPORTION):
                found.each.append(Candidate(one, "holidays", charge, event, effect.near, effect.stated))
    return count


def _rivals(effect: Effect, holidays: int) -> float:
    """Among so many `holidays`. A flat effect is charged a little less, and so wins a tie."""
    return max(holidays * effect.rivals, 2) + bool(effect.column.shape)
