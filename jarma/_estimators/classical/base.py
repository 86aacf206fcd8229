"""What the classical estimators share: checks, repair, and the exact likelihood at their estimates."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from jarma._core.differences import Differencing
from jarma._core.shape import Shape
from jarma._estimators.classical import asymptotics
from jarma._estimators.classical.repair import repair
from jarma._estimators.classical.series import Series
from jarma._estimators.design import Design, Window
from jarma._estimators.filtering import Filter
from jarma._estimators.routes import Route
from jarma._estimators.task import Remark, Task
from jarma._optimisers.bfgs import Solution
from jarma._runtime.hardware import Hardware

# A residual variance below this share of the series' own is rounding error.
_LEAST_VARIANCE = 1e-14


class Estimate(NamedTuple):
    """A row for each series, in the units of the design."""

    coefs: np.ndarray  # NaN if there is no solution
    beta: np.ndarray
    sigma2: np.ndarray | None  # None: S/n
    shortfall: np.ndarray | float = 0.0


@dataclass(frozen=True)
class Fitted:
    """Estimates whose covariance is wanted."""

    shape: Shape
    coefs: np.ndarray
    free: np.ndarray
    series: Series
    design: Design
    hardware: Hardware

    @cached_property
    def expansions(self) -> asymptotics.Expansions:
        return asymptotics.expansions(self.hardware, self.shape, self.coefs, self.series)


class Classical(ABC):
    """An `Estimator`. The attributes say which models and options it takes."""

    name: str
    moving_average = True
    seasonal = True
    holds_fixed = True
    searches = False
    unsolved = Remark.NONE  # why a series has no solution, if the method can tell

    def __init__(self, depth: int | None = None) -> None:
        """`depth` is the user's m, for a method that starts from a long preliminary model."""
        self.depth = depth

    def least_depth(self, shape: Shape) -> int:
        return 1

    def serves_gaps(self, shape: Shape) -> bool:
        return False

    def equations(self, shape: Shape, series: Series) -> np.ndarray:
        """How many terms each series gives the method. It needs more than it has parameters."""
        return np.where(series.n > shape.degree, series.n, 0)

    def spent(self, shape: Shape, free: np.ndarray) -> np.ndarray | int:
        return 0

    @abstractmethod
    def solve(self, task: Task, series: Series) -> Estimate:
        """The estimates as the method defines them, causal or not."""

    @abstractmethod
    def covariance(
        self, design: Design, hardware: Hardware, shape: Shape, coefs: np.ndarray, free: np.ndarray
    ) -> np.ndarray:
        """As `curvature.covariance`."""

    def check(self, shape: Shape, fixed: np.ndarray, starts: int | None, optimizer: Any) -> None:
        method = f"method={self.name!r}"
        if shape.further and not self.searches:
            raise ValueError(f"{method} fits one season at most; use method='ml', 'css', 'ls' or 'whittle'")
        if (shape.q or shape.Q) and not self.moving_average:
            raise ValueError(
                f"{method} fits AR models only, but the order has q = {shape.q} and Q = {shape.Q}; "
                "set both to 0, or use method='hannan_rissanen' or 'ml'"
            )
        other = "use method='hannan_rissanen', 'css' or 'ml'"
        if (shape.P or shape.Q) and not self.seasonal:
            raise ValueError(
                f"{method} fits no seasonal terms; set P and Q in seasonal_order to 0, or {other}"
            )
        if fixed[: shape.size].any() and not self.holds_fixed:
            raise ValueError(
                f"{method} cannot hold an AR or MA coefficient; take it out of fixed, or {other}"
            )
        if self.depth is not None and self.depth < (least := self.least_depth(shape)):
            raise ValueError(f"depth is {self.depth}, and {method} needs at least {least} for this order")
        for option, value in (("starts", starts), ("optimizer", optimizer)):
            if value is not None and not self.searches:
                raise ValueError(
                    f"{method} makes no search, so {option} has no meaning; leave it out, or use "
                    "method='ml', 'ls', 'css' or 'whittle'"
                )

    def estimate(self, task: Task) -> tuple[Solution, np.ndarray]:
        design, shape, count = task.design, task.coordinates.shape, len(task.row)
        coefs, beta = np.zeros((count, shape.size)), np.zeros((count, len(design.columns)))
        found = Solution(coefs, coefs, beta, *np.full((5, count), np.inf))  # type: ignore[arg-type]
        if design.rows.pattern is not None and not self.serves_gaps(shape):
            return found, np.full(count, Remark.HAS_GAPS)
        series, remarks = Series.of(design, task.row), np.full(count, Remark.TOO_SHORT)
        enough = self.equations(shape, series) > task.free.sum(1) + design.kept[task.row].sum(1)
        if enough.any():
            # A series that defeats the method shows as NaN, and gets a status.
            with np.errstate(all="ignore"):
                served, remarks[enough] = self._serve(task.take(enough), series.take(enough))
            for field, values in zip(found, served, strict=True):
                np.asarray(field)[enough] = values
        return found, remarks

    def _serve(self, task: Task, series: Series) -> tuple[Solution, np.ndarray]:
        shape, n = task.coordinates.shape, task.design.nobs[task.row]
        raw = self.solve(task, series)
        coefs, repaired = repair(shape, raw.coefs, task.free, task.given, n, invertible=not self.searches)
        beta = np.where(repaired[:, None], series.beta, raw.beta)
        solved = np.isfinite(np.hstack([coefs, beta])).all(1)
        coefs, beta = (np.where(solved[:, None], a, 0) for a in (coefs, beta))
        exact, mean_log_r, gamma0 = _exact(task.design, task.hardware, task.row, shape, coefs, beta)
        own = exact if raw.sigma2 is None else raw.sigma2
        sigma2 = np.where(repaired | ~(own > _LEAST_VARIANCE), exact, own)
        # At σ² = S/n this is the reduced likelihood.
        f = np.log(sigma2) + exact / sigma2 - 1 + mean_log_r
        f = np.where(solved & np.isfinite(f), f, np.inf)
        shortfall = np.where(repaired, np.inf, raw.shortfall)
        remarks = np.select(
            [~solved, repaired & np.isfinite(f)], [self.unsolved, Remark.REPAIRED], Remark.NONE
        )
        return Solution(coefs, coefs, beta, f, sigma2, gamma0, shortfall, 0 * n), remarks  # type: ignore[arg-type]


