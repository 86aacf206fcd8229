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

from jarma._core.objective import Objective, Rows
from jarma._optimisers.coordinates import Coordinates, fold

_FIRST_RADIUS, _LARGEST_RADIUS = 0.4, 0.8
_REPAIRS = 12
_CREEP = 1e-3
# After so many evaluations, a job ends if even so many times its expected gain would not clear its bar.
_EVIDENCE, HOPE = 1, 80
BASIN = 0.25  # A job also ends if it aims so near a better, known minimum, and has come halfway to it.
_FEW_LANES = 64  # Up to so many, as on a CPU, change jobs one by one. More do so all at once.


class Jobs(NamedTuple):
    """Each array has the jobs along its first axis."""

    row: Any
    x: Any  # the start
    free: Any  # False: the coordinate stays at its start
    tolerance: Any  # stop when the log-likelihood is expected to rise by less
    bar: Any  # give up when the objective has no prospect of falling below this
    known: Any = None  # where the minimum that sets the bar lies; NaN if the job should not mind it
    degree: Any = None  # of the model, for a general kernel
    raw: Any = None  # likewise: that of the coordinates, the same for all jobs

    def within(self, coordinates: Coordinates) -> Coordinates:
        return coordinates if self.raw is None else coordinates._replace(raw=self.raw[0])


class Solution(NamedTuple):
    """Each array has the jobs along its first axis."""

    x: Any
    coefs: Any
    beta: Any
    f: Any
    sigma2: Any
    gamma0: Any
    shortfall: Any  # by how much the log-likelihood was still expected to rise
    evaluations: Any


class _Search(NamedTuple):
    """The state of each lane's minimisation."""

    best: Solution
    cost: Array  # f with its penalty; infinite until a start has been accepted
    gradient: Array
    H: Array  # the inverse Hessian
    alpha: Array  # the next step is −alpha · H · gradient
    step: Array
    radius: Array
    pace: Array  # the gain in log-likelihood of recent steps
    done: Array


class _Work(NamedTuple):
    """What each lane works on, and what all have finished."""

    number: Array  # of the job
    job: Jobs
    rows: Rows
    waiting: Array  # the first job that no lane has taken
    results: Array


def evaluate(
    coordinates: Coordinates, objective: Objective, x: Array, rows: Rows
) -> tuple[Solution, Array, Array, Array]:
    """The solution at `x` (lanes last), the cost there, its gradient in `x`, and its rounding error.

    The cost includes that error, so that an optimiser never gains by it.
    """

    def mapped(x: Array) -> tuple[Array, Array]:
        coefs = coordinates.coefficients(x)
        return coefs, coordinates.penalty(coefs)

    (coefs, penalty), pullback = jax.vjp(mapped, x)
    value = objective(coefs, rows)
    gradient = pullback((value.gradient, jnp.ones_like(penalty)))[0]
    zero = jnp.zeros_like(penalty)
    found = Solution(x, coefs, value.beta, value.f, value.sigma2, value.gamma0, zero, zero)
    return found, value.f + penalty + value.noise, gradient, zero + value.noise


def minimise(
    coordinates: Coordinates, objective: Objective, lanes: int, table: Rows, jobs: Jobs, count: Array
) -> Array:
    """Solve the first `count` jobs. Each of as many rows of the result is a `packed` Solution."""
    k, dtype, size = coordinates.shape.size, table.x.dtype, len(jobs.row)
    coordinates, jobs = jobs.within(coordinates), jobs._replace(raw=None)
    hand_over = _one_by_one if lanes <= _FEW_LANES else _all_at_once

    def unfinished(carry: tuple[_Search, _Work]) -> Array:
        search, work = carry
        return (work.waiting < count) | (~search.done & (work.number < count)).any()

    def advance(carry: tuple[_Search, _Work]) -> tuple[_Search, _Work]:
        search, work = carry
        work = hand_over(work, search, table, jobs, count)
        busy = work.number < count
        rows = work.rows._replace(length=jnp.where(busy, work.rows.length, 0), degree=work.job.degree)
        search = _iterate(coordinates, objective, search, work.job, rows)
        return search._replace(done=search.done & busy), work

    def solve(carry: tuple[Array, Array]) -> tuple[Array, Array]:
        scalar, vector = jnp.zeros(lanes, dtype), jnp.zeros((k, lanes), dtype)
        blank = Solution(vector, vector, jnp.zeros((table.x.shape[1] - 1, lanes), dtype), *(scalar,) * 5)
        search = _Search(
            blank, scalar, vector, vector * vector[:, None], scalar, vector, scalar, scalar, scalar == 0
        )
        job, rows = jax.tree.map(lambda a: jnp.zeros((*a.shape[:0:-1], lanes), a.dtype), (jobs, table))
        work = _Work(jnp.full(lanes, size, jnp.int32), job, rows, *carry)
        search, work = lax.while_loop(unfinished, advance, (search, work))
        return work.waiting, _delivered(work, search)

    # This loop runs once. XLA makes one function of it, which stays on one thread and compiles sooner.
    results = jnp.zeros(
        (size + 1, packed_size(k, table.x.shape[1] - 1)), dtype
    )  # The last row is for no job.
    return lax.while_loop(lambda carry: carry[0] < count, solve, (jnp.int32(0), results))[1]


