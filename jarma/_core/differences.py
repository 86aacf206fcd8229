"""Differencing, and its inverse, for host arrays with time last."""

from __future__ import annotations

from math import factorial
from typing import NamedTuple

import numpy as np


class Differencing(NamedTuple):
    """∇ᵈ ∇ₛᴰ. Without a seasonal difference the period is 1."""

    d: int
    D: int
    period: int

    @classmethod
    def of(cls, d: int, D: int, period: int) -> Differencing:
        return cls(int(d), int(D), period if D else 1)

    @property
    def lags(self) -> list[int]:
        return [1] * self.d + [self.period] * self.D

    @property
    def lost(self) -> int:
        return sum(self.lags)

    def apply(self, x: np.ndarray) -> np.ndarray:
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
        degree = self.d + self.D
        return t.astype(float) ** degree / (factorial(degree) * self.period**self.D)
