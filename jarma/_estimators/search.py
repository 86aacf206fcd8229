"""The search for the global maximum, for the host's arrays and for traced ones."""

from __future__ import annotations

from typing import NamedTuple, Protocol

import numpy as np

from jarma._estimators import starts as start
from jarma._optimisers.arrays import Either, namespace, on_rows, possibly
from jarma._optimisers.bfgs import Jobs, Solution
from jarma._optimisers.coordinates import Coordinates, fold, roots_within

_WORTHWHILE = 0.005  # in log-likelihood: a maximum must be higher by this to replace another
_ROUGH = 0.3  # the tolerance for the smaller models that starts are built on
_AT_ONCE, _SCATTERED_ROUNDS = 16, 8  # random starts
# Inverse roots (AR, MA) of the linear factors that are multiplied in, by whether they are seasonal.
_ROOTS = {
    False: ((0.93, 0.985), (-0.93, -0.985), (0.5, 0.5), (-0.75, -0.6)),
    True: ((0.9, 0.95), (-0.92, -0.85)),
}
_CYCLES = 3
_INSIDE = 0.6  # MA coordinates up to this are far from the boundary
# A factor with roots beyond _BROAD touches few frequencies, and so cannot make up more than about this much.
_BROAD, _NARROW_GAIN = 0.8, 10.0
# With such a first autocorrelation, and no AR term or so large an inverse MA root, MA terms mimic a trend.
_TRENDING, _STRAINED = 0.75, 0.85


class Solver(Protocol):
    """Some series, and the means to find their local minima."""

    @property
    def nobs(self) -> Either: ...

    @property
    def white(self) -> Either:
        """(series, time): what the starts are estimated from."""

    def attempt(self, coordinates: Coordinates, jobs: Jobs, wanted: Either) -> Solution:
        """The minimum that each of `jobs` leads to, with an infinite f for those that are not `wanted`."""


class _Try(NamedTuple):
    """A start for each row, and the rows that should take it."""

    rows: Either
    x: Either


