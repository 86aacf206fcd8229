"""Steps ahead that the past cannot tell of: regressors far outside their range, and unseen parts of a cycle.

Plain limits take the coefficients of the regression for true. At such steps their errors are the larger part.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from jarma._forecasting import cycles, mixture, working_scale
from jarma._panel import transforms
from jarma._panel.state import State
from jarma._ragged import SLAB

_FAR, _FAR_A_LENGTH = 1.0, 3.0  # ranges of the past beyond it, and more for each length of the series ahead
_TREND_DEGREE = 3
_ROUNDING, _RIDGE = 1e-12, 1e-10


class Unknown(NamedTuple):
    """Arrays (series, horizon)."""

    regressor: np.ndarray  # which of the user's is far outside its past, or −1
    alone: np.ndarray  # whether it is so by itself, and not only beside the others
    cycle: np.ndarray  # the length of a cycle whose part this is, and was never seen; or 0


def unknown(state: State, future: np.ndarray) -> Unknown:
    """What the past of each series cannot tell of the steps that have the `future` regressors."""
    sample, models, (_, k, horizon) = state.sample, state.models, future.shape
    regressor, alone = np.full((len(sample), horizon), -1, np.int16), np.zeros((len(sample), horizon), bool)
    judged = models.ok & (models.sigma > 0) & np.logical_not(state.evidence.get("crowded", False))
    rows = np.flatnonzero(judged) if k and horizon else np.zeros(0, int)
    rows = rows[np.argsort(models.span[rows], kind="stable")]
    numbers = np.cumsum((models.span[rows] + horizon + k) * k)
    for some in np.split(rows, np.flatnonzero(np.diff(numbers // SLAB)) + 1) if len(rows) else ():
        regressor[some], alone[some] = _far_regressors(state, some, future[some * (len(future) > 1)])
    return Unknown(regressor, alone, cycles.unseen(state, horizon))


def added_errors(state: State, future: np.ndarray, drawn: bool = False) -> np.ndarray | None:
    """The error (series, horizon) that the `unknown` steps gain, in units of σ; None if there are none.

    It is that of the estimated effects, unless the coefficients are `drawn` anyway. Where an effect has no
    estimate, it may be as large as the series' own spread. Fourier terms can swing anywhere in an unseen
    part, so there the forecast may also be off by as much as it leaves the range of the data.
    """
    if state.recipe.rules < 3 or not (state.sample.exog_names or state.sample.extent.gaps.any()):
        return None
    found, models = unknown(state, future), state.models
    flagged = (found.regressor >= 0) | (found.cycle > 0)
    if not flagged.any():
        return None
    dropped = np.pad(models.dropped[:, models.shape.size + 1 :][:, : future.shape[1]], [(0, 0), (0, 1)])
    never_estimated = found.alone & np.take_along_axis(dropped, found.regressor, 1)
    blind = never_estimated | (found.cycle > 0)
    blind |= (found.regressor >= 0) & ~found.alone & dropped.any(1, keepdims=True)
    error = np.zeros(flagged.shape)
    regressed = models.free[:, models.shape.size + 1 :].any(1)
    if not drawn and len(rows := np.flatnonzero((flagged & ~never_estimated).any(1) & regressed)):
        part = state.take(rows)
        mean, own = _error_of_effects(part, future[rows] if len(future) > 1 else future)
        low, high = (
            transforms.forward(end[:, None], part.models.lam) for end in part.sample.values.extremes()
        )
        error[rows] = np.hypot(own, (mean - np.clip(mean, low, high)) * (found.cycle[rows] > 0))
    blind |= np.isnan(error)
    if len(rows := np.flatnonzero((blind & flagged).any(1))):
        error[rows] = np.hypot(np.nan_to_num(error[rows]), blind[rows] * _spread(state, rows)[:, None])
    return np.divide(error, models.sigma[:, None], out=np.zeros(error.shape), where=flagged)


def _far_regressors(state: State, rows: np.ndarray, future: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """`Unknown.regressor` and `Unknown.alone` for the series `rows`.

    Each regressor is compared with its range over the points that were fitted. So is the combination of
    them all along which the step is farthest out: w'x for w = (X'X)⁻¹x, as in a regression's leverage.
    """
    sample, models, (_, k, horizon) = state.sample, state.models, future.shape
    assert sample.exog is not None
    span, lengths, own = models.span[rows], sample.values.lengths[rows], rows * (len(sample.exog) > 1)
    seen = ~np.isnan(sample.values.cut(rows, 0, span, span.max()))[:, None]
    past = np.where(seen, sample.exog.cut(own, 0, span, span.max()).mT, np.nan)
    before = np.minimum(lengths, _TREND_DEGREE + 1)
    latest = sample.exog.cut(own, lengths - before, before, _TREND_DEGREE + 1).mT
    steps = (lengths - span)[:, None] + np.arange(1, horizon + 1)
    allowed = _FAR + _FAR_A_LENGTH * steps / (span - sample.extent.first[rows])[:, None]
    with np.errstate(all="ignore"):
        low, high = np.fmin.reduce(past, 2, keepdims=True), np.fmax.reduce(past, 2, keepdims=True)
        judged = ~models.fixed[rows, models.shape.size + 1 :][:, :k, None] & np.isfinite(future)
        judged &= ~_is_trend(np.concatenate([latest, future], axis=2))
        unit = np.maximum(high - low, 1e3 * _ROUNDING * np.abs(high)) + np.finfo(float).tiny
        beyond = np.where(judged, np.maximum(future - high, low - future) / unit, 0)
        alone, regressor = beyond.max(1) > allowed, beyond.argmax(1)
        jointly = np.zeros(alone.shape, bool)
        if k > 1:
            mean, used = np.nansum(past / seen.sum(2, keepdims=True), 2, keepdims=True), judged[..., :1]
            x = np.nan_to_num((past - mean) / unit) * (used & (high > low))
            ahead = np.where(judged & used & (high > low), (future - mean) / unit, 0)
            w = np.linalg.solve(x @ x.mT + _RIDGE * seen.sum(2, keepdims=True) * np.eye(k), ahead)
            # The past's w'x have the mean 0 and the sum of squares h, so their range is at least 2√(h/n).
            leverage = (w * ahead).sum(1)
            suspects = ~alone & judged.any(1) & (leverage * seen.sum(2) > (2 * allowed) ** 2)
            for i in np.flatnonzero(suspects.any(1)).tolist():
                at = np.flatnonzero(suspects[i] & (np.isfinite(future[i]) | ~used[i]).all(0))
                for part in np.array_split(at, len(at) * x.shape[2] // SLAB + 1):
                    along = w[i, :, part] @ x[i]
                    jointly[i, part] = leverage[i, part] - along.max(1) > allowed[i, part] * np.ptp(
                        along, axis=1
                    )
            regressor = np.where(alone, regressor, np.abs(w * ahead).argmax(1))
    return np.where(alone | jointly, regressor, -1), alone


def _is_trend(x: np.ndarray) -> np.ndarray:
    """For each step ahead, whether the regressors `x`, from a few points earlier, are polynomials of time."""
    exact = np.abs(np.diff(x, _TREND_DEGREE + 1)) <= _ROUNDING * np.abs(x[..., _TREND_DEGREE + 1 :])
    moving = np.diff(x)[..., _TREND_DEGREE - 1 : -1] != 0
    return np.logical_and.accumulate(exact & moving, axis=2)


def _error_of_effects(state: State, future: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The forecasts (series, horizon), and the standard errors that the regression's coefficients give them.

    A forecast is linear in them, so it is enough to move them along each row of a root of their covariance.
    """
    models, k = state.models.copy(), state.models.shape.size
    models.fixed[:, :k] = True
    cov = working_scale.covariance(state.run._replace(models=models), "ml")[:, k:, k:]
    root = mixture.square_root(cov)
    row, column = np.nonzero(root.any(2))
    moved = models.take(np.append(np.arange(len(models)), row))
    moved.beta[len(models) :] += root[row, column]
    mean = working_scale.ahead(state.run._replace(models=moved), future)[0]
    error = np.zeros((len(models), mean.shape[1]))
    np.hypot.at(error, row, mean[len(models) :] - mean[row])
    return mean[: len(models)], np.where(np.isfinite(cov).all((1, 2))[:, None], error, np.nan)


def _spread(state: State, rows: np.ndarray) -> np.ndarray:
    """The standard deviation of each of the series `rows` about a line, on the working scale."""
    values, out = state.sample.values.take(rows), np.zeros(len(rows))
    lam = np.repeat(state.models.lam[rows], values.lengths)
    values = replace(values, values=transforms.forward(values.values, lam))
    for i in range(len(rows)):
        t = np.flatnonzero(~np.isnan(values[i]))
        unit, centred = np.abs(values[i][t]).max(), t - t.mean()
        y = values[i][t] / unit
        out[i] = unit * np.std(y - centred * (centred @ y) / (centred @ centred))
    return out
