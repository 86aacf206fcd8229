"""The autocovariance of an ARMA process from its polynomials, with no linear-algebra library."""

from __future__ import annotations

from collections.abc import Sequence

import jax.numpy as jnp
from jax import Array, lax

from jarma._core.polynomials import advance, pad, resize


def self_product(a: Array, lags: Sequence[int] | None = None) -> Array:
    """The coefficients of z⁰, z¹, … in a(z) a(1/z). With `lags`, `a` is monic and zero off those powers."""
    if lags is not None:
        return sum((a[lag] * pad(a, -lag, lag) for lag in lags), a)

    def step(carry: tuple[Array, Array], _: None) -> tuple[tuple[Array, Array], None]:
        total, rest = carry
        return (total + rest[0] * rest, advance(rest)), None

    return lax.scan(step, (jnp.zeros_like(a), a), None, len(a))[0][0]


def causal_part(a: Array, c: Array) -> Array:
    """Solve x(z) a(1/z) + a(z) x(1/z) = c₀ + Σ cⱼ(zʲ + z⁻ʲ) for x, in O(len(c)²).

    For a = φ and c from θ(z) θ(1/z), x/φ is the series γ(0)/2 + γ(1)z + γ(2)z² + …. The monic `a` is
    stepped down to degree zero, and the solution stepped back up. It is NaN if `a` has a root in |z| ≤ 1.
    """
    return solve_causal(a, c)[0]


def solve_causal(a: Array, c: Array) -> tuple[Array, Array]:
    """`causal_part`, and the rotations that step `a` down: its negated partials, the last first."""
    degree = len(c) - 1
    if len(a) == 1:
        return jnp.concatenate([c[:1] / 2, c[1:]]), c[:0]

    # Each polynomial travels with its mirror image within the current degree: no step has a moving index.
    def down(carry: tuple, _: None) -> tuple[tuple, tuple[Array, ...]]:
        a, mirror, c_mirror = carry
        k, top = mirror[0], c_mirror[0]
        scale = 1 / jnp.where(jnp.abs(k) < 1, (1 - k) * (1 + k), jnp.nan)
        a, mirror = (a - k * mirror) * scale, advance(mirror - k * a) * scale
        return (a, mirror, advance(c_mirror - top * a)), (k, scale, top)

    def up(carry: tuple[Array, Array], stage: tuple[Array, ...]) -> tuple[tuple[Array, Array], None]:
        k, scale, top, j = stage
        x = jnp.where(powers == j, top, carry[0])
        mirror = jnp.where(powers == 0, top, pad(carry[1], 1, -1))
        return ((x - k * mirror) * scale, (mirror - k * x) * scale), None

    a = resize(a, degree + 1)
    powers = lax.broadcasted_iota(jnp.int32, c.shape, 0)
    (_, _, c_mirror), stages = lax.scan(down, (a, a[::-1], c[::-1]), None, degree)
    x = resize(c_mirror[:1] / 2, degree + 1)
    degrees = jnp.arange(degree, 0, -1, dtype=jnp.int32)
    return lax.scan(up, (x, x), (*stages, degrees), reverse=True)[0][0], stages[0]


def acvf_numerator(phi: Array, theta: Array) -> Array:
    """φ(z) (γ(0) + γ(1)z + γ(2)z² + …) at σ² = 1, a polynomial of degree max(p, q)."""
    size = max(len(phi), len(theta))
    x = causal_part(phi, resize(self_product(theta), size))
    return x + x[0] * resize(phi, size)
