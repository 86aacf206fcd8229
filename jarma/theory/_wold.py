"""The Wold factorisation c(z) = b(z) b(1/z) of an autocovariance that ends at lag q."""

from __future__ import annotations

from collections import Counter
from functools import reduce
from operator import or_

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from numpy.typing import ArrayLike

from jarma._core.arguments import real_vector
from jarma._core.covariance import self_product
from jarma._core.differences import Differencing
from jarma._core.polynomials import resize
from jarma._core.process import Process, as_single, differencing
from jarma._core.spectral import spectral_minimum
from jarma.theory._polynomials import (
    ar_polynomial,
    ma_polynomial,
    polynomial_product,
)
from jarma.theory._roots import is_stable

# Newton's method gains one bit a step at a unit root, and less at a repeated one.
_MAX_STEPS = 120


def ma_from_acvf(acvf: ArrayLike) -> Process:
    """The MA(q) process with autocovariances γ(0), …, γ(q) and no root inside the unit circle.

    It is NaN if there is none: see `is_nonnegative_definite` with `zero_beyond`. Wilson's Newton iteration
    costs O(q³) a step, and is differentiated implicitly. At a unit root the coefficients have half their
    digits and no derivative, though their ACVF is still accurate.

    >>> proc = ma_from_acvf([5.0, 2.0])
    >>> round(float(proc.ma[0]), 4), round(float(proc.sigma2), 4)
    (0.5, 4.0)
    """
    ma, sigma2 = _factorise(real_vector(acvf, "acvf"))
    return Process(ma=ma, mean=jnp.zeros_like(sigma2), sigma2=sigma2)


def independent_sum(*procs: Process) -> Process:
    """The ARIMA process that has the distribution of the sum of independent Gaussian ones.

    Its AR polynomial is the product of theirs, multiplied out, and it has the most differences of each
    kind that any has. Shared factors are kept: see `cancel_common_factors`.

    >>> level = independent_sum(Process(d=1), Process(sigma2=2.0))  # a random walk seen through noise
    >>> level.d, round(float(level.ma[0]), 4)
    (1, -0.5)
    """
    if not procs:
        raise ValueError("procs is empty; pass the processes to add")
    dtype = jnp.result_type(*(as_single(proc).sigma2 for proc in procs))
    parts = [as_single(proc, dtype) for proc in procs]
    lags = [Counter(differencing(proc).lags) for proc in parts]
    most = reduce(or_, lags)
    phis = [ar_polynomial(proc) for proc in parts]
    terms, mean = [], jnp.zeros((), dtype)
    for i, proc in enumerate(parts):
        extra = Differencing(tuple((most - lags[i]).elements())).polynomial
        theta = polynomial_product(ma_polynomial(proc), extra.astype(dtype), *phis[:i], *phis[i + 1 :])
        terms.append(proc.sigma2 * self_product(theta))
        mean += proc.mean if len(extra) == 1 else 0  # A further difference removes a constant.
    size = max(map(len, terms))
    ma, sigma2 = _factorise(jnp.stack([resize(term, size) for term in terms]).sum(0))
    ar = -polynomial_product(*phis)[1:]
    periods = sorted(set(most) - {1})
    seasons = {"seasonal_d": [most[lag] for lag in periods], "period": periods} if periods else {}
    return Process(ar, ma, mean=mean, sigma2=sigma2, d=most[1], **seasons)


def has_factor(c: Array) -> Array:
    """Whether c₀ + 2 Σ cₕ cos hλ is nowhere negative, beyond rounding."""
    return spectral_minimum(c) >= -16 * jnp.finfo(c.dtype).eps * abs(c).sum()


@jax.custom_jvp
def known_factor(c: Array, b: Array) -> Array:
    """`b`, which is known to solve b(z) b(1/z) = c(z), as a differentiable function of `c`."""
    return b


@known_factor.defjvp
def _factor_tangent(primals: tuple[Array, Array], tangents: tuple[Array, Array]) -> tuple[Array, Array]:
    b = known_factor(*primals)
    return b, jnp.linalg.solve(_jacobian(b), tangents[0])


def _jacobian(b: Array) -> Array:
    """∂cₕ/∂bₖ = bₖ₊ₕ + bₖ₋ₕ."""
    padded, k = resize(b, 2 * len(b)), np.arange(len(b))
    return padded[k + k[:, None]] + padded[k - k[:, None]]


@jax.jit
def _factorise(c: Array) -> tuple[Array, Array]:
    """θ₁…θ_q and σ²."""
    one = resize(jnp.ones_like(c[:1]), len(c))
    rho = jnp.where(c[0] == 0, one, c / jnp.where(c[0] == 0, 1, c[0]))
    b = known_factor(rho, _wilson(lax.stop_gradient(rho), one))
    b *= jnp.where(has_factor(lax.stop_gradient(c)), 1, jnp.nan)
    return b[1:] / b[0], c[0] * b[0] ** 2


def _wilson(rho: Array, start: Array) -> Array:
    """Newton's method for the factor, whose iterates have no root in the unit disc if `start` has none."""
    eps = jnp.finfo(rho.dtype).eps

    def unfinished(state: tuple[Array, Array, Array, Array]) -> Array:
        _, _, least, steps = state
        return (least > 2 * eps) & (steps < _MAX_STEPS)

    # Near a unit root the last steps wander in rounding error, even into the disc, so the best is kept.
    def step(state: tuple[Array, Array, Array, Array]) -> tuple[Array, Array, Array, Array]:
        b, best, least, steps = state
        jacobian = _jacobian(b)
        residual = rho - (jacobian * b).sum(1) / 2
        error = jnp.where(is_stable(-b[1:] / b[0]), abs(residual).max(), jnp.inf)
        best, least = jnp.where(error < least, b, best), jnp.fmin(error, least)
        return b + jnp.linalg.solve(jacobian, residual), best, least, steps + 1

    _, best, least, _ = lax.while_loop(
        unfinished, step, (start, start, jnp.array(jnp.inf, rho.dtype), jnp.array(0))
    )
    return jnp.where(least < eps**0.5, best, jnp.nan)
