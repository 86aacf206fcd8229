"""Sample autocorrelations, their bands and the orders that they suggest."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from jarma._checks import whole_number
from jarma._descriptive.blocks import (
    Batch,
    Series,
    centre,
    dot,
    lagged_products,
    pair_counts,
    tail_probability,
)
from jarma._types import Floats, Ints


@dataclass(frozen=True)
class Correlogram:
    """The result of `correlogram`. Lagged arrays are (series, max_lag + 1), less the batch axis for one.

    All but `acf` and `nobs` are computed on first use.
    """

    acf: np.ndarray
    nobs: Ints
    level: float
    _variance: np.ndarray = field(repr=False)
    _divisor: np.ndarray = field(repr=False)  # n without gaps; NaN where `acf` is

    @property
    def lags(self) -> np.ndarray:
        """0, 1, …, max_lag."""
        return np.arange(self.acf.shape[-1])

    @cached_property
    def acvf(self) -> np.ndarray:
        """The sample autocovariances; zero for a constant series."""
        variance = self._variance[..., None]
        return np.where(variance == 0, 0.0, self.acf * variance)

    @cached_property
    def pacf(self) -> np.ndarray:
        """The sample partial autocorrelations."""
        return durbin_levinson(self.acf)

    @cached_property
    def band(self) -> np.ndarray:
        """z/√n: the half-width for the ACF of white noise, and for the PACF of an AR(p) beyond lag p."""
        return _quantile(tail_probability(self.level)) * (self.lags > 0) / np.sqrt(self._divisor)

    @cached_property
    def bartlett_band(self) -> np.ndarray:
        """z √((1 + 2ρ̂(1)² + … + 2ρ̂(h − 1)²)/n): the half-width for the ACF of an MA(h − 1) at lag h."""
        return self.band * np.roll(self._inflation, 1, axis=-1)

    @cached_property
    def ar_order(self) -> Ints:
        """The lag at which the PACF cuts off: max_lag if it does not, and −1 if there is no PACF."""
        return self._cut_off(self.pacf, np.ones_like(self.acf))

    @cached_property
    def ma_order(self) -> Ints:
        """The lag at which the ACF cuts off: max_lag if it does not, and −1 if there is no ACF."""
        return self._cut_off(self.acf, self._inflation)

    @cached_property
    def _inflation(self) -> np.ndarray:
        """Bartlett's factor for the lags beyond q of an MA(q), at index q."""
        return np.sqrt(np.maximum(2 * np.nancumsum(self.acf**2, axis=-1) - 1, 1))

    def _cut_off(self, values: np.ndarray, inflation: np.ndarray) -> Ints:
        """The first m with lag m + 1 inside the band of order m, and all later ones inside a joint band.

        The last lag outside a pointwise band would be a chance one in most correlograms of 20 lags.
        """
        score = np.nan_to_num(np.abs(values) * np.sqrt(self._divisor))
        following = np.concatenate([score[..., 1:], np.zeros_like(score[..., :1])], axis=-1)
        largest = np.maximum.accumulate(following[..., ::-1], axis=-1)[..., ::-1]
        tail = tail_probability(self.level)
        joint = _quantile(tail / np.maximum(self.lags[::-1], 1))
        quiet = (following <= _quantile(tail) * inflation) & (largest <= joint * inflation)
        return np.where(np.isnan(self.acf[..., 0]), -1, quiet.argmax(axis=-1))[()]


def correlogram(y: Series, max_lag: int = 20, *, level: float = 95) -> Correlogram:
    """The sample ACVF, ACF and PACF to `max_lag`, their bands at `level` per cent, and suggested orders.

    The estimates are those of `jarma.sample_acf` and its kin. A lag at which a series has no pair of
    observed points is NaN. Cost n · min(max_lag, log n).

    >>> z = np.random.default_rng(0).normal(size=501)
    >>> int(correlogram(z[1:] + 0.8 * z[:-1]).ma_order)
    1
    """
    batch = Batch.read(y)
    max_lag = whole_number(max_lag, "max_lag", most=10**7)
    tail_probability(level)

    def kernel(x: np.ndarray) -> tuple[np.ndarray, ...]:
        data = centre(x)
        sums, pairs = lagged_products(data.z, max_lag), pair_counts(data, max_lag)
        variance = sums[:, 0] / data.n
        divisor = np.where((pairs > 0) & (variance > 0)[:, None], pairs + np.arange(max_lag + 1), np.nan)
        return sums / divisor / variance[:, None], data.n.astype(np.int64), variance * data.scale**2, divisor

    acf, nobs, variance, divisor = batch.map(kernel)
    return Correlogram(acf, nobs, level, np.asarray(variance), divisor)


def durbin_levinson(acf: np.ndarray) -> np.ndarray:
    """The partial autocorrelations of `acf` along its last axis, lag 0 included. Cost lags²."""
    pacf, phi, error = acf.copy(), np.zeros_like(acf), acf[..., 0]
    with np.errstate(all="ignore"):
        for h in range(1, acf.shape[-1]):
            k = (acf[..., h] - dot(phi[..., 1:h], acf[..., h - 1 : 0 : -1])) / error
            phi[..., 1:h] -= k[..., None] * phi[..., h - 1 : 0 : -1]
            phi[..., h] = pacf[..., h] = k
            error = error * (1 - k) * (1 + k)
    return pacf


def _quantile(tail: Floats) -> Floats:
    from scipy.special import ndtri

    return -ndtri(tail)
