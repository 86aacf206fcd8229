"""Matplotlib pictures and the HTML report. Each picture draws on `ax` if given, and returns its figure."""

from jarma.plots._backtest import backtest, rolling_forecasts
from jarma.plots._components import components
from jarma.plots._diagnostics import diagnostics
from jarma.plots._forecast import forecast
from jarma.plots._process import impulse_response, inverse_roots
from jarma.plots._report import report
from jarma.plots._search import criteria, likelihood_surface
from jarma.plots._series import correlogram, decomposition, series
from jarma.plots._spectra import periodogram

__all__ = [
    "backtest",
    "components",
    "correlogram",
    "criteria",
    "decomposition",
    "diagnostics",
    "forecast",
    "impulse_response",
    "inverse_roots",
    "likelihood_surface",
    "periodogram",
    "report",
    "rolling_forecasts",
    "series",
]
