"""The minimum of the reduced likelihood of one traced series, as a differentiable function of the series.

At a minimum the gradient g(c, x) in the parameters c is zero for all data x, so dc = −H⁻¹ (∂g/∂x) dx.
That holds on the MA boundary as well: reflecting an MA root in the unit circle leaves the reduced
likelihood unchanged, so a minimum on the circle is a stationary point like any other.
"""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.scipy.linalg import cho_solve

from jarma._core import gaps, schur
from jarma._core.arguments import promoting
from jarma._core.differences import Differencing
from jarma._core.gain import Start
from jarma._core.objective import Exact, Objective, Rows, sweep
from jarma._core.polynomials import pad
from jarma._core.shape import Shape
from jarma._estimators.classical import criteria
from jarma._estimators.problem import CONVERGED
from jarma._estimators.traced import best_minima, over_series
from jarma._optimisers import bfgs
from jarma._optimisers.coordinates import Coordinates

METHODS = "ml", "ls", "css", "whittle"
_NEWTON_STEPS = 60
_LONGEST_STEP = 0.2


class Criterion(NamedTuple):
    """What is minimised, and over which coefficients. `differencing` is for rows with a pattern of gaps."""

    shape: Shape
    free: tuple[bool, ...] = ()
    method: str = "ml"
    starts: int | None = None
    differencing: Differencing | None = None

    @property
    def serves_gaps(self) -> bool:
        return self.method in ("ml", "ls") or (self.method == "css" and not self.shape.has_ma)

    @property
    def exact(self) -> Exact:
        return Exact(self.shape, self.differencing)

    @property
    def objective(self) -> Objective:
        objectives: dict[str, Objective] = {
            "ls": criteria.Squares(self.exact),
            "css": criteria.Conditional(self.shape, self.differencing),
            "whittle": criteria.Spectral(self.shape),
        }
        return objectives.get(self.method, self.exact)

    @property
    def coordinates(self) -> Coordinates:
        plain = Coordinates(self.shape, tuple(not all(self.free[factor]) for factor in self.shape.factors))
        bends = criteria.SLOPING_ENDS if self.method == "whittle" else criteria.FLAT_ENDS
        return plain if self.method == "ml" else plain._replace(bends=bends)

    def posed(self, rows: Rows) -> Rows:
        """`rows` as the objective takes them."""
        if self.method == "css":
            counted = criteria.Conditional(self.shape, self.differencing).counted(rows)
            return rows._replace(nobs=counted.sum(0).astype(rows.x.dtype))
        if self.method == "whittle":
            power = criteria.periodogram(rows.x[:, :1].T).T
            return Rows(pad(power, 0, len(rows.x) - len(power)), rows.length, rows.nobs - 1)
        return rows


class Optimum(NamedTuple):
    """In the units of the rows. All is NaN if no start could be evaluated."""

    coefs: Array
    beta: Array
    sigma2: Array


class _Newton(NamedTuple):
    x: Array
    best: Optimum
    f: Array
    step: Array
    gain: Array  # by how much the step should lower f
    done: Array
    steps: Array


def least_squares(criterion: Criterion, coefs: Array, rows: Rows) -> Optimum:
    """The β and σ² of greatest likelihood for given coefficients."""
    errors, r = _innovations(criterion.exact, coefs, rows, rows.x[..., 0])
    S, beta, *_ = sweep(jnp.matmul(errors.T, errors / r[:, None], precision="highest"))
    return Optimum(coefs, beta, S / rows.nobs[0])


def optimum(criterion: Criterion, rows: Rows, white: Array, given: Array) -> Optimum:
    """The estimates for the one lane of `rows`. Starts come from `white`, and fixed values from `given`."""
    if criterion.method in ("ml", "ls") and not any(criterion.free):
        return least_squares(criterion, given, rows)
    if criterion.method == "whittle":  # It leaves the regression to ordinary least squares.
        beta = least_squares(criterion, 0 * given, rows).beta
        rest = rows._replace(x=rows.x[:, :1] - (rows.x[:, 1:] * beta[:, None]).sum(1, keepdims=True))
        return _optimum(criterion, rest, white, given)._replace(beta=beta)
    found, n = _optimum(criterion, rows, white, given), rows.nobs[0]
    return found._replace(sigma2=found.sigma2 * n / (n - sum(criterion.free) * (criterion.method == "ls")))