class _Searcher(NamedTuple):
    """The series `row` of a solver, with their free coefficients and the values of the others."""

    solver: Solver
    coordinates: Coordinates
    row: np.ndarray
    free: np.ndarray
    given: Either

    @property
    def nobs(self) -> Either:
        return self.solver.nobs[self.row]

    @property
    def series(self) -> Either:
        white = self.solver.white
        return white if np.array_equal(self.row, np.arange(len(white))) else white[self.row]

    def first(self, free: np.ndarray) -> Either:
        """The coordinates of a preliminary estimate for each mask (…, rows, size)."""
        shape, raw, _ = self.coordinates
        coefs = start.preliminary(shape, self.series, self.nobs, free)
        # Only the given start is known to suit the fixed coefficients of a factor.
        held = np.repeat(np.resize(raw, len(shape.orders)), shape.orders)
        coefs = namespace(coefs).where(held, self.given * (free | ~self.free), coefs)
        return self.coordinates.locate(coefs, 0.9)

    def solve(
        self,
        wanted: Either,
        x: Either,
        free: np.ndarray,
        tolerance: float = 0.0,
        bar: Either = np.inf,
        known: Either = np.nan,
    ) -> Solution:
        """The minima from the starts `x` (tries, rows, size), one try after the other."""
        xp = namespace(x, wanted, self.solver.nobs)

        def scalars(a: Either) -> Either:
            return xp.broadcast_to(a, x.shape[:2]).reshape(-1)

        def vectors(a: Either) -> Either:
            return xp.broadcast_to(a, x.shape).reshape(x.shape[0] * x.shape[1], x.shape[2])

        row, tolerance, bar = map(scalars, (self.row, tolerance, bar))
        jobs = Jobs(row, vectors(x), vectors(free), tolerance, bar, vectors(known))
        return self.solver.attempt(self.coordinates, jobs, scalars(wanted))

    def challenge(self, best: Solution, tries: list[_Try], patience: float = 0.0) -> Solution:
        """`best`, improved by the starts of `tries`. A patient start is followed a little further."""
        tries = [one for one in tries if possibly(one.rows)]
        if not tries:
            return best
        xp, unit = namespace(best.f), 2 / self.nobs
        wanted, x = map(xp.stack, zip(*tries, strict=True))
        bar, known = best.f + (patience - _WORTHWHILE) * unit, np.nan if patience else fold(best.x)
        found = self.solve(wanted, xp.where(self.free, x, best.x), self.free, bar=bar, known=known)
        winner = found.f.reshape(wanted.shape).argmin(0) * len(self.row) + np.arange(len(self.row))
        # It must win by a margin, so that rounding never decides between equals.
        better = found.f[winner] < best.f - _WORTHWHILE * unit
        kept = Solution(
            *(xp.where(better, new[winner].T, old.T).T for new, old in zip(found, best, strict=True))
        )
        return kept._replace(evaluations=best.evaluations + found.evaluations.reshape(wanted.shape).sum(0))

    def common_factors(self, best: Solution) -> list[_Try]:
        """Starts with a nearly common factor on top of a smaller model's solution."""
        shape, locate, xp = self.coordinates.shape, self.coordinates.locate, namespace(best.f)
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
        if not enough.any():
            return []
        found, nobs = self.solve(enough, self.first(free), free, _ROUGH), self.nobs
        bases = xp.nan_to_num(found.coefs).reshape(free.shape)
        with np.errstate(invalid="ignore"):
            loss = (found.f.reshape(enough.shape) - best.f) * nobs / 2
        within_reach, tries = enough & ~(loss > _NARROW_GAIN + nobs / 50), []
        for (seasonal, count), base, rows, near in zip(kinds, bases, enough, within_reach, strict=True):
            if count == 1:
                ar, ma = -np.array(_ROOTS[seasonal]).T[..., None, None]
                starts = locate(start.with_factors(shape, base, seasonal, ar, ma))
                for (root, _), x in zip(_ROOTS[seasonal], starts, strict=True):
                    # With two coefficients in all, one broad start is enough.
                    broad = rows & ((root > 0) | (self.free.sum(1) > 2))
                    tries.append(_Try(near if abs(root) > _BROAD else broad, x))
            else:
                starts = on_rows(near, self.cycles, base, self.series)
                tries += [_Try(near, starts[:, i]) for i in range(_CYCLES)]
        return tries

    def cycles(self, base: Either, series: Either) -> Either:
        """Starts (rows, cycles, size) with a narrow peak or notch in the spectrum of `base`."""
        shape = self.coordinates.shape
        coefs = start.with_factors(shape, base, False, *start.cycles(shape, base, series, _CYCLES))
        return self.coordinates.locate(coefs).swapaxes(0, 1)

    def boundaries(self, best: Solution, rows: Either) -> list[_Try]:
        """Starts on the other side of the dip that can lie between an MA boundary and an inner maximum."""
        factors, tries = self.coordinates.shape.factors, []
        for ar, ma in zip(factors[::2], factors[1::2], strict=True):
            if ma.stop > ma.start:
                # From far inside, a common factor is the way to the boundary, if the model allows one.
                needed = (abs(fold(best.x[:, ma])) > _INSIDE).any(1) | ~self.free[:, ar].any(1)
                x = start.across_boundary(best.x, ma, self.free)
                tries.append(_Try(rows & needed & self.free[:, ma].any(1), x))
        return tries

    def faces(self, best: Solution) -> list[_Try]:
        """Starts next to each face of the MA boundary, for trending series that have too few differences.

        Their MA roots crowd towards the unit circle, and each way to arrange them there is a maximum.
        """
        shape, xp = self.coordinates.shape, namespace(best.f)
        factors = [factor for factor in shape.factors[1::2] if (self.free[:, factor].sum(1) > 1).any()]
        if not factors:
            return []
        places = np.arange(shape.size)
        ma = np.concatenate([places[factor] for factor in shape.factors[1::2]])
        relaxed = xp.stack([roots_within(-best.coefs[:, one], _STRAINED) for one in shape.factors[1::2]]).all(
            0
        )
        rows = start.autocorrelations(self.series, np.arange(2))[1] > _TRENDING
        rows &= ~(relaxed & np.delete(self.free, ma, 1).any(1))
        rows &= np.any([self.free[:, factor].sum(1) > 1 for factor in factors], 0)
        inner = xp.where(np.isin(places, ma), 0, best.x)
        return [
            _Try(rows & self.free[:, j], inner + side * (places == j))
            for j in ma
            for side in (start.NEAR_BOUNDARY, -start.NEAR_BOUNDARY)
        ]

    def escape(self, best: Solution, more: list[_Try], starts: int | None = None) -> Solution:
        """`best`, improved by `more` and the default starts, or by just as many as make `starts` in all."""
        everywhere = self.free.any(1)
        tries = [*more, *self.common_factors(best), *self.boundaries(best, everywhere)]
        found = self.challenge(best, tries if starts is None else tries[: starts - 1])
        if starts is None or starts - 1 > len(tries):
            found = self.challenge(found, [*self.boundaries(found, found.f < best.f), *self.faces(found)])
        count = max((starts or 0) - 1 - len(tries), 0)
        draws = np.random.default_rng(0).uniform(-0.95, 0.95, (count, best.x.shape[1]))
        # Traced, each round adds to the compilation. On the host, each start adds to the memory.
        size = _AT_ONCE if namespace(best.f) is np else max(_AT_ONCE, -(-count // _SCATTERED_ROUNDS))
        for i in range(0, count, size):
            scattered = [_Try(everywhere, np.broadcast_to(x, best.x.shape)) for x in draws[i : i + size]]
            found = self.challenge(found, scattered, patience=3.0)
        return found


def maximise(
    solver: Solver,
    coordinates: Coordinates,
    row: np.ndarray,
    free: np.ndarray,
    given: Either,
    starts: int | None,
    warm: bool = False,
) -> Solution:
    """The best solution for each of the series `row`. `given` has the fixed values, or a `warm` start."""
    searcher, movable = _Searcher(solver, coordinates, row, free, given), free.any()
    x = searcher.first(free) if movable and not warm else coordinates.locate(given)
    best = searcher.solve(True, x[None], free)
    if starts != 1 and movable:
        best = searcher.escape(best, [_Try(free.any(1), searcher.first(free))] if warm else [], starts)
    return best


def from_nested(
    problem: Solver,
    coordinates: Coordinates,
    row: np.ndarray,
    free: np.ndarray,
    x: np.ndarray,
    thorough: bool,
) -> Solution:
    """The best solution for each of the series `row`, given the solution `x` of a model within its own."""
    searcher = _Searcher(problem, coordinates, row, free, np.zeros(x.shape))
    best = searcher.solve(True, x[None], free)
    if not free.any():
        return best
    if thorough:
        return searcher.escape(best, [_Try(free.any(1), searcher.first(free))])
    used = np.stack([free[:, factor].any(1) for factor in coordinates.shape.factors])
    return searcher.challenge(best, [_Try((used[::2] & used[1::2]).any(0) & x.any(1), 0 * x)])
