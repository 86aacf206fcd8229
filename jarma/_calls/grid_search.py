"""`jarma.grid_search`: every order of a grid, fitted to every series."""

from __future__ import annotations

import warnings
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from jarma._calls.fit import read_recipe, template
from jarma._checks import one_of, whole_number
from jarma._core.shape import Shape
from jarma._fitting.estimate import continue_exactly, screened
from jarma._fitting.patterns import exact_differences
from jarma._forecasting import prediction
from jarma._panel import limits, transforms
from jarma._panel.inputs import read_sample
from jarma._panel.models import Models
from jarma._panel.passes import Pass
from jarma._panel.sample import Sample
from jarma._panel.state import Recipe, State
from jarma._panel.status import JarmaWarning, words
from jarma._results import display
from jarma._results.fit import Fit
from jarma._runtime.placement import Placement
from jarma._selection import lattice
from jarma.stats import _criteria

_CRITERIA = ("aic", "aicc", "bic", "hqic", "fpe", "akaike_bic")
_HOLDOUT = ("holdout_mae", "holdout_rmse")


class Grid:
    """The result of `grid_search`. Arrays are (series, models), with NaN for a model that was not fitted."""

    def __init__(
        self, _state: State, _orders: np.ndarray, _squares: np.ndarray, _errors: np.ndarray | None
    ) -> None:
        self._state, self._orders, self._squares, self._errors = _state, _orders, _squares, _errors
        self._sample, self._models = _state.sample, _state.models

    def __len__(self) -> int:
        return len(self._sample)

    def __getitem__(self, key: Any) -> Grid:
        """The grid of one series or of several, selected as from a Fit."""
        rows, layout = self._state.rows_of(key)
        cells = (rows[:, None] * len(self._orders) + np.arange(len(self._orders))).ravel()
        models = replace(self._models.take(cells), series=np.repeat(np.arange(len(rows)), len(self._orders)))
        state = replace(self._state, sample=self._sample.take(rows, layout), models=models)
        return Grid(
            state, self._orders, self._squares[rows], None if self._errors is None else self._errors[:, cells]
        )

    @property
    def orders(self) -> np.ndarray:
        """(models, 4): p, q, P, Q."""
        return self._orders.copy()

    @property
    def status(self) -> np.ndarray:
        return self._table(words(self._models.status))

    @property
    def loglik(self) -> np.ndarray:
        return self._result(self._models.loglik)

    @property
    def sigma2(self) -> np.ndarray:
        return self._result(self._sigma2)

    @property
    def aic(self) -> np.ndarray:
        return self._result(self._models.criterion("aic"))

    @property
    def aicc(self) -> np.ndarray:
        return self._result(self._models.criterion("aicc"))

    @property
    def bic(self) -> np.ndarray:
        return self._result(self._models.criterion("bic"))

    @property
    def hqic(self) -> np.ndarray:
        return self._result(self._models.criterion("hqic"))

    @property
    def fpe(self) -> np.ndarray:
        """The final prediction error. It is defined for autoregressions, and NaN for other models."""
        orders = np.tile(self._orders, (len(self), 1))
        fpe = _criteria.fpe(self._sigma2, orders.sum(1), self._models.nobs)
        return self._result(np.where(orders[:, 1::2].any(1), np.nan, fpe))

    @property
    def akaike_bic(self) -> np.ndarray:
        """Akaike's BIC, as Brockwell and Davis give it."""
        sizes, squares = np.tile(self._orders.sum(1), len(self)), np.repeat(self._squares, len(self._orders))
        return self._result(_criteria.akaike_bic(self._sigma2, sizes, self._models.nobs, squares))

    @property
    def holdout_mae(self) -> np.ndarray:
        """The mean absolute error on the last `holdout` points, of each model fitted without them."""
        return self._holdout(0)

    @property
    def holdout_rmse(self) -> np.ndarray:
        """The root mean squared error on those points."""
        return self._holdout(1)

    def best(self, criterion: str = "aicc") -> Fit:
        """For each series the model that is lowest by `criterion`, the name of one of these arrays.

        Of equals the smallest wins. The fit is always to the whole series.
        """
        criterion = one_of(criterion, "criterion", _CRITERIA + _HOLDOUT)
        if criterion == "fpe" and self._orders[:, 1::2].any(1).all():
            raise ValueError("fpe is for autoregressions, and the grid has none; include q=0 and Q=0")
        scores, ok = (a.reshape(len(self), -1) for a in (getattr(self, criterion), self._models.ok))
        sizes = np.broadcast_to(self._orders.sum(1), scores.shape)
        chosen = np.lexsort((sizes, scores, ~ok))[:, 0]
        models = self._models.take(np.arange(len(self)) * len(self._orders) + chosen)
        if unscored := np.count_nonzero(np.isnan(scores).all(1) & models.ok & ~models.perfect):
            message = f"{unscored:,} series have no {criterion} for any model, and so get the smallest"
            warnings.warn(f"{message}; use another criterion for them", JarmaWarning, stacklevel=2)
        return Fit(replace(self._state, models=models))

    def to_frame(self) -> Any:
        """A row for each series and model, with every criterion."""
        columns = dict(zip("pqPQ", np.tile(self._orders, (len(self), 1)).T, strict=True))
        columns |= {"model": self._models.names(), "status": words(self._models.status).astype(object)}
        names = ("loglik", "sigma2", *_CRITERIA, *(() if self._errors is None else _HOLDOUT))
        return self._sample.labels.frame(
            self._models.series, columns | {n: getattr(self, n).ravel() for n in names}
        )

    def _display(self) -> display.Display:
        title = f"Grid of {len(self._orders):,} orders for {display.series_count(self._state)}"
        if len(self) == 1:
            figures = [np.ravel(getattr(self, name)) for name in ("loglik", "aicc", "bic")]
            rows = [
                [self._models.take([i]).names()[0], *(f[i] for f in figures)]
                for i in np.argsort(figures[1])[:8]
            ]
            return display.Display(title, [["model", "loglik", "aicc", "bic"], *rows])
        best = self.best()._state.models
        names, counts = np.unique(best.names()[best.ok].astype(str), return_counts=True)
        rows = [[str(names[i]), counts[i]] for i in np.argsort(-counts, kind="stable")[:8]]
        return display.Display(title, [["best by AICC", "series"], *rows])

    def __repr__(self) -> str:
        return self._display().text()

    def _repr_html_(self) -> str:
        return self._display().html()

    @cached_property
    def _sigma2(self) -> np.ndarray:
        with np.errstate(over="ignore", under="ignore"):
            return self._models.sigma**2

    def _table(self, cells: np.ndarray) -> np.ndarray:
        return self._sample.present(cells.reshape(len(self), -1))

    def _result(self, cells: np.ndarray) -> np.ndarray:
        return self._table(np.where(self._models.ok, cells, np.nan))

    def _holdout(self, which: int) -> np.ndarray:
        if self._errors is None:
            raise _NoHoldout("the grid has no holdout errors; pass holdout=12, say, to grid_search")
        return self._result(self._errors[which])


