"""The zeros of a polynomial, as the eigenvalues of its companion matrix.

JAX's `eigvals` does not lower on every backend, so the shifted QR iteration is written out. Unlike
methods that refine each zero alone, it returns the exact zeros of one nearby polynomial, so a
polynomial rebuilt from them is accurate even when they are repeated.
"""

from __future__ import annotations

import jax
import jax.numpy as jnp
from jax import Array, lax

_SWEEPS_PER_ROOT = 60


def companion(phi: Array) -> Array:
    """The matrix that advances (Xₜ₋₁, …, Xₜ₋ₚ) under Xₜ = φ₁Xₜ₋₁ + … + φₚXₜ₋ₚ."""
    shift = jnp.eye(len(phi), k=-1, dtype=phi.dtype)
    return jnp.concatenate([phi[None], shift[1:]]) if len(phi) else shift


@jax.custom_jvp
def reciprocal_zeros(c: Array) -> Array:
    """The r₁…rₚ with 1 + c₁z + … + cₚzᵖ = Π (1 − rⱼz), in no order. Costs O(p³)."""
    c = c.astype(jnp.result_type(c, jnp.complex64))
    return -c if len(c) < 2 else _eigenvalues(c)


@reciprocal_zeros.defjvp
def _zeros_tangent(primals: tuple[Array], tangents: tuple[Array]) -> tuple[Array, Array]:
    """dr = −dP(r)/P′(r) for P(r) = rᵖ + c₁rᵖ⁻¹ + … + cₚ."""
    r = reciprocal_zeros(*primals)
    if not len(r):
        return r, jnp.zeros_like(r)
    slope = jnp.prod(r[:, None] - r + jnp.eye(len(r), dtype=r.dtype), axis=1)
    # Coinciding zeros have no derivative. An infinite one would spread NaN to the others in reverse mode.
    weight = jnp.where(slope == 0, 0, -1 / jnp.where(slope == 0, 1, slope))
    return r, weight * (jnp.vander(r) * tangents[0]).sum(1)


@jax.jit
def _eigenvalues(c: Array) -> Array:
    index = jnp.arange(len(c))
    eps = jnp.finfo(c.dtype).eps

    def unfinished(state: tuple[Array, ...]) -> Array:
        _, _, last, sweeps = state
        return (last >= 0) & (sweeps < _SWEEPS_PER_ROOT)

    def iterate(state: tuple[Array, ...]) -> tuple[Array, ...]:
        h, found, last, sweeps = state
        corner = lax.dynamic_slice(h, (jnp.maximum(last - 1, 0),) * 2, (2, 2))
        split = (last == 0) | (abs(corner[1, 0]) <= eps * (abs(corner[0, 0]) + abs(corner[1, 1])))
        found = jnp.where(index == last, h[last, last], found)
        live = index <= last
        shift = jnp.diag(jnp.where(live, _shift(corner, sweeps), 0))
        swept = _sweep(jnp.where(live & live[:, None], h - shift, 0)) + shift
        return jnp.where(split, h, swept), found, last - split, jnp.where(split, 0, sweeps + 1)

    # Trailing zero coefficients are left out, which makes their zeros exact.
    degree = jnp.max(jnp.where(c != 0, index + 1, 0))
    start: tuple[Array, ...] = (companion(-c), jnp.zeros_like(c), degree - 1, jnp.zeros_like(degree))
    _, found, last, _ = lax.while_loop(unfinished, iterate, start)
    return jnp.where((last < 0) & jnp.isfinite(c).all(), found, jnp.nan)


def _shift(corner: Array, sweeps: Array) -> Array:
    """Wilkinson's shift, and now and then a complex nudge: on 1 − czᵖ the plain shift never moves."""
    (a, b), (c, d) = corner
    half = (a - d) / 2
    root = jnp.sqrt(half * half + b * c)
    nearer = jnp.where(abs(half - root) < abs(half + root), half - root, half + root)
    return d + jnp.where(sweeps % 8 == 7, (0.6 + 0.45j) * abs(c), nearer)


def _sweep(h: Array) -> Array:
    """RQ for the Hessenberg matrix h = QR, by Givens rotations."""

    def rotate_rows(row: Array, below: tuple[Array, Array]) -> tuple[Array, tuple[Array, Array, Array]]:
        k, following = below
        norm = jnp.hypot(abs(row[k]), abs(following[k]))
        cos, sin = jnp.where(norm == 0, 1, row[k] / norm), jnp.where(norm == 0, 0, following[k] / norm)
        return cos * following - sin * row, (cos.conj() * row + sin.conj() * following, cos, sin)

    def rotate_columns(column: Array, beside: tuple[Array, ...]) -> tuple[Array, Array]:
        following, cos, sin = beside
        return cos.conj() * following - sin.conj() * column, cos * column + sin * following

    bottom, rotated = lax.scan(rotate_rows, h[0], (jnp.arange(len(h) - 1), h[1:]))
    rows, cosines, sines = rotated
    upper = jnp.triu(jnp.concatenate([rows, bottom[None]])).T
    right, columns = lax.scan(rotate_columns, upper[0], (upper[1:], cosines, sines))
    return jnp.concatenate([columns, right[None]]).T
