"""The reduced likelihood with the mean and the regressors profiled out, and its gradient.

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

from jarma._core import gaps
from jarma._core.buffers import Count, loop, window
from jarma._core.differences import Differencing
from jarma._core.gain import Start
from jarma._core.gap_tape import GapTape
from jarma._core.polynomials import monic, pad, resize
from jarma._core.shape import Shape
from jarma._core.tape import Tape, Weights

_UNROLLED_COLUMNS = 3
_LOUDEST = 1e-2  # noise at which an objective is of no use


class Rows(NamedTuple):
    """Series ready for a kernel. On the host each array is transposed, with the series first."""

    x: Any  # (time, columns, lanes): the series, then its regressors; zero past `length`
    length: Any
    nobs: Any
    pattern: gaps.Pattern | None = None  # None: `x` is already differenced. Otherwise it is zero at the gaps
    missing: Any = None  # (columns, lanes): which of the last columns stand for gaps, and are integrated out
    periods: Any = None  # (seasons, lanes), for a general kernel, as is the next
    degree: Any = None


class Value(NamedTuple):
    f: Array  # ln(S/n) + mean(ln r); infinite where it cannot be trusted
    gradient: Array
    beta: Array  # (columns − 1, lanes): generalised least squares
    sigma2: Array  # S/n
    unscaled: Array  # (columns − 1, columns − 1, lanes): the covariance of `beta` at σ² = 1
    gamma0: Array  # γ(0) at σ² = 1, which governs the rounding error; or its equal in `noise`
    noise: Array | float = 0.0  # the rounding error that nearly cancelling unit roots threaten


Objective = Callable[[Array, Rows], Value]


class Swept(NamedTuple):
    """The regression of the first column on the others. A column of zeros gets β = 0."""

    S: Array
    beta: Array
    unscaled: Array  # (X'X)⁻¹
    log_det: Array  # ln |Z'Z| for the columns Z that stand for gaps
    slopes: Array  # its derivatives in the Gram matrix: (Z'Z)⁻¹, and zeros


def sweep(gram: Array, missing: Array | None = None) -> Swept:
    """Eliminate the columns one by one, the last first."""
    size = len(gram)
    index = jnp.arange(size, dtype=jnp.int32).reshape(-1, *(1,) * (gram.ndim - 2))

    def eliminate(i: Count, carry: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        (a, log_det, slopes), j = carry, size - 1 - i
        here, pivot = index == j, a[j][j]
        safe = jnp.where(pivot > 0, pivot, 1)
        row, inverse = jnp.where(here, -1, a[j]), jnp.where(pivot > 0, 1 / safe, 0)
        if missing is not None:
            own = jnp.where(missing[j] & (index >= j), row, 0)
            log_det += jnp.log(jnp.where(missing[j], pivot, 1))
            slopes += own[:, None] * own * inverse
        return jnp.where(here | here[:, None], 0, a) - row[:, None] * row * inverse, log_det, slopes

    carry = gram, jnp.zeros_like(gram[0, 0]), jnp.zeros_like(gram)
    if size > _UNROLLED_COLUMNS:
        carry = loop(size - 1, eliminate, carry)
    else:
        for i in range(size - 1):
            carry = eliminate(i, carry)
    a, log_det, slopes = carry
    return Swept(a[0, 0], a[0, 1:], -a[1:, 1:], log_det, slopes)


def profiled(errors_of: Callable[[Array], Array], coefs: Array, nobs: Array) -> Value:
    """The Value, by autodiff, of the mean square of the errors (time, columns, lanes) that `coefs` give."""

    def reduced(coefs: Array) -> tuple[Array, tuple[Array, ...]]:
        errors = errors_of(coefs)
        zero = jnp.zeros((errors.shape[1], *errors.shape[1:]), errors.dtype)
        S, beta, unscaled, *_ = sweep(
            lax.scan(lambda gram, e: (gram + e[:, None] * e, None), zero, errors)[0]
        )
        return jnp.log(S / nobs), (beta, S / nobs, unscaled, jnp.ones_like(S))

    f, pullback, rest = jax.vjp(reduced, coefs, has_aux=True)
    return Value(f, pullback(jnp.ones_like(f))[0], *rest)


@dataclass(frozen=True)
class Exact:
    """The exact likelihood, which `jarma.loglik`, `jarma.mle` and every fit share.

    With `room` the kernel is general: it serves every model within `shape` whose degree is no more than that,
    and takes the periods and the degree from the rows.
    """

    shape: Shape
    differencing: Differencing | None = None  # of rows that have a pattern of gaps
    room: int | None = None

    @property
    def worth_optimising(self) -> bool:
        """The loops over a matrix run twice as fast for it."""
        return self.differencing is not None

    def __call__(self, coefs: Array, rows: Rows) -> Value:
        tape, gradient = self.record(coefs, rows)
        S, beta, unscaled, log_det, slopes = sweep(tape.gram, rows.missing)
        # β minimises S, so the gradient of S is that of the one column y − Xβ.
        weights = Weights(beta, 1 / S, 1 / rows.nobs)
        if rows.missing is not None:
            residual = monic(-beta)
            weights = weights._replace(matrix=residual[:, None] * residual / S + slopes / rows.nobs)
        f = jnp.log(S / rows.nobs) + (tape.log_det + log_det) / rows.nobs
        gamma0, noise, eps = tape.start.gain.F, tape.start.noise, float(jnp.finfo(f.dtype).eps)
        # Past this γ(0), the wall, no digit is left. No variance is below 1 unless rounding has made it so.
        sound = (gamma0 < 0.003 / eps) & (noise < _LOUDEST) & (tape.least_variance > 1 - 4 * eps**0.4)
        f = jnp.where(sound & jnp.isfinite(f), f, jnp.inf)
        return Value(
            f, gradient(weights)[0], beta, S / rows.nobs, unscaled, jnp.maximum(gamma0, 1e5 * noise), noise
        )

    def record(
        self, coefs: Array, rows: Rows
    ) -> tuple[Tape | GapTape, Callable[[Weights], tuple[Array, Array]]]:
        """The forward pass, and the reverse pass to the coefficients and to the tape's data."""
        (phi, theta), to_coefs = jax.vjp(lambda c: self.polynomials(c, rows), coefs)
        start = Start.of(phi, theta, None if self.room is None else rows.degree.max())
        tape: Tape | GapTape
        if rows.pattern is None:
            tape = Tape.of(start, rows.x, rows.length)
        else:
            tape = GapTape.of(self.model(start), rows.x, rows.length, rows.pattern)

        def gradient(weights: Weights) -> tuple[Array, Array]:
            dphi, dtheta, dx = tape.pullback(weights)
            return to_coefs((resize(pad(dphi, 1, 0), len(phi)), resize(pad(dtheta, 1, 0), len(theta))))[0], dx

        return tape, gradient

    def start(self, coefs: Array, rows: Rows) -> Start:
        return Start.of(*self.polynomials(coefs, rows), None if self.room is None else rows.degree.max())

    def model(self, start: Start) -> gaps.Model:
        assert self.differencing is not None
        return gaps.Model(start, self.shape.ar_lags, self.differencing.polynomial)

    def polynomials(self, coefs: Array, rows: Rows) -> tuple[Array, Array]:
        if self.room is None:
            return self.shape.polynomials(coefs)
        parts, size = [coefs[factor] for factor in self.shape.factors], self.room + 1
        regular, *seasons = (jnp.stack([-ar, ma], 1) for ar, ma in zip(parts[::2], parts[1::2], strict=True))
        product = resize(monic(regular), size)
        for seasonal, period in zip(seasons, rows.periods.max(1), strict=True):
            late = pad(product, size, 0)
            for j in range(len(seasonal)):
                product += seasonal[j] * window(late, jnp.maximum(size - (j + 1) * period, 0), size)
        return product[:, 0], product[:, 1]
