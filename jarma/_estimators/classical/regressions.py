"""Yule-Walker, ordinary least squares and Hannan-Rissanen: each regresses a series on lagged columns.

The residual is φ(B)Φ(Bˢ)Xₜ − (θ(B)Θ(Bˢ) − 1)Ẑₜ, which is a'wₜ for the lagged values wₜ and weights a. So the
data enter only through the matrix Σ wₜwₜ'. The weights are linear in the coefficients, unless a regular
factor multiplies a seasonal one.
"""

from __future__ import annotations

from abc import abstractmethod
from typing import NamedTuple

import numpy as np

from jarma._core.shape import Shape
from jarma._estimators import curvature
from jarma._estimators.classical.asymptotics import inverse
from jarma._estimators.classical.base import Estimate, Fitted, TwoStep
from jarma._estimators.classical.series import Series, complete, convolve, delayed, lagged_products
from jarma._estimators.task import Task

_STEPS = 200
_NUMBERS_AT_ONCE = 2**22


class Products(NamedTuple):
    gram: np.ndarray  # (series, columns, columns): Σ wₜwₜ'
    terms: np.ndarray  # how many times the sum runs over
    means: np.ndarray  # (series, columns): what was taken off w


class Regression(TwoStep):
    @abstractmethod
    def products(self, shape: Shape, series: Series) -> Products:
        """The sums of products of the lagged columns."""

    def solve(self, task: Task, series: Series) -> Estimate:
        shape = task.coordinates.shape
        gram, count, means = self.products(shape, series)
        coefs, rss, gain = _least_squares(shape, gram, task.given, task.free)
        beta, a = series.beta.copy(), _weights(shape, coefs)[0]
        if means.any():
            beta[:, 0] += np.where(series.level != 0, np.vecdot(a, means) / a.sum(1) / series.level, 0)
        return Estimate(coefs, beta, rss / count, gain * count / 2)

    def coefficient_covariance(self, fitted: Fitted) -> np.ndarray:
        """σ²(Z'Z)⁻¹, where Z holds the derivatives of the residuals."""
        gram, count, _ = self.products(fitted.shape, fitted.series)
        a, J = _weights(fitted.shape, fitted.coefs)
        return inverse(J @ gram @ J.mT, fitted.free) * (_quadratic(gram, a) / count)[:, None, None]


class YuleWalker(Regression):
    """The Yule-Walker equations are those of least squares on the series with zeros at both ends."""

    name, moving_average = "yule_walker", False

    def products(self, shape: Shape, series: Series) -> Products:
        lags, n = _lags(shape)[0], series.n
        gram = series.acvf(lags.max())[:, np.abs(lags - lags[:, None])] * n[:, None, None]
        return Products(gram, n, np.zeros(gram.shape[:2]))


class OrdinaryLeastSquares(Regression):
    """The regression on the times that have all their lags, with an intercept if there is a mean."""

    name, moving_average = "ols", False

    def serves_gaps(self, shape: Shape) -> bool:
        return True

    def equations(self, shape: Shape, series: Series) -> np.ndarray:
        return complete(series.seen, shape.ar_lags).sum(1)

    def spent(self, shape: Shape, free: np.ndarray) -> int:
        return max(shape.ar_lags)

    def products(self, shape: Shape, series: Series) -> Products:
        gram, count, means = _products(shape, series.x, series.x, complete(series.seen, shape.ar_lags))
        means = np.where(series.level[:, None] != 0, means, 0)
        return Products(gram - count[:, None, None] * means[:, None] * means[..., None], count, means)

    def amend(self, cov: np.ndarray, fitted: Fitted) -> None:
        """The mean is the intercept over φ(1)Φ(1), so its variance comes by the delta method."""
        shape, series, k = fitted.shape, fitted.series, fitted.shape.size
        rows = np.flatnonzero(series.level)
        gram, count, means = (field[rows] for field in self.products(shape, series))
        a, J = _weights(shape, fitted.coefs[rows])
        unit, V = a.sum(1) * series.level[rows], cov[rows, :k, :k]
        slope = np.vecdot(J, (means - (np.vecdot(a, means) / a.sum(1))[:, None])[:, None]) / unit[:, None]
        cov[rows, k] = cov[rows, :, k] = 0
        cov[rows, k, :k] = cov[rows, :k, k] = np.vecdot(V, slope[:, None])
        cov[rows, k, k] = _quadratic(gram, a) / (count * unit) ** 2 + _quadratic(V, slope)


