"""Lag polynomials as vectors of coefficients from the power zero up, and differencing."""

from __future__ import annotations

from functools import partial, reduce

import jax.numpy as jnp
from jax import Array
from numpy.typing import ArrayLike

from jarma._checks import whole_number
from jarma._core import process
from jarma._core.arguments import observed, real_vector
from jarma._core.differences import Differencing
from jarma._core.process import Process, as_single
from jarma._core.shape import Periods


def polynomial_product(*factors: ArrayLike) -> Array:
    """The product of polynomials.

    >>> polynomial_product([1, -1], [1, 1]).tolist()
    [1.0, 0.0, -1.0]
    """
    if not factors:
        raise ValueError("factors is empty; pass the coefficients of one polynomial or more")
    vectors = [real_vector(factor, f"factors[{i}]") for i, factor in enumerate(factors)]
    return reduce(partial(jnp.convolve, precision="highest"), vectors)


def seasonal_polynomial(polynomial: ArrayLike, period: int) -> Array:
    """a(zˢ) as a polynomial in z.

    >>> seasonal_polynomial([1, -0.5], 3).tolist()
    [1.0, 0.0, 0.0, -0.5]
    """
    a, period = real_vector(polynomial, "polynomial"), whole_number(period, "period", 1)
    return jnp.pad(a[:, None], ((0, 0), (0, period - 1))).ravel()[: (len(a) - 1) * period + 1]


def differencing_polynomial(d: int = 1, *, seasonal_d: Periods = 0, period: Periods = 1) -> Array:
    """(1 − z)ᵈ (1 − zˢ)ᴰ. Here and in `difference`, several seasons are given as to a `Process`."""
    return jnp.asarray(_differencing(d, seasonal_d, period).polynomial)


def ar_polynomial(proc: Process) -> Array:
    """φ(z) Φ(zˢ) multiplied out, from its leading 1. Differencing is not included."""
    return process.ar_polynomial(as_single(proc))


def ma_polynomial(proc: Process) -> Array:
    """θ(z) Θ(zˢ) multiplied out, from its leading 1."""
    return process.ma_polynomial(as_single(proc))


def expand(proc: Process) -> Process:
    """The same process with its seasonal AR and MA factors multiplied into `ar` and `ma`."""
    proc = as_single(proc)
    none = [factor[:0] for factor in process.factors(proc)[2:]]
    return process.with_factors(proc, [-ar_polynomial(proc)[1:], ma_polynomial(proc)[1:], *none])


def difference(
    y: ArrayLike, d: int = 1, *, seasonal_d: Periods = 0, period: Periods = 1, mask: ArrayLike | None = None
) -> Array:
    """∇ᵈ ∇ₛᴰ y, which is d + sD points shorter than y. It is NaN where it touches NaN, or False in `mask`."""
    differencing = _differencing(d, seasonal_d, period)
    return differencing.apply(observed(y, mask, least=differencing.lost))


def undifference(
    differences: ArrayLike, start: ArrayLike, d: int = 1, *, seasonal_d: Periods = 0, period: Periods = 1
) -> Array:
    """The series that begins with the d + sD values `start` and has these differences, in O(n).

    >>> undifference([1, 2, 3], [10]).tolist()
    [10.0, 11.0, 13.0, 16.0]
    """
    differencing = _differencing(d, seasonal_d, period)
    y, start = real_vector(differences, "differences", 0), real_vector(start, "start", 0)
    if len(start) != differencing.lost:
        raise ValueError(f"start has {len(start)} values; pass the first {differencing.lost}")
    heads = []
    for lag in differencing.lags:
        heads.append(start[:lag])
        start = start[lag:] - start[:-lag]
    for head in reversed(heads):
        size = len(head) + len(y)
        cycles = jnp.pad(jnp.concatenate([head, y]), (0, -size % len(head))).reshape(-1, len(head))
        y = cycles.cumsum(0).ravel()[:size]
    return y


def _differencing(d: int, seasonal_d: Periods, period: Periods) -> Differencing:
    if seasonal_d and period == 1:
        raise ValueError("period is 1 but seasonal_d is not 0; pass period=12, say")
    return process.differencing(Process(d=d, seasonal_d=seasonal_d, period=period))
