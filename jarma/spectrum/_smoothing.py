"""The smoothed periodogram, with its χ² band."""

from __future__ import annotations

import math
from numbers import Real
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.scipy.special import gammainc, gammaincc, gammaln, ndtri
from numpy.typing import ArrayLike

from jarma._checks import whole_number
from jarma._core.arguments import observed, real_array, real_vector
from jarma._core.sample_moments import periodogram

_NEWTON_STEPS = 8


class SmoothedPeriodogram(NamedTuple):
    """An estimate of f at the Fourier frequencies in [0, π], its pointwise band and the band's degrees."""

    freqs: Array
    density: Array
    lower: Array
    upper: Array
    degrees_of_freedom: Array


def smoothed_periodogram(
    y: ArrayLike,
    half_width: int | None = None,
    *,
    weights: ArrayLike | None = None,
    level: float | Array = 95,
    mask: ArrayLike | None = None,
) -> SmoothedPeriodogram:
    """f̂(λₖ) = (2π)⁻¹ Σ Wⱼ I(λₖ₊ⱼ) over |j| ≤ m, with a band from ν f̂/f ~ χ²(ν). Costs n (m + log n).

    Daniell's equal weights are used, with m = `half_width` or by default ⌊√n/2⌋. Or give all 2m + 1
    `weights`, which are scaled to sum to one; a negative one makes the results NaN. I(0) holds only the
    mean, and is replaced by its neighbour. ν is 2/Σ Wⱼ², and less near 0 and π, where the window meets
    some ordinates twice. Gaps (NaN, or False in `mask`) are as in `periodogram`.

    >>> estimate = smoothed_periodogram(np.random.default_rng(0).normal(size=100), 2)
    >>> round(float(estimate.degrees_of_freedom[25]), 3)
    10.0
    """
    y, percent = observed(y, mask, least=2), real_array(level, "level")
    if percent.ndim or (isinstance(level, Real) and not 1 <= float(level) < 100):
        raise ValueError(f"level must be one percentage, from 1 to under 100, such as 95; got {level!r}")
    return _smooth(y, _window(half_width, weights, len(y)).astype(y.dtype), percent)


def _window(half_width: int | None, weights: ArrayLike | None, n: int) -> Array:
    if weights is None:
        widest = (n - 1) // 2
        m = min(math.isqrt(n) // 2, widest) if half_width is None else whole_number(half_width, "half_width")
        if m > widest:
            raise ValueError(f"half_width is {m} but y has {n} points; use at most {widest}")
        return jnp.ones(2 * m + 1)
    if half_width is not None:
        raise ValueError("half_width and weights both set the window; pass one of them")
    window = real_vector(weights, "weights")
    if len(window) % 2 == 0 or len(window) > n:
        raise ValueError(f"weights has {len(window)} values; pass an odd number of them, at most {n}")
    return window


@jax.jit
def _smooth(y: Array, window: Array, level: Array) -> SmoothedPeriodogram:
    n, m = len(y), len(window) // 2
    window = jnp.where(window.min() >= 0, window / window.sum(), jnp.nan)
    freqs, power = periodogram(y)
    around = power[_ordinate(np.arange(-m, len(power) + m), n)]
    density = jnp.correlate(around, window, "valid", precision="highest") / (2 * jnp.pi)
    # Windows clear of both ends all have the same degrees of freedom, so one stands for the rest.
    k = np.arange(len(power))
    distinct, of_each = np.unique(np.where(k < len(k) - m - 1, np.minimum(k, m + 1), k), return_inverse=True)
    nu = _degrees_of_freedom(distinct, window, n)
    tail = jnp.where((level >= 1) & (level < 100), (100 - level) / 200, jnp.nan).astype(y.dtype)
    lower, upper = (nu / 2 / _gamma_quantile(nu / 2, tail, above) for above in (True, False))
    return SmoothedPeriodogram(
        freqs, density, density * lower[of_each], density * upper[of_each], nu[of_each]
    )


def _ordinate(k: np.ndarray, n: int) -> np.ndarray:
    """Which of the ordinates 1…n // 2 stands at the k-th Fourier frequency, for any integer k."""
    return np.maximum(np.minimum(k % n, -k % n), 1)


def _degrees_of_freedom(centres: np.ndarray, window: Array, n: int) -> Array:
    """2 E²/Var of the weighted sum, whose independent terms are χ²(2), but χ²(1) at π."""
    offsets = np.arange(len(window))
    met = _ordinate(centres[:, None] + offsets - len(window) // 2, n)
    first = met.min(1, keepdims=True)
    shares = jnp.zeros(met.shape, window.dtype).at[np.arange(len(met))[:, None], met - first].add(window)
    return 2 / (jnp.where(2 * (first + offsets) == n, 2, 1) * shares**2).sum(1)


def _gamma_quantile(a: Array, tail: Array, above: bool) -> Array:
    """The x with probability `tail` above it, or below it, under Gamma(a).

    The logarithm of either tail is concave in ln x, so Newton's method on it cannot cycle.
    """
    sign = -1 if above else 1

    def newton(u: Array, a: Array, tail: Array) -> Array:
        log_mass = jnp.log((gammaincc if above else gammainc)(a, jnp.exp(u)))
        slope = sign * jnp.exp(a * u - jnp.exp(u) - gammaln(a) - log_mass)
        return u - (log_mass - jnp.log(tail)) / lax.stop_gradient(slope)

    shape, mass = lax.stop_gradient((a, tail))
    wilson_hilferty = shape * (1 - 1 / (9 * shape) + sign * ndtri(mass) / (3 * jnp.sqrt(shape))) ** 3
    floor = jnp.exp((jnp.log(mass) + gammaln(shape + 1)) / shape)
    start = jnp.log(jnp.maximum(wilson_hilferty, floor))
    root = lax.fori_loop(0, _NEWTON_STEPS, lambda _, u: newton(u, shape, mass), start)
    # One more step from the root carries the implicit derivative.
    return jnp.exp(newton(root, a, tail))
