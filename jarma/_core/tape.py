"""The likelihood of complete series by Schur's recursion, in O(r) a step, with its reverse pass written out.

Autodiff would save the 3r numbers of the recursion at every step. Each step is a rotation that can be undone,
so the tape has only the rotation k and the error, and the rest is rebuilt on the way back.

Nothing is shifted or copied, which would cost more than the arithmetic. What Schur's recursion shifts lies
in a buffer along time, and each step updates a moving window of r rows in place. Whatever is read from a
buffer and then written back reaches that write through the loop's state, a step later: otherwise the
compiler would repeat the read inside the write, and copy the whole buffer to allow it. For the same reason
every read of a buffer either feeds its next write or follows its last.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jarma._core.buffers import Carry, Count, at, dot, loop, once, put, window
from jarma._core.gain import Gain, Start
from jarma._core.polynomials import pad, resize
from jarma._core.schur import State

BLOCK = 8  # rows of the window that are updated at a time, if its size is a run-time value
# Π F is kept in place of Σ ln F, and divided by this whenever it grows past it.
_RESCALE = 2.0**40


class Weights(NamedTuple):
    """What a reverse pass differentiates: per_S · S + per_n · Σ ln F, with S the squares of y − Xβ.

    A `matrix` W takes the place of the first term by Σ Wᵢⱼ gramᵢⱼ. Then each column has its own derivatives.
    """

    beta: Array
    per_S: Array
    per_n: Array
    matrix: Array | None = None

    def columns(self, x: Array) -> Array:
        if self.matrix is not None or not len(self.beta):
            return x
        return (x[0] - dot(x[1:], self.beta))[None]

    def times(self, u: Array) -> Array:
        return u * self.per_S if self.matrix is None else once(dot(self.matrix, u[:, None]))


class Tape(NamedTuple):
    """The recursion after its last step. The rows of V and E before each lane's `length` have served."""

    start: Start
    x: Array  # (time, columns, lanes), zero from `length` on
    length: Array
    U: Array  # with a spare row, so that it too is updated in place
    V: Array  # the rotations k, and then V
    F: Array
    E: Array  # the errors over F, and then minus the numerator of the forecasts
    gram: Array  # Σ e e'/F over the columns
    log_det: Array  # Σ ln F
    variances: Array  # each F, if it was asked for

    @classmethod
    def of(cls, start: Start, x: Array, length: Array, *, whole: bool = False) -> Tape:
        """Run as many steps as the longest lane has. A `whole` tape also serves `state` and `variances`."""
        (U, V, F), taps = start.gain, _taps(start)
        r, steps = len(U), length.max()

        def inputs(V: Array, F: Array, E: Array, t: Array) -> tuple[Array, Array]:
            inverse = 1 / F
            live = t < length
            return jnp.where(live, (at(x, t) + at(E, t)) * inverse, 0), jnp.where(live, at(V, t) * inverse, 0)

        def step(t: Array, carry: tuple) -> tuple:
            (U, V, F, E, gram, product, rescalings, variances), u, k = carry
            shrink, live = 1 - k * k, t < length

            def rotate(i: Count, size: int, buffers: tuple) -> tuple:
                (U, V, E), j = buffers, t + 1 + i
                forecasts = window(E, j, size) - window(U, i, size)[:, None] * u
                E = put(E, j, forecasts if taps is None else forecasts + window(taps, i, size) * at(x, t))
                U = put(U, i, window(U, i, size) - k * window(V, j, size))
                return U, put(V, j, shrink * window(V, j, size) - k * window(U, i, size)), E

            U, V, E = _by_blocks(start, rotate, (U, V, E))
            V = put(V, t, jnp.where(live, k, window(V, t, 1)))
            E = put(E, t, jnp.where(live, u, window(E, t, 1)) if whole else u[None])
            product = product * jnp.where(live, F, 1)
            large = product > _RESCALE
            sums = (
                gram + u[:, None] * (u * F),
                jnp.where(large, product / _RESCALE, product),
                rescalings + large.astype(F.dtype),
                put(variances, t, F[None]) if whole else variances,
            )
            return (U, V, F * shrink, E, *sums), *inputs(V, F * shrink, E, t + 1)

        def run(t: Array, stop: Array, state: tuple) -> tuple:
            return lax.fori_loop(t, stop, step, (state, *inputs(state[1], state[2], state[3], t)))[0]

        def stretch(carry: tuple[Array, tuple]) -> tuple[Array, tuple]:
            """On to the next time at which a lane needs its anchor. Mostly there is none."""
            stop = jnp.where(anchors > carry[0], anchors, steps).min()
            U, V, F, *rest = run(carry[0], stop, carry[1])
            needed = (anchors == stop) & (stop < length)
            gain = Gain(U[:r], window(V, stop, r), F)
            gain = lax.cond(needed.any(), lambda: start.anchored(gain, needed), lambda: gain)
            return stop, (pad(gain.U, 0, 1), put(V, stop, gain.V), gain.F, *rest)

        E, gram = (jnp.zeros((size, *x.shape[1:]), x.dtype) for size in (len(x) + r, x.shape[1]))
        variances = jnp.ones((len(x) * whole, *F.shape), x.dtype)
        state = pad(U, 0, 1), pad(V, 0, len(x)), F, E, gram, jnp.ones_like(F), jnp.zeros_like(F), variances
        if taps is None:
            state = run(jnp.int32(0), steps, state)
        else:
            p = jnp.where(start.phi != 0, lax.broadcasted_iota(jnp.int32, start.phi.shape, 0), 0).max(0)
            anchors = jnp.where(start.drifts & (p < length), p, steps)
            state = lax.while_loop(lambda carry: carry[0] < steps, stretch, (jnp.int32(0), state))[1]
        U, V, F, E, gram, product, rescalings, variances = state
        log_det = jnp.log(product) + rescalings * float(np.log(_RESCALE))
        return cls(start, x, length, U, V, F, E, gram, log_det, variances)

    @property
    def least_variance(self) -> Array:
        return self.F

    @property
    def state(self) -> State:
        """The state after each lane's own last point."""
        r = len(self.U) - 1
        rows = self.length + jnp.arange(r, dtype=jnp.int32)[:, None]
        V, E = jnp.take_along_axis(self.V, rows, 0), jnp.take_along_axis(self.E, rows[:, None], 0)
        return State(Gain(self.U[:r], V, self.F), -E)

    def pullback(self, weights: Weights) -> tuple[Array, Array, Array]:
        """The derivatives in φ₁, φ₂, …, in θ₁, θ₂, …, and in the φ(B)x of each time. dX is that in X."""
        steps, length, r, taps = self.length.max(), self.length, len(self.U) - 1, _taps(self.start)

        def rotation(V: Array, t: Array) -> Array:
            return jnp.where(t < length, at(V, jnp.maximum(t, 0)), 0)

        def step(count: Array, carry: tuple) -> tuple:
            (U, V, F), (dU, dV, dF, dE, dtaps), (V0, dV0, de), k = carry
            t = steps - 1 - count
            V, dV, dE = (put(buffer, t + 1, row[None]) for buffer, row in ((V, V0), (dV, dV0), (dE, de)))
            u, x = weights.columns(at(self.E, t)), weights.columns(at(self.x, t))
            shrink = 1 - k * k
            grow = 1 / shrink
            F = F * grow

            def undo(i: Count, size: int, carry: tuple) -> tuple:
                (U, V, dU, dV, dtaps, du, dk), j = carry, t + 1 + i
                V = put(V, j, (window(V, j, size) + k * window(U, i, size)) * grow)
                U = put(U, i, window(U, i, size) + k * window(V, j, size))
                dV = put(dV, j, window(dV, j, size) - k * window(dU, i, size))
                Ui, dUi, dVj, dEj = (window(a, row, size) for a, row in ((U, i), (dU, i), (dV, j), (dE, j)))
                du -= dot(dEj, Ui[:, None])
                dk -= dot(dUi, window(V, j, size) + k * Ui) + dot(dVj, Ui)
                dU = put(dU, i, shrink * dUi - k * dVj - dot(dEj, u[None], 1))
                if taps is not None:
                    dtaps = put(dtaps, i, window(dtaps, i, size) + dot(dEj, x[None], 1))
                return U, V, dU, dV, dtaps, du, dk

            sums = jnp.zeros_like(u), jnp.zeros_like(k)
            U, V, dU, dV, dtaps, du, dk = _by_blocks(self.start, undo, (U, V, dU, dV, dtaps, *sums))
            # The derivatives in u and in k, over F. A quotient is one thing that the compiler computes once.
            du, dk, v = du / F, dk / F - dF * k, weights.times(u)
            own = jnp.where(t < length, weights.per_n, 0) / F - dk * k - dot(du + v, u)
            first = jnp.where(t < length, k * F, at(V, t)), dk - k * dF, du + 2 * v
            return Gain(U, V, F), (dU, dV, dF + own, dE, dtaps), first, rotation(V, t - 1)

        de, zero = jnp.zeros_like(weights.columns(self.x[0])), jnp.zeros_like(self.F)
        dU, dE = jnp.zeros_like(self.U), jnp.zeros((len(self.V), *de.shape), de.dtype)
        slopes, last = (dU, jnp.zeros_like(self.V), zero, dE, dU), (at(self.V, steps), zero, de)
        carry = Gain(self.U, self.V, self.F), slopes, last, rotation(self.V, steps - 1)
        _, (dU, dV, dF, dE, dtaps), (_, dV0, de), _ = loop(steps, step, carry)
        dphi, dtheta = self.start.pullback(Gain(dU[:r], jnp.concatenate([dV0[None], dV[1:r]]), dF))
        return dphi + dtaps[:r], dtheta, jnp.concatenate([de[None], dE[1 : len(self.x)]])


def _taps(start: Start) -> Array | None:
    """φ₁, φ₂, … at the size of the gain, to multiply columns."""
    return resize(start.phi, len(start.x))[1:, None] if len(start.phi) > 1 else None


def _by_blocks(start: Start, update: Callable[[Count, int, Carry], Carry], carry: Carry) -> Carry:
    """update(first row, rows, carry) over the window. The rows past the degree are zero, and stay so."""
    if isinstance(start.degree, int):
        return update(0, start.degree, carry)
    return loop((start.degree + BLOCK - 1) // BLOCK, lambda i, c: update(i * BLOCK, BLOCK, c), carry)
