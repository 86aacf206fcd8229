"""Bounds on forecasts. A value beyond a bound counts as the bound, as sales do when demand is below zero.

That is one law, min(max(Y, lower), upper): its paths and quantiles are those of Y cut off, and its mean and
standard deviation are integrals.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from jarma._panel import transforms
from jarma._ragged import as_floats

_REACH = 8.5  # standard deviations, beyond which a Gaussian has no weight in float64
_NODES = 64


class Bounds(NamedTuple):
    """One value, or one for each series. A side that is open is infinite."""

    lower: np.ndarray = np.array([-np.inf])
    upper: np.ndarray = np.array([np.inf])

    @classmethod
    def read(cls, given: object, count: int) -> Bounds:
        """`bounds=`, for `count` series."""
        if given is None:
            return cls()
        if not (isinstance(given, tuple | list) or getattr(given, "ndim", 0)) or len(given) != 2:  # type: ignore[arg-type]
            raise TypeError(f"bounds must be (lower, upper), such as (0, None); got {given!r}")
        lower, upper = (
            default if side is None else np.atleast_1d(as_floats(side, "bounds"))
            for side, default in zip(given, cls(), strict=True)  # type: ignore[call-overload]
        )
        for side in (lower, upper):
            if side.shape not in ((1,), (count,)):
                raise ValueError(f"a bound has shape {side.shape}; pass a number, or one for each series")
        if not (lower < upper).all():
            raise ValueError(f"bounds must have lower < upper, with None for an open side; got {given!r}")
        return cls(lower, upper)

    @property
    def open(self) -> bool:
        return bool(np.isinf(self.lower).all() and np.isinf(self.upper).all())

    def take(self, rows: np.ndarray) -> Bounds:
        return Bounds(*(side[rows] if len(side) > 1 else side for side in self))

    def clip(self, y: np.ndarray) -> np.ndarray:
        """`y`, which has the series first, within the bounds."""
        return y if self.open else np.clip(y, *(side.reshape(-1, *(1,) * (y.ndim - 1)) for side in self))

    def moments(self, w: np.ndarray, stderr: np.ndarray, lam: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """`transforms.moments` (series, horizon) within the bounds.

        The weight beyond a bound lies on it, and the rest is integrated by Gauss-Legendre.
        """
        mean, sd = transforms.moments(w, stderr, lam)
        if self.open:
            return mean, sd
        from scipy.special import ndtr

        # A transformed series ends at zero by itself.
        floor = np.where(np.isnan(lam), -np.inf, 0.0)
        lower, upper = np.maximum(self.lower, floor), np.maximum(self.upper, floor)
        with np.errstate(all="ignore"):
            a, b = ((transforms.forward(side[:, None], lam) - w) / stderr for side in (lower, upper))
            top = _REACH + np.where(lam[:, None] == 0, 2 * stderr, 0)  # The log-normal's tail is heavy.
            binding = ((a > -_REACH) & (lower > floor)[:, None]) | ((b < top) & np.isfinite(upper)[:, None])
        endless = (lam < 0) & np.isinf(upper)  # Their moments do not exist, and the expansions stay.
        cells = np.nonzero(binding & (stderr > 0) & ~endless[:, None])
        own, power, centre, unit = self.take(cells[0]), lam[cells[0]], w[cells], stderr[cells]
        a, b = (np.clip(end[cells], -_REACH, top[cells]) for end in (a, b))

        def at(z: np.ndarray | float) -> np.ndarray:
            return own.clip(transforms.backward(centre + z * unit, power))

        nodes, weights = np.polynomial.legendre.leggauss(_NODES)
        median, first, second = at(0.0), np.zeros(len(a)), np.zeros(len(a))
        for node, weight in [(-1, ndtr(a)), (1, ndtr(-b)), *zip(nodes, weights, strict=True)]:
            z = (a + b) / 2 + node * (b - a) / 2
            mass = weight if abs(node) == 1 else weight * (b - a) * np.exp(-z * z / 2) / np.sqrt(8 * np.pi)
            change = at(z) - median
            first, second = first + mass * change, second + mass * change**2
        mean, sd = mean.copy(), sd.copy()
        mean[cells], sd[cells] = median + first, np.sqrt(np.maximum(second - first**2, 0))
        return self.clip(mean), sd
