"""What the large-sample covariances of the estimators are made of.

To first order each estimate is linear in the sample autocorrelations r₁, r₂, … of the noise, which are
uncorrelated and have variance 1/n. So a covariance is a product of matrices with a column for each rₖ.
"""

from __future__ import annotations

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from jarma._core.covariance import acvf_numerator
from jarma._core.polynomials import divide, resize
from jarma._core.shape import Shape
from jarma._estimators import curvature
from jarma._estimators.classical.series import Series, lagged_products
from jarma._runtime.hardware import Hardware, ceiling_power

_FEWEST_TERMS = 256


class Expansions(NamedTuple):
    """Power series (series, terms) of the fitted models, at σ² = 1."""

    acvf: np.ndarray
    psi: np.ndarray
    inverse_ar: np.ndarray  # 1/φ(z)
    inverse_ma: np.ndarray  # 1/θ(z)
    terms: np.ndarray  # (series,): the rest are zero


def expansions(hardware: Hardware, shape: Shape, coefs: np.ndarray, series: Series) -> Expansions:
    """Each is cut off after the span of its own series, or `_FEWEST_TERMS`, whatever the batch holds."""
    host = hardware.precise()
    span = series.seen.shape[1] - series.seen[:, ::-1].argmax(1)
    terms = np.maximum(span, max(_FEWEST_TERMS, 4 * shape.degree))
    size = ceiling_power(terms.max())
    lanes = host.lanes(4 * size, size * shape.degree, len(coefs))
    found = host.blockwise(expand, (shape, size), lanes, coefs)
    kept = np.where(np.arange(size) < terms[:, None], found.swapaxes(0, 1), 0)
    return Expansions._make([*kept, terms])


def expand(shape: Shape, size: int, coefs: Array) -> Array:
    phi, theta = shape.polynomials(coefs)
    numerators = [resize(a, size) for a in (acvf_numerator(phi, theta), theta, phi[:1], phi[:1])]
    denominators = [resize(a, shape.degree + 1) for a in (phi, phi, phi, theta)]
    return divide(jnp.stack(numerators, 1), jnp.stack(denominators, 1))


def inverse(information: np.ndarray, free: np.ndarray | None = None) -> np.ndarray:
    """The inverse of each matrix on its `free` rows, with NaN where there is none."""
    free = np.ones(information.shape[:2], bool) if free is None else free
    V, undefined = curvature.inverse(information, free, float(np.finfo(float).eps))
    return np.where(undefined[:, None] | undefined[..., None], np.nan, V)


def regression_covariance(series: Series, acvf: np.ndarray) -> np.ndarray:
    """(X'X)⁻¹ X'ΓX (X'X)⁻¹: the covariance of ordinary least squares if the errors have this `acvf`."""
    X, width = series.regressors, series.x.shape[1]
    gamma = acvf[:, None, :width]
    # Γ is an upper triangle, its transpose, and the diagonal that both have.
    upper = X @ lagged_products(X, gamma, width - 1).mT
    return series.unscaled @ (upper + upper.mT - gamma[..., :1] * (X @ X.mT)) @ series.unscaled
