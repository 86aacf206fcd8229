"""Best linear prediction from any covariance."""

from __future__ import annotations

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.scipy.linalg import solve_triangular, toeplitz
from numpy.typing import ArrayLike

from jarma._checks import whole_number
from jarma._core.arguments import real_array, real_vector
from jarma._core.levinson import levinson
from jarma.theory._wold import has_factor


class DurbinLevinson(NamedTuple):
    """φₘ₁…φₘₘ, the PACF at lags 0…m, and the one-step errors v₀…vₘ."""

    coefficients: Array
    pacf: Array
    variances: Array


class Predictor(NamedTuple):
    """The weights of Xₙ, Xₙ₋₁, …, X₁, and the mean squared error."""

    coefficients: Array
    variance: Array


class InnovationsForm(NamedTuple):
    """θₙⱼ at [n, j], with θₙ₀ = 1 and zeros for j > n, and the one-step errors v₀, v₁, …"""

    coefficients: Array
    variances: Array


def durbin_levinson(acvf: ArrayLike) -> DurbinLevinson:
    """The one-step predictor X̂ₘ₊₁ = φₘ₁Xₘ + … + φₘₘX₁ from γ(0), …, γ(m), in O(m²).

    From the lag at which the sequence stops being positive definite the results are NaN. For a process
    that its past predicts exactly, use `linear_predictor`.
    """
    gamma = real_vector(acvf, "acvf")
    phi, partials, variances = levinson(gamma)
    earlier = jnp.concatenate([gamma[:1], variances[:-1]])
    poison = jnp.where(jnp.cumsum(~((variances >= 0) & (earlier > 0))) == 0, 1, jnp.nan)
    pacf = jnp.concatenate([jnp.ones_like(gamma[:1]), partials])
    return DurbinLevinson(phi * poison[-1], pacf * poison, variances * poison)


def linear_predictor(acvf: ArrayLike, horizon: int = 1) -> Predictor:
    """The best linear predictor of Xₙ₊ₕ from Xₙ, …, X₁, given γ(0), …, γ(n + h − 1) and a zero mean.

    It solves Γₙa = (γ(h), …, γ(h + n − 1))′, with error γ(0) − Σ aⱼγ(h + j − 1), in O(n³). If Γₙ is singular,
    older values that add nothing get zero weight. It is NaN if these variables can have no such covariance.

    >>> [round(float(a), 4) for a in linear_predictor([1, 0.5, 0.25, 0.125], horizon=2).coefficients]
    [0.25, 0.0]
    """
    horizon = whole_number(horizon, "horizon", 1)
    gamma = real_vector(acvf, "acvf", horizon + 1)
    ages = np.append(np.arange(horizon, len(gamma)), 0)
    lower, variances = _ldl(gamma[abs(ages - ages[:, None])])
    weights = solve_triangular(lower[:-1, :-1], lower[-1, :-1], trans="T", lower=True, unit_diagonal=True)
    return Predictor(jnp.where(jnp.isnan(variances[-1]), jnp.nan, weights), variances[-1])


def innovations_algorithm(covariance: ArrayLike) -> InnovationsForm:
    """The predictors X̂ₙ₊₁ = Σⱼ θₙⱼ (Xₙ₊₁₋ⱼ − X̂ₙ₊₁₋ⱼ) from the matrix κ(i, j), stationary or not, in O(n³).

    Only the lower triangle is read. A value that its past predicts exactly has variance zero, and its
    innovation gets zero weight. From the row at which κ stops being a covariance the results are NaN.
    """
    kappa = real_array(covariance, "covariance")
    if kappa.ndim != 2 or kappa.shape[0] != kappa.shape[1] or not kappa.size:
        raise ValueError(f"covariance must be the square matrix of κ(i, j), got shape {kappa.shape}")
    lower, variances = _ldl(kappa)
    n = np.arange(len(kappa))[:, None]
    theta = jnp.tril(lower[n, n - n.T])
    return InnovationsForm(jnp.where(jnp.isnan(variances)[:, None], jnp.nan, theta), variances)


def is_nonnegative_definite(acvf: ArrayLike, *, zero_beyond: bool = False) -> Array:
    """Whether γ(0), …, γ(m) begin the ACVF of some process: whether Γ has no negative eigenvalue.

    With `zero_beyond`, whether they are the whole ACVF of one, with zeros after lag m. Both allow for
    rounding.

    >>> bool(is_nonnegative_definite([1, 0.6])), bool(is_nonnegative_definite([1, 0.6], zero_beyond=True))
    (True, False)
    """
    gamma = lax.stop_gradient(real_vector(acvf, "acvf"))
    if zero_beyond:
        return has_factor(gamma)
    values = jnp.linalg.eigvalsh(toeplitz(gamma))
    return values[0] >= -4 * len(gamma) ** 0.5 * jnp.finfo(gamma.dtype).eps * abs(values).max()


@jax.jit
def _ldl(kappa: Array) -> tuple[Array, Array]:
    """κ = L diag(v) L′ with L unit lower triangular. Unlike Cholesky's method it allows zeros in v."""
    index, eps, scale = jnp.arange(len(kappa)), jnp.finfo(kappa.dtype).eps, abs(jnp.diag(kappa))

    def eliminate(carry: tuple[Array, Array], k: Array) -> tuple[tuple[Array, Array], tuple[Array, Array]]:
        rest, broken = carry
        v, column = rest[k, k], jnp.where(index > k, rest[:, k], 0)
        exact = v <= 32 * eps * scale[k]
        broken |= (index == k) & ~(v >= -(eps**0.5) * scale[k])
        # What has no variance can have no covariance with what follows.
        broken |= exact & (abs(column) > 8 * jnp.sqrt(eps * scale[k]) * jnp.sqrt(scale))
        weights = jnp.where(exact, 0, column / jnp.where(exact, 1, v))
        return (rest - weights[:, None] * column, broken), (weights + (index == k), jnp.where(exact, 0, v))

    (_, broken), (columns, variances) = lax.scan(eliminate, (kappa, index < 0), index)
    return columns.T, jnp.where(jnp.cumsum(broken) == 0, variances, jnp.nan)
