"""Reading what users pass as series and regressors: at first, to continue a fit, and for the future."""

from __future__ import annotations

import inspect
import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from jarma._frames.labels import Categories
from jarma._frames.to_table import (
    Table,
    as_frame,
    is_labelled,
    read_continuation,
    read_frame,
    with_indicators,
)
from jarma._panel import limits
from jarma._panel.borrowed import Borrowed, too_large_to_copy
from jarma._panel.sample import Sample
from jarma._panel.status import JarmaWarning
from jarma._ragged import Layout, Ragged, as_floats, as_ragged
from jarma._types import Data, Frame, Regressors


def read_sample(y: Data, exog: Regressors | None = None, *, borrow: bool = False, **columns: Any) -> Sample:
    """A private copy of the data, unless it may `borrow` a very large array.

    `columns` holds the user's `id=`, `time=`, `value=` and `freq=`.
    """
    exog, levels = with_indicators(as_frame(exog, "exog"))
    sample = _first_sample(_without(as_frame(y, "y"), levels), exog, borrow, columns)
    if not levels:
        return sample
    labels = replace(sample.labels, columns=replace(sample.labels.columns, levels=levels))
    return replace(sample, given_labels=labels)


def _first_sample(y: Data, exog: Regressors | None, borrow: bool, columns: dict[str, Any]) -> Sample:
    if is_labelled(y):
        y, names, exog, single = _joined(y, exog)
        if single is not None and columns.get("value") is None:
            columns["value"] = single
        table = _warned(read_frame(y, exog=names, **columns))
        layout: Layout = "single" if table.single else "matrix" if table.values.common_length else "list"
        values, labels = table.values, table.labels
        if table.exog is not None:
            return _checked(Sample(values, layout, table.exog, table.exog_names, labels))
    else:
        _refuse_columns(y, "y", exog, columns)
        values, layout = (Borrowed(y), "matrix") if borrow and too_large_to_copy(y) else _own(y, "y")
        labels = None
    if exog is None:
        return Sample(values, layout, given_labels=labels)
    regressors = read_regressors(exog, values.lengths, None)
    count = regressors.values.shape[1]
    if not count:
        return Sample(values, layout, given_labels=labels)
    names = _column_names(exog) or _default_names(count)
    return _checked(Sample(values, layout, regressors, names, labels))


def read_update(sample: Sample, new_y: Any, exog: Any, **columns: Any) -> Sample:
    """`sample`, followed by the new observations."""
    regressors = None
    if exog is not None and not sample.exog_names:
        raise ValueError("the fit has no regressors; leave exog out")
    exog, levels = (exog, ()) if _are_names(exog) and is_labelled(new_y) else _as_in_fit(sample, exog, "exog")
    new_y = _without(as_frame(new_y, "new_y"), levels)
    if isinstance(new_y, Table) or (
        is_labelled(new_y) and (_from_frame(sample) or hasattr(new_y, "columns"))
    ):
        new_y, names, exog, single = _joined(new_y, exog, sample.exog_names)
        if single is not None and columns.get("value") is None:
            columns["value"] = single
        wanted = names or (sample.exog_names if exog is None else ())
        table = _warned(
            read_continuation(new_y, sample.labels, sample.values.lengths, exog=wanted, **columns)
        )
        values, regressors = table.values, table.exog
    else:
        _refuse_columns(new_y, "new_y", exog, columns)
        values = _own(_by_series(new_y, len(sample)), "new_y")[0]
    if len(values) != len(sample):
        raise ValueError(
            f"new_y has {len(values):,} series and the fit has {len(sample):,}; pass a row for each, "
            "with NaN for a gap, or a list with an empty series where there is nothing new"
        )
    if sample.exog_names and regressors is None:
        regressors = read_regressors(exog, values.lengths, sample.exog_names)
    return sample.extend(values, regressors)


def read_beyond(sample: Sample, exog: Regressors | None, steps: int, name: str = "exog") -> np.ndarray:
    """`read_future`, where there may be no `steps`, and then no regressors are needed."""
    if not steps and exog is None:
        return np.zeros((1, len(sample.exog_names), 0))
    return read_future(sample, exog, steps, name)


