"""Sample moments and the periodogram of one series, as pure functions."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.typing import ArrayLike

from jarma._checks import whole_number
from jarma._core.arguments import observed
from jarma._core.levinson import levinson

# Beyond this many lags or points two FFTs cost less, and round less, than the sums written out.
_DIRECT_LAGS, _DIRECT_POINTS = 48, 4096
_POINTS_A_STEP = 20


class Periodogram(NamedTuple):
    """The Fourier frequencies 2πk/n in [0, π] and the periodogram there, each (n // 2 + 1,)."""

    freqs: Array
    power: Array


def sample_acvf(y: ArrayLike, max_lag: int, *, mask: ArrayLike | None = None) -> Array:
    """γ̂(h) = n⁻¹ Σ (yₜ − ȳ)(yₜ₊ₕ − ȳ) for h = 0…max_lag < n. Cost n · min(max_lag, log n).

    With gaps (NaN, or False in `mask`) the sum runs over the observed pairs and the divisor is their number
    plus h, as in R. Gaps then do not shrink the estimate, but it need not be non-negative definite. A lag
    with no pair is NaN.

    >>> sample_acvf([1.0, 2.0, 3.0, 4.0], 1).tolist()
    [1.25, 0.3125]
    """
    series = observed(y, mask)
    return _acvf(series, _checked_lag(max_lag, series), normalise=False)


def sample_acf(y: ArrayLike, max_lag: int, *, mask: ArrayLike | None = None) -> Array:
    """ρ̂(h) = γ̂(h) / γ̂(0) for h = 0…max_lag, with γ̂ of `sample_acvf`. NaN for a constant series."""
    series = observed(y, mask)
    return _acvf(series, _checked_lag(max_lag, series), normalise=True)


def sample_pacf(y: ArrayLike, max_lag: int, *, mask: ArrayLike | None = None) -> Array:
    """1, φ̂₁₁, …, φ̂ₘₘ for m = max_lag: Durbin-Levinson on the sample ACF, at a further cost of m²."""
    acf = sample_acf(y, max_lag, mask=mask)
    return jnp.concatenate([acf[:1], levinson(acf)[1]])


def periodogram(y: ArrayLike, *, mask: ArrayLike | None = None) -> Periodogram:
    """I(λ) = |Σ yₜ exp(−itλ)|² / n at the Fourier frequencies in [0, π]. Cost n log n.

    I(0) is n ȳ², and the mean affects no other frequency. With gaps (NaN, or False in `mask`) the sum runs
    over the deviations of the observed points from their mean, and n counts those points.

    >>> periodogram([1.0, -1.0, 1.0, -1.0]).power.tolist()
    [0.0, 0.0, 4.0]
    """
    return _periodogram(observed(y, mask))


def _checked_lag(max_lag: int, y: Array) -> int:
    max_lag = whole_number(max_lag, "max_lag")
    if max_lag >= len(y):
        raise ValueError(f"max_lag is {max_lag} but y has {len(y)} points; use at most {len(y) - 1}")
    return max_lag


class _Units(NamedTuple):
    """y = middle + shift + scale · z at the n observed points, for a z of mean zero and order one.

    The squares of z stay in range whatever the units. Measuring from the midrange keeps the digits of a
    series far from zero, and a constant exact.
    """

    middle: Array
    shift: Array
    scale: Array
    n: Array

    def standardise(self, y: Array) -> Array:
        """z, with zero at gaps."""
        seen = ~jnp.isnan(y)
        return jnp.where(seen, (jnp.where(seen, y - self.middle, 0) - self.shift) * (1 / self.scale), 0)


def _units(y: Array) -> _Units:
    seen, half = ~jnp.isnan(y), lax.stop_gradient(y) / 2
    low, high = lax.reduce(
        (jnp.where(seen, half, jnp.inf), jnp.where(seen, half, -jnp.inf)),
        (jnp.array(jnp.inf, y.dtype), jnp.array(-jnp.inf, y.dtype)),
        lambda a, b: (jnp.minimum(a[0], b[0]), jnp.maximum(a[1], b[1])),
        (0,),
    )
    total, n = _sums(jnp.where(seen, y - (low + high), 0), seen.astype(y.dtype))
    return _Units(low + high, total / n, jnp.where(high > low, high - low, 1), n)


@jax.custom_jvp
def _sums(a: Array, b: Array) -> tuple[Array, Array]:
    """Σa and Σb. XLA fuses a joint reduction with its operands, where `sum` would store a whole batch."""
    if len(a) > _DIRECT_POINTS:  # `sum` rounds less
        return a.sum(), b.sum()
    zero = jnp.zeros((), a.dtype)
    return lax.reduce((a, b), (zero, zero), lambda u, v: (u[0] + v[0], u[1] + v[1]), (0,))


@_sums.defjvp
def _sums_jvp(primals: tuple[Array, Array], tangents: tuple[Array, Array]) -> tuple[tuple, tuple]:
    return _sums(*primals), (tangents[0].sum(), tangents[1].sum())


def _products(y: Array, transform: Callable[[Array], Array], max_lag: int) -> Array:
    """Σₜ zₜ zₜ₊ₕ for h = 0…max_lag, where z = transform(y) point by point."""
    if max_lag > _DIRECT_LAGS or len(y) > _DIRECT_POINTS:
        size = 1 << (len(y) + max_lag - 1).bit_length()
        spectrum = jnp.fft.rfft(transform(y), size)
        return jnp.fft.irfft(spectrum.real**2 + spectrum.imag**2, size)[: max_lag + 1]

    # All lags of a stretch at once, and z only a stretch at a time: a large batch waits for memory.
    def stretch(z: Array) -> Array:
        terms = (z[t] * z[t : t + max_lag + 1] for t in range(len(z) - max_lag))
        return sum(terms, jnp.zeros(max_lag + 1, y.dtype))

    def add_stretch(step: Array, sums: Array) -> Array:
        points = lax.dynamic_slice_in_dim(y, step * _POINTS_A_STEP, _POINTS_A_STEP + max_lag)
        return sums + stretch(transform(points))

    steps = (len(y) - max_lag) // _POINTS_A_STEP
    last = stretch(jnp.pad(transform(y[steps * _POINTS_A_STEP :]), (0, max_lag)))
    return lax.fori_loop(0, steps, add_stretch, last) if steps else last


def _pair_counts(y: Array, n: Array, max_lag: int) -> Array:
    """How many pairs of observed points lie h apart."""
    complete = jnp.asarray(len(y) - np.arange(max_lag + 1), np.min_scalar_type(len(y)))

    # The counts depend on the state, or XLA would lift them out of the loop and compute them always.
    def count(state: tuple[Array, Array]) -> tuple[Array, Array]:
        pairs = _products(y, lambda points: (~jnp.isnan(points) & state[0]).astype(y.dtype), max_lag)
        return jnp.array(False), jnp.round(pairs).astype(complete.dtype)

    # A loop of at most one turn, where a cond would run both branches under vmap: complete data skip it.
    return lax.while_loop(lambda state: state[0], count, (n < len(y), complete))[1].astype(y.dtype)


@partial(jax.jit, static_argnames=("max_lag", "normalise"))
def _acvf(y: Array, max_lag: int, normalise: bool) -> Array:
    units = _units(y)
    pairs = _pair_counts(lax.stop_gradient(y), lax.stop_gradient(units.n), max_lag)
    divisor = jnp.maximum(pairs + jnp.arange(max_lag + 1, dtype=y.dtype), 1)
    sums = _products(y, units.standardise, max_lag)
    acvf = sums * units.n / (sums[0] * divisor) if normalise else sums / divisor * units.scale**2
    return jnp.where(pairs > 0, acvf, jnp.nan)


@jax.jit
def _periodogram(y: Array) -> Periodogram:
    middle, shift, scale, n = units = _units(y)
    transform = jnp.fft.rfft(units.standardise(y))
    k = jnp.arange(len(transform), dtype=y.dtype)
    squares = transform.real**2 + transform.imag**2
    power = jnp.where(k == 0, n * (middle + shift) ** 2, squares * (scale**2 / n))
    return Periodogram(jnp.where(2 * k == len(y), jnp.pi, k * (2 * jnp.pi / len(y))), power)
