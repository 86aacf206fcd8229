"""Reading data frames into a panel. Importing this loads NumPy only."""

from __future__ import annotations

import sys
from collections.abc import Hashable, Sequence

import numpy as np

from jarma._frames.labels import Labels, Table

__all__ = ["Table", "is_labelled", "read_continuation", "read_frame"]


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

    request = Request.of(id, time, value if with_values else (), exog)
    return read_following(as_sheet(frame), request, labels, np.asarray(lengths, np.int64), skip_held)
