"""Matching pandas regressors to the rows or the times of the series by their index."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, TypeAlias, TypeGuard

import numpy as np

from jarma._frames.labels import Columns, Labels
from jarma._frames.to_table import read_continuation
from jarma._ragged import Ragged, as_floats

if TYPE_CHECKING:
    import pandas as pd

    Indexed: TypeAlias = pd.Series | pd.DataFrame


def is_indexed(data: object) -> TypeGuard[Indexed]:
    return hasattr(data, "iloc")


def is_default(index: pd.Index) -> bool:
    """Whether `index` is the 0, 1, 2, … that pandas gives to data without one."""
    return index.dtype.kind in "iu" and index.name is None and np.array_equal(index, np.arange(len(index)))


def mismatch(name: str, detail: str) -> ValueError:
    return ValueError(
        f"{name} has other dates or labels than the series: {detail}; give it their index, "
        f"or pass {name}.to_numpy() to match by position"
    )


def by_rows(exog: Indexed, rows: pd.Index) -> Indexed | None:
    """The `rows` of `exog`, or None if it lacks some.

    A default index that shares no label with `rows` is no index, and `exog` is then left as it is.
    """
    if exog.index.equals(rows):
        return exog
    places = np.full(len(rows), -1)
    if exog.index.is_unique and exog.index.nlevels == rows.nlevels:
        places = exog.index.get_indexer(rows)
    if (places >= 0).all():
        return exog.iloc[places]
    return exog if is_default(exog.index) and (places < 0).all() else None


def beside(exog: object, y: object) -> object:
    """`exog` in the order of the rows of `y`, where both have an index. Either may be a list."""
    series = y if isinstance(y, list | tuple) else [y]
    parts = exog if isinstance(exog, list | tuple) else [exog] * len(series)
    if len(parts) != len(series) or not any(map(is_indexed, parts)) or not any(map(is_indexed, series)):
        return exog
    matched = list(parts)
    for i, (part, one) in enumerate(zip(parts, series, strict=True)):
        if is_indexed(part) and is_indexed(one):
            matched[i] = by_rows(part, one.index)
            if matched[i] is None:
                raise mismatch("exog", f"its index does not hold each label of series {i} once")
    if all(new is old for new, old in zip(matched, parts, strict=True)):
        return exog
    return matched if isinstance(y, list | tuple) else matched[0]


def by_source_rows(parts: list[Indexed], index: pd.Index, rows: Ragged, long: bool) -> list[object] | None:
    """Each series' regressors for the `rows` of the frame with `index` that its points came from, or None.

    The default index of one series cannot hold the row numbers of a `long` frame, and so is no index.
    """
    if len(parts) != len(rows) or (long and all(is_default(part.index) for part in parts)):
        return None
    matched: list[object] = []
    for i, part in enumerate(parts):
        read = ~np.isnan(rows[i][:, 0])
        found = by_rows(part, index[rows[i][read, 0].astype(int)])
        if found is None and is_default(part.index):
            raise mismatch("exog", f"its index lacks some labels of series {i}")
        if found is None:
            return None
        if len(found) == read.sum():  # The times that the frame skips get empty rows.
            found = found.set_axis(np.flatnonzero(read)).reindex(range(len(read)))
        matched.append(found.reset_index(drop=True))
    return matched


def tells_times(index: pd.Index, labels: Labels, start: np.ndarray) -> bool:
    """Whether `index` is to be read as the times of series that go on from the positions `start`.

    Whole numbers may also be row numbers that slicing a frame left over, which a fit does not keep.
    """
    time = labels.columns.time
    if not len(index) or is_default(index) or not labels.columns.value:
        return False
    if index.dtype.kind not in "iu" or index.name in time:
        return bool(time)
    if labels.calendar.style.dated or labels.columns.id:
        return False
    if not any(time):
        return labels.kind == "pandas"
    first = int(index[0])
    return bool(abs(first - labels.times(0, start[0])) < abs(first - start[0]))


def by_times(
    parts: list[Indexed], labels: Labels, start: np.ndarray, lengths: np.ndarray, name: str
) -> tuple[Ragged, Ragged]:
    """The regressors of the `lengths` times from the positions `start`, and which times have a row.

    `parts` has one entry for all series, or one for each.
    """
    import pandas as pd

    numbers = [as_floats(part.to_frame() if part.ndim == 1 else part, name) for part in parts]
    if len({one.shape[1] for one in numbers}) > 1:
        raise ValueError(f"the parts of {name} differ in their number of columns; give each the same")
    values = np.concatenate(numbers)
    names = [f"x{j}" for j in range(values.shape[1] + 1)]
    frame = pd.DataFrame(np.column_stack([values, np.ones(len(values))]), columns=names)
    first, *others = (part.index.get_level_values(-1) for part in parts)
    frame["time"], ids = first.append(others), ("series",) * (len(parts) > 1)
    if ids:
        frame["series"] = np.repeat(np.arange(len(parts)), [len(part) for part in parts])
    numbered = replace(labels, ids=(np.arange(len(labels)),), columns=Columns(ids, ("time",)))
    try:
        found = read_continuation(frame, numbered, start, exog=names, with_values=False, id=ids, time="time")
    except ValueError as error:
        raise mismatch(name, str(error).partition("; ")[0].replace("column 'time'", "its index")) from None
    assert found.exog is not None
    held = np.minimum(found.exog.lengths, lengths)
    table = found.exog.cut(np.arange(len(labels)), 0, held, int(lengths.max()))
    return Ragged.from_matrix(table[..., :-1], lengths), Ragged.from_matrix(table[..., -1] == 1, lengths)
