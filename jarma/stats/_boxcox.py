"""Guerrero's estimate of the Box-Cox λ that steadies a series' variance."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from jarma._checks import whole_number
from jarma._descriptive.blocks import ROUNDING, Batch, Series, centre, dot, trim
from jarma._ragged import as_floats
from jarma._types import Floats

_GRID, _GOLDEN_STEPS = 13, 32


def boxcox_lambda(y: Series, period: int = 1, *, bounds: tuple[float, float] = (-1.0, 2.0)) -> Floats:
    """The λ within `bounds` for which sd / mean^(1 − λ) varies least from cycle to cycle, per series.

    A cycle is max(period, 2) points, counted back from the last observed one, and the measure is the
    coefficient of variation: Guerrero's method, as in R's ``forecast::BoxCox.lambda``. Where the data
    say nothing about λ (2 · period points or fewer, or fewer than two cycles that vary and differ in level)
    it is the allowed value nearest 1. It is NaN for an empty series and for one with a value that is not
    positive and finite.

    >>> growing = np.exp(np.arange(40) / 10) * np.tile([0.9, 1.1], 20)
    >>> bool(abs(boxcox_lambda(growing)) < 1e-6)
    True
    """
    period = whole_number(period, "period", 1)
    limits = as_floats(bounds, "bounds")
    if limits.shape != (2,) or not -10 <= limits[0] < limits[1] <= 10:
        raise ValueError(f"bounds must be (lower, upper) with -10 <= lower < upper <= 10; got {bounds!r}")
    size, neutral = max(period, 2), np.clip(1.0, *limits)
    batch = Batch.read(y)
    series = trim(batch.series)

    def kernel(x: np.ndarray, length: np.ndarray) -> tuple[np.ndarray]:
        estimate = np.full(len(x), neutral)
        if x.shape[1] >= 2 * size:
            time = length[:, None] - np.arange(x.shape[1] // size * size, 0, -1)
            whole = time >= (length % size)[:, None]
            cycles = centre(np.where(whole, np.take_along_axis(x, time, axis=1), np.nan).reshape(-1, size))
            sd = (cycles.scale * np.sqrt(dot(cycles.z, cycles.z) / (cycles.n - 1))).reshape(len(x), -1)
            level = np.where(sd > 0, np.log(cycles.mean).reshape(sd.shape), np.nan)
            low, high = np.fmin.reduce(level, axis=1), np.fmax.reduce(level, axis=1)
            informative = (length > 2 * period) & (high - low > 8 * ROUNDING * (1 + np.abs(high)))
            best = _minimise(_unevenness(sd, level - (low + high)[:, None] / 2), len(x), *limits)
            estimate[informative] = best[informative]
        valid = (np.fmin.reduce(x, axis=1) > 0) & (np.fmax.reduce(x, axis=1) < np.inf)
        return (np.where(valid, estimate, np.nan),)

    return Batch(series, batch.layout).map(kernel, series.lengths)[0]


def _unevenness(sd: np.ndarray, log_level: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
    """λ ↦ the squared coefficient of variation of sd · level^(λ − 1) along each row, up to a factor."""
    counted = sd == sd
    count = counted.sum(axis=1)
    sd, log_level = np.nan_to_num(sd / np.fmax.reduce(sd, axis=1)[:, None]), np.nan_to_num(log_level)

    def objective(lam: np.ndarray) -> np.ndarray:
        ratio = sd * np.exp((lam - 1)[:, None] * log_level)
        deviation = (ratio * (count / ratio.sum(axis=1))[:, None] - 1) * counted
        return np.fmin(dot(deviation, deviation), np.inf)  # NaN becomes infinite

    return objective


def _minimise(f: Callable[[np.ndarray], np.ndarray], count: int, lower: float, upper: float) -> np.ndarray:
    """Golden-section search about the best point of a grid, for `count` functions at once."""
    grid = np.linspace(lower, upper, _GRID)
    best = np.argmin([f(np.full(count, point)) for point in grid], axis=0)
    a, b = grid[np.maximum(best - 1, 0)], grid[np.minimum(best + 1, _GRID - 1)]
    golden = (3 - np.sqrt(5)) / 2
    x = a + golden * (b - a)
    fx = f(x)
    for _ in range(_GOLDEN_STEPS):  # x lies nearer to a than to b, whichever of them is the larger
        trial = x + golden * (b - x)
        value = f(trial)
        better = value < fx
        a, b = np.where(better, x, trial), np.where(better, b, a)
        x, fx = np.where(better, trial, x), np.where(better, value, fx)
    for bound in (lower, upper):
        x[(a == bound) | (b == bound)] = bound
    return x