class TwoStep(Classical):
    """Takes the mean and the regressors off by ordinary least squares, and fits the ARMA part to the rest."""

    @abstractmethod
    def coefficient_covariance(self, fitted: Fitted) -> np.ndarray:
        """(series, k, k), with zeros for fixed coefficients."""

    def amend(self, cov: np.ndarray, fitted: Fitted) -> None:
        """Change the joint covariance, in the units of the design, where the second step also moves β."""

    def covariance(
        self, design: Design, hardware: Hardware, shape: Shape, coefs: np.ndarray, free: np.ndarray
    ) -> np.ndarray:
        fitted, k = Fitted(shape, coefs, free, Series.of(design), design, hardware), shape.size
        cov = np.zeros((len(coefs), k + len(design.columns), k + len(design.columns)))
        with np.errstate(all="ignore"):
            cov[:, :k, :k] = self.coefficient_covariance(fitted)
            if len(design.columns):
                sigma2 = _exact(design, hardware, slice(None), shape, coefs, fitted.series.beta)[0]
                acvf = sigma2[:, None] * fitted.expansions.acvf
                cov[:, k:, k:] = asymptotics.regression_covariance(fitted.series, acvf)
                self.amend(cov, fitted)
                cov[:, :, k:] = cov[:, :, k:] @ design.loadings
                cov[:, k:] = design.loadings.mT @ cov[:, k:]
            return (cov + cov.mT) / 2


def _exact(
    design: Design, hardware: Hardware, row: Any, shape: Shape, coefs: np.ndarray, beta: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """S/n, the mean of ln r and the largest r of the exact likelihood of the series `row`."""
    rows, n = design.rows, design.nobs[row]
    columns, length = np.asarray(rows.x)[row], np.asarray(rows.length)[row]
    y = columns[:, 0] - (beta[:, None] @ columns[:, 1:])[:, 0]
    window = Window(y, columns[:, :0], length, Differencing(), Route(y.shape[1], general=design.general))
    if rows.pattern is not None:
        y = np.where(rows.pattern.seen[row], y, np.nan)
        window = window._replace(
            y=y, differencing=design.differencing, route=Route(y.shape[1], covariance=True)
        )
    errors, r, log_det = Filter(hardware.precise(), shape, coefs, window, np.ones((len(y), 1))).innovations()
    sound = (r > 0).sum(1) == n
    return np.where(sound, np.nansum(errors**2 / r, 1) / n, np.nan), log_det / n, np.fmax.reduce(r, 1)
