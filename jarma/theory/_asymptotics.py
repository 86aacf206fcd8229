"""The large-sample covariance of maximum-likelihood coefficients."""

from __future__ import annotations

from math import lcm

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.scipy.linalg import block_diag, cho_solve

from jarma._core.process import Process, as_single, factors
from jarma._core.shape import as_periods
from jarma.theory._eigenvalues import companion
from jarma.theory._roots import is_causal, is_invertible


def asymptotic_covariance(proc: Process) -> Array:
    """V such that estimates from n points have covariance V/n, ordered ar, ma, seasonal_ar, seasonal_ma.

    V⁻¹ is the covariance of the variables BʲZ/φ(B), BʲZ/θ(B), BˢʲZ/Φ(Bˢ) and BˢʲZ/Θ(Bˢ), with Var Z = 1.
    It is NaN unless the process is causal, invertible and free of common factors. For k coefficients it
    costs O(k³ log s).

    >>> round(float(asymptotic_covariance(Process(ar=[0.6]))[0, 0]), 4)
    0.64
    """
    return _covariance(as_single(proc))


@jax.jit
def _covariance(proc: Process) -> Array:
    with jax.default_matmul_precision("highest"):
        information = _information(proc)
    lower = jnp.linalg.cholesky(information)
    regular = (jnp.diag(lower) ** 2 > 64 * jnp.finfo(lower.dtype).eps * jnp.diag(information)).all()
    inverse = cho_solve((lower, True), jnp.eye(len(lower), dtype=lower.dtype))
    return jnp.where(regular & is_causal(proc) & is_invertible(proc), inverse, jnp.nan)


def _information(proc: Process) -> Array:
    """The variables of the factors in Bˢ are Σ Fᵏ f Zₜ₋ₛ₋ₛₖ. Two such sums meet at the common multiples."""
    parts = factors(proc)
    pairs = zip(parts[::2], parts[1::2], (1, *as_periods(proc.period)), strict=True)
    states = [(*_state(ar, -ma), s) for i, (ar, ma, s) in enumerate(pairs) if not i or len(ar) + len(ma)]

    def block(first: tuple[Array, Array, int], second: tuple[Array, Array, int]) -> Array:
        (big_f, f, s), (big_g, g, t) = first, second
        a, b = (jnp.linalg.matrix_power(m, lcm(s, t) // step - 1) for m, step in ((big_f, s), (big_g, t)))
        return _stein(a @ big_f, jnp.outer(a @ f, b @ g), b @ big_g)

    return jnp.block([[block(first, second) for second in states] for first in states])


def _state(first: Array, second: Array) -> tuple[Array, Array]:
    """The transition and the loading of two autoregressions driven by one noise."""
    size = len(first) + len(second)
    loading = jnp.concatenate([jnp.arange(len(phi)) == 0 for phi in (first, second)]).astype(first.dtype)
    return block_diag(companion(first), companion(second)).reshape(size, size), loading


def _stein(a: Array, c: Array, b: Array) -> Array:
    """Σₖ aᵏ c b′ᵏ, doubling the number of terms until any root short of 1 has died out."""

    def double(_: int, state: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        a, total, b = state
        return a @ a, total + a @ total @ b.T, b @ b

    return lax.fori_loop(0, jnp.finfo(c.dtype).nmant + 8, double, (a, c, b))[1]
