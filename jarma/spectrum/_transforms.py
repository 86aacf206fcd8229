"""Between the spectral density, the spectral distribution function and the autocovariance."""

from __future__ import annotations

from collections.abc import Callable
from math import prod
from typing import TypeAlias

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from numpy.typing import ArrayLike

from jarma._checks import whole_number
from jarma._core.arguments import real_array, real_vector
from jarma._core.process import Process, as_single, factors, shape_of, with_factors
from jarma._core.spectral import spectral_density
from jarma.theory import inverse_roots

# Ten Gauss-Legendre nodes reach full precision on a panel that is no wider than its distance from a pole.
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(10)
# So many panels on each side of a peak grow by a factor under 2 for a root up to 1e-9 from the circle.
_PANELS_PER_SIDE = 32

# A spectral density: its values at some frequencies, a function of them, or the process that has it.
Density: TypeAlias = "ArrayLike | Callable[[Array], ArrayLike] | Process"


def spectral_distribution(proc: Process, freqs: ArrayLike) -> Array:
    """F(λ), the integral of `spectral_density` from −π to λ, so that F(0) = γ(0)/2 and F(π) = γ(0).

    The quadrature's panels shrink towards each AR root, so a sharp peak costs no accuracy. The result has
    the shape of `freqs`. It is NaN outside [−π, π], and if an AR root lies on the unit circle.

    >>> round(float(spectral_distribution(Process(ar=[0.5]), jnp.pi)), 4)
    1.3333
    """
    proc, freqs = as_single(proc), real_array(freqs, "freqs")
    dtype = jnp.result_type(proc.sigma2, freqs)
    return _distribution(as_single(proc, dtype), freqs.astype(dtype))


def density_from_acvf(acvf: ArrayLike, freqs: ArrayLike) -> Array:
    """f(λ) = (γ(0) + 2 Σ γ(h) cos hλ)/(2π) for an ACVF that is zero after the lags given.

    It is negative somewhere just when no process has that ACVF. The result has the shape of `freqs`.

    >>> round(float(2 * jnp.pi * density_from_acvf([1.25, 0.5], 0.0)), 4)
    2.25
    """
    gamma, freqs = real_vector(acvf, "acvf"), real_array(freqs, "freqs")
    lags = jnp.arange(1, len(gamma), dtype=jnp.result_type(gamma, freqs))
    return (gamma[0] + 2 * (gamma[1:] * jnp.cos(freqs[..., None] * lags)).sum(-1)) / (2 * jnp.pi)


def acvf_from_density(density: Density, freqs: ArrayLike, max_lag: int) -> Array:
    """γ(h) = 2 ∫ f(λ) cos hλ dλ over [0, π] for h = 0…max_lag, from f at rising `freqs` in that range.

    Each value stands for the frequencies nearest to it. On m + 1 equally spaced points from 0 to π the only
    error is aliasing, γ(2m − h) + γ(2m + h) + …. A lag whose wave the grid samples less than twice a cycle
    is NaN, as are all if `freqs` do not rise within [0, π].

    >>> freqs = jnp.linspace(0, jnp.pi, 65)
    >>> gamma = acvf_from_density(spectral_density(Process(ma=[0.5]), freqs), freqs, 1)
    >>> [round(float(value), 4) for value in gamma]
    [1.25, 0.5]
    """
    return grid_acvf(density, freqs, max_lag, "max_lag")


def grid_acvf(density: Density, freqs: ArrayLike, max_lag: int, name: str) -> Array:
    """`acvf_from_density`, for a caller whose word for `max_lag` is `name`."""
    freqs, max_lag = real_vector(freqs, "freqs"), whole_number(max_lag, name)
    values = density_values(density, freqs)
    if max_lag >= len(freqs):
        raise ValueError(f"{name} is {max_lag} but there are {len(freqs)} freqs; use a finer grid")
    # The density is even about 0 and π, so the grid goes on as its mirror image.
    gaps = jnp.diff(jnp.concatenate([-freqs[:1], freqs, 2 * jnp.pi - freqs[-1:]]))
    lags = jnp.arange(max_lag + 1, dtype=jnp.result_type(values, freqs))
    gamma = (values * (gaps[:-1] + gaps[1:]) * jnp.cos(lags[:, None] * freqs)).sum(1)
    slack = _rounding(freqs)
    return jnp.where((gaps.min() >= -slack) & (lags * (gaps.max() - slack) <= jnp.pi), gamma, jnp.nan)


def density_values(density: Density, freqs: Array) -> Array:
    """A spectral density at `freqs`, given as its values there, as a function or as a `Process`."""
    if isinstance(density, Process):
        return spectral_density(density, freqs)
    values = real_array(density(freqs) if callable(density) else density, "density")
    if values.shape not in (freqs.shape, ()):
        raise ValueError(f"density has shape {values.shape} and freqs {freqs.shape}; pass a value for each")
    return jnp.broadcast_to(values, freqs.shape)


def _rounding(freqs: Array) -> float:
    """How far a frequency that is meant to be π may lie from it."""
    return 16 * float(jnp.finfo(freqs.dtype).eps)


@jax.jit
def _distribution(proc: Process, freqs: Array) -> Array:
    nodes, weights = jnp.asarray((1 + _NODES) / 2, freqs.dtype), jnp.asarray(_WEIGHTS / 2, freqs.dtype)

    def integral(left: Array, right: Array) -> Array:
        width = right - left
        return width * (weights * spectral_density(proc, left[..., None] + width[..., None] * nodes)).sum(-1)

    edges, stationary = _panels(lax.stop_gradient(proc))
    # Even in λ, but unlike `abs` and `sign` with the right derivative at zero.
    side = jnp.where(freqs < 0, -1, 1)
    running = jnp.cumsum(jnp.pad(integral(edges[:-1], edges[1:]), (1, 0)))
    panel = jnp.searchsorted(edges, side * freqs, side="right") - 1
    total = running[-1] + side * (running[panel] + integral(edges[panel], side * freqs))
    return jnp.where(stationary & (abs(freqs) <= jnp.pi + _rounding(freqs)), total, jnp.nan)


def _panels(proc: Process) -> tuple[Array, Array]:
    """Edges from 0 to π, graded towards each pole of the density, and whether all poles are off the axis."""
    r, dtype = inverse_roots(proc).ar, proc.ar.dtype
    eps = jnp.finfo(dtype).eps
    peak, width = abs(jnp.angle(r))[:, None], jnp.clip(abs(jnp.log(abs(r))), eps, 1)[:, None]
    reach = width / 2 * (2 * jnp.pi / width) ** jnp.linspace(0, 1, _PANELS_PER_SIDE, dtype=dtype)
    parts, shape = factors(proc), shape_of(proc)
    waves = max(shape.ma_lags, default=0)
    even = jnp.linspace(0, jnp.pi, 2 * waves + 5, dtype=dtype)
    edges = jnp.concatenate([even, (peak - reach).ravel(), (peak + reach).ravel()])
    # A repeated root is found only roughly, so the test is whether the density is resolved at its angle.
    unit = with_factors(
        proc, [c[:0] if i % 2 else c for i, c in enumerate(parts)], sigma2=jnp.ones((), dtype)
    )
    size = prod(1 + stride * abs(c).sum() for c, stride in zip(parts[::2], shape.strides[::2], strict=True))
    resolved = spectral_density(unit, peak) * (8 * eps * size) ** 2 < 1
    return jnp.sort(jnp.clip(edges, 0, jnp.pi)), resolved.all()