def _iterate(
    coordinates: Coordinates, objective: Objective, state: _Search, job: Jobs, rows: Rows
) -> _Search:
    """One evaluation, and the step after it. A lane that was `done` starts on its new job."""
    dtype = state.cost.dtype
    tried, fresh = jnp.where(state.done, 0, state.best.evaluations), state.done | (state.cost == jnp.inf)
    # A start that cannot be evaluated is pulled towards white noise, a little more each time.
    start = job.x * jnp.where(job.free, jnp.maximum(1 - (tried / (_REPAIRS - 2)) ** 2, 0), 1)
    trial, cost, gradient, noise = evaluate(
        coordinates, objective, jnp.where(fresh, start, state.best.x + state.step), rows
    )
    gradient = jnp.where(job.free, gradient, 0)
    finite = jnp.isfinite(cost + gradient.sum(0))
    slope, fall = (state.gradient * state.step).sum(0), state.cost - cost
    accept = finite & (fresh | (fall >= -1e-4 * slope))

    first_H = jnp.diag(1 / jnp.asarray(coordinates.curvature, dtype))[..., None] * job.free
    H = jnp.where(fresh, first_H, jnp.where(finite & (fall > -1), _updated(state, gradient, slope), state.H))
    moved = jnp.abs(state.step).max(0)
    widened = jnp.where(fall > -0.4 * slope, jnp.maximum(state.radius, 2 * moved), state.radius)
    radius = jnp.where(accept, jnp.minimum(widened, _LARGEST_RADIUS), 0.4 * moved)
    radius = jnp.where(fresh, _FIRST_RADIUS, radius)
    # A job that never gets started must still return its own point, and not that of the lane's last job.
    best, cost, gradient = jax.tree.map(
        lambda new, old: jnp.where(accept | fresh, new, old),
        (trial, jnp.where(finite, cost, jnp.inf), gradient),
        (state.best, state.cost, state.gradient),
    )
    direction = -(H * gradient[:, None]).sum(0)
    alpha = jnp.minimum(1, radius / jnp.abs(direction).max(0))

    half_n, started = rows.nobs / 2, cost < jnp.inf
    shortfall = jnp.abs((gradient * direction).sum(0)) / 2 * half_n
    # The last gain guards against an H that has not yet learnt how flat a ridge is.
    prospect = jnp.maximum(shortfall, jnp.where(fresh, 1e3 * shortfall, jnp.abs(fall) * half_n / 30))
    # Some likelihoods rise for ever, by less and less, as an AR and an MA root meet on the unit circle.
    # There the gains themselves decide, and the more noise the roots cause, the sooner.
    corner = jnp.where(finite, jnp.minimum(1e3 * noise * half_n, _CREEP), 0)
    pace = jnp.where(
        fresh,
        10 * _CREEP,
        0.75 * state.pace + jnp.where(accept, jnp.minimum(fall * half_n, 10 * _CREEP) / 4, 0),
    )
    shortfall, prospect = (jnp.where(pace < corner, 0, gain) for gain in (shortfall, prospect))
    tolerance = jnp.maximum(job.tolerance, corner / 10)
    hopeless = (tried >= _EVIDENCE) & ((cost - job.bar) * half_n > HOPE * prospect)
    if job.known is not None:
        aim, origin = (jnp.abs(fold(x) - job.known).max(0) for x in (best.x + direction, job.x))
        hopeless |= (cost > job.bar) & (aim < jnp.minimum(BASIN, origin / 2))
    stuck = (~accept & ~(alpha * shortfall > tolerance / 100)) | (tried >= 100 + 50 * job.free.sum(0))
    done = jnp.where(started, (prospect < tolerance) | hopeless | stuck, tried >= _REPAIRS)
    best = best._replace(f=jnp.where(started, best.f, jnp.inf), shortfall=shortfall, evaluations=tried + 1)
    return _Search(best, cost, gradient, H, alpha, alpha * direction, radius, pace, done)