class _NoHoldout(AttributeError, ValueError):
    """A missing attribute to `hasattr`, and a wrong call to everyone else."""


def grid_search(
    y: Any,
    p: Any = range(3),
    q: Any = range(3),
    d: int = 0,
    P: Any = (0,),
    Q: Any = (0,),
    D: int = 0,
    period: int | None = None,
    *,
    include_mean: bool | None = None,
    exog: Any = None,
    transform: str | float | None = None,
    holdout: int | None = None,
    dtype: Any = "float64",
    device: Any = None,
    progress: bool | None = None,
    id: Any = None,
    time: Any = None,
    value: Any = None,
    freq: str | None = None,
) -> Grid:
    """Fit every order of the grid p × q × P × Q to every series, by exact maximum likelihood.

    Each of the four is a number or several. A model never scores below one that is nested in it. With
    `holdout`, each is also fitted without that many last points, and scored on them. The period is by default
    that of the dates. The other arguments are those of `fit`.
    """
    placement = Placement.read(dtype, device, progress)
    choices = [lattice.read_choices(given, name) for given, name in zip((p, q, P, Q), "pqPQ", strict=True)]
    d, D = (whole_number(given, name, 0, limits.ORDERS[name]) for given, name in ((d, "d"), (D, "D")))
    sample = read_sample(y, exog, id=id, time=time, value=value, freq=freq)
    period = limits.read_period((sample.labels.period or 1) if period is None else period)
    if D and period == 1:
        raise ValueError("D needs a period of 2 or more; pass period=12, say")
    orders = lattice.all_orders(choices, period)
    if len(sample) * len(orders) > limits.CELLS:
        raise ValueError(
            f"{len(orders):,} orders for {len(sample):,} series are above jarma's limit of {limits.CELLS:,} "
            "fits in a grid; pass fewer orders, or part of y at a time"
        )
    recipe = read_recipe((0, d, 0, 0, D, 0), include_mean, transform)
    errors = None
    if holdout is not None:
        errors = _holdout_errors(
            sample,
            recipe,
            period,
            orders,
            placement,
            limits.read_horizon(holdout, len(sample) * len(orders), "holdout"),
        )
    models, squares = _fit_all(sample, recipe, period, orders, placement)
    grid = Grid(State(sample, models, recipe._replace(orders=None), placement), orders, squares, errors)
    display.warned(grid.best()._state)
    return grid


def _fit_all(
    sample: Sample, recipe: Recipe, period: int, orders: np.ndarray, placement: Placement
) -> tuple[Models, np.ndarray]:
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


def _holdout_errors(
    sample: Sample, recipe: Recipe, period: int, orders: np.ndarray, placement: Placement, holdout: int
) -> np.ndarray:
    """The MAE and the RMSE of each model, on the data's scale."""
    origin = np.maximum(sample.values.lengths - holdout, 0)
    head = sample.head(origin)
    models = _fit_all(head, recipe, period, orders, placement)[0]
    rows = np.flatnonzero(origin)
    actual, future = (
        np.full((len(sample), holdout), np.nan),
        np.zeros((len(sample), len(sample.exog_names), holdout)),
    )
    if len(rows):
        actual[rows], future[rows] = sample.cut(rows, origin[rows], np.full(len(rows), holdout))
    forecasts = transforms.backward(prediction.ahead(Pass(head, models, placement), future)[0], models.lam)
    seen = ~np.isnan(actual[models.series])
    with np.errstate(all="ignore"):
        errors = np.where(seen, np.abs(actual[models.series] - forecasts), 0)
        return np.stack([errors.sum(1) / seen.sum(1), np.sqrt((errors**2).sum(1) / seen.sum(1))])
