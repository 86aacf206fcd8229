"""Estimators that match a model to the sample's partial autocorrelations, ψ weights or autocorrelations."""

from __future__ import annotations

import jax
import numpy as np
from jax import Array

from jarma._core.shape import Shape
from jarma._estimators.classical.asymptotics import Expansions, inverse
from jarma._estimators.classical.base import Estimate, Fitted, TwoStep
from jarma._estimators.classical.series import Series, convolve, delayed
from jarma._estimators.task import Remark, Task
from jarma._optimisers.coordinates import roots_within, unpartials
from jarma.theory import ma_from_acvf

_DEPTH = 17  # Brockwell and Davis's choice for the innovations algorithm


class Matching(TwoStep):
    """There are as many quantities as coefficients, which leaves no room for a constraint."""

    seasonal = holds_fixed = False


class Burg(Matching):
    """Each partial autocorrelation in turn minimises the forward and backward prediction errors."""

    name, moving_average = "burg", False

    def solve(self, task: Task, series: Series) -> Estimate:
        p = task.coordinates.shape.p
        forward, backward, kappa = series.x, series.x, np.zeros((len(series.x), p))
        for j in range(p):
            forward, backward = forward[:, 1:], backward[:, :-1] * series.seen[:, j + 1 :]
            total = np.vecdot(forward, forward) + np.vecdot(backward, backward)
            kappa[:, j] = np.where(total > 0, 2 * np.vecdot(forward, backward) / total, 0)
            k = kappa[:, j, None]
            forward, backward = forward - k * backward, backward - k * forward
        return Estimate(
            unpartials(kappa), series.beta, (1 - kappa[:, -1] ** 2) * total / (2 * (series.n - p))
        )

    def coefficient_covariance(self, fitted: Fitted) -> np.ndarray:
        """σ²Γ⁻¹/n of the fitted model, which is (AA' − BB')/n for two triangles of its coefficients."""
        phi, lags = np.hstack([np.ones((len(fitted.coefs), 1)), -fitted.coefs]), range(fitted.shape.p)
        A, B = delayed(phi[:, :-1], lags), delayed(phi[:, :0:-1], lags)
        return (A.mT @ A - B.mT @ B) / fitted.series.n[:, None, None]