class HannanRissanen(Regression):
    """Ẑ are the residuals of a Yule-Walker autoregression of order m, by default max(⌊ln²n⌋, 2p, 2q)."""

    name = "hannan_rissanen"

    def least_depth(self, shape: Shape) -> int:
        """Below p, a lag of Ẑ would be a combination of the lags of X."""
        return max(shape.ar_lags, default=1) if shape.has_ma else 1

    def equations(self, shape: Shape, series: Series) -> np.ndarray:
        return series.n - self._first_time(shape, series.n)

    def products(self, shape: Shape, series: Series) -> Products:
        x, n = series.x, series.n
        noise = x
        if shape.has_ma:
            m = self._long_order(shape, n)
            noise = convolve(_error_filter(series.acvf(m.max()), m), x)
        used = series.seen & (np.arange(x.shape[1]) >= self._first_time(shape, n)[:, None])
        gram, count, means = _products(shape, x, noise, used)
        return Products(gram, count, 0 * means)

    def coefficient_covariance(self, fitted: Fitted) -> np.ndarray:
        """The sandwich (CC')⁻¹ DD' (CC')⁻¹ / N, since Ẑ are estimates too.

        The regressors are Σ CₖZₜ₋ₖ. The long autoregression leaves Z − Ẑ = Σₖ₌₁ᵐ rₖZₜ₋ₖ, which enters the
        residual through θ(B) − 1. So the normal equations err by Σ Dₖrₖ, with Dₖ = Σⱼ θⱼCₖ₊ⱼ up to k = m.
        """
        shape, n = fitted.shape, fitted.series.n
        if not shape.has_ma:
            return super().coefficient_covariance(fitted)
        (ar_lags, ma_lags), psi = _lags(shape), fitted.expansions.psi
        a, J = _weights(shape, fitted.coefs)
        impulses = (ma_lags[:, None] == np.arange(psi.shape[1])).astype(float)
        C = J[..., len(ar_lags) :] @ impulses
        for j, lag in enumerate(ar_lags):
            C += J[..., j, None] * delayed(psi, [lag])
        k, theta = np.arange(psi.shape[1]), -a[:, None, len(ar_lags) :] @ impulses
        D = (
            C
            + lagged_products(C, theta, k[-1])
            * ((k > 0) & (k <= self._long_order(shape, n)[:, None]))[:, None]
        )
        bread = inverse(C @ C.mT, fitted.free)
        return bread @ (D @ D.mT) @ bread / self.equations(shape, fitted.series)[:, None, None]

    def _long_order(self, shape: Shape, n: np.ndarray) -> np.ndarray:
        usual = np.maximum((np.log(n) ** 2).astype(int), 2 * shape.degree)
        return np.full_like(usual, self.depth) if self.depth else usual

    def _first_time(self, shape: Shape, n: np.ndarray) -> np.ndarray:
        q = shape.q + shape.period * shape.Q
        return self._long_order(shape, n) + q if q else np.full(len(n), shape.degree)


def _error_filter(acvf: np.ndarray, order: np.ndarray) -> np.ndarray:
    """1 − φₘ₁z − … by Durbin-Levinson, with an `order` m for each series."""
    a, v = np.zeros(acvf.shape), acvf[:, 0]
    a[:, 0] = 1
    for j in range(1, acvf.shape[1]):
        k = np.where(j <= order, np.vecdot(a[:, :j], acvf[:, j:0:-1]) / v, 0)
        a[:, : j + 1] -= k[:, None] * a[:, j::-1]
        v = v * (1 - k * k)
    return a