@partial(jax.custom_jvp, nondiff_argnums=(0,))
@promoting
def _optimum(criterion: Criterion, rows: Rows, white: Array, given: Array) -> Optimum:
    table = jax.tree.map(lambda a: a.T, criterion.posed(rows))
    found = over_series(partial(_optima, criterion))(table, white[None], given[None])
    return Optimum(*(field[0] for field in found))


@promoting
def _optima(criterion: Criterion, table: Rows, white: Array, given: Array) -> Optimum:
    """The best minima that the search finds, taken to full precision by Newton's method."""
    search = criterion.objective, criterion.coordinates, criterion.free, criterion.starts
    found = best_minima(*search, table, white, given), table
    # A processor is faster on one series at a time, whose loops then update their buffers in place.
    if jax.default_backend() == "cpu":
        return lax.map(lambda one: _polish(criterion, *one), found)
    return jax.vmap(partial(_polish, criterion))(*found)


@_optimum.defjvp
@promoting
def _optimum_jvp(
    criterion: Criterion, primals: tuple[Rows, Array, Array], tangents: tuple[Rows, Array, Array]
) -> tuple[Optimum, Optimum]:
    rows, (change, _, dgiven) = primals[0], tangents
    found, k = _optimum(criterion, *primals), criterion.shape.size
    (y, X), (dy, dX) = ((x[:, 0, 0], x[:, 1:, 0]) for x in (rows.x, change.x))

    # The data enter only through w = y − Xβ. Since ∂²l/∂c∂w is symmetric, the passes that give H give the
    # mixed derivative too: one second-order program is compiled, and what is left to transpose is a product.
    def slopes(params: Array) -> tuple[tuple[Array, ...], tuple[Array, Array]]:
        coefs, w = params[:k], y - (X * params[k:]).sum(1)
        (g, u), log_S = jax.grad(partial(_reduced, criterion, rows), (0, 1), has_aux=True)(coefs, w)
        g = jnp.concatenate([g, -(X * u[:, None]).sum(0)])
        return (g, u, log_S), (g, u)

    params = jnp.concatenate([found.coefs, found.beta])
    (H, mixed, log_S_slope), (g, u) = jax.jacfwd(slopes, has_aux=True)(params)
    moves = jnp.concatenate([np.array(criterion.free), (X != 0).any(0)])
    both, unit = moves[:, None] & moves, jnp.eye(len(H), dtype=H.dtype)
    # Cholesky gives NaN unless H is positive definite. The theorem also needs a gradient of zero.
    inverse = cho_solve((jnp.linalg.cholesky(jnp.where(both, H, unit)), True), unit) * both
    shortfall = (g[:, None] * inverse * g).sum() * rows.nobs[0] / 4
    inverse = jnp.where(shortfall < CONVERGED, inverse, jnp.nan)

    dw, dfixed = dy - (dX * found.beta).sum(1), pad(jnp.where(moves[:k], 0, dgiven), 0, X.shape[1])
    dg = (mixed * dw[:, None]).sum(0) - pad((dX * u[:, None]).sum(0), k, 0) + (H * dfixed).sum(1)
    dparams = jnp.where(
        np.pad(np.logical_not(criterion.free), (0, X.shape[1])), dfixed, -(inverse * dg).sum(1)
    )
    dsigma2 = found.sigma2 * ((u * dw).sum() + (log_S_slope * dparams).sum())
    return found, Optimum(dparams[:k], dparams[k:], dsigma2)


