"""Reading data frames into a panel. Importing this loads NumPy only."""

from __future__ import annotations

import sys
from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, TypeVar

import numpy as np

from jarma._frames.labels import Categories, Labels, Table

if TYPE_CHECKING:
    import pandas as pd

_Given = TypeVar("_Given")

__all__ = ["Table", "as_frame", "is_labelled", "read_continuation", "read_frame", "with_indicators"]


def as_frame(data: _Given, name: str) -> _Given | pd.DataFrame:
    """A table of any other library as a pandas frame. NumPy would take its rows for the series."""
    if is_labelled(data) or isinstance(data, str | list | tuple):
        return data
    if isinstance(data, np.ndarray) and not data.dtype.names:
        return data
    tabular = any(hasattr(type(data), word) for word in ("columns", "column_names", "colnames"))
    if hasattr(data, "__dask_graph__") and tabular:
        raise TypeError(
            f"{name} is a Dask frame; pass it to jarma.distributed.forecast, or {name}.compute() if small"
        )
    if not (tabular or isinstance(data, np.ndarray)):
        return data
    import pandas as pd
    import pyarrow as pa

    if isinstance(data, np.ndarray):
        return pd.DataFrame(data)
    if hasattr(data, "to_pandas"):
        return data.to_pandas()
    if hasattr(data, "__arrow_c_stream__"):
        return pa.table(data).to_pandas()
    raise TypeError(f"{name} is a table of the kind {type(data).__name__}; make it a pandas or polars frame")


def with_indicators(
    exog: _Given, levels: Categories | None = None, names: Sequence[str] = ()
) -> tuple[_Given | pd.DataFrame | list[pd.DataFrame], Categories]:
    """Regressors that stand apart from the series, with indicators for their text and categories.

    `levels` and the `names` of the regressors' columns are those of a fit. Also returns the levels.
    """
    listed = isinstance(exog, list | tuple) and bool(exog) and all(map(is_labelled, exog))
    kind = getattr(getattr(exog, "dtype", None), "kind", "")
    if exog is None or isinstance(exog, Table | str) or levels == ():
        return exog, ()
    if levels is None and not (listed or is_labelled(exog) or kind in ("O", "U")):
        return exog, ()
    from jarma._frames.indicators import expand

    frames, found = expand(list(exog) if listed else [exog], levels, names)  # type: ignore[call-overload]
    return (frames if listed else frames[0]) if found else exog, found


def is_labelled(y: object) -> bool:
    """Whether `y` is a Table, or a pandas or polars frame or Series. It imports nothing."""
    if isinstance(y, Table):
        return True
    # A file's cells count too, so that the command line can hand them to `update` and `forecast`.
    kinds = {
        "pandas": ("DataFrame", "Series"),
        "polars": ("DataFrame", "Series", "LazyFrame"),
        "jarma._frames.sheet": ("Sheet",),
    }
    return any(
        isinstance(y, getattr(sys.modules.get(module), name, ()))
        for module, names in kinds.items()
        for name in names
    )


def read_frame(
    y: object,
    *,
    id: Hashable | Sequence[Hashable] = None,
    time: Hashable | Sequence[Hashable] = None,
    value: Hashable | Sequence[Hashable] = None,
    exog: Hashable | Sequence[Hashable] = (),
    freq: str | None = None,
) -> Table:
    """The series of a long or wide frame, sorted by time, with NaN on the dates that they skip.

    Each of `id`, `time`, `value` and `exog` is a column's name or a list of names. `freq` sets the calendar,
    where it should not be inferred.
    """
    if isinstance(y, Table):
        return y
    from jarma._frames.alignment import read_panel
    from jarma._frames.roles import Request
    from jarma._frames.sheet import as_sheet

    return read_panel(as_sheet(y), Request.of(id, time, value, exog), freq)


def read_continuation(
    frame: object,
    labels: Labels,
    lengths: np.ndarray,
    *,
    exog: Hashable | Sequence[Hashable] = (),
    with_values: bool = True,
    skip_held: bool = False,
    id: Hashable | Sequence[Hashable] = None,
    time: Hashable | Sequence[Hashable] = None,
    value: Hashable | Sequence[Hashable] = None,
) -> Table:
    """The rows of `frame` that follow each held series, of `lengths` points, in the order of `labels`.

    A series without new rows gets none, and skipped dates are NaN. A row on a date that is already held is
    an error, unless `skip_held`. Without values (future regressors) the values are all NaN, rows of other
    series are passed over, and a frame without ids serves every series.
    """
    if isinstance(frame, Table):
        return frame
    from jarma._frames.continuation import read_following
    from jarma._frames.roles import Request
    from jarma._frames.sheet import as_sheet

    columns, dated = labels.columns, labels.calendar.style.dated
    if time is None and (columns.id or columns.value) and not (columns.time or dated):
        time = []  # The fit took its rows in their order.
    series = columns.value if not columns.id and len(columns.value) > 1 else ()
    request = replace(Request.of(id, time, value if with_values else (), exog), series=series, dated=dated)
    sheet = as_sheet(frame)
    sheet.takes_options = with_values
    return read_following(sheet, request, labels, np.asarray(lengths, np.int64), skip_held)
