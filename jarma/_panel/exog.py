"""Regressors that are given apart from the series: as arrays, as lists of them, or as frames."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from jarma._panel.matching import by_rows, is_default, is_indexed, mismatch
from jarma._ragged import Ragged, as_floats
from jarma._types import Columns, Frame, Regressors

_ROW = "number of the row"


def read_regressors(
    exog: object, lengths: np.ndarray, names: tuple[str, ...] | None, name: str = "exog"
) -> Ragged:
    """Regressors for series of `lengths`: one entry for all, or one each. `names` are those of a fit."""
    count, even = len(lengths), bool((lengths == lengths[0]).all())
    k = "k" if names is None else len(names)
    needed = f"an array of shape ({lengths[0]}, {k})"
    if count > 1:
        each = f"a list of {count:,} arrays of shape (length of the series, {k})"
        needed = f"{needed} for all series, or of shape ({count}, {lengths[0]}, {k})" if even else each
    if exog is None:
        raise ValueError(f"the fit has the regressors {', '.join(names or ())}; pass {name}, {needed}")

    wanted = None if names is None else len(names)
    listed = exog if isinstance(exog, list | tuple) and len(exog) == count else ()
    parts = [as_floats(in_order(part, names, name), name) for part in listed]
    wrong = [i for i, part in enumerate(parts) if part.shape[:1] != (lengths[i],) or part.ndim > 2]
    widths = {part[:1].size for part in parts if part.size and part.ndim}
    if listed and not wrong and len(widths) <= 1 and (wanted is None or widths <= {wanted}):
        width = wanted or max(widths, default=0)
        return Ragged.from_rows([part.reshape(len(part), width) for part in parts])
    if len({part.shape for part in parts}) > 1:
        i = wrong[0] if wrong else 0
        found = f"shape {parts[i].shape} for series {i}, of {lengths[i]} points"
        found = found if wrong else f"{' or '.join(map(str, sorted(widths)))} columns"
        raise ValueError(f"{name} has {found}; pass {needed}")
    array = as_floats(in_order(exog, names, name), name)
    for reading in _readings(array, count, lengths[0], wanted) if even else ():
        if wanted in (None, reading.shape[2]):
            return Ragged.from_matrix(reading.copy())
    raise ValueError(f"{name} has shape {array.shape}; pass {needed}")


def _readings(array: np.ndarray, count: int, steps: int, wanted: int | None) -> Iterator[np.ndarray]:
    """What `array` can mean as (series or 1, time, k), the documented forms first."""
    if array.ndim in (1, 2) and len(array) == steps:
        yield array[None] if array.ndim == 2 else array[None, :, None]
    if array.ndim in (2, 3) and array.shape[:2] == (count, steps):
        yield array if array.ndim == 3 else array[..., None]
    if steps == 1 and wanted is not None:  # One step needs no axis of time.
        if array.ndim < 2:
            yield array.reshape(1, 1, array.size)
        if array.ndim in (1, 2) and len(array) == count:
            yield array.reshape(count, 1, -1)


def are_names(exog: object) -> bool:
    return isinstance(exog, str) or (
        isinstance(exog, list | tuple) and bool(exog) and isinstance(exog[0], str)
    )


def column_names(exog: object) -> tuple[str, ...]:
    first = exog[0] if isinstance(exog, list | tuple) and len(exog) else exog
    names = list(getattr(first, "columns", [getattr(first, "name", None)]))
    return tuple(names) if all(isinstance(name, str) and name for name in names) else ()


def default_names(count: int, taken: Sequence[object] = ()) -> tuple[str, ...]:
    """x1, x2, …, with underscores after them if any is `taken`."""
    names = tuple(f"x{j + 1}" for j in range(count))
    while not set(names).isdisjoint(taken):
        names = tuple(name + "_" for name in names)
    return names


def has_columns(frame: Frame, names: tuple[str, ...]) -> bool:
    return set(names) <= set(map(str, frame.columns))


def in_order(exog: Frame, names: tuple[str, ...] | None, name: str) -> object:
    """The columns `names` of a frame. They go by position only if one side has no names of its own."""
    if names is None or not hasattr(exog, "columns") or not column_names(exog):
        return exog
    if has_columns(exog, names):
        return exog[list(names)]
    if tuple(one.rstrip("_") for one in names) != default_names(len(names)):
        raise ValueError(f"{name} has the columns {list(exog.columns)}; it needs {list(names)}")
    return exog


def joined(
    y: Frame, exog: Frame, value: Columns, held: tuple[str, ...] | None = None
) -> tuple[Frame, Columns, Regressors | None, Columns]:
    """Make regressors that run beside the rows of a frame its columns, so that they are sorted with it.

    Returns the frame, the names of its regressors, any other regressors, and `value` or else the name of a
    lone series. `held` are the names of a fit's regressors. If each series has its own pandas regressors,
    those stay apart, and the frame's one regressor is the number of each row, to match them by.
    """
    if exog is None or are_names(exog):
        return y, () if exog is None else exog, None, value
    pandas = is_indexed(y)
    if pandas and isinstance(exog, list | tuple) and exog and all(map(is_indexed, exog)):
        if len(exog) > 1 and y.ndim == 2:
            return y.assign(**{_ROW: np.arange(len(y))}), (_ROW,), exog, value
        exog = exog[0] if len(exog) == 1 else exog
    if not hasattr(y, "shape") or isinstance(exog, list | tuple) or np.ndim(exog) not in (1, 2):
        return y, (), exog, value
    if pandas and is_indexed(exog):
        matched = by_rows(exog, y.index)
        if matched is None and is_default(exog.index) and len(exog) == len(y):
            raise mismatch("exog", "its index lacks some labels of theirs")
        if matched is None:  # It may still hold their times.
            return y, (), exog, value
        exog = matched
    elif is_indexed(exog) and exog.index.dtype.kind in "MO" and _has_dates(y):
        return y, (), exog, value
    if len(exog) != len(y):
        return y, (), exog, value
    array = as_floats(in_order(exog, held, "exog"), "exog")
    array = array[:, None] if array.ndim == 1 else array
    taken = list(getattr(y, "columns", ()))
    names = held or column_names(exog) or default_names(array.shape[1], taken)
    if len(names) != array.shape[1] or len(set(names)) < len(names):
        return y, (), exog, value
    if len(y.shape) == 1:
        single = "value" if y.name in (None, "", *names) else str(y.name)
        y, value = y.to_frame(single), single if value is None else value
    columns = dict(zip(names, array.T, strict=True))
    for name in set(names).intersection(taken):
        if not _same(y[name], columns[name]):
            raise ValueError(f"exog and the frame both have a column {name!r}, with other values; rename one")
    return y.assign(**columns) if pandas else y.with_columns(**columns), names, None, value


def _has_dates(y: Frame) -> bool:
    """Whether a polars frame has a column of dates."""
    return any(dtype.is_temporal() for dtype in getattr(y, "dtypes", ()))


def _same(column: object, values: np.ndarray) -> bool:
    try:
        return np.array_equal(as_floats(column, "exog"), values, equal_nan=True)
    except TypeError:
        return False
