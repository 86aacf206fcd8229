"""Every order of a grid fitted to every series, and scored on a holdout."""

from __future__ import annotations

import numpy as np

from jarma._core.shape import Shape
from jarma._fitting.patterns import exact_differences
from jarma._fitting.solver import continue_exactly, screened
from jarma._fitting.template import template
from jarma._forecasting import working_scale
from jarma._panel import transforms
from jarma._panel.models import Models
from jarma._panel.passes import Pass
from jarma._panel.recipe import Recipe
from jarma._panel.sample import Sample
from jarma._runtime.placement import Placement
from jarma._selection import lattice


def fit_all(
    sample: Sample, recipe: Recipe, period: int, orders: np.ndarray, placement: Placement
) -> tuple[Models, np.ndarray]:
    """The models, all orders of the first series and then of the next, and Σx² of each series."""
    base = screened(sample, template(sample, recipe, period).widened(Shape.holding(orders, period)))
    models, squares = lattice.with_orders(base, orders), np.zeros(len(sample))
    cells = np.arange(len(models)).reshape(len(sample), -1)

    def receive(rows: np.ndarray, fitted: Models, sums: np.ndarray) -> None:
        models.put(cells[rows].ravel(), fitted)
        squares[rows] = sums

    run, rows = Pass(sample, base, placement), np.flatnonzero(base.ok)
    lattice.fit_orders(run, rows, orders, receive, None)
    if placement.dtype != "float64":
        base.precise[:] = (models.precise & ~models.perfect)[cells].any(1)
        lattice.fit_orders(run, np.flatnonzero(base.precise), orders, receive, None)
    exact = np.full((len(sample), 2), -1)
    exact[rows] = exact_differences(sample, rows, base.lam[rows], period)
    exact = exact[models.series]
    continue_exactly(sample, models, np.flatnonzero((exact[:, 0] >= 0) & ~models.perfect), exact)
    return models, squares


def holdout_errors(
    sample: Sample, recipe: Recipe, period: int, orders: np.ndarray, placement: Placement, holdout: int
) -> np.ndarray:
    """The MAE and the RMSE of each model, on the data's scale."""
    origin = np.maximum(sample.values.lengths - holdout, 0)
    head = sample.head(origin)
    models = fit_all(head, recipe, period, orders, placement)[0]
    rows = np.flatnonzero(origin)
    actual, future = (
        np.full((len(sample), holdout), np.nan),
        np.zeros((len(sample), len(sample.exog_names), holdout)),
    )
    if len(rows):
        actual[rows], future[rows] = sample.cut(rows, origin[rows], np.full(len(rows), holdout))
    forecasts = transforms.backward(working_scale.ahead(Pass(head, models, placement), future)[0], models.lam)
    seen = ~np.isnan(actual[models.series])
    with np.errstate(all="ignore"):
        errors = np.where(seen, np.abs(actual[models.series] - forecasts), 0)
        return np.stack([errors.sum(1) / seen.sum(1), np.sqrt((errors**2).sum(1) / seen.sum(1))])