def _updated(state: _Search, gradient: Array, slope: Array) -> Array:
    """The BFGS update, with Powell's damping to keep H positive definite where the objective is concave."""
    s, y = state.step, gradient - state.gradient
    Bs, sBs, sy = -state.alpha * state.gradient, -state.alpha * slope, (s * y).sum(0)
    weight = jnp.where(sy < 0.2 * sBs, 0.8 * sBs / (sBs - sy), 1)
    y, sy = weight * y + (1 - weight) * Bs, weight * sy + (1 - weight) * sBs
    Hy = (state.H * y[:, None]).sum(0)
    half = ((1 + (y * Hy).sum(0) / sy) / 2 * s - Hy) / sy
    return jnp.where(sy > 0, state.H + (s[:, None] * half + half[:, None] * s), state.H)


def _one_by_one(work: _Work, search: _Search, table: Rows, jobs: Jobs, count: Array) -> _Work:
    """Take the result of each lane that is done, and give it the next job. Only its data are moved."""
    found, lanes = packed(search.best), jnp.arange(len(search.done), dtype=jnp.int32)

    def following(after: Array) -> Array:
        return jnp.where(search.done & (lanes > after), lanes, len(lanes)).min()

    def one(carry: tuple[Array, _Work]) -> tuple[Array, _Work]:
        lane, work = carry
        results = _set(work.results, _get(found, lane, 1), _get(work.number, lane), 0)
        job = jax.tree.map(lambda a: _get(a, jnp.minimum(work.waiting, count - 1)), jobs)
        new = jnp.minimum(work.waiting, len(jobs.row)), job, jax.tree.map(lambda a: _get(a, job.row), table)
        number, job, rows = jax.tree.map(
            lambda old, a: _set(old, a.T, lane, old.ndim - 1), tuple(work[:3]), new
        )
        return following(lane), _Work(number, job, rows, work.waiting + 1, results)

    return lax.while_loop(lambda carry: carry[0] < len(lanes), one, (following(jnp.int32(-1)), work))[1]


def _all_at_once(work: _Work, search: _Search, table: Rows, jobs: Jobs, count: Array) -> _Work:
    queue = work.waiting + jnp.cumsum(search.done, dtype=jnp.int32)
    index = jnp.where(search.done, jnp.minimum(queue - 1, len(jobs.row)), work.number)
    job = gather(jobs, jnp.minimum(index, count - 1))
    return _Work(index, job, gather(table, job.row), queue[-1], _delivered(work, search))


def _delivered(work: _Work, search: _Search) -> Array:
    rows = jnp.where(search.done, work.number, len(work.results))
    return work.results.at[rows].set(packed(search.best).T, mode="drop")


def packed(solution: Solution) -> Array:
    """The fields of a solution with its lanes last, one below the other."""
    return jnp.concatenate([jnp.atleast_2d(field) for field in solution])


def packed_size(k: int, regressors: int) -> int:
    return 2 * k + regressors + 5


def unpacked(rows: Any, k: int) -> Solution:
    """Views of the fields of `packed` solutions, one in each of `rows`."""
    return Solution(rows[:, :k], rows[:, k : 2 * k], rows[:, 2 * k : -5], *rows[:, -5:].T)


def gather(table: Any, index: Array) -> Any:
    """The rows `index` of each array, as lanes."""
    return jax.tree.map(lambda a: a.at[index].get(mode="promise_in_bounds").T, table)


def _get(a: Array, index: Array, axis: int = 0) -> Array:
    return lax.dynamic_index_in_dim(a, index, axis, keepdims=False, allow_negative_indices=False)


def _set(a: Array, values: Array, index: Array, axis: int) -> Array:
    return lax.dynamic_update_index_in_dim(a, values, index, axis, allow_negative_indices=False)
