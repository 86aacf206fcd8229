"""`jarma.fit` and `jarma.auto` as an sktime forecaster."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import ClassVar

import numpy as np
import pandas as pd
from sktime.forecasting.base import BaseForecaster, ForecastingHorizon

from jarma._calls.options import Options
from jarma._door import state_of
from jarma._fitting import updating
from jarma._forecasting.data_scale import Outlook
from jarma._panel import limits, reading
from jarma._panel.sample import Sample
from jarma._ragged import Ragged
from jarma._results import display, forecast
from jarma._results.fit import Fit
from jarma._results.forecast import Forecast
from jarma._selection import refitting
from jarma._types import Limits, Order, SeasonalOrder, Transform
from jarma.integrations.sktime._layout import Layout, with_length

_FRAMES = ["pd.DataFrame", "pd-multiindex", "pd_multiindex_hier"]


class JarmaForecaster(BaseForecaster):
    """Seasonal ARIMA by exact maximum likelihood, for all the series of a panel or a hierarchy at once.

    Each column of each instance gets a model of its own. Skipped times and NaN are gaps, and all the
    forecasts start from the one `cutoff`.

    Parameters
    ----------
    order : tuple, optional
        (p, d, q), as for `jarma.fit`. By default `jarma.auto` chooses for each series.
    seasonal_order : tuple, optional
        (P, D, Q, period), with `order`.
    period : int, optional
        The length of the season. By default that of the dates, or else none.
    include_mean : bool, optional
        Whether the differenced series has a mean.
    transform : str or float, optional
        As for `jarma.fit`, such as "log".
    point : str, default="median"
        Or "mean", which differs under a transform or bounds.
    parameter_uncertainty : bool, default=False
        Whether the intervals allow for the errors of the estimates.
    bounds : tuple, optional
        The least and the greatest value that the series can take.
    options : dict, optional
        Any other keywords of `jarma.fit` or `jarma.auto`, such as ``{"combine": True}``.

    Attributes
    ----------
    fit_ : jarma.Fit
        The models, with a status for each series.

    Examples
    --------
    >>> import pandas as pd
    >>> from jarma.integrations.sktime import JarmaForecaster
    >>> y = pd.Series([3.0, 5.0, 4.0, 6.0, 2.0])
    >>> JarmaForecaster(order=(0, 1, 0)).fit(y).predict(fh=[1, 2]).tolist()
    [2.0, 2.0]
    """

    _tags: ClassVar[dict[str, object]] = {
        "authors": "the jarma developers",
        "maintainers": "the jarma developers",
        "y_inner_mtype": _FRAMES,
        "X_inner_mtype": _FRAMES,
        "requires-fh-in-fit": False,
        "capability:multivariate": True,
        "capability:exogenous": True,
        "capability:categorical_in_X": False,
        "capability:missing_values": True,
        "capability:insample": True,
        "capability:pred_int": True,
        "capability:pred_int:insample": False,
        "capability:update": True,
    }

    def __init__(
        self,
        order: Order | None = None,
        seasonal_order: SeasonalOrder | None = None,
        period: int | None = None,
        include_mean: bool | None = None,
        transform: Transform = None,
        point: str = "median",
        parameter_uncertainty: bool = False,
        bounds: Limits = None,
        options: Mapping[str, object] | None = None,
    ) -> None:
        self.order, self.seasonal_order, self.period = order, seasonal_order, period
        self.include_mean, self.transform, self.options = include_mean, transform, options
        self.point, self.parameter_uncertainty, self.bounds = point, parameter_uncertainty, bounds
        super().__init__()

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, object]]:
        """The instances that sktime's `check_estimator` tries."""
        return [
            {"order": (1, 0, 0)},
            {"period": 1, "options": {"p": range(2), "d": 0, "q": 0, "combine": True}},
        ]

    def _check_X_y(self, X: object = None, y: object = None, **options: object) -> tuple:
        """Give NumPy arrays their times after the fit. sktime numbers each from 0."""
        new_X, new_y, *schemas = super()._check_X_y(X=X, y=y, **options)
        if self.is_fitted and isinstance(y, np.ndarray):
            new_y = self._timed(new_y, self._values)
        if self.is_fitted and isinstance(X, np.ndarray):
            new_X = self._timed(new_X, self._exog)
        return new_X, new_y, *schemas

    def _timed(self, frame: pd.DataFrame, known: np.ndarray) -> pd.DataFrame:
        """An array's `frame` goes on from the cutoff, unless it begins with all that is `known` up to it."""
        count, end = frame.index.get_level_values(-1).nunique(), self._end
        head = frame.to_numpy(float).reshape(-1, count, frame.shape[1])[:, :end]
        start = 0 if np.array_equal(head, known[:, :end], equal_nan=True) else end
        times = self._layout.times(start + np.arange(count))
        index = frame.index.set_levels(times, level=-1) if frame.index.nlevels > 1 else times
        return frame.set_axis(index)

    def _set_cutoff_from_y(self, y: pd.DataFrame) -> None:
        """Keep the frequency of the fit. sktime infers one anew, and takes Monday to Thursday for days."""
        super()._set_cutoff_from_y(y)
        if self.is_fitted and isinstance(self.cutoff, pd.DatetimeIndex) and self.cutoff.freq is not None:
            self._layout.positions(self.cutoff)  # It refuses a time that is no step.
            self._set_cutoff(
                pd.DatetimeIndex(list(self.cutoff), freq=self._layout.step, name=self.cutoff.name)
            )

    def _fit(self, y: pd.DataFrame, X: pd.DataFrame | None, fh: ForecastingHorizon | None) -> JarmaForecaster:
        hint = getattr(self.cutoff, "freq", None) or getattr(fh, "freq", None)
        layout = self._layout = Layout.of(y, hint)
        self._index_names, self._regressors = list(y.index.names), [] if X is None else list(X.columns)
        self._exog = np.zeros((len(layout), 0, len(self._regressors)))
        self._exog = self._with(X)
        values = layout.placed(y, np.zeros((len(layout), 0, len(y.columns))), "y")
        self._values, self.fit_ = values, self._estimated(values)
        self._outlook()  # A wrong option is refused now, not at the first forecast.
        return self

    def _update(
        self, y: pd.DataFrame, X: pd.DataFrame | None = None, update_params: bool = True
    ) -> JarmaForecaster:
        """sktime lets `y` repeat or revise the past, and moves the cutoff to its end, even backwards."""
        layout, old = self._layout, self._values
        values = layout.placed(_columns(y, list(layout.columns), "y"), old, "y")[:, : self._end]
        self._exog = self._with(X)
        self._regressors_at(
            np.arange(self._end), ~np.isnan(values).all(2) & (np.arange(self._end) >= old.shape[1])
        )
        sample, start = self._sample(values), old.shape[1]
        if _continues(sample, state_of(self.fit_).sample, start):
            if start < self._end or update_params:
                # `Fit.update` would take values without times for those of the times that are not skipped.
                state = state_of(self.fit_)
                new = Ragged.from_matrix(sample.observed.padded()[:, start:].copy())
                exog = sample.exog and Ragged.from_matrix(sample.exog.padded()[:, start:].copy())
                how = refitting.refitted if update_params else updating.filtered
                self.fit_ = Fit(display.warned(how(state, state.sample.extend(new, exog).masked())))
        elif update_params:
            self.fit_ = self._estimated(values)
        else:
            state = state_of(self.fit_).with_models(
                lambda own: replace(own, span=np.minimum(own.span, self._end))
            )
            sample = sample.with_terms(state.sample.terms)
            self.fit_ = Fit(display.warned(updating.filtered(replace(state, sample=sample), sample)))
        self._values = values
        return self

    def _predict(self, fh: ForecastingHorizon, X: pd.DataFrame | None) -> pd.DataFrame:
        """Up to the cutoff the predictions are those of one step."""
        times, positions = self._horizon(fh)
        length = self._values.shape[1]
        found = np.full((len(self.fit_), len(times)), np.nan)
        past, future = (positions >= 0) & (positions < length), positions >= length
        if past.any():
            found[:, past] = np.asarray(self.fit_.fitted)[:, positions[past]]
        if future.any():
            ahead, steps = self._ahead(positions[future], X)
            found[:, future] = ahead.mean[:, steps]
        return self._layout.frame(found, times, self._layout.columns, self._index_names)

    def _predict_quantiles(
        self, fh: ForecastingHorizon, X: pd.DataFrame | None, alpha: Sequence[float]
    ) -> pd.DataFrame:
        if not all(0 < one < 1 for one in alpha):
            raise ValueError(f"alpha must lie strictly between 0 and 1; got {list(alpha)}")
        times, positions = self._horizon(fh)
        levels = [100 * abs(1 - 2 * one) for one in alpha]
        ahead, steps = self._ahead(positions, X, tuple(dict.fromkeys(levels)))
        limits = [
            (ahead.lower if one < 0.5 else ahead.upper)[level]
            for one, level in zip(alpha, levels, strict=True)
        ]
        columns = self._get_columns(method="predict_quantiles", alpha=alpha)
        return self._layout.frame(np.stack(limits, -1)[:, steps], times, columns, self._index_names)

    def _predict_var(
        self, fh: ForecastingHorizon, X: pd.DataFrame | None = None, cov: bool = False
    ) -> pd.DataFrame:
        if cov:
            raise NotImplementedError("cov=True is not available; estimate it from fit_.sample_paths")
        times, positions = self._horizon(fh)
        ahead, steps = self._ahead(positions, X)
        columns = pd.Index(self._get_columns(method="predict_var"))
        return self._layout.frame(ahead.stderr[:, steps] ** 2, times, columns, self._index_names)

    @property
    def _end(self) -> int:
        """The number of times up to the cutoff."""
        return int(self._layout.positions(self.cutoff)[0]) + 1

    def _estimated(self, values: np.ndarray) -> Fit:
        given = {"include_mean": self.include_mean, "transform": self.transform}
        for name in {*given, "order", "seasonal_order", "period"}.intersection(self.options or {}):
            raise TypeError(f"{name} is a parameter of the forecaster; take it out of options")
        options = Options.of_either(
            self.order, self.seasonal_order, self.period, given | dict(self.options or {})
        )
        return Fit(display.warned(options.fit(self._sample(values))))

    def _sample(self, values: np.ndarray) -> Sample:
        _, length, columns = values.shape
        exog = (
            Ragged.from_matrix(with_length(self._exog, length).repeat(columns, 0))
            if self._regressors
            else None
        )
        names = tuple(f"X[{name}]" for name in self._regressors)  # No column can then be taken for "mean".
        series = Ragged.from_matrix(values.mT.reshape(-1, length).copy())
        return Sample(series, "matrix", exog, names, self._layout.labels()).masked()

    def _with(self, X: pd.DataFrame | None) -> np.ndarray:
        """The regressors seen so far, and those of `X`. A model fitted without any ignores it."""
        if X is None or not self._regressors or not len(X):
            return self._exog
        return self._layout.placed(_columns(X, self._regressors, "X"), self._exog, "X")

    def _regressors_at(
        self, positions: np.ndarray, needed: np.ndarray, X: pd.DataFrame | None = None
    ) -> np.ndarray:
        """(instance, position, k). If only some instances lack them, jarma warns of those."""
        exog = with_length(self._with(X), positions.max() + 1)[:, positions]
        if self._regressors and (needed.any(0) & np.isnan(exog).all((0, 2))).any():
            raise ValueError(
                f"the forecaster has the regressors {self._regressors}; pass X with a row for each time"
            )
        return exog

    def _horizon(self, fh: ForecastingHorizon) -> tuple[pd.Index, np.ndarray]:
        steps = fh.to_pandas()
        if fh.is_relative and isinstance(self.cutoff, pd.DatetimeIndex) and steps.dtype.kind in "iu":
            # `fh` keeps only the name of a frequency, and so forgets the holidays of business days.
            times = pd.DatetimeIndex([self.cutoff[0] + step * self._layout.step for step in steps])
        else:
            times = fh.to_absolute_index(self.cutoff)
        return times, self._layout.positions(times)

    def _outlook(self) -> Outlook:
        return Outlook.read(None, self.point, self.parameter_uncertainty, self.bounds, len(self.fit_))

    def _ahead(
        self, positions: np.ndarray, X: pd.DataFrame | None, levels: tuple[float, ...] = ()
    ) -> tuple[Forecast, np.ndarray]:
        """The forecast as far as `positions`, and their places in it."""
        state, steps = state_of(self.fit_), positions - self._values.shape[1]
        if steps.min() < 0:
            raise NotImplementedError("intervals and variances are for times after the cutoff")
        horizon, exog = limits.read_horizon(int(steps.max()) + 1, len(self.fit_)), None
        if self._regressors:
            # A forecast depends on the regressors of its own time alone, so the others need not be given.
            exog = np.zeros((len(self._layout), horizon, len(self._regressors)))
            exog[:, steps] = self._regressors_at(positions, np.ones((1, len(steps)), bool), X)
            exog = exog.repeat(len(self._layout.columns), 0)
        outlook = self._outlook()._replace(levels=levels, every_step=True)  # sktime names the times itself.
        future = reading.read_future(state.sample, exog, horizon)
        return forecast.forecast(state, future, outlook), steps


def _columns(frame: pd.DataFrame, wanted: list, name: str) -> pd.DataFrame:
    """The columns that were fitted, by name. A lone column may have another."""
    if len(frame.columns) == len(wanted) == 1 and name == "y":
        return frame
    if not set(wanted) <= set(frame.columns):
        raise ValueError(f"{name} has the columns {list(frame.columns)}; it needs {wanted}")
    return frame[wanted]


def _continues(sample: Sample, old: Sample, length: int) -> bool:
    """Whether `sample` begins with the `length` points of `old`."""
    pairs = (sample.observed, old.observed), (sample.exog, old.exog)
    return all(
        new is None
        or known is None
        or np.array_equal(new.padded()[:, :length], known.padded(), equal_nan=True)
        for new, known in pairs
    )
