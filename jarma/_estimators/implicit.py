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
from jarma._core.gain import Start
from jarma._core.objective import Exact, Rows, sweep
from jarma._estimators.problem import CONVERGED
from jarma._optimisers import bfgs
from jarma._optimisers.coordinates import Coordinates

_LANES = 8
_NEWTON_STEPS = 60
_LONGEST_STEP = 0.2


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


def least_squares(objective: Exact, coefs: Array, rows: Rows) -> Optimum:
    """The best β and σ² for given coefficients."""
    errors, r = _innovations(objective, coefs, rows, rows.x[..., 0])
    S, beta, *_ = sweep(jnp.matmul(errors.T, errors / r[:, None], precision="highest"))
    return Optimum(coefs, beta, S / rows.nobs[0])


@partial(jax.custom_jvp, nondiff_argnums=(0, 1))
@promoting
def optimum(objective: Exact, starts: int, rows: Rows) -> Optimum:
    """The best minimum that BFGS finds from `starts` fixed points, taken to full precision by Newton."""
    return _polish(objective, _search(objective, starts, rows), rows)


@optimum.defjvp
@promoting
def _optimum_jvp(
    objective: Exact, starts: int, primals: tuple[Rows], tangents: tuple[Rows]
) -> tuple[Optimum, Optimum]:
    (rows,), (change,) = primals, tangents
    found, k = optimum(objective, starts, rows), objective.shape.size
    (y, X), (dy, dX) = ((x[:, 0, 0], x[:, 1:, 0]) for x in (rows.x, change.x))

    # The data enter only through w = y − Xβ. Since ∂²l/∂c∂w is symmetric, the passes that give H give the
    # mixed derivative too: one second-order program is compiled, and what is left to transpose is a product.
    def slopes(params: Array) -> tuple[tuple[Array, ...], tuple[Array, Array]]:
        coefs, w = params[:k], y - (X * params[k:]).sum(1)
        (g, u), log_S = jax.grad(partial(_reduced, objective, rows), (0, 1), has_aux=True)(coefs, w)
        g = jnp.concatenate([g, -(X * u[:, None]).sum(0)])
        return (g, u, log_S), (g, u)

    params = jnp.concatenate([found.coefs, found.beta])
    (H, mixed, log_S_slope), (g, u) = jax.jacfwd(slopes, has_aux=True)(params)
    dropped = jnp.pad(~(X != 0).any(0), (k, 0)).astype(H.dtype)
    # Cholesky gives NaN unless H is positive definite. The theorem also needs a gradient of zero.
    inverse = cho_solve((jnp.linalg.cholesky(H + jnp.diag(dropped)), True), jnp.eye(len(H), dtype=H.dtype))
    shortfall = (g[:, None] * inverse * g).sum() * rows.nobs[0] / 4
    inverse = jnp.where(shortfall < CONVERGED, inverse, jnp.nan)

    dw = dy - (dX * found.beta).sum(1)
    dg = (mixed * dw[:, None]).sum(0) - jnp.pad((dX * u[:, None]).sum(0), (k, 0))
    dparams = -(inverse * dg).sum(1)
    dsigma2 = found.sigma2 * ((u * dw).sum() + (log_S_slope * dparams).sum())
    return found, Optimum(dparams[:k], dparams[k:], dsigma2)


def _reduced(objective: Exact, rows: Rows, coefs: Array, w: Array) -> tuple[Array, Array]:
    """The reduced likelihood of the zero-mean series `w` up to a constant, and ln S."""
    errors, r = _innovations(objective, coefs, rows, w[:, None])
    log_S = jnp.log((errors[:, 0] ** 2 / r).sum())
    return log_S + jnp.log(r).sum() / rows.nobs[0], log_S


def _innovations(objective: Exact, coefs: Array, rows: Rows, x: Array) -> tuple[Array, Array]:
    """The errors of `x` (time, columns) and their r, which are 0 and 1 where `rows` has no innovation."""
    start = Start.of(*objective.shape.polynomials(coefs))
    if rows.pattern is None:
        return schur.run(start, x)[:2]
    pattern = jax.tree.map(lambda a: a[..., 0], rows.pattern)
    predictions, r, _ = gaps.run(objective.model(start), x, pattern)
    return jnp.where(pattern.counted[:, None], x - predictions, 0), jnp.where(pattern.counted, r, 1)


