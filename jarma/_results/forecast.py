"""Forecasts and interpolations, as users get them."""

from __future__ import annotations

import warnings
from dataclasses import dataclass, field, replace
from statistics import NormalDist
from typing import Any

import numpy as np

from jarma._forecasting import mixture, prediction
from jarma._panel import limits, transforms
from jarma._panel.sample import per_series
from jarma._panel.state import State
from jarma._panel.status import JarmaWarning, words
from jarma._ragged import Ragged
from jarma._results import display

_MIXED_NUMBERS = 2**22  # held at a time for the components of mixtures


@dataclass(frozen=True, eq=False, repr=False)
class Forecast:
    """Forecasts (series, horizon) on the data's scale. `lower` and `upper` map each level to its limits.

    Under a transform `mean` is the median, unless the forecast was asked for with `point="mean"`.
    """

    mean: np.ndarray
    stderr: np.ndarray
    lower: dict[float, np.ndarray]
    upper: dict[float, np.ndarray]
    _state: State = field(kw_only=True)

    @property
    def level(self) -> tuple[float, ...]:
        return tuple(self.lower)

    @property
    def horizon(self) -> int:
        return int(self.mean.shape[-1])

    def __len__(self) -> int:
        return len(self._state.sample)

    def __getitem__(self, key: Any) -> Forecast:
        rows, layout = self._state.rows_of(key)
        state = self._state.take(rows, layout)

        def pick(array: np.ndarray) -> np.ndarray:
            return state.sample.present(np.atleast_2d(array)[rows])

        lower, upper = (
            {level: pick(limit) for level, limit in side.items()} for side in (self.lower, self.upper)
        )
        return Forecast(pick(self.mean), pick(self.stderr), lower, upper, _state=state)

    def to_frame(self) -> Any:
        """A row for each series and time ahead, in the kind of frame that the data came in."""
        sample, horizon = self._state.sample, self.horizon
        rows = np.repeat(np.arange(len(sample)), horizon)
        columns = {"forecast": self.mean.ravel()}
        for level in self.level:
            columns |= {
                f"lower_{level}": self.lower[level].ravel(),
                f"upper_{level}": self.upper[level].ravel(),
            }
        texts = {"model": display.model_names(self._state), "status": words(self._state.models.status)}
        columns |= {name: display.repeated(text, rows) for name, text in texts.items()}
        return sample.labels.frame(
            rows, columns, (sample.values.lengths[:, None] + np.arange(horizon)).ravel()
        )

    def plot(
        self, *, actual: Any = None, history: int | None = None, max_series: int = 6, ax: Any = None
    ) -> Any:
        """The fan chart of `jarma.plots.forecast`."""
        from jarma import plots

        return plots.forecast(self, actual=actual, history=history, max_series=max_series, ax=ax)

    def _display(self) -> display.Display:
        steps = "step" if self.horizon == 1 else "steps"
        title = f"Forecast of {display.series_count(self._state)}, {self.horizon:,} {steps} ahead"
        shown = self[:1] if len(self) > 1 else self
        return display.Display(
            title, display.frame_rows(shown.to_frame(), 6 if len(self) > 1 else 24, len(self) * self.horizon)
        )

    def __repr__(self) -> str:
        return self._display().text()

    def _repr_html_(self) -> str:
        return self._display().html()


@dataclass(frozen=True, eq=False, repr=False)
class Interpolation:
    """Each series with its gaps estimated, after `before` backcasts. An observed point has no error."""

    _mean: Ragged
    _stderr: Ragged
    _state: State
    before: int

    @property
    def mean(self) -> Any:
        return self._mean.present(self._state.sample.layout)

    @property
    def stderr(self) -> Any:
        return self._stderr.present(self._state.sample.layout)

    def to_frame(self) -> Any:
        """A row for each series and time."""
        rows = np.repeat(np.arange(len(self._mean)), self._mean.lengths)
        positions = np.arange(len(rows)) - self._mean.offsets[rows] - self.before
        return self._state.sample.labels.frame(
            rows, {"mean": self._mean.values, "stderr": self._stderr.values}, positions
        )

    def __repr__(self) -> str:
        estimated = np.count_nonzero(self._stderr.values > 0)
        return f"Interpolation of {display.series_count(self._state)}: {estimated:,} points estimated"


