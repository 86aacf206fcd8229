"""The spectral density of a process."""

from __future__ import annotations

from math import prod
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array, lax

from jarma._core.arguments import real_array
from jarma._core.process import Process, as_single, factors, shape_of

# Up to this many terms a sum is written out, so that it fuses into one pass over the result.
_UNROLLED_TERMS = 8


def squared_gain(coefficients: Array, freqs: Array) -> Array:
    """|1 + Σ cⱼ e^{−ijλ}|², at the shape of `freqs`.

    As a sum of two real squares it is never negative, and is smooth where it vanishes. The sines and
    cosines depend on `freqs` alone, so a `vmap` over coefficients computes them once.
    """
    count = len(coefficients)
    if not count:
        return jnp.ones_like(freqs)
    # A loop of two or more steps, or XLA would fuse the waves into the result and redo them for each model.
    lags = jnp.arange(count + 1, dtype=freqs.dtype)
    cosines, sines = lax.map(lambda lag: (jnp.cos(lag * freqs), jnp.sin(lag * freqs)), lags)

    def weighted(waves: Array) -> Array:
        if count > _UNROLLED_TERMS:
            return jnp.tensordot(coefficients, waves, 1, precision="highest")
        return sum((coefficients[j] * waves[j] for j in range(count)), jnp.zeros_like(freqs))

    return (1 + weighted(cosines[1:])) ** 2 + weighted(sines[1:]) ** 2


def spectral_density(proc: Process, freqs: Any) -> Array:
    """f(λ) = σ²/(2π) · |θ(z) Θ(zˢ)|² / |φ(z) Φ(zˢ)|² at z = e^{−iλ}, for λ in radians.

    Like `acvf`, it describes the differenced series ∇ᵈ ∇ₛᴰ X, so that ∫ f over [−π, π] is γ(0). It holds
    for non-causal and non-invertible coefficients too. It is zero at an MA unit root, with finite
    derivatives, and unbounded at an AR unit root. The result has the shape of `freqs`, and costs
    p + q + P + Q terms a frequency whatever the period.

    >>> round(float(2 * jnp.pi * spectral_density(Process(ar=[0.5]), 0.0)), 4)
    4.0
    """
    proc, freqs = as_single(proc), real_array(freqs, "freqs")
    dtype = jnp.result_type(proc.sigma2, freqs)
    return _density(as_single(proc, dtype), freqs.astype(dtype))


@jax.jit
def _density(proc: Process, freqs: Array) -> Array:
    shape = shape_of(proc)
    gains = [
        squared_gain(-sign * factor, stride * freqs)
        for factor, sign, stride in zip(factors(proc), shape.signs, shape.strides, strict=True)
    ]
    below, above = prod(gains[::2]), prod(gains[1::2])
    return proc.sigma2 / (2 * jnp.pi) * above / below


@jax.jit
def spectral_minimum(c: Array) -> Array:
    """The least value of c₀ + 2 Σ cₕ cos hλ, by Newton's method from four starts a lag. Costs O(q²)."""
    lags = jnp.arange(len(c), dtype=c.dtype)
    weights = jnp.where(lags == 0, c, 2 * c)
    fixed, spacing = lax.stop_gradient(weights), jnp.pi / (4 * len(c))

    def descend(_: int, freqs: Array) -> Array:
        angles = freqs[:, None] * lags
        slope = -(fixed * lags * jnp.sin(angles)).sum(1)
        curvature = -(fixed * lags**2 * jnp.cos(angles)).sum(1)
        return freqs - jnp.clip(jnp.where(curvature > 0, slope / curvature, 0), -spacing, spacing)

    starts = jnp.linspace(0, jnp.pi, 4 * len(c) + 1, dtype=c.dtype)
    freqs = jnp.concatenate([starts, lax.fori_loop(0, 12, descend, starts)])
    return (weights * jnp.cos(freqs[:, None] * lags)).sum(1).min()
