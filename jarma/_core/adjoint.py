"""The reduced likelihood of complete series, with its reverse pass written out as in a custom derivative.

Autodiff would save the 3r numbers of Schur's recursion at every step. Each step is a rotation that can be
undone, so this saves only the rotation k and the error, and rebuilds the rest on the way back. Autodiff
carries the gradient on to the optimiser's coordinates, and differentiates all of this for the Hessian.

Nothing is shifted or copied, which would cost more than the arithmetic. What Schur's recursion shifts lies
in a buffer along time, and each step updates a moving window of r rows in place. Whatever is read from a
buffer and then written back reaches that write through the loop's state, a step later: otherwise the
compiler would repeat the read inside the write, and copy the whole buffer to allow it. For the same reason
every read of a buffer either feeds its next write or follows its last.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jarma._core.buffers import at, dot, put, window
from jarma._core.initial import first_gain
from jarma._core.objective import Rows, Value, sweep, trusted
from jarma._core.polynomials import pad
from jarma._core.schur import Gain
from jarma._core.shape import Shape

# Π F is kept in place of Σ ln F, and divided by this whenever it grows past it.
_RESCALE = 2.0**40


def wall(dtype: np.dtype) -> float:
    """The γ(0) up to which the plain recursion is accurate enough to optimise."""
    return 1e7 if dtype == np.float64 else 1e3


class _Tape(NamedTuple):
    """The state at time t. Rows before t have served, and hold what the reverse pass needs."""

    U: Array  # with a spare row, so that it too is updated in place
    V: Array  # V in rows t…t + r − 1; before them the rotations k
    F: Array
    E: Array  # minus the MA part of the next r forecasts; before them the errors over F


@dataclass(frozen=True)
class Fast:
    """The objective for complete series. It runs only as many steps as its longest lane has."""

    shape: Shape

    def __call__(self, coefs: Array, rows: Rows) -> Value:
        lags, ma_lags = self.shape.ar_lags, self.shape.ma_lags
        phi, theta = self.shape.polynomials(coefs)
        first, rotations, pullback = first_gain(phi, theta, lags, ma_lags)
        tape, gram, log_det = _forward(first, {lag: phi[lag] for lag in lags}, rows)
        S, beta, unscaled = sweep(gram)
        # β minimises S, so the gradient is that of the one column y − Xβ.
        dtaps, dfirst = _backward(tape, beta, S, lags, rows)
        dphi, dtheta = pullback(dfirst)
        gradient = self.shape.pull_back(coefs, [d + dphi[i] for i, d in enumerate(dtaps)], list(dtheta))
        f = jnp.log(S / rows.nobs) + log_det / rows.nobs
        value = Value(f, gradient, beta, S / rows.nobs, unscaled, first.F)
        return trusted(value, wall(f.dtype), tape.F, rotations)


def _forward(gain: Gain, taps: dict[int, Array], rows: Rows) -> tuple[_Tape, Array, Array]:
    """The tape after the last step, Σ e e'/F over the columns, and Σ ln F."""
    x, r = rows.x, len(gain.U)

    def error(E: Array, t: Array) -> Array:
        e = sum((tap * _lagged(x, t, lag) for lag, tap in taps.items()), at(x, t) + at(E, t))
        return jnp.where(t < rows.length, e, 0)

    def step(t: Array, carry: tuple) -> tuple:
        (U, V, F, E), u, k, gram, product, rescalings = carry
        shrink = 1 - k * k
        E = put(E, t + 1, window(E, t + 1, r) - U[:r, None] * u)
        U = put(U, 0, U[:r] - k * window(V, t + 1, r))
        V = put(V, t + 1, shrink * window(V, t + 1, r) - k * U[:r])
        V = put(V, t, jnp.where(t < rows.length, k, window(V, t, 1)))
        tape = _Tape(U, V, F * shrink, put(E, t, u[None]))
        product = product * jnp.where(t < rows.length, F, 1)
        large, inverse = product > _RESCALE, 1 / tape.F
        return (
            tape,
            error(tape.E, t + 1) * inverse,
            jnp.where(t + 1 < rows.length, at(tape.V, t + 1) * inverse, 0),
            gram + u[:, None] * u * F,
            jnp.where(large, product / _RESCALE, product),
            rescalings + large.astype(F.dtype),
        )

    (U, V, F), start = gain, jnp.int32(0)
    E, gram = (jnp.zeros((size, *x.shape[1:]), x.dtype) for size in (len(x) + r, x.shape[1]))
    tape, u = _Tape(pad(U, 0, 1), pad(V, 0, len(x)), F, E), jnp.where(rows.length > 0, x[0], 0) / F
    carry = tape, u, jnp.where(rows.length > 0, V[0], 0) / F, gram, jnp.ones_like(F), jnp.zeros_like(F)
    tape, _, _, gram, product, rescalings = lax.fori_loop(start, rows.length.max(), step, carry)
    return tape, gram, jnp.log(product) + rescalings * float(np.log(_RESCALE))


