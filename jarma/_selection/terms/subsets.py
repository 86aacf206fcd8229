"""The search of one block's candidates: near the holidays and then further out, fixed and then scaled."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from jarma._calendar.times import Times, days_a_step
from jarma._descriptive.local_level import has_moved
from jarma._panel.time_terms import DAY_OFF, WORKING_DAY, Holiday, IsoWeek, Wave, is_scaled, values
from jarma._selection.terms import stepwise
from jarma._selection.terms.block import Block
from jarma._selection.terms.candidates import Candidate, Candidates

FEWEST_CYCLES = 1.5  # of a wave, a holiday or a week of the year: it must be seen to come again
CLEARLY = 10.0  # a difference of criteria


class Choice(NamedTuple):
    """The best subset of each series: `used` and `beta` have a column for each candidate."""

    used: np.ndarray
    beta: np.ndarray
    scores: np.ndarray  # (series, phases)
    rest: np.ndarray  # the series less the effects of their regressors and of the subset

    def put(self, rows: np.ndarray, other: Choice) -> None:
        for own, new in zip(self, other, strict=True):
            own[rows] = new


def best_subset(block: Block, offered: Candidates) -> tuple[Choice, np.ndarray]:
    """The best subset of each series, and whether its holidays scale with its level."""
    table, count = offered.table, len(block.y)
    best = _reaching_out(block, offered, np.arange(count), scaled=False)
    # A level that has moved far can hide a holiday from fixed effects. A month is too large a part of its own
    # level for that to be told.
    moved = has_moved(block.level, block.seen) & (block.times.calendar.unit != "month")
    tried = (moved | (best.used & (table.event >= 0)).any(1)) & block.level.any(1)
    scaled = _reaching_out(block, offered, np.flatnonzero(tried), scaled=True)
    better = (scaled.scores.min(1) < best.scores.min(1) - CLEARLY) & (scaled.used & table.scaled).any(1)
    best.put(better, Choice(*(array[better] for array in scaled)))
    return best, better


def _reaching_out(block: Block, offered: Candidates, rows: np.ndarray, scaled: bool) -> Choice:
    """The best subset for the series `rows`: of the near candidates, and then of those beside its effects.

    The near ones come back once a far one is taken, since its effect may have hidden them.
    """
    table, shape = offered.table, (len(block.y), len(offered.each))
    scores = np.full((len(block.y), len(block.phases)), np.inf)
    best = Choice(np.zeros(shape, bool), np.zeros(shape), scores, np.zeros(block.y.shape))
    wanted, tried = np.broadcast_to(table.near, shape), np.broadcast_to(table.event < 0, shape)
    while len(rows):
        best.put(rows, _among(block, rows, offered, wanted[rows] & table.variant(scaled)))
        far = (best.used & ~table.near).any(1, keepdims=True)
        wanted = table.beside(best.used) | (table.near & far) | (table.event < 0)
        rows, tried = np.flatnonzero((wanted & ~tried).any(1)), tried | wanted
    return best


def _among(block: Block, rows: np.ndarray, offered: Candidates, wanted: np.ndarray) -> Choice:
    """The best subset for the series `rows`, of the candidates `wanted` that each has met often enough."""
    y, seen, which, allowed = block.y[rows], block.seen[rows], block.which[rows], wanted.copy()
    for j in np.flatnonzero(wanted.any(0)).tolist():
        allowed[:, j] &= _met_enough(offered.each[j], block.times, which, seen, block.length[rows])
    t, live = np.arange(y.shape[1]), np.flatnonzero(allowed.any(0))
    # The first point stands in for all lags before it. A holiday on it would be credited with that error.
    time = np.column_stack([t, t == 0] if (offered.table.event >= 0).any() else [t])
    first = 1 + time.shape[1]
    own = first + block.exog.shape[1]
    z = np.empty((*y.shape, own + len(live)))
    z[..., 0], z[..., 1:first], z[..., first:own] = y, time, block.exog[rows].mT
    scaled = offered.table.scaled[live].any()
    week, level = (block.relative_week if scaled else block.week)[rows], block.level[rows]
    places = np.tile(-1.0 - np.arange(z.shape[2]), (len(rows), 1))
    for j, column in enumerate((offered.each[k].column for k in live), own):
        z[..., j] = values(column, block.times, which, week) * (level if is_scaled(column) else 1)
        if offered.table.event[live[j - own]] >= 0:  # Two shapes on the same days would fit each occurrence.
            places[:, j] = ((column.at(block.times)[which] != 0) & seen) @ t**2
    z[~seen] = 0
    problem, starts = _problem(z, seen, offered, allowed, places, 1 / block.unit[rows], block.filters)
    subsets = [stepwise.best_subset(problem, phase[rows], starts) for phase in block.phases]
    best = stepwise.best_of(subsets)
    used, beta = np.zeros(wanted.shape, bool), np.zeros(wanted.shape)
    used[:, live], beta[:, live] = best.used[:, own:], block.unit[rows] * best.beta[:, own:]
    rest = np.where(seen, y - np.vecdot(z[..., first:], best.beta[:, None, first:]), 0)
    return Choice(used, beta, np.column_stack([subset.score for subset in subsets]), rest)


def _problem(
    z: np.ndarray,
    seen: np.ndarray,
    offered: Candidates,
    allowed: np.ndarray,
    places: np.ndarray,
    one: np.ndarray,
    filters: np.ndarray,
) -> tuple[stepwise.Regression, list[np.ndarray]]:
    """The regression whose last columns are those `allowed` to any series, and the subsets to start from.

    Columns with the same `places` lie on the same points. A holiday that is just like a day off has the
    coefficient `one`.
    """
    live, table = np.flatnonzero(allowed.any(0)), offered.table
    own, columns = z.shape[2] - len(live), [offered.each[j].column for j in live]
    numbers = np.full(len(offered.each), -1)
    numbers[live] = own + np.arange(len(live))
    families = [
        [numbers[part] for part in family if (numbers[part] >= 0).all()] for family in offered.families
    ]
    forced = np.array([False] + [True] * (own - 1) + [False] * len(live))
    waves = np.array([False] * own + [isinstance(column, Wave) for column in columns])
    off = [False] * own + [isinstance(c, Holiday) and c.shape in (DAY_OFF, WORKING_DAY) for c in columns]
    problem = stepwise.Regression(
        z,
        seen,
        forced,
        np.pad(allowed[:, live], [(0, 0), (own, 0)]),
        np.concatenate([np.full(own, np.inf), table.charge[live]]),
        np.where(off, one, np.nan),
        np.pad(table.event[live] >= 0, (own, 0)),
        places,
        np.pad(table.stated[live], (own, 0)),
        [family for family in families if family],
        filters,
    )
    return problem, [forced, waves] if waves.any() else [forced]


def _met_enough(
    candidate: Candidate, times: Times, which: np.ndarray, seen: np.ndarray, length: np.ndarray
) -> np.ndarray:
    """Whether each series has met the column often enough to estimate it."""
    column = candidate.column
    if isinstance(column, Wave):
        return length >= FEWEST_CYCLES * column.period
    if not isinstance(column, Holiday | IsoWeek):
        return np.ones(len(seen), bool)
    met = (column.at(times)[which] * seen).sum(1) * min(days_a_step(times.calendar), 1)
    return np.asarray(met > 0 if candidate.stated else met >= FEWEST_CYCLES)
