"""Second moments and linear representations of a process."""

from __future__ import annotations

import jax.numpy as jnp
from jax import Array

from jarma._checks import whole_number
from jarma._core.covariance import acvf_numerator
from jarma._core.levinson import levinson
from jarma._core.polynomials import divide, resize
from jarma._core.process import Process, ar_polynomial, as_single, differencing, ma_polynomial


def acvf(proc: Process, max_lag: int) -> Array:
    """The autocovariances γ(0), …, γ(max_lag) of the differenced process; NaN if it is not causal.

    >>> [round(float(value), 4) for value in acvf(Process(ma=[0.5]), 2)]
    [1.25, 0.5, 0.0]
    """
    proc, size = as_single(proc), whole_number(max_lag, "max_lag") + 1
    phi = ar_polynomial(proc)
    return proc.sigma2 * divide(resize(acvf_numerator(phi, ma_polynomial(proc)), size), phi)


def acf(proc: Process, max_lag: int) -> Array:
    """The autocorrelations γ(h)/γ(0) of the differenced process, for h = 0…max_lag."""
    gamma = acvf(as_single(proc).replace(sigma2=1.0), max_lag)
    return gamma / gamma[0]


def pacf(proc: Process, max_lag: int) -> Array:
    """The partial autocorrelations of the differenced process at lags 0…max_lag. Costs O(max_lag²)."""
    rho = acf(proc, max_lag)
    return jnp.concatenate([rho[:1], levinson(rho)[1]])


def psi_weights(proc: Process, max_lag: int) -> Array:
    """The impulse response ψ₀…ψ_max_lag: the power series of θΘ / (φΦ ∇ᵈ ∇ₛᴰ), differencing included."""
    proc, size = as_single(proc), whole_number(max_lag, "max_lag") + 1
    return divide(resize(ma_polynomial(proc), size), _integrated_ar(proc))


def pi_weights(proc: Process, max_lag: int) -> Array:
    """The weights π₀…π_max_lag of Zₜ = Σ πⱼ Xₜ₋ⱼ: the power series of φΦ ∇ᵈ ∇ₛᴰ / θΘ."""
    proc, size = as_single(proc), whole_number(max_lag, "max_lag") + 1
    return divide(resize(_integrated_ar(proc), size), ma_polynomial(proc))


def _integrated_ar(proc: Process) -> Array:
    phi = ar_polynomial(proc)
    return jnp.convolve(phi, jnp.asarray(differencing(proc).polynomial, phi.dtype), precision="highest")
