"""The search for the global maximum."""

from __future__ import annotations

import numpy as np

from jarma._estimation.bfgs import Solution
from jarma._estimation.coordinates import Coordinates
from jarma._estimation.problem import Problem, keep_best


def maximise(
    problem: Problem,
    coordinates: Coordinates,
    row: np.ndarray,
    free: np.ndarray,
    given: np.ndarray,
    starts: int | None,
    warm: bool = False,
) -> Solution:
    """The best solution for each of the series `row`. `given` holds the fixed coefficients, or a `warm` start."""
    x = coordinates.locate(given)
    best = problem.solve(coordinates, problem.jobs(row, x, free))
    if starts != 1 and free.any():
        more = (starts or 8) - 1
        index = np.tile(np.arange(len(row)), more)
        draws = np.repeat(np.random.default_rng(0).uniform(-0.85, 0.85, (more, x.shape[1])), len(row), 0)
        found = problem.solve(
            coordinates, problem.jobs(row[index], np.where(free[index], draws, x[index]), free[index])
        )
        best = keep_best(best, index, found, 1e-4 / problem.design.nobs[row])
    return problem.finish(coordinates, row, free, best)


def from_nested(
    problem: Problem,
    coordinates: Coordinates,
    row: np.ndarray,
    free: np.ndarray,
    x: np.ndarray,
    thorough: bool,
) -> Solution:
    """The best solution for each of the series `row`, given the solution `x` of a model within its own."""
    tolerance = 0.0 if thorough else 1e-6
    best = problem.solve(coordinates, problem.jobs(row, x, free, tolerance))
    ar, ma, sar, sma = (free[:, factor].any(1) for factor in coordinates.shape.factors)
    index = np.flatnonzero(((ar & ma) | (sar & sma)) & x.any(1))
    found = problem.solve(
        coordinates, problem.jobs(row[index], 0 * x[index], free[index], tolerance, best.f[index])
    )
    best = keep_best(best, index, found, 1e-4 / problem.design.nobs[row])
    return problem.finish(coordinates, row, free, best) if thorough else best
