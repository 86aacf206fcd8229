"""The result of fitting: one series or a panel, with one order or an order for each series."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from jarma._checking import advice, confidence
from jarma._checks import whole_number
from jarma._core.process import Process
from jarma._fitting import updating
from jarma._forecasting import data_scale, working_scale
from jarma._forecasting.data_scale import Outlook
from jarma._panel import limits, reading, storage
from jarma._panel.state import State
from jarma._panel.status import words
from jarma._ragged import Ragged
from jarma._results import display, effects, explanation, forecast, summaries
from jarma._results.coefficients import Coefficients, Intervals
from jarma._results.diagnosis import Diagnosis
from jarma._results.forecast import Forecast, Interpolation
from jarma._selection import refitting
from jarma._types import (
    Aligned,
    Columns,
    Data,
    Flags,
    Floats,
    Frame,
    Ints,
    Key,
    Levels,
    Limits,
    Path,
    Regressors,
    Words,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class Fit:
    """Fitted models, from `jarma.fit`, `jarma.auto`, `Grid.best` or `jarma.load`.

    Results are NumPy arrays with the series first; for one series that axis is left out. They are NaN for
    a series that could not be fitted. Changing one never changes the fit: each is a copy, except that
    `fitted` and `residuals` of a panel are read-only, which keeps `fit.residuals[i]` cheap in a loop.
    """

    def __init__(self, _state: State) -> None:
        self._state, self._coefficients = _state, Coefficients(_state)

    def __len__(self) -> int:
        return len(self._state.sample)

    def __getitem__(self, key: Key) -> Fit:
        """The fit of one series, by position or by id, or of those that a slice, list or mask selects."""
        return Fit(self._state.take(*self._state.rows_of(key)))

    def __iter__(self) -> Iterator[Fit]:
        return (self[i] for i in range(len(self)))

    def __reduce__(self) -> tuple[Callable[[bytes], Fit], tuple[bytes]]:
        return read_pickle, (storage.to_bytes(self._state),)

    def __repr__(self) -> str:
        return summaries.overview(self._coefficients, False).text()

    def _repr_html_(self) -> str:
        return summaries.overview(self._coefficients, False).html()

    # The models

    @property
    def ids(self) -> list[str]:
        """The id of each series as text, which `fit[id]` takes. Without a frame they are the positions."""
        return self._state.sample.labels.names()

    @property
    def status(self) -> Words:
        """A word for each series: ok, a remark on a usable fit such as boundary, or why it has no fit."""
        return self._show(words(self._state.models.status))

    @property
    def ok(self) -> Flags:
        """Whether the forecast is usable."""
        return self._show(self._state.models.ok)

    @property
    def message(self) -> Words:
        """The status in a sentence, what is odd about the series, and any doubt about its forecast.

        It is often empty. Its first use forecasts a season or 12 steps ahead, unless there are regressors.
        """
        return self._show(self._messages.copy())

    @property
    def model(self) -> Words:
        """Each model as text, such as ARIMA(0,1,1)(0,1,1)[12]."""
        return self._show(self._names.copy())

    @property
    def method(self) -> str:
        return self._state.recipe.method

    @property
    def order(self) -> tuple[int, ...] | np.ndarray:
        """(p, d, q). For a panel whose orders were chosen, an array with a row for each series."""
        orders = self._orders
        return tuple(orders[:3].tolist()) if orders.ndim == 1 else orders[:, :3]

    @property
    def seasonal_order(self) -> tuple[int, ...] | list[tuple[int, ...]] | np.ndarray:
        """(P, D, Q, period), in the form of `order`. Several seasons make a list, or one more axis."""
        periods, own = self._state.models.periods, self._orders[..., 3:]
        seasons = np.insert(own.reshape(*own.shape[:-1], -1, 3), 3, periods, axis=-1)
        found = seasons if own.ndim > 1 else [tuple(one) for one in seasons.tolist()]
        return found if len(periods) > 1 else seasons[:, 0] if own.ndim > 1 else found[0]

    @property
    def param_names(self) -> list[str]:
        """ar1…, ma1…, sar1…, sma1…, mean, then the regressors."""
        return self._coefficients.names

    @property
    def params(self) -> np.ndarray:
        """The estimates. A coefficient that a series' model lacks, or that was dropped, is zero."""
        return self._show(self._coefficients.params)

    @property
    def cov(self) -> np.ndarray:
        """The covariance of `params`: for maximum likelihood 2H⁻¹/n. It is computed on first use.

        It is zero for a coefficient that was not estimated, and NaN where it does not exist.
        """
        return self._show(self._coefficients.cov.copy())

    @property
    def stderr(self) -> np.ndarray:
        """The standard errors. Where one is NaN, `coefficients()` gives the reason."""
        return self._show(self._coefficients.stderr.copy())

    @property
    def constant(self) -> Floats:
        """δ = μ φ(1) Φ(1), the intercept of the difference equation."""
        return self._figure("constant")

    @property
    def boxcox_lambda(self) -> Floats:
        """The λ of the transform: 0 for the logarithm, and NaN without a transform."""
        return self._figure("boxcox_lambda")

    @property
    def sigma2(self) -> Floats:
        return self._figure("sigma2")

    @property
    def loglik(self) -> Floats:
        """The exact log-likelihood of the differenced series, after any transform."""
        return self._figure("loglik")

    @property
    def nobs(self) -> Ints:
        """The observed points of the differenced series."""
        return self._figure("nobs")

    @property
    def aic(self) -> Floats:
        return self._figure("aic")

    @property
    def aicc(self) -> Floats:
        return self._figure("aicc")

    @property
    def bic(self) -> Floats:
        return self._figure("bic")

    @property
    def hqic(self) -> Floats:
        return self._figure("hqic")

    @property
    def process(self) -> Process | list[Process]:
        """The Process of the transformed series less its regressors.

        For a panel it is a stack for `jax.vmap`, or a list if the orders were chosen for each series.
        """
        if self._state.sample.layout == "single":
            return self._processes[0]
        if self._state.recipe.orders is None:
            return list(self._processes)
        return self._coefficients.process(slice(None), self._orders)

    # The series

    @property
    def fitted(self) -> Aligned:
        """The one-step predictions on the data's scale, aligned with the input."""
        return self._lend(self._shown_fitted)

    @property
    def residuals(self) -> Aligned:
        """(Xₜ − X̂ₜ)/√rₜ after any transform, aligned with the input. The first d + sD and gaps are NaN."""
        return self._lend(self._shown_residuals)

    def forecast(
        self,
        horizon: int,
        level: Levels = (80, 95),
        exog: Regressors | None = None,
        *,
        point: str = "median",
        parameter_uncertainty: bool = False,
        bounds: Limits = None,
    ) -> Forecast:
        """Forecasts of the `horizon` points after the last row, with intervals at each `level`.

        The times that a series always skips, such as its holidays, are no points of its forecast.
        `exog` holds the future regressors: (horizon, k), one such for each series, or a frame. Under a
        transform the point forecast is the median, or with `point="mean"` the mean. With
        `parameter_uncertainty` the intervals and standard errors allow for the errors of the estimates.
        With `bounds`, such as (0, None), a value beyond a bound counts as that bound.
        """
        horizon = limits.read_horizon(horizon, len(self))
        outlook = Outlook.read(level, point, parameter_uncertainty, bounds, len(self))
        future = reading.read_future(self._state.sample, exog, horizon, absences=self._state.absences)
        return forecast.warned(forecast.forecast(self._state, future, outlook))

    def sample_paths(
        self,
        horizon: int,
        paths: int = 1000,
        *,
        seed: int = 0,
        bootstrap: bool = False,
        exog: Regressors | None = None,
        bounds: Limits = None,
    ) -> np.ndarray:
        """Possible futures (series, paths, horizon), with Gaussian shocks or, by `bootstrap`, residuals."""
        paths, seed = whole_number(paths, "paths", 1, limits.RESULT), whole_number(seed, "seed")
        horizon, bootstrap = (
            limits.read_horizon(horizon, len(self) * paths),
            limits.read_flag(bootstrap, "bootstrap"),
        )
        future = reading.read_future(self._state.sample, exog, horizon, absences=self._state.absences)
        outlook = Outlook.read((), "median", False, bounds, len(self))
        drawn = data_scale.sample_paths(self._state, future, outlook, paths, seed, bootstrap)
        return self._show(forecast.warned_paths(self._state, future, drawn))

    def interpolate(self, *, before: int = 0, exog_before: Data | None = None) -> Interpolation:
        """Every point of the series, with gaps estimated from both sides, after `before` backcasts.

        `exog_before` holds the regressors (before, k) of the backcasts, the earliest first.
        """
        before = limits.read_horizon(before, len(self), "before", 0)
        earlier = reading.read_future(self._state.sample, exog_before, before, "exog_before")
        return Interpolation(*data_scale.interpolate(self._state, earlier), self._state, before)

    def update(
        self,
        new_y: Data,
        exog: Regressors | None = None,
        *,
        refit: bool = False,
        id: Columns | None = None,
        time: Columns | None = None,
        value: Columns | None = None,
    ) -> Fit:
        """A new Fit, with `new_y` after each series and the same coefficients, orders and λ.

        σ² and the likelihood are those of the whole series. `refit=True` estimates the coefficients again,
        starting from the old ones. For a panel, a flat `new_y` is one new point for each series.
        """
        sample = reading.read_update(
            self._state.sample, new_y, exog, absences=self._state.absences, id=id, time=time, value=value
        )
        how = refitting.refitted if limits.read_flag(refit, "refit") else updating.filtered
        return Fit(display.warned(how(self._state, sample)))

    # Tables, checks and files

    def summary(self) -> str:
        """For one series its coefficients and criteria; for a panel their spread, and the first failures."""
        return display.Text(summaries.overview(self._coefficients, True).text())

    def to_frame(self) -> Frame:
        """A row for each series: its model, status, criteria and coefficients."""
        return summaries.by_model(self._coefficients)

    def coefficients(self) -> Frame:
        """A row for each coefficient: term, estimate, stderr, statistic, pvalue and note."""
        return summaries.by_coefficient(self._coefficients)

    def outliers(self) -> Frame:
        """A row for each outlier that `outliers=True` found: its time, kind, effect and t statistic.

        The kind is additive, temporary_change or level_shift, and the effect is after any transform.
        """
        return effects.listed(self._state)

    def components(self, horizon: int = 0, exog: Regressors | None = None) -> Frame:
        """A row for each point and for `horizon` forecasts, whose columns add up to it after any transform.

        There is a column for each of regressors, holidays, calendar, seasons and outliers that the fit has.
        The rest, with any mean or drift, is the column arima. `exog` is as for `forecast`.
        """
        horizon = limits.read_horizon(horizon, len(self), "horizon", 0)
        return effects.split(
            self._state, reading.read_future(self._state.sample, exog, horizon, absences=self._state.absences)
        )

    def conf_int(
        self, level: float = 95, *, method: str = "hessian", replications: int = 999, seed: int = 0
    ) -> Intervals:
        """Confidence limits `.lower` and `.upper`, shaped like `params`; NaN for what was not estimated.

        `method` is "hessian" (from `stderr`), "profile" (by the likelihood ratio) or "bootstrap" (percentiles
        of the estimates on `replications` series drawn from the fit with this `seed`).
        """
        own = self._coefficients
        bounds = confidence.confidence_limits(
            self._state, lambda: own.all_stderr, level, method, replications, seed
        )
        return Intervals(*map(self._show, bounds[..., own.columns]))

    def explain(self) -> str | list[str]:
        """Why `auto` chose each series' model, in a few sentences."""
        return self._show([display.Text(text) for text in explanation.explain(self._state)])

    def candidates(self) -> Frame:
        """A row for each of the best models that `auto` weighed for each series, the chosen one first."""
        return explanation.candidates(self._state)

    def diagnose(self, *, lags: ArrayLike | None = None, alpha: float = 0.05) -> Diagnosis:
        """Tests of the residuals and the coefficients, with advice in plain words.

        `lags` is for the Ljung-Box test: one number, or one for each series. The residuals of a true model
        fail some test with a probability of about `alpha`.
        """
        case = advice.examine(
            self._state, lambda: (self._residuals, self._coefficients.all_stderr), lags, alpha
        )
        return Diagnosis(self._state, case, np.arange(len(self)))

    def plot(self, *, max_lag: int | None = None, ax: Sequence[Axes] | np.ndarray | None = None) -> Figure:
        """The panel of `jarma.plots.diagnostics`."""
        from jarma import plots

        return plots.diagnostics(self, max_lag, ax=ax)

    def save(self, path: Path) -> None:
        """Write the fit and its data to one file, which `jarma.load` opens in this and any later release."""
        storage.save(self._state, path)

    def _show(self, array: Any) -> Any:
        return self._state.sample.present(array)

    def _lend(self, series: Aligned) -> Aligned:
        return series.copy() if isinstance(series, list) or series.ndim == 1 else series

    def _frozen(self, series: Ragged) -> Aligned:
        series.values.flags.writeable = False
        return series.present(self._state.sample.layout)

    def _figure(self, name: str) -> Any:
        return self._show(self._coefficients.figure(name))

    @property
    def _orders(self) -> np.ndarray:
        asked = self._state.recipe.orders
        return self._show(self._state.models.orders.astype(int)) if asked is None else np.array(asked)

    @cached_property
    def _messages(self) -> np.ndarray:
        return display.messages(self._state, ahead=True)

    @cached_property
    def _names(self) -> np.ndarray:
        return display.model_names(self._state)

    @cached_property
    def _processes(self) -> list[Process]:
        return [self._coefficients.process(i, orders) for i, orders in enumerate(self._state.models.orders)]

    @cached_property
    def _shown_fitted(self) -> Aligned:
        state, errors = self._state, self._innovations[0]
        return self._frozen(data_scale.fitted(state.sample.values, errors.values, state.models.lam))

    @cached_property
    def _shown_residuals(self) -> Aligned:
        return self._frozen(self._residuals)

    @cached_property
    def _innovations(self) -> tuple[Ragged, Ragged]:
        return working_scale.one_step_errors(self._state)

    @cached_property
    def _residuals(self) -> Ragged:
        errors, r = self._innovations
        return replace(errors, values=errors.values / np.sqrt(r.values))


def read_pickle(data: bytes) -> Fit:
    return Fit(storage.from_bytes(data))


# Pickles name the function as `jarma._read_pickle`, which stays wherever this file goes.
read_pickle.__module__, read_pickle.__qualname__ = "jarma", "_read_pickle"
