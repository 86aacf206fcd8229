"""The likelihood of series with any number of gaps: the recursion of `gaps`, and its reverse pass.

A step is linear in the covariance P but for its first row, so the tape has only that row.
"""

from __future__ import annotations

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jarma._core import gaps
from jarma._core.buffers import at, dot, loop, once, put
from jarma._core.gain import Gain, Start
from jarma._core.polynomials import advance, delay, resize
from jarma._core.tape import Weights


class GapTape(NamedTuple):
    """The counterpart of `Tape`. The data are not differenced."""

    model: gaps.Model
    y: Array
    length: Array
    pattern: gaps.Pattern
    rows: Array  # each step's first row of P
    errors: Array
    gram: Array
    log_det: Array
    least_variance: Array

    @classmethod
    def of(cls, model: gaps.Model, y: Array, length: Array, pattern: gaps.Pattern) -> GapTape:
        steps = gaps.Steps.of(model)

        def step(t: Array, carry: tuple) -> tuple:
            state, gram, rows, errors, variances = carry
            c, e = state.P[0], at(y, t) - state.numerator[0]
            seen, spent, diffuse = (at(part, t) for part in pattern[:3])
            counted = seen & ~spent
            return (
                steps.absorb(state, steps.gain(c, seen, spent, diffuse), at(y, t)),
                gram + jnp.where(counted, e / c[0], 0)[:, None] * e,
                put(rows, t, c[None]),
                put(errors, t, e[None]),
                put(variances, t, jnp.where(counted, c[0], 1)[None]),
            )

        state, gram = steps.first(y), jnp.zeros((y.shape[1], *y.shape[1:]), y.dtype)
        blank = jnp.zeros((len(y), *state.P.shape[1:]), y.dtype), jnp.zeros_like(y), jnp.ones_like(y[:, 0])
        _, gram, rows, errors, variances = loop(length.max(), step, (state, gram, *blank))
        log_det = jnp.log(variances).sum(0) + pattern.log_jacobian
        return cls(model, y, length, pattern, rows, errors, gram, log_det, variances.min(0))

    @property
    def start(self) -> Start:
        return self.model.start

    def pullback(self, weights: Weights) -> tuple[Array, Array, Array]:
        """The derivatives in φ₁, φ₂, …, in θ₁, θ₂, …, and in the data. dX is that in X."""
        start, lags, count = self.start, self.model.ar_lags, self.length.max()
        steps = gaps.Steps.of(self.model)

        def step(i: Array, carry: tuple) -> tuple:
            dP, da, dfeedback, dtheta, dtaps, dy = carry
            t = count - 1 - i
            c, (e,), (y,) = at(self.rows, t), *(weights.columns(at(a, t)) for a in (self.errors, self.y))
            seen, spent, diffuse = (at(part, t) for part in self.pattern[:3])
            gain, diffuse = steps.gain(c, seen, spent, diffuse), resize(diffuse, len(c))
            F, weight = c[0], jnp.where(seen & ~spent, 1 / c[0], 0)
            dhalf = once(-2 * dot(dP, gain))
            dgain = once(-2 * dot(dP, advance(c)) - F * dhalf + da * e)
            u = e * weight
            dF = weight * (weights.per_n - dot(dgain, gain)) - dot(dhalf, gain) / 2 - u * u * weights.per_S
            edge, de = (dhalf + weight * dgain)[:-1] / 2, once(dot(da, gain) + 2 * u * weights.per_S)
            top = jnp.concatenate([once(dF)[None], edge])
            return (
                jnp.concatenate([top[None], jnp.concatenate([edge[:, None], dP[:-1, :-1]], axis=1)]),
                jnp.concatenate([-de[None], da[:-1]]),
                dfeedback + da * y - jnp.where(seen, 0, dgain),
                dtheta + 2 * dot(dP, steps.theta),
                # The diffuse gain is zero but at the points that are spent.
                [d + dot(dgain, advance(delay(diffuse, lag))) for d, lag in zip(dtaps, lags, strict=True)],
                put(dy, t, (de + dot(da, steps.feedback))[None, None]),
            )

        def setup(gain: Gain, phi: Array, theta: Array) -> tuple[Array, Array, Array]:
            feedback, shock = gaps.transition(phi, theta, self.model.delta)
            return gaps.stationary(gain, theta, len(shock)), feedback, shock

        zero = jnp.zeros_like(steps.theta)
        carry = zero * zero[:, None], zero, zero, zero, [zero[0]] * len(lags), jnp.zeros_like(self.y[:, :1])
        dP, _, dfeedback, dshock, dtaps, dy = loop(count, step, carry)
        dgain, dphi, dtheta = jax.vjp(setup, start.gain, start.phi, start.theta)[1]((dP, dfeedback, dshock))
        for lag, d in zip(lags, dtaps, strict=True):
            dphi = dphi.at[lag].add(d)
        more_dphi, more_dtheta = start.pullback(dgain)
        return resize(dphi[1:], len(more_dphi)) + more_dphi, dtheta[1:] + more_dtheta, dy
