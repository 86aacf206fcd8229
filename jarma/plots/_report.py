"""The public call that writes the report."""

from __future__ import annotations

import os

import numpy as np

from jarma._checks import whole_number
from jarma._door import state_of
from jarma._report.page import write
from jarma._results.fit import Fit
from jarma._results.forecast import Forecast
from jarma.plots._inputs import checked

_MOST_CARDS = 500


def report(
    fit: Fit,
    path: str | os.PathLike[str],
    forecast: Forecast | None = None,
    *,
    title: str = "ARIMA report",
    max_series: int = 12,
) -> None:
    """Write an HTML page: what is forecast, how accurate that has been, what needs a look, and every series.

    The accuracy comes from a backtest with the fit's own options, which costs about one more fit. The page
    needs no other file and no network. `path` is replaced only once the page is whole.

    Args:
        fit: From `jarma.fit`, `jarma.auto` or `jarma.load`.
        path: The file to write.
        forecast: From `fit.forecast`, to show after each series.
        title: The page's heading.
        max_series: How many series are shown open, the worst first. The table opens any other.
    """
    checked(fit, Fit, "fit", "jarma.fit or jarma.auto")
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"path must be the name of the file to write, not {type(path).__name__}")
    max_series = whole_number(max_series, "max_series", 0, _MOST_CARDS)
    if forecast is not None:
        checked(forecast, Forecast, "forecast", "Fit.forecast")
        mine, theirs = state_of(fit).sample.values, state_of(forecast).sample.values
        if not np.array_equal(mine.offsets, theirs.offsets) or not np.array_equal(
            mine.values, theirs.values, equal_nan=True
        ):
            raise ValueError("forecast is of other data than fit; pass fit.forecast(horizon)")
    write(fit, path, forecast, str(title), max_series=max_series)
