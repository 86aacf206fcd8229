"""The large-sample covariance of maximum-likelihood coefficients."""

from __future__ import annotations

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.scipy.linalg import block_diag, cho_solve

from jarma._core.process import Process, as_single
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
    """The regular variables are Σ Fᵏ f Zₜ₋₁₋ₖ, and the seasonal ones Σ Gᵏ g Zₜ₋ₛ₋ₛₖ."""
    (big_f, f), (big_g, g) = _state(proc.ar, -proc.ma), _state(proc.seasonal_ar, -proc.seasonal_ma)
    regular = _stein(big_f, jnp.outer(f, f), big_f)
    if not len(g):
        return regular
    ahead = jnp.linalg.matrix_power(big_f, proc.period - 1)
    cross = _stein(ahead @ big_f, jnp.outer(ahead @ f, g), big_g)
    return jnp.block([[regular, cross], [cross.T, _stein(big_g, jnp.outer(g, g), big_g)]])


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
