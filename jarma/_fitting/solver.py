"""Fitting a table of models to their series."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from jarma._core.shape import Shape
from jarma._estimators.design import Design, Window
from jarma._estimators.methods import estimator
from jarma._estimators.problem import CONVERGED, beyond_float32
from jarma._estimators.starts import causal_start
from jarma._estimators.task import Remark, Task
from jarma._fitting.patterns import exact_differences
from jarma._optimisers.bfgs import Solution
from jarma._optimisers.coordinates import Coordinates, roots_within
from jarma._panel import limits, transforms
from jarma._panel.models import Models
from jarma._panel.passes import Pass
from jarma._panel.sample import Sample
from jarma._panel.status import Status
from jarma._runtime.hardware import Hardware
from jarma._runtime.placement import Placement

_ON_THE_CIRCLE = 0.999


class Search(NamedTuple):
    """The user's options of these names. A `warm` search starts from the old values."""

    method: str = "ml"
    starts: int | None = None
    optimizer: Any = None
    warm: bool = False
    tolerance: float = 0.0  # of the log-likelihood, if less than full precision will do
    depth: int | None = None


def estimate(sample: Sample, template: Models, search: Search, placement: Placement) -> Models:
    """The models of `template`, with their free parameters estimated. Each gets a status."""
    models, likelihood = screened(sample, template), estimator(search.method, template.shape).name == "ml"
    refuse_large_states(sample, models, likelihood)
    rows = np.flatnonzero(models.ok)
    exact = np.full((len(models), 2), -1)
    open_rows = rows[~models.fixed[rows].any(1)]
    exact[open_rows] = exact_differences(
        sample, models.series[open_rows], models.lam[open_rows], models.period
    )
    _solve(Pass(sample, models, placement, likelihood), rows, exact[:, 0] >= 0, search)
    if placement.dtype != "float64" and placement.precise().devices:
        again = np.flatnonzero(models.precise & ~models.perfect)
        models.put(again, screened(sample, template.take(again)))
        models.precise[again] = True
        _solve(Pass(sample, models, placement, likelihood), again, exact[:, 0] >= 0, search)
    continue_exactly(sample, models, np.flatnonzero((exact[:, 0] >= 0) & ~models.perfect), exact)
    refuse_imprecise(models, placement)
    return models


def refuse_imprecise(models: Models, placement: Placement) -> None:
    """Give a status to the series for which float32 is not enough, if no device has float64."""
    if placement.dtype != "float64" and not placement.precise().devices:
        rows = np.flatnonzero(models.precise)
        models.status[rows], models.precise[rows] = Status.NO_FLOAT64, False
        models.sigma[rows], models.loglik[rows] = np.nan, np.nan


def screened(sample: Sample, template: Models) -> Models:
    """A copy of `template` with no results, and with the status that needs no fitting to be known."""
    models = template.copy()
    models.status[:], models.position[:] = faults(sample, models)
    models.sigma[:], models.loglik[:], models.dropped[:], models.precise[:] = np.nan, np.nan, False, False
    models.span[:] = sample.values.lengths[models.series]
    count = sample.extent.count[models.series]
    models.nobs[:] = np.maximum(count - models.lost, 0)
    needed = models.free[:, : models.shape.size + 1].sum(1)
    models.status[models.ok & ((models.nobs <= needed) | (count < 2))] = Status.TOO_SHORT
    refuse_large_states(sample, models)
    return models


def faults(sample: Sample, models: Models) -> tuple[np.ndarray, np.ndarray]:
    """For each model the status that its series and transform give it, and the first position at fault."""
    status, position = sample.faults(models.series, models.lam)
    beyond = transforms.out_of_range(sample.values, models.series, models.lam)
    status[beyond & (status == Status.OK)] = Status.OUT_OF_RANGE
    return status, position


def refuse_large_states(sample: Sample, models: Models, by_indicators: bool = True) -> None:
    """Give a status to the series whose gaps need the covariance, where that would be too large a matrix."""
    size = models.shape.degree + models.lost
    rows = np.flatnonzero(models.ok & (size > limits.GAP_STATE))
    models.status[rows[Pass(sample, models, Placement(), by_indicators).indicators(rows) < 0]] = (
        Status.TOO_LARGE
    )


