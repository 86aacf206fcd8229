"""What every hypothesis test returns."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class TestResult:
    """A test's statistic and p-value: floats for one series, arrays (series,) for a batch.

    Both are NaN for a series that cannot support the test.
    """

    __test__ = False  # not a class for pytest to collect

    statistic: Any
    pvalue: Any


@dataclass(frozen=True)
class UnitRootResult(TestResult):
    """A `TestResult` with the number of lags that was used for each series."""

    lags: Any
