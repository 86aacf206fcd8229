"""Many BFGS minimisations in one compiled loop.

Each lane works on a job: one series from one start. A lane that finishes takes the next job at once, so
none waits for a straggler, and nothing returns to the host until all are done. Every pass of the loop is
one evaluation. The step is held within a radius that adapts, in place of a line search.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jarma._estimation.coordinates import Coordinates
from jarma._estimation.objective import Objective, Rows

_FIRST_RADIUS, _LARGEST_RADIUS = 0.4, 0.8
_REPAIRS = 12


class Jobs(NamedTuple):
    """Each array has the jobs along its first axis."""

    row: Array
    x: Array  # the start
    free: Array  # False: the coordinate stays at its start
    tolerance: Array  # stop when the log-likelihood is expected to rise by less
    bar: Array  # give up when the objective has no prospect of falling below this


class Solution(NamedTuple):
    """Each array has the jobs along its first axis."""

    x: Array
    coefs: Array
    beta: Array
    f: Array
    sigma2: Array
    gamma0: Array
    shortfall: Array  # by how much the log-likelihood was still expected to rise
    evaluations: Array


class _Lanes(NamedTuple):
    job: Array
    best: Solution
    cost: Array  # f with its penalty; infinite until a start has been accepted
    gradient: Array
    H: Array  # the inverse Hessian
    alpha: Array  # the next step is −alpha · H · gradient
    step: Array
    radius: Array


def evaluate(
    coordinates: Coordinates, objective: Objective, x: Array, rows: Rows
) -> tuple[Solution, Array, Array]:
    """The solution at `x` (lanes last), the cost there, and the gradient of the cost in `x`."""

    def mapped(x: Array) -> tuple[Array, Array]:
        coefs = coordinates.coefficients(x)
        return coefs, coordinates.penalty(coefs)

    (coefs, penalty), pullback = jax.vjp(mapped, x)
    value = objective(coefs, rows)
    gradient = pullback((value.gradient, jnp.ones_like(penalty)))[0]
    zero = jnp.zeros_like(penalty)
    return (
        Solution(x, coefs, value.beta, value.f, value.sigma2, value.gamma0, zero, zero),
        value.f + penalty,
        gradient,
    )


def minimise(
    coordinates: Coordinates, objective: Objective, lanes: int, table: Rows, jobs: Jobs, count: Array
) -> Array:
    """Solve the first `count` jobs. Each row of the result is a Solution's fields, end to end."""
    k, dtype = coordinates.shape.size, table.x.dtype
    first_H = jnp.diag(1 / jnp.asarray(coordinates.curvature, dtype))[..., None]
    budget = 100 + 50 * k

    def advance(carry: tuple[_Lanes, Array, Array]) -> tuple[_Lanes, Array, Array]:
        state, waiting, results = carry
        busy = state.job < count
        job = gather(jobs, jnp.where(busy, state.job, 0))
        rows = gather(table, job.row)
        rows = rows._replace(length=jnp.where(busy, rows.length, 0))
        tried, fresh = state.best.evaluations, state.cost == jnp.inf
        # A start that cannot be evaluated is pulled towards white noise, a little more each time.
        start = job.x * jnp.where(job.free, jnp.maximum(1 - (tried / (_REPAIRS - 2)) ** 2, 0), 1)
        trial, cost, gradient = evaluate(
            coordinates, objective, jnp.where(fresh, start, state.best.x + state.step), rows
        )
        gradient = jnp.where(job.free, gradient, 0)
        finite = jnp.isfinite(cost + _sum(gradient))
        slope, fall = _sum(state.gradient * state.step), state.cost - cost
        accept = finite & (fresh | (fall >= -1e-4 * slope))

        learn = finite & ~fresh & (fall > -1)
        H = jnp.where(fresh, first_H * job.free, jnp.where(learn, _updated(state, gradient, slope), state.H))
        moved = jnp.abs(state.step).max(0)
        widened = jnp.where(fall > -0.4 * slope, jnp.maximum(state.radius, 2 * moved), state.radius)
        radius = jnp.where(
            fresh, _FIRST_RADIUS, jnp.where(accept, jnp.minimum(widened, _LARGEST_RADIUS), 0.4 * moved)
        )
        best, cost, gradient = jax.tree.map(
            lambda new, old: jnp.where(accept, new, old),
            (trial, cost, gradient),
            (state.best, state.cost, state.gradient),
        )
        direction = -_sum(H * gradient[:, None])
        alpha = jnp.minimum(1, radius / jnp.abs(direction).max(0))

        half_n = rows.nobs / 2
        shortfall = jnp.abs(_sum(gradient * direction)) / 2 * half_n
        # The last gain guards against an H that has not yet learnt how flat a ridge is.
        prospect = jnp.maximum(shortfall, jnp.where(fresh, 1e3 * shortfall, jnp.abs(fall) * half_n / 30))
        hopeless = (tried > k) & ((cost - job.bar) * half_n > 30 * prospect + 1)
        stuck = (radius < 8 * jnp.finfo(dtype).eps) | (tried >= budget)
        done = (
            jnp.where(cost < jnp.inf, (prospect < job.tolerance) | hopeless | stuck, tried >= _REPAIRS) & busy
        )

        best = best._replace(
            f=jnp.where(cost < jnp.inf, best.f, jnp.inf), shortfall=shortfall, evaluations=tried + 1
        )
        packed = jnp.concatenate([jnp.atleast_2d(field) for field in best]).T
        results = results.at[jnp.where(done, state.job, len(results))].set(packed, mode="drop")
        queue = waiting + jnp.cumsum(done, dtype=jnp.int32)
        best = best._replace(evaluations=jnp.where(done, 0, best.evaluations))
        state = _Lanes(
            jnp.where(done, queue - 1, state.job),
            best,
            jnp.where(done, jnp.inf, cost),
            gradient,
            H,
            alpha,
            alpha * direction,
            radius,
        )
        return state, queue[-1], results

    scalar, vector = jnp.zeros(lanes, dtype), jnp.zeros((k, lanes), dtype)
    blank = Solution(vector, vector, jnp.zeros((table.x.shape[1] - 1, lanes), dtype), *(scalar,) * 5)
    first = jnp.arange(lanes, dtype=jnp.int32)
    state = _Lanes(first, blank, scalar + jnp.inf, vector, vector * vector[:, None], scalar, vector, scalar)
    results = jnp.zeros((len(jobs.row), 2 * k + len(blank.beta) + 5), dtype)
    return lax.while_loop(
        lambda carry: carry[0].job.min() < count, advance, (state, jnp.int32(lanes), results)
    )[2]


def _updated(state: _Lanes, gradient: Array, slope: Array) -> Array:
    """The BFGS update, with Powell's damping to keep H positive definite where the objective is concave."""
    s, y = state.step, gradient - state.gradient
    Bs, sBs, sy = -state.alpha * state.gradient, -state.alpha * slope, _sum(s * y)
    weight = jnp.where(sy < 0.2 * sBs, 0.8 * sBs / (sBs - sy), 1)
    y, sy = weight * y + (1 - weight) * Bs, weight * sy + (1 - weight) * sBs
    Hy = _sum(state.H * y[:, None])
    half = ((1 + _sum(y * Hy) / sy) / 2 * s - Hy) / sy
    return jnp.where(sy > 0, state.H + (s[:, None] * half + half[:, None] * s), state.H)


def gather(table: Any, index: Array) -> Any:
    return jax.tree.map(
        lambda a: a.at[index].get(mode="promise_in_bounds", wrap_negative_indices=False).T, table
    )


def _sum(a: Array) -> Array:
    return a.sum(0)
