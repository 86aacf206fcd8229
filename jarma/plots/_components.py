"""A series and its forecast, above the parts that they are made of."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from jarma._door import state_of
from jarma._forecasting import components as parts_of
from jarma._panel import limits, reading
from jarma._panel.outliers import Outliers
from jarma._panel.state import State
from jarma._results.fit import Fit
from jarma._types import Regressors
from jarma.plots import _canvas as draw
from jarma.plots._canvas import Panels
from jarma.plots._inputs import checked, name_of, one_process, times_of

_MARKS = (("o", "Spike"), ("^", "Temporary change"), ("s", "Level shift"))  # by kind of outlier
_TITLES = {"arima": "ARIMA part", "seasons": "Fixed seasons"}


def components(
    fit: Fit, horizon: int = 0, exog: Regressors | None = None, *, ax: Panels | None = None
) -> Figure:
    """One series after any transform, and below it each column of `Fit.components`, with `horizon` forecasts.

    `ax` is one axes for the series, and one for each of those columns.
    """
    checked(fit, Fit, "fit", "jarma.fit or jarma.auto")
    one_process(fit)
    state = state_of(fit)
    horizon = limits.read_horizon(horizon, 1, "horizon", 0)
    future = reading.read_future(state.sample, exog, horizon, absences=state.absences)
    parts = {name: part.values for name, part in parts_of.components(state, future).items()}
    whole, n = np.sum(list(parts.values()), axis=0), len(state.sample.values[0])
    lam, times = state.models.lam[0], times_of(state.sample.labels, 0, len(whole))
    scale = "" if np.isnan(lam) else ", in logs" if lam == 0 else f", Box-Cox transformed (λ = {lam:.2g})"
    titles = [draw.named(name_of(state.sample.labels, 0), f"the series{scale}")]
    titles += [_TITLES.get(name, name.capitalize()) for name in parts]
    mosaic = ";".join("ABCDEFG"[: len(titles)])
    figure, axes = draw.canvas(ax, mosaic, (9, 1 + 1.6 * len(titles)), sharex=True)
    for panel, title, values in zip(axes, titles, [whole, *parts.values()], strict=True):
        draw.trace(panel, times[:n], values[:n])
        if horizon:
            label = "Forecast" if panel is axes[0] else None
            draw.trace(panel, times[n - 1 :], values[n - 1 :], color=draw.BLUE, linewidth=1.3, label=label)
        draw.title(panel, title)
    if mark_outliers(axes[0], state, times[:n], whole[:n]) or horizon:
        draw.legend(axes[0], ncols=4, loc="lower right", bbox_to_anchor=(1, 0.97))
    return figure


def mark_outliers(ax: Axes, one: State, times: np.ndarray, values: np.ndarray, start: int = 0) -> bool:
    """Ring the outliers of one series among its `values` from the position `start`, and say if any are."""
    found = Outliers.of(one.sample)
    at = found.positions[0] - start
    shown = found.used[0] & (at >= 0) & (at < len(values))
    for kind, (marker, label) in enumerate(_MARKS):
        if len(own := at[shown & (found.kinds[0] == kind)]):
            ax.plot(times[own], values[own], marker, color=draw.RED, fillstyle="none", label=label, zorder=4)
    return bool(shown.any())
