"""Sample moments and the periodogram of one series, as pure functions."""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.typing import ArrayLike

from jarma._checks import whole_number
from jarma._core.levinson import levinson

# Beyond this many lags two FFTs cost less than one inner product a lag.
_DIRECT_LAGS = 32


class Periodogram(NamedTuple):
    """The Fourier frequencies 2πk/n in [0, π] and the periodogram there, each (n // 2 + 1,)."""

    freqs: Array
    power: Array


def sample_acvf(y: ArrayLike, max_lag: int) -> Array:
    """γ̂(h) = n⁻¹ Σ (yₜ − ȳ)(yₜ₊ₕ − ȳ) for h = 0…max_lag < n. Cost n · min(max_lag, log n).

    With gaps the sum runs over the observed pairs and the divisor is their number plus h, as in R.
    Gaps then do not shrink the estimate, but it need not be non-negative definite. A lag with no pair is NaN.

    >>> sample_acvf([1.0, 2.0, 3.0, 4.0], 1).tolist()
    [1.25, 0.3125]
    """
    series = _as_series(y)
    return _acvf(series, _checked_lag(max_lag, series), normalise=False)


def sample_acf(y: ArrayLike, max_lag: int) -> Array:
    """ρ̂(h) = γ̂(h) / γ̂(0) for h = 0…max_lag, with γ̂ of `sample_acvf`. NaN for a constant series."""
    series = _as_series(y)
    return _acvf(series, _checked_lag(max_lag, series), normalise=True)


def sample_pacf(y: ArrayLike, max_lag: int) -> Array:
    """1, φ̂₁₁, …, φ̂ₘₘ for m = max_lag: Durbin-Levinson on the sample ACF, at a further cost of m²."""
    acf = sample_acf(y, max_lag)
    return jnp.concatenate([acf[:1], levinson(acf)[1]])


def periodogram(y: ArrayLike) -> Periodogram:
    """I(λ) = |Σ yₜ exp(−itλ)|² / n at the Fourier frequencies in [0, π]. Cost n log n.

    I(0) is n ȳ², and the mean affects no other frequency. With gaps the sum runs over the deviations
    of the observed points from their mean, and n counts those points.

    >>> periodogram([1.0, -1.0, 1.0, -1.0]).power.tolist()
    [0.0, 0.0, 4.0]
    """
    return _periodogram(_as_series(y))


def _as_series(y: ArrayLike) -> Array:
    series = jnp.asarray(y)
    if series.ndim != 1 or not series.size:
        raise ValueError(f"y has shape {series.shape}; pass one non-empty series, and use jax.vmap for many")
    if jnp.iscomplexobj(series):
        raise TypeError("y must hold real numbers; pass its real and imaginary parts separately")
    return series if jnp.issubdtype(series.dtype, jnp.floating) else series.astype(float)


def _checked_lag(max_lag: int, y: Array) -> int:
    max_lag = whole_number(max_lag, "max_lag")
    if max_lag >= len(y):
        raise ValueError(f"max_lag is {max_lag} but y has {len(y)} points; use at most {len(y) - 1}")
    return max_lag


def _centre(y: Array) -> tuple[Array, Array, Array]:
    """The deviations from the mean (zero at gaps), the mean and the number of observed points."""
    seen = ~jnp.isnan(y)
    n = seen.sum(dtype=y.dtype)
    # Measuring from an observed point keeps the digits of a series far from zero, and a constant exact.
    origin = lax.stop_gradient(jnp.where(seen, y, -jnp.inf).max())
    shifted = jnp.where(seen, y - origin, 0)
    mean = shifted.sum() / n
    return jnp.where(seen, shifted - mean, 0), origin + mean, n


def _fft_products(z: Array, max_lag: int) -> Array:
    size = 1 << (len(z) + max_lag - 1).bit_length()
    transform = jnp.fft.rfft(z, size)
    return jnp.fft.irfft(transform.real**2 + transform.imag**2, size)[: max_lag + 1]


def _products(z: Array, max_lag: int) -> Array:
    """Σₜ zₜ zₜ₊ₕ for h = 0…max_lag."""
    if max_lag > _DIRECT_LAGS:
        return _fft_products(z, max_lag)
    return jnp.stack([(z[lag:] * z[: len(z) - lag]).sum() for lag in range(max_lag + 1)])


def _pair_counts(seen: Array, max_lag: int, dtype: jnp.dtype) -> Array:
    """How many pairs of observed points lie h apart."""

    def count(_: tuple[Array, Array]) -> tuple[Array, Array]:
        return jnp.array(False), jnp.round(_products(seen.astype(dtype), max_lag))

    # A loop of at most one turn, where a cond would run both branches under vmap: complete data skip it.
    complete = len(seen) - jnp.arange(max_lag + 1, dtype=dtype)
    return lax.while_loop(lambda state: state[0], count, (~seen.all(), complete))[1]


@partial(jax.jit, static_argnames=("max_lag", "normalise"))
def _acvf(y: Array, max_lag: int, normalise: bool) -> Array:
    z = _centre(y)[0]
    if normalise:  # the squares of float32 data in extreme units would leave its range
        z = z / lax.stop_gradient(jnp.abs(z).max())
    pairs = _pair_counts(~jnp.isnan(y), max_lag, y.dtype)
    acvf = _products(z, max_lag) / (pairs + jnp.arange(max_lag + 1, dtype=y.dtype))
    return jnp.where(pairs > 0, acvf / acvf[0] if normalise else acvf, jnp.nan)


@jax.jit
def _periodogram(y: Array) -> Periodogram:
    z, mean, n = _centre(y)
    transform = jnp.fft.rfft(z)
    k = jnp.arange(len(transform), dtype=y.dtype)
    power = jnp.where(k == 0, n * mean**2, (transform.real**2 + transform.imag**2) / n)
    return Periodogram(jnp.where(2 * k == len(y), jnp.pi, k * (2 * jnp.pi / len(y))), power)
