"""The differenced series of a design, less their regression by ordinary least squares, on the host."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from jarma._estimators.design import Design
from jarma._runtime.hardware import ceiling_power


class Series(NamedTuple):
    """All is in the units of the design. A difference that is not observed is zero, as is the padding."""

    x: np.ndarray  # (series, time)
    seen: np.ndarray  # (series, time)
    regressors: np.ndarray  # (series, regressors, time)
    beta: np.ndarray  # (series, regressors)
    unscaled: np.ndarray  # (X'X)⁻¹
    level: np.ndarray  # the value of the first regressor if it is that of an estimated mean, or else zero

    @classmethod
    def of(cls, design: Design, row: Any = slice(None)) -> Series:
        rows, c = design.rows, len(design.columns)
        columns = np.asarray(np.asarray(rows.x)[row], float)
        if rows.pattern is None:
            n = np.asarray(rows.length)[row]
            columns = columns[..., : n.max()]
            x, regressors, seen = columns[:, 0], columns[:, 1:], np.arange(n.max()) < n[:, None]
            beta, unscaled = np.zeros((len(x), c)), np.eye(c) / n[:, None, None]
        else:
            # The design also draws on differences that span a gap, which a lagged regression cannot use.
            columns = design.differencing.apply(np.where(rows.pattern.seen[row, None], columns, np.nan))
            seen, columns = ~np.isnan(columns[:, 0]), np.nan_to_num(columns)
            regressors = columns[:, 1:]
            unscaled = np.linalg.pinv(regressors @ regressors.mT, rcond=1e-12, hermitian=True)
            beta = np.vecdot(unscaled, np.vecdot(regressors, columns[:, :1])[:, None])
            x = columns[:, 0] - (beta[:, None] @ regressors)[:, 0]
        level = regressors[:, 0].sum(1) / np.maximum(seen.sum(1), 1) if 0 in design.columns else 0 * x[:, 0]
        return cls(x, seen, regressors, beta, unscaled, level)

    @property
    def n(self) -> np.ndarray:
        return self.seen.sum(1)

    def take(self, index: np.ndarray) -> Series:
        return Series(*(field[index] for field in self))

    def acvf(self, max_lag: int) -> np.ndarray:
        """γ̂(0), …, γ̂(max_lag) about zero, with divisor n."""
        return lagged_products(self.x, self.x, max_lag) / self.n[:, None]


def lagged_products(a: np.ndarray, b: np.ndarray, max_lag: int) -> np.ndarray:
    """Σₜ aₜ₊ₕ bₜ for h = 0…max_lag, along the last axis."""
    size = ceiling_power(max(a.shape[-1], b.shape[-1]) + max_lag + 1)
    transform = np.fft.rfft(a, size)
    other = transform if b is a else np.fft.rfft(b, size)
    return np.fft.irfft(transform * other.conj(), size)[..., : max_lag + 1]


def convolve(a: np.ndarray, x: np.ndarray) -> np.ndarray:
    """The filter a(B) applied to `x` from rest, along the last axis."""
    size = ceiling_power(a.shape[-1] + x.shape[-1])
    return np.fft.irfft(np.fft.rfft(a, size) * np.fft.rfft(x, size), size)[..., : x.shape[-1]]


def delayed(x: np.ndarray, lags: Iterable[int]) -> np.ndarray:
    """Bˡᵃᵍx from rest for each of `lags`, as (series, lags, time)."""
    lags, width = list(lags), x.shape[1]
    out = np.zeros((len(x), len(lags), width), x.dtype)
    for j, lag in enumerate(lags):
        out[:, j, lag:] = x[:, : max(width - lag, 0)]
    return out


def complete(seen: np.ndarray, lags: Iterable[int]) -> np.ndarray:
    """The times that are seen, and have a point seen at each of `lags` before them."""
    out = seen.copy()
    for lag in lags:
        out &= delayed(seen, [lag])[:, 0]
    return out
