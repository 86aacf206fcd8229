"""The autocovariance of an ARMA process from its polynomials, with no linear-algebra library.

Where a function takes a `degree`, the coefficients past it are zero, and cost nothing.
"""

from __future__ import annotations

import jax.numpy as jnp
from jax import Array, lax

from jarma._core.buffers import Count, at, loop, window
from jarma._core.polynomials import advance, pad, resize


def self_product(a: Array, degree: Count | None = None) -> Array:
    """The coefficients of z⁰, z¹, … in a(z) a(1/z)."""
    return _products(a, a, degree)


def _products(a: Array, b: Array, degree: Count | None) -> Array:
    """Σᵢ aᵢ bᵢ₊ⱼ for each j."""
    later = pad(b, 0, len(b))
    count = len(a) if degree is None else degree + 1
    return loop(count, lambda i, total: total + at(a, i) * window(later, i, len(b)), jnp.zeros_like(b))


def mirrored(a: Array, degree: Count) -> Array:
    """`a` reversed within its `degree`."""
    return window(pad(a[::-1], 0, len(a)), len(a) - 1 - degree, len(a))


def solve_causal(a: Array, c: Array, degree: Count | None = None) -> tuple[Array, Array]:
    """Solve x(z) a(1/z) + a(z) x(1/z) = c₀ + Σ cⱼ(zʲ + z⁻ʲ) for x, in O(len(c)²).

    For a = φ and c from θ(z) θ(1/z), x/φ is the series γ(0)/2 + γ(1)z + γ(2)z² + …. The monic `a` is
    stepped down to degree zero, and the solution stepped back up. It is NaN if `a` has a root in |z| ≤ 1.
    Also returns the rotations that step `a` down: its negated partial autocorrelations, the last first.
    """
    if len(a) == 1:
        return jnp.concatenate([c[:1] / 2, c[1:]]), c[:0]
    steps = len(c) - 1 if degree is None else degree

    # Each polynomial travels with its mirror image within the current degree: no step has a moving index.
    def down(i: Array, carry: tuple) -> tuple:
        a, mirror, c_mirror, stages = carry
        k, top = mirror[0], c_mirror[0]
        scale = 1 / jnp.where(jnp.abs(k) < 1, (1 - k) * (1 + k), jnp.nan)
        a, mirror = (a - k * mirror) * scale, advance(mirror - k * a) * scale
        stages = lax.dynamic_update_index_in_dim(stages, jnp.stack([k, scale, top]), i, 0)
        return a, mirror, advance(c_mirror - top * a), stages

    def up(i: Array, carry: tuple[Array, Array]) -> tuple[Array, Array]:
        k, scale, top = at(stages, steps - 1 - i)
        x = jnp.where(powers == i + 1, top, carry[0])
        mirror = jnp.where(powers == 0, top, pad(carry[1], 1, -1))
        return (x - k * mirror) * scale, (mirror - k * x) * scale

    a, powers = resize(a, len(c)), lax.broadcasted_iota(jnp.int32, c.shape, 0)
    blank = jnp.zeros((len(c) - 1, 3, *c.shape[1:]), c.dtype)
    _, _, c_mirror, stages = loop(steps, down, (a, mirrored(a, steps), mirrored(c, steps), blank))
    x = resize(c_mirror[:1] / 2, len(c))
    return loop(steps, up, (x, x))[0], stages[:, 0]


def residual(x: Array, a: Array, b: Array, degree: Count | None = None) -> Array:
    """b b* − (x a* + a x*), in about one and a half times the digits of its arguments.

    Each is split into a head on a grid so coarse that sums of products of heads are exact, and a small rest.
    """
    bits = jnp.finfo(x.dtype).nmant // 2 - 3

    def split(v: Array) -> tuple[Array, Array]:
        unit = jnp.ldexp(jnp.ones_like(v[0]), jnp.frexp(jnp.abs(v).max(0))[1] - bits)
        head = jnp.round(v / unit) * unit
        return head, v - head

    whole = jnp.stack([b, x, a], 1)
    head, rest = split(whole)
    swapped = jnp.array([0, 2, 1])
    left = jnp.concatenate([head, head, rest], 1)
    right = jnp.concatenate([head[:, swapped], rest[:, swapped], whole[:, swapped]], 1)
    parts = _products(left, right, degree)
    exact, *small = (parts[:, j] - (parts[:, j + 1] + parts[:, j + 2]) for j in (0, 3, 6))
    return exact + (small[0] + small[1])


def acvf_numerator(phi: Array, theta: Array) -> Array:
    """φ(z) (γ(0) + γ(1)z + γ(2)z² + …) at σ² = 1, a polynomial of degree max(p, q)."""
    size = max(len(phi), len(theta))
    x = solve_causal(phi, resize(self_product(theta), size))[0]
    return x + x[0] * resize(phi, size)
