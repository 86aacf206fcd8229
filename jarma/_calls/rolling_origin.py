"""`jarma.backtest`: holdout and rolling-origin evaluation.

Each window of each series becomes a series of its own, which ends at the origin. So the engine fits all
windows as one batch, and never sees what follows an origin.
"""

from __future__ import annotations

import warnings
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from jarma._calls.fit_decomposed import Decomposing
from jarma._calls.options import Options
from jarma._checking.accuracy import Trial, seasonal_naive
from jarma._checks import whole_number
from jarma._fitting import updating
from jarma._fitting.remainder import carried
from jarma._forecasting.data_scale import Outlook
from jarma._panel import limits
from jarma._panel.models import describe
from jarma._panel.reading import read_sample
from jarma._panel.sample import Sample
from jarma._panel.state import State
from jarma._panel.status import JarmaWarning, Status
from jarma._ragged import slabs
from jarma._results import decomposed, display, forecast
from jarma._results.backtest import Backtest, trouble
from jarma._selection.periods import read_periods
from jarma._types import (
    Columns,
    Data,
    Levels,
    Limits,
    Order,
    Regressors,
    SeasonalOrder,
    Seasons,
)

_NUMBERS_AT_ONCE = 2**23  # in the copies of the series that one batch of windows holds


def backtest(
    y: Data,
    horizon: int,
    windows: int = 1,
    *,
    step: int | None = None,
    order: Order | None = None,
    seasonal_order: SeasonalOrder | None = None,
    period: Seasons | None = None,
    refit: bool = True,
    level: Levels = (80, 95),
    point: str = "median",
    parameter_uncertainty: bool = False,
    bounds: Limits = None,
    exog: Regressors | None = None,
    id: Columns | None = None,
    time: Columns | None = None,
    value: Columns | None = None,
    freq: str | None = None,
    **options: object,
) -> Backtest:
    """Forecast the end of each series from what came before, and measure the errors.

    Args:
        horizon: The steps ahead. The last window is the last `horizon` rows of each series.
        windows: How many origins. One is a holdout.
        step: The rows between origins. By default `horizon`.
        order, seasonal_order: As for `fit`. Without an order, `auto` chooses the models.
        period: The length of the season, also for the naive forecast and MASE. By default that of
            `seasonal_order` or of the dates, or else 1. Of several, the naive forecast takes the shortest.
        refit: Whether to estimate, and choose, anew at each origin. If not, the models of the first origin
            are carried on as by `Fit.update`.
        level, point, parameter_uncertainty, bounds: As for `Fit.forecast`.
        exog: As for `fit`. Forecasts take the regressors of their window as known.
        options: Any others of `fit` or `auto`, such as `transform` or `combine`. With `trend` or `kind`
            the model is that of `fit_decomposed`, and takes its options.

    >>> backtest([3.0, 5.0, 4.0, 6.0, 2.0], horizon=2, order=(0, 1, 0)).mae.tolist()
    [2.0, 2.0]
    """
    decomposing = Decomposing.among(
        options, period=period, order=order, seasonal_order=seasonal_order, exog=exog
    )
    model = decomposing or Options.of_either(order, seasonal_order, period, options)
    refit = limits.read_flag(refit, "refit")
    sample = read_sample(y, exog, id=id, time=time, value=value, freq=freq)
    outlook = Outlook.read(level, point, parameter_uncertainty, bounds, len(sample))
    windows = whole_number(windows, "windows", 1, limits.HORIZON)
    horizon = limits.read_horizon(horizon, len(sample) * windows)
    origins = _origins(sample, horizon, windows, horizon if step is None else whole_number(step, "step", 1))

    first = None if refit else model.fit(sample.head(np.maximum(origins[:, 0], 0)))

    def fitted(rows: np.ndarray, past: Sample) -> State:
        if isinstance(model, Decomposing):
            return (
                carried(first.take(rows), past, updating.filtered, anew=False) if first else model.fit(past)
            )
        if first is None:
            return model.for_rows(rows, len(sample)).fit(past)
        return updating.filtered(first.take(rows), past)

    # A pool is the whole panel at one origin: later windows would tell it the future.
    by_origin = refit and isinstance(model, Options) and bool(model.pool)
    trial = rolled(sample, origins, horizon, outlook, period, fitted, by_origin)
    result = Backtest(replace(trial, title=trial.title + ", not refitted" * (not refit and windows > 1)))
    if message := trouble(result):
        warnings.warn(message, JarmaWarning, stacklevel=2)
    return result


