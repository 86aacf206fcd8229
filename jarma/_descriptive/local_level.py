"""The level of a positive series through time, free of its season, and a year beyond its end."""

from __future__ import annotations

import numpy as np

from jarma._ragged import Ragged

_QUARTERS = 4
_CHANGES = 12  # the latest changes over a year, whose median is the growth
_FAR = 1.5  # a ratio of levels


def local_level(series: Ragged, positions: np.ndarray, quarter: int) -> np.ndarray:
    """The level of each series at its `positions` (series, time). A quarter of a year has `quarter` steps.

    The logarithms of the quarters' means, counted back from the end and less their yearly pattern, are joined
    by straight lines. The line goes on at the recent rate of growth for a year, and is then flat. A series
    that has no quarter with a positive mean has the level 0.
    """
    level = np.zeros(positions.shape)
    for row, logs in enumerate(_log_means(series, quarter)):
        age = np.flatnonzero(np.isfinite(logs))[::-1]  # in quarters before the last
        if not len(age):
            continue
        changes = logs[:-_QUARTERS] - logs[_QUARTERS:]
        changes = changes[np.isfinite(changes)][:_CHANGES]
        growth = np.median(changes) / _QUARTERS if len(changes) else 0.0
        flat, phase = logs[age] + growth * age, age % _QUARTERS
        pattern = np.bincount(phase, flat)[phase] / np.bincount(phase)[phase] - flat.mean()
        ago = (series.lengths[row] - 0.5 - positions[row]) / quarter - 0.5
        trend = -growth * np.clip(ago, age[-1] - 0.5 - _QUARTERS, age[0] + 0.5)
        with np.errstate(over="ignore"):
            level[row] = np.exp(trend + np.interp(-ago, -age, flat - pattern))
    return np.where(np.isfinite(level), level, 0)


def has_moved(level: np.ndarray, seen: np.ndarray) -> np.ndarray:
    """Whether each `level` (series, time) has moved so far that a fixed and a relative effect differ much."""
    return np.asarray(level.max(1, initial=0, where=seen) > _FAR * level.min(1, initial=np.inf, where=seen))


def _log_means(series: Ragged, quarter: int) -> np.ndarray:
    """(series, quarters), the latest first. NaN for a mean that is not positive, or of few values."""
    owner = np.repeat(np.arange(len(series)), series.lengths)
    count = int(series.lengths.max(initial=0)) // quarter + 1
    block = owner * count + (series.offsets[1:][owner] - 1 - np.arange(len(owner))) // quarter
    seen, size = np.isfinite(series.values), len(series) * count
    points = np.bincount(block[seen], minlength=size)
    with np.errstate(all="ignore"):
        means = np.bincount(block[seen], series.values[seen] / points[block[seen]], size)
        return np.where((means > 0) & (4 * points >= quarter), np.log(means), np.nan).reshape(-1, count)
