"""The result of fitting: one series or a panel, with one order or an order for each series."""

from __future__ import annotations

import os
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from jarma._checks import one_of, whole_number
from jarma._core.process import Process
from jarma._forecasting import prediction
from jarma._panel import inputs, limits, transforms
from jarma._panel.models import ARMA
from jarma._panel.state import State
from jarma._panel.status import usable, words
from jarma._ragged import Ragged
from jarma._results import display, explanation, forecast, tables
from jarma._results.forecast import Forecast, Interpolation

if TYPE_CHECKING:
    from jarma._results.diagnosis import Diagnosis
    from jarma._results.intervals import Intervals


class Fit:
    """Fitted models, from `jarma.fit`, `jarma.auto`, `Grid.best` or `jarma.load`.

    Results are NumPy arrays with the series first; for one series that axis is left out. They are NaN for
    a series that could not be fitted. Changing one never changes the fit: each is a copy, except that
    `fitted` and `residuals` of a panel are read-only, which keeps `fit.residuals[i]` cheap in a loop.
    """

    def __init__(self, _state: State) -> None:
        self._state = _state

    def __len__(self) -> int:
        return len(self._state.sample)

    def __getitem__(self, key: Any) -> Fit:
        """The fit of one series, by position or by id, or of those that a slice, list or mask selects."""
        return Fit(self._state.take(*self._state.rows_of(key)))

    def __iter__(self) -> Iterator[Fit]:
        return (self[i] for i in range(len(self)))

    def __reduce__(self) -> tuple[Any, ...]:
        from jarma._panel import storage

        return storage.from_bytes, (storage.to_bytes(self._state),)

    def __repr__(self) -> str:
        return tables.overview(self, False).text()

    def _repr_html_(self) -> str:
        return tables.overview(self, False).html()

    # The models

    @property
    def ids(self) -> list[str]:
        """The id of each series as text, which `fit[id]` takes. Without a frame they are the positions."""
        return self._state.sample.labels.names()

    @property
    def status(self) -> Any:
        """A word for each series: ok, a remark on a usable fit such as boundary, or why it has no fit."""
        return self._show(words(self._state.models.status))

    @property
    def ok(self) -> Any:
        """Whether the forecast is usable."""
        return self._show(self._state.models.ok)

    @property
    def message(self) -> Any:
        """The status in a sentence, with the position of a fault and any regressors dropped; often empty."""
        return self._show(self._messages.copy())

    @property
    def model(self) -> Any:
        """Each model as text, such as ARIMA(0,1,1)(0,1,1)[12]."""
        return self._show(self._names.copy())

    @property
    def method(self) -> str:
        return self._state.recipe.method

    @property
    def order(self) -> Any:
        """(p, d, q). For a panel whose orders were chosen, an array with a row for each series."""
        orders = self._orders
        return tuple(orders[:3].tolist()) if orders.ndim == 1 else orders[:, :3]

    @property
    def seasonal_order(self) -> Any:
        """(P, D, Q, period), in the form of `order`."""
        orders = np.insert(self._orders[..., 3:], 3, self._state.models.period, axis=-1)
        return tuple(orders.tolist()) if orders.ndim == 1 else orders

    @property
    def param_names(self) -> list[str]:
        """ar1…, ma1…, sar1…, sma1…, mean, then the regressors."""
        names = display.parameter_names(self._state)
        return [names[j] for j in self._columns]

    @property
    def params(self) -> np.ndarray:
        """The estimates. A coefficient that a series' model lacks, or that was dropped, is zero."""
        return self._show(self._params[:, self._columns])

    @property
    def cov(self) -> np.ndarray:
        """The covariance of `params`: for maximum likelihood 2H⁻¹/n. It is computed on first use.

        It is zero for a coefficient that was not estimated, and NaN where it does not exist.
        """
        return self._show(self._cov.copy())

    @property
    def stderr(self) -> np.ndarray:
        """The standard errors. Where one is NaN, `coefficients()` gives the reason."""
        return self._show(self._stderr.copy())

    @property
    def constant(self) -> Any:
        """δ = μ φ(1) Φ(1), the intercept of the difference equation."""
        shape, params = self._state.models.shape, self._params
        ar, _, seasonal_ar, _ = (1 - params[:, factor].sum(1) for factor in shape.factors)
        return self._show(params[:, shape.size] * ar * seasonal_ar)

    @property
    def boxcox_lambda(self) -> Any:
        """The λ of the transform: 0 for the logarithm, and NaN without a transform."""
        return self._show(self._state.models.lam.copy())

    @property
    def sigma2(self) -> Any:
        with np.errstate(over="ignore", under="ignore"):
            return self._result(self._state.models.sigma**2)

    @property
    def loglik(self) -> Any:
        """The exact log-likelihood of the differenced series, after any transform."""
        return self._result(self._state.models.loglik)

    @property
    def nobs(self) -> Any:
        """The observed points of the differenced series."""
        return self._show(self._state.models.nobs.copy())

    @property
    def aic(self) -> Any:
        return self._result(self._state.models.criterion("aic"))

    @property
    def aicc(self) -> Any:
        return self._result(self._state.models.criterion("aicc"))

    @property
    def bic(self) -> Any:
        return self._result(self._state.models.criterion("bic"))

    @property
    def hqic(self) -> Any:
        return self._result(self._state.models.criterion("hqic"))

    @property
    def process(self) -> Any:
        """The Process of the transformed series less its regressors.

        For a panel it is a stack for `jax.vmap`, or a list if the orders were chosen for each series.
        """
        if self._state.sample.layout == "single":
            return self._processes[0]
        if self._state.recipe.orders is None:
            return list(self._processes)
        return self._process(slice(None), self._orders)

    # The series

    @property
    def fitted(self) -> Any:
        """The one-step predictions on the data's scale, aligned with the input."""
        return self._lend(self._shown_fitted)

    @property
    def residuals(self) -> Any:
        """(Xₜ − X̂ₜ)/√rₜ after any transform, aligned with the input. The first d + sD and gaps are NaN."""
        return self._lend(self._shown_residuals)

    def forecast(
        self,
        horizon: int,
        level: Any = (80, 95),
        exog: Any = None,
        *,
        point: str = "median",
        parameter_uncertainty: bool = False,
    ) -> Forecast:
        """Forecasts of the `horizon` points after the last row, with intervals at each `level`.

        `exog` holds the future regressors: (horizon, k), one such for each series, or a frame. Under a
        transform the point forecast is the median, or with `point="mean"` the mean. With
        `parameter_uncertainty` the intervals and standard errors allow for the errors of the estimates.
        """
        horizon, levels = limits.read_horizon(horizon, len(self)), limits.read_levels(level)
        mean = one_of(point, "point", ("median", "mean")) == "mean"
        uncertain = limits.read_flag(parameter_uncertainty, "parameter_uncertainty")
        future = inputs.read_future(self._state.sample, exog, horizon)
        return forecast.forecast(self._state, future, levels, mean, uncertain)

    def sample_paths(
        self, horizon: int, paths: int = 1000, *, seed: int = 0, bootstrap: bool = False, exog: Any = None
    ) -> np.ndarray:
        """Possible futures (series, paths, horizon), with Gaussian shocks or, by `bootstrap`, residuals."""
        paths, seed = whole_number(paths, "paths", 1, limits.RESULT), whole_number(seed, "seed")
        horizon, bootstrap = (
            limits.read_horizon(horizon, len(self) * paths),
            limits.read_flag(bootstrap, "bootstrap"),
        )
        future = inputs.read_future(self._state.sample, exog, horizon)
        return self._show(forecast.sample_paths(self._state, future, paths, seed, bootstrap))

    def interpolate(self, *, before: int = 0, exog_before: Any = None) -> Interpolation:
        """Every point of the series, with gaps estimated from both sides, after `before` backcasts.

        `exog_before` holds the regressors (before, k) of the backcasts, the earliest first.
        """
        before, sample = limits.read_horizon(before, len(self), "before", 0), self._state.sample
        if not before and exog_before is None:
            return forecast.interpolate(self._state, np.zeros((1, len(sample.exog_names), 0)))
        return forecast.interpolate(
            self._state, inputs.read_future(sample, exog_before, before, "exog_before")
        )

    def update(
        self,
        new_y: Any,
        exog: Any = None,
        *,
        refit: bool = False,
        id: Any = None,
        time: Any = None,
        value: Any = None,
    ) -> Fit:
        """A new Fit, with `new_y` after each series and the same coefficients, orders and λ.

        σ² and the likelihood are those of the whole series. `refit=True` estimates the coefficients again,
        starting from the old ones. For a panel, a flat `new_y` is one new point for each series.
        """
        from jarma._fitting import updating

        sample = inputs.read_update(self._state.sample, new_y, exog, id=id, time=time, value=value)
        how = updating.refitted if limits.read_flag(refit, "refit") else updating.filtered
        return Fit(display.warned(how(self._state, sample)))

    # Tables, checks and files

    def summary(self) -> str:
        """For one series its coefficients and criteria; for a panel their spread, and the first failures."""
        return display.Text(tables.overview(self, True).text())

    def to_frame(self) -> Any:
        """A row for each series: its model, status, criteria and coefficients."""
        return tables.by_model(self)

    def coefficients(self) -> Any:
        """A row for each coefficient: term, estimate, stderr, statistic, pvalue and note."""
        return tables.by_coefficient(self)

    def conf_int(
        self, level: float = 95, *, method: str = "hessian", replications: int = 999, seed: int = 0
    ) -> Intervals:
        """Confidence limits `.lower` and `.upper`, shaped like `params`; NaN for what was not estimated.

        `method` is "hessian" (from `stderr`), "profile" (by the likelihood ratio) or "bootstrap" (percentiles
        of the estimates on `replications` series drawn from the fit with this `seed`).
        """
        from jarma._results.intervals import conf_int

        return conf_int(self, level, method, replications, seed)

    def explain(self) -> Any:
        """Why `auto` chose each series' model, in a few sentences."""
        return self._show([display.Text(text) for text in explanation.explain(self._state)])

    def candidates(self) -> Any:
        """A row for each of the best models that `auto` weighed for each series, the chosen one first."""
        return explanation.candidates(self._state)

    def diagnose(self, *, lags: Any = None, alpha: float = 0.05) -> Diagnosis:
        """Tests of the residuals and the coefficients, with advice in plain words.

        `lags` is for the Ljung-Box test: one number, or one for each series. The residuals of a true model
        fail some test with a probability of about `alpha`.
        """
        from jarma._results.diagnosis import diagnose

        return diagnose(self, lags, alpha)

    def plot(self, *, max_lag: int | None = None, ax: Any = None) -> Any:
        """The panel of `jarma.plots.diagnostics`."""
        from jarma import plots

        return plots.diagnostics(self, max_lag, ax=ax)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the fit and its data to one file, which `jarma.load` opens in this and any later release."""
        from jarma._panel import storage

        storage.save(self._state, path)

    def _show(self, array: Any) -> Any:
        return self._state.sample.present(array)

    def _lend(self, series: Any) -> Any:
        return series.copy() if isinstance(series, list) or series.ndim == 1 else series

    def _frozen(self, series: Ragged) -> Any:
        series.values.flags.writeable = False
        return series.present(self._state.sample.layout)

    def _result(self, array: np.ndarray) -> Any:
        return self._show(np.where(self._state.models.ok, array, np.nan))

    @property
    def _orders(self) -> np.ndarray:
        asked = self._state.recipe.orders
        return self._show(self._state.models.orders.astype(int)) if asked is None else np.array(asked)

    @cached_property
    def _columns(self) -> np.ndarray:
        """Which columns of the models' `params` the user sees."""
        models, recipe = self._state.models, self._state.recipe
        shown = np.asarray(models.present.any(0))
        if recipe.orders is not None:
            shown[: models.shape.size + 1] = [
                *models.shape.mask(np.array(recipe.orders)[ARMA]),
                recipe.has_mean,
            ]
        return np.flatnonzero(shown)

    @cached_property
    def _params(self) -> np.ndarray:
        models = self._state.models
        params = np.where(models.ok[:, None], models.params, np.nan)
        params[:, models.shape.size] -= models.level
        return params

    @cached_property
    def _cov(self) -> np.ndarray:
        return prediction.covariance(self._state.run, self.method)[:, self._columns[:, None], self._columns]

    @cached_property
    def _stderr(self) -> np.ndarray:
        variances = np.diagonal(self._cov, axis1=1, axis2=2)
        return np.where(self._state.models.free[:, self._columns], np.sqrt(np.abs(variances)), np.nan)

    @cached_property
    def _messages(self) -> np.ndarray:
        return display.messages(self._state)

    @cached_property
    def _names(self) -> np.ndarray:
        return display.model_names(self._state)

    @cached_property
    def _processes(self) -> list[Process]:
        return [self._process(i, orders) for i, orders in enumerate(self._state.models.orders)]

    @cached_property
    def _shown_fitted(self) -> Any:
        state, errors = self._state, self._innovations[0]
        lam = np.repeat(state.models.lam, errors.lengths)
        fitted = transforms.backward(transforms.forward(state.sample.values.values, lam) - errors.values, lam)
        return self._frozen(replace(errors, values=fitted))

    @cached_property
    def _shown_residuals(self) -> Any:
        return self._frozen(self._residuals)

    @cached_property
    def _innovations(self) -> tuple[Ragged, Ragged]:
        """The one-step errors on the working scale, and their r."""
        state = self._state
        errors, r, _ = prediction.innovations(state.run)
        for row in np.flatnonzero(state.models.perfect).tolist():
            _, d, _, _, D, _ = state.recipe.orders or state.models.orders[row].tolist()
            errors[row][:], r[row][:] = 0 * state.sample.values[row], 1.0
            errors[row][: state.sample.extent.first[row] + d + D * state.models.period] = np.nan
        return errors, r

    @cached_property
    def _residuals(self) -> Ragged:
        errors, r = self._innovations
        return replace(errors, values=errors.values / np.sqrt(r.values))

    def _process(self, rows: int | slice, orders: np.ndarray) -> Process:
        models, params = self._state.models, self._params[rows]
        ar, ma, seasonal_ar, seasonal_ma = (
            params[..., factor][..., :order]
            for factor, order in zip(models.shape.factors, orders[ARMA], strict=True)
        )
        with np.errstate(over="ignore", under="ignore"):
            sigma2 = np.where(usable(models.status[rows]), models.sigma[rows] ** 2, np.nan)
        mean = params[..., models.shape.size]
        return Process(
            ar, ma, seasonal_ar, seasonal_ma, mean, sigma2, int(orders[1]), int(orders[4]), models.period
        )
