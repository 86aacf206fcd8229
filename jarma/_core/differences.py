"""Differencing and its inverse, with time last."""

from __future__ import annotations

from math import factorial, prod
from typing import NamedTuple, TypeVar

import numpy as np
from jax import Array

from jarma._core.shape import Periods

_Series = TypeVar("_Series", np.ndarray, Array)


class Differencing(NamedTuple):
    """The product of 1 − Bˡᵃᵍ over the `lags`, such as ∇ᵈ ∇ₛᴰ."""

    lags: tuple[int, ...] = ()

    @classmethod
    def of(cls, d: int, D: Periods, period: Periods) -> Differencing:
        """There is a D for each period."""
        return cls((1,) * int(d) + tuple(np.repeat(period, D).tolist()))

    @property
    def lost(self) -> int:
        return sum(self.lags)

    @property
    def polynomial(self) -> np.ndarray:
        delta = np.ones(1)
        for lag in self.lags:
            delta = np.pad(delta, (0, lag)) - np.pad(delta, (lag, 0))
        return delta

    def apply(self, x: _Series) -> _Series:
        for lag in self.lags:
            x = x[..., lag:] - x[..., :-lag]
        return x

    def undo(self, x: np.ndarray, past: np.ndarray | None = None) -> np.ndarray:
        """The series whose differences are `x` and which continues the `lost` points `past`, or zeros."""
        tails = []
        for lag in self.lags:
            tails.append(0.0 if past is None else past[..., -lag:])
            past = None if past is None else past[..., lag:] - past[..., :-lag]
        for lag, tail in zip(self.lags[::-1], tails[::-1], strict=True):
            if lag == 1:
                x = x.cumsum(-1) + tail
                continue
            x = x.copy()
            for start in range(0, x.shape[-1], lag):
                cycle = x[..., start : start + lag]
                cycle += tail if np.isscalar(tail) else np.asarray(tail)[..., : cycle.shape[-1]]
                tail = cycle
        return x

    def baseline(self, t: np.ndarray) -> np.ndarray:
        """A polynomial in the time t whose differences are all 1: the regressor of the mean."""
        degree = len(self.lags)
        return t.astype(float) ** degree / (factorial(degree) * prod(self.lags))
