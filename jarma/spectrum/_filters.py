"""Linear filters in the frequency domain."""

from __future__ import annotations

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array
from numpy.typing import ArrayLike

from jarma._core.arguments import real_array, real_vector
from jarma.spectrum._transforms import Density, density_values


class FrequencyResponse(NamedTuple):
    """The complex transfer function, its modulus, and its argument in [−π, π]."""

    transfer: Array
    gain: Array
    phase: Array


def frequency_response(
    weights: ArrayLike,
    freqs: ArrayLike,
    *,
    denominator: ArrayLike | None = None,
    first_lag: float | Array = 0,
) -> FrequencyResponse:
    """ψ(e^{−iλ}) for the filter Yₜ = Σ ψⱼ Xₜ₋ⱼ, whose `weights` are ψⱼ from j = `first_lag` up.

    A wave cos λt comes out as gain · cos(λt + phase), so a delay has a negative phase. With `denominator`
    a₀, a₁, … the filter is recursive: a(B) Yₜ = Σ ψⱼ Xₜ₋ⱼ. The results have the shape of `freqs`.

    >>> round(float(frequency_response([1, -1], jnp.pi).gain), 4)
    2.0
    """
    freqs, first_lag = real_array(freqs, "freqs"), real_array(first_lag, "first_lag")
    if first_lag.ndim:
        raise ValueError(f"first_lag must be one number, got shape {first_lag.shape}")
    transfer = _on_circle(real_vector(weights, "weights"), freqs, first_lag)
    if denominator is not None:
        transfer /= _on_circle(real_vector(denominator, "denominator"), freqs, 0)
    # A wave that is removed has no phase. Zero, with no derivative, keeps NaN out of the other frequencies'.
    return FrequencyResponse(transfer, abs(transfer), jnp.angle(jnp.where(transfer == 0, 1, transfer)))


def filtered_density(
    density: Density, freqs: ArrayLike, weights: ArrayLike, *, denominator: ArrayLike | None = None
) -> Array:
    """|ψ(e^{−iλ})|² f(λ): the spectral density of the output of the filter of `frequency_response`.

    `density` is that of the input: its values at `freqs`, a function of them, or a `Process`.
    """
    freqs = real_array(freqs, "freqs")
    transfer = frequency_response(weights, freqs, denominator=denominator).transfer
    return (transfer.real**2 + transfer.imag**2) * density_values(density, freqs)


def _on_circle(weights: Array, freqs: Array, first_lag: float | Array) -> Array:
    dtype = jnp.result_type(weights, freqs)
    lags = jnp.asarray(first_lag, dtype) + jnp.arange(len(weights), dtype=dtype)
    return (weights * jnp.exp(-1j * freqs[..., None] * lags)).sum(-1)
