"""The preset's combination: a trimmed mean of the members' quantiles, so that no wild member reaches it.

A mixture's limits are those of its widest member, however little that weighs. Here the value at each
probability Φ(z) is a weighted mean of the members' values there, without the highest and the lowest. That
rises with z, so it is the quantile function of one law, which gives the limits, the moments and the paths.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from jarma._forecasting import fading, short_series, working_scale
from jarma._forecasting.bounds import Bounds
from jarma._panel import transforms
from jarma._panel.indices import adjustment
from jarma._panel.models import Models
from jarma._panel.outliers import Outliers, outlier_columns
from jarma._panel.state import State
from jarma._ragged import Ragged

TRIM = 0.4  # of the weight, at each end
# A member's weight falls as a power of its error. The power gains 1 for so many errors, up to the most.
_ERRORS_A_POWER, _MOST_POWER = 12, 6
_JUDGED, _CURRENT = 3.0, 1.5  # the half-lives, in cycles, of errors for the weights and for the widths
_SHORTEST_CYCLE = 6
_LARGEST_ERROR = 4.0  # in σ: one that is larger widens the limits no further
_PRIOR_POINTS = 6.0  # what a member's own σ counts for beside its recent errors
_NODES = np.linspace(-6, 6, 33)


class Standing(NamedTuple):
    """For each member its share of the weight, and the σ that its recent errors give."""

    weight: np.ndarray
    sigma: np.ndarray


def standing(state: State) -> Standing:
    """The members' priors and σ, revised by their one-step errors from every origin.

    Weights compare the mean absolute errors on the data's scale, at the points that all members predict.
    """
    models, sample = state.forecasters, state.sample
    errors, r, _ = working_scale.innovations(state.run._replace(models=models))
    cycle = max(*models.periods, _SHORTEST_CYCLE)
    stop = sample.extent.stop[models.series]
    width = min(int(10 * _JUDGED * cycle), max(int(stop.max()), 1))
    values = sample.values.take(models.series)
    e, variance, y = (_last(part, stop, width) for part in (errors, r, values))
    age, starts = np.arange(width)[::-1] / cycle, _starts(models)
    with np.errstate(all="ignore"):
        missed = np.abs(y - transforms.backward(transforms.forward(y, models.lam) - e, models.lam))
        common = ~np.logical_or.reduceat(np.isnan(e) & models.ok[:, None], starts)[models.series]
        recency = common * 0.5 ** (age / _JUDGED)
        score = np.where(common, missed * (recency / recency.sum(1, keepdims=True)), 0).sum(1)
        score = np.where(models.ok, score * np.exp(models.free.sum(1) / models.nobs), np.nan)
        merit = np.nan_to_num(np.fmin.reduceat(score, starts)[models.series] / score, nan=1.0)
        usable = models.ok | ~np.logical_or.reduceat(models.ok, starts)[models.series]
        weight = models.weight * usable * merit ** np.minimum(recency.sum(1) / _ERRORS_A_POWER, _MOST_POWER)
        weight /= np.add.reduceat(weight, starts)[models.series]

        squares = (_with_outliers(state, e) / models.sigma[:, None]) ** 2 / variance
        squares = np.minimum(squares, _LARGEST_ERROR**2)
        recency = ~np.isnan(squares) * 0.5 ** (age / _CURRENT)
        ratio = (np.nansum(recency * squares, axis=1) + _PRIOR_POINTS) / (recency.sum(1) + _PRIOR_POINTS)
        leverage = adjustment(sample, models)[1]
        sigma = models.sigma * np.sqrt(ratio * (1 + leverage)) * short_series.inflation(models)
    return Standing(weight, sigma)


class Consensus(NamedTuple):
    """The members' forecasts (members, horizon), all moved to the common `point` (series, horizon)."""

    series: np.ndarray
    weight: np.ndarray
    lam: np.ndarray
    point: np.ndarray
    centre: np.ndarray  # `point` on each member's working scale
    spread: np.ndarray
    bounds: Bounds

    @classmethod
    def of(
        cls, state: State, own: Standing, mean: np.ndarray, stderr: np.ndarray, bounds: Bounds
    ) -> Consensus:
        """From the members' forecasts on their working scales.

        A member's variance gains its squared distance from the consensus, which is the doubt about the
        model, and a share h/n, which is what the error of an estimated drift adds to a random walk's.
        From the rules of format 3 on, a series that has died, or is forecast to, has narrower limits.
        """
        models, count = state.forecasters, np.maximum(state.sample.extent.count, 1)
        point = _pooled(models.series, own.weight, models.lam, mean)
        floored = (bounds.lower >= 0) & never_negative(state)
        point[floored] = np.maximum(point[floored], 0)
        steps = np.arange(1, mean.shape[1] + 1) / count[models.series, None]
        with np.errstate(all="ignore"):
            factor = np.where(models.sigma > 0, own.sigma / models.sigma, 1.0)[:, None]
            centre = transforms.forward(point[models.series], models.lam)
            # A member whose scale lacks the point, as logs lack zero, has no say in the limits.
            centre = np.where(np.isfinite(centre), centre, np.nan)
            if state.recipe.rules >= 3:
                mean, centre = _at_the_floor(models, floored, mean, centre)
            spread = np.hypot(stderr * factor * np.sqrt(1 + steps), mean - centre)
            again = transforms.backward(short_series.last_season(state, mean.shape[1]), state.models.lam)
            away = transforms.forward(again[models.series], models.lam) - centre
            spread = np.hypot(spread, short_series.swing(np.where(np.isinf(away), 0, away), spread))
            if state.recipe.rules >= 3:
                reach = (point + fading.largest_error(state.sample, point))[models.series]
                most = transforms.forward(reach, models.lam) - transforms.forward(
                    point[models.series], models.lam
                )
                spread = np.where(np.isinf(reach), spread, np.minimum(spread, most))
        return cls(models.series, own.weight, models.lam, point, centre, spread, bounds)

    def quantile(self, z: float) -> np.ndarray:
        """The values (series, horizon) at the probability Φ(z)."""
        return self.bounds.clip(
            _pooled(self.series, self.weight, self.lam, self.centre + _heavier(z) * self.spread)
        )

    def paths(self, series: int, z: np.ndarray) -> np.ndarray:
        """The values of one series at the probabilities Φ(z), for z (paths, horizon)."""
        own = slice(*np.searchsorted(self.series, [series, series + 1]))
        w = self.centre[own, None] + _heavier(z) * self.spread[own, None]
        values = _pooled(0 * self.series[own], self.weight[own], self.lam[own], w)
        return self.bounds.take(np.array([series])).clip(values)[0]

    def moments(self) -> tuple[np.ndarray, np.ndarray]:
        """The mean and the standard deviation, by the trapezoid rule in z."""
        median, mass = self.bounds.clip(self.point), np.exp(-(_NODES**2) / 2)[:, None, None]
        with np.errstate(all="ignore"):
            change = np.array([self.quantile(z) for z in _NODES]) - median
            unit = np.abs(change).max(0)
            first, second = ((mass * (change / unit) ** power).sum(0) / mass.sum() for power in (1, 2))
            shift, sd = unit * first, unit * np.sqrt(np.maximum(second - first**2, 0))
        plain = (unit == 0) | np.isinf(unit)
        return median + np.where(plain, unit, np.nan_to_num(shift)), np.where(plain, unit, sd)


