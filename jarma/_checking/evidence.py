"""What `diagnose` measures: tests of the residuals, and the roots of the fitted polynomials."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from jarma import stats
from jarma._core.shape import SIGNS
from jarma._panel.models import DIFFERENCES, Models
from jarma._ragged import Ragged
from jarma.stats._blocks import Batch, centre, closed_residuals, detrend, dot
from jarma.stats._correlogram import durbin_levinson
from jarma.stats._kpss import limit_survival

LEAST_RESIDUALS = 8
_MOST_AR_ORDER = 26
# The θ > 0 with E exp(θ(χ²₁ − 2)) = 1. By Ville's inequality, the AIC of white noise ever falls by more than
# g below that of order zero with probability at most exp(−θg).
_AIC_TAIL = 0.3984


class Residuals(NamedTuple):
    """Each array has an entry for each series."""

    tests: dict[str, stats.TestResult]
    lags: np.ndarray  # of the Ljung-Box test
    ar_order: np.ndarray
    peak_lag: np.ndarray  # of the largest autocorrelation
    peak: np.ndarray


class Roots(NamedTuple):
    """Inverse roots (series, 2), of the regular factor in B and the seasonal one in Bˢ. NaN for none."""

    ar_unit: np.ndarray  # near the unit circle
    ma_unit: np.ndarray  # likewise, and not explained by a difference
    undone: np.ndarray  # an MA root that cancels a difference
    common_ar: np.ndarray
    common_ma: np.ndarray


def default_lags(n: np.ndarray, fitted_df: np.ndarray, period: int) -> np.ndarray:
    """A fifth of the series, up to 24 or two seasons; one season if there are two, and three degrees."""
    lags = np.maximum(np.minimum(n // 5, max(24, 2 * period)), np.where(n >= 2 * period, period, 0))
    return np.maximum(lags, fitted_df + 3)


def examine_residuals(x: Ragged, lags: np.ndarray, fitted_df: np.ndarray, models: Models) -> Residuals:
    """The tests of `x`, whose series are NaN throughout if they are not to be tested."""
    found = stats.correlogram(x, max(min(int(lags.max()), int(x.lengths.max())), _MOST_AR_ORDER))
    acf = np.where(found.lags <= lags[:, None], np.nan_to_num(found.acf), 0)
    peak_lag = np.abs(acf[:, 1:]).argmax(axis=1) + 1
    ar_order, gain = _yule_walker(found.acf[:, : _MOST_AR_ORDER + 1], found.nobs)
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
    return Residuals(tests, lags, ar_order, peak_lag, acf[np.arange(len(acf)), peak_lag])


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


def examine_roots(models: Models, usable: np.ndarray) -> Roots:
    """Judge nearness by what `nobs` points can tell apart."""
    coefs = np.where(usable[:, None], models.coefs, 0)
    factors = zip(SIGNS, models.shape.factors, strict=True)
    ar, ma, seasonal_ar, seasonal_ma = (_inverse_roots(sign * coefs[:, factor]) for sign, factor in factors)
    n, (d, D) = np.maximum(models.nobs, 1), models.orders[:, DIFFERENCES].T
    regular, seasonal = _judge(ar, ma, d, n, n), _judge(seasonal_ar, seasonal_ma, D, n, n / models.period)
    return Roots(*(np.stack(pair, axis=1) for pair in zip(regular, seasonal, strict=True)))


def _inverse_roots(c: np.ndarray) -> np.ndarray:
    """Those of each row's 1 − c₁z − …, then NaN. There is always a column."""
    roots = np.full((len(c), max(c.shape[1], 1)), np.nan, complex)
    degrees = ((c != 0) * np.arange(1, c.shape[1] + 1)).max(axis=1, initial=0)
    for degree in np.unique(degrees[degrees > 0]):
        rows = degrees == degree
        companion = np.tile(np.eye(degree, k=-1), (rows.sum(), 1, 1))
        companion[:, 0] = c[rows, :degree]
        roots[rows, :degree] = np.linalg.eigvals(companion)
    return roots


def _judge(ar: np.ndarray, ma: np.ndarray, d: np.ndarray, n: np.ndarray, steps: np.ndarray) -> Roots:
    # The estimate of a unit root is usually within 10/steps of it.
    margin = np.clip(10 / steps, 0.02, 0.1)[:, None]
    # Alone, the pair (1 − aB)X = (1 − bB)Z adds this share to the variance of X. Chance gives up to 8/n.
    distance = np.abs(ar[:, :, None] - ma[:, None, :])
    share = distance**2 / np.maximum(1 - np.abs(ar[:, :, None]) ** 2, 1e-12)
    common = (share < np.maximum(8 / n, 0.02)[:, None, None]) & (distance < 0.3)
    closest = np.where(common, distance, np.inf).reshape(len(ar), -1).argmin(axis=1)
    i, j, rows = *np.divmod(closest, ma.shape[1]), np.arange(len(ar))
    undone = (np.abs(ma - 1) < margin) & (d > 0)[:, None]
    return Roots(
        ar_unit=_largest(ar, (np.abs(ar) > 1 - margin) & ~common.any(axis=2)),
        ma_unit=_largest(ma, (np.abs(ma) > 1 - margin) & ~common.any(axis=1) & ~undone),
        undone=_largest(ma, undone),
        common_ar=np.where(common[rows, i, j], ar[rows, i], np.nan),
        common_ma=np.where(common[rows, i, j], ma[rows, j], np.nan),
    )


def _largest(roots: np.ndarray, among: np.ndarray) -> np.ndarray:
    best = np.where(among, np.abs(roots), -1).argmax(axis=1)
    return np.where(among.any(axis=1), roots[np.arange(len(roots)), best], np.nan)
