"""The reduced likelihood with the mean and the regressors profiled out, and its gradient by autodiff.

An objective is a hashable callable (coefficients, rows) → Value, with lanes last. The solvers and the
covariance take any such objective.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jarma._core import gaps, schur
from jarma._core.polynomials import differencing_polynomial, to_partials
from jarma._core.shape import Shape

_UNROLLED_COLUMNS = 4
_LOUDEST = 1e-2  # noise at which an objective is of no use


class Rows(NamedTuple):
    """Series ready for a kernel. On the host each array is transposed, with the series first."""

    x: Any  # (time, columns, lanes): the series, then its regressors; zero past `length` and at gaps
    length: Any
    nobs: Any
    pattern: gaps.Pattern | None = None  # None: `x` is complete and already differenced


class Value(NamedTuple):
    f: Array  # ln(S/n) + mean(ln r); infinite where it cannot be trusted
    gradient: Array
    beta: Array  # (columns − 1, lanes): generalised least squares
    sigma2: Array  # S/n
    unscaled: Array  # (columns − 1, columns − 1, lanes): the covariance of `beta` at σ² = 1
    gamma0: Array  # γ(0) at σ² = 1, which governs the rounding error
    noise: Array | float = 0.0  # the rounding error of `f` that nearly cancelling unit roots cause


Objective = Callable[[Array, Rows], Value]


def sweep(gram: Array) -> tuple[Array, Array, Array]:
    """Regress the first column on the others: S, β and (X'X)⁻¹. A column of zeros gets β = 0."""
    index = jnp.arange(len(gram), dtype=jnp.int32).reshape(-1, *(1,) * (gram.ndim - 2))

    def eliminate(j: int | Array, a: Array) -> Array:
        here, pivot = index == j, a[j][j]
        inverse = jnp.where(pivot > 0, 1 / jnp.where(pivot > 0, pivot, 1), 0)
        row = jnp.where(here, -1, a[j])
        return jnp.where(here | here[:, None], 0, a) - row[:, None] * row * inverse

    if len(gram) > _UNROLLED_COLUMNS:
        gram = lax.fori_loop(1, len(gram), eliminate, gram)
    else:
        for j in range(1, len(gram)):
            gram = eliminate(j, gram)
    return gram[0, 0], gram[0, 1:], -gram[1:, 1:]


def profiled(terms: Callable[[Array], tuple[Array, Array, Array]], coefs: Array, nobs: Array) -> Value:
    """The Value from `terms`: standardised errors (time, columns, lanes), Σ ln r and γ(0)."""

    def reduced(coefs: Array) -> tuple[Array, tuple[Array, ...]]:
        errors, log_det, gamma0 = terms(coefs)
        zero = jnp.zeros((errors.shape[1], *errors.shape[1:]), errors.dtype)
        S, beta, unscaled = sweep(lax.scan(lambda gram, e: (gram + e[:, None] * e, None), zero, errors)[0])
        return jnp.log(S / nobs) + log_det / nobs, (beta, S / nobs, unscaled, gamma0)

    f, pullback, rest = jax.vjp(reduced, coefs, has_aux=True)
    return Value(f, pullback(jnp.ones_like(f))[0], *rest)


def last_wall(dtype: Any) -> float:
    """The γ(0) past which no recursion has digits left."""
    return 0.003 / float(jnp.finfo(dtype).eps)


def trusted(value: Value, wall: float, least_r: Array, partials: Array) -> Value:
    """`value` with its noise, made infinite where γ(0) is past `wall` or a variance r has fallen below 1.

    `partials` are those of φ. Where θ nearly cancels a root of φ next to the unit circle, γ(0) is a small
    difference of terms as large as the γ(0) of φ alone, and these have lost digits themselves.
    """
    eps, scales = float(jnp.finfo(value.f.dtype).eps), lax.stop_gradient(1 / (1 - partials**2))
    ratio = scales.prod(0) / value.gamma0
    noise = eps * ratio * jnp.minimum(ratio, scales.max(0, initial=1))
    gamma0 = jnp.maximum(value.gamma0, noise * (wall / _LOUDEST))
    sound = (gamma0 < wall) & (least_r > 1 - 4 * eps**0.4) & jnp.isfinite(value.f)
    return value._replace(f=jnp.where(sound, value.f, jnp.inf), gamma0=gamma0, noise=noise)


@dataclass(frozen=True)
class Careful:
    """Complete series, by the corrected recursion of `jarma.loglik`, which holds very near a unit root."""

    shape: Shape

    def __call__(self, coefs: Array, rows: Rows) -> Value:
        live = jnp.arange(len(rows.x), dtype=jnp.int32)[:, None] < rows.length

        def recursion(coefs: Array) -> tuple[Array, Array]:
            return schur.run(*self.shape.polynomials(coefs), rows.x)[:2]

        return _from_recursion(recursion, self.shape, coefs, rows, live, 0.0)


@dataclass(frozen=True)
class Gappy:
    """Series with gaps, not differenced beforehand."""

    shape: Shape
    differencing: tuple[int, int, int]

    def __call__(self, coefs: Array, rows: Rows) -> Value:
        pattern, delta = rows.pattern, differencing_polynomial(*self.differencing)
        assert pattern is not None

        def recursion(coefs: Array) -> tuple[Array, Array]:
            model = gaps.Model(*self.shape.polynomials(coefs), self.shape.ar_lags, delta)
            predictions, r, _ = gaps.run(model, rows.x, pattern)
            return rows.x - predictions, r

        return _from_recursion(recursion, self.shape, coefs, rows, pattern.counted, pattern.log_jacobian)


def _from_recursion(
    recursion: Callable[[Array], tuple[Array, Array]],
    shape: Shape,
    coefs: Array,
    rows: Rows,
    counted: Array,
    log_jacobian: Array | float,
) -> Value:
    def terms(coefs: Array) -> tuple[Array, Array, Array]:
        errors, all_r = recursion(coefs)
        r = jnp.where(counted, all_r, 1)
        standardised = jnp.where(counted[:, None], errors, 0) * lax.rsqrt(r)[:, None]
        extremes = lax.stop_gradient(jnp.stack([all_r[0], r.min(0)]))
        return standardised, jnp.log(r).sum(0) + log_jacobian, extremes

    value = profiled(terms, coefs, rows.nobs)
    gamma0, least_r = value.gamma0
    partials = to_partials(-shape.polynomials(lax.stop_gradient(coefs))[0][1:])
    return trusted(value._replace(gamma0=gamma0), last_wall(coefs.dtype), least_r, partials)
