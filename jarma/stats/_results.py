"""What every hypothesis test returns."""

from __future__ import annotations

from dataclasses import dataclass

from jarma._types import Floats, Ints


@dataclass(frozen=True)
class TestResult:
    """A test's statistic and p-value: floats for one series, arrays (series,) for a batch.

    Both are NaN for a series that cannot support the test.
    """

    __test__ = False  # not a class for pytest to collect

    statistic: Floats
    pvalue: Floats

    def __repr__(self) -> str:
        # The default would wrap each number in np.float64(...).
        return f"{type(self).__name__}({', '.join(f'{name}={value}' for name, value in vars(self).items())})"


@dataclass(frozen=True, repr=False)
class UnitRootResult(TestResult):
    """A `TestResult` with the number of lags that was used for each series."""

    lags: Ints
