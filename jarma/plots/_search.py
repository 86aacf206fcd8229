"""Pictures of a search over orders, and over coefficients."""

from __future__ import annotations

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import BoundaryNorm, LinearSegmentedColormap, PowerNorm
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from scipy.special import chdtri

from jarma._checks import one_of, whole_number
from jarma._door import state_of
from jarma._results.grid import Grid
from jarma._results.surface import Surface
from jarma.plots import _canvas as draw
from jarma.plots._canvas import Panels
from jarma.plots._inputs import checked, name_of

_CRITERIA = {"aic": "AIC", "aicc": "AICC", "bic": "BIC", "hqic": "HQIC", "akaike_bic": "Akaike's BIC"}
# These have the data's units, so only their ratios compare across series.
_ERRORS = {"fpe": "FPE", "holdout_mae": "holdout MAE", "holdout_rmse": "holdout RMSE"}
_MOST_FIGURES = 400
_DROPS = (0, 0.5, 1, 2, 3, 5, 10, 20, 50, 100)


def criteria(grid: Grid, criterion: str = "aicc", *, ax: Panels | None = None) -> Figure:
    """A heat map of how far each order is above the best by `criterion`: AR orders down, MA orders across.

    FPE and holdout errors are in per cent. For a panel each cell is the mean over the series that have a
    finite value for every order; pass ``grid[id]`` for one series.
    """
    checked(grid, Grid, "grid", "jarma.grid_search")
    word = (_CRITERIA | _ERRORS)[one_of(criterion, "criterion", _CRITERIA | _ERRORS)]
    excess, used = _excess(np.atleast_2d(getattr(grid, criterion)), criterion)
    (down, row), (across, column) = (
        np.unique(grid.orders[:, [2 + side, side]], axis=0, return_inverse=True) for side in (0, 1)
    )
    table = np.full((len(down), len(across)), np.nan)
    table[row.ravel(), column.ravel()] = excess

    size = np.clip(0.55 * len(across) + 3, 6, 14), np.clip(0.4 * len(down) + 2, 3.6, 11)
    figure, (panel,) = draw.canvas(ax, "A", size)
    # The square root spends the colours on the close contenders.
    norm = PowerNorm(0.5, np.nanmin(table), max(np.nanmax(table), np.nanmin(table) + 1))
    image = panel.imshow(table, cmap="Blues_r", norm=norm, aspect="auto")
    label = "Per cent above the best" if criterion in _ERRORS else "Above the best"
    panel.figure.colorbar(image, ax=panel, label=label)
    for (i, j), value in np.ndenumerate(table) if table.size <= _MOST_FIGURES else ():
        text = "–" if np.isnan(value) else f"{value:.{int(value < 100)}f}"
        colour = "white" if np.isfinite(value) and norm(value) < 0.45 else draw.INK
        panel.text(j, i, text, ha="center", va="center", color=colour, fontsize="small")
    top, left = (float(index) - 0.5 for index in np.unravel_index(np.nanargmin(table), table.shape))
    panel.add_patch(Rectangle((left, top), 1, 1, fill=False, color=draw.RED, lw=2.5, clip_on=False, zorder=3))
    for axis, orders, letter in [(panel.yaxis, down, "p"), (panel.xaxis, across, "q")]:
        seasonal = orders[:, 0].any()
        axis.set_ticks(range(len(orders)), [f"{a}, {b}" if seasonal else f"{a}" for b, a in orders])
        axis.set_label_text(f"{letter}, {letter.upper()}" if seasonal else letter)
    if len(grid) == 1:
        draw.title(panel, draw.named(name_of(state_of(grid).sample.labels, 0), f"{word} by order"))
    else:
        draw.title(panel, draw.named(None, f"{word} by order, mean of {draw.share(used, len(grid))}"))
    return figure