def _at_the_floor(
    models: Models, floored: np.ndarray, mean: np.ndarray, centre: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The members' `mean` and `centre` for the limits, where the `floored` series come near zero.

    A member that falls below zero forecasts zero, and disagrees by no more than that. If the consensus is
    zero too, the member keeps its own law. One in logs has no say if it is over e times the consensus,
    since the logarithm magnifies any distance from nearly nothing.
    """
    lam, floored = models.lam[:, None], floored[models.series, None]
    below = floored & ~(lam <= 0) & (mean < 0)
    ended, lost = below & (centre == 0), floored & (lam == 0) & (mean - centre > 1)
    return np.where(below & ~ended, 0, mean), np.select([ended, lost], [mean, np.nan], centre)


def _heavier(z: float | np.ndarray) -> float | np.ndarray:
    """Gaussian quantiles with about the same variance and heavier tails, as real errors have.

    Out to the 99% limits they are near those of Student's t on 8 degrees of freedom. Further out they are
    Gaussian again, so that a member in logs has a mean.
    """
    return z * (1.25 - 0.4 / (1 + z * z / 5))


def _pooled(series: np.ndarray, weight: np.ndarray, lam: np.ndarray, w: np.ndarray) -> np.ndarray:
    """For each series the trimmed mean, on the data's scale, of its members' values `w` (members, …)."""
    place = np.arange(len(series)) - np.searchsorted(series, series)
    values = np.full((series[-1] + 1, *w.shape[1:], place.max() + 1), np.nan)
    for kind in (np.isnan(lam), lam == 0, np.abs(lam) > 0):
        values[series[kind], ..., place[kind]] = transforms.backward(w[kind], lam[kind])
    weights = np.zeros((len(values), *(1,) * (w.ndim - 1), values.shape[-1]))
    weights[series, ..., place] = weight.reshape(-1, *weights.shape[1:-1])
    return trimmed(values, weights)


def trimmed(values: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """The weighted mean along the last axis, without TRIM of the weight at each end. NaN has no weight."""
    order = np.argsort(values, axis=-1)
    weight = np.take_along_axis(np.where(np.isnan(values), 0, weight), order, axis=-1)
    total = np.cumsum(weight, axis=-1)
    with np.errstate(all="ignore"):
        share = np.diff(np.clip(total / total[..., -1:], TRIM, 1 - TRIM), axis=-1, prepend=TRIM)
        parts = np.where(share == 0, 0, np.take_along_axis(values, order, axis=-1) * (share / (1 - 2 * TRIM)))
    return np.asarray(parts.sum(-1))


def _with_outliers(state: State, errors: np.ndarray) -> np.ndarray:
    """The members' last `errors`, with each outlier as the surprise that it was: more of them will come."""
    models, found = state.forecasters, Outliers.of(state.sample).take(state.forecasters.series)
    t = found.positions - state.sample.extent.stop[models.series, None] + errors.shape[1]
    row, column = np.nonzero(found.used & (t >= 0))
    errors = errors.copy()
    np.add.at(
        errors, (row, t[row, column]), models.beta[:, 1:][:, outlier_columns(state.sample)][row, column]
    )
    return errors


def never_negative(state: State) -> np.ndarray:
    return state.sample.values.first(lambda y: y < 0) < 0


def _starts(models: Models) -> np.ndarray:
    return np.flatnonzero(np.diff(models.series, prepend=-1))


def _last(x: Ragged, stop: np.ndarray, width: int) -> np.ndarray:
    """The `width` points (series, width) before each `stop`, with NaN before a series begins."""
    t = stop[:, None] + np.arange(-width, 0)
    padded = replace(x, values=np.append(x.values, np.nan))
    return np.where(t >= 0, padded.peek(np.arange(len(x))[:, None], np.maximum(t, 0)), np.nan)
