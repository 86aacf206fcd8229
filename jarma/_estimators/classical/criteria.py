"""Least squares, conditional least squares and Whittle's likelihood: other objectives for the same search."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from math import prod
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jarma._core.differences import Differencing
from jarma._core.objective import Objective, Rows, Value, profiled
from jarma._core.polynomials import delay, divide, multiply
from jarma._core.shape import Shape
from jarma._estimators import curvature, search
from jarma._estimators.classical.base import Classical, Estimate, Fitted, TwoStep
from jarma._estimators.classical.series import Series, complete
from jarma._estimators.design import Design
from jarma._estimators.problem import Problem
from jarma._estimators.task import Task
from jarma._optimisers import bfgs
from jarma._optimisers.arrays import Either, namespace
from jarma._runtime.hardware import Hardware

_WEIGHT = 2.0**50
# For a minimum on the boundary to be an ordinary quadratic one, just one of the objective and the map onto
# the partial autocorrelations must be flat there. A sum of squares is not, and Whittle's likelihood is.
FLAT_ENDS, SLOPING_ENDS = (0.5,) * 4, (0.35,) * 4


@dataclass(frozen=True)
class Squares:
    """ln(S/n). An exact objective gives ln(S/N) + (Σ ln r)/N, whose second term vanishes for a large N."""

    exact: Objective

    def __call__(self, coefs: Array, rows: Rows) -> Value:
        value = self.exact(coefs, rows._replace(nobs=rows.nobs * _WEIGHT))
        sigma2 = value.sigma2 * _WEIGHT
        return value._replace(f=jnp.where(jnp.isfinite(value.f), jnp.log(sigma2), jnp.inf), sigma2=sigma2)


@dataclass(frozen=True)
class Conditional:
    """The logarithm of the mean of Zₜ², from θ(B)Zₜ = φ(B)Xₜ at the times that have all their AR lags.

    Z is zero before the first of them. `nobs` counts these times.
    """

    shape: Shape
    differencing: Differencing | None  # None: the series are complete, and come differenced

    def counted(self, rows: Rows) -> Array:
        """(time, lanes): the times that have a term."""
        seen = jnp.arange(len(rows.x), dtype=jnp.int32)[:, None] < rows.length
        if self.differencing is not None and rows.pattern is not None:
            seen = _complete(rows.pattern.seen, np.flatnonzero(self.differencing.polynomial)[1:].tolist())
        return _complete(seen, self.shape.ar_lags)

    def __call__(self, coefs: Array, rows: Rows) -> Value:
        x, counted = rows.x, self.counted(rows)[:, None]
        if self.differencing is not None and rows.pattern is not None:
            delta = self.differencing.polynomial
            x = multiply(delta.tolist(), x, np.flatnonzero(delta)[1:].tolist())

        def terms(coefs: Array) -> Array:
            phi, theta = self.shape.polynomials(coefs)
            errors = divide(jnp.where(counted, multiply(phi, x, self.shape.ar_lags), 0), theta[:, None])
            return jnp.where(counted, errors, 0)

        return profiled(terms, coefs, rows.nobs)


@dataclass(frozen=True)
class Spectral:
    """ln mean(Iⱼ/gⱼ) + mean(ln gⱼ) over the n − 1 Fourier frequencies other than zero, g = |θ|²/|φ|².

    `x` holds the periodogram from the first frequency on, and `nobs` is n − 1.
    """

    shape: Shape

    def __call__(self, coefs: Array, rows: Rows) -> Value:
        power, n = rows.x[: len(rows.x) // 2, 0], rows.nobs + 1
        j = jnp.arange(1, len(power) + 1, dtype=n.dtype)[:, None]
        weight = jnp.clip(n - 2 * j + 1, 0, 2) / rows.nobs  # Each frequency below π stands for two.
        angles = [2 * jnp.pi * j * lag / n for lag in (1, *self.shape.periods)]
        points = [(jnp.cos(angle), jnp.sin(angle)) for angle in angles]

        def reduced(coefs: Array) -> tuple[Array, Array]:
            gains = [
                jnp.where(weight > 0, _gain(sign * coefs[factor], *points[i // 2]), 1)
                for i, (factor, sign) in enumerate(zip(self.shape.factors, self.shape.signs, strict=True))
            ]
            inverse = prod(gains[::2]) / prod(gains[1::2])
            sigma2 = (weight * power * inverse).sum(0)
            return jnp.log(sigma2) - (weight * jnp.log(inverse)).sum(0), sigma2

        f, pullback, sigma2 = jax.vjp(reduced, coefs, has_aux=True)
        one, none = jnp.ones_like(f), jnp.zeros((0, len(f)), f.dtype)
        return Value(f, pullback(one)[0], none, sigma2, none[:, None][:, :0], one)


def _complete(seen: Array, lags: Iterable[int]) -> Array:
    out = seen
    for lag in lags:
        out &= delay(seen, lag)
    return out


def _gain(c: Array, cos: Array, sin: Array) -> Array:
    """|1 − c₁z − …|² at z = cos + i sin, by Horner's rule."""
    real, imaginary = jnp.zeros_like(cos), jnp.zeros_like(cos)
    for j in range(len(c) - 1, -1, -1):
        real, imaginary = (real + c[j]) * cos - imaginary * sin, (real + c[j]) * sin + imaginary * cos
    return (1 - real) ** 2 + imaginary**2


