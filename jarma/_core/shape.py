"""The orders that a kernel is compiled for, and the layout of its coefficients."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np
from jax import Array

from jarma._core.polynomials import product_lags, seasonal_product

Periods = int | Sequence[int]  # of one season, or of each of several


def as_periods(period: Periods) -> tuple[int, ...]:
    return tuple(map(int, np.atleast_1d(period)))


class Shape(NamedTuple):
    """Coefficients lie in the order ar, ma, and then sar, sma of each season. Each of these is a factor.

    A smaller model has zeros in the places it lacks.
    """

    p: int
    q: int
    P: int
    Q: int
    period: int
    further: tuple[tuple[int, int, int], ...] = ()  # P, Q and the period of each season after the first

    @property
    def orders(self) -> tuple[int, ...]:
        """That of each factor."""
        return self[:4] + tuple(order for season in self.further for order in season[:2])

    @property
    def periods(self) -> tuple[int, ...]:
        """That of each season."""
        return self.period, *(season[2] for season in self.further)

    @property
    def strides(self) -> tuple[int, ...]:
        """The power of z that each factor is a polynomial in."""
        return tuple(stride for period in (1, *self.periods) for stride in (period, period))

    @property
    def signs(self) -> tuple[int, ...]:
        """What makes each factor 1 − c₁z − …."""
        return (1, -1) * (2 + len(self.further))

    @property
    def size(self) -> int:
        return sum(self.orders)

    @property
    def factors(self) -> tuple[slice, ...]:
        return _factors(self)

    @property
    def has_ma(self) -> bool:
        return any(self.orders[1::2])

    @property
    def degree(self) -> int:
        """r, the larger degree of the multiplied-out polynomials, and at least 1."""
        reach = [order * stride for order, stride in zip(self.orders, self.strides, strict=True)]
        return max(sum(reach[::2]), sum(reach[1::2]), 1)

    @property
    def ar_lags(self) -> tuple[int, ...]:
        return product_lags(self.orders[::2], self.strides[::2])

    @property
    def ma_lags(self) -> tuple[int, ...]:
        return product_lags(self.orders[1::2], self.strides[1::2])

    @property
    def names(self) -> list[str]:
        """Among several seasons, a name ends in its period."""
        return [
            f"{'s' * (i > 1)}{'ma' if i % 2 else 'ar'}{j + 1}" + f"_{stride}" * (i > 1 and bool(self.further))
            for i, (order, stride) in enumerate(zip(self.orders, self.strides, strict=True))
            for j in range(order)
        ]

    def polynomials(self, coefs: Array) -> tuple[Array, Array]:
        """φ(z)Φ(zˢ) and θ(z)Θ(zˢ) from coefficients (size, *lanes)."""
        ar, ma = ([coefs[factor] for factor in self.factors[side::2]] for side in (0, 1))
        return seasonal_product([-c for c in ar], self.periods), seasonal_product(ma, self.periods)

    def degrees(self, used: np.ndarray) -> np.ndarray:
        """The `degree` of each model that has just the coefficients `used` (..., size)."""
        factor, lag = _layout(self)
        reach = used * (lag + 1) * np.array(self.strides)[factor]
        parts = [reach[..., part].max(-1, initial=0) for part in self.factors]
        return np.maximum(np.maximum(sum(parts[::2]), sum(parts[1::2])), 1)

    def mask(self, orders: np.ndarray) -> np.ndarray:
        """Which coefficients (..., size) the models of `orders` (..., factors) have."""
        factor, lag = _layout(self)
        return lag < orders[..., factor]

    def places(self, smaller: Shape) -> np.ndarray:
        """Where the coefficients of `smaller` lie among these."""
        return np.flatnonzero(self.mask(np.array(smaller.orders + (0, 0) * len(self.further))))

    @classmethod
    def of(cls, orders: Sequence[int], period: Periods) -> Shape:
        """From the order of each factor, and the period of each season."""
        first, *further = zip(orders[2::2], orders[3::2], as_periods(period), strict=True)
        return cls(orders[0], orders[1], *first, tuple(further))

    @classmethod
    def holding(cls, orders: np.ndarray, period: Periods) -> Shape:
        """The smallest shape for all of `orders` (models, factors). A season without terms gets period 1."""
        most = orders.max(0, initial=0)
        return cls.of(most.tolist(), np.where(most[2::2] + most[3::2], period, 1).tolist())


@cache
def _factors(shape: Shape) -> tuple[slice, ...]:
    return tuple(slice(*ends) for ends in pairwise(accumulate(shape.orders, initial=0)))


@cache
def _layout(shape: Shape) -> tuple[np.ndarray, np.ndarray]:
    """The factor of each coefficient, and its place in that factor."""
    orders = shape.orders
    return np.repeat(np.arange(len(orders)), orders), np.concatenate([np.arange(order) for order in orders])
