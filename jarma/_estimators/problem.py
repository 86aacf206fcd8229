"""A design on its device, and the solving of jobs on it."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from math import prod
from typing import Any

import jax
import numpy as np

from jarma._core.adjoint import Fast, wall
from jarma._core.adjoint_gaps import FastGappy
from jarma._core.objective import Careful, Objective, Rows
from jarma._core.shape import Shape
from jarma._estimators.design import Design
from jarma._optimisers import bfgs
from jarma._optimisers.bfgs import Jobs, Solution
from jarma._optimisers.coordinates import Coordinates
from jarma._runtime.hardware import Hardware

# A solution counts as a maximum if the log-likelihood is expected to rise by less than this.
CONVERGED = 0.01
_CAREFUL_LANES = 8
_LONG_STATE = 100
_JOBS_A_ROW = 4


class Problem:
    """Minimises the reduced likelihood, or another objective, of the series of one design.

    `minimiser` is a kernel with the signature of `bfgs.minimise`.
    """

    def __init__(
        self, design: Design, hardware: Hardware, minimiser: Callable[..., Any] = bfgs.minimise
    ) -> None:
        self.design, self.hardware, self.minimiser = design, hardware, minimiser
        self.gappy = design.rows.pattern is not None
        self.tolerance = 1e-7 if hardware.dtype == np.float64 else 1e-5
        self.numbers = sum(prod(leaf.shape[1:]) for leaf in jax.tree.leaves(design.rows) if leaf.ndim > 1)
        self.capacity = hardware.capacity(self.numbers)

    def objective(self, shape: Shape) -> Objective:
        return FastGappy(shape, self.design.differencing) if self.gappy else Fast(shape)

    def fallback(self, shape: Shape) -> Objective | None:
        """The objective for series so near a unit root that `objective` loses its digits."""
        return None if self.gappy else Careful(shape)

    def lanes(self, objective: Objective, shape: Shape, count: int) -> int:
        _, columns, width = self.design.rows.x.shape
        state = shape.degree + self.gappy * self.design.differencing.lost
        saved = columns if isinstance(objective, Fast) else columns + 2 * state
        # A long state fills the vector units by itself, so it takes many more jobs to pay for idle lanes.
        count = count // 16 if shape.degree > _LONG_STATE else count
        lanes = self.hardware.lanes(width * saved, width * state ** (1 + self.gappy), count)
        return (
            min(lanes, _CAREFUL_LANES) if isinstance(objective, Careful) and self.hardware.on_cpu else lanes
        )

    def jobs(
        self, row: np.ndarray, x: np.ndarray, free: np.ndarray, tolerance: Any = 0.0, bar: Any = np.inf
    ) -> Jobs:
        tolerance, bar = (np.broadcast_to(a, row.shape) for a in (np.maximum(tolerance, self.tolerance), bar))
        return Jobs(row, x, np.broadcast_to(free, x.shape), tolerance, bar)  # type: ignore[arg-type]

    def solve(self, coordinates: Coordinates, jobs: Jobs, objective: Objective | None = None) -> Solution:
        """The local minimum that each job leads to. The fields are NumPy arrays."""
        shape, count = coordinates.shape, len(jobs.row)
        packed = np.zeros((count, bfgs.packed_size(shape.size, len(self.design.columns))))
        found = bfgs.unpacked(packed, shape.size)
        objective = objective or self.objective(shape)
        white = self._white_noise(objective, jobs) if shape.size else np.ones(count, bool)
        if white.any():
            found.f[white] = (self.design.log_det / np.maximum(self.design.nobs, 1))[jobs.row[white]]
            found.sigma2[white] = found.gamma0[white] = 1
        if len(order := np.flatnonzero(~white)):
            static = coordinates, objective, self.lanes(objective, shape, count)
            # Lanes run in step, so series of like length go together.
            order = order[np.argsort(-self.design.rows.length[jobs.row[order]], kind="stable")]
            size = max(_JOBS_A_ROW * self.capacity, 64)
            for part in (order[start : start + size] for start in range(0, len(order), size)):
                given = Jobs(*(self.hardware.padded(field[part], size) for field in jobs))
                result = self.hardware.run(self.minimiser, static, self._table, given, np.int32(len(part)))
                packed[part] = np.asarray(result)[: len(part)]
        return found

    def finish(
        self, coordinates: Coordinates, row: np.ndarray, free: np.ndarray, found: Solution
    ) -> Solution:
        """Carry on with the solutions that ended at the wall of the fast recursion."""
        fallback = self.fallback(coordinates.shape)
        again = np.flatnonzero(self.near_wall(found))
        if fallback is None or not len(again) or self.hardware.dtype != np.float64:
            return found
        more = self.solve(coordinates, self.jobs(row[again], found.x[again], free[again]), fallback)
        return improved(found, again, more, np.isfinite(more.f))

    def near_wall(self, found: Any) -> np.ndarray:
        return ~((found.gamma0 < wall(self.hardware.dtype) / 10) & np.isfinite(found.f))

    def _white_noise(self, objective: Objective, jobs: Jobs) -> np.ndarray:
        """The jobs that hold every coefficient at zero. The design has done their least squares already."""
        if not isinstance(objective, Fast | FastGappy):
            return np.zeros(len(jobs.row), bool)
        return ~(jobs.free | (jobs.x != 0)).any(1) & (self.design.scale[jobs.row] > 0)

    @cached_property
    def _table(self) -> Rows:
        return self.hardware.put(self.design.rows, max(self.capacity, len(self.design.scale)))


def take(solution: Solution, index: Any) -> Solution:
    return Solution(*(field[index] for field in solution))


def improved(old: Solution, index: np.ndarray, new: Solution, better: np.ndarray) -> Solution:
    """`old`, with its rows `index` replaced by those of `new` that are `better`. The evaluations add up."""
    fields = [np.array(field) for field in old]
    for field, values in zip(fields[:-1], new, strict=False):
        field[index[better]] = values[better]
    np.add.at(fields[-1], index, new.evaluations)
    return Solution(*fields)  # type: ignore[arg-type]


def keep_best(old: Solution, index: np.ndarray, new: Solution, margin: np.ndarray) -> Solution:
    """`old`, with each row replaced by the best of the rows of `new` that `index` gives it.

    A new one must win by the row's `margin`, so that rounding never decides between equals.
    """
    order = np.lexsort((new.f, index))
    first = np.zeros(len(index), bool)
    first[order[np.flatnonzero(np.diff(index[order], prepend=-1))]] = True
    return improved(old, index, new, first & (new.f < old.f[index] - margin[index]))
