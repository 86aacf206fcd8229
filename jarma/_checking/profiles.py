"""Profile-likelihood intervals: the values of a coefficient that a likelihood-ratio test would keep.

Each limit is sought along a ray from the estimate. One batched fit holds the coefficient at a grid of
points on every ray; smaller ones then close in on the limits that the grid has not settled.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from jarma._fitting.solver import Search, estimate
from jarma._optimisers.coordinates import roots_within
from jarma._panel.models import Models, arma
from jarma._panel.state import State
from jarma._runtime import chunks

_RAYS = 2**13  # at a time
_NEAR = np.array([0.85, 1.15, 1.7])  # multiples of the Hessian's half-width
_FAR = np.sin(np.linspace(0, np.pi / 2, 6)[1:])  # shares of the way to the edge, where rival maxima may lie
_TOLERANCE = 0.01  # of the root of the deviance, at a point next to the limit
_SHORT_RISE = 0.15  # of the same, across which a straight line is about as good
_ROUNDS = 12
_SHORT_OF_UNIT_ROOT = 1e-5
_ROOT_SLACK = 1.01  # the penalty that keeps a partly fixed MA factor invertible gives way a little


class _Rays(NamedTuple):
    """Each array has an entry for each limit that is sought."""

    series: np.ndarray
    column: np.ndarray
    sign: np.ndarray
    width: np.ndarray  # a first guess of the distance to the limit
    edge: np.ndarray  # the distance to the end of the coefficient's range
    reach: np.ndarray  # as near to that as a model can be fitted


def profile_limits(state: State, z: float, stderr: np.ndarray) -> np.ndarray:
    """The outermost values (2, series, params) at which the root of the deviance is `z`."""
    models = state.models
    bounds = np.full((2, *models.params.shape), np.nan)
    rows = np.flatnonzero(models.ok & ~models.perfect & models.free.any(1))
    for batch in chunks.groups(2 * np.cumsum(models.free[rows].sum(1)) // _RAYS):
        series = rows[batch]
        part = state.take(series)
        rays = _rays(part.models, z * stderr[series])
        limit = part.models.params[rays.series, rays.column] + rays.sign * _distances(part, rays, z)
        bounds[(rays.sign > 0).astype(int), series[rays.series], rays.column] = limit
    bound = _ranges(models)
    return np.clip(bounds, -bound, bound)  # An edge should not be missed by rounding.


def _ranges(models: Models) -> np.ndarray:
    """The bound of each of `params`. Coefficient j of a causal factor of order p lies within ±C(p, j)."""
    from scipy.special import comb

    sizes = models.shape.orders
    lags = np.concatenate([np.arange(1, size + 1) for size in sizes])
    orders = np.repeat(arma(models.orders), sizes, axis=1)
    return np.hstack([comb(orders, lags), np.full(models.beta.shape, np.inf)])


def _rays(models: Models, widths: np.ndarray) -> _Rays:
    series, column = (np.repeat(index, 2) for index in np.nonzero(models.free))
    sign, shape = np.resize([-1.0, 1.0], len(series)), models.shape
    centre, width = models.params[series, column], widths[series, column]
    guess = np.where(column < shape.size, 1, np.maximum(np.abs(centre), models.sigma[series]))
    width = np.where(width > 0, width, guess / np.sqrt(models.nobs[series]))
    edge = np.maximum(_ranges(models)[series, column] - sign * centre, 0)
    autoregressive = np.repeat([*shape.signs, 0], [*shape.orders, models.beta.shape[1]])[column] > 0
    return _Rays(
        series, column, sign, width, edge, np.maximum(edge - _SHORT_OF_UNIT_ROOT * autoregressive, 0)
    )


def _distances(state: State, rays: _Rays, z: float) -> np.ndarray:
    """How far along each ray its limit lies."""
    reach, bounded = rays.reach[:, None], np.isfinite(rays.reach[:, None])
    far = np.where(bounded, _FAR * np.minimum(reach, 2), np.nan)
    trials = np.minimum(np.hstack([_NEAR * rays.width[:, None], far]), reach)
    points, roots = np.zeros((2, len(reach), 1))
    for _ in range(_ROUNDS):
        trials = np.sort(trials, axis=1)
        trials[:, 1:][np.diff(trials, axis=1) == 0] = np.nan
        points, roots = np.hstack([points, trials]), np.hstack([roots, _roots(state, rays, trials)])
        distance, trials = _bracket(points, roots, rays, z)
        if np.isnan(trials).all():
            break
    return distance


def _bracket(points: np.ndarray, roots: np.ndarray, rays: _Rays, z: float) -> tuple[np.ndarray, np.ndarray]:
    """The limits that the `roots` at the `points` so far suggest, and points to try next; NaN for none."""
    ray = np.arange(len(points))
    last = np.where(roots <= z, points, -1).argmax(1)
    inner, low = points[ray, last], roots[ray, last]
    beyond = np.where(points > inner[:, None], points, np.inf)
    outer, high = beyond.min(1), roots[ray, beyond.argmin(1)]
    closed = np.isfinite(outer)
    with np.errstate(invalid="ignore", divide="ignore"):
        # The root of the deviance is nearly linear in the coefficient.
        crossing, middle = inner + (outer - inner) * (z - low) / (high - low), (inner + outer) / 2
        narrow = outer - inner < 1e-3 * outer
    # A point just inside proves nothing by itself: the profile may run flat for long before it rises.
    settled = (high - z < _TOLERANCE) | (high - low < _SHORT_RISE) | narrow
    step = np.where(closed, outer - inner, 0) / 20
    closer = np.stack([np.maximum(crossing - step, inner), np.minimum(crossing + step, outer), middle], 1)
    closer[(closer == inner[:, None]) | (closer == outer[:, None])] = np.nan
    further = np.minimum(inner[:, None] * [2, 8, 64], rays.reach[:, None])
    trials = np.where(closed[:, None], closer, further)
    trials[np.where(closed, settled, inner >= rays.reach)] = np.nan
    return np.where(closed, crossing, rays.edge), trials


def _roots(state: State, rays: _Rays, distances: np.ndarray) -> np.ndarray:
    """The root of the deviance at `distances` (rays, points). It is infinite where no model exists."""
    ray, point = np.nonzero(~np.isnan(distances))
    series, held = rays.series[ray], (np.arange(len(ray)), rays.column[ray])
    template = state.models.take(series)
    # A regressor that was dropped as a copy of the held one must not take its place.
    template = replace(template, fixed=template.fixed | template.dropped)
    template.fixed[held] = True
    template.params[held] += rays.sign[ray] * distances[ray, point]
    # One search stays by the estimate's own maximum, and the other looks for its rivals.
    searches = [Search(starts=1, warm=True), Search(starts=state.recipe.starts)]
    loglik = np.maximum(
        *(_loglik(estimate(state.sample, template, one, state.placement), held[1]) for one in searches)
    )
    roots = np.full(distances.shape, np.nan)
    roots[ray, point] = np.sqrt(2 * np.maximum(state.models.loglik[series] - loglik, 0))
    return roots


def _loglik(found: Models, column: np.ndarray) -> np.ndarray:
    """The log-likelihood of models with their `column` held; −∞ if none is causal and invertible."""
    exists = found.ok
    for factor in found.shape.factors[1::2]:
        # With other coefficients of its factor fixed by the user, the range is less than `_ranges` says.
        crowded = (factor.start <= column) & (column < factor.stop) & (found.fixed[:, factor].sum(1) > 1)
        exists &= ~crowded | roots_within(-found.coefs[:, factor], _ROOT_SLACK)
    return np.where(exists, found.loglik, -np.inf)
