"""Pictures of a series, before any model."""

from __future__ import annotations

import jax
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from jarma import stats
from jarma._checks import whole_number
from jarma._core import moments
from jarma._core.process import Process
from jarma._door import state_of
from jarma._results.fit import Fit
from jarma._types import Data
from jarma.plots import _canvas as draw
from jarma.plots._canvas import Panels
from jarma.plots._inputs import checked, one_process, one_series, process_lags, process_name, stationary_part


def series(y: Data, *, ax: Panels | None = None) -> Figure:
    """One series against time, with its histogram beside it. `ax` is two axes."""
    line = one_series(y)
    figure, (path, spread) = draw.canvas(ax, "AB", (9, 3.4), width_ratios=(5, 1), sharey=True)
    draw.trace(path, line.times, line.values, color=draw.BLUE)
    draw.title(path, draw.short(line.name or "Series"))
    draw.histogram(spread, line.values, orientation="horizontal")
    spread.set_xlabel("Count")
    draw.whole_ticks(spread)
    return figure


def correlogram(
    y: Data | Fit | Process,
    max_lag: int | None = None,
    *,
    level: float = 95,
    model: Process | Fit | None = None,
    ax: Panels | None = None,
) -> Figure:
    """The sample ACF with Bartlett's band and the sample PACF with ±z/√n, from lag 1. `ax` is two axes.

    Rings mark the ACF and PACF of `model`, a `Process` or a `Fit`, and `y` is then differenced as it is.
    `y` may itself be a `Fit`, to compare its model with the series that it describes, or a `Process`, whose
    own ACF and PACF are drawn.
    """
    max_lag = None if max_lag is None else whole_number(max_lag, "max_lag", 1)
    panels: list[tuple[str, np.ndarray, np.ndarray | None]]
    if isinstance(y, Process):
        proc, max_lag = None if model is None else one_process(model), max_lag or process_lags(y)
        acf, pacf = _of_process(one_process(y), max_lag)
        if np.isnan(acf).all():
            raise ValueError(
                "y is a process that is not causal, with no ACF; pass jarma.theory.causal_invertible(y), "
                "or give a unit root as d=1"
            )
        panels = [(draw.named(process_name(y), "ACF"), acf, None), ("PACF", pacf, None)]
    else:
        sample, proc, name = stationary_part(y, model, 2)
        max_lag = max_lag or default_lags(len(sample), int(np.max(proc.period)) if proc else 1)
        if max_lag >= len(sample):
            raise ValueError(f"max_lag is {max_lag}, beyond the end of y; use at most {len(sample) - 1}")
        found = stats.correlogram(sample, max_lag, level=level)
        first = draw.named(name, f"ACF, {level:g}% band")
        panels = [(first, found.acf, found.bartlett_band), ("PACF", found.pacf, found.band)]
    rings = [] if proc is None else _of_process(proc, max_lag)
    figure, axes = draw.canvas(ax, "AB", (9, 3.4), sharey=True)
    for panel, (what, values, band) in zip(axes, panels, strict=True):
        correlations(panel, values, band)
        draw.title(panel, what)
    for panel, exact in zip(axes, rings, strict=False):
        panel.plot(np.arange(1, max_lag + 1), exact[1:], "o", color=draw.INK, mfc="none", ms=6, label="Model")
        draw.legend(panel)
    return figure


def _of_process(proc: Process, max_lag: int) -> list[np.ndarray]:
    """The ACF and the PACF."""
    with jax.enable_x64(True):
        return [
            np.asarray(jax.jit(of, static_argnums=1)(proc, max_lag)) for of in (moments.acf, moments.pacf)
        ]


def decomposition(y: Data, parts: stats.Decomposition, *, ax: Panels | None = None) -> Figure:
    """The series and its trend, its season and its remainder. `ax` is three axes.

    `parts` is what `jarma.stats.decompose` gave for `y`.
    """
    line = one_series(y)
    checked(parts, stats.Decomposition, "parts", "jarma.stats.decompose")
    if np.size(parts.status) != 1 or np.size(parts.trend) != len(line.values):
        raise ValueError("parts is not the decomposition of y; pass jarma.stats.decompose(y, period)")
    if (status := np.ravel(parts.status)[0]) != "ok":
        raise ValueError(f"parts has the status {status!r} and nothing to draw; pass one that is 'ok'")
    figure, (top, middle, bottom) = draw.canvas(ax, "A;B;C", (9, 6.2), sharex=True, height_ratios=(2, 1, 1))
    draw.trace(top, line.times, line.values, label="Series")
    draw.trace(top, line.times, np.ravel(parts.trend), color=draw.RED, linewidth=1.6, label="Trend")
    draw.title(top, draw.named(line.name, "series and trend"))
    draw.legend(top)
    for panel, values, what in [(middle, parts.seasonal, "Season"), (bottom, parts.remainder, "Remainder")]:
        panel.axhline(float(state_of(parts).scheme.multiplicative), color=draw.GREY, linewidth=0.8)
        draw.trace(panel, line.times, np.ravel(values), color=draw.BLUE)
        draw.title(panel, what)
    return figure


def default_lags(n: int, period: int = 1) -> int:
    """R's 10 log₁₀ n, or two seasons if that is more and the data reach."""
    return max(min(max(int(10 * np.log10(max(n, 1))), min(2 * period + 1, n // 2)), n - 1), 1)


def correlations(ax: Axes, values: np.ndarray, band: np.ndarray | None) -> None:
    """Lag 0 is left out: its 1 would dwarf the rest."""
    if np.isnan(values[1:]).all():
        draw.note(ax, "No variation to correlate")
    else:
        draw.stems(ax, np.arange(1, len(values)), values[1:], None if band is None else band[1:])
