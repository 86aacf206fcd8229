"""The augmented Dickey-Fuller test."""

from __future__ import annotations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.polynomial.polynomial import polyval

from jarma._checks import one_of
from jarma._descriptive.blocks import TRENDS, Batch, Series, centre, closed_residuals
from jarma._types import Counts
from jarma.stats._results import UnitRootResult

_TRENDS = ("none", *TRENDS)  # by their number of terms
# MacKinnon (1994): Φ⁻¹(p) is a polynomial in the statistic, one below a switching point and one above.
# For each number of terms in the trend: the ends of the range where they rise, the switching point and the
# two polynomials.
_MACKINNON = {
    0: (-19.04, np.inf, -1.04, (0.6344, 1.2378, 0.032496), (0.4797, 0.93557, -0.06999, 0.033066)),
    1: (-18.83, 2.74, -1.61, (2.1659, 1.4412, 0.038269), (1.7339, 0.93202, -0.12745, -0.010368)),
    2: (-16.18, 0.70, -2.89, (3.2512, 1.6047, 0.049588), (2.5261, 0.61654, -0.37956, -0.060285)),
}


def adf(x: Series, *, trend: str = "constant", lags: Counts | None = None) -> UnitRootResult:
    """Test that `x` has a unit root. A small p-value says it is stationary about `trend`.

    The statistic is the t ratio of xₜ₋₁ in the regression of ∇xₜ on it, on `trend` ("none", "constant" or
    "linear") and on `lags` earlier differences. `lags` is one number or one per series; by default AIC
    chooses among 0…⌈12 (n/100)^¼⌉. The p-value is MacKinnon's asymptotic one. Gaps are closed up once the
    trend is removed. The result is NaN where the regression is singular or exact. Cost n · lags².

    >>> bool(adf(np.random.default_rng(0).normal(size=200)).pvalue < 0.01)
    True
    """
    batch = Batch.read(x, "x")
    terms = _TRENDS.index(one_of(trend, "trend", _TRENDS))

    def kernel(block: np.ndarray, given: np.ndarray | None = None) -> tuple[np.ndarray, ...]:
        data = centre(block)
        z, n = closed_residuals(data, terms == 2), data.n
        if not terms:
            z = z + np.where(data.scale > 0, data.mean / data.scale, 0)[:, None]
        used = _choose_lags(z, n, data.noise, terms) if given is None else given
        statistic, enough = np.full(len(z), np.nan), n - 1 - used > used + 1 + terms
        for k in np.unique(used[enough]):
            rows = enough & (used == k)
            design = _design(z[rows], n[rows], k, terms)
            # With xₜ₋₁ as the last regressor, its t ratio can be read off the triangular factor.
            design[..., terms:-1] = np.roll(design[..., terms:-1], -1, axis=2)
            r, regular = _triangle(design, data.noise[rows] * np.sqrt(n[rows] - 1 - k))
            sd = np.abs(r[:, -1, -1]) / np.sqrt(n[rows] - 2 - 2 * k - terms)
            statistic[rows] = np.where(regular[:, -1], np.sign(r[:, -2, -2]) * r[:, -2, -1] / sd, np.nan)
        return statistic, _pvalue(statistic, terms), used

    return UnitRootResult(*batch.map(kernel, *([] if lags is None else [batch.counts(lags, "lags")])))


def _design(z: np.ndarray, n: np.ndarray, k: int, terms: int) -> np.ndarray:
    """The columns (1), (t), xₜ₋₁, ∇xₜ₋₁…∇xₜ₋ₖ, ∇xₜ: (series, time, columns), zero beyond each series' end."""
    windows = sliding_window_view(np.diff(z, axis=1), k + 1, axis=1)[..., ::-1]
    time = np.arange(k + 1, z.shape[1])
    design = np.ones((len(z), len(time), k + 2 + terms))
    if terms == 2:
        design[..., 1] = time / n[:, None]
    design[..., terms] = z[:, k:-1]
    design[..., 1 + terms : -1], design[..., -1] = windows[..., 1:], windows[..., 0]
    design[time >= n[:, None]] = 0
    return design


def _triangle(design: np.ndarray, noise: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """R of design = QR, and for each j whether the columns up to j are independent beyond their `noise`."""
    r = np.asarray(np.linalg.qr(design, mode="r"))
    return r, np.logical_and.accumulate(
        np.abs(np.diagonal(r, axis1=1, axis2=2)) > 16 * noise[:, None], axis=1
    )


def _choose_lags(z: np.ndarray, n: np.ndarray, noise: np.ndarray, terms: int) -> np.ndarray:
    """The candidates are nested and share their rows, so one factorisation gives every residual sum."""
    most = np.minimum(np.ceil(12 * (n / 100) ** 0.25), (n - 3 - terms) // 2).astype(np.int64)
    most = np.minimum(most, n.astype(np.int64) // 2 - 1 - terms)
    chosen = np.zeros(len(z), np.int64)
    for k in np.unique(most[most > 0]):
        rows = most == k
        r, regular = _triangle(_design(z[rows], n[rows], k, terms), noise[rows] * np.sqrt(n[rows] - 1 - k))
        residual_sums = (r[:, ::-1, -1] ** 2).cumsum(axis=1)[:, ::-1][:, 1 + terms :]
        aic = (n[rows, None] - 1 - k) * np.log(residual_sums) + 2 * np.arange(k + 1)
        chosen[rows] = np.where(regular[:, terms:-1], aic, np.inf).argmin(axis=1)
    return chosen


def _pvalue(statistic: np.ndarray, terms: int) -> np.ndarray:
    from scipy.special import ndtr

    least, most, switch, below, above = _MACKINNON[terms]
    quantile = np.where(statistic <= switch, polyval(statistic, below), polyval(statistic, above))
    return np.select([statistic < least, statistic > most], [0.0, 1.0], ndtr(quantile))
