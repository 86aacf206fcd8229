"""`jarma.fit_decomposed`: a classical decomposition, an ARMA remainder and the forecast that joins them."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from statistics import NormalDist
from typing import TYPE_CHECKING, Any

import numpy as np

from jarma._calls.auto import Choice, choose
from jarma._calls.fit import template
from jarma._checks import one_of
from jarma._fitting.estimate import Search, estimate
from jarma._panel import limits, transforms
from jarma._panel.inputs import read_sample
from jarma._panel.models import DIFFERENCES, Models
from jarma._panel.sample import Sample
from jarma._panel.state import Recipe, State
from jarma._panel.status import Status
from jarma._ragged import Ragged
from jarma._results import display, tables
from jarma._results.fit import Fit
from jarma._results.forecast import Forecast
from jarma._runtime.placement import Placement
from jarma.stats._blocks import ROUNDING, Batch
from jarma.stats._decomposition import Decomposition, Scheme, decompose_batch, read_scheme

if TYPE_CHECKING:
    from jarma._results.diagnosis import Diagnosis

# A remainder below this share of its series' range is left by the arithmetic of the decomposition.
_EXACT = 1e-10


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

    def __getitem__(self, key: Any) -> DecomposedFit:
        """The models of the series that `key` selects, as for a `Fit`."""
        rows, layout = self.remainder._state.rows_of(key)
        sample, lam = self._sample.take(rows, layout), self._lam[rows]
        return DecomposedFit(sample, lam, _decompose(sample, lam, self._scheme), self.remainder[key])

    def __repr__(self) -> str:
        return self._display(False).text()

    def _repr_html_(self) -> str:
        return self._display(False).html()

    def summary(self) -> str:
        """The kind of trend and season, and the summary of the remainder's fit."""
        return display.Text(self._display(True).text())

    @property
    def status(self) -> Any:
        """As for a `Fit`. Where it is no_solution, `decomposition.status` may say why."""
        return self.remainder.status

    @property
    def ok(self) -> Any:
        """Whether the forecast is usable."""
        return self.remainder.ok

    @cached_property
    def fitted(self) -> Any:
        """Trend and season, which draw on the whole series, with the remainder's one-step predictions."""
        values, scheme = self._sample.values, self._scheme
        lam = np.repeat(self._lam, values.lengths)
        errors = self.remainder._innovations[0].values
        if scheme.multiplicative:
            errors = errors * (values.values / self.decomposition._remainder.series.values)
        fitted = transforms.backward(transforms.forward(values.values, lam) - errors, lam)
        return replace(values, values=fitted).present(self._sample.layout)

    def diagnose(self, *, lags: Any = None, alpha: float = 0.05) -> Diagnosis:
        """`Fit.diagnose` of the remainder."""
        return self.remainder.diagnose(lags=lags, alpha=alpha)

    def forecast(
        self,
        horizon: int,
        level: Any = (80, 95),
        *,
        point: str = "median",
        parameter_uncertainty: bool = False,
    ) -> Forecast:
        """The remainder's forecast with the trend and the season put back, on the data's scale.

        The intervals hold the remainder's error and the future wandering of a moving-average trend. With
        `parameter_uncertainty` they also allow, roughly, for the errors of all that was estimated.
        """
        levels, mean = limits.read_levels(level), one_of(point, "point", ("median", "mean")) == "mean"
        rest = self.remainder.forecast(horizon, None, parameter_uncertainty=parameter_uncertainty)
        parts, scheme, models = self.decomposition, self._scheme, self.remainder._state.models
        trend, season = map(np.atleast_2d, parts.extrapolate(horizon))
        time, centre, stderr = parts._future(horizon), np.atleast_2d(rest.mean), np.atleast_2d(rest.stderr)
        if parameter_uncertainty:
            stderr = _with_estimation_error(stderr, parts._curves.leverage(time), models, scheme)
        wander = parts._curves.wander_stderr(time)
        if scheme.multiplicative:
            centre, stderr = trend * season * (1 + centre), season * np.hypot(trend * stderr, wander)
        else:
            centre, stderr = trend + season + centre, np.hypot(stderr, wander)

        def limit(z: float) -> np.ndarray:
            return self._sample.present(transforms.backward(centre + z * stderr, self._lam))

        zs = {level: NormalDist().inv_cdf(0.5 + level / 200) for level in levels}
        lower, upper = ({level: limit(sign * z) for level, z in zs.items()} for sign in (-1, 1))
        average, spread = map(self._sample.present, transforms.moments(centre, stderr, self._lam))
        state = replace(rest._state, sample=self._sample, evidence={"decomposed": np.ones(len(self), bool)})
        return Forecast(average if mean else limit(0), spread, lower, upper, _state=state)

    @property
    def _scheme(self) -> Scheme:
        return self.decomposition._scheme

    def _display(self, detailed: bool) -> display.Display:
        shown = tables.overview(self.remainder, detailed)
        scale = (
            "" if np.isnan(self._lam).all() else ", Box-Cox transformed" if self._lam.any() else ", in logs"
        )
        return shown._replace(title=f"{self._scheme.describe()}{scale}. Remainder: {shown.title}")


