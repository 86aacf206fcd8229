"""Series that begin with zeros because there was nothing to count yet."""

from __future__ import annotations

import numpy as np

from jarma._panel.sample import Sample

_CHANCE = 0.01  # Leading zeros that are less likely than this came before a launch.
_FEWEST_AFTER = 4
_INTERMITTENT = 1 / 3  # the rate of zeros from which a series has no launch


def launches(sample: Sample) -> tuple[np.ndarray, np.ndarray]:
    """The position of each series' launch and the zeros before it, or 0 and 0.

    Zeros at the start of a series that often has them are data. So zeros must be rare after the run, and the
    run unlikely at that rate, which is taken by Laplace's rule.
    """
    extent, found = sample.extent, np.zeros((2, len(sample)), np.int64)
    rows = np.flatnonzero(extent.count)
    rows = rows[sample.values.peek(rows, extent.first[rows]) == 0]
    if len(rows):
        part = sample.values.take(rows)
        start, zeros = part.first(lambda y: np.abs(y) > 0), np.append(0, np.cumsum(part.values == 0))
        run = zeros[part.offsets[:-1] + np.maximum(start, 0)] - zeros[part.offsets[:-1]]
        later = np.diff(zeros[part.offsets]) - run
        found[:, rows] = np.stack([start, run]) * unlikely_run(run, later, extent.count[rows] - run)
    return found[0], found[1]


def unlikely_run(run: np.ndarray, events: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Whether a `run` of events is unlikely in a series that has so many `events` in its other `points`."""
    rate = (events + 1) / (points + 2)
    return (points >= _FEWEST_AFTER) & (rate < _INTERMITTENT) & (run * np.log(rate) < np.log(_CHANCE))