class Innovations(Matching):
    """The innovations coefficients θ̂ₘ₁, θ̂ₘ₂, … of the sample autocovariance estimate ψ₁, ψ₂, …."""

    name = "innovations"

    def least_depth(self, shape: Shape) -> int:
        return shape.size

    def equations(self, shape: Shape, series: Series) -> np.ndarray:
        return super().equations(shape, series) * (series.n > (self.depth or 0))

    def solve(self, task: Task, series: Series) -> Estimate:
        shape, n = task.coordinates.shape, series.n
        # The depth m must grow for the estimates to be consistent, but no faster than the cube root of n.
        depth = np.maximum(np.minimum(n // 4, np.maximum(np.cbrt(n + 0.5).astype(int), _DEPTH)), shape.size)
        depth = np.full_like(depth, self.depth) if self.depth else depth
        psi = _innovations(series.acvf(depth.max()), depth, shape.size)
        phi = _recurrence(np.pad(psi, [(0, 0), (shape.p, 0)]), shape)
        theta = convolve(_monic(-phi), psi)[:, 1 : shape.q + 1]
        return Estimate(np.hstack([phi, theta]), series.beta, None)

    def coefficient_covariance(self, fitted: Fitted) -> np.ndarray:
        """ψ̂(z) − ψ(z) is ψ(z) Σ rₖzᵏ, and the estimates use its first p + q terms.

        For MA models this is Brockwell and Davis's n Var θ̂ⱼ = Σₖ₌₀ʲ⁻¹ θₖ².
        """
        U = _scores(fitted.shape, fitted.expansions)[..., : fitted.shape.size]
        return inverse(U @ U.mT) / fitted.series.n[:, None, None]


class Moments(Matching):
    """φ solves the Yule-Walker equations past lag q, and θ factorises the autocovariance of φ(B)X."""

    name, unsolved = "moments", Remark.NO_MOMENT_SOLUTION

    def solve(self, task: Task, series: Series) -> Estimate:
        shape, acvf = task.coordinates.shape, series.acvf(task.coordinates.shape.size)
        p, q = shape.p, shape.q
        both_sides = np.hstack([acvf[:, p:0:-1], acvf])
        phi = _recurrence(both_sides, shape)
        phi[~roots_within(phi, 1.0)] = np.nan
        once = convolve(_monic(-phi), both_sides)[:, p:]
        filtered = convolve(_monic(-phi), once[:, ::-1])[:, ::-1][:, : q + 1]
        theta, sigma2 = filtered[:, 1:], filtered[:, 0]
        if q:
            host = task.hardware.precise()
            theta, sigma2 = host.blockwise(factorise, (), host.lanes(q * q, q**3, len(phi)), filtered)
        return Estimate(np.hstack([phi, theta]), series.beta, sigma2)

    def coefficient_covariance(self, fitted: Fitted) -> np.ndarray:
        """Bartlett's formula, ρ̂(h) − ρ(h) = Σₖ Wₕₖrₖ, carried to the coefficients by ∂ρ/∂β = WU'."""
        shape, expansions = fitted.shape, fitted.expansions
        rho = np.pad(expansions.acvf / expansions.acvf[:, :1], [(0, 0), (0, shape.size)])
        h, k = np.arange(1, shape.size + 1)[:, None], np.arange(1, expansions.acvf.shape[1])
        W = rho[:, k + h] + rho[:, np.abs(k - h)] - 2 * rho[:, h] * rho[:, None, k]
        W *= (k + shape.size < expansions.terms[:, None])[:, None]
        # Only the span of W matters, and near a unit root its rows nearly coincide.
        projected = _scores(shape, expansions) @ np.linalg.qr(np.nan_to_num(W).mT).Q
        return inverse(projected @ projected.mT) / fitted.series.n[:, None, None]


def factorise(acvf: Array) -> tuple[Array, Array]:
    """θ and σ² of the invertible MA process with each lane's autocovariances, or NaN."""

    def one(acvf: Array) -> tuple[Array, Array]:
        process = ma_from_acvf(acvf)
        return process.ma, process.sigma2

    return jax.vmap(one, -1, -1)(acvf)


def _monic(c: np.ndarray) -> np.ndarray:
    return np.hstack([np.ones((len(c), 1)), c])


def _recurrence(c: np.ndarray, shape: Shape) -> np.ndarray:
    """The φ with cⱼ = φ₁cⱼ₋₁ + … + φₚcⱼ₋ₚ for j = q + 1…q + p, from c₋ₚ, …, c_{p+q}. NaN if there is none."""
    p, q = shape.p, shape.q
    j = p + q + np.arange(p)
    A = c[:, j[:, None] - np.arange(p)]
    regular = np.isfinite(np.linalg.slogdet(np.nan_to_num(A)).logabsdet) & np.isfinite(c).all(1)
    phi = np.linalg.solve(np.where(regular[:, None, None], A, np.eye(p)), c[:, j + 1, None])[..., 0]
    return np.where(regular[:, None], phi, np.nan)


def _innovations(acvf: np.ndarray, depth: np.ndarray, count: int) -> np.ndarray:
    """1, θₘ₁, …, θₘ,count with a `depth` m for each series, by Schur's recursion.

    At step k, gⱼ is the covariance of Xₖ₊ⱼ with the innovation at time k, so θₘ,ₘ₋ₖ = gₘ₋ₖ/g₀.
    """
    psi, g, L = np.ones((len(acvf), count + 1)), acvf, acvf[:, 1:]
    for k in range(depth.max()):
        rows = np.flatnonzero((depth > k) & (depth - k <= count))
        psi[rows, depth[rows] - k] = g[rows, depth[rows] - k] / g[rows, 0]
        kappa, g = L[:, :1] / g[:, :1], g[:, :-1]
        g, L = g - kappa * L, (L - kappa * g)[:, 1:]
    return psi


def _scores(shape: Shape, expansions: Expansions) -> np.ndarray:
    """U (series, coefficients, terms), the power series ∂ ln ψ(z)/∂β from z¹. Their information is UU'."""
    ar, ma = delayed(expansions.inverse_ar, range(shape.p)), delayed(expansions.inverse_ma, range(shape.q))
    return np.hstack([ar, ma])[..., :-1]