def rolled(
    sample: Sample,
    origins: np.ndarray,
    horizon: int,
    outlook: Outlook,
    period: Seasons | None,
    fitted: Callable[[np.ndarray, Sample], State],
    by_origin: bool = False,
) -> Trial:
    """The forecasts from `origins` (series, windows). `fitted(rows, past)` models the past of some series."""
    levels, windows = outlook.levels, origins.shape[1]
    outlook = outlook._replace(every_step=True)  # A window is a run of rows, with any gaps.
    # A cell is one window of one series.
    series, stops = np.repeat(np.arange(len(sample)), windows), np.maximum(origins.ravel(), 0)
    actual, future = _following(sample, series, origins.ravel(), horizon)
    known = np.isfinite(future).all(1)
    bands, naive = np.empty((2, 1 + 2 * len(levels), len(series), horizon))
    scale, status = np.empty(len(series)), np.empty(len(series), np.uint8)
    names = np.empty(len(series), object)
    for cells in np.arange(len(series)).reshape(-1, windows).T if by_origin else _batches(sample, series):
        past = sample.take(series[cells], "list").head(stops[cells])
        state = fitted(series[cells], past)
        if state.recipe.decomposition:
            ahead = decomposed.forecast(decomposed.DecomposedFit(state), horizon, outlook.take(series[cells]))
        else:
            ahead = forecast.forecast(state, future[cells], outlook.take(series[cells]))
        bands[:, cells] = [ahead.mean, *(side[one] for one in levels for side in (ahead.lower, ahead.upper))]
        status[cells], names[cells] = state.models.status, display.model_names(state)
        own = (state.recipe.decomposition or state.models.periods)[0]
        lag = own if period is None else round(read_periods(period)[0])
        walk = seasonal_naive(past.values, lag, horizon)
        naive[:, cells], scale[cells] = walk.bands(levels), walk.scale
    bands[:, ~known] = np.nan
    status[(status == Status.EMPTY) & (sample.extent.count[series] > 0)] = Status.TOO_SHORT

    def shaped(array: np.ndarray) -> np.ndarray:
        return array.reshape(*array.shape[:-2], *origins.shape, horizon)

    return Trial(
        sample,
        levels,
        shaped(bands),
        shaped(np.where(np.isfinite(actual) & ~np.isnan(bands[0]), actual, np.nan)),
        scale.reshape(origins.shape),
        shaped(actual),
        shaped(naive),
        origins,
        status.reshape(origins.shape),
        names.reshape(origins.shape),
        lag,
        _title(state),
    )


def _origins(sample: Sample, horizon: int, windows: int, step: int) -> np.ndarray:
    """(series, windows): the rows before each origin. For a short series some are not positive."""
    lengths, held_out = sample.values.lengths, horizon + (windows - 1) * step
    if held_out >= lengths.max() > 0:
        raise ValueError(
            f"the windows take the last {held_out:,} rows, and the longest series has {lengths.max():,}; "
            "lower horizon" + ", windows or step" * (windows > 1)
        )
    return lengths[:, None] - horizon - min(step, held_out) * np.arange(windows)[::-1]


def _following(
    sample: Sample, series: np.ndarray, origins: np.ndarray, horizon: int
) -> tuple[np.ndarray, np.ndarray]:
    """The values (cells, horizon) and regressors (cells, k, horizon) of each window."""
    actual = np.full((len(series), horizon), np.nan)
    future = np.full((len(series), len(sample.exog_names), horizon), np.nan)
    cells = np.flatnonzero(origins >= 0)
    if len(cells):
        given = replace(sample, values=sample.observed)
        actual[cells], future[cells] = given.cut(series[cells], origins[cells], np.full(len(cells), horizon))
    return actual, future


def _batches(sample: Sample, series: np.ndarray) -> list[np.ndarray]:
    sizes = sample.values.lengths[series] * (1 + len(sample.exog_names))
    return slabs(np.arange(len(series)), sizes, _NUMBERS_AT_ONCE)


def _title(state: State) -> str:
    prefix = "decomposition + " * bool(state.recipe.decomposition)
    if state.recipe.orders is not None:
        name = describe(state.recipe.orders, state.models.periods, state.recipe.has_mean)
        return prefix + name + f", {state.recipe.pool} pooling" * bool(state.recipe.pool)
    if state.recipe.preset:
        return f"auto, {state.recipe.preset}"
    return prefix + "auto" if state.members is None else "auto, combined"
