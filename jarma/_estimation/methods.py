"""The estimators of `fit(method=…)`, behind one interface."""

from __future__ import annotations

from typing import Any, NamedTuple, Protocol

import numpy as np

from jarma._estimation import bfgs, curvature, search
from jarma._estimation.bfgs import Solution
from jarma._estimation.coordinates import Coordinates
from jarma._estimation.design import Design
from jarma._estimation.kernels import Hardware
from jarma._estimation.problem import CONVERGED, Problem
from jarma._estimation.shape import Shape


class Task(NamedTuple):
    """The series `row` of a design, to be estimated. The last three fields are the user's `Search`."""

    design: Design
    hardware: Hardware
    coordinates: Coordinates
    row: np.ndarray
    free: np.ndarray  # (rows, coefficients)
    given: np.ndarray  # (rows, coefficients): causal; holds the fixed ones, or all of a warm start
    starts: int | None
    optimizer: Any
    warm: bool


class Estimator(Protocol):
    def check(self, shape: Shape, fixed: np.ndarray, starts: int | None, optimizer: Any) -> None:
        """Refuse, with ValueError, a model or an option that does not suit the method."""

    def estimate(self, task: Task) -> Solution:
        """A row for each of `task.row`. `f` is the exact reduced likelihood, or infinite for no solution."""

    def needs_float64(self, task: Task, found: Solution) -> np.ndarray:
        """Which of the solutions found in float32 cannot be trusted."""

    def covariance(
        self, design: Design, hardware: Hardware, shape: Shape, coefs: np.ndarray, free: np.ndarray
    ) -> np.ndarray:
        """As `curvature.covariance`, for every series of the design."""


class MaximumLikelihood:
    def check(self, shape: Shape, fixed: np.ndarray, starts: int | None, optimizer: Any) -> None:
        """It suits every model."""

    def estimate(self, task: Task) -> Solution:
        minimiser: Any = bfgs.minimise
        if task.optimizer is not None:
            from jarma._estimation.descent import Descent

            minimiser = Descent(task.optimizer)
        problem = Problem(task.design, task.hardware, minimiser)
        return search.maximise(
            problem, task.coordinates, task.row, task.free, task.given, task.starts, task.warm
        )

    def needs_float64(self, task: Task, found: Solution) -> np.ndarray:
        return Problem(task.design, task.hardware).near_wall(found) | ~(found.shortfall < CONVERGED)

    def covariance(
        self, design: Design, hardware: Hardware, shape: Shape, coefs: np.ndarray, free: np.ndarray
    ) -> np.ndarray:
        return curvature.covariance(Problem(design, hardware), shape, coefs, free)


METHODS = ("ml",)


def estimator(method: str) -> Estimator:
    return MaximumLikelihood()
