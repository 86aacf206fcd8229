"""The fan chart of a forecast."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from jarma._checks import whole_number
from jarma._door import state_of
from jarma._ragged import as_floats
from jarma._results import display
from jarma._results.forecast import Forecast, positions_of
from jarma._types import Data
from jarma.plots import _canvas as draw
from jarma.plots._canvas import Panels
from jarma.plots._components import mark_outliers
from jarma.plots._inputs import checked, name_of, times_of

_PANELS = "ABCDEFGHIJKLMNOPQRSTUVWX"


def forecast(
    forecast: Forecast,
    *,
    actual: Data | None = None,
    history: int | None = None,
    max_series: int = 6,
    ax: Panels | None = None,
) -> Figure:
    """The end of each series, its forecasts, and a band for each level.

    Args:
        forecast: From `Fit.forecast`. Index it to choose series: ``forecast[["north", "south"]]``.
        actual: What then happened, shaped like `forecast.mean`, with NaN where it is not known.
        history: How many past points to show. By default eight horizons, and at least 150.
        max_series: How many series of a panel to show, from the first; at most 24.
        ax: One axes for each series shown.
    """
    checked(forecast, Forecast, "forecast", "Fit.forecast")
    count = min(len(forecast), whole_number(max_series, "max_series", 1, len(_PANELS)))
    history = None if history is None else whole_number(history, "history")
    if actual is not None:
        actual = as_floats(actual, "actual")
        if np.atleast_2d(actual).shape != (len(forecast), forecast.horizon):
            raise ValueError(
                f"actual has shape {actual.shape}; pass that of the forecasts, {forecast.mean.shape}"
            )
    columns = 1 if count < 4 else 2
    rows = [_PANELS[:count][i : i + columns].ljust(columns, ".") for i in range(0, count, columns)]
    size = (9, 4) if count == 1 else (6 + 3 * columns, 2.6 * len(rows) + 0.3)
    figure, axes = draw.canvas(ax, ";".join(rows), size)
    labels = state_of(forecast).sample.labels
    for row, panel in enumerate(axes):
        one = forecast[row]
        fan(panel, one, history, None if actual is None else np.atleast_2d(actual)[row])
        usable = state_of(one).models.ok[0]
        what = display.model_names(state_of(one))[0] if usable else "no forecast"
        draw.title(panel, draw.named(name_of(labels, row), what))
        if not usable:
            draw.note(panel, display.messages(state_of(one))[0])
    drawn = [panel for panel in axes if panel.get_legend_handles_labels()[0]]
    if drawn:
        keys = {
            key: mark for panel in drawn for mark, key in zip(*panel.get_legend_handles_labels(), strict=True)
        }
        draw.legend(drawn[0], handles=list(keys.values()), ncols=2 if count == 1 else 4)
    if ax is None and count < len(forecast):
        figure.suptitle(f"The first {count} of {len(forecast):,} series", fontsize="medium")
    return figure


def fan(ax: Axes, one: Forecast, history: int | None = None, actual: np.ndarray | None = None) -> None:
    """The marks for the forecast of one series; none if it failed."""
    if not state_of(one).models.ok[0]:
        return
    y = state_of(one).sample.observed[0]
    n, positions = len(y), np.append(np.arange(len(y)), positions_of(one))
    times = times_of(state_of(one).sample.labels, 0, positions[-1] + 1)[positions]
    start = max(n - (max(8 * one.horizon, 150) if history is None else history), 0)
    draw.trace(ax, times[start:n], y[start:])
    mark_outliers(ax, state_of(one), times[start:n], y[start:], start)
    # The fan opens from the last point, which also gives a single step some width.
    joined = int(start < n and np.isfinite(y[-1]))
    ahead, origin = times[n - joined :], y[n - joined :]
    draw.trace(ax, ahead, np.r_[origin, one.mean], color=draw.BLUE, linewidth=1.6, label="Forecast")
    if actual is not None:
        ax.plot(times[n:], actual, ".", color=draw.RED, label="Actual", zorder=3)
    shown = np.concatenate([y[start:], one.mean, *one.lower.values(), *one.upper.values()])
    for level, style in draw.level_styles(one.level):
        lower, upper = _within_reach(np.r_[origin, one.lower[level]], np.r_[origin, one.upper[level]], shown)
        if len(ahead) > 1:
            ax.fill_between(ahead, lower, upper, linewidth=0, **style)
        else:
            ax.vlines(ahead, lower, upper, linewidth=6, **style)


def _within_reach(lower: np.ndarray, upper: np.ndarray, shown: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A Box-Cox limit can be infinite, which Matplotlib would leave out. It is drawn beyond all else."""
    shown = shown[np.isfinite(shown)]
    if not len(shown):
        return lower, upper
    low, high = shown.min() - np.ptp(shown) / 4, shown.max() + np.ptp(shown) / 4
    return np.maximum(lower, low), np.minimum(upper, high)
