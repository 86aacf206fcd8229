"""The orders that a kernel is compiled for, and the layout of its coefficients."""

from __future__ import annotations

from functools import cache
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np
from jax import Array

from jarma._core.polynomials import product_lags, seasonal_product

FACTORS = ("ar", "ma", "sar", "sma")
SIGNS = (1, -1, 1, -1)  # make each factor 1 − c₁z − …


class Shape(NamedTuple):
    """Coefficients lie in the order ar, ma, sar, sma. A smaller model has zeros in the places it lacks."""

    p: int
    q: int
    P: int
    Q: int
    period: int

    @property
    def size(self) -> int:
        return sum(self[:4])

    @property
    def factors(self) -> tuple[slice, ...]:
        return _factors(self)

    @property
    def degree(self) -> int:
        """r, the larger degree of the multiplied-out polynomials, and at least 1."""
        return max(self.p + self.period * self.P, self.q + self.period * self.Q, 1)

    @property
    def ar_lags(self) -> tuple[int, ...]:
        return product_lags(self.p, self.P, self.period)

    @property
    def ma_lags(self) -> tuple[int, ...]:
        return product_lags(self.q, self.Q, self.period)

    @property
    def names(self) -> list[str]:
        return [f"{name}{j + 1}" for name, order in zip(FACTORS, self[:4], strict=True) for j in range(order)]

    def polynomials(self, coefs: Array) -> tuple[Array, Array]:
        """φ(z)Φ(zˢ) and θ(z)Θ(zˢ) from coefficients (size, *lanes)."""
        ar, ma, sar, sma = (coefs[factor] for factor in self.factors)
        return seasonal_product(-ar, -sar, self.period), seasonal_product(ma, sma, self.period)

    def degrees(self, used: np.ndarray) -> np.ndarray:
        """The `degree` of each model that has just the coefficients `used` (..., size)."""
        factor, lag = _layout(self)
        reach = used * (lag + 1) * np.where(factor < 2, 1, self.period)
        ar, ma, sar, sma = (reach[..., part].max(-1, initial=0) for part in self.factors)
        return np.maximum(np.maximum(ar + sar, ma + sma), 1)

    def mask(self, orders: np.ndarray) -> np.ndarray:
        """Which coefficients (..., size) the models of `orders` (..., 4) have."""
        factor, lag = _layout(self)
        return lag < orders[..., factor]

    def places(self, smaller: Shape) -> np.ndarray:
        """Where the coefficients of `smaller` lie among these."""
        return np.flatnonzero(self.mask(np.array(smaller[:4])))

    @classmethod
    def holding(cls, orders: np.ndarray, period: int) -> Shape:
        """The smallest shape for all of `orders` (models, 4). Without seasonal terms the period is 1."""
        p, q, P, Q = orders.max(0, initial=0).tolist()
        return cls(p, q, P, Q, period if P or Q else 1)


@cache
def _factors(shape: Shape) -> tuple[slice, ...]:
    return tuple(slice(*ends) for ends in pairwise(accumulate(shape[:4], initial=0)))


@cache
def _layout(shape: Shape) -> tuple[np.ndarray, np.ndarray]:
    """The factor of each coefficient, and its place in that factor."""
    return np.repeat(np.arange(4), shape[:4]), np.concatenate([np.arange(order) for order in shape[:4]])
