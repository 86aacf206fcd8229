"""Intervals for the series that had few points when `auto` chose their model.

Plain intervals take σ̂ and the coefficients for true. On ten points those of 95% hold about 85%. They also
take the model for true, though under two cycles it has no season.
"""

from __future__ import annotations

from dataclasses import replace
from statistics import NormalDist

import numpy as np

from jarma._descriptive.trends import bridge
from jarma._forecasting import working_scale
from jarma._forecasting.mixture import Mixture
from jarma._panel import transforms
from jarma._panel.models import Models
from jarma._panel.state import State

_ENOUGH = 30  # spare points, at which Student's interval is within 5% of the Gaussian one
_TAIL = 0.975
_LATEST = 3  # points that give the level


def are_short(models: Models) -> np.ndarray:
    return (models.spare < _ENOUGH) & (models.sigma > 0)


def widened(state: State) -> Models:
    """The models that forecast, with a larger σ for the short series."""
    models = state.forecasters
    if "short" not in state.evidence:
        return models
    with np.errstate(over="ignore"):
        sigma = models.sigma * np.where(state.evidence["short"][models.series], inflation(models), 1)
    return replace(models, sigma=sigma)


def inflation(models: Models) -> np.ndarray:
    """The factor on σ that allows for the errors of the estimates.

    With n points and k estimates the factor is √((n + k)/(n − k)), as in Akaike's final prediction error,
    times the ratio of Student's 95% quantile on the spare points to the Gaussian one. For noise about a
    mean, the 95% interval is then exact. The factor falls towards 1 as updates bring more points.
    """
    from scipy.special import stdtrit

    n, k = models.nobs, models.free.sum(1)
    student = stdtrit(np.maximum(models.spare, 1), _TAIL) / NormalDist().inv_cdf(_TAIL)
    return np.asarray(student * np.sqrt((n + k) / np.maximum(n - k, 1)))


def with_last_season(state: State, mixed: Mixture) -> Mixture:
    """The forecasts `mixed`, with the doubt whether the last season will come again."""
    if not len(_unmodelled(state)):
        return mixed
    return mixed._replace(stderr=np.hypot(mixed.stderr, _swing(state, mixed)))


def add_last_season(state: State, future: np.ndarray, paths: np.ndarray, seed: int) -> None:
    """Add that doubt to the `paths` (series, count, horizon), which are on the working scale."""
    if len(rows := _unmodelled(state)):
        part = state.take(rows)
        run = part.run._replace(models=widened(part))
        moments = working_scale.ahead(run, future[rows] if len(future) > 1 else future)
        mixed = Mixture(run.models.series, run.models.weight, *moments)
        for row, swing in zip(rows, mixed.total(_swing(part, mixed)), strict=True):
            paths[row] += np.random.default_rng([seed, row, 1]).standard_normal((paths.shape[1], 1)) * swing


def last_season(state: State, horizon: int) -> np.ndarray:
    """The course (series, horizon) of a season that was seen once, on the working scale; otherwise NaN."""
    rows, course = _unmodelled(state), np.full((len(state.sample), horizon), np.nan)
    if len(rows):
        course[rows] = _repeated(state, rows, horizon)
    return course


def swing(away: np.ndarray, stderr: np.ndarray) -> np.ndarray:
    """The error that a forecast gains, with the sign of the side on which the last season lies.

    Where that season's course is e `away` from a forecast whose error is s, the data cannot say which is
    right. If e > s, the variance is (s² + e²)/2.
    """
    with np.errstate(all="ignore"):
        return np.nan_to_num(away * np.sqrt(np.maximum(1 - (stderr / away) ** 2, 0) / 2))


def _unmodelled(state: State) -> np.ndarray:
    """The series with a whole season but no model of it. Regressors may account for its course."""
    models = state.models
    if not np.any(few := state.evidence.get("few_cycles", False) | state.evidence.get("missed", False)):
        return np.zeros(0, int)
    plain = (models.sigma > 0) & ~models.beta[:, 1:].any(1) & ~models.orders[:, 3:].any(1)
    return np.flatnonzero(few & plain & (state.sample.extent.length >= models.period))


def _swing(state: State, mixed: Mixture) -> np.ndarray:
    """Until a few points repeat, the level of the course is itself unknown, so all of e²/2 is added."""
    known = state.sample.extent.length[mixed.series, None] >= state.models.period + _LATEST
    return swing(last_season(state, mixed.mean.shape[1])[mixed.series] - mixed.mean, known * mixed.stderr)


def _repeated(state: State, rows: np.ndarray, horizon: int) -> np.ndarray:
    """The last season of each of the series `rows` again and again, moved by its latest change in level."""
    sample, period = state.sample, state.models.period
    stop = sample.extent.stop[rows]
    length = np.minimum(sample.extent.length[rows], 2 * period)
    y = sample.values.cut(rows, stop - length, length, 2 * period)
    with np.errstate(all="ignore"):
        y = bridge(transforms.forward(y, state.models.lam[rows]))
        end = length[:, None] - 1
        latest = np.maximum(end - np.arange(min(_LATEST, period)), np.minimum(period, end))
        now, before = (np.take_along_axis(y, np.maximum(t, 0), 1) for t in (latest, latest - period))
        laps, phase = np.divmod((sample.values.lengths[rows] - stop)[:, None] + np.arange(horizon), period)
        last = np.take_along_axis(y, length[:, None] - period + phase, 1)
        return last + (laps + 1) * (now - before).mean(1, keepdims=True)
