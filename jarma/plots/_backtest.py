"""Pictures of a backtest."""

from __future__ import annotations

import numpy as np
from matplotlib.figure import Figure

from jarma._checks import one_of, whole_number
from jarma._door import state_of
from jarma._results.backtest import Backtest
from jarma.plots import _canvas as draw
from jarma.plots._canvas import Panels
from jarma.plots._inputs import checked, name_of, times_of

_MEASURES = {
    "mae": "MAE",
    "mse": "MSE",
    "rmse": "RMSE",
    "mape": "MAPE (%)",
    "smape": "sMAPE (%)",
    "mase": "MASE",
    "coverage": "Coverage (%)",
}
_SERIES_AND_WINDOWS = (0, 1)
_COLOURS = (draw.BLUE, draw.RED, draw.INK, draw.GREY)


def backtest(result: Backtest, measure: str = "mae", *, ax: Panels | None = None) -> Figure:
    """A measure by horizon, over all series and windows, beside that of the seasonal naive forecast.

    `measure` is mae, mse, rmse, mape, smape or mase; or coverage, which is set beside each nominal level.
    """
    checked(result, Backtest, "result", "jarma.backtest")
    word = _MEASURES[one_of(measure, "measure", _MEASURES)]
    if measure == "coverage" and not result.level:
        raise ValueError("result has no intervals to cover with; pass level=95, say, to jarma.backtest")
    figure, (panel,) = draw.canvas(ax, "A", (7, 3.8))
    steps = np.arange(1, result.horizon + 1)
    marker = "o" if result.horizon <= 48 else ""
    if measure == "coverage":
        for i, level in enumerate(result.level):
            colour, found = _COLOURS[i % len(_COLOURS)], state_of(result).coverage(level, _SERIES_AND_WINDOWS)
            panel.plot(steps, found, marker=marker, ms=4, color=colour, label=f"{level:g}% interval")
            panel.axhline(level, color=colour, linewidth=0.8, linestyle="--")
    else:
        naive = "Seasonal naive" if result.period > 1 else "Naive"
        for side, label, colour in [(result.naive, naive, draw.GREY), (result, "Model", draw.BLUE)]:
            found = state_of(side).measure(measure, _SERIES_AND_WINDOWS)
            panel.plot(steps, found, marker=marker, ms=4, color=colour, label=label)
        panel.set_ylim(0, 1.05 * panel.get_ylim()[1])
    panel.set(xlabel="Steps ahead", ylabel=word)
    draw.whole_ticks(panel)
    draw.legend(panel)
    name = name_of(state_of(result).sample.labels, 0) if len(result) == 1 else f"{len(result):,} series"
    windows = f"{result.windows:,} window{'s' * (result.windows > 1)}"
    draw.title(panel, draw.named(name, f"backtest of {state_of(result).title}, {windows}"))
    return figure


def rolling_forecasts(
    result: Backtest, steps: int = 1, *, history: int = 24, ax: Panels | None = None
) -> Figure:
    """Each window's forecast `steps` ahead, with its intervals, over what happened. For one series.

    `history` is how many points before the first origin to show.
    """
    checked(result, Backtest, "result", "jarma.backtest")
    if len(result) > 1:
        raise ValueError(f"result has {len(result):,} series and this picture shows one; pass result[0], say")
    if (steps := whole_number(steps, "steps", 1)) > result.horizon:
        raise ValueError(f"steps is {steps}, beyond the backtest's horizon; use at most {result.horizon}")
    one, labels = result[0], state_of(result).sample.labels
    y, made = state_of(one).sample.values[0], one.origins >= 0
    start = max(one.origins[0] - whole_number(history, "history"), 0)
    times = times_of(labels, 0, len(y))
    targets = times[one.origins[made] + steps - 1]
    figure, (panel,) = draw.canvas(ax, "A", (9, 3.8))
    draw.trace(panel, times[start:], y[start:], label="Actual")
    panel.plot(targets, one.predicted[made, steps - 1], "o", color=draw.BLUE, ms=4, label="Forecast")
    for level, style in draw.level_styles(one.level):
        lower, upper = (side[level][made, steps - 1] for side in (one.lower, one.upper))
        panel.vlines(targets, lower, upper, linewidth=float(np.clip(300 / len(y[start:]), 1, 6)), **style)
    draw.legend(panel, ncols=2)
    draw.title(
        panel, draw.named(name_of(labels, 0), f"rolling {steps}-step forecasts of {state_of(result).title}")
    )
    return figure
