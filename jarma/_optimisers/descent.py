"""Minimising with an Optax optimiser, in place of the built-in one."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import optax
from jax import Array, lax

from jarma._core.objective import Objective, Rows
from jarma._optimisers.bfgs import Jobs, Solution, evaluate, gather, packed, packed_size
from jarma._optimisers.coordinates import Coordinates

_STEPS = 5000
_PATIENCE = 100  # steps without a gain before a lane stops
_OUT_OF_BOUNDS = 1e3  # stands in for an infinite objective, which would poison an optimiser's state
_TAKEN = (
    "optimizer must be an Optax optimiser for one vector, whose update needs no more than the gradient, "
    "the parameters, value, grad and value_fn, as do adam, lbfgs and lookahead"
)


class _Lane(NamedTuple):
    params: optax.Params
    state: Any
    best: Solution
    cost: Array
    idle: Array


@dataclass(frozen=True)
class Descent:
    """A kernel with the signature of `bfgs.minimise`. Each job has its own optimiser state."""

    optimizer: Any

    def __call__(
        self,
        coordinates: Coordinates,
        objective: Objective,
        lanes: int,
        table: Rows,
        jobs: Jobs,
        count: Array,
    ) -> Array:
        lanes, coordinates = min(lanes, len(jobs.row)), jobs.within(coordinates)
        size = -(-len(jobs.row) // lanes) * lanes, packed_size(coordinates.shape.size, table.x.shape[1] - 1)

        def block(i: Array, results: Array) -> Array:
            job = gather(jobs, jnp.minimum(i * lanes + jnp.arange(lanes, dtype=jnp.int32), count - 1))
            solve = jax.vmap(lambda job, rows: self._solve(coordinates, objective, job, rows), -1, -1)
            best = solve(job, gather(table, job.row)._replace(degree=job.degree))
            return lax.dynamic_update_slice_in_dim(results, packed(best).T, i * lanes, 0)

        blocks = (count + lanes - 1) // lanes
        return lax.fori_loop(jnp.int32(0), blocks, block, jnp.zeros(size, table.x.dtype))

    def _solve(self, coordinates: Coordinates, objective: Objective, job: Jobs, rows: Rows) -> Solution:
        optimizer = optax.with_extra_args_support(self.optimizer)

        def measure(x: Array) -> tuple[Solution, Array, Array]:
            one_lane = jax.tree.map(lambda a: a[..., None], (jnp.where(job.free, x, job.x), rows))
            found, cost, gradient, _ = jax.tree.map(
                lambda a: a[..., 0], evaluate(coordinates, objective, *one_lane)
            )
            finite = jnp.isfinite(cost + gradient.sum())
            # Out of bounds, the slope points back to white noise.
            gradient = jnp.where(job.free, jnp.where(finite, gradient, x), 0)
            shortfall = (gradient**2 / coordinates.curvature.astype(x.dtype)).sum() / 4 * rows.nobs
            return (
                found._replace(shortfall=shortfall),
                jnp.where(finite, cost, _OUT_OF_BOUNDS + x @ x / 2),
                gradient,
            )

        @jax.custom_jvp
        def value_fn(x: Array) -> Array:
            return _outside_fused_loops(measure(x)[1])

        @value_fn.defjvp
        def _(primals: tuple[Array], tangents: tuple[Array]) -> tuple[Array, Array]:
            _, cost, gradient = measure(primals[0])
            return _outside_fused_loops(cost), (gradient * tangents[0]).sum()

        def step(lane: _Lane) -> _Lane:
            found, cost, gradient = measure(getattr(lane.params, "fast", lane.params))
            try:
                change, state = optimizer.update(
                    gradient, lane.state, lane.params, value=cost, grad=gradient, value_fn=value_fn
                )
            except (AttributeError, TypeError, ValueError) as error:
                raise TypeError(f"{_TAKEN}; this one fails with: {error}") from error
            best = jax.tree.map(lambda new, old: jnp.where(cost < lane.cost, new, old), found, lane.best)
            gained = (lane.cost - cost) * rows.nobs / 2 > job.tolerance
            idle = jnp.where(
                best.shortfall < job.tolerance / 100, _PATIENCE, jnp.where(gained, 0, lane.idle + 1)
            )
            best = best._replace(evaluations=lane.best.evaluations + 1)
            state = jax.tree.map(lambda new, old: jnp.asarray(new, jnp.result_type(old)), state, lane.state)
            return _Lane(
                optax.apply_updates(lane.params, change), state, best, jnp.minimum(cost, lane.cost), idle
            )

        blank = jax.tree.map(lambda a: jnp.full(a.shape, jnp.inf, a.dtype), jax.eval_shape(measure, job.x)[0])
        params = _parameters(optimizer, job.x)
        first = _Lane(
            params,
            optimizer.init(params),
            blank._replace(evaluations=0 * job.tolerance),
            blank.f,
            jnp.int32(0),
        )
        return lax.while_loop(
            lambda lane: (lane.idle < _PATIENCE) & (lane.best.evaluations < _STEPS), step, first
        ).best


def _outside_fused_loops(value: Array) -> Array:
    """Return `value` by way of a sort, since XLA:CPU makes no single function of a loop that holds one.

    The likelihood's own loops stay fused. One function for a whole line search takes a minute to compile.
    """
    return jnp.sort(jnp.stack([value, jnp.full_like(value, jnp.inf)]))[0]


def _parameters(optimizer: optax.GradientTransformation, x: Array) -> optax.Params:
    """`x` as the optimiser holds it. Lookahead alone keeps two copies, and only its state tells."""

    def looks_ahead(state: object) -> bool:
        return isinstance(state, optax.LookaheadState)

    pair = optax.LookaheadParams.init_synced(x)
    try:
        states = jax.tree.leaves(jax.eval_shape(optimizer.init, pair), is_leaf=looks_ahead)
    except (AttributeError, TypeError, ValueError):
        return x
    return pair if any(map(looks_ahead, states)) else x
