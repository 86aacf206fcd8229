"""Pictures of a process."""

from __future__ import annotations

import jax
import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Circle

from jarma import theory
from jarma._checks import whole_number
from jarma._core.moments import psi_weights
from jarma._core.process import Process
from jarma._results.fit import Fit
from jarma.plots import _canvas as draw
from jarma.plots._canvas import Panels
from jarma.plots._inputs import one_process, process_lags


def inverse_roots(model: Process | Fit, *, ax: Panels | None = None) -> Figure:
    """The inverse AR and MA roots of a `Process` or a `Fit`: inside the circle if causal and invertible.

    A cross in a ring is a common factor. The unit roots of differencing are not drawn.
    """
    proc = one_process(model)
    with jax.enable_x64(True):
        ar, ma = (side[side != 0] for side in map(np.asarray, jax.jit(theory.inverse_roots)(proc)))
    figure, (panel,) = draw.canvas(ax, "A", (4.8, 4.8))
    panel.add_patch(Circle((0, 0), 1, facecolor=(draw.GREY, 0.1), edgecolor=draw.GREY))
    panel.axhline(0, color=draw.GREY, linewidth=0.5)
    panel.axvline(0, color=draw.GREY, linewidth=0.5)
    size = 8 if len(ar) + len(ma) < 60 else 3
    for roots, label, marker, colour in [(ar, "AR", "x", draw.BLUE), (ma, "MA", "o", draw.RED)]:
        if len(roots):
            panel.plot(
                roots.real, roots.imag, marker, color=colour, mfc="none", ms=size, mew=1.4, label=label
            )
    reach = 1.2 * np.fmax.reduce(np.abs(np.r_[1, ar, ma]))
    panel.set(xlim=(-reach, reach), ylim=(-reach, reach), aspect="equal", xlabel="Real", ylabel="Imaginary")
    draw.title(panel, "Inverse roots")
    if len(ar) or len(ma):
        draw.legend(panel, loc="upper right")
    return figure


def impulse_response(model: Process | Fit, max_lag: int | None = None, *, ax: Panels | None = None) -> Figure:
    """The weights ψ₀…ψ_max_lag of a `Process` or a `Fit`: what one unit of noise adds to later values.

    Differencing is included. By default 24 lags are shown, or three seasons if that is more.
    """
    proc = one_process(model)
    max_lag = process_lags(proc) if max_lag is None else whole_number(max_lag, "max_lag")
    with jax.enable_x64(True):
        psi = np.asarray(jax.jit(psi_weights, static_argnums=1)(proc, max_lag))
    figure, (panel,) = draw.canvas(ax, "A", (7, 3.4))
    draw.stems(panel, np.arange(max_lag + 1), psi)
    panel.set_ylabel("ψ")
    draw.title(panel, "Impulse response")
    return figure
