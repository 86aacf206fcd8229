"""The reduced likelihood of series with gaps: `_core.gaps`, with its reverse pass written out.

A step is linear in the covariance P but for its first row, so only that row is saved.
"""

from __future__ import annotations

from dataclasses import dataclass

import jax
import jax.numpy as jnp
from jax import Array, lax

from jarma._core import gaps
from jarma._core.buffers import at, dot, put
from jarma._core.initial import first_gain
from jarma._core.objective import Rows, Value, last_wall, sweep, trusted
from jarma._core.polynomials import advance, delay, differencing_polynomial, multiply, resize
from jarma._core.schur import Gain
from jarma._core.shape import Shape


@dataclass(frozen=True)
class FastGappy:
    """The objective `Gappy`, for derivatives in the coefficients alone."""

    shape: Shape
    differencing: tuple[int, int, int]
    worth_optimising = True  # Its loops over a matrix run twice as fast for it.

    def __call__(self, coefs: Array, rows: Rows) -> Value:
        pattern, lags, ma_lags = rows.pattern, self.shape.ar_lags, self.shape.ma_lags
        assert pattern is not None
        phi, theta = self.shape.polynomials(coefs)
        first, rotations, from_gain = first_gain(phi, theta, lags, ma_lags)

        def setup(gain: Gain, phi: Array, theta: Array) -> tuple[Array, Array, Array]:
            feedback, shock = gaps.transition(
                gaps.Model(phi, theta, lags, differencing_polynomial(*self.differencing))
            )
            return gaps.stationary(gain, theta, len(shock)), feedback, shock

        (P, feedback, shock), from_setup = jax.vjp(setup, first, phi, theta)
        steps = _Steps(rows, pattern, phi, lags, feedback, shock)
        gram, log_det, least_r, tape = steps.forward(P)
        S, beta, unscaled = sweep(gram)
        *dsetup, dtaps = steps.backward(*tape, beta, S)
        dfirst, dphi, dtheta = from_setup(tuple(dsetup))
        more_dphi, more_dtheta = from_gain(dfirst)
        gradient = self.shape.pull_back(
            coefs,
            [dphi[lag] + dtaps[i] + more_dphi[i] for i, lag in enumerate(lags)],
            [dtheta[lag] + more_dtheta[i] for i, lag in enumerate(ma_lags)],
        )
        f = jnp.log(S / rows.nobs) + (log_det + pattern.log_jacobian) / rows.nobs
        return trusted(
            Value(f, gradient, beta, S / rows.nobs, unscaled, first.F), last_wall(f.dtype), least_r, rotations
        )


@dataclass(frozen=True)
class _Steps:
    rows: Rows
    pattern: gaps.Pattern
    phi: Array
    lags: tuple[int, ...]
    feedback: Array
    theta: Array

    def gain(self, t: Array, c: Array) -> tuple[Array, Array, Array]:
        """The gain at time t for the first row `c` of P, whether the point counts, and its diffuse gain."""
        seen, spent, diffuse = (at(part, t) for part in self.pattern[:3])
        gain, diffuse = jnp.where(seen, advance(c) / c[0], -self.feedback), resize(diffuse, len(c))
        if self.pattern.gains.shape[1]:
            gain = jnp.where(spent, advance(multiply(self.phi, diffuse, self.lags)), gain)
        return _once(gain), seen & ~spent, diffuse

    def forward(self, P: Array) -> tuple[Array, Array, Array, tuple[Array, Array]]:
        """Σ e e'/F over the columns, Σ ln F, the least F, and each step's first row of P and error."""
        y, theta = self.rows.x, self.theta

        def step(t: Array, carry: tuple) -> tuple:
            P, a, gram, cs, es, Fs = carry
            c, e = P[0], at(y, t) - a[0]
            gain, counted, _ = self.gain(t, c)
            half = _once(advance(c) - c[0] / 2 * gain)
            return (
                gaps.pad_square(P, -1, 1)
                - (gain[:, None] * half + half[:, None] * gain)
                + theta[:, None] * theta,
                advance(a) + self.feedback[:, None] * at(y, t) + gain[:, None] * e,
                gram + jnp.where(counted, e / c[0], 0)[:, None] * e,
                put(cs, t, c[None]),
                put(es, t, e[None]),
                put(Fs, t, jnp.where(counted, c[0], 1)[None]),
            )

        a, gram = (jnp.zeros((size, *y.shape[1:]), y.dtype) for size in (len(P), y.shape[1]))
        carry = (
            P,
            a,
            gram,
            jnp.zeros((len(y), *P.shape[1:]), y.dtype),
            jnp.zeros_like(y),
            jnp.ones_like(y[:, 0]),
        )
        _, _, gram, cs, es, Fs = lax.fori_loop(jnp.int32(0), self.rows.length.max(), step, carry)
        return gram, jnp.log(Fs).sum(0), Fs.min(0), (cs, es)

    def backward(
        self, cs: Array, es: Array, beta: Array, S: Array
    ) -> tuple[Array, Array, Array, list[Array]]:
        """The derivatives in the first P, the feedback, θ, and φ as the diffuse gains use it. dX is ∂l/∂X."""
        steps, per_S, per_n = self.rows.length.max(), 1 / S, 1 / self.rows.nobs

        def residual(columns: Array) -> Array:
            return columns[0] - dot(columns[1:], beta) if len(beta) else columns[0]

        def step(i: Array, carry: tuple) -> tuple:
            dP, da, dfeedback, dtheta, dtaps = carry
            t = steps - 1 - i
            c, e, y = at(cs, t), residual(at(es, t)), residual(at(self.rows.x, t))
            gain, counted, diffuse = self.gain(t, c)
            F, weight = c[0], jnp.where(counted, 1 / c[0], 0)
            dhalf = _once(-2 * dot(dP, gain))
            dgain = _once(-2 * dot(dP, advance(c)) - F * dhalf + da * e)
            u = e * weight
            dF = _once(weight * (per_n - dot(dgain, gain)) - dot(dhalf, gain) / 2 - u * u * per_S)
            edge = (dhalf + weight * dgain)[:-1] / 2
            top, rest = (
                jnp.concatenate([dF[None], edge]),
                jnp.concatenate([edge[:, None], dP[:-1, :-1]], axis=1),
            )
            return (
                jnp.concatenate([top[None], rest]),
                jnp.concatenate([-_once(dot(da, gain) + 2 * u * per_S)[None], da[:-1]]),
                dfeedback + da * y - jnp.where(at(self.pattern.seen, t), 0, dgain),
                dtheta + 2 * dot(dP, self.theta),
                # The diffuse gain is zero but at the points that are spent.
                [
                    d + dot(dgain, advance(delay(diffuse, lag)))
                    for d, lag in zip(dtaps, self.lags, strict=True)
                ],
            )

        zero = jnp.zeros_like(self.theta)
        carry = zero * zero[:, None], zero, zero, zero, [zero[0]] * len(self.lags)
        dP, _, dfeedback, dtheta, dtaps = lax.fori_loop(jnp.int32(0), steps, step, carry)
        return dP, dfeedback, dtheta, dtaps


def _once(x: Array) -> Array:
    """`x`, which the compiler is not to work out again for each entry of a matrix."""
    return lax.optimization_barrier(x)
