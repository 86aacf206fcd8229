"""The reduced likelihood of complete series, with its reverse pass written out.

Autodiff would save the 3r numbers of Schur's recursion at every step. Each step is a rotation that can be
undone, so this saves only the rotation k and u = e/F, and rebuilds the rest on the way back. Autodiff
supplies the part from the coefficients to the first gain, and differentiates the whole for the Hessian.
"""

from __future__ import annotations

from dataclasses import dataclass

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jarma._core.schur import Gain, first_gain
from jarma._estimation.objective import Rows, Value, sweep, trusted
from jarma._estimation.shape import Shape

# Π F is kept in place of Σ ln F, and divided by this whenever it grows past it.
_RESCALE = 2.0**40


def wall(dtype: np.dtype) -> float:
    """The γ(0) up to which the plain recursion is accurate enough to optimise."""
    return 1e7 if dtype == np.float64 else 1e3


@dataclass(frozen=True)
class Fast:
    """The objective for complete series. It runs only as many steps as its longest lane has."""

    shape: Shape

    def __call__(self, coefs: Array, rows: Rows) -> Value:
        lags = self.shape.ar_lags

        def start(coefs: Array) -> tuple[tuple[Array, ...], Gain]:
            phi, theta = self.shape.polynomials(coefs)
            return tuple(phi[lag] for lag in lags), first_gain(phi, theta)

        (taps, first), pullback = jax.vjp(start, coefs)
        last, gram, log_det, us, ks = _forward(first, dict(zip(lags, taps, strict=True)), rows)
        S, beta, unscaled = sweep(gram)
        # β minimises S, so the gradient is that of the one column y − Xβ.
        gradient = pullback(_backward(last, us, ks, beta, S, lags, rows))[0]
        f = jnp.log(S / rows.nobs) + log_det / rows.nobs
        return trusted(Value(f, gradient, beta, S / rows.nobs, unscaled, first.F), wall(f.dtype), last.F)


def _forward(gain: Gain, taps: dict[int, Array], rows: Rows) -> tuple[Gain, Array, Array, Array, Array]:
    x = rows.x

    def step(t: Array, carry: tuple) -> tuple:
        (U, V, F), a, gram, product, rescalings, us, ks = carry
        live, inverse = t < rows.length, 1 / F
        e = sum((tap * _lagged(x, t, lag) for lag, tap in taps.items()), _at(x, t)) - a[0]
        u, k, shifted = jnp.where(live, e * inverse, 0), V[0] * inverse, _advance(V)
        product = product * jnp.where(live, F, 1)
        large = product > _RESCALE
        return (
            Gain(U - k * shifted, shifted - k * U, F - k * V[0]),
            _advance(a) + U[:, None] * u,
            gram + u[:, None] * e,
            jnp.where(large, product / _RESCALE, product),
            rescalings + large.astype(F.dtype),
            lax.dynamic_update_index_in_dim(us, u, t, 0, allow_negative_indices=False),
            lax.dynamic_update_index_in_dim(ks, k, t, 0, allow_negative_indices=False),
        )

    a, gram = (jnp.zeros((size, *x.shape[1:]), x.dtype) for size in (len(gain.U), x.shape[1]))
    one = jnp.ones_like(gain.F)
    carry = gain, a, gram, one, 0 * one, jnp.zeros_like(x), jnp.zeros_like(x[:, 0])
    gain, _, gram, product, rescalings, us, ks = lax.fori_loop(jnp.int32(0), rows.length.max(), step, carry)
    return gain, gram, jnp.log(product) + rescalings * float(np.log(_RESCALE)), us, ks


def _backward(
    gain: Gain, us: Array, ks: Array, beta: Array, S: Array, lags: tuple[int, ...], rows: Rows
) -> tuple[tuple[Array, ...], Gain]:
    """The derivatives of the reduced likelihood in the AR taps and in the first gain. dX is ∂l/∂X."""
    steps, per_S, per_n = rows.length.max(), 1 / S, 1 / rows.nobs

    def residual(columns: Array) -> Array:
        return columns[0] - _dot(columns[1:], beta) if len(beta) else columns[0]

    def step(i: Array, carry: tuple) -> tuple:
        (U, V, F), inverse, (dU, dV, dF), da, dtaps = carry
        t = steps - 1 - i
        u, k = residual(_at(us, t)), _at(ks, t)
        shrink = 1 - k * k
        grow = 1 / shrink
        U, F, inverse = (U + k * V) * grow, F * grow, inverse * shrink
        shifted = V + k * U
        du = _dot(da, U)
        de = du * inverse + 2 * u * per_S
        dk = -_dot(dU, shifted) - _dot(dV, U) - dF * k * F
        own = (jnp.where(t < rows.length, per_n, 0) - dk * k - du * u) * inverse - u * u * per_S
        return (
            Gain(U, _delay(k * F, shifted), F),
            inverse,
            Gain(dU - k * dV + da * u, _delay(dk * inverse - k * dF, dV - k * dU), dF + own),
            _delay(-de, da),
            tuple(d + de * residual(_lagged(rows.x, t, lag)) for d, lag in zip(dtaps, lags, strict=True)),
        )

    zero = jax.tree.map(jnp.zeros_like, gain)
    carry = lax.fori_loop(jnp.int32(0), steps, step, (gain, 1 / gain.F, zero, zero.U, (zero.F,) * len(lags)))
    return carry[4], carry[2]


def _at(x: Array, t: Array) -> Array:
    return lax.dynamic_index_in_dim(x, t, 0, keepdims=False, allow_negative_indices=False)


def _lagged(x: Array, t: Array, lag: int) -> Array:
    return _at(x, jnp.maximum(t - lag, 0)) * (t >= lag).astype(x.dtype)


def _advance(a: Array) -> Array:
    return jnp.concatenate([a[1:], jnp.zeros_like(a[:1])])


def _delay(first: Array, a: Array) -> Array:
    return jnp.concatenate([first[None], a[:-1]])


def _dot(a: Array, b: Array) -> Array:
    """Σⱼ aⱼbⱼ. Written out, a short sum is vectorised across lanes rather than along itself."""
    return sum((a[j] * b[j] for j in range(1, len(a))), a[0] * b[0]) if len(a) <= 32 else (a * b).sum(0)
