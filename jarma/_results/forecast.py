"""Forecasts and interpolations, as users get them."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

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

    def __getitem__(self, key: Key) -> Forecast:
        rows, layout = self._state.rows_of(key)
        state = self._state.take(rows, layout)

        def pick(array: np.ndarray) -> np.ndarray:
            return state.sample.present(np.atleast_2d(array)[rows])

        lower, upper = (
            {level: pick(limit) for level, limit in side.items()} for side in (self.lower, self.upper)
        )
        return Forecast(pick(self.mean), pick(self.stderr), lower, upper, _state=state)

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
        return sample.labels.frame(
            rows, columns, (sample.values.lengths[:, None] + np.arange(horizon)).ravel()
        )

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
    """Call it from the function that the user called, for the sake of its warning."""
    arrays = data_scale.ahead(state, future, outlook)
    lacking = np.flatnonzero(state.models.ok & np.isnan(arrays[0]).any(1)) if future.size else ()
    if len(lacking):
        names = ", ".join(state.sample.labels.take(lacking[:3]).names())
        message = f"exog has missing or infinite values for {len(lacking):,} series ({names})"
        warnings.warn(f"{message}; those forecasts are NaN", JarmaWarning, stacklevel=3)
    return presented(state, outlook.levels, arrays)


def presented(state: State, levels: tuple[float, ...], arrays: list[np.ndarray]) -> Forecast:
    """The Forecast of `arrays` in the order of `data_scale.ahead`."""
    point, stderr, *ends = map(state.sample.present, arrays)
    lower, upper = (dict(zip(levels, ends[side::2], strict=True)) for side in (0, 1))
    return Forecast(point, stderr, lower, upper, _state=state)
