"""The result of `jarma.fit_decomposed`."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from jarma._descriptive.decomposition import Decomposition, Scheme
from jarma._door import state_of
from jarma._fitting.remainder import decomposed
from jarma._forecasting import data_scale, working_scale
from jarma._forecasting.data_scale import Outlook
from jarma._forecasting.recomposition import recomposed
from jarma._panel.sample import Sample
from jarma._results import display, summaries
from jarma._results.coefficients import Coefficients
from jarma._results.diagnosis import Diagnosis
from jarma._results.fit import Fit
from jarma._results.forecast import Forecast, presented
from jarma._types import (
    Aligned,
    Flags,
    Key,
    Levels,
    Limits,
    Words,
)


class DecomposedFit:
    """A trend, a season and an ARMA model of what remains, from `jarma.fit_decomposed`.

    `decomposition` is that of the series after any transform. `remainder` is the `Fit` of its remainder,
    less 1 if it is multiplicative.
    """

    def __init__(self, _sample: Sample, _lam: np.ndarray, _parts: Decomposition, _remainder: Fit) -> None:
        self._sample, self._lam = _sample, _lam
        self.decomposition, self.remainder = _parts, _remainder

    def __len__(self) -> int:
        return len(self._sample)

    def __getitem__(self, key: Key) -> DecomposedFit:
        """The models of the series that `key` selects, as for a `Fit`."""
        rows, layout = state_of(self.remainder).rows_of(key)
        sample, lam = self._sample.take(rows, layout), self._lam[rows]
        return DecomposedFit(sample, lam, decomposed(sample, lam, self._scheme), self.remainder[key])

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
        values, errors = (
            self._sample.values,
            working_scale.one_step_errors(state_of(self.remainder))[0].values,
        )
        if self._scheme.multiplicative:
            errors = errors * (values.values / state_of(self.decomposition).remainder.series.values)
        return data_scale.fitted(values, errors, self._lam).present(self._sample.layout)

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
        rest = self.remainder.forecast(horizon, None, parameter_uncertainty=outlook.uncertain)
        state, centre, stderr = state_of(rest), np.atleast_2d(rest.mean), np.atleast_2d(rest.stderr)
        arrays = recomposed(self.decomposition, state.models, self._lam, centre, stderr, outlook)
        state = replace(state, sample=self._sample, evidence={"decomposed": np.ones(len(self), bool)})
        return presented(state, outlook.levels, arrays)

    @property
    def _scheme(self) -> Scheme:
        return state_of(self.decomposition).scheme

    def _display(self, detailed: bool) -> display.Display:
        shown = summaries.overview(Coefficients(state_of(self.remainder)), detailed)
        scale = (
            "" if np.isnan(self._lam).all() else ", Box-Cox transformed" if self._lam.any() else ", in logs"
        )
        return shown._replace(title=f"{self._scheme.describe()}{scale}. Remainder: {shown.title}")