def _lags(shape: Shape) -> tuple[np.ndarray, np.ndarray]:
    """The lags of X, from 0, and those of Ẑ. Each term of a product has its own, even if two coincide."""
    ar, ma = (
        (np.arange(regular + 1)[:, None] + shape.period * np.arange(seasonal + 1)).ravel()
        for regular, seasonal in ((shape.p, shape.P), (shape.q, shape.Q))
    )
    return ar, ma[1:]


def _weights(shape: Shape, coefs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The weights a (series, columns), and their derivatives (series, coefficients, columns)."""
    count, weights, slopes = len(coefs), [], []
    for side, sign in enumerate((-1, 1)):
        factors = shape.factors[side::2]
        u, v = (np.hstack([np.ones((count, 1)), sign * coefs[:, factor]]) for factor in factors)
        J = np.zeros((count, shape.size, u.shape[1], v.shape[1]))
        J[:, factors[0]] = -np.eye(u.shape[1])[1:, :, None] * v[:, None, None]
        J[:, factors[1]] = -u[:, None, :, None] * np.eye(v.shape[1])[1:, None]
        terms = u.shape[1] * v.shape[1]
        weights.append(-sign * (u[..., None] * v[:, None]).reshape(count, terms)[:, side:])
        slopes.append(J.reshape(count, shape.size, terms)[..., side:])
    return np.hstack(weights), np.concatenate(slopes, -1)


def _products(shape: Shape, x: np.ndarray, noise: np.ndarray, used: np.ndarray) -> Products:
    """The sums over the `used` times, with nothing taken off, and the means of the columns."""
    ar_lags, ma_lags = _lags(shape)
    size, count = len(ar_lags) + len(ma_lags), used.sum(1)
    gram, sums = np.empty((len(x), size, size)), np.empty((len(x), size))
    step = max(_NUMBERS_AT_ONCE // (size * x.shape[1]), 1)
    for start in range(0, len(x), step):
        part = slice(start, start + step)
        w = np.hstack([delayed(x[part], ar_lags), delayed(noise[part], ma_lags)]) * used[part, None]
        gram[part], sums[part] = w @ w.mT, w.sum(-1)
    return Products(gram, count, sums / count[:, None])


def _quadratic(matrix: np.ndarray, a: np.ndarray) -> np.ndarray:
    return np.vecdot(a, np.vecdot(matrix, a[:, None]))


def _least_squares(
    shape: Shape, gram: np.ndarray, start: np.ndarray, free: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The coefficients, the sum of squares, and the share of it that one more step would remove.

    Gauss-Newton, which solves a linear regression in its first step. A step that fails is halved.
    """
    eps = float(np.finfo(float).eps)
    coefs, rss = start.copy(), _quadratic(gram, _weights(shape, start)[0])
    stride, gain, rows = np.ones(len(coefs)), np.zeros(len(coefs)), np.arange(len(coefs))
    for _ in range(_STEPS):
        G, (a, J) = gram[rows], _weights(shape, coefs[rows])
        gradient = np.vecdot(J @ G, a[:, None])
        step = -np.vecdot(curvature.inverse(J @ G @ J.mT, free[rows], eps)[0], gradient[:, None])
        gain[rows], trial = -np.vecdot(gradient, step), coefs[rows] + stride[rows, None] * step
        tried = _quadratic(G, _weights(shape, trial)[0])
        better = tried <= rss[rows]
        coefs[rows[better]], rss[rows[better]] = trial[better], tried[better]
        stride[rows] = np.where(better, np.minimum(2 * stride[rows], 1), stride[rows] / 2)
        rows = rows[gain[rows] * stride[rows] > eps * G[:, 0, 0]]
        if not len(rows):
            break
    return coefs, rss, gain / np.maximum(rss, eps * gram[:, 0, 0])
