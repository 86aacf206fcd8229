"""Other coefficients for the same process: roots reflected, and common factors cancelled."""

from __future__ import annotations

from math import prod
from numbers import Real
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jarma._core.arguments import real_array
from jarma._core.covariance import self_product
from jarma._core.polynomials import delay, divide, monic, resize
from jarma._core.process import Process, as_single, factors, with_factors
from jarma.theory._eigenvalues import reciprocal_zeros
from jarma.theory._roots import has_unit_root, inverse_roots, is_stable
from jarma.theory._wold import known_factor


class CommonFactors(NamedTuple):
    """Pairs of an AR and an MA inverse root, the nearest first."""

    ar: Array
    ma: Array
    distance: Array


def causal_invertible(proc: Process) -> Process:
    """The process with the same ACVF and no root inside the unit circle.

    Each root z inside becomes 1/z̄; σ² is multiplied by |z|² for an AR root and divided by it for an MA
    root. A factor with no such root is returned as it is. MA unit roots stay. With an AR unit root no
    stationary process exists, and that factor and σ² are NaN.

    >>> proc = causal_invertible(Process(ma=[2.0]))
    >>> round(float(proc.ma[0]), 4), round(float(proc.sigma2), 4)
    (0.5, 4.0)
    """
    proc = as_single(proc)
    found = [_reflect(c) if i % 2 else _causal(c) for i, c in enumerate(factors(proc))]
    parts, scales = zip(*found, strict=True)
    return with_factors(proc, parts, sigma2=proc.sigma2 * (prod(scales[1::2]) / prod(scales[::2])) ** 2)


def common_factors(proc: Process) -> CommonFactors:
    """Pair AR with MA inverse roots, the nearest two first and each root once.

    There are min(p + sP, q + sQ) pairs. A distance of zero is a common factor; below about 0.1 the
    coefficients are hard to tell apart in data. Roots that come from a zero last coefficient are no
    factors, and their pairs come last with an infinite distance.
    """
    ar, ma = inverse_roots(proc)
    i, j, absent = _match(ar, ma)
    return CommonFactors(ar[i], ma[j], jnp.where(absent, jnp.inf, abs(ar[i] - ma[j])))


def cancel_common_factors(proc: Process, *, tolerance: float | Array = 1e-3) -> Process:
    """Remove each pair of an AR and an MA factor whose inverse roots are within `tolerance`.

    φ is matched with θ, and Φ with Θ as polynomials in zˢ; to match across the two, `expand` first. The
    orders stay, with zeros for the coefficients that are gone, and `trim` drops those.

    >>> simpler = trim(cancel_common_factors(Process(ar=[1.2, -0.35], ma=[-0.7])))
    >>> [round(float(phi), 4) for phi in simpler.ar], simpler.ma.size
    ([0.5], 0)
    """
    proc, within = as_single(proc), real_array(tolerance, "tolerance")
    if within.ndim or (isinstance(tolerance, Real) and not float(tolerance) >= 0):
        raise ValueError(f"tolerance must be one distance, zero or more; got {tolerance!r}")
    parts = factors(proc)
    pairs = [_cancel(-ar, ma, within) for ar, ma in zip(parts[::2], parts[1::2], strict=True)]
    return with_factors(proc, [c for ar, ma in pairs for c in (0 - ar, ma)])


def trim(proc: Process) -> Process:
    """The same process without trailing zero coefficients. Its shapes depend on values: not for `jit`."""
    proc = as_single(proc)
    try:
        parts = [c[: len(np.trim_zeros(np.asarray(c), "b"))] for c in factors(proc)]
    except jax.errors.TracerArrayConversionError:
        raise TypeError("trim needs the values of proc; call it outside jit, vmap and grad") from None
    return with_factors(proc, parts)


@jax.jit
def _causal(phi: Array) -> tuple[Array, Array]:
    c, scale = _reflect(-phi)
    poison = jnp.where(is_stable(-c) & ~has_unit_root(phi), 1, jnp.nan)
    return -c * poison, scale * poison


@jax.jit
def _reflect(c: Array) -> tuple[Array, Array]:
    """b and k with |1 + c₁z + …| = k |1 + b₁z + …| on the circle."""
    if not len(c):
        return c, jnp.ones((), c.dtype)
    r, slack = reciprocal_zeros(lax.stop_gradient(c)), 8 * len(c) * jnp.finfo(c.dtype).eps
    outside = abs(r) > 1 + slack
    moved = outside.any() & ~is_stable(-c)
    # Multiplying values on the circle, unlike multiplying coefficients, is accurate in any order of roots.
    size = len(c) + 1
    z = jnp.exp(-2j * jnp.pi * jnp.arange(size, dtype=c.dtype) / size)[:, None]
    values = jnp.where(outside, abs(r) * (1 - z / r.conj()), 1 - r * z).prod(1)
    b = jnp.where(jnp.arange(size) <= (r != 0).sum(), jnp.fft.ifft(values).real, 0)
    # The derivative comes from the factorisation, which is smooth where repeated roots are not.
    b = known_factor(self_product(monic(c)), jnp.where(moved, b, resize(jnp.ones(1, c.dtype), size)))
    return jnp.where(moved, b[1:] / b[0], c), jnp.where(moved, b[0], 1)


@jax.jit
def _match(ar: Array, ma: Array) -> tuple[Array, Array, Array]:
    """Greedy pairs: their positions in `ar` and `ma`, and whether either root is zero."""
    if not (len(ar) and len(ma)):
        return jnp.zeros(0, int), jnp.zeros(0, int), jnp.zeros(0, bool)
    gaps = abs(lax.stop_gradient(ar[:, None] - ma))
    absent = (ar[:, None] == 0) | (ma == 0)

    def nearest(gaps: Array, _: None) -> tuple[Array, tuple[Array, Array]]:
        i, j = jnp.divmod(jnp.argmin(gaps), len(ma))
        taken = (jnp.arange(len(ar))[:, None] == i) | (jnp.arange(len(ma)) == j)
        return jnp.where(taken, jnp.inf, gaps), (i, j)

    i, j = lax.scan(nearest, jnp.where(absent, jnp.finfo(gaps.dtype).max, gaps), None, min(gaps.shape))[1]
    return i, j, absent[i, j]


@jax.jit
def _cancel(a: Array, b: Array, tolerance: Array) -> tuple[Array, Array]:
    """1 + a₁z + … and 1 + b₁z + … without the factors that they nearly share."""
    if not (len(a) and len(b)):
        return a, b
    of_a, of_b = reciprocal_zeros(a), reciprocal_zeros(b)
    i, j, absent = _match(of_a, of_b)
    shared = ~absent & (abs(of_a[i] - of_b[j]) <= tolerance)

    def without(c: Array, zeros: Array, gone: Array) -> Array:
        one = resize(jnp.ones(1, zeros.dtype), len(gone) + 1)
        factor = lax.scan(lambda f, r: (f - r * delay(f), None), one, jnp.where(shared, gone, 0))[0]
        # The real part matters when a real root cancels just one of a nearly real pair.
        quotient = divide(monic(c).astype(zeros.dtype), factor)[1:].real
        kept = jnp.arange(len(c)) < (zeros != 0).sum() - shared.sum()
        return jnp.where(shared.any(), jnp.where(kept, quotient, 0), c)

    return without(a, of_a, of_a[i]), without(b, of_b, of_b[j])
