"""Measures of forecast accuracy, and the seasonal naive forecast that they are set beside."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from jarma._panel.sample import Sample
from jarma._ragged import Layout, Ragged

MEASURES = ("mae", "mse", "rmse", "mape", "smape", "mase")
# An exact continuation has an interval of no width, which must still hold the value that it continues.
_ROUNDING = 1e-12

Axes = int | tuple[int, ...]


class Naive(NamedTuple):
    """Forecasts and standard errors (series, horizon), and the mean absolute error within each series."""

    mean: np.ndarray
    stderr: np.ndarray
    scale: np.ndarray

    def bands(self, levels: tuple[float, ...]) -> list[np.ndarray]:
        """The point forecasts, then the lower and the upper limits of each level."""
        zs = [NormalDist().inv_cdf(0.5 + sign * level / 200) for level in levels for sign in (-1, 1)]
        return [self.mean, *(self.mean + z * self.stderr for z in zs)]


def seasonal_naive(past: Ragged, period: int, horizon: int) -> Naive:
    """The last value observed in each season, with the errors of a seasonal random walk.

    A series that has no two values a period apart is taken to have no season. So is a step whose season has
    never been observed.
    """
    seasonal = _random_walk(past, period, horizon)
    unknown = np.isnan(seasonal.mean) | np.isnan(seasonal.scale)[:, None]
    if period == 1 or not unknown.any():
        return seasonal
    plain = _random_walk(past, 1, horizon)
    return Naive(
        np.where(unknown, plain.mean, seasonal.mean),
        np.where(unknown, plain.stderr, seasonal.stderr),
        np.where(np.isnan(seasonal.scale), plain.scale, seasonal.scale),
    )


def _random_walk(past: Ragged, lag: int, horizon: int) -> Naive:
    count, y = len(past), np.where(np.isfinite(past.values), past.values, np.nan)
    owner = np.repeat(np.arange(count), past.lengths)
    changes = np.abs(y[lag:] - y[:-lag])
    paired = (owner[lag:] == owner[:-lag]) & ~np.isnan(changes)
    changes, changed = changes[paired], owner[lag:][paired]
    with np.errstate(all="ignore"):
        pairs = np.bincount(changed, minlength=count)
        scale, variance = (np.bincount(changed, changes**power, count) / pairs for power in (1, 2))

    # Each point is `age` steps before the last of its series, and serves the steps of its season.
    seen = np.flatnonzero(~np.isnan(y))
    age = past.offsets[1:][owner[seen]] - 1 - seen
    season, seasons = (-1 - age) % lag, min(lag, horizon)
    seen, season = seen[season < seasons], season[season < seasons]
    latest = np.full(count * seasons, -1)
    np.maximum.at(latest, owner[seen] * seasons + season, seen)
    source = latest.reshape(count, seasons)[:, np.arange(horizon) % lag]
    cycles = (past.offsets[1:, None] + np.arange(horizon) - source) // lag
    return Naive(np.append(y, np.nan)[source], np.sqrt(variance[:, None] * cycles), scale)


@dataclass(frozen=True, eq=False)
class Scores:
    """Forecasts (series, windows, horizon) beside the values that they are scored on."""

    sample: Sample
    levels: tuple[float, ...]
    bands: np.ndarray  # the point forecasts, then the lower and the upper limits of each level
    targets: np.ndarray  # the actual values, with NaN where a forecast is not scored
    scale: np.ndarray  # (series, windows), of MASE

    def measures(self, over: Axes) -> dict[str, np.ndarray]:
        """Every measure, as a mean `over` some of the axes series, windows and horizon."""
        found = {name: self.measure(name, over) for name in MEASURES}
        return found | {f"coverage_{level}": self.coverage(level, over) for level in self.levels}

    def measure(self, name: str, over: Axes) -> np.ndarray:
        if name == "rmse":
            return np.sqrt(self.measure("mse", over))
        return mean_of(self.losses(name), over)

    def losses(self, name: str) -> np.ndarray:
        y, point, scale = self.targets, self.bands[0], self.scale[..., None]
        with np.errstate(all="ignore"):
            e = np.abs(y - point)
            losses: dict[str, Callable[[], np.ndarray]] = {
                "mae": lambda: e,
                "mse": lambda: e**2,
                "mape": lambda: np.where(y != 0, 100 * e / np.abs(y), np.nan),
                "smape": lambda: np.select([e == 0, e == np.inf], [0, 200], 200 * e / (abs(y) + abs(point))),
                "mase": lambda: np.where(scale > 0, e / scale, np.nan),
            }
            return losses[name]()

    def coverage(self, level: float, over: Axes) -> np.ndarray:
        place, y = 1 + 2 * self.levels.index(level), self.targets
        lower, upper, slack = self.bands[place], self.bands[place + 1], _ROUNDING * np.abs(y)
        inside = (lower - slack <= y) & (y <= upper + slack)
        return mean_of(np.where(np.isnan(y) | np.isnan(lower), np.nan, 100.0 * inside), over)


@dataclass(frozen=True, eq=False)
class Trial(Scores):
    """All that a backtest holds."""

    actual: np.ndarray
    naive_bands: np.ndarray
    origins: np.ndarray
    status: np.ndarray
    models: np.ndarray
    period: int
    title: str  # what was tested

    @property
    def naive(self) -> Scores:
        return Scores(self.sample, self.levels, self.naive_bands, self.targets, self.scale)

    def take(self, rows: np.ndarray, layout: Layout | None) -> Trial:
        by_series = ("targets", "scale", "actual", "origins", "status", "models")
        return replace(
            self,
            sample=self.sample.take(rows, layout),
            bands=self.bands[:, rows],
            naive_bands=self.naive_bands[:, rows],
            **{name: getattr(self, name)[rows] for name in by_series},
        )


def mean_of(x: np.ndarray, over: Axes) -> np.ndarray:
    """`np.nanmean` without its warning, which cannot be turned off for one thread alone."""
    with np.errstate(all="ignore"):
        return np.nansum(x, over) / np.count_nonzero(~np.isnan(x), over)
