"""Lag polynomials, as arrays whose first axis is the power of z.

Any further axes are lanes: independent problems that run in step. Keeping them last makes every
operation here a plain vector operation across lanes.
"""

from __future__ import annotations

from collections.abc import Sequence

import jax.numpy as jnp
from jax import Array, lax

_UNROLLED = 5


def pad(a: Array, before: int, after: int) -> Array:
    """`a` with zeros added at the ends of its first axis; a negative count cuts instead."""
    return lax.pad(a, jnp.zeros((), a.dtype), [(before, after, 0)] + [(0, 0, 0)] * (a.ndim - 1))


def resize(a: Array, size: int) -> Array:
    """`a` cut, or padded with zeros, to `size` coefficients."""
    return pad(a, 0, size - len(a))


def advance(a: Array) -> Array:
    """(a(z) − a₀)/z, at the same size."""
    return pad(a, -1, 1)


def delay(a: Array, lag: int = 1) -> Array:
    """zˡᵃᵍ a(z), at the same size."""
    lag = min(lag, len(a))
    return pad(a, lag, -lag)


def monic(coefficients: Array) -> Array:
    """1 + c₁z + c₂z² + …"""
    return jnp.concatenate([jnp.ones((1, *coefficients.shape[1:]), coefficients.dtype), coefficients])


def seasonal_product(factors: Sequence[Array], periods: Sequence[int]) -> Array:
    """(1 + a₁z + …)(1 + A₁zˢ + …)…, from the coefficients a, A, … and the periods s, …."""
    product = monic(factors[0])
    for seasonal, period in zip(factors[1:], periods, strict=True):
        factor, size = product, len(product) + period * len(seasonal)
        product = resize(factor, size)
        for j in range(len(seasonal)):
            product += resize(pad(factor * seasonal[j], (j + 1) * period, 0), size)
    return product


def product_lags(orders: Sequence[int], strides: Sequence[int]) -> tuple[int, ...]:
    """The positive powers at which a product of polynomials in z^stride of these `orders` can be non-zero."""
    lags = {0}
    for order, stride in zip(orders, strides, strict=True):
        lags = {lag + j * stride for lag in lags for j in range(order + 1)}
    return tuple(sorted(lags - {0}))


def multiply(a: Array | Sequence[float], x: Array, lags: Sequence[int]) -> Array:
    """a(z) x(z) at the size of x, for a monic `a` that is zero off `lags`: the filter a(B) from rest."""
    product = x
    for lag in lags:
        product += a[lag] * delay(x, lag)
    return product


def divide(x: Array, a: Array) -> Array:
    """The power series x(z)/a(z) at the size of x, for a monic `a`. Costs len(x) · len(a)."""
    if len(a) == 1:
        return x

    def step(owed: Array, value: Array) -> tuple[Array, Array]:
        quotient = value - owed[0]
        return advance(owed) + a[1:] * quotient, quotient

    lanes = jnp.broadcast_shapes(x.shape[1:], a.shape[1:])
    return lax.scan(step, jnp.zeros((len(a) - 1, *lanes), x.dtype), x)[1]


def from_partials(partials: Array) -> Array:
    """The φ₁…φₚ of 1 − φ₁z − … with these partial autocorrelations (Durbin-Levinson)."""
    if len(partials) <= _UNROLLED:
        phi = partials[:1]
        for j in range(1, len(partials)):
            phi = jnp.concatenate([phi - partials[j] * phi[::-1], partials[j : j + 1]])
        return phi

    def step(carry: tuple[Array, Array], k: Array) -> tuple[tuple[Array, Array], None]:
        a, mirror = carry[0], delay(carry[1])
        return (a - k * mirror, mirror - k * a), None

    one = monic(jnp.zeros_like(partials))
    return -lax.scan(step, (one, one), partials)[0][0][1:]


def to_partials(phi: Array) -> Array:
    """The inverse of `from_partials`. All lie in (−1, 1) just when 1 − φ₁z − … has no root in |z| ≤ 1."""
    if len(phi) < 2:
        return phi

    # `mirror` is φ reversed within its current order, so that no step needs a moving index.
    def step(carry: tuple[Array, Array], _: None) -> tuple[tuple[Array, Array], Array]:
        a, mirror = carry
        k = -mirror[0]
        scale = (1 - k) * (1 + k)
        return ((a + k * mirror) / scale, advance(mirror + k * a) / scale), k

    a = monic(-phi)
    return lax.scan(step, (a, a[::-1]), None, len(phi))[1][::-1]
