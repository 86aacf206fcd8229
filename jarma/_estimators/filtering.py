"""Innovations, forecasts, paths and interpolation of many zero-mean series, each under its own model.

The host differences and sums, so one kernel serves every d and D, unless the covariance carries the gaps.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from jarma._core.objective import Rows
from jarma._core.shape import Shape
from jarma._estimators import filter_kernels as kernels
from jarma._estimators import indicators
from jarma._estimators.design import Window
from jarma._estimators.filter_kernels import Filtered
from jarma._estimators.routes import Form
from jarma._runtime.compiling import Static, Tree
from jarma._runtime.hardware import Hardware, ceiling_power

_SHORTEST_HORIZON, _GENERAL_HORIZON = 24, 192


@dataclass(frozen=True)
class Filter:
    """The series `window.y`, with their regression taken off, under `coefs`. Variances are at σ² = 1."""

    hardware: Hardware
    shape: Shape
    coefs: np.ndarray
    window: Window
    unit: np.ndarray  # (series, 1): a size to divide by, which keeps float32 in range

    def innovations(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The errors and r, aligned with the series and NaN where there are none, and Σ ln r."""
        y, route = self.window.y, self.window.route
        if route.covariance:
            lost, (found, variances, log_det) = 0, self._by_covariance(kernels.gappy_innovations, ())
        else:
            lost, (found, variances, log_det) = self.window.differencing.lost, self._filtered(0)[:3]
        errors, r, span = np.full(y.shape, np.nan), np.full(y.shape, np.nan), slice(y.shape[1] - lost)
        np.multiply(found[:, span], self.unit, out=errors[:, lost:])
        r[:, lost:] = variances[:, span]
        return errors, r, log_det

    def ahead(self, horizon: int) -> tuple[np.ndarray, np.ndarray]:
        """The forecasts that follow each series, and their error variances."""
        differencing = self.window.differencing
        if self.window.route.covariance:
            size = _bucket(horizon)
            mean, variance = (a[:, :horizon] for a in self._by_covariance(kernels.gappy_ahead, (size,), size))
            return mean * self.unit + self._level, variance
        found = self._filtered(horizon)
        u, v = (differencing.undo(part[:, :horizon]) for part in (found.u, found.v))
        mean = differencing.undo(found.mean[:, 0, :horizon] * self.unit, self._past(self._series))
        variance = np.cumsum((u - v) * (u + v), axis=1)
        if not self.window.route.indicators:
            return mean, variance
        Z = self._indicators[0]
        effects = differencing.undo(found.mean[:, 1 : 1 + Z.shape[1], :horizon], self._past(Z))
        shift, doubt = self._weighed(found, effects)
        return mean - shift, variance + doubt

    def paths(self, shocks: np.ndarray) -> np.ndarray:
        """The paths (series, paths, time) that follow if the innovations are `shocks` times √r."""
        (count, paths, horizon), unit = shocks.shape, self.unit[..., None]
        size, differencing = _bucket(horizon), self.window.differencing
        padded = np.pad(shocks / unit, [(0, 0), (0, 0), (0, size - horizon)])
        if self.window.route.covariance:
            drawn = self._by_covariance(kernels.gappy_draw, (), paths * size, padded)
            return drawn[..., :horizon] * unit + self._level[..., None]
        rows, _ = self._rows
        future = np.zeros((count, rows.x.shape[1], size))
        if gaps := self.window.route.indicators:  # A late gap still shows in the coming differences.
            late = np.pad(self._past(self._indicators[0]), [(0, 0), (0, 0), (0, size)])
            future[:, 1 : 1 + gaps] = differencing.apply(late)
        drawn = self._by_columns(kernels.draw, (), paths * size, future, padded)
        return differencing.undo(drawn[..., :horizon] * unit, self._past(self._series)[:, None])

    def smoothed(self) -> tuple[np.ndarray, np.ndarray]:
        """The mean and variance of every point, given all that was observed."""
        y, route = self.window.y, self.window.route
        if route.covariance:
            state = self.shape.degree + 2 * self.window.differencing.lost
            mean, variance = (
                a[:, : y.shape[1]] for a in self._by_covariance(kernels.smooth, (), 8 * state * route.width)
            )
            return mean * self.unit + self._level, np.maximum(variance, 0)
        if not route.indicators:
            return y, np.zeros(y.shape)
        shift, doubt = self._weighed(self._filtered(0), self._indicators[0])
        return self._series - shift, doubt

    def _weighed(self, found: Filtered, effects: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The mean and variance of what the indicators' coefficients add, given the effect of each."""
        gaps = effects.shape[1]
        mean = (found.beta[:, None, :gaps] @ effects)[:, 0] * self.unit
        return mean, (found.unscaled[:, :gaps, :gaps] @ effects * effects).sum(1)

    def _filtered(self, horizon: int) -> Filtered:
        """A job's own kernel gives forecasts or, for no `horizon`, errors. A general one gives both."""
        if self._form.room:
            size = _GENERAL_HORIZON * ceiling_power(-(-horizon // _GENERAL_HORIZON))
            return self._by_columns(kernels.filtered, (size, True), 0)
        size = horizon and _bucket(horizon)
        return self._by_columns(kernels.filtered, (size, not horizon), size)

    def _by_columns(
        self, kernel: Callable[..., Tree], static: Static, numbers: int, *more: np.ndarray
    ) -> Tree:
        form, (rows, pivots) = self._form, self._rows
        _, columns, width = rows.x.shape
        work, numbers = width * columns * self.shape.degree + numbers, numbers + width * columns
        lanes = self.hardware.lanes(numbers, work, len(self.coefs), general=bool(form.room))
        arrays = form.spread(self.coefs), rows, pivots, *more
        return self.hardware.blockwise(kernel, (form.objective(), *static), lanes, *arrays, numbers=numbers)

    def _by_covariance(
        self, kernel: Callable[..., Tree], static: Static, numbers: int = 0, *more: np.ndarray
    ) -> Tree:
        y, _, length, differencing, (width, *_) = self.window
        x, state = np.full((len(y), width), np.nan), self.shape.degree + differencing.lost
        x[:, : y.shape[1]] = (y - self._level) / self.unit
        work, numbers = width * state**2 + numbers, numbers + width * (1 + state)
        lanes, static = (
            self.hardware.lanes(numbers, work, len(y)),
            (self._form.objective(differencing), *static),
        )
        return self.hardware.blockwise(kernel, static, lanes, self.coefs, x, length, *more, numbers=numbers)

    @cached_property
    def _form(self) -> Form:
        return Form.of(self.shape, self.window.route.general)

    @cached_property
    def _series(self) -> np.ndarray:
        y = self.window.y
        return indicators.filled(y, ~np.isnan(y)) if self.window.route.indicators else y

    @cached_property
    def _indicators(self) -> tuple[np.ndarray, np.ndarray]:
        y, _, length, differencing, route = self.window
        return indicators.echelon(
            indicators.columns(~np.isnan(y), length, route.indicators), length, differencing
        )

    @cached_property
    def _rows(self) -> tuple[Rows, np.ndarray | None]:
        """The differences and their indicators, and for each time the indicator that begins there, or −1."""
        y, _, length, differencing, route = self.window
        x, length = np.zeros((len(y), 1 + route.indicators, route.width)), length - differencing.lost
        span = y.shape[1] - differencing.lost
        np.divide(
            differencing.apply(self._series),
            self.unit,
            out=x[:, 0, :span],
            where=np.arange(span) < length[:, None],
        )
        if route.indicators:
            x[:, 1:, :span] = self._indicators[1]
        rows = self._form.rows(Rows(x, length, None))._replace(missing=None)
        if rows.x.shape[1] == 1:
            return rows, None
        pivots, (row, column) = np.full(rows.x[:, 0].shape, -1), np.nonzero(x[:, 1:].any(2))
        pivots[row, (x[row, 1 + column] != 0).argmax(1)] = column
        return rows, pivots

    @property
    def _level(self) -> np.ndarray:
        """A constant that the differencing removes, and that would cost the recursion for gaps digits."""
        return self.window.y[:, :1] * bool(self.window.differencing.lost)

    def _past(self, x: np.ndarray) -> np.ndarray:
        """The last points of each series in `x` (series, …, time), which the differences go on from."""
        index = self.window.length[:, None] + np.arange(-self.window.differencing.lost, 0)
        return np.take_along_axis(x, index if x.ndim == 2 else index[:, None], axis=-1)


def _bucket(horizon: int) -> int:
    return _SHORTEST_HORIZON * ceiling_power(-(-horizon // _SHORTEST_HORIZON))
