"""AR and MA processes whose spectral densities approximate a given one."""

from __future__ import annotations

import jax.numpy as jnp
from jax import Array
from numpy.typing import ArrayLike

from jarma._core.arguments import real_vector
from jarma._core.process import Process
from jarma._core.spectral import spectral_minimum
from jarma.spectrum._transforms import Density, density_values, grid_acvf
from jarma.theory import durbin_levinson, ma_from_acvf


def ar_approximation(density: Density, freqs: ArrayLike, order: int) -> Process:
    """The causal AR process that shares its autocovariances to lag `order` with a spectral density.

    Of all processes that share them it has the greatest entropy. `density` and `freqs` are as in
    `acvf_from_density`. The result is NaN if the density is negative somewhere.

    >>> proc = ar_approximation(Process(ar=[0.5]), jnp.linspace(0, jnp.pi, 65), 1)
    >>> round(float(proc.ar[0]), 4), round(float(proc.sigma2), 4)
    (0.5, 1.0)
    """
    phi, _, variances = durbin_levinson(_acvf(density, freqs, order))
    return Process(ar=phi, mean=jnp.zeros_like(variances[-1]), sigma2=variances[-1])


def ma_approximation(density: Density, freqs: ArrayLike, order: int) -> Process:
    """An MA process of this order, with no root inside the unit circle, near a spectral density.

    It has the density's autocovariances to lag `order` whenever some MA process has, and is then the
    nearest in mean square. Otherwise they are moved towards Fejér's (1 − h/(order + 1)) γ(h), whose
    density is never negative. The variance is kept either way. The arguments are as in `ar_approximation`.
    """
    gamma = _acvf(density, freqs, order)
    fejer = gamma * (1 - jnp.arange(len(gamma), dtype=gamma.dtype) / len(gamma))
    low, safe = spectral_minimum(gamma), spectral_minimum(fejer)
    # The minimum is concave, so half this share would do; but that could leave a root on the circle.
    share = jnp.where(low < 0, jnp.minimum(-2 * low / jnp.where(low < 0, safe - low, 1), 1), 0)
    return ma_from_acvf(gamma + share * (fejer - gamma))


def _acvf(density: Density, freqs: ArrayLike, order: int) -> Array:
    freqs = real_vector(freqs, "freqs")
    values = density_values(density, freqs)
    valid = values.min() >= -16 * jnp.finfo(values.dtype).eps * values.max()
    return jnp.where(valid, grid_acvf(values, freqs, order, "order"), jnp.nan)
