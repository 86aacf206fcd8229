"""Forecasts and interpolations, as users get them."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np

from jarma._checking import concerns
from jarma._checking.concerns import Concerns
from jarma._checking.oddities import step_ahead
from jarma._door import state_of
from jarma._forecasting import data_scale
from jarma._forecasting.data_scale import Outlook
from jarma._panel.state import State
from jarma._panel.status import JarmaWarning, words
from jarma._ragged import Ragged
from jarma._results import display
from jarma._types import (
    Aligned,
    Data,
    Frame,
    Key,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_LARGEST = np.finfo(float).max
_NAMED = 3  # series, in a warning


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
    _outlook: Outlook | None = field(default=None, kw_only=True)
    _future: np.ndarray | None = field(default=None, kw_only=True)  # the regressors (series or 1, k, horizon)

    @property
    def level(self) -> tuple[float, ...]:
        return tuple(self.lower)

    @property
    def horizon(self) -> int:
        return int(self.mean.shape[-1])

    def __len__(self) -> int:
        return len(self._state.sample)

    def __getitem__(self, key: Key) -> Forecast:
        rows, layout = self._state.rows_of(key)
        state = self._state.take(rows, layout)

        def pick(array: np.ndarray) -> np.ndarray:
            return state.sample.present(np.atleast_2d(array)[rows])

        lower, upper = (
            {level: pick(limit) for level, limit in side.items()} for side in (self.lower, self.upper)
        )
        outlook = self._outlook and self._outlook.take(rows)
        future = self._future if self._future is None or len(self._future) == 1 else self._future[rows]
        return Forecast(
            pick(self.mean), pick(self.stderr), lower, upper, _state=state, _outlook=outlook, _future=future
        )

    def to_frame(self) -> Frame:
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
        return sample.labels.frame(rows, columns, positions_of(self).ravel())

    def plot(
        self,
        *,
        actual: Data | None = None,
        history: int | None = None,
        max_series: int = 6,
        ax: Axes | Sequence[Axes] | np.ndarray | None = None,
    ) -> Figure:
        """The fan chart of `jarma.plots.forecast`."""
        from jarma import plots

        return plots.forecast(self, actual=actual, history=history, max_series=max_series, ax=ax)

    def _display(self) -> display.Display:
        steps = "step" if self.horizon == 1 else "steps"
        title = f"Forecast of {display.series_count(self._state)}, {self.horizon:,} {steps} ahead"
        shown = self[:1] if len(self) > 1 else self
        table = display.frame_rows(shown.to_frame(), 6 if len(self) > 1 else 24, len(self) * self.horizon)
        return display.Display(title, table, summed_up(self._state, concerns_of(self)))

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
    def mean(self) -> Aligned:
        return self._mean.present(self._state.sample.layout)

    @property
    def stderr(self) -> Aligned:
        return self._stderr.present(self._state.sample.layout)

    def to_frame(self) -> Frame:
        """A row for each series and time."""
        rows = np.repeat(np.arange(len(self._mean)), self._mean.lengths)
        positions = np.arange(len(rows)) - self._mean.offsets[rows] - self.before
        return self._state.sample.labels.frame(
            rows, {"mean": self._mean.values, "stderr": self._stderr.values}, positions
        )

    def __repr__(self) -> str:
        estimated = np.count_nonzero(self._stderr.values > 0)
        return f"Interpolation of {display.series_count(self._state)}: {estimated:,} points estimated"


def forecast(state: State, future: np.ndarray, outlook: Outlook) -> Forecast:
    result = presented(state, outlook.levels, data_scale.ahead(state, future, outlook))
    return replace(result, _outlook=outlook, _future=future)


def outlook_of(result: Forecast) -> Outlook:
    """The options that `result` was made with."""
    return result._outlook or Outlook.read(result.level, "median", False, None, len(result))  # noqa: SLF001


def positions_of(result: Forecast) -> np.ndarray:
    """(series, horizon): where in its series each forecast lies."""
    state = state_of(result)
    return state.sample.values.lengths[:, None] + outlook_of(result).steps(state, result.horizon)


def concerns_of(result: Forecast) -> Concerns:
    limits = [np.atleast_2d(side[max(side)]) for side in (result.lower, result.upper) if side]
    return concerns.of_forecast(state_of(result), np.atleast_2d(result.mean), limits, result._future)  # noqa: SLF001


def summed_up(state: State, found: Concerns) -> list[str]:
    """A sentence for each concern: the series that have it as their first, and the message of one."""
    flagged = np.flatnonzero(found.found.any(1))
    if len(state.sample) == 1 and not state.sample.given_labels:
        return concerns.sentences(state, found)[flagged].tolist()
    first, texts = found.found[flagged].argmax(1), []
    for concern in np.unique(first):
        rows = flagged[first == concern]
        names = [display.cell(name) for name in state.sample.labels.take(rows[:_NAMED]).names()]
        message = concerns.sentences(state.take(rows[:1]), found.take(rows[:1]))[0]
        listed = ", ".join(names + ["…"] * (len(rows) > _NAMED))
        count = f"{len(rows):,} forecasts are {concerns.TITLES[concern]} ({listed}). " * (len(rows) > 1)
        texts.append(f"{count}Series {names[0]}: {message}")
    return texts


def warned(result: Forecast) -> Forecast:
    """`result`, after its one warning. Call it from the function that the user called."""
    state, found = state_of(result), concerns_of(result)
    texts = summed_up(state, found)
    if texts and len(result) > 1:
        count = int(found.found.any(1).sum())
        texts = [f"{count:,} of {len(result):,} forecasts {'are' if count > 1 else 'is'} in doubt", *texts]
        texts += ["See the fit's .message, or print the forecast of a series"] * (count > 1)
    if (future := result._future) is not None:  # noqa: SLF001
        texts[:0] = _lacking(state, future, np.isnan(np.atleast_2d(result.mean)))
    if texts:
        warnings.warn(". ".join(texts), JarmaWarning, stacklevel=3)
    return result


def warned_paths(state: State, future: np.ndarray, paths: np.ndarray) -> np.ndarray:
    """`paths` (series, paths, horizon), after a warning if some lack a regressor."""
    for text in _lacking(state, future, np.isnan(paths[:, 0])):
        warnings.warn(text, JarmaWarning, stacklevel=3)
    return paths


def _lacking(state: State, future: np.ndarray, undefined: np.ndarray) -> list[str]:
    """A sentence, if some of the steps (series, horizon) are `undefined` for want of a regressor."""
    sample, holes = state.sample, ~np.isfinite(future)
    undefined = undefined & holes.any(1) & state.models.ok[:, None]
    rows = np.flatnonzero(undefined.any(1))
    if not len(rows):
        return []
    step, names = int(undefined[rows[0]].argmax()), np.array(sample.exog_names, object)
    lacking = sample.labels.columns.sources(names[holes[rows[0] * (len(holes) > 1), :, step]])
    series = ", ".join(map(display.cell, sample.labels.take(rows[:_NAMED]).names()))
    return [
        f"exog has missing or infinite values for {len(rows):,} series ({series}), first of "
        f"{' and '.join(map(repr, lacking))} at {step_ahead(state, rows[0], step + 1)}; "
        "those forecasts are NaN"
    ]


def presented(state: State, levels: tuple[float, ...], arrays: list[np.ndarray]) -> Forecast:
    """The Forecast of `arrays` in the order of `data_scale.ahead`. Its limits are finite."""
    for array in (arrays[0], *arrays[2:]):
        np.clip(array, -_LARGEST, _LARGEST, out=array)
    point, stderr, *ends = map(state.sample.present, arrays)
    lower, upper = (dict(zip(levels, ends[side::2], strict=True)) for side in (0, 1))
    return Forecast(point, stderr, lower, upper, _state=state)
