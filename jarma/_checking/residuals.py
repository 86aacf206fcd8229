"""The tests of a fit's residuals."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from jarma import stats
from jarma._descriptive.blocks import Batch, centre, closed_residuals, detrend, dot
from jarma._descriptive.brownian import limit_survival
from jarma._descriptive.correlogram import durbin_levinson
from jarma._panel.models import DIFFERENCES, Models
from jarma._ragged import Ragged

LEAST_RESIDUALS = 8
_MOST_AR_ORDER = 26
# The θ > 0 with E exp(θ(χ²₁ − 2)) = 1. By Ville's inequality, the AIC of white noise ever falls by more than
# g below that of order zero with probability at most exp(−θg).
_AIC_TAIL = 0.3984


class Test(NamedTuple):
    statistic: np.ndarray
    pvalue: np.ndarray


class Residuals(NamedTuple):
    """Each array has an entry for each series."""

    tests: dict[str, Test]
    lags: np.ndarray  # of the Ljung-Box test
    ar_order: np.ndarray
    peak_lag: np.ndarray  # of the largest autocorrelation
    peak: np.ndarray


def default_lags(n: np.ndarray, fitted_df: np.ndarray, period: int) -> np.ndarray:
    """A fifth of the series, up to 24 or two seasons; one season if there are two, and three degrees."""
    lags = np.maximum(np.minimum(n // 5, max(24, 2 * period)), np.where(n >= 2 * period, period, 0))
    return np.maximum(lags, fitted_df + 3)


def examine_residuals(x: Ragged, lags: np.ndarray, fitted_df: np.ndarray, models: Models) -> Residuals:
    """The tests of `x`, whose series are NaN throughout if they are not to be tested."""
    found = stats.correlogram(x, max(min(int(lags.max()), int(x.lengths.max())), _MOST_AR_ORDER))
    acf = np.where(found.lags <= lags[:, None], np.nan_to_num(found.acf), 0)
    peak_lag = np.abs(acf[:, 1:]).argmax(axis=1) + 1
    ar_order, gain = _yule_walker(found.acf[:, : _MOST_AR_ORDER + 1], np.asarray(found.nobs))
    t, t_pvalue, spread = Batch(x, "list").map(_mean_and_spread)
    spread[~models.orders[:, DIFFERENCES].any(axis=1)] = np.nan
    tests = {
        "ljung_box": stats.ljung_box(x, lags, fitted_df),
        "yule_walker": stats.TestResult(gain, np.exp(-_AIC_TAIL * gain)),
        "turning_point": stats.turning_point(x),
        "mean": stats.TestResult(t, t_pvalue),
        "difference_sign": stats.difference_sign(x),
        "rank": stats.rank(x),
        "partial_sums": stats.TestResult(spread, 1 - limit_survival(spread, linear=True)),
        "constant_variance": stats.constant_variance(x),
        "mcleod_li": stats.mcleod_li(x, np.clip(found.nobs // 5, 1, 10)),
        "jarque_bera": stats.jarque_bera(x),
        "shapiro_wilk": stats.shapiro_wilk(x),
    }
    arrays = {name: Test(np.asarray(one.statistic), np.asarray(one.pvalue)) for name, one in tests.items()}
    return Residuals(arrays, lags, ar_order, peak_lag, acf[np.arange(len(acf)), peak_lag])


def _yule_walker(acf: np.ndarray, nobs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The AR order of least AICC, and by how much it beats order zero; −1 and NaN without an ACF."""
    p, n = np.arange(acf.shape[1]), nobs[:, None]
    with np.errstate(all="ignore"):
        log_variance = np.log1p(-((durbin_levinson(acf) * (p > 0)) ** 2)).cumsum(axis=1)
        aicc = stats.aicc(-n / 2 * log_variance, p + 1, n)
        aicc = np.where((p <= n // 4) & np.isfinite(aicc), aicc, np.inf)
        gain = aicc[:, 0] - aicc.min(axis=1)
    return np.where(np.isnan(gain), -1, aicc.argmin(axis=1)), gain


def _mean_and_spread(block: np.ndarray) -> tuple[np.ndarray, ...]:
    """Student's test of a zero mean, and Σ Sₜ² / (n² σ̂²) for the detrended partial sums S.

    The partial sums of white noise wander, and the ratio tends to the law of KPSS with a trend. Those of an
    over-differenced series stay put, and it tends to zero.
    """
    from scipy.special import stdtr

    data = centre(block)
    squares, time = dot(data.z, data.z), np.arange(block.shape[1], dtype=float)
    t = data.mean / data.scale / np.sqrt(squares / (data.n * (data.n - 1)))
    sums = centre(np.where(time < data.n[:, None], closed_residuals(data, False).cumsum(axis=1), np.nan))
    wander = detrend(sums, time) * sums.scale[:, None]
    return t, 2 * stdtr(np.maximum(data.n - 1, 1), -np.abs(t)), dot(wander, wander) / (data.n * squares)
