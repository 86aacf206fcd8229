"""The few points of a series that lie far from all the rest, found by medians and with no model."""

from __future__ import annotations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from jarma._descriptive.blocks import Batch, centre
from jarma._ragged import Ragged

FAR = 10.0  # standard deviations of the noise
_APART = 3.0  # times the largest residual of the bulk, which heavy tails alone seldom give
_MOST, _SHARE, _FEWEST_POINTS = 8, 0.2, 8
_POINTS, _CYCLES = 11, 5  # in a running median. So up to five points in a row can be wild.
_GAUSSIAN = 0.6745  # the median of |N(0, 1)|
_LEAST_NOISE = 0.01  # of the series' spread


def wild_excess(series: Ragged, period: int, far: float = FAR) -> Ragged:
    """How far each wild point lies from the trend and season about it, and zero for all other points.

    The trend and the season are running medians. A series has wild points if its largest residual is over
    `far` times the noise. They are those over half as far out, if they are few and stand apart from all the
    others. Cost linear in the points.
    """
    excess = np.zeros(len(series.values))
    with np.errstate(all="ignore"):
        for rows, x in Batch(series, "list").blocks():
            if x.shape[1] >= _FEWEST_POINTS:
                found = _excess(x, period, far)
                row, t = np.nonzero(found)
                excess[series.offsets[rows[row]] + t] = found[row, t]
    return Ragged(excess, series.offsets)


def _excess(x: np.ndarray, period: int, far: float) -> np.ndarray:
    data = centre(x)
    z = np.where(data.seen, data.z, np.nan)
    seasonal = (data.n >= 2 * period)[:, None] & (period > 1)
    slope, noise = _slope_and_noise(z, period, seasonal)
    z -= slope * np.arange(z.shape[1])
    season, trend = np.zeros(z.shape), np.zeros(z.shape)
    for some, lag in ((seasonal[:, 0], period), (~seasonal[:, 0], 1)):
        if some.any():
            season[some], trend[some] = _decomposed(z[some], lag)
    residual = np.nan_to_num(z - season - trend) * (noise > data.noise[:, None])

    # A season that swells, a steep stretch and a noisy one all leave residuals that are not wild.
    size = np.nan_to_num(np.abs(residual) / np.hypot(noise, season / far))
    rows = np.flatnonzero(size.max(1) > far)
    steps = np.abs(np.diff((z - season)[rows], prepend=np.nan))
    size[rows] = np.fmin(size[rows], np.abs(residual[rows]) / _running_median(steps, 2 * _POINTS - 1, 0.0))

    few = np.where(data.n < _FEWEST_POINTS, 0, np.minimum(_SHARE * data.n, _MOST)).astype(int)
    largest = -np.sort(-size)
    bulk = np.take_along_axis(largest, few[:, None], axis=1)
    wild = (largest[:, :1] > far) & (size > np.maximum(far / 2, _APART * bulk))
    return np.where(wild, residual * data.scale[:, None], 0)


def _slope_and_noise(z: np.ndarray, period: int, seasonal: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Columns with the typical slope, and with the size of the noise by the differences that leave least."""
    steps = np.diff(z)
    slope, noise = _median(steps), _deviation(steps) / 2**0.5
    if seasonal.any():
        laps = np.where(seasonal, z[:, period:] - z[:, :-period], np.nan)
        slope = np.where(seasonal, _median(laps) / period, slope)
        least = np.fmin(noise, np.fmin(_deviation(laps) / 2**0.5, _deviation(np.diff(laps)) / 2))
        noise = np.where((laps == laps).sum(1, keepdims=True) < _FEWEST_POINTS, noise, least)
    return np.nan_to_num(slope), np.maximum(noise, _LEAST_NOISE * _deviation(z))


def _decomposed(z: np.ndarray, period: int) -> tuple[np.ndarray, np.ndarray]:
    """The season and the trend. Of two values in a phase, the season believes the smaller."""
    count, width = z.shape
    if period == 1:
        return np.zeros(z.shape), _running_median(z, _POINTS, z)
    stride = -(-period // _POINTS)
    trend = _running_median(z, max(period | 1, _POINTS), 0.0, stride).repeat(stride, 1)[:, :width]
    for _ in range(2):
        table = np.pad(z - trend, [(0, 0), (0, -width % period)], constant_values=np.nan)
        phases = _running_median(table.reshape(count, -1, period).mT, _CYCLES, 0.0)
        season = phases.mT.reshape(count, -1)[:, :width]
        trend = _running_median(z - season, _POINTS, z - season)
    return season, trend


def _running_median(x: np.ndarray, window: int, near: np.ndarray | float, stride: int = 1) -> np.ndarray:
    """Along the last axis, over the points that are there. Of two middle ones it is the nearer to `near`."""
    padded = np.pad(x, [*[(0, 0)] * (x.ndim - 1), (window // 2 + 1, window // 2)], constant_values=np.nan)
    ordered = np.sort(sliding_window_view(padded, window, axis=-1)[..., 1::stride, :]).ravel()
    seen = np.cumsum(padded == padded, axis=-1)
    count = (seen[..., window:] - seen[..., :-window])[..., ::stride]
    start = np.arange(0, len(ordered), window).reshape(count.shape)
    low, high = ordered[start + np.maximum(count - 1, 0) // 2], ordered[start + count // 2]
    return np.where(near - low < high - near, low, high)


def _deviation(x: np.ndarray) -> np.ndarray:
    """The standard deviation of each row, by its median absolute deviation."""
    return _median(np.abs(x - _median(x))) / _GAUSSIAN


def _median(x: np.ndarray) -> np.ndarray:
    """A column with the upper median of each row. It is several times as fast as `np.nanmedian`."""
    return np.take_along_axis(np.sort(x), (x == x).sum(1, keepdims=True) // 2, axis=1)