def _excess(scores: np.ndarray, criterion: str) -> tuple[np.ndarray, int]:
    """Each order's mean distance from its series' best, and how many series that mean is over."""
    scored = np.isfinite(scores) & ((scores > 0) | (criterion not in _ERRORS))
    orders = scored.any(0)
    complete = scores[scored[:, orders].all(1)][:, orders]
    if not complete.size:
        raise ValueError(f"grid has no series with a finite {criterion} to draw; see grid.status")
    best, excess = complete.min(1, keepdims=True), np.full(len(orders), np.nan)
    excess[orders] = (100 * (complete / best - 1) if criterion in _ERRORS else complete - best).mean(0)
    return excess, len(complete)


def likelihood_surface(surface: Surface, *, series: int | None = None, ax: Panels | None = None) -> Figure:
    """The log-likelihood below its highest value on the grid, over one coefficient or two.

    The dashed line bounds the 95% likelihood-ratio region, and where the model is not causal is left
    blank. For a panel, `series` is the position of the one to draw.
    """
    checked(surface, Surface, "surface", "jarma.likelihood_surface")
    sizes = tuple(map(len, surface.axes))
    if len(sizes) > 2 or min(sizes) < 2:
        raise ValueError(
            f"surface has a grid of shape {sizes}; use one or two coefficients, with several values"
        )
    stack = surface.loglik.reshape(-1, *sizes)
    if series is None and len(stack) > 1:
        raise ValueError(
            f"surface holds {len(stack):,} series and this picture shows one; pass series=0, say"
        )
    if (row := 0 if series is None else whole_number(series, "series")) >= len(stack):
        raise ValueError(f"series is {row} but surface holds {len(stack):,}; pass a position from 0")
    rising = [np.argsort(axis) for axis in surface.axes]
    axes = [axis[order] for axis, order in zip(surface.axes, rising, strict=True)]
    loglik = np.ma.masked_invalid(stack[row][np.ix_(*rising)])
    if not loglik.count():
        raise ValueError(
            "surface has no finite value for this series; check its data, and that the grid is causal"
        )
    drop, limit = loglik.max() - loglik, chdtri(len(axes), 0.05) / 2
    peak = [axis[i] for axis, i in zip(axes, np.unravel_index(drop.argmin(), sizes), strict=True)]

    figure, (panel,) = draw.canvas(ax, "A", (6.4, 5) if len(axes) == 2 else (6.4, 3.8))
    if len(axes) == 2:
        _contours(panel, axes, drop.T, limit)
        panel.set_ylabel(draw.short(surface.names[1]), **draw.LITERAL)
    else:
        panel.plot(axes[0], loglik, color=draw.BLUE)
        panel.axhline(loglik.max() - limit, color=draw.RED, linestyle="--", linewidth=1.2)
        panel.set_ylabel("Log-likelihood")
        peak.append(loglik.max())
    panel.plot(*peak, "+", color=draw.RED, markersize=11, markeredgewidth=1.8, label="Highest")
    panel.set_xlabel(draw.short(surface.names[0]), **draw.LITERAL)
    draw.title(panel, f"Log-likelihood, at most {loglik.max():.2f}; 95% region dashed")
    return figure


def _contours(ax: Axes, axes: list[np.ndarray], drop: np.ndarray, limit: float) -> None:
    # The palest blues are left out, so that they are not taken for the blank where there is no likelihood.
    colours = LinearSegmentedColormap.from_list("drop", colormaps["Blues"](np.linspace(1, 0.1, 10)))
    norm = BoundaryNorm(_DROPS, colours.N, extend="max")
    filled = ax.contourf(*axes, drop, _DROPS, cmap=colours, norm=norm, extend="max")
    bar = ax.figure.colorbar(filled, ax=ax, label="Below the highest", ticks=_DROPS, format="%g")
    bar.ax.invert_yaxis()
    if drop.max() > limit:
        ax.contour(*axes, drop, [limit], colors=draw.RED, linestyles="--", linewidths=1.2)
