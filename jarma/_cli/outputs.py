"""The tables and pictures that a command writes."""

from __future__ import annotations

import sys
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
import pyarrow as pa

from jarma._atomic import atomic_write
from jarma._calendar.calendar import DAY
from jarma._cli.console import UsageError
from jarma._files.writing import check_sheet, format_of, time_column, write_table
from jarma._frames.labels import Labels, id_texts

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

Column: TypeAlias = "np.ndarray | pa.Array"


def check_room(path: str | None, labels: Labels, rows: int) -> None:
    """Refuse before the fit a workbook that cannot hold so many rows, or these ids."""
    if path and format_of(path) == "xlsx":
        try:
            check_sheet(rows, labels.names())
        except ValueError as error:
            raise UsageError(f"{path}: {error}") from None


def keyed(labels: Labels, rows: np.ndarray, columns: Mapping[str, Column]) -> dict[str, Column]:
    """`columns` after the ids of `rows`. An id of several columns is given whole, and in parts at the end."""
    table = {"id": pa.array(labels.names(), pa.string()).take(rows), **columns}
    for name, ids in zip(labels.id_names, labels.ids, strict=True) if len(labels.ids) > 1 else ():
        while name in table:
            name += "_"
        table[name] = pa.array(id_texts(ids), pa.string()).take(rows)
    return table


def from_frame(labels: Labels | None, frame: pd.DataFrame) -> dict[str, Column]:
    """One of the library's tables. With `labels` it begins with ids, which get the commands' heading."""
    names, parts = list(frame.columns), 0 if labels is None else len(labels.ids)
    columns = {name + "_" * (name == "id"): frame[name].to_numpy() for name in names[parts:]}
    if labels is None:
        return columns
    return keyed(labels, labels.find(tuple(frame[name].to_numpy() for name in names[:parts])), columns)


def forecast_table(
    labels: Labels,
    positions: np.ndarray,
    numbers: Mapping[str, np.ndarray],
    models: np.ndarray,
    statuses: np.ndarray,
) -> dict[str, Column]:
    """A row for each series and step. `positions` and each of `numbers` are (series, horizon)."""
    count, horizon = numbers["forecast"].shape
    rows = np.repeat(np.arange(count), horizon)
    columns = {
        "time": times(labels, rows, positions.ravel()),
        **{name: values.ravel() for name, values in numbers.items()},
        "model": pa.array(models, pa.string()).take(rows),
        "status": pa.array(statuses, pa.string()).take(rows),
    }
    return keyed(labels, rows, columns)


def times(labels: Labels, rows: np.ndarray, positions: np.ndarray) -> Column:
    calendar, stamps = labels.calendar, labels.instants(rows, positions)
    # By the calendar, not by the stamps alone: one step of an hourly series may fall on midnight.
    daily = calendar.unit == "month" or all(step % DAY == 0 for step in calendar.pattern or (calendar.step,))
    whole_days = daily and not (calendar.own_scale(stamps) % DAY).any()
    return time_column(calendar.style, stamps, whole_days)


def write(columns: Mapping[str, Column], path: str | None) -> None:
    if path is None:
        sys.stdout.flush()
        write_table(columns, sys.stdout.buffer)
        sys.stdout.buffer.flush()
        return
    with atomic_write(path) as file:
        write_table(columns, file, format_of(path))


def save_figure(figure: Figure, path: str) -> None:
    with atomic_write(path) as file:
        figure.savefig(file, format=Path(path).suffix.lower()[1:], dpi=150)
