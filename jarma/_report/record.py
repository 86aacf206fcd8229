"""What the backtest says of each series, in the measures that the page shows."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from jarma._checking.accuracy import mean_of
from jarma._report.review import Review

_SERIES = (1, 2)
_ROUNDING = 1e-9


class Record(NamedTuple):
    """The series are the last axis, and NaN if not tested. A first axis is jarma and the naive forecast."""

    mae: np.ndarray
    percent: np.ndarray  # of the mean actual value, in a series that is never negative
    mase: np.ndarray
    ratio: np.ndarray  # of the two MAE
    points: np.ndarray  # the distinct ones that the windows cover

    @classmethod
    def of(cls, found: Review) -> Record:
        trial, sample = found.trial, found.state.sample
        if trial is None:
            blank = np.full((2, len(sample)), np.nan)
            return cls(blank, blank, blank, blank[0], np.zeros(len(sample), int))
        mae, mase = (
            np.array([side.measure(name, _SERIES) for side in (trial, trial.naive)])
            for name in ("mae", "mase")
        )
        size = mean_of(np.abs(trial.targets), _SERIES)
        mae[mae <= _ROUNDING * size] = 0
        with np.errstate(all="ignore"):
            percent = np.where((size > 0) & (sample.values.extremes()[0] >= 0), 100 * (mae / size), np.nan)
            ratio = np.where(mae[0] == mae[1], 1, mae[0] / mae[1])
        points = np.ptp(trial.origins, axis=1) + trial.targets.shape[2]
        return cls(mae, percent, mase, ratio, np.where(np.isnan(mae[0]), 0, points))

    @property
    def tested(self) -> np.ndarray:
        return self.points > 0
