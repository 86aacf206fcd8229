"""Sample moments and the periodogram of one series, as pure functions."""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.typing import ArrayLike

from jarma._checks import whole_number
from jarma._core.arguments import real_vector
from jarma._core.levinson import levinson

# Beyond this many lags or points two FFTs cost less, and round less, than the sums written out.
_DIRECT_LAGS, _DIRECT_POINTS = 48, 4096
_POINTS_A_STEP = 25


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
    series = real_vector(y, "y")
    return _acvf(series, _checked_lag(max_lag, series), normalise=False)


def sample_acf(y: ArrayLike, max_lag: int) -> Array:
    """ρ̂(h) = γ̂(h) / γ̂(0) for h = 0…max_lag, with γ̂ of `sample_acvf`. NaN for a constant series."""
    series = real_vector(y, "y")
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
    return _periodogram(real_vector(y, "y"))


def _checked_lag(max_lag: int, y: Array) -> int:
    max_lag = whole_number(max_lag, "max_lag")
    if max_lag >= len(y):
        raise ValueError(f"max_lag is {max_lag} but y has {len(y)} points; use at most {len(y) - 1}")
    return max_lag


def _centre(y: Array) -> tuple[Array, Array, Array, Array]:
    """z, the mean, the scale and the number of observed points, where y = mean + scale · z.

    z is of order one, so that its squares stay in range whatever the units, and is zero at gaps.
    """
    seen, fixed = ~jnp.isnan(y), lax.stop_gradient(y) / 2
    n, low, high = lax.reduce(
        (seen.astype(jnp.int32), jnp.where(seen, fixed, jnp.inf), jnp.where(seen, fixed, -jnp.inf)),
        (jnp.int32(0), jnp.array(jnp.inf, y.dtype), jnp.array(-jnp.inf, y.dtype)),
        lambda a, b: (a[0] + b[0], jnp.minimum(a[1], b[1]), jnp.maximum(a[2], b[2])),
        (0,),
    )
    # Measuring from the midrange keeps the digits of a series far from zero, and a constant exact.
    n, middle, scale = n.astype(y.dtype), low + high, jnp.where(high > low, high - low, 1)
    shifted = jnp.where(seen, y - middle, 0)
    shift = shifted.sum() / n
    return jnp.where(seen, (shifted - shift) * (1 / scale), 0), middle + shift, scale, n


def _fft_products(z: Array, max_lag: int) -> Array:
    size = 1 << (len(z) + max_lag - 1).bit_length()
    transform = jnp.fft.rfft(z, size)
    return jnp.fft.irfft(transform.real**2 + transform.imag**2, size)[: max_lag + 1]


def _products(z: Array, max_lag: int) -> Array:
    """Σₜ zₜ zₜ₊ₕ for h = 0…max_lag."""
    if max_lag > _DIRECT_LAGS or len(z) > _DIRECT_POINTS:
        return _fft_products(z, max_lag)
    steps = -(-len(z) // _POINTS_A_STEP)
    padded = jnp.pad(z, (0, steps * _POINTS_A_STEP + max_lag - len(z)))

    # All lags of a stretch at once: one inner product a lag would read a whole batch max_lag times.
    def add_stretch(step: Array, sums: Array) -> Array:
        w = lax.dynamic_slice_in_dim(padded, step * _POINTS_A_STEP, _POINTS_A_STEP + max_lag)
        return sums + sum(w[t] * w[t : t + max_lag + 1] for t in range(_POINTS_A_STEP))

    return lax.fori_loop(0, steps, add_stretch, jnp.zeros(max_lag + 1, z.dtype))


def _pair_counts(y: Array, n: Array, max_lag: int) -> Array:
    """How many pairs of observed points lie h apart."""

    # The counts depend on the state, or XLA would lift them out of the loop and compute them always.
    def count(state: tuple[Array, Array]) -> tuple[Array, Array]:
        seen = (~jnp.isnan(y) & state[0]).astype(y.dtype)
        return jnp.array(False), jnp.round(_products(seen, max_lag))

    # A loop of at most one turn, where a cond would run both branches under vmap: complete data skip it.
    complete = len(y) - jnp.arange(max_lag + 1, dtype=y.dtype)
    return lax.while_loop(lambda state: state[0], count, (n < len(y), complete))[1]


@partial(jax.jit, static_argnames=("max_lag", "normalise"))
def _acvf(y: Array, max_lag: int, normalise: bool) -> Array:
    z, _, scale, n = _centre(y)
    pairs = _pair_counts(lax.stop_gradient(y), n, max_lag)
    acvf = _products(z, max_lag) / jnp.maximum(pairs + jnp.arange(max_lag + 1, dtype=y.dtype), 1)
    return jnp.where(pairs > 0, acvf / acvf[0] if normalise else acvf * scale**2, jnp.nan)


@jax.jit
def _periodogram(y: Array) -> Periodogram:
    z, mean, scale, n = _centre(y)
    transform = jnp.fft.rfft(z)
    k = jnp.arange(len(transform), dtype=y.dtype)
    power = jnp.where(k == 0, n * mean**2, (transform.real**2 + transform.imag**2) * (scale**2 / n))
    return Periodogram(jnp.where(2 * k == len(y), jnp.pi, k * (2 * jnp.pi / len(y))), power)
