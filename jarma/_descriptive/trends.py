"""The trends of a classical decomposition, fitted to blocks of series with gaps and continued past them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.polynomial.legendre import legvander

from jarma._descriptive.blocks import dot


@dataclass(frozen=True)
class Curves:
    """One polynomial in time for each series, with what is needed to judge its error further out."""

    origin: np.ndarray  # (series,): the basis is Legendre's, in (t − origin) / unit
    unit: np.ndarray
    coefficients: np.ndarray  # (series, degree + 1)
    inverse_factor: np.ndarray  # R⁻¹ of the design's QR; zero for a curve that is not a regression
    wander: np.ndarray  # the standard deviation of a step of a random walk that leaves the curve at `origin`

    def _basis(self, time: np.ndarray) -> np.ndarray:
        return legvander((time - self.origin[:, None]) / self.unit[:, None], self.coefficients.shape[1] - 1)

    def at(self, time: np.ndarray) -> np.ndarray:
        """The values at `time`, which is (steps,) or (series, steps)."""
        return dot(self._basis(time), self.coefficients[:, None])

    def leverage(self, time: np.ndarray) -> np.ndarray:
        """g'(G'G)⁻¹g: the variance of the fitted curve under white noise of variance one."""
        return ((self._basis(time) @ self.inverse_factor) ** 2).sum(axis=2)

    def wander_stderr(self, time: np.ndarray) -> np.ndarray:
        """The error of the walk at `time`, with that of its drift, which was measured over `unit` steps."""
        steps = np.maximum(time - self.origin[:, None], 0)
        return self.wander[:, None] * np.sqrt(steps * (1 + steps / self.unit[:, None]))


def span(seen: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The first and the last position that is true in each row."""
    return seen.argmax(axis=1), seen.shape[1] - 1 - seen[:, ::-1].argmax(axis=1)


def bridge(x: np.ndarray) -> np.ndarray:
    """`x` with straight lines across the gaps inside each row. Those at its ends stay NaN."""
    seen, time = x == x, np.arange(x.shape[1])
    if not (seen[:, 1:] > seen[:, :-1]).any():
        return x
    left = np.maximum.accumulate(np.where(seen, time, 0), axis=1)
    right = np.minimum.accumulate(np.where(seen, time, time[-1])[:, ::-1], axis=1)[:, ::-1]
    before, after = np.take_along_axis(x, left, axis=1), np.take_along_axis(x, right, axis=1)
    return before + (after - before) * (time - left) / np.maximum(right - left, 1)


def moving_average(x: np.ndarray, window: int) -> np.ndarray:
    """The centred mean of `window` points, NaN where one is missing. Cost n, whatever the window.

    An even window spans one point more, with half weights at its ends.
    """
    half, average = window // 2, np.full(x.shape, np.nan)
    if x.shape[1] > 2 * half:
        missing, middle = np.isnan(x), (np.fmin.reduce(x, axis=1) / 2 + np.fmax.reduce(x, axis=1) / 2)
        means = _running_sum(np.where(missing, 0, x - middle[:, None]), window) / window
        means = means if window % 2 else (means[:, 1:] + means[:, :-1]) / 2
        whole = _running_sum(missing, 2 * half + 1) == 0
        average[:, half : x.shape[1] - half] = np.where(whole, means + middle[:, None], np.nan)
    return average


def _running_sum(x: np.ndarray, width: int) -> np.ndarray:
    sums = np.zeros((len(x), x.shape[1] + 1))
    np.cumsum(x, axis=1, out=sums[:, 1:])
    return sums[:, width:] - sums[:, :-width]


def least_squares(x: np.ndarray, degree: int) -> Curves:
    """Each row's polynomial through its observed points. NaN for a row with `degree` of them or fewer."""
    x = np.pad(x, ((0, 0), (0, max(degree + 1 - x.shape[1], 0))), constant_values=np.nan)
    seen = x == x
    first, last = span(seen)
    origin, unit = (first + last) / 2, np.maximum(last - first, 1) / 2
    basis = legvander((np.arange(x.shape[1]) - origin[:, None]) / unit[:, None], degree)
    q, r = np.linalg.qr(basis * seen[..., None])
    enough = seen.sum(axis=1) > degree
    inverse = np.linalg.inv(np.where(enough[:, None, None], r, np.eye(degree + 1)))
    level = np.where(enough, x[np.arange(len(x)), first], np.nan)
    projection = np.where(seen, x - level[:, None], 0)[:, None] @ q
    coefficients = dot(inverse, projection)
    coefficients[:, 0] += level
    return Curves(origin, unit, coefficients, inverse, np.zeros(len(x)))


def drift_line(average: np.ndarray, window: int) -> Curves:
    """The line through the two ends of each moving average: its forecast as a random walk with drift."""
    rows, (first, last) = np.arange(len(average)), span(average == average)
    steps, end = (last - first).astype(float), average[rows, last]
    rise = end - average[rows, first]
    # Averaged over w points, a walk of variance 1 a step moves in k ≤ w steps with variance
    # k (3wk − k² + 1) / (3w²). Taking out the drift removes about k/steps of that.
    lag = np.clip(steps // 3, 1, window).astype(np.int64)
    later = np.minimum(np.arange(average.shape[1]) + lag[:, None], average.shape[1] - 1)
    moves = np.take_along_axis(average, later, axis=1) - average - (rise * lag / steps)[:, None]
    counted = (moves == moves) & (later - np.arange(average.shape[1]) == lag[:, None])
    unit_variance = lag * (3 * window * lag - lag**2 + 1) / (3 * window**2) * (1 - lag / steps)
    wander = np.hypot.reduce(np.where(counted, moves, 0), axis=1) / np.sqrt(
        counted.sum(axis=1) * unit_variance
    )
    coefficients = np.stack([end, np.where(steps >= 2, rise, np.nan)], axis=1)
    return Curves(last.astype(float), np.maximum(steps, 1), coefficients, np.zeros((len(rows), 2, 2)), wander)
