"""Cleveland's seasonal-trend decomposition by loess, without robustness weights.

It is then a linear operator, so series of one length share its sparse matrices. Time is the first
axis here. The windows, degrees and jumps are those of R's ``stl(x, s.window = 11)``.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache
from math import ceil

import numpy as np

SEASON_WINDOW = 11
Smoother = Callable[[np.ndarray], np.ndarray]


def stl(x: np.ndarray, period: int) -> tuple[np.ndarray, np.ndarray]:
    """The season and trend of the columns of `x`, (time, series), without gaps. Cost linear in time."""
    n = len(x)
    smooth_trend = _loess(n, ceil(1.5 * period / (1 - 1.5 / SEASON_WINDOW)) | 1, linear=True)
    smooth_leak = _loess(n, period | 1, linear=True)
    trend = np.zeros_like(x)
    for _ in range(2):
        cycles = _smooth_subseries(x - trend, period)
        leak = smooth_leak(_running_mean(_running_mean(_running_mean(cycles, period), period), 3))
        season = cycles[period:-period] - leak
        trend = smooth_trend(x - season)
    return season, trend


def _running_mean(x: np.ndarray, width: int) -> np.ndarray:
    sums = np.zeros((len(x) + 1, x.shape[1]))
    np.cumsum(x, axis=0, out=sums[1:])
    return (sums[width:] - sums[:-width]) / width


def _smooth_subseries(x: np.ndarray, period: int) -> np.ndarray:
    """Smooth each phase's points across the cycles, and go one cycle beyond each end."""
    n, count = x.shape
    whole, extra = divmod(n, period)
    table = np.zeros((whole + 1, period, count))
    table.reshape(-1, count)[:n] = x
    smoothed = np.zeros((whole + 3, period, count))
    for length, phases in ((whole + 1, slice(extra)), (whole, slice(extra, period))):
        columns = table[:length, phases]
        if columns.size:
            smooth = _loess(length, SEASON_WINDOW, linear=False, beyond=True)
            smoothed[: length + 2, phases] = smooth(columns.reshape(length, -1)).reshape(
                length + 2, -1, count
            )
    return smoothed.reshape(-1, count)[: n + 2 * period]


def _loess(n: int, window: int, *, linear: bool, beyond: bool = False) -> Smoother:
    # Short smoothers cost more to build than to apply; long ones would hold too much memory.
    return (_remembered if n <= 1000 else _build_loess)(n, window, linear, beyond)


def _build_loess(n: int, window: int, linear: bool, beyond: bool) -> Smoother:
    """Tricube local fits at every (window/10)th of n points, joined by straight lines.

    `beyond` adds the fits at −1 and n.
    """
    from scipy.sparse import csr_array

    knots = np.append(np.arange(0, n - 1, ceil(window / 10)), n - 1)
    if beyond:
        knots = np.concatenate([[-1], knots, [n]])
    width = min(window, n)
    columns = np.clip(knots - window // 2, 0, n - width)[:, None] + np.arange(width)
    offset = columns - knots[:, None]
    distance = np.abs(offset) / (np.abs(offset).max(axis=1, keepdims=True) + (window - width) // 2)
    weights = np.where(distance <= 0.001, 1.0, (1 - distance**3) ** 3 * (distance <= 0.999))
    weights /= weights.sum(axis=1, keepdims=True)
    if linear:
        middle = (weights * offset).sum(axis=1, keepdims=True)
        spread = (weights * (offset - middle) ** 2).sum(axis=1, keepdims=True)
        sloped = np.sqrt(spread) > 0.001 * (n - 1)
        weights *= 1 - sloped * middle * (offset - middle) / np.where(sloped, spread, 1)
    fits = csr_array((weights.ravel(), columns.ravel(), np.arange(len(knots) + 1) * width), (len(knots), n))
    place = np.interp(np.arange(knots[0], knots[-1] + 1), knots, np.arange(len(knots)))
    left = np.minimum(place.astype(int), len(knots) - 2)
    share = (place - left)[:, None]

    def smooth(x: np.ndarray) -> np.ndarray:
        at_knots = fits @ x
        return at_knots[left] * (1 - share) + at_knots[left + 1] * share

    return smooth


_remembered = lru_cache(maxsize=512)(_build_loess)