def _starts(coordinates: Coordinates, count: int) -> np.ndarray:
    """White noise; then AR and MA roots that nearly cancel, where rival maxima lie; then scattered points."""
    shape = coordinates.shape
    points = [np.zeros(shape.size)]
    for ar, ma in zip(shape.factors[::2], shape.factors[1::2], strict=True):
        common = min(ar.stop - ar.start, ma.stop - ma.start, 2)
        pairs = [[0.85], [-0.85], [0.6, -0.8], [-0.6, -0.8], [0.0, -0.8]]
        for partials in (pair for pair in pairs if len(pair) <= common):
            points.append(np.zeros(shape.size))
            points[-1][ar][: len(partials)] = 0.9 * np.array(partials)
            points[-1][ma][: len(partials)] = partials
    scattered = np.random.default_rng(0).uniform(-0.85, 0.85, (count, shape.size))
    return np.vstack([points, scattered])[:count]


def _search(objective: Exact, starts: int, rows: Rows) -> Array:
    """The coordinates of the best of the local minima."""
    coordinates, dtype, lanes = Coordinates(objective.shape), rows.x.dtype, min(starts, _LANES)
    k = objective.shape.size
    # Every lane keeps the whole series, idle or not. Under vmap, a number of steps that depended on the
    # progress of the search would have the kernel copy its whole state at each step.
    shared = _in_lanes(rows, lanes)
    jobs = bfgs.Jobs(
        row=jnp.zeros(starts, jnp.int32),
        x=jnp.asarray(_starts(coordinates, starts), dtype),
        free=jnp.ones((starts, k), bool),
        tolerance=jnp.full(starts, 1e-4 if dtype == np.float64 else 1e-3, dtype),
        bar=jnp.full(starts, jnp.inf, dtype),
    )
    table = jax.tree.map(lambda a: a.T, rows)
    packed = bfgs.minimise(
        coordinates, lambda coefs, _: objective(coefs, shared), lanes, table, jobs, jnp.int32(starts)
    )
    found = bfgs.unpacked(packed[:starts], k)
    return found.x[jnp.argmin(found.f)]


def _polish(objective: Exact, x: Array, rows: Rows) -> Optimum:
    """Newton's method from `x`."""
    coordinates, eps = Coordinates(objective.shape), float(jnp.finfo(x.dtype).eps)

    # The steps need only a rough Hessian, and differences of the gradient compile much sooner.
    k, h = len(x), eps**0.4
    probes = jnp.asarray(np.hstack([np.zeros((k, 1)), h * np.eye(k), -h * np.eye(k)]), x.dtype)
    shared = _in_lanes(rows, 2 * k + 1)

    def advance(state: _Newton) -> _Newton:
        x = state.x + state.step
        coefs, pullback = jax.vjp(coordinates.coefficients, x[:, None] + probes)
        value = objective(coefs, shared)
        slopes = pullback(value.gradient)[0]
        g, H = slopes[:, 0], (slopes[:, 1 : k + 1] - slopes[:, k + 1 :]) / (2 * h)
        f, found = value.f[0], Optimum(coefs[:, 0], value.beta[:, 0], value.sigma2[0])
        # Absolute values make it a descent at a saddle, and the floor keeps flat directions still.
        values, vectors = jnp.linalg.eigh(H)
        step = -(vectors * (vectors * g[:, None]).sum(0) / jnp.maximum(jnp.abs(values), eps**0.5)).sum(1)
        step *= jnp.minimum(1, _LONGEST_STEP / jnp.abs(step).max())
        step = jnp.where(jnp.isfinite(step).all(), step, 0)
        # The last steps gain less than the rounding error of f, and are taken on the gradient's word.
        x, found, f, step, gain = jax.tree.map(
            partial(jnp.where, f < state.f + eps**0.75),
            (x, found, f, step, -(g * step).sum()),
            (state.x, state.best, state.f, state.step / 4, state.gain / 4),
        )
        return _Newton(x, found, f, step, gain, ~(state.gain > eps) | (f == jnp.inf), state.steps + 1)

    infinity = jnp.full((), jnp.inf, x.dtype)
    blank = Optimum(*(jnp.full(size, jnp.nan, x.dtype) for size in (len(x), rows.x.shape[1] - 1, ())))
    first = _Newton(x, blank, infinity, jnp.zeros_like(x), infinity, jnp.array(False), jnp.int32(0))
    return lax.while_loop(lambda state: ~state.done & (state.steps < _NEWTON_STEPS), advance, first).best


def _in_lanes(rows: Rows, lanes: int) -> Rows:
    """The one series of `rows` in each of `lanes` lanes. Its length is a constant, even under vmap."""
    shared = jax.tree.map(lambda a: jnp.broadcast_to(a, (*a.shape[:-1], lanes)), rows)
    return shared._replace(length=jnp.full(lanes, len(rows.x), jnp.int32))
