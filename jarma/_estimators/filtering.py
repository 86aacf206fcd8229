"""Innovations, forecasts, paths and interpolation of many zero-mean series, each under its own model.

For complete series the host differences and sums, so one kernel serves every d and D.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jarma._core import gaps, schur
from jarma._core.differences import Differencing
from jarma._core.polynomials import differencing_polynomial
from jarma._core.shape import Shape
from jarma._estimators.design import Window
from jarma._runtime.hardware import Hardware, ceiling_power

_SHORTEST_HORIZON = 24


class Filter(NamedTuple):
    """The series `window.y`, with their regression taken off, under `coefs`. Variances are at σ² = 1."""

    hardware: Hardware
    shape: Shape
    coefs: np.ndarray
    window: Window
    unit: np.ndarray  # (series, 1): a size to divide by, which keeps float32 in range

    def innovations(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The errors and r, aligned with the series and NaN where there are none, and Σ ln r."""
        y, lost = self.window.y, 0 if self.window.gappy else self.window.differencing.lost
        found, variances, counted, extra = self._run(innovations, ())
        errors, r, span = np.full(y.shape, np.nan), np.full(y.shape, np.nan), slice(y.shape[1] - lost)
        np.multiply(found[:, span], self.unit, out=errors[:, lost:], where=counted[:, span])
        np.copyto(r[:, lost:], variances[:, span], where=counted[:, span])
        return errors, r, np.nansum(np.log(r), axis=1) + extra

    def ahead(self, horizon: int) -> tuple[np.ndarray, np.ndarray]:
        """The forecasts that follow each series, and their error variances."""
        parts = [part[:, :horizon] for part in self._run(ahead, (_bucket(horizon),), _bucket(horizon))]
        if self.window.gappy:
            return self._restored(parts[0]), parts[1]
        u, v = (self.window.differencing.undo(part) for part in parts[1:])
        return self._restored(parts[0]), np.cumsum((u - v) * (u + v), axis=1)

    def paths(self, shocks: np.ndarray) -> np.ndarray:
        """The paths (series, paths, time) that follow if the innovations are `shocks` times √r."""
        _, paths, horizon = shocks.shape
        padded = np.pad(shocks / self.unit[..., None], [(0, 0), (0, 0), (0, _bucket(horizon) - horizon)])
        return self._restored(self._run(draw, (), paths * _bucket(horizon), padded)[..., :horizon])

    def smoothed(self) -> tuple[np.ndarray, np.ndarray]:
        """The mean and variance of every point of series with gaps, given all that was observed."""
        span = self.window.y.shape[1]
        state = self.shape.degree + 2 * self.window.differencing.lost
        mean, variance = self._run(smooth, (), 8 * state * self.window.width)
        return self._restored(mean[:, :span]), np.maximum(variance[:, :span], 0)

    def _run(
        self, kernel: Callable[..., Any], static: tuple[int, ...], numbers: int = 0, *more: np.ndarray
    ) -> Any:
        y, _, length, differencing, gappy, width = self.window
        x, state = np.zeros((len(y), width)), self.shape.degree
        if gappy:
            x[:, : y.shape[1]], x[:, y.shape[1] :] = (y - self._level()) / self.unit, np.nan
            state += differencing.lost
        else:
            length = length - differencing.lost
            live = np.arange(y.shape[1] - differencing.lost) < length[:, None]
            np.divide(differencing.apply(y), self.unit, out=x[:, : live.shape[1]], where=live)
        work = width * state ** (1 + gappy) + numbers
        numbers += width * (1 + gappy * state)
        lanes, model = (
            self.hardware.lanes(numbers, work, len(y)),
            (self.shape, differencing if gappy else None),
        )
        arrays = self.coefs, x, length, *more
        return self.hardware.blockwise(kernel, (*model, *static), lanes, *arrays, numbers=numbers)

    def _level(self) -> np.ndarray | float:
        """A constant that the differencing removes, and that would cost the kernels digits."""
        return self.window.y[:, :1] if self.window.differencing.lost else 0.0

    def _restored(self, x: np.ndarray) -> np.ndarray:
        y, _, length, differencing, gappy, _ = self.window
        spread = (slice(None), *(None,) * (x.ndim - 2))
        x = x * self.unit[spread]
        if not differencing.lost:
            return x
        if gappy:
            return x + y[:, :1][spread]
        past = np.take_along_axis(y, length[:, None] + np.arange(-differencing.lost, 0), axis=1)
        return differencing.undo(x, past[spread])


def _bucket(horizon: int) -> int:
    return _SHORTEST_HORIZON * ceiling_power(-(-horizon // _SHORTEST_HORIZON))


# In the kernels, `differencing` is None for complete series, which come differenced. Gaps are NaN.


def innovations(
    shape: Shape, differencing: Differencing | None, coefs: Array, x: Array, length: Array
) -> tuple:
    if differencing is None:
        errors, r, _ = schur.run(*shape.polynomials(coefs), x[:, None])
        return errors[:, 0], r, jnp.arange(len(x), dtype=jnp.int32)[:, None] < length, jnp.zeros_like(x[0])
    model, y, pattern = _with_gaps(shape, differencing, coefs, x)
    predictions, r, _ = gaps.run(model, y, pattern)
    return (y - predictions)[:, 0], r, pattern.counted, pattern.log_jacobian


def ahead(
    shape: Shape, differencing: Differencing | None, horizon: int, coefs: Array, x: Array, length: Array
) -> tuple:
    if differencing is None:
        phi, theta = shape.polynomials(coefs)
        return schur.ahead(phi, schur.last_state(phi, theta, x[:, None], length), horizon)
    model, y, pattern = _with_gaps(shape, differencing, coefs, x)
    return gaps.ahead(model, gaps.run(model, y, pattern, length)[2], horizon)


def draw(
    shape: Shape, differencing: Differencing | None, coefs: Array, x: Array, length: Array, shocks: Array
) -> Array:
    if differencing is None:
        phi, theta = shape.polynomials(coefs)
        return schur.draw(phi, schur.last_state(phi, theta, x[:, None], length), shocks)
    model, y, pattern = _with_gaps(shape, differencing, coefs, x)
    return gaps.draw(model, gaps.run(model, y, pattern, length)[2], shocks)


def smooth(shape: Shape, differencing: Differencing, coefs: Array, x: Array, length: Array) -> tuple:
    def one(coefs: Array, x: Array) -> tuple[Array, Array]:
        model = gaps.Model(*shape.polynomials(coefs), shape.ar_lags, differencing_polynomial(*differencing))
        return gaps.smooth(model, x, ~jnp.isnan(x))

    return jax.vmap(one, -1, -1)(coefs, x)


def _with_gaps(
    shape: Shape, differencing: Differencing, coefs: Array, x: Array
) -> tuple[gaps.Model, Array, gaps.Pattern]:
    model = gaps.Model(*shape.polynomials(coefs), shape.ar_lags, differencing_polynomial(*differencing))
    seen = ~jnp.isnan(x)
    return model, jnp.where(seen, x, 0)[:, None], gaps.pattern(seen, *differencing, x.dtype)
