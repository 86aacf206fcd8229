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
