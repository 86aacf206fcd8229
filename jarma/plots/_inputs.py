"""What the pictures read from their arguments."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from jarma._core.process import Process
from jarma._ragged import as_ragged
from jarma._tables.frames import is_labelled, read_frame
from jarma._tables.labels import Labels


class Line(NamedTuple):
    """One series, with its id if it has one."""

    times: np.ndarray
    values: np.ndarray
    name: str | None


def one_series(y: Any) -> Line:
    """`y` as `jarma.fit` reads it, which must be one series with an observed point and no infinite one."""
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
    return Line(times_of(table.labels, 0, len(values)), values, name_of(table.labels, 0))


def times_of(labels: Labels, row: int, count: int) -> np.ndarray:
    """The first `count` times of a series, as dates or numbers: Matplotlib has no axis for durations."""
    times = labels.times(row, np.arange(count))
    return times / np.timedelta64(1, "h") if times.dtype.kind == "m" else times


def name_of(labels: Labels, row: int) -> str | None:
    """A series' id, unless it is the 0 that a nameless series was given."""
    name = labels.take(row).names()[0]
    return None if name == "0" and len(labels) == 1 and not labels.columns.id else name


def one_process(model: Any, name: str = "model") -> Process:
    """A `Process`, or that of a fit of one series."""
    proc = model if isinstance(model, Process) else getattr(model, "process", None)
    if not isinstance(proc, Process):
        raise TypeError(f"{name} must be a jarma.Process or a Fit, not {type(model).__name__}")
    if np.ndim(proc.mean):
        raise ValueError(
            f"{name} holds {np.size(proc.mean):,} processes and this picture shows one; pass one"
        )
    return proc