def fit_decomposed(
    y: Any,
    period: int | None = None,
    order: Any = None,
    *,
    kind: str = "additive",
    trend: str | int = "linear",
    window: int | None = None,
    transform: str | float | None = None,
    criterion: str = "aicc",
    dtype: Any = "float64",
    device: Any = None,
    progress: bool | None = None,
    id: Any = None,
    time: Any = None,
    value: Any = None,
    freq: str | None = None,
) -> DecomposedFit:
    """Take a trend and a season out of each series, and fit an ARMA model without a mean to the rest.

    Args:
        y: What `jarma.fit` takes.
        period: The length of the season, or 1 for none. With dates it may be left out.
        order: (p, 0, q) for the remainder. None chooses it for each series by `criterion`.
        kind, trend, window: As for `jarma.stats.decompose`.
        transform: "log", a Box-Cox λ or "boxcox", applied before an additive decomposition.

    The other arguments are those of `jarma.fit`.

    >>> y = np.arange(12) + np.tile([1, -1], 6)
    >>> fit_decomposed(y, 2, (0, 0, 0)).forecast(2).mean.round(6).tolist()
    [13.0, 12.0]
    """
    placement, transform = Placement.read(dtype, device, progress), transforms.read(transform)
    sample = read_sample(y, None, id=id, time=time, value=value, freq=freq)
    if period is None and (period := sample.labels.period) is None:
        raise ValueError("y has no dates to give the period; pass period=12, say, or period=1 for no season")
    scheme = read_scheme(limits.read_period(period), kind, trend, window, True)
    if scheme.multiplicative and transform is not None:
        raise ValueError("a transform takes the place of kind='multiplicative'; pass only one of them")
    orders = None if order is None else limits.read_orders(order, None, None)[0]
    if orders is not None and orders[1]:
        raise ValueError(f"order must be (p, 0, q), as the trend is removed instead; got {order!r}")
    criterion = one_of(criterion, "criterion", ("aicc", "aic", "bic", "hqic"))

    lam = transforms.lambdas(transform, sample.values, scheme.period)
    parts = _decompose(sample, lam, scheme)
    rest = replace(sample, values=_rest(sample, lam, parts))
    state = _fit_rest(rest, orders, criterion, placement)
    _name_failures(state.models, sample, parts, positive=scheme.multiplicative or transform is not None)
    return DecomposedFit(sample, lam, parts, Fit(display.warned(state)))


def _working(sample: Sample, lam: np.ndarray) -> Ragged:
    """The series after the transform, with infinity for what it cannot take, so that such a series fails."""
    y, lam = sample.values.values, np.repeat(lam, sample.values.lengths)
    unfit = np.isinf(y) | ((y <= 0) & ~np.isnan(lam))
    return replace(sample.values, values=np.where(unfit, np.inf, transforms.forward(y, lam)))


def _decompose(sample: Sample, lam: np.ndarray, scheme: Scheme) -> Decomposition:
    return decompose_batch(Batch(_working(sample, lam), sample.layout), scheme)


def _rest(sample: Sample, lam: np.ndarray, parts: Decomposition) -> Ragged:
    """The remainder about zero. It is exactly zero where trend and season are the whole series."""
    rest, multiplicative = parts._remainder.series, parts._scheme.multiplicative
    rest = replace(rest, values=rest.values - multiplicative)

    def extremes(x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return np.fmin.reduce(x, axis=1), np.fmax.reduce(x, axis=1)

    low, high = Batch(_working(sample, lam), "list").map(extremes)
    with np.errstate(all="ignore"):
        size = np.maximum(-low, high)
        floor = (_EXACT * (high - low) + 16 * ROUNDING * size) / (size if multiplicative else 1)
    exact = np.abs(Batch(rest, "list").map(extremes)).max(axis=0) <= floor
    return replace(rest, values=rest.values * np.repeat(~exact, rest.lengths))


def _fit_rest(rest: Sample, orders: tuple[int, ...] | None, criterion: str, placement: Placement) -> State:
    if orders is None:
        choice = Choice(1, criterion, False, include_mean=False, p=None, d=[0], q=None, P=[0], D=[0], Q=[0])
        return choose(rest, Recipe(choice=choice._asdict()), placement)
    recipe = Recipe(orders)
    return State(rest, estimate(rest, template(rest, recipe, 1), Search(), placement), recipe, placement)


def _name_failures(models: Models, sample: Sample, parts: Decomposition, positive: bool) -> None:
    """A series that could not be decomposed has an empty remainder; give it the status of the cause."""
    status, position = sample.faults(positive)
    outcome = np.atleast_1d(parts.status)
    causes = [status != Status.OK, outcome == "too_short"]
    failed = outcome != "ok"
    models.status[failed] = np.select(causes, [status, Status.TOO_SHORT], Status.NO_SOLUTION)[failed]
    models.position[failed] = position[failed]


def _with_estimation_error(
    stderr: np.ndarray, leverage: np.ndarray, models: Models, scheme: Scheme
) -> np.ndarray:
    """The remainder's standard errors, widened for the trend and the indices that were fitted before it.

    A fitted trend is off by its leverage times the long-run variance. The remainder's own forecast takes
    back part of that, and leaves σ² (ψ₀ + … + ψₕ₋₁)² in place of the long-run variance.
    """
    from scipy.signal import lfilter

    steps, sums = np.ones(stderr.shape[1]), np.zeros(stderr.shape)
    for i in np.flatnonzero(models.ok & ~models.orders[:, DIFFERENCES].any(axis=1)):
        ar, ma = (models.coefs[i, factor] for factor in models.shape.factors[:2])
        sums[i] = models.sigma[i] * lfilter(np.append(1, ma), np.append(1, -ar), steps)
    n, indices = np.maximum(models.nobs, 1)[:, None], scheme.period - 1
    spare = np.maximum(n - indices - (scheme.degree or 0) - 1, 1)
    return np.hypot(stderr * np.sqrt(1 + indices / n), sums * np.sqrt(leverage)) * np.sqrt(n / spare)