def read_future(sample: Sample, exog: Any, steps: int, name: str = "exog") -> np.ndarray:
    """The regressors (series or 1, k, steps) of the `steps` points that follow each series."""
    if not sample.exog_names:
        if exog is not None:
            raise ValueError(f"the fit has no regressors; leave {name} out")
        return np.zeros((1, 0, steps))
    exog, spellings = (
        as_frame(exog, name),
        (sample.exog_names, sample.labels.columns.sources(sample.exog_names)),
    )
    named = not hasattr(exog, "columns") or any(_has_columns(exog, names) for names in spellings)
    if (
        name == "exog"
        and is_labelled(exog)
        and _from_frame(sample)
        and named
        and getattr(exog, "ndim", 2) == 2
    ):
        lengths = sample.values.lengths
        table = read_continuation(exog, sample.labels, lengths, exog=sample.exog_names, with_values=False)
        found = _warned(table).exog
        assert found is not None
        short = np.flatnonzero(found.lengths < steps)
        if len(short) == len(sample):
            raise ValueError(
                f"exog has {found.lengths.max()} rows after the end of a series, and the horizon is {steps}; "
                f"give {', '.join(spellings[1])} for each of the {steps} times ahead"
            )
        return found.window(0, np.minimum(found.lengths, steps)).padded(width=steps).mT
    exog = _as_in_fit(sample, exog, name)[0]
    return read_regressors(exog, np.full(len(sample), steps), sample.exog_names, name).padded(width=steps).mT


