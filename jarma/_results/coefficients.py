"""A fit's estimates as users see them, with their errors and the figures that follow from them."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from jarma._core.process import Process, assembled
from jarma._forecasting import working_scale
from jarma._panel.models import DIFFERENCES, arma
from jarma._panel.outliers import Outliers, outlier_columns
from jarma._panel.state import State
from jarma._panel.status import usable


class Intervals(NamedTuple):
    """The limits of each coefficient, shaped like `Fit.params`."""

    lower: np.ndarray
    upper: np.ndarray


@dataclass(frozen=True, eq=False)
class Coefficients:
    """Arrays have the series first, even for one series. Each is computed on first use."""

    state: State

    @cached_property
    def columns(self) -> np.ndarray:
        """Which columns of the models' `params` the user sees."""
        models, recipe = self.state.models, self.state.recipe
        shown = np.asarray((models.present & ~self.state.unused).any(0))
        if recipe.orders is not None:
            shown[: models.shape.size + 1] = [
                *models.shape.mask(arma(recipe.orders)),
                recipe.has_mean,
            ]
        return np.flatnonzero(shown)

    @property
    def names(self) -> list[str]:
        names = self.state.parameter_names
        return [names[j] for j in self.columns]

    @cached_property
    def all_params(self) -> np.ndarray:
        """In all columns of the models' `params`."""
        return self.state.models.estimates

    @property
    def params(self) -> np.ndarray:
        return self.all_params[:, self.columns]

    @cached_property
    def cov(self) -> np.ndarray:
        recipe, pooled = self.state.recipe, self.state.evidence.get("pool_cov")
        cov = working_scale.covariance(self.state.run, recipe.method, recipe.depth, pooled)
        return cov[:, self.columns[:, None], self.columns]

    @cached_property
    def stderr(self) -> np.ndarray:
        variances = np.diagonal(self.cov, axis1=1, axis2=2)
        estimated = self.state.models.free & ~self.late
        return np.where(estimated[:, self.columns], np.sqrt(np.abs(variances)), np.nan)

    @property
    def late(self) -> np.ndarray:
        """Like the models' `params`: outliers that an update found, after the data that `cov` is of."""
        sample, models = self.state.sample, self.state.models
        late, columns = np.zeros(models.params.shape, bool), np.flatnonzero(outlier_columns(sample))
        late[:, models.shape.size + 1 + columns] = Outliers.of(sample).positions >= models.span[:, None]
        return late

    @property
    def all_stderr(self) -> np.ndarray:
        """In all columns of the models' `params`."""
        stderr = np.full(self.state.models.params.shape, np.nan)
        stderr[:, self.columns] = self.stderr
        return stderr

    def figure(self, name: str) -> np.ndarray:
        """The number for each series that a Fit has under `name`."""
        models = self.state.models
        if name == "nobs":
            return models.nobs.copy()
        if name == "boxcox_lambda":
            return models.lam.copy()
        if name == "constant":
            at_one = [1 - self.all_params[:, factor].sum(1) for factor in models.shape.factors[::2]]
            return self.all_params[:, models.shape.size] * np.prod(at_one, axis=0)
        found = getattr(models, name) if name in ("sigma2", "loglik") else models.criterion(name)
        return np.where(models.ok, found, np.nan)

    def process(self, rows: int | slice, orders: np.ndarray) -> Process:
        models, params = self.state.models, self.all_params[rows]
        parts = [
            params[..., factor][..., :order]
            for factor, order in zip(models.shape.factors, arma(orders), strict=True)
        ]
        with np.errstate(over="ignore", under="ignore"):
            sigma2 = np.where(usable(models.status[rows]), models.sigma[rows] ** 2, np.nan)
        mean = params[..., models.shape.size]
        return assembled(parts, mean, sigma2, orders[DIFFERENCES].tolist(), models.periods)
