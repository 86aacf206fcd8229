"""Tests that the first autocorrelations are all zero."""

from __future__ import annotations

import numpy as np

from jarma._descriptive.blocks import Batch, Series, centre, lagged_products, pair_counts
from jarma._types import Counts
from jarma.stats._results import TestResult


def ljung_box(x: Series, lags: Counts = 20, fitted_df: Counts = 0) -> TestResult:
    """Q = n(n + 2) Σ ρ̂(h)² / (n − h) over h = 1…lags, against χ² with lags − fitted_df degrees.

    For residuals `fitted_df` is p + q + P + Q. Both options are one number or one per series.
    With gaps n − h becomes the number of observed pairs h apart, and a lag without a pair gives up its
    degree of freedom. The result is NaN for a series with no more observed points than `lags`.

    >>> bool(ljung_box(np.sin(np.arange(100.0)), lags=10).pvalue < 0.001)
    True
    """
    return _portmanteau(x, lags, fitted_df)


def box_pierce(x: Series, lags: Counts = 20, fitted_df: Counts = 0) -> TestResult:
    """Q = n Σ ρ̂(h)² over h = 1…lags; otherwise as `ljung_box`, which is more accurate in short series."""
    return _portmanteau(x, lags, fitted_df, corrected=False)


def mcleod_li(x: Series, lags: Counts = 20) -> TestResult:
    """`ljung_box` on (xₜ − x̄)², with `lags` degrees of freedom: a test for clustered volatility."""
    return _portmanteau(x, lags, 0, squares=True)


def _portmanteau(
    x: Series, lags: Counts, fitted_df: Counts, corrected: bool = True, squares: bool = False
) -> TestResult:
    from scipy.special import chdtrc

    batch = Batch.read(x, "x")
    options = batch.counts(lags, "lags", 1), batch.counts(fitted_df, "fitted_df")
    if np.ndim(lags) == np.ndim(fitted_df) == 0 and np.less_equal(lags, fitted_df):
        raise ValueError(f"lags ({lags}) must exceed fitted_df ({fitted_df}); use more lags")

    def kernel(block: np.ndarray, lags: np.ndarray, fitted_df: np.ndarray) -> tuple[np.ndarray, ...]:
        data = centre(block)
        if squares:
            noise, data = data.noise, centre(np.where(data.seen, data.z**2, np.nan))
            data.z[data.scale <= 4 * noise] = 0  # ±c has constant squares, whatever rounding did to its mean
        reach = min(int(lags.max(initial=1)), block.shape[1])
        lag, n = np.arange(1, reach + 1), data.n
        sums, pairs = lagged_products(data.z, reach), pair_counts(data, reach)[:, 1:]
        used = (lag <= lags[:, None]) & (pairs > 0)
        terms = np.where(used, sums[:, 1:] ** 2 / (pairs if corrected else pairs + lag), 0)
        statistic = n * (n + 2 * corrected) * terms.sum(axis=1) / sums[:, 0] ** 2
        degrees = used.sum(axis=1) - fitted_df
        statistic[(n <= lags) | (degrees < 1)] = np.nan
        return statistic, chdtrc(np.maximum(degrees, 1), statistic)

    return TestResult(*batch.map(kernel, *options))
