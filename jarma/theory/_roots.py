"""The roots of a process, and what they say: causality, invertibility and cycles."""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax
from numpy.typing import ArrayLike

from jarma._core.arguments import real_array
from jarma._core.polynomials import monic, to_partials
from jarma._core.process import Process, as_single, factors
from jarma._core.shape import as_periods
from jarma.theory._eigenvalues import reciprocal_zeros


class Roots(NamedTuple):
    """Complex numbers: p + sP on the AR side and q + sQ on the MA side."""

    ar: Array
    ma: Array


class Triangle(NamedTuple):
    """Where (φ₁, φ₂) lies in the AR(2) stationarity triangle."""

    inside: Array
    margin: Array
    cyclic: Array


def inverse_roots(proc: Process) -> Roots:
    """The reciprocals of `roots`, in the same order: inside the unit circle if causal and invertible.

    A zero last coefficient gives an inverse root of exactly zero, which makes this form the safer one to
    differentiate. Costs O(p³ + P³ + sP) on the AR side, and likewise on the other.
    """
    proc = as_single(proc)
    parts, periods = factors(proc), as_periods(proc.period)
    return Roots(_side([-c for c in parts[::2]], periods), _side(parts[1::2], periods))


def roots(proc: Process) -> Roots:
    """The zeros of φ(z) Φ(zˢ) and of θ(z) Θ(zˢ). The unit roots of differencing are not among them.

    Those of the regular factor come first, by rising modulus, and then s for each root of the seasonal
    factor. A zero last coefficient gives an infinite root.

    >>> [round(float(root.real), 4) for root in roots(Process(ar=[1.2, -0.35])).ar]
    [1.4286, 2.0]
    """
    return Roots(*(jnp.where(r == 0, jnp.inf, 1 / jnp.where(r == 0, 1, r)) for r in inverse_roots(proc)))


def cycle_periods(proc: Process) -> Array:
    """The period 2π/|arg z| of each AR root z, in time steps and in the order of `roots`.

    The two roots of a complex pair share theirs. A negative root has period 2, and a positive one infinity.

    >>> round(float(cycle_periods(Process(ar=[0.9, -0.81]))[0]), 3)
    6.0
    """
    r = inverse_roots(proc).ar
    still = (r.imag == 0) & (r.real >= 0)
    return jnp.where(still, jnp.inf, 2 * jnp.pi / abs(jnp.angle(jnp.where(still, 1j, r))))


def is_causal(proc: Process) -> Array:
    """Whether φ(z) Φ(zˢ) has no zero in |z| ≤ 1. One within rounding of the circle counts as on it.

    >>> bool(is_causal(Process(ar=[0.9, 0.1])))
    False
    """
    proc = as_single(proc)
    return jnp.stack([has_roots_outside(c) for c in factors(proc)[::2]]).all()


def is_invertible(proc: Process) -> Array:
    """Whether θ(z) Θ(zˢ) has no zero in |z| ≤ 1. One within rounding of the circle counts as on it."""
    proc = as_single(proc)
    return jnp.stack([has_roots_outside(-c) for c in factors(proc)[1::2]]).all()


def ar2_triangle(phi1: ArrayLike, phi2: ArrayLike) -> Triangle:
    """Place AR(2) coefficients, elementwise, in the triangle φ₂ + |φ₁| < 1, φ₂ > −1.

    `margin` is the least slack of those inequalities, positive just `inside`. `cyclic` says that the
    roots are a complex pair: φ₁² + 4φ₂ < 0. A point within rounding of a boundary is on it.
    """
    phi1, phi2 = real_array(phi1, "phi1"), real_array(phi2, "phi2")
    margin = jnp.minimum(1 - phi2 - abs(phi1), 1 + phi2)
    rounding = 2 * jnp.finfo(margin.dtype).eps
    margin -= lax.stop_gradient(jnp.where(abs(margin) < rounding * (abs(phi1) + abs(phi2)), margin, 0))
    return Triangle(margin > 0, margin, phi1**2 * (1 + rounding) + 4 * phi2 < 0)


@jax.jit
def has_roots_outside(phi: Array) -> Array:
    """Whether every zero of 1 − φ₁z − … lies outside the unit circle, by more than rounding explains."""
    return is_stable(phi) & ~has_unit_root(phi)


@jax.jit
def has_unit_root(phi: Array) -> Array:
    """Whether 1 − φ₁z − … is zero somewhere on the unit circle, to within the rounding of φ. Costs O(p³).

    A root that is repeated, or has others near it, is found only roughly. So the test is on the value at the
    point of the circle that is nearest to each root.
    """
    c = -lax.stop_gradient(phi)
    r = reciprocal_zeros(c)
    value = partial(jnp.polyval, monic(c).astype(r.dtype))
    residual, slope = jax.jvp(value, (r,), (jnp.ones_like(r),))
    # Newton's step brings a simple root to its last digits, and may throw a repeated one far off.
    nearest = jnp.sign(jnp.stack([r, r - residual / slope]))
    rounding = (r != 0).sum() * jnp.finfo(c.dtype).eps * abs(c).sum()
    return ((abs(value(nearest)) < rounding) & (r != 0) & (nearest != 0)).any()


@jax.jit
def is_stable(phi: Array) -> Array:
    """Whether 1 − φ₁z − … has no zero in |z| ≤ 1, by its partials. On the circle, rounding decides."""
    return (abs(to_partials(phi)) < 1).all()


@partial(jax.jit, static_argnames="periods")
def _side(parts: list[Array], periods: tuple[int, ...]) -> Array:
    """The inverse roots of (1 + a₁z + …)(1 + A₁zˢ + …), with a seasonal factor for each of the periods."""
    return jnp.concatenate([_paired(reciprocal_zeros(parts[0])), *map(_of_season, parts[1:], periods)])


def _of_season(seasonal: Array, period: int) -> Array:
    of_season = _paired(reciprocal_zeros(seasonal))[:, None]
    safe = jnp.where(of_season == 0, 1, of_season)
    # In half turns, reduced to (−1, 1], so that the real ones among the s-th roots are known exactly.
    turns = (jnp.angle(safe) / jnp.pi + 2 * jnp.arange(period, dtype=seasonal.dtype)) / period
    turns = jnp.where(turns > 1, turns - 2, turns)
    spread = abs(safe) ** (1 / period) * jnp.exp(1j * jnp.pi * turns)
    real = abs(turns - jnp.round(turns)) < 4 * jnp.finfo(turns.dtype).eps
    return jnp.where(of_season == 0, 0, jnp.where(real, spread.real, spread)).ravel()


def _paired(r: Array) -> Array:
    """Zeros by falling modulus, with real ones exactly real and pairs exactly conjugate."""
    if not len(r):
        return r
    index = jnp.arange(len(r))
    mate = jnp.argmin(abs(r.conj()[:, None] - r), axis=1)
    r = jnp.where((mate[mate] == index) & (mate != index), (r + r[mate].conj()) / 2, r)
    r = jnp.where(mate == index, r.real, r)
    return r[jnp.lexsort((r.imag, -r.real, -abs(r)))]