class _Squared(Problem):
    def objective(self, shape: Shape) -> Objective:
        return Squares(super().objective(shape))


class _Posed(Problem):
    """A problem with an objective of its own, which has no general kernel."""

    def __init__(self, posed: Objective, design: Design, hardware: Hardware, minimiser: Callable) -> None:
        super().__init__(design._replace(general=False), hardware, minimiser)
        self.posed = posed

    def objective(self, shape: Shape) -> Objective:
        return self.posed


def _minimum(task: Task, problem: Problem, bends: tuple[float, ...]) -> Estimate:
    coordinates = task.coordinates._replace(bends=bends)
    found: Any = search.maximise(
        problem, coordinates, task.row, task.free, task.given, task.starts, task.warm
    )
    coefs = np.where(np.isfinite(found.f)[:, None], np.where(task.free, found.coefs, task.given), np.nan)
    return Estimate(coefs, found.beta, found.sigma2, found.shortfall)


class SumOfSquares(Classical):
    """The mean and the regressors are estimated with the rest, and the covariance is 2H⁻¹/n of ln S."""

    searches = True

    @abstractmethod
    def problem(self, design: Design, hardware: Hardware, shape: Shape, minimiser: Callable) -> Problem:
        """The problem that has this objective."""

    def solve(self, task: Task, series: Series) -> Estimate:
        problem = self.problem(task.design, task.hardware, task.coordinates.shape, task.minimiser)
        return _minimum(task, problem, FLAT_ENDS)

    def covariance(
        self, design: Design, hardware: Hardware, shape: Shape, coefs: np.ndarray, free: np.ndarray
    ) -> np.ndarray:
        return curvature.covariance(self.problem(design, hardware, shape, bfgs.minimise), shape, coefs, free)


class LeastSquares(SumOfSquares):
    """The minimum of the exact S, with σ² = S/(n − p − q)."""

    name = "ls"

    def serves_gaps(self, shape: Shape) -> bool:
        return True

    def equations(self, shape: Shape, series: Series) -> np.ndarray:
        """It needs no more than the exact likelihood does."""
        return np.full(len(series.x), np.inf)

    def spent(self, shape: Shape, free: np.ndarray) -> np.ndarray:
        return free.sum(1)

    def problem(self, design: Design, hardware: Hardware, shape: Shape, minimiser: Callable) -> Problem:
        return _Squared(design, hardware, minimiser)

    def solve(self, task: Task, series: Series) -> Estimate:
        found, n = super().solve(task, series), task.design.nobs[task.row]
        return found._replace(sigma2=found.sigma2 * n / (n - task.free.sum(1)))

    def covariance(
        self, design: Design, hardware: Hardware, shape: Shape, coefs: np.ndarray, free: np.ndarray
    ) -> np.ndarray:
        ratio = design.nobs / (design.nobs - free.sum(1))
        return super().covariance(design, hardware, shape, coefs, free) * ratio[:, None, None]


class ConditionalLeastSquares(SumOfSquares):
    name = "css"

    def serves_gaps(self, shape: Shape) -> bool:
        """After a gap an MA term would need every residual before it."""
        return not shape.has_ma

    def equations(self, shape: Shape, series: Series) -> np.ndarray:
        return complete(series.seen, shape.ar_lags).sum(1)

    def spent(self, shape: Shape, free: np.ndarray) -> int:
        return max(shape.ar_lags, default=0)

    def problem(self, design: Design, hardware: Hardware, shape: Shape, minimiser: Callable) -> Problem:
        nobs: Any = self.equations(shape, Series.of(design)).astype(float)
        objective = Conditional(shape, None if design.rows.pattern is None else design.differencing)
        return _Posed(objective, design._replace(rows=design.rows._replace(nobs=nobs)), hardware, minimiser)


class Whittle(TwoStep):
    """Frequency zero is left out, so the mean and the regressors come from ordinary least squares."""

    name, searches = "whittle", True

    def solve(self, task: Task, series: Series) -> Estimate:
        problem = _spectral(task.design, task.hardware, task.coordinates.shape, task.minimiser)
        return _minimum(task, problem, SLOPING_ENDS)._replace(beta=series.beta)

    def coefficient_covariance(self, fitted: Fitted) -> np.ndarray:
        problem = _spectral(fitted.design, fitted.hardware, fitted.shape, bfgs.minimise)
        return curvature.covariance(problem, fitted.shape, fitted.coefs, fitted.free)


def periodogram(x: Either) -> Either:
    """Along the last axis, from the first Fourier frequency on."""
    transform = namespace(x).fft.rfft(x)[..., 1:]
    return (transform.real**2 + transform.imag**2) / x.shape[-1]


def _spectral(design: Design, hardware: Hardware, shape: Shape, minimiser: Callable) -> Problem:
    """The problem of the periodograms of a design's series, with no regressors."""
    x, length = np.asarray(design.rows.x), np.asarray(design.rows.length)
    power = np.zeros_like(x[:, :1])
    for n in np.unique(length[length > 1]):
        rows = length == n
        power[rows, 0, : n // 2] = periodogram(x[rows, 0, :n])
    bare = design._replace(
        rows=Rows(power, length, length - 1.0),  # type: ignore[arg-type]
        white=design.white[:, :1],
        columns=design.columns[:0],
        loadings=design.loadings[:, :0, :0],
    )
    return _Posed(Spectral(shape), bare, hardware, minimiser)
