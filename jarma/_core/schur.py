"""Innovations, forecasts and paths of a complete ARMA series, as scans that JAX differentiates to any order.

The recursion is that of `gain`, at σ² = 1. Data are (time, columns, *lanes): columns share a model, and each
lane has its own.
"""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from jarma._core.gain import Gain, Start, next_gain
from jarma._core.polynomials import advance, divide, monic, pad, resize


class State(NamedTuple):
    """The forecasts of the next points are the power series of numerator(z)/φ(z)."""

    gain: Gain
    numerator: Array  # (r, columns, *lanes)


def run(start: Start, x: Array) -> tuple[Array, Array, State]:
    """The innovations of zero-mean `x`, their variances, and the state after the last point."""
    phi, p = start.phi, len(start.phi) - 1
    state = State(start.gain, jnp.zeros((len(start.x) - 1, *x.shape[1:]), x.dtype))
    if not 0 < p <= len(x):
        return resume(phi, state, x)
    *head, state = resume(phi, state, x[:p])
    *tail, state = resume(phi, State(start.anchored(state.gain, start.drifts), state.numerator), x[p:])
    return jnp.concatenate([head[0], tail[0]]), jnp.concatenate([head[1], tail[1]]), state


def resume(phi: Array, state: State, x: Array) -> tuple[Array, Array, State]:
    """As `run`, for the points that follow `state`."""

    def step(state: State, value: Array) -> tuple[State, tuple[Array, Array]]:
        error = value - state.numerator[0]
        return _absorb(phi, state, value, error), (error, state.gain.F)

    state, found = lax.scan(step, state, x)
    return *found, state


def ahead(phi: Array, state: State, horizon: int) -> tuple[Array, Array, Array]:
    """Forecasts of each column, and series u and v with Σⱼ₌₀ʰ⁻¹ (uⱼ² − vⱼ²) the h-step error variance.

    Summing u and v as the series itself is summed gives the variance for an integrated process.
    """
    (U, V, F), a = state
    root = jnp.sqrt(F)
    parts = (a, (monic(U / F) * root)[:, None], (pad(V, 1, 0) / root)[:, None])
    series = divide(jnp.concatenate(list(map(partial(resize, size=horizon), parts)), axis=1), phi[:, None])
    return series[:, :-2], series[:, -2], series[:, -1]


def draw(phi: Array, state: State, shocks: Array) -> Array:
    """The paths that follow `state` when the standardised innovations are `shocks` (time, paths, *lanes)."""

    def step(state: State, shock: Array) -> tuple[State, Array]:
        error = jnp.sqrt(state.gain.F) * shock
        value = state.numerator[0] + error
        return _absorb(phi, state, value, error), value

    paths = jnp.broadcast_to(state.numerator, (len(state.numerator), *shocks.shape[1:]))
    return lax.scan(step, State(state.gain, paths), shocks)[1]


def _absorb(phi: Array, state: State, value: Array, error: Array) -> State:
    (U, _, F), a = state
    a = advance(a) + U[:, None] * (error / F)
    if len(phi) > 1:
        a -= resize(phi, len(U) + 1)[1:, None] * value
    return State(next_gain(state.gain), a)
