"""Forecast accuracy, computed in one way for every side."""

import numpy as np
from numpy.typing import ArrayLike

from benchmarks.workloads import Array

LEVELS = (80, 95)


def accuracy(
    y: Array, actual: Array, period: int, mean: ArrayLike, lower: ArrayLike, upper: ArrayLike
) -> dict[str, float]:
    """MASE, scaled by the in-sample seasonal naive error, and the share of `actual` inside each interval.

    `lower` and `upper` have one row for each of `LEVELS`.
    """
    scale = np.abs(y[period:] - y[:-period]).mean()
    inside = (np.asarray(lower, dtype=float) <= actual) & (actual <= np.asarray(upper, dtype=float))
    coverage = {f"coverage_{level}": float(row.mean()) for level, row in zip(LEVELS, inside, strict=True)}
    return {"mase": float(np.abs(actual - np.asarray(mean, dtype=float)).mean() / scale), **coverage}


def msis(y: Array, actual: Array, period: int, lower: Array, upper: Array, level: float) -> float:
    """The mean interval score of Gneiting and Raftery, scaled as MASE is."""
    outside = np.maximum(lower - actual, 0) + np.maximum(actual - upper, 0)
    return float(
        (upper - lower + 200 / (100 - level) * outside).mean() / np.abs(y[period:] - y[:-period]).mean()
    )
