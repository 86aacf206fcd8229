"""The cycles that stand out in a periodogram."""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from numpy.typing import ArrayLike

from jarma._checks import whole_number
from jarma._core.arguments import observed


class Peaks(NamedTuple):
    """Periods in time steps, their frequencies, and the share of the variance at each, highest first."""

    periods: Array
    freqs: Array
    share: Array


def dominant_periods(
    y: ArrayLike, count: int = 3, *, separation: int = 1, mask: ArrayLike | None = None
) -> Peaks:
    """The periods of the `count` highest peaks of the periodogram, with NaN where there are fewer.

    A peak is an ordinate above the `separation` on each side of it, with two cycles or more in the series.
    Its frequency is placed between the Fourier frequencies by Jacobsen's ratio of the transform at it and
    at its neighbours; its share is that of the one ordinate. A trend hides peaks, so remove it first.
    A gap (NaN, or False in `mask`) counts as the mean.

    >>> round(float(dominant_periods(np.sin(2 * np.pi * np.arange(100) / 12), 1).periods[0]), 1)
    12.0
    """
    y = observed(y, mask, least=2)
    return _peaks(y, whole_number(count, "count", 1), min(whole_number(separation, "separation", 1), len(y)))


@partial(jax.jit, static_argnames=("count", "separation"))
def _peaks(y: Array, count: int, separation: int) -> Peaks:
    n, seen = len(y), ~jnp.isnan(y)
    # Measured from one of its points and in units of its range, a constant is zero and no square overflows.
    z = jnp.where(seen, y - lax.stop_gradient(jnp.nanmax(y)), 0)
    z = z / lax.stop_gradient(abs(z).max())
    z = jnp.where(seen, z - z.sum() / seen.sum(dtype=y.dtype), 0)
    transform, k = jnp.fft.fft(z), np.arange(n // 2 + 1)
    power = (transform.real**2 + transform.imag**2)[k] / (n * (z**2).sum())

    fixed = lax.stop_gradient(power)
    highest = lax.reduce_window(fixed, -jnp.inf, lax.max, (2 * separation + 1,), (1,), "SAME")
    peak = (k >= 2) & (fixed == highest) & (fixed > jnp.roll(fixed, 1)) & (fixed > jnp.finfo(y.dtype).eps)
    # Each ordinate but that at π has a twin at the negative frequency.
    shares = jnp.where(peak, jnp.where(2 * k == n, 1, 2) * power, 0)
    share, at = lax.top_k(jnp.pad(shares, (0, count)), count)

    found = share > 0
    before, centre, after = (transform[(at + step) % n] for step in (-1, 0, 1))
    curvature = 2 * centre - before - after
    offset = ((before - after) / jnp.where(found & (curvature != 0), curvature, 1)).real
    cycles = jnp.where(found, jnp.minimum(at.astype(y.dtype) + jnp.clip(offset, -0.5, 0.5), n / 2), 1)
    return Peaks(*(jnp.where(found, part, jnp.nan) for part in (n / cycles, 2 * jnp.pi / n * cycles, share)))