def _reduced(criterion: Criterion, rows: Rows, coefs: Array, w: Array) -> tuple[Array, Array]:
    """The objective of the zero-mean series `w`, and ln σ², up to constants but with all derivatives."""
    if criterion.method not in ("ml", "ls"):
        value = criterion.objective(coefs[:, None], criterion.posed(rows._replace(x=w[:, None, None])))
        return value.f[0], jnp.log(value.sigma2[0])
    errors, r = _innovations(criterion.exact, coefs, rows, w[:, None])
    log_S = jnp.log((errors[:, 0] ** 2 / r).sum())
    return log_S + jnp.log(r).sum() / rows.nobs[0] if criterion.method == "ml" else log_S, log_S


def _innovations(objective: Exact, coefs: Array, rows: Rows, x: Array) -> tuple[Array, Array]:
    """The errors of `x` (time, columns) and their r, which are 0 and 1 where `rows` has no innovation."""
    start = Start.of(*objective.shape.polynomials(coefs))
    if rows.pattern is None:
        return schur.run(start, x)[:2]
    pattern = jax.tree.map(lambda a: a[..., 0], rows.pattern)
    predictions, r, _ = gaps.run(objective.model(start), x, pattern)
    return jnp.where(pattern.counted[:, None], x - predictions, 0), jnp.where(pattern.counted, r, 1)


def _polish(criterion: Criterion, x: Array, rows: Rows) -> Optimum:
    """Newton's method from `x`, for one row of a table."""
    free, eps = np.flatnonzero(criterion.free), float(jnp.finfo(x.dtype).eps)

    # The steps need only a rough Hessian, and differences of the gradient compile much sooner.
    k, h, axes = len(free), eps**0.4, jnp.asarray(np.eye(len(x))[:, free], x.dtype)
    probes = jnp.hstack([jnp.zeros_like(x)[:, None], h * axes, -h * axes])
    shared = _in_lanes(rows, 2 * k + 1)

    def advance(state: _Newton) -> _Newton:
        x = state.x + (axes * state.step).sum(1)
        value, cost, slopes, noise = bfgs.evaluate(
            criterion.coordinates, criterion.objective, x[:, None] + probes, shared
        )
        g, H = slopes[free, 0], (slopes[free, 1 : k + 1] - slopes[free, k + 1 :]) / (2 * h)
        f, found = cost[0] - noise[0], Optimum(value.coefs[:, 0], value.beta[:, 0], value.sigma2[0])
        # Absolute values make it a descent at a saddle, and the floor keeps flat directions still.
        values, vectors = jnp.linalg.eigh(H)
        step = -(vectors * (vectors * g[:, None]).sum(0) / jnp.maximum(jnp.abs(values), eps**0.5)).sum(1)
        step *= jnp.minimum(1, _LONGEST_STEP / jnp.abs(step).max(initial=0))
        step = jnp.where(jnp.isfinite(step).all(), step, 0)
        # The last steps gain less than the rounding error of f, and are taken on the gradient's word.
        x, found, f, step, gain = jax.tree.map(
            partial(jnp.where, f < state.f + eps**0.75),
            (x, found, f, step, -(g * step).sum()),
            (state.x, state.best, state.f, state.step / 4, state.gain / 4),
        )
        return _Newton(x, found, f, step, gain, ~(state.gain > eps) | (f == jnp.inf), state.steps + 1)

    infinity = jnp.full((), jnp.inf, x.dtype)
    blank = Optimum(*(jnp.full(size, jnp.nan, x.dtype) for size in (len(x), len(rows.x) - 1, ())))
    first = _Newton(x, blank, infinity, jnp.zeros(k, x.dtype), infinity, jnp.array(False), jnp.int32(0))
    return lax.while_loop(lambda state: ~state.done & (state.steps < _NEWTON_STEPS), advance, first).best


def _in_lanes(rows: Rows, lanes: int) -> Rows:
    """The one series of `rows` in each of `lanes` lanes. Its length is a constant, even under vmap."""
    shared = jax.tree.map(lambda a: jnp.broadcast_to(a.T[..., None], (*a.T.shape, lanes)), rows)
    return shared._replace(length=jnp.full(lanes, len(shared.x), jnp.int32))
