"""Choosing the waves, holidays and calendar effects of each series."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from jarma._calendar.calendar import Calendar
from jarma._calendar.times import slips, slots_a_day, steps_a_week
from jarma._panel.recipe import Recipe
from jarma._panel.sample import Sample
from jarma._panel.time_terms import (
    Column,
    Holiday,
    IsoWeek,
    LocalSeason,
    TimeTerms,
)
from jarma._selection.terms import stepwise
from jarma._selection.terms.block import Block, block_of, mean_season
from jarma._selection.terms.candidates import Candidates, candidates
from jarma._selection.terms.subsets import CLEARLY, best_subset

_FEWEST_POINTS = 16
_LONGEST_WEEK = 2016  # steps: a week of five minutes
_NUMBERS_AT_ONCE = 2**21


class Found(NamedTuple):
    """For each series, what it takes of some columns. The last of them is the `LocalSeason`."""

    used: np.ndarray
    beta: np.ndarray  # rough coefficients, on the working scale
    week: np.ndarray  # the mean week, for the shapes of holidays
    season: np.ndarray  # the profile of the local season
    seasonal: np.ndarray  # whether the criterion supports a fixed season


class Selection(NamedTuple):
    columns: list[Column]
    kinds: list[str]
    found: Found

    def terms(self, differenced: np.ndarray) -> tuple[TimeTerms, ...]:
        """The terms for models that are, or are not, seasonally `differenced`."""
        used, season, out = self.found.used.copy(), self.found.season.copy(), []
        used[:, -1] &= self.found.seasonal | differenced
        for j, column in enumerate(self.columns):
            if isinstance(column, IsoWeek) and season.size:  # A local season holds the single weeks too.
                season[:, column.week - 1] += self.found.beta[:, j]
                used[:, j] &= ~used[:, -1]
        for kind in ("holidays", "calendar", "seasons"):
            own = np.flatnonzero(used.any(0) & (np.array(self.kinds) == kind))
            profile = season if kind == "seasons" else self.found.week
            if len(own):
                out.append(TimeTerms(kind, tuple(self.columns[j] for j in own), used[:, own], profile))
        return tuple(out)


def select(sample: Sample, recipe: Recipe, seasons: tuple[int, ...]) -> Selection:
    """What a criterion supports in each series of `sample`, whose λ is settled and which has no terms."""
    calendar, count = sample.labels.calendar, len(sample)
    period = max(season for season in seasons if season % min(seasons) == 0)
    offered, local = candidates(calendar, recipe, seasons), recipe.calendar and slips(calendar, period)
    period = _with_the_week(calendar, recipe, period)
    shaped = any(isinstance(one.column, Holiday) and one.column.shape for one in offered.each)
    week = np.zeros((count, 7 * slots_a_day(calendar) if shaped else 0))
    season, seasonal = np.zeros((count, period + 1 if local else 0)), np.zeros(count, bool)
    size = int((offered.table.near & ~offered.table.scaled).sum()) + 1
    taken = [(np.zeros(0, int), np.zeros(0, int), np.zeros(0))]  # series, column and coefficient
    # Series within a factor of two go together, so that what one gets does not depend on the others.
    octave = np.log2(np.maximum(sample.extent.length, 1)).astype(int)
    able = (sample.extent.count >= _FEWEST_POINTS) & bool(offered.each or local)
    for level in np.unique(octave[able]).tolist():
        rows = np.flatnonzero(able & (octave == level))
        each = (size + len(sample.exog_names) + 8) * max(2 ** (level + 1), size)
        for chunk in np.array_split(rows, min(-(-len(rows) * each // _NUMBERS_AT_ONCE), len(rows))):
            block = block_of(sample, chunk, offered, (min(seasons), period), 2**level, local, week.shape[1])
            part = _found(block, offered, (min(seasons), period), local)
            week[chunk], season[chunk], seasonal[chunk] = part.week, part.season, part.seasonal
            row, column = np.nonzero(part.used)
            taken.append((chunk[row], column, part.beta[row, column]))

    # Only the columns that some series uses are kept: a calendar offers thousands.
    row, column, coefficient = map(np.concatenate, zip(*taken, strict=True))
    kept = np.union1d(column, [len(offered.each)])
    used, beta = np.zeros((count, len(kept)), bool), np.zeros((count, len(kept)))
    used[row, np.searchsorted(kept, column)], beta[row, np.searchsorted(kept, column)] = True, coefficient
    own = [offered.each[j] for j in kept[:-1]]
    return Selection(
        [*(one.column for one in own), LocalSeason(period)],
        [*(one.kind for one in own), "seasons"],
        Found(used, beta, week, season, seasonal),
    )


def _with_the_week(calendar: Calendar, recipe: Recipe, period: int) -> int:
    """The season beside which holidays are judged: the week, unless waves stand for it.

    Otherwise the days around a Monday off would be taken for the weekends that the model leaves out.
    """
    week, waves = steps_a_week(calendar), recipe.choice.waves if recipe.choice else ()
    fits = recipe.holidays is not None and period < week <= _LONGEST_WEEK and week % period == 0
    return week if fits and all(wave > week for wave in waves) else period


def _found(block: Block, offered: Candidates, seasons: tuple[int, int], local: bool) -> Found:
    """What the series of `block` take of all candidates, and of the local season."""
    (best, scaled), count = best_subset(block, offered), len(block.y)
    week = np.where(scaled[:, None], block.relative_week, block.week)
    used, beta = (np.pad(array, [(0, 0), (0, 1)]) for array in (best.used, best.beta))
    if not local:
        return Found(used, beta, week, np.zeros((count, 0)), np.zeros(count, bool))
    short, period = seasons
    ordinary = block.seen & (block.times.phase(period)[block.which] < period)
    season = block.unit * mean_season(best.rest, ordinary, block.phases[0], short, period)
    # Only clear evidence shows that a series, such as sunshine, pays no heed to the clock.
    used[:, -1] = (best.scores[:, 0] <= best.scores[:, 1] + CLEARLY) & (block.length > period)
    seasonal = stepwise.earliest_least(best.scores.T) < 2 + (short < period)
    return Found(used, beta, week, np.column_stack([season, (season[:, 0] + season[:, -1]) / 2]), seasonal)
