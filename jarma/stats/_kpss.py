"""The stationarity test of Kwiatkowski, Phillips, Schmidt and Shin."""

from __future__ import annotations

import numpy as np

from jarma._checks import one_of
from jarma._descriptive.blocks import TRENDS, Batch, Series, bartlett_sum, centre, closed_residuals, dot
from jarma._descriptive.brownian import limit_survival
from jarma._types import Counts
from jarma.stats._results import UnitRootResult


def kpss(x: Series, *, trend: str = "constant", lags: Counts | None = None) -> UnitRootResult:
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
