"""Choosing the waves, holidays and calendar effects of each series."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from jarma._calendar.times import Times, days_a_step, slips, slots_a_day
from jarma._panel import transforms
from jarma._panel.recipe import Recipe
from jarma._panel.sample import Sample
from jarma._panel.time_terms import (
    DAY_OFF,
    FLAT,
    Column,
    Holiday,
    IsoWeek,
    LocalSeason,
    TimeTerms,
    Wave,
    times_of,
    values,
)
from jarma._selection.terms import stepwise
from jarma._selection.terms.candidates import Candidates, candidates

FEWEST_CYCLES = 1.5  # of a wave, a holiday or a week of the year: it must be seen to come again
_FEWEST_POINTS = 16
_CLEARLY = 10.0  # a difference of criteria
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
    shaped = any(isinstance(column, Holiday) and column.shape != FLAT for column in offered.columns)
    size = len(offered.columns) + 1
    found = Found(
        np.zeros((count, size), bool),
        np.zeros((count, size)),
        np.zeros((count, 7 * slots_a_day(calendar) if shaped else 0)),
        np.zeros((count, period + 1 if local else 0)),
        np.zeros(count, bool),
    )
    # Series within a factor of two go together, so that what one gets does not depend on the others.
    octave = np.log2(np.maximum(sample.extent.length, 1)).astype(int)
    able = (sample.extent.count >= _FEWEST_POINTS) & bool(offered.columns or local)
    for level in np.unique(octave[able]).tolist():
        rows = np.flatnonzero(able & (octave == level))
        each = (size + len(sample.exog_names) + 8) * max(2 ** (level + 1), size)
        for chunk in np.array_split(rows, min(-(-len(rows) * each // _NUMBERS_AT_ONCE), len(rows))):
            _select(sample, chunk, offered, (min(seasons), period), 2**level, found)
    return Selection([*offered.columns, LocalSeason(period)], [*offered.kinds, "seasons"], found)


def _select(
    sample: Sample, rows: np.ndarray, offered: Candidates, seasons: tuple[int, int], least: int, out: Found
) -> None:
    """Fill in the `rows` of `out`, for series of at `least` so many points.

    `seasons` are the shortest of the model and the longest multiple of it, such as a day and a week.
    """
    assert sample.lam is not None
    short, period = seasons
    first, length = sample.extent.first[rows], sample.extent.length[rows]
    y, exog = sample.cut(rows, first, length)
    y = transforms.forward(y, sample.lam[rows])
    seen = np.isfinite(y) & np.isfinite(exog).all(1)
    y = np.where(seen, y, 0)
    # Neither the units nor a large offset may matter.
    unit = np.maximum(np.abs(y).max(1, keepdims=True), 1e-300)
    y = np.where(seen, y / unit - y[:, :1] / unit, 0)
    times, which = times_of(sample.labels, rows, first, y.shape[1])
    t = np.broadcast_to(np.arange(y.shape[1]), y.shape)
    if out.week.size:
        steps = max(round(7 / days_a_step(times.calendar)), 2)
        out.week[rows] = unit * _mean_cycle(y, seen, times.slot[which], out.week.shape[1], steps)

    allowed = np.array([_recurs(column, times, which, seen, length) for column in offered.columns], bool)
    allowed = allowed.reshape(-1, len(rows)).T
    live, own = np.flatnonzero(allowed.any(0)), 2 + exog.shape[1]
    z = np.empty((*y.shape, own + len(live)))
    z[..., 0], z[..., 1], z[..., 2:own] = y, t, exog.mT
    for j, column in enumerate(live.tolist(), own):
        z[..., j] = values(offered.columns[column], times, which, out.week[rows])
    z[~seen] = 0
    problem, starts = _problem(z, seen, offered, allowed, 1 / unit, stepwise.filters(seasons, least))

    # A season keeps to the calendar or to the count of steps. With few cycles it may not repay its cost.
    local = bool(out.season.size)
    phases = [times.phase(period)[which] % period, t % period] if local else [t % period]
    phases += [phases[0] % short] * (short < period)
    seasonal = len(phases)
    if period > 1 and times.calendar.unit != "month" and (local or least < 8 * short):
        phases.append(0 * t)
    subsets = [stepwise.best_subset(problem, phase, starts) for phase in phases]
    best, winner = stepwise.best_of(subsets)
    out.used[rows[:, None], live], out.beta[rows[:, None], live] = (
        best.used[:, own:],
        unit * best.beta[:, own:],
    )
    if local:
        rest = np.where(seen, y - np.vecdot(z[..., 2:], best.beta[:, None, 2:]), 0)
        ordinary = seen & (times.phase(period)[which] < period)
        season = unit * _mean_season(rest, ordinary, phases[0], short, period)
        out.season[rows] = np.column_stack([season, (season[:, 0] + season[:, -1]) / 2])
        # Only clear evidence shows that a series, such as sunshine, pays no heed to the clock.
        out.used[rows, -1] = (subsets[0].score <= subsets[1].score + _CLEARLY) & (length > period)
        out.seasonal[rows] = winner < seasonal


def _problem(
    z: np.ndarray,
    seen: np.ndarray,
    offered: Candidates,
    allowed: np.ndarray,
    one: np.ndarray,
    filters: np.ndarray,
) -> tuple[stepwise.Regression, list[np.ndarray]]:
    """The regression whose last columns are those `allowed` to any series, and the subsets to start from.

    A holiday that is just like a day off has the coefficient `one`.
    """
    live = np.flatnonzero(allowed.any(0))
    own, columns = z.shape[2] - len(live), [offered.columns[j] for j in live]
    places = np.full(len(offered.columns), -1)
    places[live] = own + np.arange(len(live))
    families = [[places[part] for part in family if (places[part] >= 0).all()] for family in offered.families]
    forced = np.array([False] + [True] * (own - 1) + [False] * len(live))
    waves = np.array([False] * own + [isinstance(column, Wave) for column in columns])
    off = [False] * own + [isinstance(c, Holiday) and c.shape == DAY_OFF for c in columns]
    problem = stepwise.Regression(
        z,
        seen,
        forced,
        np.pad(allowed[:, live], [(0, 0), (own, 0)]),
        np.concatenate([np.full(own, np.inf), np.array(offered.charges)[live]]),
        np.where(off, one, np.nan),
        [family for family in families if family],
        filters,
    )
    return problem, [forced, waves] if waves.any() else [forced]


def _recurs(
    column: Column, times: Times, which: np.ndarray, seen: np.ndarray, length: np.ndarray
) -> np.ndarray:
    """Whether each series has met the column often enough."""
    if isinstance(column, Wave):
        return length >= FEWEST_CYCLES * column.period
    if not isinstance(column, Holiday | IsoWeek):
        return np.ones(len(seen), bool)
    return np.asarray(
        (column.at(times)[which] * seen).sum(1) * min(days_a_step(times.calendar), 1) >= FEWEST_CYCLES
    )


def _mean_season(y: np.ndarray, seen: np.ndarray, phase: np.ndarray, short: int, period: int) -> np.ndarray:
    """The mean cycle, with what it adds to the `short` one shrunk by its noise, as by James and Stein."""
    cycle = _mean_cycle(y, seen, phase, period, period)
    if short == period:
        return cycle
    inner = np.tile(_mean_cycle(y, seen, phase % short, short, period), period // short)
    rest = y - np.take_along_axis(cycle, phase, 1)
    pairs = seen[:, period:] & seen[:, :-period]
    variance = ((rest[:, period:] - rest[:, :-period]) ** 2 * pairs).sum(1) / np.maximum(2 * pairs.sum(1), 1)
    noise, added = variance * period / np.maximum(seen.sum(1), 1), ((cycle - inner) ** 2).mean(1)
    return inner + (cycle - inner) * (1 - noise / np.maximum(added, noise + 1e-300))[:, None]


def _mean_cycle(y: np.ndarray, seen: np.ndarray, phase: np.ndarray, size: int, steps: int) -> np.ndarray:
    """(series, size): the mean of each phase about a moving average of `steps`, by backfitting."""
    from scipy.ndimage import uniform_filter1d

    group = phase + size * np.arange(len(y))[:, None]
    visits = np.bincount(group[seen], minlength=size * len(y))
    weight, trend = uniform_filter1d(seen * 1.0, steps, mode="constant"), np.zeros(y.shape)
    for _ in range(5):
        cycle = np.bincount(group[seen], (y - trend)[seen], len(visits)) / np.maximum(visits, 1)
        rest = np.where(seen, y - cycle[group], 0)
        trend = uniform_filter1d(rest, steps, mode="constant") / np.maximum(weight, 0.5 / steps)
    cycle, met = cycle.reshape(-1, size), visits.reshape(-1, size) > 0
    return met * (cycle - cycle.sum(1, keepdims=True) / np.maximum(met.sum(1, keepdims=True), 1))
