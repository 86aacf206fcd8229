"""The search for the global maximum."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from jarma._estimators import starts as start
from jarma._estimators.problem import Problem, keep_best
from jarma._optimisers.bfgs import Solution
from jarma._optimisers.coordinates import Coordinates, fold

_WORTHWHILE = 0.005  # in log-likelihood: a maximum must be higher by this to replace another
_ROUGH = 0.03  # the tolerance for the smaller models that starts are built on
_AT_ONCE = 16  # random starts
# Inverse roots (AR, MA) of the linear factors that are multiplied in, by whether they are seasonal.
_ROOTS = {
    False: ((0.93, 0.985), (-0.93, -0.985), (0.5, 0.5), (-0.75, -0.6)),
    True: ((0.9, 0.95), (-0.92, -0.85)),
}
_CYCLES = 3
# A factor with roots beyond _BROAD touches few frequencies, and so cannot make up more than about this much.
_BROAD, _NARROW_GAIN = 0.8, 10.0


_Try = tuple[Any, np.ndarray]


class _Searcher(NamedTuple):
    """The series `row` of a problem, with their free coefficients and the values of the others."""

    problem: Problem
    coordinates: Coordinates
    row: np.ndarray
    free: np.ndarray
    given: np.ndarray

    def first(self, free: np.ndarray) -> np.ndarray:
        """The coordinates of a preliminary estimate for each mask (…, rows, size)."""
        design, (shape, raw, _) = self.problem.design, self.coordinates
        coefs = start.preliminary(shape, self.series, design.nobs[self.row], free)
        # Only the given start is known to suit the fixed coefficients of a factor.
        coefs = np.where(
            np.repeat(np.resize(raw, len(shape.orders)), shape.orders),
            self.given * (free | ~self.free),
            coefs,
        )
        return self.coordinates.locate(coefs.reshape(-1, shape.size), 0.9).reshape(free.shape)

    @property
    def series(self) -> np.ndarray:
        white = self.problem.design.white[:, 0]
        return white if np.array_equal(self.row, np.arange(len(white))) else white[self.row]

    def challenge(self, best: Solution, tries: list[_Try], patience: float = 0.0) -> Solution:
        """`best`, improved by the starts of `tries`, each a mask of rows and their coordinates."""
        tries = [(np.flatnonzero(rows), x) for rows, x in tries if rows.any()]
        if not tries:
            return best
        index, x = np.concatenate([rows for rows, _ in tries]), np.concatenate([x[rows] for rows, x in tries])
        unit = 2 / self.problem.design.nobs[self.row]
        bar = best.f + (patience - _WORTHWHILE) * unit
        x = np.where(self.free[index], x, best.x[index])
        jobs = self.problem.jobs(self.row[index], x, self.free[index], bar=bar[index], known=np.nan if patience else fold(best.x)[index])
        return keep_best(best, index, self.problem.solve(self.coordinates, jobs), _WORTHWHILE * unit)

    def common_factors(self, best: Solution) -> list[_Try]:
        """Starts with a nearly common factor on top of a smaller model's solution."""
        shape, locate = self.coordinates.shape, self.coordinates.locate
        kinds = [
            (seasonal, count)
            for seasonal, count in ((False, 1), (False, 2), (True, 1))
            if min(shape.orders[2 * seasonal :][:2]) >= count
        ]
        if not kinds:
            return []
        free, enough = map(
            np.stack, zip(*(start.without_last(shape, self.free, *kind) for kind in kinds), strict=True)
        )
        kind, index = np.nonzero(enough)
        if not len(index):
            return []
        jobs = self.problem.jobs(self.row[index], self.first(free)[kind, index], free[kind, index], _ROUGH)
        found, nobs = self.problem.solve(self.coordinates, jobs), self.problem.design.nobs[self.row[index]]
        bases, within_reach = np.zeros(free.shape), np.zeros(enough.shape, bool)
        bases[kind, index] = np.nan_to_num(found.coefs)
        with np.errstate(invalid="ignore"):
            within_reach[kind, index] = ~((found.f - best.f[index]) * nobs / 2 > _NARROW_GAIN + nobs / 50)
        tries = []
        for (seasonal, count), base, rows, near in zip(kinds, bases, enough, within_reach, strict=True):
            if count == 1:
                for ar, ma in _ROOTS[seasonal]:
                    coefs = start.with_factors(shape, base, seasonal, np.array([[-ar]]), np.array([[-ma]]))
                    # With two coefficients in all, one broad start is enough.
                    broad = rows & ((ar > 0) | (self.free.sum(1) > 2))
                    tries.append((near if abs(ar) > _BROAD else broad, locate(coefs)))
                continue
            for pair in start.cycles(shape, base[near], self.series[near], _CYCLES):
                x = np.zeros(base.shape)
                x[near] = locate(start.with_factors(shape, base[near], seasonal, *pair))
                tries.append((near, x))
        return tries

    def boundaries(self, best: Solution, rows: Any) -> list[_Try]:
        """Starts on the other side of the dip that can lie between an MA boundary and an inner maximum."""
        factors = [factor for factor in self.coordinates.shape.factors[1::2] if factor.stop > factor.start]
        return [
            (rows & self.free[:, factor].any(1), start.across_boundary(best.x, factor, self.free))
            for factor in factors
        ]

    def escape(self, best: Solution, more: list[_Try], starts: int | None = None) -> Solution:
        """`best`, improved by `more` and the default starts, or by just as many as make `starts` in all."""
        everywhere = self.free.any(1)
        tries = [*more, *self.common_factors(best), *self.boundaries(best, everywhere)]
        found = self.challenge(best, tries if starts is None else tries[: starts - 1])
        if starts is None or starts - 1 > len(tries):
            found = self.challenge(found, self.boundaries(found, found.f < best.f))
        draws = np.random.default_rng(0).uniform(
            -0.95, 0.95, (max((starts or 0) - 1 - len(tries), 0), best.x.shape[1])
        )
        for i in range(0, len(draws), _AT_ONCE):
            scattered = [(everywhere, np.broadcast_to(x, best.x.shape)) for x in draws[i : i + _AT_ONCE]]
            found = self.challenge(found, scattered, patience=3.0)
        return found


def maximise(
    problem: Problem,
    coordinates: Coordinates,
    row: np.ndarray,
    free: np.ndarray,
    given: np.ndarray,
    starts: int | None,
    warm: bool = False,
) -> Solution:
    """The best solution for each of the series `row`. `given` has the fixed values, or a `warm` start."""
    searcher, movable = _Searcher(problem, coordinates, row, free, given), free.any()
    x = searcher.first(free) if movable and not warm else coordinates.locate(given)
    best = problem.solve(coordinates, problem.jobs(row, x, free))
    if starts != 1 and movable:
        best = searcher.escape(best, [(free.any(1), searcher.first(free))] if warm else [], starts)
    return best


def from_nested(
    problem: Problem,
    coordinates: Coordinates,
    row: np.ndarray,
    free: np.ndarray,
    x: np.ndarray,
    thorough: bool,
) -> Solution:
    """The best solution for each of the series `row`, given the solution `x` of a model within its own."""
    searcher = _Searcher(problem, coordinates, row, free, np.zeros(x.shape))
    best = problem.solve(coordinates, problem.jobs(row, x, free))
    if not free.any():
        return best
    if thorough:
        return searcher.escape(best, [(free.any(1), searcher.first(free))])
    used = np.stack([free[:, factor].any(1) for factor in coordinates.shape.factors])
    return searcher.challenge(best, [((used[::2] & used[1::2]).any(0) & x.any(1), 0 * x)])
