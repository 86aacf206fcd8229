"""A backtest of a finished fit: its own options, applied to its own series without their ends."""

from __future__ import annotations

from dataclasses import replace
from math import ceil

import numpy as np

from jarma._calls.options import Options
from jarma._calls.rolling_origin import rolled
from jarma._checking.accuracy import Trial
from jarma._fitting import updating
from jarma._forecasting.data_scale import Outlook
from jarma._panel.sample import Sample
from jarma._panel.state import State
from jarma._selection.refitting import refitted

_WINDOWS, _POINTS = 3, 12  # the fewest origins, and the fewest points that they should cover
_FEWEST = 8  # observed points before the first origin
_ONE_IN = 3  # The windows take at most a third of a series.


def backtest_of(state: State, horizon: int, outlook: Outlook) -> Trial | None:
    """Forecasts from some origins near the end of each series, or None if all series are too short.

    Everything is chosen and estimated again before the first origin, and then carried on. So it costs about
    one more fit. The horizon is cut to a quarter of the median series. The origins are up to half a horizon
    apart, and coincide in a series with no room for that.
    """
    sample = replace(state.sample, terms=(), lam=None)
    extent = sample.extent
    room = state.models.ok * np.minimum(extent.length // _ONE_IN, extent.count - _FEWEST)
    if not (room > 0).any():
        return None
    horizon = min(horizon, int(np.median(extent.length[room > 0]) // 4), int(np.median(room[room > 0])))
    widest = ceil(horizon / 2)
    windows = max(_WINDOWS, 1 + ceil((_POINTS - horizon) / widest))
    step = np.clip((room - horizon) // (windows - 1), 1, widest)
    hidden = np.minimum(horizon + step[:, None] * np.arange(windows)[::-1], room[:, None])
    origins = extent.stop[:, None] - hidden
    origins[room < horizon] = -1
    head, recipe = sample.head(np.maximum(origins[:, 0], 0)), state.recipe
    # The orders that a grid gave are kept, since the fit does not hold the grid.
    first = Options.of_fit(state).fit(head) if recipe.orders or recipe.choice else refitted(state, head)

    def carried(rows: np.ndarray, past: Sample) -> State:
        return updating.filtered(first.take(rows), past)

    return rolled(sample, origins, horizon, outlook, naive_lag(state), carried)


def naive_lag(state: State) -> int:
    """The season of the naive forecast: the model's, or the shortest one that goes by waves."""
    waves = state.recipe.choice.waves if state.recipe.choice else ()
    return round(waves[0]) if waves and state.models.period == 1 else state.models.period
