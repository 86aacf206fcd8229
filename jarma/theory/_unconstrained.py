"""A smooth one-to-one map between real vectors and the causal, invertible processes of given orders.

Each factor is described by its partial autocorrelations κ = x/√(1 + x²). This map nears ±1 far more
slowly than tanh does, so that an optimiser's large steps do not round onto the boundary.
"""

from __future__ import annotations

import jax.numpy as jnp
from jax import Array
from numpy.typing import ArrayLike

from jarma._core.arguments import real_vector
from jarma._core.polynomials import from_partials, to_partials
from jarma._core.process import Process, as_single, factors, shape_of, with_factors
from jarma.theory._roots import has_roots_outside


def to_unconstrained(proc: Process) -> Array:
    """A number for each of ar, ma, seasonal_ar and seasonal_ma, then the mean and ln σ².

    The numbers of a factor with a root on or inside the unit circle are NaN.
    """
    proc = as_single(proc)
    parts = []
    for factor, sign in zip(factors(proc), shape_of(proc).signs, strict=True):
        kappa = to_partials(sign * factor)
        x = kappa / jnp.sqrt((1 - kappa) * (1 + kappa))
        parts.append(jnp.where(has_roots_outside(sign * factor), x, jnp.nan))
    return jnp.concatenate([*parts, jnp.stack([proc.mean, jnp.log(proc.sigma2)])])


def from_unconstrained(x: ArrayLike, like: Process) -> Process:
    """The inverse of `to_unconstrained`. `like` gives the orders, the differencing and the period.

    >>> round(float(from_unconstrained([0.75, 0.0, 0.0], like=Process(ar=[0.0])).ar[0]), 4)
    0.6
    """
    parts, mean, log_sigma2 = _split(x, like)
    edge = 1 - jnp.finfo(mean.dtype).eps
    signed = zip(parts, shape_of(like).signs, strict=True)
    coefficients = [sign * from_partials(edge * part / jnp.hypot(1, part)) for part, sign in signed]
    return with_factors(like, coefficients, mean=mean, sigma2=jnp.exp(log_sigma2))


def log_jacobian(x: ArrayLike, like: Process) -> Array:
    """ln |det ∂(coefficients, μ, σ²)/∂x| of `from_unconstrained`: add it to a log-density of those.

    The k-th partial of a factor contributes (1 − κ)^⌊k/2⌋ (1 + κ)^⌊(k−1)/2⌋ dκ/dx. With h = √(1 + x²),
    1 ± κ = exp(±asinh x)/h and dκ/dx = h⁻³, which keeps the logarithm accurate for any x.
    """
    parts, _, total = _split(x, like)
    for part in parts:
        k = jnp.arange(1, len(part) + 1, dtype=part.dtype)
        total -= ((k + 2) * jnp.log(jnp.hypot(1, part)) + (1 - k % 2) * jnp.arcsinh(part)).sum()
    return total


def _split(x: ArrayLike, like: Process) -> tuple[list[Array], Array, Array]:
    if not isinstance(like, Process):
        raise TypeError(f"like must be a jarma.Process with the orders wanted, not {type(like).__name__}")
    x, shape = real_vector(x, "x"), shape_of(like)
    count = shape.size
    if len(x) != count + 2:
        raise ValueError(f"x has {len(x)} numbers; pass {count + 2}: {count} coefficients, the mean, ln σ²")
    return [x[factor] for factor in shape.factors], x[-2], x[-1]
