"""The periodogram, with estimates of the spectral density over it."""

from __future__ import annotations

import jax
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from jarma._core import sample_moments
from jarma._core.process import Process
from jarma._core.spectral import spectral_density
from jarma._results.fit import Fit
from jarma._types import Data
from jarma.plots import _canvas as draw
from jarma.plots._canvas import Panels
from jarma.plots._inputs import one_process, process_name, stationary_part
from jarma.spectrum import smoothed_periodogram

# The scale stops this far below the typical value, or a zero at an MA unit root would flatten the rest.
_DEPTH = 1e-3


def periodogram(
    y: Data | Fit | Process,
    half_width: int | None = None,
    *,
    level: float = 95,
    model: Process | Fit | None = None,
    ax: Panels | None = None,
) -> Figure:
    """I/2π on a log scale, its Daniell average with a χ² band, and the spectral density of `model`.

    `model` is a `Process` or a `Fit`, and `y` is then differenced as it is. `y` may itself be a `Fit`, to
    compare its model with the series that it describes, or a `Process`, whose own density is drawn.
    """
    if isinstance(y, Process):
        if half_width is not None:
            raise ValueError("half_width smooths a series, and y is a Process; leave it out")
        return _densities(one_process(y), None if model is None else one_process(model), ax)
    values, proc, name = stationary_part(y, model, 4)
    with jax.enable_x64(True):
        freqs, smooth, lower, upper, _ = map(
            np.asarray, smoothed_periodogram(values, half_width, level=level)
        )
        raw = np.asarray(sample_moments.periodogram(values).power)[1:] / (2 * np.pi)

    figure, (panel,) = draw.canvas(ax, "A", (9, 4.2))
    draw.title(panel, draw.named(name, "spectrum"))
    if not raw.max() > 0:
        draw.note(panel, "No variation to analyse")
        return figure
    panel.plot(freqs[1:], raw, ".", color=draw.GREY, ms=4 if len(raw) < 1000 else 1, label="Periodogram")
    panel.plot(freqs, smooth, color=draw.BLUE, label="Smoothed")
    panel.fill_between(freqs, lower, upper, color=draw.BLUE, alpha=0.16, lw=0, label=f"{level:g}% band")
    top = max(raw.max(), upper.max())
    if proc is not None:
        fitted = _density(panel, proc, draw.RED, "Model")
        top = np.max(fitted, where=np.isfinite(fitted), initial=top)
    floor = max(min(raw.min(), lower.min()), _DEPTH * np.quantile(smooth, 0.1), 1e-16 * raw.max())
    panel.set_ylim(floor / 2, 2 * min(top, raw.max() / _DEPTH))
    panel.set(yscale="log", ylabel="Density")
    _frequency_axes(panel)
    draw.legend(panel, ncols=2)
    return figure


def _densities(proc: Process, model: Process | None, ax: Panels | None) -> Figure:
    figure, (panel,) = draw.canvas(ax, "A", (9, 4.2))
    draw.title(panel, draw.named(process_name(proc), "spectral density"))
    values = _density(panel, proc, draw.BLUE, "Process")
    if model is not None:
        values = np.append(values, _density(panel, model, draw.RED, "Model"))
        draw.legend(panel)
    values = values[np.isfinite(values) & (values > 0)]
    if not len(values):
        draw.note(panel, "No variation to analyse")
        return figure
    low, high = np.quantile(values, [0.1, 0.99])
    panel.set_ylim(max(values.min(), low * _DEPTH) / 2, 2 * min(values.max(), high / _DEPTH))
    panel.set(yscale="log", ylabel="Density")
    _frequency_axes(panel)
    return figure


def _density(ax: Axes, proc: Process, colour: str, label: str) -> np.ndarray:
    """Draw the spectral density, and return its values."""
    fine = np.linspace(0, np.pi, max(1024, 32 * int(np.max(proc.period))) + 1)
    with jax.enable_x64(True):
        values = np.asarray(spectral_density(proc, fine))
    ax.plot(fine, values, color=colour, label=label)
    return values


def _frequency_axes(ax: Axes) -> None:
    ax.set(xlim=(0, np.pi), xlabel="Frequency (radians)")
    ax.set_xticks(np.pi * np.arange(5) / 4, ["0", "π/4", "π/2", "3π/4", "π"])
    periods = np.array([52, 24, 12, 7, 6, 5, 4, 3, 2])
    above = ax.secondary_xaxis("top")
    above.set_xticks(2 * np.pi / periods, map(str, periods), fontsize="small")
    above.set_xlabel("Period (steps)", fontsize="small")
