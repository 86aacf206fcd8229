"""The covariance 2H⁻¹/n of the estimates, from the exact Hessian H of the reduced likelihood.

The objective has β profiled out. With V from its own Hessian and J = ∂β/∂coefficients, the inverse of
the whole Hessian has the blocks V, JV and σ²(X'X)⁻¹ + JVJ'. So the regressors cost no extra derivative.
"""

from __future__ import annotations

import jax
import numpy as np
from jax import Array

from jarma._core.objective import Objective, Rows
from jarma._core.shape import Shape
from jarma._estimators.problem import Problem


def derivative(
    objective: Objective, coefs: Array, direction: Array, rows: Rows
) -> tuple[Array, Array, Array]:
    """σ²(X'X)⁻¹, and the derivatives of the gradient and of β along one direction for each lane."""
    value, change = jax.jvp(lambda c: objective(c, rows), (coefs,), (direction,))
    return value.unscaled * value.sigma2, change.gradient, change.beta


def covariance(
    problem: Problem, shape: Shape, coefs: np.ndarray, free: np.ndarray, pooled: np.ndarray | None = None
) -> np.ndarray:
    """The covariance (series, k + regressors, k + regressors) in the user's units.

    It is zero for what was not estimated, and NaN where the Hessian is not positive definite. A `pooled`
    covariance of the coefficients takes the place of each series' own.
    """
    design, (count, k) = problem.design, coefs.shape
    c, nobs = len(design.columns), np.maximum(design.nobs, 1)
    H, J = np.zeros((count, k, k)), np.zeros((count, k, c))
    conditional = np.eye(c) / nobs[:, None, None]
    if k:
        row, along = np.nonzero(free | (~free.any(1, keepdims=True) & (np.arange(k) == 0)))
        conditional[row], H[row, along], J[row, along] = _derivatives(problem, shape, coefs, row, along)
    V, undefined = inverse(H * nobs[:, None, None] / 2, free, float(np.finfo(problem.hardware.dtype).eps))
    if pooled is not None:
        V, undefined = np.nan_to_num(pooled), np.isnan(np.diagonal(pooled, 0, 1, 2))
    with np.errstate(over="ignore", invalid="ignore"):
        J = (J * free[..., None]) @ design.loadings
        VJ = V @ J
        own = design.loadings.mT @ conditional @ design.loadings + J.mT @ VJ
    cov = np.block([[V, VJ], [VJ.mT, own]])
    undefined = np.concatenate(
        [undefined, np.repeat((undefined | ~free).all(1, keepdims=True) & free.any(1, keepdims=True), c, 1)],
        1,
    )
    return np.where(undefined[:, None] | undefined[..., None], np.nan, (cov + cov.mT) / 2)


def inverse(information: np.ndarray, free: np.ndarray, eps: float) -> tuple[np.ndarray, np.ndarray]:
    """The inverse of each matrix on its `free` rows, and the rows for which none exists.

    A flat direction spoils only the coefficients that it moves. A negative one spoils all.
    """
    both, k = free[:, None] & free[..., None], free.shape[1]
    finite = np.asarray(np.isfinite(np.where(both, information, 0)).all((1, 2)))
    A = np.where(both & finite[:, None, None], (information + information.mT) / 2, np.eye(k))
    unit = 1 / np.sqrt(np.maximum(np.abs(np.diagonal(A, axis1=1, axis2=2)), 1))
    values, vectors = np.linalg.eigh(A * unit[:, None] * unit[..., None])
    flat = values < 1e3 * eps
    weights = np.where(flat, 0, 1 / np.where(flat, 1, values))
    V = (vectors * weights[:, None]) @ vectors.mT * unit[:, None] * unit[..., None] * both
    spoilt = np.asarray(~finite | (values < -1e3 * eps).any(1))
    return V, free & (spoilt[:, None] | ((vectors**2 * flat[:, None]).sum(2) > 1e-8))


def _derivatives(
    problem: Problem, shape: Shape, coefs: np.ndarray, row: np.ndarray, along: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    form, numbers, lanes, parts = (
        problem.form(shape),
        problem.numbers(shape),
        problem.lanes(shape, len(row)),
        [],
    )
    size = max(problem.hardware.capacity(numbers), lanes)
    for part in (slice(start, start + size) for start in range(0, len(row), size)):
        arrays = form.spread(coefs[row[part]]), form.spread(np.eye(shape.size))[along[part]]
        rows, static = problem.rows(shape, row[part]), (problem.objective(shape),)
        parts.append(problem.hardware.blockwise(derivative, static, lanes, *arrays, rows, numbers=numbers))
    covariance, H, J = map(np.concatenate, zip(*parts, strict=True))
    c = len(problem.design.columns)
    return covariance[:, :c, :c], H[:, form.places], J[:, :c]
