"""The numbers that the optimisers move, and their map onto causal, invertible coefficients.

Each partial autocorrelation is κ = (1 + b)x − bx³ of an x folded into [−1, 1]. Like a sine, this evens
out the information, which grows as 1/(1 − κ²). The MA map keeps some slope at ±1: the likelihood is
already flat there, and a maximum on the boundary stays an ordinary quadratic one.
"""

from __future__ import annotations

from functools import reduce
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jarma._core.polynomials import advance, from_partials, monic, resize
from jarma._core.shape import Shape
from jarma._optimisers.arrays import Either, namespace, put

_PENALTY = 1e3


class Coordinates(NamedTuple):
    """A factor with a fixed coefficient is `raw`: its coordinates are the coefficients themselves."""

    shape: Shape
    raw: tuple[bool, ...] | Array = (False,) * 4
    bends: tuple[float, ...] = (0.5, 0.35, 0.5, 0.35)

    def coefficients(self, x: Array) -> Array:
        """The coefficients (size, *lanes) at `x`."""
        factors, kappa = self.shape.factors, self._bent(x.T).T
        if isinstance(self.raw, tuple):
            parts = [from_partials(kappa[factor]) for factor in factors]
        else:  # One loop for all four compiles sooner.
            parts = list(from_partials(self._side_by_side(kappa, factors)).swapaxes(0, 1))
        return jnp.concatenate(
            [
                jnp.where(raw, x[factor], sign * part[: factor.stop - factor.start])
                for factor, part, sign, raw in zip(factors, parts, self.shape.signs, self._raw, strict=True)
            ]
        )

    def _bent(self, x: Either) -> Either:
        bends, folded = np.repeat(self._bends, self.shape.orders).astype(x.dtype), fold(x)
        return folded * (1 + bends - bends * folded**2)

    def penalty(self, coefs: Array) -> Array:
        """Zero where the raw MA factors are invertible, and steep outside."""
        if isinstance(self.raw, tuple) and not any(self.raw[1::2]):
            return jnp.zeros(coefs.shape[1:], coefs.dtype)

        # The factors are stepped down until a partial autocorrelation leaves (−1, 1).
        def step(carry: tuple[Array, Array], _: None) -> tuple[tuple[Array, Array], Array]:
            (a, mirror), k = carry, carry[1][0]
            inside = jnp.abs(k) < 1
            scale = inside.astype(k.dtype) / jnp.where(inside, 1 - k * k, 1)
            excess = jnp.where(inside, 0, jnp.abs(k) - 1)
            return ((a - k * mirror) * scale, advance(mirror - k * a) * scale), excess**2

        a = monic(self._side_by_side(coefs, self.shape.factors[1::2]))
        excess = lax.scan(step, (a, a[::-1]), None, len(a) - 1)[1].sum(0)
        counted = (jnp.where(raw, e, 0) for raw, e in zip(self._raw[1::2], excess, strict=True))
        return _PENALTY * reduce(jnp.add, counted)

    @property
    def _raw(self) -> tuple[bool, ...] | Array:
        return self.raw if len(self.raw) == len(self.shape.orders) else (False,) * len(self.shape.orders)

    @property
    def _bends(self) -> tuple[float, ...]:
        return self.bends + self.bends[2:] * len(self.shape.further)

    def _side_by_side(self, x: Array, factors: tuple[slice, ...]) -> Array:
        return jnp.stack([resize(x[factor], max(self.shape.orders)) for factor in factors], 1)

    def locate(self, coefs: Either, limit: float = 0.995) -> Either:
        """The coordinates of `coefs` (…, size), with partial autocorrelations held within ±`limit`."""
        parts = [coefs[..., factor] for factor in self.shape.factors]
        for i, (sign, bend, raw) in enumerate(zip(self.shape.signs, self._bends, self._raw, strict=True)):
            if not raw and parts[i].shape[-1]:
                parts[i] = _unbend(partials(sign * parts[i], limit), bend)
        return namespace(coefs).concatenate(parts, axis=-1)

    # The same map in two steps on the host, with the coordinates last. Raw factors pass through both.

    @property
    def is_raw(self) -> np.ndarray:
        return np.repeat(np.array(self._raw), self.shape.orders)

    def partials(self, x: np.ndarray) -> np.ndarray:
        return np.where(self.is_raw, x, self._bent(x))

    def slopes(self, x: np.ndarray) -> np.ndarray:
        """The derivative of each of the `partials` in its coordinate."""
        bends, direction = np.repeat(self._bends, self.shape.orders), 1 - 2 * (np.round(x / 2) % 2)
        return np.where(self.is_raw, 1, direction * (1 + bends - 3 * bends * fold(x) ** 2))

    def at_partials(self, kappa: np.ndarray) -> np.ndarray:
        """The coefficients."""
        factors = zip(self.shape.factors, self.shape.signs, strict=True)
        parts = [sign * unpartials(kappa[..., factor]) for factor, sign in factors]
        return np.where(self.is_raw, kappa, np.concatenate(parts, -1))

    def jacobian(self, kappa: np.ndarray) -> np.ndarray:
        """(…, partials, coefficients). The map is linear in each partial, so a difference is exact."""
        kappa = kappa[..., None, :]
        return self.at_partials(kappa + np.eye(kappa.shape[-1])) - self.at_partials(kappa)

    @property
    def curvature(self) -> np.ndarray | Array:
        """The second derivatives of the reduced likelihood at white noise."""
        raw = np.array(self._raw) if isinstance(self.raw, tuple) else self.raw
        return (2 * (1 + ~raw * np.array(self._bends)) ** 2)[
            np.repeat(np.arange(len(raw)), self.shape.orders)
        ]


def fold(x: Either) -> Either:
    """The coordinates within [−1, 1] that give the same partial autocorrelations."""
    xp = namespace(x)
    turns = xp.round(x / 2)
    return (x - 2 * turns) * (1 - 2 * (turns - 2 * xp.floor(turns / 2)))


def partials(c: Either, limit: float = np.inf) -> Either:
    """The partial autocorrelations of each 1 − c₁z − …, along the last axis, clipped as they are found."""
    out = np.array(c, float) if namespace(c) is np else c
    with np.errstate(all="ignore"):
        for j in range(c.shape[-1] - 1, -1, -1):
            k = out[..., j : j + 1].clip(-limit, limit)
            out = put(out, np.s_[..., j : j + 1], k)
            if j:
                out = put(out, np.s_[..., :j], (out[..., :j] + k * out[..., :j][..., ::-1]) / (1 - k * k))
    return out


def unpartials(kappa: np.ndarray) -> np.ndarray:
    """The inverse of `partials`."""
    out = np.array(kappa, float)
    for j in range(1, kappa.shape[-1]):
        out[..., :j] -= out[..., j : j + 1] * out[..., :j][..., ::-1]
    return out


def roots_within(c: Either, radius: float | np.ndarray) -> Either:
    """Whether all inverse roots of each 1 − c₁z − … have a modulus below `radius`."""
    return (abs(partials(c / radius ** np.arange(1.0, c.shape[-1] + 1))) < 1).all(-1)


def _unbend(kappa: Either, bend: float) -> Either:
    xp, peak = namespace(kappa), ((1 + bend) / (3 * bend)) ** 0.5
    return 2 * peak * xp.sin(xp.arcsin((kappa / (2 * bend * peak**3)).clip(-1, 1)) / 3)
