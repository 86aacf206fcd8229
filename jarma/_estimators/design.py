"""Turning series and regressors into what the kernels see: differenced, orthogonal and of unit size.

The kernels then never meet the data's units, a large offset, or regressors that nearly coincide. The same
code prepares the host's arrays for `fit`, in place, and a traced series for `jarma.mle`.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jarma._core import gaps
from jarma._core.differences import Differencing
from jarma._core.gain import Start
from jarma._core.objective import Rows
from jarma._estimators import indicators
from jarma._estimators.routes import Route
from jarma._optimisers.arrays import Either, add, namespace, possibly, put, repeat, times
from jarma._runtime.hardware import Hardware

# What is left of a column counts as rounding error below this share of its largest value.
ROUNDING = 1e-13
# BLAS adds so many terms in step. Sums of whole strides round alike, however many zeros follow a series.
_STRIDE = 32


class Window(NamedTuple):
    """Series from their first observation to their last. NaN marks gaps and the padding behind."""

    y: Either  # (series, time)
    exog: Either  # (series, regressors, time)
    length: np.ndarray
    differencing: Differencing
    route: Route


class Design(NamedTuple):
    """The columns of `rows` are the series, the regressors `columns` (0 is the mean), and any gaps."""

    rows: Rows
    white: np.ndarray  # (series, 1, time): the differences of the first column; zero where not observed
    columns: np.ndarray
    differencing: Differencing
    scale: np.ndarray  # the unit of the series in `rows`; zero if nothing is left of it
    origin: np.ndarray  # (series, regressors): the coefficients by ordinary least squares
    loadings: np.ndarray  # (series, regressors, regressors): from the kernels' β to the user's
    kept: np.ndarray  # (series, regressors): wanted, and not a combination of those before
    log_det: np.ndarray  # Σ ln r for white noise, which gaps make other than zero
    anchored: np.ndarray  # False: the observations do not fix the starting values of the differencing
    general: bool

    @property
    def nobs(self) -> np.ndarray:
        return self.rows.nobs

    def beta(self, index: Any, inner: Either) -> Either:
        """The coefficients of `columns` in the user's units."""
        return self.origin[index] + (inner[..., None] * self.loadings[index]).sum(-2)

    def loglik(self, index: Any, f: np.ndarray) -> np.ndarray:
        """The log-likelihood in the user's units, from the kernels' reduced likelihood."""
        with np.errstate(divide="ignore", invalid="ignore"):
            return -self.nobs[index] * ((f + 1 + np.log(2 * np.pi)) / 2 + np.log(self.scale[index]))


