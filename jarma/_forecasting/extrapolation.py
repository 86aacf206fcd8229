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
from jarma._ragged import slabs

_FAR, _FAR_A_LENGTH = 1.0, 3.0  # ranges of the past beyond it, and more for each length of the series ahead
_TREND_DEGREE = 3
_ROUNDING, _CONSTANT, _RIDGE = 1e-12, 1e-9, 1e-8
_AT_ONCE = 2**18  # numbers: few enough to stay in the cache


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
    # Series without gaps that share their regressors share the answer too.
    alike = np.zeros(0, int)
    if len(rows) and len(future) == 1 and sample.exog is not None and len(sample.exog) == 1:
        plain = (sample.extent.count == sample.values.lengths) & ~_fixed(state).any(1)
        alike = rows[plain[rows] & (models.span[rows] == models.span[rows[0]])]
        rows = np.setdiff1d(rows, alike[1:])
    rows = rows[np.argsort(models.span[rows], kind="stable")]
    for some in slabs(rows, (models.span[rows] + horizon + k) * k, _AT_ONCE):
        regressor[some], alone[some] = _far_regressors(state, some, future[some * (len(future) > 1)])
    regressor[alike], alone[alike] = regressor[alike[:1]], alone[alike[:1]]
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


def _fixed(state: State, rows: np.ndarray | slice = slice(None)) -> np.ndarray:
    """Which of the user's regressors have a fixed coefficient."""
    return state.models.fixed[rows, state.models.shape.size + 1 :][:, : len(state.sample.exog_names)]


def _far_regressors(state: State, rows: np.ndarray, future: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """`Unknown.regressor` and `Unknown.alone` for the series `rows`, by the points that were fitted."""
    sample, horizon = state.sample, future.shape[-1]
    assert sample.exog is not None
    span, lengths = state.models.span[rows], sample.values.lengths[rows]
    x = np.ascontiguousarray(sample.exog.padded(rows * (len(sample.exog) > 1)).mT)
    latest = np.maximum(lengths[:, None, None] + np.arange(-_TREND_DEGREE - 1, 0), 0)
    trends = _is_trend(np.concatenate([np.take_along_axis(x, latest, 2), future], axis=2))
    judged = ~_fixed(state, rows)[..., None] & np.isfinite(future) & ~trends
    seen = ~np.isnan(sample.values.cut(rows, 0, span, x.shape[2]))[:, None]
    steps = (lengths - span)[:, None] + np.arange(1, horizon + 1)
    allowed = _FAR + _FAR_A_LENGTH * steps / (span - sample.extent.first[rows])[:, None]
    with np.errstate(all="ignore"):
        np.copyto(x, 0, where=~seen)
        mean = x @ (seen / seen.sum(2, keepdims=True)).mT
        x, ahead = (x - mean) * seen, future - mean
        low, high = x.min(2, keepdims=True), x.max(2, keepdims=True)
        least = _CONSTANT * np.abs(mean) + np.finfo(float).tiny
        unit = np.maximum(high - low, least)
        beyond = np.where(judged, np.maximum(ahead - high, low - ahead) / unit, 0)
        far = alone = beyond.max(1) > allowed
        regressor, used = beyond.argmax(1), judged[..., :1] & (unit > least)
        if used.sum(1).max() > 1:
            known = ~alone & (judged | ~used).all(1)
            ahead = np.where(used & known[:, None], ahead / unit, 0)
            jointly, chief = _far_together(x * (used / unit), ahead, allowed)
            far, regressor = alone | jointly, np.where(alone, regressor, chief)
    return np.where(far, regressor, -1), alone


def _far_together(x: np.ndarray, ahead: np.ndarray, allowed: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Which steps lie over the `allowed` ranges beyond the past in some combination, and its chief regressor.

    `x` (series, k, time) and `ahead` are centred. The combination is the one along which the step is farthest
    out: w'x for w = (X'X)⁻¹x, as in the leverage h of a regression.
    """
    _, k, n = x.shape
    w = np.linalg.solve(x @ x.mT + _RIDGE * np.eye(k), ahead)
    leverage, far = (w * ahead).sum(1), np.zeros(allowed.shape, bool)
    # The past's w'x have the mean 0 and the sum of squares h, so their range is at least 2√(h/n).
    row, step = np.nonzero(leverage * n > (2 * allowed) ** 2)
    for part in np.array_split(np.arange(len(row)), len(row) * k * n // _AT_ONCE + 1):
        i, h = row[part], step[part]
        along = (w[i, :, h][:, None] @ x[i])[:, 0]
        far[i, h] = leverage[i, h] - along.max(1) > allowed[i, h] * np.ptp(along, axis=1)
    return far, np.abs(w * ahead).argmax(1)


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