def continue_exactly(sample: Sample, models: Models, rows: np.ndarray, exact: np.ndarray) -> None:
    """Give the models `rows` just the differences that leave nothing of their series."""
    models.orders[rows], models.params[rows], models.has_mean[rows] = 0, 0.0, False
    models.orders[rows, 1], models.orders[rows, 4] = exact[rows].T
    models.status[rows], models.sigma[rows], models.loglik[rows] = Status.PERFECT, 0.0, np.inf
    models.nobs[rows] = sample.extent.count[models.series[rows]] - exact[rows] @ [1, models.period]
    models.precise[rows] = True
    if len(rows):
        refuse_large_states(sample, models)


def classify(models: Models, design: Design) -> None:
    """Note in `models` what the design shows: regressors that drop out, and series that need no search."""
    columns = models.shape.size + design.columns
    models.dropped[:, columns] = models.free[:, columns] & ~design.kept
    models.params[:, columns] = np.where(
        models.fixed[:, columns] | ~models.present[:, columns], models.params[:, columns], design.origin
    )
    perfect = design.scale == 0
    models.coefs[perfect] *= models.fixed[perfect, : models.shape.size]
    models.sigma[perfect], models.loglik[perfect], models.precise[perfect] = 0.0, np.inf, True
    models.status[perfect] = Status.PERFECT
    models.status[models.overloaded] = Status.TOO_SHORT
    models.status[~design.anchored] = Status.UNSEEN_SEASON


def record(models: Models, rows: np.ndarray, design: Design, index: np.ndarray, found: Solution) -> None:
    """Write into the models `rows` what was `found` for the series `index` of the design."""
    columns = models.shape.size + design.columns
    beta = design.beta(index, np.asarray(found.beta))
    models.params[rows[:, None], columns] = np.where(
        design.kept[index], beta, models.params[rows[:, None], columns]
    )
    models.coefs[rows] = np.where(models.fixed[rows, : models.shape.size], models.coefs[rows], found.coefs)
    solved = np.isfinite(found.f)
    models.sigma[rows] = np.sqrt(np.where(solved, found.sigma2, np.nan)) * design.scale[index]
    models.loglik[rows] = design.loglik(index, np.where(solved, found.f, np.nan))
    status = np.where(on_boundary(models.shape, models.coefs[rows], models.fixed[rows]), Status.BOUNDARY, 0)
    status[~(np.asarray(found.shortfall) < CONVERGED)] = Status.NOT_CONVERGED
    status[~solved] = Status.NO_SOLUTION
    models.status[rows] = status


def on_boundary(shape: Shape, coefs: np.ndarray, fixed: np.ndarray) -> np.ndarray:
    found = np.zeros(len(coefs), bool)
    for factor in shape.factors[1::2]:
        found |= ~roots_within(-coefs[:, factor], _ON_THE_CIRCLE) & ~fixed[:, factor].all(1)
    return found


def _solve(run: Pass, rows: np.ndarray, exact: np.ndarray, search: Search) -> None:
    models, method = run.models, estimator(search.method, run.models.shape, search.depth)
    shape, k = models.shape, models.shape.size
    held = np.stack([models.fixed[rows, factor].any(1) for factor in shape.factors], 1)

    def work(hardware: Hardware, rows: np.ndarray, window: Window) -> None:
        part = models.take(rows)
        coordinates = Coordinates(shape, tuple(bool(part.fixed[0, factor].any()) for factor in shape.factors))
        design = run.design(hardware, part, window)
        classify(part, design)
        free = part.free[:, :k]
        given, causal = causal_start(coordinates, part.coefs if search.warm else part.coefs * ~free, free)
        part.status[part.ok & ~causal] = Status.NOT_CAUSAL
        index = np.flatnonzero((part.status == Status.OK) & ~exact[rows])
        if len(index):
            task = Task(design, hardware, coordinates, index, free[index], given[index], *search[1:5])
            found, remarks = method.estimate(task)
            record(part, index, design, index, found)
            for remark in np.unique(remarks[remarks != Remark.NONE]):
                part.status[index[remarks == remark]] = Status[Remark(remark).name]
            if hardware.dtype != np.float64:
                part.precise[index] = beyond_float32(found)
        models.put(rows, part)

    evaluations = (4 + 4 * k) * (search.starts or 4) * (1 if search.optimizer is None else 30)
    run.run(rows, work, "Fitting", evaluations=evaluations, key=held @ 2 ** np.arange(held.shape[1]))
