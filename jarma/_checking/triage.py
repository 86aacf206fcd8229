"""Which forecasts of a panel need a look: those whose errors are likely to be large, whatever the cause."""

from __future__ import annotations

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from jarma._checking.accuracy import Trial, mean_of, seasonal_naive
from jarma._checking.concerns import Concern, Concerns
from jarma._panel.state import State
from jarma._ragged import Ragged

# benchmarks/flags.py measures what these give.
BAR = 0.8
_OF_LEVEL = 0.05  # An error that is small beside the level does not matter, however calm the series.
_BELOW_ZERO = 0.5  # of the yardstick: a forecast that is less negative only gets a remark
_RECENT = 12
_ONE_IN, _FEW = 5, 3


class Sign(IntEnum):
    """The signs of the error to come. Each is a mean absolute value in the units of the series."""

    BACKTEST = 0
    RECENT = 1  # one-step errors of the last season, or of 12 points
    LATEST = 2  # the last quarter of those
    EXPECTED = 3  # by the model's own intervals
    DEPARTURE = 4  # of the forecast from the naive one


class Ahead(NamedTuple):
    """Point forecasts (series, horizon), and the standard deviations that their intervals imply."""

    point: np.ndarray
    spread: np.ndarray


class Triage(NamedTuple):
    """Arrays with the series first."""

    risk: np.ndarray  # infinite without a forecast
    flagged: np.ndarray
    signs: np.ndarray  # (series, `Sign`), NaN where unknown
    chief: np.ndarray  # the largest sign
    grave: np.ndarray  # (series, `Concern`): those that count
    level: np.ndarray  # the recent size of the series
    usual: np.ndarray  # the mean absolute one-step error
    recent: int

    @property
    def failed(self) -> np.ndarray:
        return np.asarray(np.isinf(self.risk))

    @property
    def worst_first(self) -> np.ndarray:
        return np.argsort(-self.risk, kind="stable")


def triage(
    state: State, fitted: Ragged, ahead: Ahead | None, found: Concerns, trial: Trial | None, lag: int
) -> Triage:
    """The risk of a series is the mean of its signs over a yardstick, and 1 more for a concern.

    The yardstick is the mean error of the naive forecast at `lag`, and 5% of the level. Signs that span a
    horizon are first divided by the growth of a random walk's error over it. A risk above `BAR` is flagged,
    the highest first, up to a fifth of the series. So is every series without a forecast.
    """
    sample, count, recent = state.sample, len(state.sample), max(_RECENT, lag)
    values, stop = sample.values, sample.extent.stop
    signs, growth = np.full((count, len(Sign)), np.nan), np.ones(len(Sign))
    with np.errstate(all="ignore"):
        errors, sizes = (
            Ragged(np.abs(x), values.offsets) for x in (values.values - fitted.values, values.values)
        )
        signs[:, Sign.RECENT], signs[:, Sign.LATEST] = (
            _mean(errors, stop - n, stop) for n in (recent, recent // 4)
        )
        naive = seasonal_naive(values, lag, ahead.point.shape[1] if ahead else 1)
        if trial is not None:
            signs[:, Sign.BACKTEST] = trial.measure("mae", (1, 2))
            growth[Sign.BACKTEST] = _growth(trial.targets.shape[2], lag)
        if ahead is not None:
            signs[:, Sign.EXPECTED] = np.sqrt(2 / np.pi) * mean_of(ahead.spread, 1)
            signs[:, Sign.DEPARTURE] = mean_of(np.abs(ahead.point - naive.mean), 1)
            growth[Sign.EXPECTED :] = _growth(ahead.point.shape[1], lag)
        level = np.fmax(_mean(sizes, stop - 2 * recent, stop), _mean(sizes, 0, stop) / 2)
        yardstick = naive.scale + _OF_LEVEL * level
        risk = np.nan_to_num(mean_of(signs / growth, 1) / yardstick)
        grave = found.found.copy()
        grave[:, Concern.NEGATIVE] &= ahead is not None and -ahead.point.min(1) > _BELOW_ZERO * yardstick
    risk[state.models.perfect] = 0
    risk += grave.any(1) | (sample.extent.count == 1)
    failed = ~state.models.ok | (ahead is not None and np.isnan(ahead.point).any(1))
    flagged = failed.copy()
    worst = np.argsort(-np.where(failed, 0, risk), kind="stable")[: max(count // _ONE_IN, _FEW)]
    flagged[worst[risk[worst] > BAR]] = True
    chief = np.nan_to_num(signs / growth, nan=-1).argmax(1)
    return Triage(
        np.where(failed, np.inf, risk), flagged, signs, chief, grave, level, _mean(errors, 0, stop), recent
    )


def _growth(horizon: int, lag: int) -> float:
    return float(np.sqrt(1 + np.arange(horizon) // lag).mean())


def _mean(series: Ragged, start: np.ndarray | int, stop: np.ndarray) -> np.ndarray:
    """Of the finite points of each series from `start` to `stop`."""
    part = series.window(np.maximum(start, 0), stop)
    seen = np.isfinite(part.values)
    owner = np.repeat(np.arange(len(part)), part.lengths)[seen]
    with np.errstate(all="ignore"):
        return np.bincount(owner, part.values[seen], len(part)) / np.bincount(owner, minlength=len(part))
