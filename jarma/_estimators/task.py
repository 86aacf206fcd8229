"""What an estimator is asked, and what it may remark on its answer."""

from __future__ import annotations

from collections.abc import Callable
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from jarma._estimators.design import Design
from jarma._optimisers import bfgs
from jarma._optimisers.coordinates import Coordinates
from jarma._runtime.hardware import Hardware


class Task(NamedTuple):
    """The series `row` of a design, to be estimated. The fields from `starts` on are a `Search`."""

    design: Design
    hardware: Hardware
    coordinates: Coordinates
    row: np.ndarray
    free: np.ndarray  # (rows, coefficients)
    given: np.ndarray  # (rows, coefficients): causal; holds the fixed ones, or all of a warm start
    starts: int | None
    optimizer: Any
    warm: bool
    tolerance: float

    @property
    def minimiser(self) -> Callable[..., Any]:
        if self.optimizer is None:
            return bfgs.minimise
        from jarma._optimisers.descent import Descent

        return Descent(self.optimizer)

    def take(self, index: np.ndarray) -> Task:
        return self._replace(row=self.row[index], free=self.free[index], given=self.given[index])


class Remark(IntEnum):
    """What a solution cannot say for itself. Each but the first gives a series the status of that name."""

    NONE = 0
    REPAIRED = 1
    TOO_SHORT = 2
    HAS_GAPS = 3
    NO_MOMENT_SOLUTION = 4