def read_regressors(
    exog: Any, lengths: np.ndarray, names: tuple[str, ...] | None, name: str = "exog"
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
    listed = isinstance(exog, list | tuple) and len(exog) == count
    parts = [as_floats(_in_order(part, names, name), name) for part in exog] if listed else []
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
    array = as_floats(_in_order(exog, names, name), name)
    for reading in _readings(array, count, lengths[0], wanted) if even else ():
        if wanted in (None, reading.shape[2]):
            return Ragged.from_matrix(reading.copy())
    raise ValueError(f"{name} has shape {array.shape}; pass {needed}")


def _as_in_fit(sample: Sample, exog: object, name: str) -> tuple[object, Categories]:
    """`exog` with indicators for the fit's levels, and those levels unless it had the indicators already."""
    columns = sample.labels.columns
    return with_indicators(as_frame(exog, name), columns.levels, columns.sources(sample.exog_names))


def _without(y: Frame, levels: Categories) -> Frame:
    """Less the columns that have become indicators, which would pass for ids."""
    spent = [name for name, _ in levels if name in getattr(y, "columns", ())]
    return y if not spent else y.drop(columns=spent) if hasattr(y, "iloc") else y.drop(spent)


def _warned(table: Table) -> Table:
    """Give the table's warnings, at the user's own line."""
    for message in table.warnings:
        level, frame = 1, inspect.currentframe()
        while frame and frame.f_globals.get("__name__", "").startswith("jarma."):
            level, frame = level + 1, frame.f_back
        warnings.warn(message, JarmaWarning, stacklevel=level)
    return table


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


def _own(y: object, name: str) -> tuple[Ragged, Layout]:
    values, layout = as_ragged(y, name)
    borrowed = not isinstance(y, list | tuple) and np.may_share_memory(values.values, getattr(y, "values", y))
    return Ragged(values.values.copy(), values.offsets) if borrowed else values, layout


def _by_series(new_y: Any, count: int) -> Any:
    """`new_y` with a row for each series. Flat values go to a lone series, or one to each of a panel."""
    nested = isinstance(new_y, list | tuple) or (getattr(new_y, "ndim", 0) == 1 and type(new_y) is np.ndarray)
    if nested and len(new_y) and np.ndim(new_y[0]):
        return new_y
    array = as_floats(new_y, "new_y")
    if array.ndim > 1:
        return array
    return array.reshape((count, array.size) if count == 1 or not array.size else (-1, 1))


def _refuse_columns(y: object, name: str, exog: object, columns: Mapping[str, object]) -> None:
    for option, given in columns.items():
        if given is not None:
            raise TypeError(f"{option}= is for a data frame, and {name} is {type(y).__name__}; leave it out")
    if _are_names(exog):
        raise TypeError(f"exog names columns, but {name} is not a data frame; pass the regressors' values")


def _checked(sample: Sample) -> Sample:
    names = sample.exog_names
    if len(names) > limits.REGRESSORS:
        raise ValueError(
            f"exog has {len(names):,} columns, above jarma's limit; use at most {limits.REGRESSORS}"
        )
    for name in names:
        if (
            names.count(name) > 1
            or name == "mean"
            or (name.rstrip("0123456789") in ("ar", "ma", "sar", "sma") and name[-1].isdigit())
        ):
            raise ValueError(f"the regressor {name!r} shares its name with another coefficient; rename it")
    return sample


def _from_frame(sample: Sample) -> bool:
    return sample.given_labels is not None and bool(sample.labels.columns.value)


def _are_names(exog: object) -> bool:
    return isinstance(exog, str) or (
        isinstance(exog, list | tuple) and bool(exog) and isinstance(exog[0], str)
    )


def _column_names(exog: object) -> tuple[str, ...]:
    first = exog[0] if isinstance(exog, list | tuple) and len(exog) else exog
    names = list(getattr(first, "columns", [getattr(first, "name", None)]))
    return tuple(names) if all(isinstance(name, str) and name for name in names) else ()


def _default_names(count: int, taken: Sequence[object] = ()) -> tuple[str, ...]:
    """x1, x2, …, with underscores after them if any is `taken`."""
    names = tuple(f"x{j + 1}" for j in range(count))
    while not set(names).isdisjoint(taken):
        names = tuple(name + "_" for name in names)
    return names


def _same(column: object, values: np.ndarray) -> bool:
    try:
        return np.array_equal(as_floats(column, "exog"), values, equal_nan=True)
    except TypeError:
        return False


def _has_columns(frame: Frame, names: tuple[str, ...]) -> bool:
    return set(names) <= set(map(str, frame.columns))


def _in_order(exog: Any, names: tuple[str, ...] | None, name: str) -> Any:
    """The columns `names` of a frame. They go by position only if one side has no names of its own."""
    if names is None or not hasattr(exog, "columns") or not _column_names(exog):
        return exog
    if _has_columns(exog, names):
        return exog[list(names)]
    if tuple(one.rstrip("_") for one in names) != _default_names(len(names)):
        raise ValueError(f"{name} has the columns {list(exog.columns)}; it needs {list(names)}")
    return exog


def _joined(y: Any, exog: Any, held: tuple[str, ...] | None = None) -> tuple[Any, Any, Any, Any]:
    """Make regressors that run beside the rows of a frame its columns, so that they are sorted with it.

    Returns the frame, the names of its regressors, any other regressors, and the name of a lone series.
    """
    if exog is None or _are_names(exog):
        return y, () if exog is None else exog, None, None
    if not hasattr(y, "shape") or isinstance(exog, list | tuple) or np.ndim(exog) not in (1, 2):
        return y, (), exog, None
    pandas = hasattr(y, "iloc")
    if pandas and hasattr(exog, "iloc") and not exog.index.equals(y.index):
        if exog.index.is_unique and y.index.isin(exog.index).all() and exog.index.dtype.kind not in "iu":
            exog = exog.loc[y.index]
        elif len(exog) == len(y) and exog.index.dtype.kind not in "iu":
            raise ValueError("exog has other dates than y; give it the same index, or pass exog.to_numpy()")
    if len(exog) != len(y):
        return y, (), exog, None
    array = as_floats(_in_order(exog, held, "exog"), "exog").reshape(len(y), -1)
    taken = list(getattr(y, "columns", ()))
    names = held or _column_names(exog) or _default_names(array.shape[1], taken)
    if len(names) != array.shape[1] or len(set(names)) < len(names):
        return y, (), exog, None
    single = None
    if len(y.shape) == 1:
        single = "value" if y.name in (None, "", *names) else str(y.name)
        y = y.to_frame(single)
    columns = dict(zip(names, array.T, strict=True))
    for name in set(names).intersection(taken):
        if not _same(y[name], columns[name]):
            raise ValueError(f"exog and the frame both have a column {name!r}, with other values; rename one")
    return y.assign(**columns) if pandas else y.with_columns(**columns), names, None, single
