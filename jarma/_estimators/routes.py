"""Which kernel serves a series: a general one or its own, and with gaps by indicators or by a covariance.

Every route gives the same likelihood. A general kernel takes the orders, the periods and the length as
run-time values, so a small job compiles nothing new. A job's own kernel has them compiled in, and runs many
series in step, several times as fast.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from jarma._core.differences import Differencing
from jarma._core.objective import Exact, Rows
from jarma._core.shape import Shape
from jarma._core.tape import BLOCK

_REGULAR, _SEASONAL = 12, 3  # the largest orders of a general kernel
_ROOMS = (64, 512)
_COLUMNS = np.array([4, 8, 16, 24, 32, 48, 64, 96, 128, 192, 256, 384, 512, 768, 1024])
_INDICATORS = np.array([0, 1, *(_COLUMNS[_COLUMNS <= 512] - 2)])  # They leave room for the series and a mean.
_SHORTEST = 2048
# A general kernel does so many operations in about the time that another takes to compile.
_COMPILATION = 2e9
_PANEL = 512  # series: so many are taken to be worth a kernel, since they are seldom fitted only once
_LEAST_EVALUATIONS = 48  # The forecasts of a job go the way of its fit.
_FEW_GAPS = 62
_LONG_RUNS = 14  # More indicators, differenced more than twice, may be too nearly dependent.


class Route(NamedTuple):
    """How the series of one window reach the kernels."""

    width: int  # the length of time that is held
    indicators: int = 0  # columns for gaps
    covariance: bool = False  # the gaps are carried by the recursion of `gaps` instead
    general: bool = False


def indicators_for(differences: np.ndarray, gaps: np.ndarray) -> np.ndarray:
    """The columns that so many `gaps` take, or −1 if indicators cannot serve."""
    able = (gaps <= _INDICATORS[-1]) & ((differences <= 2) | (gaps <= _LONG_RUNS))
    return np.where(able, _INDICATORS[np.searchsorted(_INDICATORS[:-1], gaps)], -1)


def operations(degree: int, lost: np.ndarray, columns: np.ndarray, indicators: np.ndarray) -> np.ndarray:
    """About the arithmetic of one step of value and gradient. −1 `indicators` stands for the covariance."""
    c, size = columns + np.maximum(indicators, 0.0), degree + lost.astype(float)
    by_columns = 40 + 13 * degree + np.where(indicators > 0, 3 * degree + 2 * c, degree + c) * c
    return np.where(indicators < 0, 600 + (8 * size + c) * size, by_columns)


def cheapest(
    degree: int, lost: np.ndarray, columns: np.ndarray, indicators: np.ndarray, steps: np.ndarray
) -> np.ndarray:
    """`indicators`, with −1 where the covariance is cheaper, by enough to repay its kernel."""
    saved = operations(degree, lost, columns, indicators) - operations(degree, lost, columns, -indicators - 1)
    dearer = (indicators > 0) & (saved > 0)
    repaid = (saved * steps)[dearer].sum() > _COMPILATION or dearer.sum() >= _PANEL
    return np.where(dearer & (repaid | (indicators > _FEW_GAPS)), -1, indicators)


def steps(length: np.ndarray, evaluations: float) -> np.ndarray:
    return length * float(max(evaluations, _LEAST_EVALUATIONS))


def is_small(shape: Shape, columns: np.ndarray, indicators: int, steps: np.ndarray) -> bool:
    """Whether series that would share a kernel had better run in a general one."""
    if indicators < 0 or len(steps) >= _PANEL or not Form.of(shape, True).room:
        return False
    padded = -(-shape.degree // BLOCK) * BLOCK
    work = operations(
        padded, 0 * columns, np.maximum(columns, _COLUMNS[0] - indicators), np.array(indicators)
    )
    # Their own kernel gains little if they cannot fill its lanes, or one of them fills the vector units.
    alone = len(steps) < (48 if is_wide(shape.degree, int(columns.max()) + indicators) else 8)
    return bool(work @ steps < _COMPILATION * (8 if alone else 1))


def is_wide(degree: int, columns: int) -> bool:
    """Whether one series fills the vector units by itself."""
    return degree >= 24 or columns >= 16


def general_size(columns: int, width: int) -> tuple[int, int]:
    """The columns and the length of time of the general kernel for so many."""
    held = _SHORTEST
    while held < width:
        held *= 4
    return int(_COLUMNS[np.searchsorted(_COLUMNS, columns)]), held


class Form(NamedTuple):
    """The models of `shape` as a kernel takes them. With `room` it is a general one."""

    shape: Shape
    room: int | None

    @classmethod
    def of(cls, shape: Shape, general: bool) -> Form:
        fits = general and max(shape.orders[:2]) <= _REGULAR and max(shape.orders[2:]) <= _SEASONAL
        return cls(shape, next((room for room in _ROOMS if fits and shape.degree <= room), None))

    @property
    def kernel(self) -> Shape:
        season = _SEASONAL, _SEASONAL, 1
        return (
            Shape(_REGULAR, _REGULAR, *season, (season,) * len(self.shape.further))
            if self.room
            else self.shape
        )

    @property
    def places(self) -> np.ndarray:
        return self.kernel.places(self.shape)

    def objective(self, differencing: Differencing | None = None) -> Exact:
        return Exact(self.kernel, differencing, self.room)

    def spread(self, array: np.ndarray) -> np.ndarray:
        """An array (…, coefficients) in the columns of the kernel."""
        if not self.room:
            return array
        wide = np.zeros((*array.shape[:-1], self.kernel.size), array.dtype)
        wide[..., self.places] = array
        return wide

    def rows(self, rows: Rows) -> Rows:
        """Host `rows` at the size of the kernel."""
        if not self.room:
            return rows
        count, columns, width = rows.x.shape
        x = np.zeros((count, *general_size(columns, width)))
        x[:, :columns, :width] = rows.x
        missing = np.zeros(x.shape[:2], bool)
        missing[:, :columns] = False if rows.missing is None else rows.missing
        periods, degree = np.tile(self.shape.periods, (count, 1)), np.full(count, self.shape.degree)
        return Rows(x, rows.length, rows.nobs, None, missing, periods, degree)
