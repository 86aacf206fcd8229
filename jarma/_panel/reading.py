"""Reading what users pass as series and regressors: at first, to continue a fit, and for the future."""

from __future__ import annotations

import inspect
import warnings
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from jarma._frames.labels import Categories, Labels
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
from jarma._panel.closures import Closures, at_steps, rows_for, spread_out
from jarma._panel.exog import (
    are_names,
    column_names,
    default_names,
    has_columns,
    in_order,
    joined,
    read_regressors,
)
from jarma._panel.matching import (
    beside,
    by_source_rows,
    by_times,
    is_default,
    is_indexed,
    mismatch,
    tells_times,
)
from jarma._panel.sample import Sample, per_series
from jarma._panel.status import JarmaWarning
from jarma._ragged import Layout, Ragged, as_floats, as_ragged
from jarma._types import Data, Frame, Regressors


def read_sample(y: Data, exog: Regressors | None = None, *, borrow: bool = False, **columns: Any) -> Sample:
    """A private copy of the data, unless it may `borrow` a very large array.

    `columns` holds the user's `id=`, `time=`, `value=` and `freq=`.
    """
    exog, levels = with_indicators(as_frame(exog, "exog"))
    sample = _first_sample(_without(as_frame(y, "y"), levels), exog, borrow, columns).masked()
    if not levels:
        return sample
    labels = replace(sample.labels, columns=replace(sample.labels.columns, levels=levels))
    return replace(sample, given_labels=labels)


def _first_sample(y: Data, exog: Regressors | None, borrow: bool, columns: dict[str, Any]) -> Sample:
    if is_labelled(y):
        y, names, exog, columns["value"] = joined(y, exog, columns.get("value"))
        table = warned(read_frame(y, exog=names, **columns))
        layout: Layout = "single" if table.single else "matrix" if table.values.common_length else "list"
        values, labels = table.values, table.labels
        if table.exog is not None and exog is None:
            return _checked(Sample(values, layout, table.exog, table.exog_names, labels))
        exog = _for_rows(exog, y, table)
    else:
        _refuse_columns(y, "y", exog, columns)
        values, layout = (Borrowed(y), "matrix") if borrow and too_large_to_copy(y) else _own(y, "y")
        labels, exog = None, beside(exog, y)
    if exog is None:
        return Sample(values, layout, given_labels=labels)
    regressors = _of_points(exog, y, values, labels, 0 * values.lengths, None)
    count = regressors.values.shape[1]
    if not count:
        return Sample(values, layout, given_labels=labels)
    names = column_names(exog) or default_names(count)
    return _checked(Sample(values, layout, regressors, names, labels))


def read_update(
    sample: Sample, new_y: Data, exog: Regressors | None, *, absences: Closures | None = None, **columns: Any
) -> Sample:
    """`sample`, followed by the new observations. Those without times pass over the `absences`."""
    regressors = None
    if exog is not None and not sample.exog_names:
        raise ValueError("the fit has no regressors; leave exog out")
    if not is_indexed(new_y):
        exog = _turned(sample, exog)
    exog, levels = (exog, ()) if are_names(exog) and is_labelled(new_y) else _as_in_fit(sample, exog, "exog")
    new_y = _without(as_frame(new_y, "new_y"), levels)
    if isinstance(new_y, Table) or (
        is_labelled(new_y) and (_from_frame(sample) or hasattr(new_y, "columns"))
    ):
        new_y, names, exog, columns["value"] = joined(new_y, exog, columns.get("value"), sample.exog_names)
        wanted = names or (sample.exog_names if exog is None else ())
        table = warned(read_continuation(new_y, sample.labels, sample.values.lengths, exog=wanted, **columns))
        values, regressors = table.values, table.exog if exog is None else None
        exog, timed = _for_rows(exog, new_y, table), bool(table.labels.columns.time)
    else:
        _refuse_columns(new_y, "new_y", exog, columns)
        values = _own(_by_series(new_y, len(sample)), "new_y")[0]
        if len(sample) == 1 or isinstance(new_y, list | tuple) or (is_indexed(exog) and len(exog) > 1):
            exog = beside(exog, new_y)
        new_y, timed = None, False
    if len(values) != len(sample):
        raise ValueError(
            f"new_y has {len(values):,} series and the fit has {len(sample):,}; pass a row for each, "
            "with NaN for a gap, or a list with an empty series where there is nothing new"
        )
    if absences and len(absences.rows) and len(values.values) and not timed:
        values, exog = _on_open_steps(
            sample, absences, values, exog if regressors is None else regressors.present("list")
        )
        regressors = None
    if sample.exog_names and regressors is None:
        regressors = _of_points(
            exog, new_y, values, sample.given_labels, sample.values.lengths, sample.exog_names
        )
    return sample.extend(values, regressors).masked()


