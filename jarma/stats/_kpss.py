"""The stationarity test of Kwiatkowski, Phillips, Schmidt and Shin."""

from __future__ import annotations

from functools import cache
from typing import Any

import numpy as np

from jarma._checks import one_of
from jarma.stats._blocks import TRENDS, Batch, bartlett_sum, centre, closed_residuals, dot
from jarma.stats._results import UnitRootResult


def kpss(x: Any, *, trend: str = "constant", lags: Any = None) -> UnitRootResult:
    """Test that `x` is stationary about a constant or a line. A small p-value says it is not.

    The statistic is Σ Sₜ² / (n² s²): Sₜ are the partial sums of the residuals from `trend`
    ("constant" or "linear"), and s² is their long-run variance with Bartlett weights over `lags` lags.
    `lags` is one number or one per series; the default is ⌊4 (n/100)^¼⌋. The partial sums and lags
    skip gaps. The p-value comes from the limiting distribution itself, so no table bounds it.

    >>> bool(kpss(np.arange(50.0) ** 2).pvalue < 0.01)
    True
    """
    batch = Batch.read(x, "x")
    linear = one_of(trend, "trend", TRENDS) == "linear"

    def kernel(block: np.ndarray, given: np.ndarray | None = None) -> tuple[np.ndarray, ...]:
        data = centre(block)
        used = (4 * (data.n / 100) ** 0.25).astype(np.int64) if given is None else given
        residuals = closed_residuals(data, linear)
        sums = residuals.cumsum(axis=1) * (np.arange(block.shape[1]) < data.n[:, None])
        statistic = dot(sums, sums) / (data.n * bartlett_sum(residuals, used))
        statistic[(data.n < 3 + linear) | (used >= data.n)] = np.nan
        return statistic, limit_survival(statistic, linear), used

    return UnitRootResult(*batch.map(kernel, *([] if lags is None else [batch.counts(lags, "lags")])))


def limit_survival(statistic: np.ndarray, linear: bool) -> np.ndarray:
    """P(∫ V² > statistic), V the Brownian bridge of the first level or, if `linear`, of the second."""
    rates, weights = _smirnov_rule(linear)
    # Below 0.003 the probability is 1 to twelve digits, and the series would need more terms.
    exponents = np.maximum(statistic, 0.003)[:, None] * -rates
    terms = np.exp(exponents, out=np.zeros_like(exponents), where=~(exponents < -700))
    return np.minimum(dot(terms, weights), 1.0)


@cache
def _smirnov_rule(linear: bool, intervals: int = 24, nodes: int = 24) -> tuple[np.ndarray, np.ndarray]:
    """Smirnov's series (2/π) Σ (−1)ᵏ ∫ exp(−x s²/2) / (s √−D(s)) ds as a sum of exponentials in x.

    D is the Fredholm determinant at λ = s², and the integrals run between its zeros in pairs.
    Chebyshev nodes absorb the singularities at their ends.
    """
    k = np.arange(1, intervals + 1)[:, None]
    if linear:
        root = (k + 0.5) * np.pi
        for _ in range(15):  # tan u = u
            root = k * np.pi + np.arctan(root)
        low, high = 2 * np.pi * k, 2 * root
    else:
        low, high = (2 * k - 1) * np.pi, 2 * k * np.pi
    angle = (np.arange(nodes) + 0.5) * np.pi / nodes
    s = (low + high) / 2 + (high - low) / 2 * np.cos(angle)
    determinant = 12 * (2 - s * np.sin(s) - 2 * np.cos(s)) / s**4 if linear else np.sin(s) / s
    weights = (-1.0) ** (k + 1) * (high - low) * np.sin(angle) / (nodes * s * np.sqrt(-determinant))
    return (s**2 / 2).ravel(), weights.ravel()
