"""Turning series and regressors into what the kernels see: differenced, orthogonal and of unit size.

The kernels then never meet the data's units, a large offset, or regressors that nearly coincide.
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
from jarma._runtime.hardware import Hardware

# What is left of a column counts as rounding error below this share of its largest value.
ROUNDING = 1e-13
# BLAS adds so many terms in step. Sums of whole strides round alike, however many zeros follow a series.
_STRIDE = 32


class Window(NamedTuple):
    """Series from their first observation to their last. NaN marks gaps and the padding behind."""

    y: np.ndarray  # (series, time)
    exog: np.ndarray  # (series, regressors, time)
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
        return np.asarray(self.rows.nobs)

    def beta(self, index: Any, inner: np.ndarray) -> np.ndarray:
        """The coefficients of `columns` in the user's units."""
        return self.origin[index] + np.einsum("...j,...ji->...i", inner, self.loadings[index])

    def loglik(self, index: Any, f: np.ndarray) -> np.ndarray:
        """The log-likelihood in the user's units, from the kernels' reduced likelihood."""
        with np.errstate(divide="ignore", invalid="ignore"):
            return -self.nobs[index] * ((f + 1 + np.log(2 * np.pi)) / 2 + np.log(self.scale[index]))


def make_design(hardware: Hardware, window: Window, wanted: np.ndarray, known: np.ndarray) -> Design:
    """Estimate the mean and regressors that are `wanted`, and take those at the `known` values off."""
    y, differencing, count, (width, gap_columns, *_) = (
        window.y,
        window.differencing,
        len(window.y),
        window.route,
    )
    columns = np.flatnonzero(wanted.any(0))
    if known.any():
        y = y - regression(known, window.exog, differencing, np.arange(y.shape[1]))
    raw = [y, *(window.exog[:, j - 1] for j in columns if j)]
    if len(raw) > 1:
        raw[1:] = [np.where(np.isnan(y), np.nan, column) for column in raw[1:]]
    places = [0, *(1 + np.flatnonzero(columns))]

    # A power of two loses no digit, and keeps squares from overflowing.
    unit, noise = np.ones((count, 1 + len(columns))), np.zeros((count, 1 + len(columns)))
    for place, column in zip(places, raw, strict=True):
        peak = _peak(column) if place or y is window.y else np.maximum(_peak(y), _peak(window.y))
        unit[:, place] = np.ldexp(1.0, -np.clip(np.frexp(peak)[1], -1000, 1000))
        noise[:, place] = ROUNDING * peak * unit[:, place]

    x = np.zeros((count, 1 + len(columns) + gap_columns, width))
    has_mean = len(places) <= len(columns)
    if window.route.covariance:
        seen = np.zeros((count, width), bool)
        seen[:, : y.shape[1]] = ~np.isnan(y)
        for place, column in zip(places, raw, strict=True):
            level = column[:, :1] if differencing.lost else 0
            x[:, place, : y.shape[1]] = np.nan_to_num((column - level) * unit[:, place, None])
        if has_mean:
            x[:, 1] = seen * differencing.baseline(np.arange(width))
        white, pattern, log_det = _whitened(hardware, differencing, x, seen)
        spent = np.asarray(pattern.spent)
        nobs = (seen & ~spent).sum(1)
        rows, anchored = (
            Rows(x, window.length, nobs.astype(float), pattern),
            spent.sum(1) == differencing.lost,
        )
    else:
        nobs = window.length - differencing.lost
        longest = y.shape[1] - differencing.lost
        live = True if nobs.min() == longest else np.arange(longest) < nobs[:, None]
        for place, column in zip(places, raw, strict=True):
            column = indicators.filled(column, ~np.isnan(y)) if gap_columns else column
            np.multiply(
                differencing.apply(column), unit[:, place, None], out=x[:, place, :longest], where=live
            )
        if has_mean:
            x[:, 1, :longest] = live
        white, Z = np.split(x[..., : -(-longest // _STRIDE) * _STRIDE], [1 + len(columns)], axis=1)
        log_det, anchored = np.zeros(count), np.ones(count, bool)
        rows = Rows(x, nobs, nobs.astype(float))
        if gap_columns:
            levels = indicators.columns(~np.isnan(y), window.length, gap_columns)
            Z[..., :longest], used = (
                indicators.differenced(levels, window.length, differencing),
                np.asarray(levels.any(2)),
            )
            log_det, anchored = indicators.project(white, Z, used)
            nobs = np.maximum(nobs - used.sum(1), 0)
            rows = rows._replace(nobs=nobs.astype(float), missing=np.pad(used, [(0, 0), (white.shape[1], 0)]))

    arrays = [white, x] if window.route.covariance else [white]
    basis, kept, size = _orthonormalise(arrays, np.maximum(nobs, 1), noise, wanted[:, columns])
    basis *= unit[:, None]
    scale = size / unit[:, 0]
    origin, loadings = -basis[:, 0, 1:] / unit[:, :1], basis[:, 1:, 1:] * scale[:, None, None]
    white = white[:, :1]
    if window.route.covariance or gap_columns:  # Both routes must give the searches the same starts.
        observed = ~np.isnan(differencing.apply(y))
        series = differencing.apply(x[:, 0]) if window.route.covariance else x[:, 0]
        white = np.zeros((count, 1, -(-observed.shape[1] // _STRIDE) * _STRIDE))
        white[:, 0, : observed.shape[1]] = series[:, : observed.shape[1]] * observed
    general = window.route.general
    return Design(
        rows, white, columns, differencing, scale, origin, loadings, kept, log_det, anchored, general
    )


def regression(beta: np.ndarray, exog: np.ndarray, differencing: Differencing, t: np.ndarray) -> np.ndarray:
    """β'zₜ plus the trend that the mean gives, at the times `t`. A regressor with β = 0 may be missing."""
    total = beta[:, :1] * differencing.baseline(t) if differencing.lost else beta[:, :1]
    for j in range(exog.shape[1]):
        total = total + np.where(beta[:, j + 1, None] == 0, 0, beta[:, j + 1, None] * exog[:, j])
    return total


def _peak(column: np.ndarray) -> np.ndarray:
    return np.fmax(np.fmax.reduce(column, axis=1), -np.fmin.reduce(column, axis=1))


def _orthonormalise(
    arrays: list[np.ndarray], nobs: np.ndarray, noise: np.ndarray, wanted: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Gram-Schmidt on the columns of arrays[0], in place, the series last; the other arrays follow suit.

    Returns each new column in terms of the old ones (the series before its scaling), which regressors
    are kept, and the size of what was left of the series.
    """
    white, (count, c, _) = arrays[0], arrays[0].shape
    basis, kept = np.tile(np.eye(c), (count, 1, 1)), wanted.copy()
    for j in [*range(1, c), 0]:
        earlier = slice(1, j or c)
        # A second pass removes what cancellation left behind in the first.
        for _ in range(0 if (j or c) == 1 else 1 if c == 2 else 2):
            share = np.vecdot(white[:, earlier], white[:, j, None]) / nobs[:, None]
            for array in (*arrays, basis):
                array[:, j] -= share * array[:, 1] if c == 2 else (share[:, None] @ array[:, earlier])[:, 0]
        size = np.sqrt(np.vecdot(white[:, j], white[:, j]) / nobs)
        real = (size > np.vecdot(np.abs(basis[:, j]), noise)) & (wanted[:, j - 1] if j else True)
        inverse = np.divide(1, size, out=np.zeros(count), where=real)[:, None]
        for array in (*arrays, basis) if j else arrays:
            array[:, j] *= inverse
        if j:
            kept[:, j - 1] = real
    return basis, kept, size * real


def _whitened(
    hardware: Hardware, differencing: Differencing, x: np.ndarray, seen: np.ndarray
) -> tuple[np.ndarray, gaps.Pattern, np.ndarray]:
    """The standardised innovations of `x` if its differences were white noise, and the pattern of gaps."""
    count, _, width = x.shape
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
