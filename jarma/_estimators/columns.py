"""What `design` does on the host, for one traced series: differenced, orthogonal columns of unit size.

The change of basis is held constant under differentiation. The estimates in the user's units do not
depend on it, so their derivatives of every order are still exact.
"""

from __future__ import annotations

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jarma._core.differences import Differencing
from jarma._core.objective import Rows
from jarma._estimators.design import ROUNDING, whiten


class Columns(NamedTuple):
    """`rows` has one lane. Its columns are the series, the mean if that is estimated, and the regressors."""

    rows: Rows
    scale: Array  # the unit of the series in `rows`; zero if nothing is left of it
    origin: Array  # the coefficients by ordinary least squares
    loadings: Array  # from the kernels' β to the user's
    rank: Array  # how many of the columns after the series are not combinations of those before
    sound: Array  # the observed values are finite, and fix the starting values of the differencing

    def beta(self, inner: Array) -> Array:
        """The mean, if it is estimated, and the regression coefficients, in the user's units."""
        return self.origin + (self.loadings * inner).sum(1)


def make_columns(
    y: Array, exog: Array, mean: Array | None, differencing: Differencing, gappy: bool
) -> Columns:
    """The columns of `y` (time,) and `exog` (time, k). The `mean` is known, or None to be estimated."""
    raw = jnp.concatenate([y[:, None], exog], axis=1)
    seen = ~jnp.isnan(y)[:, None] if gappy else jnp.ones((len(y), 1), bool)
    raw = jnp.where(seen, raw, 0)
    sound = jnp.isfinite(raw).all()
    raw = jnp.where(sound, raw, 0)

    # A power of two loses no digit, and keeps squares from overflowing.
    peak, info = lax.stop_gradient(jnp.abs(raw).max(0)), jnp.finfo(y.dtype)
    unit = jnp.ldexp(jnp.ones_like(peak), -jnp.clip(jnp.frexp(peak)[1], info.minexp + 2, info.maxexp - 2))
    noise = max(ROUNDING, 4 * float(info.eps)) * peak * unit
    if gappy:
        lead = jnp.argmax(seen)
        raw, seen = jnp.roll(raw, -lead, 0), jnp.roll(seen, -lead, 0)
        x = (raw - raw[0] if differencing.lost else raw) * unit
        trend = jnp.asarray(differencing.baseline(np.arange(len(y))), y.dtype)[:, None]
    else:
        x = differencing.apply(raw.T).T * unit
        trend = jnp.ones_like(x[:, :1])
    if mean is None:
        x = jnp.concatenate([x[:, :1], trend, x[:, 1:]], axis=1)
        unit, noise = jnp.insert(unit, 1, 1), jnp.insert(noise, 1, 0)
    else:
        x = jnp.concatenate([x[:, :1] - mean * unit[0] * trend, x[:, 1:]], axis=1)

    pattern, nobs, white = None, jnp.full(1, len(x), y.dtype), x
    if gappy:
        x = jnp.where(seen, x, 0)
        white, pattern, _ = whiten(differencing, lax.stop_gradient(x)[..., None], seen)
        white, nobs = white[..., 0], pattern.counted.sum(0).astype(y.dtype)
        sound &= pattern.spent.sum() == differencing.lost
    x, basis, size = _orthonormalise(x, lax.stop_gradient(white), jnp.maximum(nobs[0], 1), noise)
    scale, basis = size[0] / unit[0], basis * unit[:, None]
    rows = Rows((x / jnp.where(size > 0, size, 1))[..., None], jnp.full(1, len(x), jnp.int32), nobs, pattern)
    loadings = basis[1:, 1:] * (scale / jnp.where(size[1:] > 0, size[1:], 1))
    return Columns(rows, scale, -basis[1:, 0] / unit[0], loadings, (size[1:] > 0).sum(), sound)


def _orthonormalise(x: Array, white: Array, nobs: Array, noise: Array) -> tuple[Array, Array, Array]:
    """Gram-Schmidt on the columns of `white`, the series last; those of `x` follow suit.

    Returns the new `x`, its columns in terms of the old ones, and their sizes. A column of which only
    `noise` is left becomes zero.
    """
    c = x.shape[1]
    index = jnp.arange(c, dtype=jnp.int32)

    def sizes(white: Array, basis: Array) -> Array:
        size = jnp.sqrt((white**2).sum(0) / nobs)
        return jnp.where(size > (jnp.abs(basis) * noise[:, None]).sum(0), size, 0)

    def project(arrays: tuple[Array, ...], j: Array) -> tuple[tuple[Array, ...], None]:
        _, white, basis = arrays
        size = sizes(white[:, j, None], basis[:, j, None])
        share = (white * white[:, j, None]).sum(0) / jnp.where(size > 0, nobs * size**2, jnp.inf)
        share = jnp.where((index == 0) | (index > j), share, 0)
        return tuple(a - a[:, j, None] * share for a in arrays), None

    # A second pass removes what cancellation left behind in the first.
    arrays: tuple[Array, ...] = x, white, jnp.eye(c, dtype=x.dtype)
    x, white, basis = lax.scan(project, arrays, jnp.repeat(index[1:], 2))[0]
    size = sizes(white, basis)
    return jnp.where(size > 0, x, 0), jnp.where((size > 0) | (index == 0), basis, 0), size