def _on_open_steps(
    sample: Sample, absences: Closures, new: Ragged, exog: Regressors | None
) -> tuple[Ragged, Regressors | None]:
    """Values without times, and regressors without them, with a gap at each time that a series skips."""
    steps = absences.placed(new)
    lengths = np.where(new.lengths, steps[np.arange(len(new)), new.lengths - 1] + 1, 0)
    values = Ragged.from_matrix(spread_out(new.padded()[:, None], steps)[:, 0], lengths)
    names, start = sample.exog_names, sample.values.lengths
    if not names or _by_index(exog, sample.labels, start, lengths, names, "exog"):
        return values, exog
    given = per_series(read_regressors(exog, new.lengths, names), len(new)).padded().mT
    return values, Ragged.from_matrix(spread_out(given, steps).mT, lengths).present("list")


def _for_rows(exog: Regressors | None, y: Frame, table: Table) -> Regressors | None:
    """A list of pandas regressors in the order of the points, if `table` has the row numbers of `y`."""
    if table.exog is None or not isinstance(exog, list | tuple) or not is_indexed(y):
        return exog
    return by_source_rows(list(exog), y.index, table.exog, bool(table.labels.columns.id)) or exog


def _of_points(
    exog: Regressors | None,
    y: Data | None,
    values: Ragged,
    labels: Labels | None,
    start: np.ndarray,
    names: tuple[str, ...] | None,
) -> Ragged:
    """The regressors of `values`, which were read from `y` and begin at the positions `start`."""
    found = None
    if labels is not None:
        found = _by_index(exog, labels, start, values.lengths, names, "exog", is_indexed(y))
    if labels is None or found is None:
        return read_regressors(exog, values.lengths, names)
    regressors, present = found
    lacking = replace(values, values=~present.values & ~np.isnan(values.values)).first(lambda flags: flags)
    if (lacking >= 0).any():
        row = int(np.argmax(lacking >= 0))
        raise mismatch("exog", f"it has no row for {labels.time_text(row, start[row] + lacking[row])}")
    return regressors


def _by_index(
    exog: Regressors | None,
    labels: Labels,
    start: np.ndarray,
    lengths: np.ndarray,
    names: tuple[str, ...] | None,
    name: str,
    always: bool = False,
) -> tuple[Ragged, Ragged] | None:
    """`by_times`, if the index of `exog` tells times. With `always`, any but the default index does."""
    parts: list[Frame] = list(exog) if isinstance(exog, list | tuple) else [exog]
    if len(parts) not in (1, len(labels)) or not all(map(is_indexed, parts)):
        return None
    indexes = [part.index for part in parts]
    if not any(not is_default(one) if always else tells_times(one, labels, start) for one in indexes):
        return None
    return by_times([in_order(part, names, name) for part in parts], labels, start, lengths, name)


def read_future(
    sample: Sample,
    exog: Regressors | None,
    horizon: int,
    name: str = "exog",
    absences: Closures | None = None,
) -> np.ndarray:
    """The regressors (series or 1, k, horizon) of the points that follow each series, less its `absences`.

    A `horizon` of 0 needs none.
    """
    if not horizon and exog is None:
        return np.zeros((1, len(sample.exog_names), 0))
    steps = absences.open_steps(horizon) if absences else np.arange(horizon)[None]
    if not sample.exog_names:
        if exog is not None:
            raise ValueError(f"the fit has no regressors; leave {name} out")
        return np.zeros((1, 0, horizon))
    if len(sample) == 1 and isinstance(exog, list | tuple) and len(exog) == 1 and is_indexed(exog[0]):
        exog = exog[0]
    exog = _without_past(sample, _turned(sample, as_frame(exog, name)), horizon if name == "exog" else 0)
    if name == "exog" and _is_table(sample, exog):
        return _future_of_table(sample, exog, steps)
    exog = _as_in_fit(sample, exog, name)[0]
    reach = np.broadcast_to(steps.max(1, initial=-1) + 1, len(sample))
    start = sample.values.lengths if name == "exog" else -reach
    if found := _by_index(exog, sample.labels, start, reach, sample.exog_names, name):
        if not found[1].peek(np.arange(len(sample)), reach - 1).any():
            raise mismatch(name, f"it has no row for {sample.labels.time_text(0, start[0] + reach[0] - 1)}")
        exog = at_steps(found[0], steps)
    lengths = np.full(len(sample), horizon)
    return read_regressors(exog, lengths, sample.exog_names, name).padded(width=horizon).mT


