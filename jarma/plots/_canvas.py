"""Figures, colours and the marks that several pictures share."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterator, Sequence
from textwrap import fill
from typing import Any, TypeAlias

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

# Blue and vermilion from Okabe and Ito's palette, which colour-blind readers can tell apart.
BLUE, RED, INK, GREY = "#0072b2", "#d55e00", "#30363d", "#8c959f"
# For any text that may hold a user's: dollar signs and backslashes stay what they are.
LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}
_LONGEST_NAME = 40
_MOST_DOTS = 60

Panels: TypeAlias = "Axes | Sequence[Axes] | np.ndarray"  # one axes for each panel of a picture


class _ShownOnce(Figure):
    """A notebook shows a cell's value and then every open figure, so one shown as the value closes itself."""

    def _repr_mimebundle_(self, **_: object) -> None:
        if "inline" in mpl.get_backend():
            from matplotlib import pyplot

            pyplot.close(self)


def canvas(
    ax: Panels | None, mosaic: str, size: tuple[float, float], **options: Any
) -> tuple[Figure, list[Axes]]:
    """The caller's axes, or those of a new figure laid out as `mosaic`, in the order of its letters."""
    letters = sorted(set(mosaic) - set(";."))
    if ax is None:
        from matplotlib import pyplot

        figure = pyplot.figure(figsize=size, layout="constrained", FigureClass=_ShownOnce)
        panels = figure.subplot_mosaic(mosaic, **options)
        return figure, [tidy(panels[letter]) for letter in letters]
    axes = list(np.ravel(np.array(ax, object)))
    if not all(isinstance(panel, Axes) for panel in axes):
        raise TypeError(f"ax must be Matplotlib axes, such as plt.subplots() gives, not {type(ax).__name__}")
    if len(axes) != len(letters):
        raise ValueError(f"ax holds {len(axes)} axes and this picture has {len(letters)}; pass that many")
    return axes[0].figure.figure, axes  # the second step leaves a subfigure


def tidy(ax: Axes) -> Axes:
    ax.spines[["top", "right"]].set_visible(False)
    ax.tick_params(labelsize="small")
    return ax


def title(ax: Axes, text: str) -> None:
    ax.set_title(text, loc="left", fontsize="medium", **LITERAL)


def named(name: str | None, what: str) -> str:
    return f"{short(name)}: {what}" if name else what[:1].upper() + what[1:]


def plain(text: str) -> str:
    """`text` on one line, without the characters that would turn what follows them around."""
    kept = re.sub("[\u061c\u200e\u200f\u202a-\u202e\u2066-\u2069\ufffe\uffff]", "", text)
    return "".join(" " if unicodedata.category(c) in ("Cc", "Cs", "Zl", "Zp") else c for c in kept)


def short(name: str) -> str:
    """A user's text on one line, without its middle if it is long."""
    line, half = plain(name), _LONGEST_NAME // 2
    line = line if len(line) <= _LONGEST_NAME else f"{line[:half]}…{line[1 - half :]}"
    # Left-to-right marks keep a name in Hebrew or Arabic from setting the direction of the words around it.
    return f"\u200e{line}\u200e" if {"R", "AL"} & set(map(unicodedata.bidirectional, line)) else line


def note(ax: Axes, text: str) -> None:
    """Say why a panel is empty."""
    ax.text(
        0.5,
        0.5,
        fill(plain(text), 48),
        transform=ax.transAxes,
        ha="center",
        va="center",
        color=INK,
        **LITERAL,
    )
    ax.tick_params(left=False, bottom=False, labelleft=False, labelbottom=False)


def legend(ax: Axes, **options: Any) -> None:
    ax.legend(**{"fontsize": "small", "frameon": False, "loc": "best"} | options)


def whole_ticks(ax: Axes) -> None:
    ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))


def time_axis(ax: Axes, times: np.ndarray) -> None:
    if times.dtype.kind == "M":
        locator = AutoDateLocator(minticks=3, maxticks=9)
        ax.xaxis.set_major_locator(locator)
        ax.xaxis.set_major_formatter(ConciseDateFormatter(locator))
    elif times.dtype.kind in "iu":
        whole_ticks(ax)


def trace(ax: Axes, times: np.ndarray, values: np.ndarray, **style: Any) -> None:
    """A line that breaks at gaps, with a dot on each point that has no neighbour to join."""
    seen = np.pad(np.isfinite(values), 1)
    alone = seen[1:-1] & ~seen[:-2] & ~seen[2:]
    style.setdefault("color", INK)
    style.setdefault("linewidth", 1)
    if alone.any():
        style.update(marker=".", markevery=alone.tolist())
    ax.plot(times, np.where(seen[1:-1], values, np.nan), **style)
    time_axis(ax, times)


def stems(ax: Axes, lags: np.ndarray, values: np.ndarray, band: np.ndarray | None = None) -> None:
    """Values by lag; with a `band`, those outside it in red."""
    outside = np.zeros(len(lags), bool) if band is None else np.abs(values) > band
    colours = np.where(outside, RED, BLUE).tolist()
    if band is not None:
        edges, widths = np.append(lags - 0.5, lags[-1] + 0.5), np.append(band, band[-1])
        ax.fill_between(edges, -widths, widths, step="post", color=GREY, alpha=0.22, linewidth=0)
    ax.axhline(0, color=GREY, linewidth=0.8)
    ax.vlines(lags, 0, values, colors=colours, linewidth=1.4)
    if len(lags) <= _MOST_DOTS:
        ax.scatter(lags, values, s=12, c=colours, zorder=3)
    ax.set_xlabel("Lag")
    whole_ticks(ax)


def histogram(ax: Axes, values: np.ndarray, **options: Any) -> None:
    """Of the finite `values`, with a number of bins that no outlier can inflate."""
    values = values[np.isfinite(values)]
    low, high = values.min(), values.max()
    # A series that is constant to rounding has no room for bins between its extremes.
    size = max(abs(low), abs(high))
    margin = 0 if high - low > 1e-12 * size else 0.05 * size or 0.5
    edges = np.linspace(low - margin, high + margin, int(np.clip(2 * len(values) ** (1 / 3), 5, 60)) + 1)
    ax.hist(values, edges.tolist(), color=BLUE, alpha=0.45, rwidth=0.94, **options)


def level_styles(levels: tuple[float, ...]) -> Iterator[tuple[float, dict[str, Any]]]:
    """A style for each interval: opaque and the widest at the back, so that each has its key's colour."""
    for i, level in enumerate(sorted(levels)):
        colour = 1 - (0.42 - 0.26 * i / max(len(levels) - 1, 1)) * (1 - np.array(to_rgb(BLUE)))
        yield level, {"color": tuple(colour), "label": f"{level:g}%", "zorder": 1 - i / len(levels)}


def share(used: int, total: int) -> str:
    return f"{total:,} series" if used == total else f"{used:,} of {total:,} series"
