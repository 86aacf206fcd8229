"""Series that have died away: the errors of their lifetime say little of those to come."""

from __future__ import annotations

import numpy as np

from jarma._panel.launches import unlikely_run
from jarma._panel.sample import Sample
from jarma._ragged import Ragged

_LOW = 0.1  # of a series' level
_LEAST_ERROR = 0.01  # likewise: a run of zeros has no error of its own
_SHORTEST_RUN = 6


def largest_error(sample: Sample, point: np.ndarray) -> np.ndarray:
    """A bound on the standard error of each of the `point` forecasts (series, horizon); mostly ∞.

    A series has died if it ends in a run of values under a tenth of its level Σy²/Σy, which its earlier
    values make unlikely. Where its forecast is that low too, the error is at most the root mean square of
    the run, times √(1 + h/run).
    """
    values, count = sample.values, len(sample)
    least, peak = values.extremes()
    owner = np.repeat(np.arange(count), values.lengths)
    with np.errstate(all="ignore"):
        y = np.nan_to_num(values.values / peak[owner])
        level = np.bincount(owner, y * y, count) / np.bincount(owner, y, count)
        low = ~np.isnan(values.values) & (y < _LOW * level[owner])
        high = Ragged((y >= _LOW * level[owner])[::-1], values.offsets[-1] - values.offsets[::-1])
        tail = high.first(lambda flags: flags)[::-1]
        last = low & (np.arange(len(y)) >= (values.offsets[1:] - tail)[owner])
        run = sample.counts(last)
        died = (least >= 0) & (run >= _SHORTEST_RUN)
        died &= unlikely_run(run, sample.counts(low) - run, sample.extent.count - run)
        size = peak * np.hypot(np.sqrt(np.bincount(owner, y * y * last, count) / run), _LEAST_ERROR * level)
        error = size[:, None] * np.sqrt(1 + np.arange(1, point.shape[1] + 1) / run[:, None])
        return np.where(died[:, None] & (point < (_LOW * level * peak)[:, None]), error, np.inf)
