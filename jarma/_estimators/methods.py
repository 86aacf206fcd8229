"""The estimators of `fit(method=…)`, behind one interface."""

from __future__ import annotations

from typing import Any, Protocol

import numpy as np

from jarma._core.shape import Shape
from jarma._estimators import classical, curvature, search
from jarma._estimators.design import Design
from jarma._estimators.problem import Problem
from jarma._estimators.task import Remark, Task
from jarma._optimisers.bfgs import Solution
from jarma._runtime.hardware import Hardware


class Estimator(Protocol):
    name: str

    def check(self, shape: Shape, fixed: np.ndarray, starts: int | None, optimizer: Any) -> None:
        """Refuse, with ValueError, a model or an option that does not suit the method."""

    def estimate(self, task: Task) -> tuple[Solution, np.ndarray]:
        """A solution and a `Remark` for each of `task.row`.

        `f` is −2/n times the exact log-likelihood at the estimates, σ² included, less 1 + ln 2π. It is
        infinite for no solution.
        """

    def covariance(
        self, design: Design, hardware: Hardware, shape: Shape, coefs: np.ndarray, free: np.ndarray
    ) -> np.ndarray:
        """As `curvature.covariance`, for every series of the design."""

    def spent(self, shape: Shape, free: np.ndarray) -> np.ndarray | int:
        """By how much the divisor of σ² falls short of n."""


class MaximumLikelihood:
    name = "ml"

    def check(self, shape: Shape, fixed: np.ndarray, starts: int | None, optimizer: Any) -> None:
        """It suits every model."""

    def estimate(self, task: Task) -> tuple[Solution, np.ndarray]:
        problem = Problem(task.design, task.hardware, task.minimiser, task.tolerance)
        found = search.maximise(
            problem, task.coordinates, task.row, task.free, task.given, task.starts, task.warm
        )
        return found, np.full(len(task.row), Remark.NONE)

    def covariance(
        self, design: Design, hardware: Hardware, shape: Shape, coefs: np.ndarray, free: np.ndarray
    ) -> np.ndarray:
        return curvature.covariance(Problem(design, hardware), shape, coefs, free)

    def spent(self, shape: Shape, free: np.ndarray) -> int:
        return 0


_ESTIMATORS: tuple[Estimator, ...] = (MaximumLikelihood(), *classical.ESTIMATORS)
METHODS = tuple(one.name for one in _ESTIMATORS)
_WITH_DEPTH = {one.name: one for one in (classical.Innovations, classical.HannanRissanen)}


def estimator(method: str, shape: Shape | None = None, depth: int | None = None) -> Estimator:
    """With no AR or MA term in `shape`, every method is the least squares that maximum likelihood does."""
    if depth is not None and method not in _WITH_DEPTH:
        raise ValueError(
            f"depth is for method='innovations' or 'hannan_rissanen', not {method!r}; leave it out"
        )
    if shape is not None and not shape.size:
        return _ESTIMATORS[0]
    return _ESTIMATORS[METHODS.index(method)] if depth is None else _WITH_DEPTH[method](depth)
