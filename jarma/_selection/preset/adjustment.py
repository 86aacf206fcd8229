"""Seasonal indices for forecasting: classical ones, weighted towards recent cycles and shrunk towards 0."""

from __future__ import annotations

import numpy as np

_MEMORIES = (1.0, 0.9, 0.75, 0.6)  # the weight of a cycle beside that of the next
_JUDGED = 0.9  # likewise, in the score that chooses among them


def seasonal_indices(x: np.ndarray, period: int) -> tuple[np.ndarray, np.ndarray]:
    """The indices (series, period) of the points that follow `x` (series, time), and their leverage.

    Each series ends in the last column, and NaN is a gap. Every cycle of the detrended series is predicted
    from the others. The slope of that regression says how much of the pattern repeats, and its error chooses
    the memory. A series with under two cycles gets zeros.
    """
    indices, leverage = np.zeros((len(x), period)), np.zeros(len(x))
    rows = np.flatnonzero((~np.isnan(x)).sum(1) >= 2 * period)
    if not len(rows):
        return indices, leverage
    unit = np.nanmax(np.abs(x[rows]), axis=1, keepdims=True)
    unit[unit == 0] = 1
    rest = _detrended(x[rows] / unit, period)
    rest = np.pad(rest, [(0, 0), (-x.shape[1] % period, 0)], constant_values=np.nan)
    seen = ~np.isnan(rest := rest.reshape(len(rows), -1, period))
    rest, age = np.nan_to_num(rest), np.arange(rest.shape[1])[::-1]
    apart, judged = np.abs(age[:, None] - age), seen * _JUDGED ** age[:, None]
    least, cycles = np.full(len(rows), np.inf), seen.sum((1, 2)) / period
    for memory in _MEMORIES:
        near = memory**apart * (apart > 0)
        predicted = _ratio(near @ rest, near @ seen)
        slope = _ratio((judged * predicted * rest).sum((1, 2)), (judged * predicted**2).sum((1, 2)))
        slope = np.clip(slope, 0, 1)
        error = (judged * (rest - slope[:, None, None] * predicted) ** 2).sum((1, 2))
        better, least = error < least - 1e-12 * error, np.minimum(error, least)
        # The mean of all cycles deserves more trust than that of all but one (Spearman and Brown).
        trust, weight = slope * cycles / (slope + cycles - 1), seen * memory ** age[:, None]
        mean = _ratio((weight * rest).sum(1), weight.sum(1))
        indices[rows[better]] = (trust[:, None] * (mean - mean.mean(1, keepdims=True)) * unit)[better]
        share = _ratio((weight**2).sum(1), weight.sum(1) ** 2).mean(1)
        leverage[rows[better]] = (trust * np.minimum(share, 0.5))[better]
    return indices, leverage


def _detrended(x: np.ndarray, period: int) -> np.ndarray:
    """`x` less its centred moving average, which goes on at both ends with the slope of the nearest cycle."""
    t, half, seen = np.arange(x.shape[1]), period // 2, ~np.isnan(x)
    filled = np.array([np.interp(t, t[known], row[known]) for row, known in zip(x, seen, strict=True)])
    sums = np.pad(np.cumsum(filled - filled[:, -1:], axis=1), [(0, 0), (1, 0)])
    means = (sums[:, period:] - sums[:, :-period]) / period
    means = filled[:, -1:] + (means if period % 2 else (means[:, 1:] + means[:, :-1]) / 2)
    first, last = seen.argmax(1)[:, None], np.full((len(x), 1), means.shape[1] - 1)
    reach, inside = np.minimum(period, last - first), np.clip(t - half, first, last)

    def at(place: np.ndarray) -> np.ndarray:
        return np.take_along_axis(means, place, axis=1)

    rise = np.where(t - half < first, at(first + reach) - at(first), at(last) - at(last - reach))
    return x - at(inside) - (t - half - inside) * rise / reach


def _ratio(top: np.ndarray, bottom: np.ndarray) -> np.ndarray:
    return np.divide(top, bottom, out=np.zeros(top.shape), where=bottom > 0)