def make_design(hardware: Hardware | None, window: Window, wanted: np.ndarray, known: Either) -> Design:
    """Estimate the mean and regressors that are `wanted`, and take those at the `known` values off.

    A traced window needs no `hardware`. Its lengths must be constants, and its route have no indicators.
    """
    y, differencing, route = window.y, window.differencing, window.route
    xp, count, info, columns = namespace(y), len(y), np.finfo(y.dtype), np.flatnonzero(wanted.any(0))
    if possibly(known):
        y = y - regression(known, window.exog, differencing, np.arange(y.shape[1])).astype(y.dtype)
    raw = [y, *(xp.where(xp.isnan(y), np.nan, window.exog[:, j - 1]) for j in columns if j)]
    places = [0, *(1 + np.flatnonzero(columns))]

    peak = xp.zeros((count, 1 + len(columns)), y.dtype)
    for place, column in zip(places, raw, strict=True):
        own = _peak(column) if place or y is window.y else xp.maximum(_peak(y), _peak(window.y))
        peak = put(peak, np.s_[:, place], own)
    # A power of two loses no digit, and keeps squares from overflowing.
    unit = xp.ldexp(xp.ones_like(peak), -xp.frexp(peak)[1].clip(info.minexp + 22, info.maxexp - 24))
    noise = max(ROUNDING, 4 * float(info.eps)) * peak * unit

    x = xp.zeros((count, 1 + len(columns) + route.indicators, route.width), y.dtype)
    anchored: Either
    has_mean, log_det, anchored = len(places) <= len(columns), np.zeros(count), np.ones(count, bool)
    if route.covariance:
        seen = put(xp.zeros((count, route.width), bool), np.s_[:, : y.shape[1]], ~xp.isnan(y))
        for place, column in zip(places, raw, strict=True):
            level = column[:, :1] if differencing.lost else 0
            x = put(x, np.s_[:, place, : y.shape[1]], xp.nan_to_num((column - level) * unit[:, place, None]))
        if has_mean:
            x = put(x, np.s_[:, 1], seen * differencing.baseline(np.arange(route.width)))
        white, pattern, log_det = _whitened(hardware, differencing, x, seen)
        nobs, anchored = (seen & ~pattern.spent).sum(1), pattern.spent.sum(1) == differencing.lost
        (white, x), basis, size = _orthonormalise([white, x], nobs, noise, wanted[:, columns])
        rows = Rows(x, window.length, nobs.astype(y.dtype), pattern)
    else:
        nobs, longest = window.length - differencing.lost, y.shape[1] - differencing.lost
        past_the_end = None if nobs.min() == longest else np.arange(longest) >= nobs[:, None]
        for place, column in zip(places, raw, strict=True):
            column = indicators.filled(column, ~np.isnan(y)) if route.indicators else column
            column = differencing.apply(column) * unit[:, place, None]
            x = put(
                x, np.s_[:, place, :longest], column if past_the_end is None else put(column, past_the_end, 0)
            )
        if has_mean:
            x = put(x, np.s_[:, 1, :longest], 1 if past_the_end is None else ~past_the_end)
        own, missing = np.s_[:, : 1 + len(columns), : -(-longest // _STRIDE) * _STRIDE], None
        if route.indicators:
            levels = indicators.columns(~np.isnan(y), window.length, route.indicators)
            Z, used = x[:, 1 + len(columns) :, own[2]], np.asarray(levels.any(2))
            Z[..., :longest] = indicators.differenced(levels, window.length, differencing)
            log_det, anchored = indicators.project(x[own], Z, used)
            nobs, missing = np.maximum(nobs - used.sum(1), 0), np.pad(used, [(0, 0), (1 + len(columns), 0)])
        (white,), basis, size = _orthonormalise([x[own]], nobs, noise, wanted[:, columns])
        rows = Rows(
            put(x, own, white), window.length - differencing.lost, nobs.astype(y.dtype), None, missing
        )

    basis, scale, white = basis * unit[:, None], size[:, 0] / unit[:, 0], white[:, :1]
    origin, loadings = -basis[:, 0, 1:] / unit[:, :1], basis[:, 1:, 1:] * scale[:, None, None]
    if route.covariance or route.indicators:  # Both routes must give the searches the same starts.
        observed = ~xp.isnan(differencing.apply(y))
        series, n = differencing.apply(rows.x[:, 0]) if route.covariance else rows.x[:, 0], observed.shape[1]
        white = xp.zeros((count, 1, -(-n // _STRIDE) * _STRIDE), y.dtype)
        white = put(white, np.s_[:, 0, :n], series[:, :n] * observed)
    kept = size[:, 1:] > 0
    return Design(
        rows, white, columns, differencing, scale, origin, loadings, kept, log_det, anchored, route.general
    )


def regression(beta: Either, exog: Either, differencing: Differencing, t: np.ndarray) -> Either:
    """β'zₜ plus the trend that the mean gives, at the times `t`. A regressor with β = 0 may be missing."""
    xp = namespace(beta, exog)
    total = beta[:, :1] * differencing.baseline(t) if differencing.lost else beta[:, :1]
    for j in range(exog.shape[1]):
        total = total + xp.where(beta[:, j + 1, None] == 0, 0, beta[:, j + 1, None] * exog[:, j])
    return total


def _peak(column: Either) -> Either:
    if namespace(column) is jnp:
        return jnp.nanmax(jnp.abs(column), axis=1)
    return np.fmax(np.fmax.reduce(column, axis=1), -np.fmin.reduce(column, axis=1))


def _orthonormalise(
    arrays: list[Either], nobs: Either, noise: Either, wanted: np.ndarray
) -> tuple[list[Either], Either, Either]:
    """Gram-Schmidt on the columns of arrays[0], the series last; the other arrays follow suit.

    Returns the arrays, each new column in terms of the old ones (the series before its scaling), and the size
    of what was left of each column. That is zero for one that is not `wanted`, or of which `noise` is left.
    """
    xp, (count, c), dtype = namespace(arrays[0]), noise.shape, noise.dtype
    nobs = xp.maximum(nobs, 1).astype(dtype)
    wanted = xp.hstack([np.ones((count, 1), bool), wanted])

    def column(j: Either, carry: list[Either]) -> list[Either]:
        *arrays, sizes = carry
        traced, is_series = not isinstance(j, int), isinstance(j, int) and j == 0
        stop = c if traced or is_series else j
        # A second pass removes what cancellation left behind in the first.
        for _ in range(0 if stop == 1 else 1 if c == 2 else 2):
            share = xp.vecdot(arrays[0][:, 1:stop], arrays[0][:, j, None]) / -nobs[:, None]
            share = xp.where(np.arange(1, c) < j, share, 0) if traced else share
            arrays = [
                add(a, np.s_[:, j], share * a[:, 1] if c == 2 else (share[:, None] @ a[:, 1:stop])[:, 0])
                for a in arrays
            ]
        size = xp.sqrt(xp.vecdot(arrays[0][:, j], arrays[0][:, j]) / nobs)
        real = (size > xp.vecdot(abs(arrays[-1][:, j]), noise)) & wanted[:, j]
        inverse = 1 / xp.where(real, size, np.inf)[:, None]
        for i in range(len(arrays) - is_series):
            arrays[i] = times(arrays[i], np.s_[:, j], inverse)
        return [*arrays, put(sizes, np.s_[:, j], size * real)]

    carry = [*arrays, xp.tile(xp.eye(c, dtype=dtype), (count, 1, 1)), xp.zeros_like(noise)]
    *arrays, basis, sizes = column(0, repeat(1, c, column, carry))
    return arrays, basis, sizes


def _whitened(
    hardware: Hardware | None, differencing: Differencing, x: Either, seen: Either
) -> tuple[Either, gaps.Pattern, Either]:
    """The standardised innovations of `x` if its differences were white noise, and the pattern of gaps."""
    count, _, width = x.shape
    if hardware is None:
        return jax.tree.map(lambda a: a.T, whiten(differencing, x.T, seen.T))
    if not differencing.lost:
        none = np.zeros(count)
        return x.copy(), gaps.Pattern(seen, np.zeros_like(seen), np.zeros((count, 0, width)), none), none  # type: ignore[arg-type]
    host, m = hardware.precise(), differencing.lost
    lanes = host.lanes(width * (m + x.shape[1]), width * m * m, count)
    return host.blockwise(whiten, (differencing,), lanes, x, seen)


def whiten(differencing: Differencing, x: Array, seen: Array) -> tuple[Array, gaps.Pattern, Array]:
    pattern, one = gaps.pattern(seen, differencing, x.dtype), jnp.ones((1, x.shape[-1]), x.dtype)
    predictions, r, _ = gaps.run(gaps.Model(Start.of(one, one), (), differencing.polynomial), x, pattern)
    r = jnp.where(pattern.counted, r, 1)
    white = jnp.where(pattern.counted[:, None], x - predictions, 0) * jax.lax.rsqrt(r)[:, None]
    return white, pattern, jnp.log(r).sum(0) + pattern.log_jacobian