def _future_of_table(sample: Sample, exog: Frame, steps: np.ndarray) -> np.ndarray:
    lengths, horizon = sample.values.lengths, steps.shape[1]
    table = read_continuation(exog, sample.labels, lengths, exog=sample.exog_names, with_values=False)
    found = warned(table).exog
    assert found is not None
    steps = rows_for(table, steps)
    if (given := int((steps < found.lengths[:, None]).sum(1).max())) < horizon:
        raise ValueError(
            f"exog has {given} rows after the end of a series, and the horizon is {horizon}; "
            f"give {', '.join(_sources(sample))} for each of the {horizon} times ahead"
        )
    return at_steps(found, steps).mT


def _is_table(sample: Sample, exog: Frame) -> bool:
    """Whether `exog` is to be read like the frame of the fit, whose rows have ids and times."""
    if not (is_labelled(exog) and _from_frame(sample) and getattr(exog, "ndim", 2) == 2):
        return False
    if hasattr(exog, "columns") and not _has_regressors(sample, exog):
        return False
    # The reader of tables takes whole numbers in an index for row numbers.
    numbered = is_indexed(exog) and exog.index.dtype.kind in "iu" and not _has_keys(sample, exog)
    return not (numbered and tells_times(exog.index, sample.labels, sample.values.lengths))


def _turned(sample: Sample, exog: Frame) -> Frame:
    """`exog` with a row for each time, if its index holds the names of the regressors or the series' ids."""
    if not is_indexed(exog) or exog.index.dtype.kind != "O" or _has_regressors(sample, exog):
        return exog
    sources = _sources(sample)
    if exog.index.nlevels > 1:
        frame = exog.to_frame() if exog.ndim == 1 else exog
        unnamed = frame.shape[1] == len(sources) and (exog.ndim == 1 or not column_names(exog))
        return frame.set_axis(sources, axis=1) if unnamed else exog
    keys = exog.index.map(str)
    if exog.ndim == 1 and set(sources) <= set(keys):  # one row of a frame
        return exog.to_frame(0 if isinstance(exog.name, str) else exog.name).T.infer_objects()
    ids = sample.labels.names() if len(keys) == len(sample) else []
    return exog.iloc[keys.get_indexer(ids)].to_numpy() if ids and set(ids) == set(keys) else exog


def _without_past(sample: Sample, exog: Frame, steps: int) -> Frame:
    """The `steps` rows that follow the fit's own regressors, if `exog` begins with those and has no index."""
    n = sample.values.common_length
    if not (n and steps and sample.exog and is_indexed(exog) and len(exog) >= n + steps):
        return exog
    if not is_default(exog.index) or _has_keys(sample, exog):
        return exog
    past = in_order(_as_in_fit(sample, exog.iloc[:n], "exog")[0], sample.exog_names, "exog")
    same = np.array_equal(as_floats(past, "exog").reshape(n, -1), sample.exog[0], equal_nan=True)
    return exog.iloc[n : n + steps].reset_index(drop=True) if same else exog


def _sources(sample: Sample) -> tuple[str, ...]:
    return sample.labels.columns.sources(sample.exog_names)


def _has_regressors(sample: Sample, exog: Frame) -> bool:
    spellings = sample.exog_names, _sources(sample)
    return hasattr(exog, "columns") and any(has_columns(exog, names) for names in spellings)


def _has_keys(sample: Sample, exog: Frame) -> bool:
    """Whether a pandas `exog` has one of the fit's columns of ids and times."""
    columns = sample.labels.columns
    named = set(map(str, [*getattr(exog, "columns", ()), *exog.index.names]))
    return not named.isdisjoint(columns.id + columns.time)


def _as_in_fit(sample: Sample, exog: Regressors | None, name: str) -> tuple[Regressors | None, Categories]:
    """`exog` with indicators for the fit's levels, and those levels unless it had the indicators already."""
    columns = sample.labels.columns
    return with_indicators(as_frame(exog, name), columns.levels, columns.sources(sample.exog_names))


def _without(y: Frame, levels: Categories) -> Frame:
    """Less the columns that have become indicators, which would pass for ids."""
    spent = [name for name, _ in levels if name in getattr(y, "columns", ())]
    return y if not spent else y.drop(columns=spent) if hasattr(y, "iloc") else y.drop(spent)


def warned(table: Table) -> Table:
    """Give the table's warnings, at the user's own line."""
    for message in table.warnings:
        level, frame = 1, inspect.currentframe()
        while frame and frame.f_globals.get("__name__", "").startswith("jarma."):
            level, frame = level + 1, frame.f_back
        warnings.warn(message, JarmaWarning, stacklevel=level)
    return table


def _own(y: object, name: str) -> tuple[Ragged, Layout]:
    values, layout = as_ragged(y, name)
    borrowed = not isinstance(y, list | tuple) and np.may_share_memory(values.values, getattr(y, "values", y))
    return Ragged(values.values.copy(), values.offsets) if borrowed else values, layout


def _by_series(new_y: Any, count: int) -> object:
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
    if are_names(exog):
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