def _backward(
    tape: _Tape, beta: Array, S: Array, lags: tuple[int, ...], rows: Rows
) -> tuple[list[Array], Gain]:
    """The derivatives of the reduced likelihood l in the AR taps and in the first gain. dX is ∂l/∂X."""
    steps, per_S, per_n, r = rows.length.max(), 1 / S, 1 / rows.nobs, len(tape.U) - 1

    def residual(columns: Array) -> Array:
        return columns[0] - dot(columns[1:], beta) if len(beta) else columns[0]

    def rotation(V: Array, t: Array) -> Array:
        return jnp.where(t < rows.length, at(V, jnp.maximum(t, 0)), 0)

    def step(i: Array, carry: tuple) -> tuple:
        (U, V, F), (dU, dV, dF, dE), (V0, dV0, de), k, dtaps = carry
        t = steps - 1 - i
        V, dV, dE = (put(buffer, t + 1, row[None]) for buffer, row in ((V, V0), (dV, dV0), (dE, de)))
        u = residual(at(tape.E, t))
        shrink = 1 - k * k
        grow = 1 / shrink
        F = F * grow
        V = put(V, t + 1, (window(V, t + 1, r) + k * U[:r]) * grow)
        U = put(U, 0, U[:r] + k * window(V, t + 1, r))
        dV = put(dV, t + 1, window(dV, t + 1, r) - k * dU[:r])
        # The derivatives in u and in k, over F. A quotient is one thing that the compiler computes only once.
        du = -dot(window(dE, t + 1, r), U[:r]) / F
        dk = -(dot(dU[:r], window(V, t + 1, r) + k * U[:r]) + dot(window(dV, t + 1, r), U[:r])) / F - dF * k
        de = du + 2 * u * per_S
        own = jnp.where(t < rows.length, per_n, 0) / F - dk * k - (du + u * per_S) * u
        dU = put(dU, 0, shrink * dU[:r] - k * window(dV, t + 1, r) - window(dE, t + 1, r) * u)
        dtaps = [d + de * residual(_lagged(rows.x, t, lag)) for d, lag in zip(dtaps, lags, strict=True)]
        V0 = jnp.where(t < rows.length, k * F, at(V, t))
        return Gain(U, V, F), _Tape(dU, dV, dF + own, dE), (V0, dk - k * dF, de), rotation(V, t - 1), dtaps

    zero = _Tape(*map(jnp.zeros_like, (tape.U, tape.V, tape.F, tape.V)))
    last = at(tape.V, steps), zero.F, zero.F
    carry = Gain(*tape[:3]), zero, last, rotation(tape.V, steps - 1), [zero.F] * len(lags)
    _, d, (_, dV0, _), _, dtaps = lax.fori_loop(jnp.int32(0), steps, step, carry)
    return dtaps, Gain(d.U[:r], jnp.concatenate([dV0[None], d.V[1:r]]), d.F)


def _lagged(x: Array, t: Array, lag: int) -> Array:
    return at(x, jnp.maximum(t - lag, 0)) * (t >= lag).astype(x.dtype)
