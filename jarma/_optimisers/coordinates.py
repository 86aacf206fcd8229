"""The numbers that the optimisers move, and their map onto causal, invertible coefficients.

Each partial autocorrelation is κ = (1 + b)x − bx³ of an x folded into [−1, 1]. Like a sine, this evens
out the information, which grows as 1/(1 − κ²). The MA map keeps some slope at ±1: the likelihood is
already flat there, and a maximum on the boundary stays an ordinary quadratic one.
"""

from __future__ import annotations

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from jarma._core.polynomials import from_partials
from jarma._core.shape import SIGNS, Shape

_PENALTY = 1e3


class Coordinates(NamedTuple):
    """A factor with a fixed coefficient is `raw`: its coordinates are the coefficients themselves."""

    shape: Shape
    raw: tuple[bool, ...] = (False,) * 4
    bends: tuple[float, ...] = (0.5, 0.35, 0.5, 0.35)

    def coefficients(self, x: Array) -> Array:
        """The coefficients (size, *lanes) at `x`."""
        parts = []
        for factor, sign, bend, raw in zip(self.shape.factors, SIGNS, self.bends, self.raw, strict=True):
            if raw:
                parts.append(x[factor])
                continue
            turns = jnp.round(x[factor] / 2)
            folded = (x[factor] - 2 * turns) * (1 - 2 * (turns - 2 * jnp.floor(turns / 2)))
            parts.append(sign * from_partials(folded * (1 + bend - bend * folded**2)))
        return jnp.concatenate(parts)

    def penalty(self, coefs: Array) -> Array:
        """Zero where the raw MA factors are invertible, and steep outside."""
        total = jnp.zeros(coefs.shape[1:], coefs.dtype)
        for j in (1, 3):
            if self.raw[j]:
                c = -coefs[self.shape.factors[j]]
                while len(c):
                    k, inside = c[-1], jnp.abs(c[-1]) < 1
                    total += _PENALTY * jnp.where(inside, 0, jnp.abs(k) - 1) ** 2
                    c = jnp.where(inside, (c[:-1] + k * c[:-1][::-1]) / jnp.where(inside, 1 - k * k, 1), 0)
        return total

    def locate(self, coefs: np.ndarray, limit: float = 0.995) -> np.ndarray:
        """The coordinates of `coefs` (rows, size), with partial autocorrelations held within ±`limit`."""
        x = np.array(coefs, float)
        for factor, sign, bend, raw in zip(self.shape.factors, SIGNS, self.bends, self.raw, strict=True):
            if not raw and factor.stop > factor.start:
                x[:, factor] = _unbend(partials(sign * x[:, factor], limit), bend)
        return x

    @property
    def curvature(self) -> np.ndarray:
        """The second derivatives of the reduced likelihood at white noise."""
        slopes = [1.0 if raw else 1 + bend for bend, raw in zip(self.bends, self.raw, strict=True)]
        return 2 * np.repeat(slopes, self.shape[:4]) ** 2


def partials(c: np.ndarray, limit: float = np.inf) -> np.ndarray:
    """The partial autocorrelations of each 1 − c₁z − …, along the last axis, clipped as they are found."""
    out = np.array(c, float)
    with np.errstate(all="ignore"):
        for j in range(c.shape[-1] - 1, -1, -1):
            k = out[..., j : j + 1] = np.clip(out[..., j : j + 1], -limit, limit)
            out[..., :j] = (out[..., :j] + k * out[..., :j][..., ::-1]) / (1 - k * k)
    return out


def unpartials(kappa: np.ndarray) -> np.ndarray:
    """The inverse of `partials`."""
    out = np.array(kappa, float)
    for j in range(1, kappa.shape[-1]):
        out[..., :j] -= out[..., j : j + 1] * out[..., :j][..., ::-1]
    return out


def roots_within(c: np.ndarray, radius: float | np.ndarray) -> np.ndarray:
    """Whether all inverse roots of each 1 − c₁z − … have a modulus below `radius`."""
    return (np.abs(partials(c / radius ** np.arange(1.0, c.shape[-1] + 1))) < 1).all(-1)


def _unbend(kappa: np.ndarray, bend: float) -> np.ndarray:
    peak = np.sqrt((1 + bend) / (3 * bend))
    return 2 * peak * np.sin(np.arcsin(np.clip(kappa / (2 * bend * peak**3), -1, 1)) / 3)
