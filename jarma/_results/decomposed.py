"""The result of `jarma.fit_decomposed`."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from jarma._descriptive.decomposition import Scheme
from jarma._door import state_of
from jarma._fitting import updating
from jarma._fitting.remainder import carried, split
from jarma._forecasting import data_scale, working_scale
from jarma._forecasting.data_scale import Outlook
from jarma._forecasting.recomposition import recomposed
from jarma._panel import limits, reading, storage
from jarma._panel.closures import picked
from jarma._panel.state import State
from jarma._results import display, summaries
from jarma._results.coefficients import Coefficients
from jarma._results.diagnosis import Diagnosis
from jarma._results.fit import Fit
from jarma._results.forecast import Forecast, presented, warned
from jarma._selection import refitting
from jarma._types import (
    Aligned,
    Columns,
    Data,
    Flags,
    Key,
    Levels,
    Limits,
    Path,
    Words,
)


class DecomposedFit:
    """A trend, a season and an ARMA model of what remains, from `jarma.fit_decomposed`.

    `decomposition` is that of the series after any transform. `remainder` is the `Fit` of its remainder,
    less 1 if it is multiplicative.
    """

    def __init__(self, _state: State) -> None:
        self._state, (self.decomposition, rest) = _state, split(_state)
        self.remainder = Fit(rest)

    def __len__(self) -> int:
        return len(self._state.sample)

    def __getitem__(self, key: Key) -> DecomposedFit:
        """The models of the series that `key` selects, as for a `Fit`."""
        return DecomposedFit(self._state.take(*self._state.rows_of(key)))

    def __reduce__(self) -> tuple[Callable[[bytes], DecomposedFit], tuple[bytes]]:
        return read_pickle, (storage.to_bytes(self._state),)

    def __repr__(self) -> str:
        return self._display(False).text()

    def _repr_html_(self) -> str:
        return self._display(False).html()

    def summary(self) -> str:
        """The kind of trend and season, and the summary of the remainder's fit."""
        return display.Text(self._display(True).text())

    @property
    def status(self) -> Words:
        """As for a `Fit`. Where it is no_solution, `decomposition.status` may say why."""
        return self.remainder.status

    @property
    def ok(self) -> Flags:
        """Whether the forecast is usable."""
        return self.remainder.ok

    @cached_property
    def fitted(self) -> Aligned:
        """Trend and season, which draw on the whole series, with the remainder's one-step predictions."""
        sample, errors = self._state.sample, working_scale.one_step_errors(state_of(self.remainder))[0].values
        values = sample.values
        if self._scheme.multiplicative:
            errors = errors * (values.values / state_of(self.decomposition).remainder.series.values)
        return data_scale.fitted(values, errors, self._state.models.lam).present(sample.layout)

    def diagnose(self, *, lags: ArrayLike | None = None, alpha: float = 0.05) -> Diagnosis:
        """`Fit.diagnose` of the remainder."""
        return self.remainder.diagnose(lags=lags, alpha=alpha)

    def forecast(
        self,
        horizon: int,
        level: Levels = (80, 95),
        *,
        point: str = "median",
        parameter_uncertainty: bool = False,
        bounds: Limits = None,
    ) -> Forecast:
        """The remainder's forecast with the trend and the season put back, on the data's scale.

        The intervals hold the remainder's error and the future wandering of a moving-average trend. With
        `parameter_uncertainty` they also allow, roughly, for the errors of all that was estimated.
        """
        outlook = Outlook.read(level, point, parameter_uncertainty, bounds, len(self))
        return warned(forecast(self, horizon, outlook))

    def update(
        self,
        new_y: Data,
        *,
        refit: bool = False,
        id: Columns | None = None,
        time: Columns | None = None,
        value: Columns | None = None,
    ) -> DecomposedFit:
        """A new DecomposedFit, with `new_y` after each series, as by `Fit.update`.

        The seasonal indices, a polynomial trend and the remainder's coefficients are held, and a moving
        average moves on. `refit=True` estimates them all again, with the same orders and λ.
        """
        sample = reading.read_update(
            self._state.sample, new_y, None, absences=self._state.absences, id=id, time=time, value=value
        )
        refit = limits.read_flag(refit, "refit")
        how = refitting.refitted if refit else updating.filtered
        return DecomposedFit(display.warned(carried(self._state, sample, how, refit)))

    def save(self, path: Path) -> None:
        """Write the fit and its data to one file, which `jarma.load` opens in this and any later release."""
        storage.save(self._state, path)

    @property
    def _scheme(self) -> Scheme:
        return state_of(self.decomposition).scheme

    def _display(self, detailed: bool) -> display.Display:
        shown = summaries.overview(Coefficients(state_of(self.remainder)), detailed)
        lam = self._state.models.lam
        scale = (
            ""
            if np.isnan(lam).all()
            else ", Box-Cox transformed"
            if np.nan_to_num(lam).any()
            else ", in logs"
        )
        return shown._replace(title=f"{self._scheme.describe()}{scale}. Remainder: {shown.title}")


def forecast(model: DecomposedFit, horizon: int, outlook: Outlook) -> Forecast:
    state = state_of(model)
    steps = outlook.steps(state, limits.read_horizon(horizon, len(model)))
    future = np.zeros((1, 0, steps.max() + 1))
    plain = Outlook.read(None, "median", outlook.uncertain, None, len(model))._replace(every_step=True)
    centre, stderr = data_scale.ahead(state_of(model.remainder), future, plain)
    arrays = recomposed(model.decomposition, state.models, state.models.lam, centre, stderr, outlook)
    return presented(state, outlook.levels, [picked(array, steps) for array in arrays])


def read_pickle(data: bytes) -> DecomposedFit:
    return DecomposedFit(storage.from_bytes(data))


# As for a `Fit`, pickles name the function by a name that stays.
read_pickle.__module__, read_pickle.__qualname__ = "jarma", "_read_decomposed_pickle"
