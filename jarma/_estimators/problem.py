"""A design on its device, and the solving of jobs on it."""

from __future__ import annotations

from collections.abc import Callable
from math import prod
from typing import Any

import jax
import numpy as np

from jarma._core.objective import Exact, Objective, Rows
from jarma._core.shape import Shape
from jarma._estimators.design import Design
from jarma._estimators.routes import Form, is_wide
from jarma._optimisers import bfgs
from jarma._optimisers.arrays import put
from jarma._optimisers.bfgs import Jobs, Solution
from jarma._optimisers.coordinates import Coordinates
from jarma._runtime.hardware import Hardware

# A solution counts as a maximum if the log-likelihood is expected to rise by less than this.
CONVERGED = 0.01
_FLOAT32_GAMMA = 100  # the γ(0) up to which float32 is enough
_LONG_STATE = 100
_JOBS_A_ROW = 4


class Problem:
    """Minimises the reduced likelihood, or another objective, of the series of one design.

    `minimiser` is a kernel with the signature of `bfgs.minimise`.
    """

    def __init__(
        self,
        design: Design,
        hardware: Hardware,
        minimiser: Callable[..., Any] = bfgs.minimise,
        tolerance: float = 0.0,
    ) -> None:
        self.design, self.hardware, self.minimiser = design, hardware, minimiser
        self.tolerance = max(tolerance, 1e-7 if hardware.dtype == np.float64 else 1e-5)
        self._tables: dict[tuple[int, ...], Rows] = {}

    @property
    def nobs(self) -> np.ndarray:
        return self.design.nobs

    @property
    def white(self) -> np.ndarray:
        return self.design.white[:, 0]

    def form(self, shape: Shape) -> Form:
        return Form.of(shape, self.design.general)

    def objective(self, shape: Shape) -> Objective:
        return self.form(shape).objective(
            None if self.design.rows.pattern is None else self.design.differencing
        )

    def rows(self, shape: Shape, index: np.ndarray | slice) -> Rows:
        """The series `index` as the kernel for `shape` takes them."""
        return self.form(shape).rows(jax.tree.map(lambda a: a[index], self.design.rows))

    def numbers(self, shape: Shape) -> int:
        """How many the kernel for `shape` holds of each series."""
        return sum(prod(a.shape[1:]) for a in jax.tree.leaves(self.rows(shape, slice(0))) if a.ndim == 3)

    def lanes(self, shape: Shape, count: int) -> int:
        (_, columns, width), state = self.design.rows.x.shape, shape.degree
        saved, work = columns, columns * state
        if self.design.rows.pattern is not None:
            state += self.design.differencing.lost
            saved, work = columns + 2 * state, state**2
        # It takes many more wide jobs to pay for idle lanes.
        count //= 16 if shape.degree > _LONG_STATE else 4 if is_wide(shape.degree, columns) else 1
        return self.hardware.lanes(width * saved, width * work, count, general=bool(self.form(shape).room))

    def attempt(self, coordinates: Coordinates, jobs: Jobs, wanted: np.ndarray) -> Solution:
        """As `solve`, with an infinite f for the jobs that are not `wanted`."""
        if wanted.all():
            return self.solve(coordinates, jobs)
        index = np.flatnonzero(wanted)
        found = self.solve(coordinates, jax.tree.map(lambda a: a[index], jobs))
        spread = Solution(*(put(np.zeros((len(wanted), *a.shape[1:])), index, a) for a in found))
        return spread._replace(f=np.where(wanted, spread.f, np.inf))

    def solve(self, coordinates: Coordinates, jobs: Jobs) -> Solution:
        """The local minimum that each job leads to. The fields are NumPy arrays."""
        shape, count, regressors = coordinates.shape, len(jobs.row), len(self.design.columns)
        packed = np.zeros((count, bfgs.packed_size(shape.size, regressors)))
        found, form, objective = bfgs.unpacked(packed, shape.size), self.form(shape), self.objective(shape)
        used = jobs.free | (jobs.x != 0)
        # The design has done the least squares of white noise already.
        white = ~used.any(1) & ((self.design.scale[jobs.row] > 0) | (not shape.size))
        white &= isinstance(objective, Exact) or not shape.size
        if white.any():
            found.f[white] = (self.design.log_det / np.maximum(self.design.nobs, 1))[jobs.row[white]]
            found.sigma2[white] = found.gamma0[white] = 1
        if not len(order := np.flatnonzero(~white)):
            return found
        jobs = jobs._replace(tolerance=np.maximum(jobs.tolerance, self.tolerance))
        if form.room:
            jobs = jax.tree.map(lambda a: form.spread(a) if a.ndim == 2 else a, jobs)
            jobs = jobs._replace(
                degree=shape.degrees(used),
                raw=np.tile(np.resize(coordinates.raw, len(shape.orders)), (count, 1)),
            )
            coordinates = Coordinates(form.kernel, bends=coordinates.bends)
        static, table = (coordinates, objective, self.lanes(shape, count)), self.table(shape)
        k, size = form.kernel.size, max(_JOBS_A_ROW * len(table.x), 64)
        wanted = np.r_[form.places, k + form.places, 2 * k + np.arange(regressors), -5:0]
        # Lanes run in step, so series of like length go together.
        order = order[np.argsort(-self.design.rows.length[jobs.row[order]], kind="stable")]
        for part in (order[start : start + size] for start in range(0, len(order), size)):
            given = jax.tree.map(lambda a, part=part: self.hardware.padded(a[part], size), jobs)
            result = self.hardware.run(self.minimiser, static, table, given, np.int32(len(part)))
            packed[part] = np.asarray(result)[: len(part), wanted]
        return found

    def table(self, shape: Shape) -> Rows:
        """All the series, where the kernel for `shape` reads them."""
        key = shape.periods if self.form(shape).room else ()
        if key not in self._tables:
            size = max(self.hardware.capacity(self.numbers(shape)), len(self.design.scale))
            self._tables[key] = self.hardware.put(self.rows(shape, slice(None)), size)
        return self._tables[key]


def beyond_float32(found: Solution) -> np.ndarray:
    """Which of the solutions found in float32 cannot be trusted."""
    return ~((found.gamma0 < _FLOAT32_GAMMA) & np.isfinite(found.f) & (found.shortfall < CONVERGED))


def take(solution: Solution, index: Any) -> Solution:
    return Solution(*(field[index] for field in solution))


def improved(old: Solution, index: np.ndarray, new: Solution, better: np.ndarray) -> Solution:
    """`old`, with its rows `index` replaced by those of `new` that are `better`. The evaluations add up."""
    fields = [np.array(field) for field in old]
    for field, values in zip(fields[:-1], new, strict=False):
        field[index[better]] = values[better]
    np.add.at(fields[-1], index, new.evaluations)
    return Solution(*fields)  # type: ignore[arg-type]
