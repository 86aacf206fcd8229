"""What the pictures read from their arguments."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple, cast

import numpy as np

from jarma._core.process import Process, differencing
from jarma._door import state_of
from jarma._forecasting import working_scale
from jarma._frames.labels import Labels
from jarma._frames.to_table import as_frame, is_labelled, read_frame
from jarma._panel.reading import warned
from jarma._ragged import as_ragged
from jarma._results.fit import Fit
from jarma._types import Data


class Line(NamedTuple):
    """One series, with its id if it has one."""

    times: np.ndarray
    values: np.ndarray
    name: str | None


def one_series(y: Data) -> Line:
    """`y` as `jarma.fit` reads it, which must be one series with an observed point and no infinite one."""
    y = as_frame(y, "y")
    table = read_frame(y) if is_labelled(y) else None
    panel = as_ragged(y)[0] if table is None else table.values
    if len(panel) != 1:
        raise ValueError(f"y holds {len(panel):,} series and this picture shows one; pass one of them")
    values = panel[0]
    if np.isinf(values).any():
        raise ValueError(f"y is infinite at position {np.isinf(values).argmax()}; use NaN for a gap")
    if np.isnan(values).all():
        raise ValueError("y has no observed point; pass a series with data")
    if table is None:
        return Line(np.arange(len(values)), values, None)
    # Without their advice, which names options that a picture lacks.
    warned(replace(table, warnings=tuple(text.partition("; ")[0] for text in table.warnings)))
    return Line(times_of(table.labels, 0, len(values)), values, name_of(table.labels, 0))


def times_of(labels: Labels, row: int, count: int) -> np.ndarray:
    """The first `count` times of a series, as dates or as numbers."""
    times = labels.times(row, np.arange(count))
    if times.dtype.kind == "m":  # Matplotlib has no axis for durations,
        return times / np.timedelta64(1, "h")
    if times.dtype.kind == "M":  # and none whose margins would leave the years 1 to 9999.
        years = 1970 + (times - np.datetime64("1970-01-01")) / np.timedelta64(31_556_952, "s")
        return times if ((years > 500) & (years < 9500)).all() else years
    return times


def name_of(labels: Labels, row: int) -> str | None:
    """A series' id, unless it is the 0 that a nameless series was given."""
    name = labels.take(row).names()[0]
    return None if name == "0" and len(labels) == 1 and not labels.columns.id else name


def one_process(model: Process | Fit) -> Process:
    """A `Process`, or that of a usable fit of one series."""
    if isinstance(model, Fit):
        if len(model) > 1:
            raise ValueError(
                f"the fit has {len(model):,} series and this picture shows one; pass fit[0], say"
            )
        if not model[0].ok:
            raise ValueError(f"the fit has no model to draw: {model[0].message}")
        return cast(Process, model[0].process)
    if not isinstance(model, Process):
        raise TypeError(f"model must be a jarma.Process or a Fit, not {type(model).__name__}")
    if np.ndim(model.mean):
        raise ValueError(
            f"model holds {np.size(model.mean):,} processes and this picture shows one; pass model[0], say"
        )
    return model


def process_name(proc: Process) -> str:
    return "Process, differenced" if differencing(proc).lags else "Process"


def process_lags(proc: Process) -> int:
    """How many lags of a process to show: 24, or three seasons if that is more."""
    return max(24, 3 * int(np.max(proc.period)))


def stationary_part(
    y: Data | Fit, model: Process | Fit | None, least: int
) -> tuple[np.ndarray, Process | None, str]:
    """The values that the moments of `model` describe, that model, and what to call them.

    A `Fit` as `y` brings its own model, and its series transformed and less its regression.
    """
    if isinstance(y, Fit):
        own = one_process(y)
        values, name = working_scale.noise(state_of(y).run)[0], name_of(state_of(y).sample.labels, 0)
    else:
        own, (_, values, name) = None, one_series(y)
    proc = own if model is None else one_process(model)
    lags = () if proc is None else differencing(proc).lags
    for lag in lags:
        values = values[lag:] - values[:-lag]
    if (seen := np.isfinite(values).sum()) < least:
        raise ValueError(f"y leaves {seen} observed points for this picture; pass at least {least}")
    return values, proc, ", ".join(filter(None, [name, "differenced" if lags else None]))


def checked(value: object, kind: type, name: str, source: str) -> None:
    if not isinstance(value, kind):
        raise TypeError(f"{name} must be the result of {source}, not {type(value).__name__}")
