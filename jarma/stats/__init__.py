"""Identification, hypothesis tests and decomposition, for one series or many, in NumPy."""

from jarma.stats._kpss import kpss
from jarma.stats._results import TestResult, UnitRootResult
from jarma.stats._seasonality import seasonal_strength

__all__ = ["TestResult", "UnitRootResult", "kpss", "seasonal_strength"]
