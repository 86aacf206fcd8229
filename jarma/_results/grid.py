"""The result of a grid search."""

from __future__ import annotations

import warnings
from dataclasses import replace

import numpy as np

from jarma import stats
from jarma._checks import one_of
from jarma._door import state_of
from jarma._panel.state import State
from jarma._panel.status import JarmaWarning, words
from jarma._results import display
from jarma._results.fit import Fit
from jarma._types import (
    Frame,
    Key,
)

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

    def __getitem__(self, key: Key) -> Grid:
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
        return self._result(self._models.sigma2)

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
        fpe = stats.fpe(self._models.sigma2, orders.sum(1), self._models.nobs)
        return self._result(np.where(orders[:, 1::2].any(1), np.nan, fpe))

    @property
    def akaike_bic(self) -> np.ndarray:
        """Akaike's BIC, as Brockwell and Davis give it."""
        sizes, squares = np.tile(self._orders.sum(1), len(self)), np.repeat(self._squares, len(self._orders))
        values = stats.akaike_bic(self._models.sigma2, sizes, self._models.nobs, squares)
        return self._result(np.asarray(values))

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

    def to_frame(self) -> Frame:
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
        best = state_of(self.best()).models
        names, counts = np.unique(best.names()[best.ok].astype(str), return_counts=True)
        rows = [[str(names[i]), counts[i]] for i in np.argsort(-counts, kind="stable")[:8]]
        return display.Display(title, [["best by AICC", "series"], *rows])

    def __repr__(self) -> str:
        return self._display().text()

    def _repr_html_(self) -> str:
        return self._display().html()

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
