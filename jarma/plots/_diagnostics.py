"""The residuals of a fit, from five sides."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.special import ndtri

from jarma import stats
from jarma._checks import whole_number
from jarma._door import state_of
from jarma._results.fit import Fit
from jarma.plots import _canvas as draw
from jarma.plots._canvas import Panels
from jarma.plots._components import mark_outliers
from jarma.plots._inputs import checked, name_of, times_of
from jarma.plots._series import correlations, default_lags

_LEAST_RESIDUALS = 3
_MOST_TESTS = 100  # Each lag's test is a pass over the residuals.


class Residuals(NamedTuple):
    """Standardised residuals from the first to the last, and why there are none to draw, if so."""

    times: np.ndarray
    values: np.ndarray
    fitted_df: int
    period: int
    lacking: str

    @classmethod
    def of(cls, one: Fit) -> Residuals:
        models, values = state_of(one).models, np.ravel(one.residuals)
        seen, lacking = np.flatnonzero(np.isfinite(values)), ""
        if models.perfect[0] or not models.ok[0]:
            lacking = str(one.message)
        elif len(seen) < _LEAST_RESIDUALS:
            lacking = "there are too few residuals to check"
        if lacking:
            return cls(np.zeros(0), np.zeros(0), 0, models.period, lacking)
        times = times_of(state_of(one).sample.labels, 0, seen[-1] + 1)[seen[0] :]
        fitted_df = int(models.free[0, : models.shape.size].sum())
        return cls(times, values[seen[0] : seen[-1] + 1] / models.sigma[0], fitted_df, models.period, "")

    @property
    def lags(self) -> int:
        return default_lags(np.isfinite(self.values).sum(), self.period)


def diagnostics(fit: Fit, max_lag: int | None = None, *, ax: Panels | None = None) -> Figure:
    """Standardised residuals, their ACF, Ljung-Box p-values by lag, a normal QQ plot and their density.

    `ax` is five axes. Of a panel, the series shown is the one with residuals that `fit.diagnose()` puts
    first; pass ``fit[id]`` for another.
    """
    checked(fit, Fit, "fit", "jarma.fit or jarma.auto")
    max_lag = None if max_lag is None else whole_number(max_lag, "max_lag", 1)
    row = _worst(fit)
    one = fit[row]
    found = Residuals.of(one)
    if max_lag is not None and not found.lacking and max_lag >= len(found.values):
        raise ValueError(f"max_lag is {max_lag}, beyond the residuals; use at most {len(found.values) - 1}")
    figure, (path, acf, tests, quantiles, density) = draw.canvas(ax, "AA;BC;DE", (9, 7.6))
    what = f"standardised residuals of {one.model}" + f" (the worst of {len(fit):,})" * (len(fit) > 1)
    draw.title(path, draw.named(name_of(state_of(fit).sample.labels, row), what))
    if found.lacking:
        draw.note(path, found.lacking)
        for panel in (acf, tests, quantiles, density):
            panel.set_axis_off()
        return figure
    lags = max_lag or found.lags
    residual_path(path, found)
    first = int(np.isfinite(np.ravel(one.residuals)).argmax())
    if mark_outliers(path, state_of(one), found.times, found.values, first):
        draw.legend(path, ncols=3)
    residual_acf(acf, found, lags)
    _ljung_box(tests, found, lags)
    seen = np.sort(found.values[np.isfinite(found.values)])
    _quantiles(quantiles, seen)
    _density(density, seen)
    return figure


def residual_path(ax: Axes, found: Residuals) -> None:
    ax.axhspan(ndtri(0.025), ndtri(0.975), color=draw.GREY, alpha=0.22, linewidth=0)
    ax.axhline(0, color=draw.GREY, linewidth=0.8)
    draw.trace(ax, found.times, found.values, color=draw.BLUE)


def residual_acf(ax: Axes, found: Residuals, lags: int) -> None:
    sample = stats.correlogram(found.values, lags)
    correlations(ax, sample.acf, sample.band)
    draw.title(ax, "Residual ACF, 95% band")


def _worst(fit: Fit) -> int:
    if len(fit) == 1:
        return 0
    models, order = state_of(fit).models, fit.diagnose().worst_first
    return int(order[np.argmax((models.ok & ~models.perfect)[order])])


def _ljung_box(ax: Axes, found: Residuals, max_lag: int) -> None:
    draw.title(ax, "Ljung-Box p-values")
    lags = np.arange(found.fitted_df + 1, max_lag + 1)
    if not len(lags):
        draw.note(ax, "The test needs more lags than coefficients")
        return
    lags = lags[:: -(-len(lags) // _MOST_TESTS)]
    pvalues = np.array([stats.ljung_box(found.values, int(lag), found.fitted_df).pvalue for lag in lags])
    ax.axhline(0.05, color=draw.GREY, linewidth=1, linestyle="--")
    ax.scatter(lags, pvalues, s=14, c=np.where(pvalues < 0.05, draw.RED, draw.BLUE).tolist(), zorder=3)
    ax.set(xlim=(0, max_lag + 1), ylim=(-0.04, 1.04), xlabel="Lags tested")
    draw.whole_ticks(ax)


def _quantiles(ax: Axes, ordered: np.ndarray) -> None:
    """Against Blom's approximation of the expected normal order statistics."""
    expected = ndtri((np.arange(1, len(ordered) + 1) - 0.375) / (len(ordered) + 0.25))
    ax.plot(expected[[0, -1]], expected[[0, -1]], color=draw.GREY, linewidth=1)
    ax.plot(expected, ordered, ".", color=draw.BLUE, markersize=5, label="Residuals")
    ax.set(xlabel="Normal quantile", ylabel="Residual")
    draw.title(ax, "Normal QQ plot")


def _density(ax: Axes, seen: np.ndarray) -> None:
    draw.histogram(ax, seen, density=True)
    z = np.linspace(min(seen[0], -3.5), max(seen[-1], 3.5), 400)
    ax.plot(z, np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi), color=draw.INK, linewidth=1.2, label="N(0, 1)")
    ax.set_xlabel("Residual")
    draw.title(ax, "Density")
    draw.legend(ax)