def forecast(
    state: State, future: np.ndarray, levels: tuple[float, ...], mean: bool, uncertain: bool
) -> Forecast:
    """`mean` asks for the mean rather than the median, and `uncertain` for the doubt about coefficients."""
    count, horizon = len(state.sample), future.shape[-1]
    zs = [sign * NormalDist().inv_cdf((100 - level) / 200) for level in levels for sign in (1, -1)]
    each = mixture.DRAWS if uncertain else 1
    limits.check_mixture(horizon, each * int(np.bincount(state.forecasters.series).max()))
    components = each * len(state.forecasters) / count
    size = count if components == 1 else max(int(_MIXED_NUMBERS / (components * horizon)), 1)
    if size >= count:
        arrays = _arrays(state, future, zs, mean, uncertain)
    else:
        parts = np.array_split(np.arange(count), -(-count // size))
        found = [
            _arrays(state.take(rows), future[rows] if len(future) > 1 else future, zs, mean, uncertain)
            for rows in parts
        ]
        arrays = [np.concatenate(column) for column in zip(*found, strict=True)]
    lacking = np.flatnonzero(state.models.ok & np.isnan(arrays[0]).any(1)) if future.size else ()
    if len(lacking):
        names = ", ".join(state.sample.labels.take(lacking[:3]).names())
        message = f"exog has missing or infinite values for {len(lacking):,} series ({names})"
        warnings.warn(f"{message}; those forecasts are NaN", JarmaWarning, stacklevel=3)
    point, stderr, *ends = map(state.sample.present, arrays)
    lower, upper = (dict(zip(levels, ends[side::2], strict=True)) for side in (0, 1))
    return Forecast(point, stderr, lower, upper, _state=state)


def _arrays(
    state: State, future: np.ndarray, zs: list[float], mean: bool, uncertain: bool
) -> list[np.ndarray]:
    """The point forecasts, their standard errors, and the quantiles at each Φ(z)."""
    run = state.run._replace(models=state.forecasters)
    mixed = estimated = mixture.Mixture(run.models.series, run.models.weight, *prediction.ahead(run, future))
    if uncertain:
        drawn = mixture.draws(run.models, prediction.covariance(run, state.recipe.method))
        mixed = mixture.Mixture(
            drawn.series, drawn.weight, *prediction.ahead(run._replace(models=drawn), future)
        )
    lam = state.models.lam
    point = transforms.backward(estimated.total(estimated.mean), lam)
    centres, spreads = transforms.moments(mixed.mean, mixed.stderr, lam[mixed.series])
    with np.errstate(over="ignore", invalid="ignore"):
        centre, stderr = mixed._replace(mean=centres, stderr=spreads).moments()
    stderr = np.where(np.isinf(centre), np.inf, stderr)
    if mean and state.recipe.transform is not None:
        point = centre
    return [point, stderr, *(transforms.backward(mixed.quantile(z), lam) for z in zs)]


def sample_paths(state: State, future: np.ndarray, count: int, seed: int, bootstrap: bool) -> np.ndarray:
    """Paths (series, count, horizon). A series' own depend only on the seed and its position."""
    sample, models, horizon = state.sample, state.forecasters, future.shape[-1]
    run = state.run._replace(models=models)
    if bootstrap:
        errors, r, _ = prediction.innovations(run)
        residuals = replace(errors, values=errors.values / np.sqrt(r.values))
    owned = Ragged.from_lengths(np.arange(len(models)), np.bincount(models.series))
    steps = sample.values.lengths - sample.extent.stop + horizon
    out = np.empty((len(sample), count, horizon))
    size = max(_MIXED_NUMBERS // (count * horizon), 1)
    for series in np.array_split(np.arange(len(sample)), -(-len(sample) // size)):
        shocks, places = [], []
        for i in series:
            rng = np.random.default_rng([seed, i])
            chosen = rng.choice(owned[i], count, p=models.weight[owned[i]])
            for row in owned[i]:
                places.append((i, np.flatnonzero(chosen == row)))
                shape = len(places[-1][1]), steps[i]
                if bootstrap and models.ok[row] and models.sigma[row] > 0:
                    pool = residuals[row][~np.isnan(residuals[row])]
                    shocks.append(rng.choice(pool - pool.mean(), shape))
                else:
                    shocks.append(models.sigma[row] * rng.standard_normal(shape))
        drawn = prediction.paths(run._replace(models=models.take(owned.positions(series))), future, shocks)
        for (i, which), paths in zip(places, drawn, strict=True):
            out[i, which] = paths
    return transforms.backward(out, state.models.lam)


def interpolate(state: State, earlier: np.ndarray) -> Interpolation:
    mean, stderr = prediction.interpolated(state.run, earlier)
    values, before = state.sample.values, earlier.shape[-1]
    lam = np.repeat(state.models.lam, mean.lengths)
    centre, spread = (
        transforms.backward(mean.values, lam),
        transforms.moments(mean.values, stderr.values, lam)[1],
    )
    y = per_series(Ragged.from_rows([np.full(before, np.nan)]), len(values)).extend(values).values
    centre, spread = np.where(np.isnan(y), centre, y), np.where(np.isnan(y), spread, 0.0)
    return Interpolation(replace(mean, values=centre), replace(mean, values=spread), state, before)
