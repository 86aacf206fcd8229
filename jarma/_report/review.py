"""All that the report says of a fit: a backtest, the series that need a look, and the advice for each."""

from __future__ import annotations

from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from jarma._checking import concerns, remedies
from jarma._checking.accuracy import Trial
from jarma._checking.concerns import Concerns
from jarma._checking.triage import Ahead, Triage, triage
from jarma._door import state_of
from jarma._forecasting.data_scale import Outlook
from jarma._panel.state import State
from jarma._ragged import as_ragged
from jarma._report.hindsight import backtest_of, naive_lag
from jarma._results.fit import Fit
from jarma._results.forecast import Forecast, concerns_of, outlook_of

_LEVELS, _HORIZON = (80, 95), 12  # of the backtest, where no forecast says otherwise


class Review(NamedTuple):
    state: State
    forecast: Forecast | None
    trial: Trial | None
    lag: int  # of the naive forecast
    concerns: Concerns
    triage: Triage
    remedies: np.ndarray  # a `Remedy` for each series


def review(fit: Fit, forecast: Forecast | None) -> Review:
    state, ahead = state_of(fit), None
    if forecast is None:
        outlook, found = Outlook.read(_LEVELS, "median", False, None, len(fit)), concerns.of_fit(state, False)
    else:
        outlook, found, ahead = outlook_of(forecast), concerns_of(forecast), _ahead(forecast)
    horizon = _HORIZON if forecast is None else forecast.horizon
    trial, lag = (
        backtest_of(state, horizon, outlook._replace(levels=outlook.levels or _LEVELS)),
        naive_lag(state),
    )
    ranked = triage(state, as_ragged(fit.fitted)[0], ahead, found, trial, lag)
    return Review(state, forecast, trial, lag, found, ranked, remedies.chosen(state, ranked, outlook.stated))


def _ahead(forecast: Forecast) -> Ahead:
    """The narrowest interval tells the usual error better than the variance does, under a transform."""
    spread = forecast.stderr
    if forecast.level:
        level = min(forecast.level)
        spread = (forecast.upper[level] / 2 - forecast.lower[level] / 2) / NormalDist().inv_cdf(
            0.5 + level / 200
        )
    return Ahead(np.atleast_2d(forecast.mean), np.atleast_2d(spread))
