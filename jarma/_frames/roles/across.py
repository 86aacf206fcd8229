"""Tables that have a row for each series, and time along the headings."""

from __future__ import annotations

import shlex

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from jarma._frames import headings as known
from jarma._frames.cells import DIGIT_DATE, as_numpy, matches, quoted, substitute, unflagged
from jarma._frames.kinds import DATE, EMPTY, NUMBER, TEXT, cell_kinds
from jarma._frames.roles.evidence import could_be_time, names_ids
from jarma._frames.roles.finder import Finder
from jarma._frames.roles.ids import fewest_ids
from jarma._frames.roles.request import Roles
from jarma._frames.roles.times import find_counter, may_be_times
from jarma._frames.sheet import as_text


def dated_headings(finder: Finder, ids: list[int] | None) -> Roles | None:
    """The roles in a table that has a row for each series under dates, if this is one."""
    numbers, fewest = _headed(finder, NUMBER, EMPTY), 1 if ids else 3
    if not numbers or _has_times(finder, numbers):
        return None
    # Whatever its cells look like, a column under a date is data. Reading it names a cell that is not.
    columns = np.array(_headed(finder, NUMBER, EMPTY, TEXT))
    headings = unflagged(as_text(pd.Index([finder.sheet.names[k] for k in columns], dtype=object)))
    dated = cell_kinds(headings) == DATE
    if finder.free(TEXT) or finder.taken or not dated.any():
        dated |= matches(headings, DIGIT_DATE)
    if dated.sum() > 2:  # A mistyped date must be an error, and not lose its column.
        shapes = substitute(headings, (r"\d", "0"))
        alike = as_numpy(pc.is_in(shapes, shapes.filter(dated)))
        dated = alike if dated.sum() >= 0.8 * alike.sum() else dated
    values = columns[dated].tolist()
    others = len(set(numbers) - set(values))
    if len(values) < (3 if others else fewest) or others > max(3, len(values) / 4):
        return None
    return Roles(_ids_of_rows(finder, values) if ids is None else ids, [], values, [], across=True)


def counting_headings(finder: Finder, ids: list[int] | None, may_be_timed: bool) -> Roles | None:
    """The same under headings such as t1, t2, …, which might also be the names of series."""
    sheet, free = finder.sheet, finder.free(NUMBER, EMPTY, TEXT, DATE)
    numbers = [k for k in _headed(finder, NUMBER, EMPTY) if not names_ids(finder, k)]
    if len(numbers) < 3 or ids == [] or finder.called(free, known.VALUE_NAMES):
        return None
    if _has_times(finder, free):
        return None
    word, counts = known.counting({k: finder.plain[k] for k in numbers})
    if counter := find_counter(finder):
        flag = shlex.quote(name := sheet.names[counter[0]])
        if len(counts) > sheet.height and sheet.from_file and sheet.has_header and name and not ids:
            raise ValueError(
                f"column {quoted(name)} may number the series or the times; pass --id {flag} if each "
                f"row is a series, or --time {flag} if the rows are times"
            )
        return None
    if counts:  # with the columns of text that carry on the count
        wider = [k for k in _headed(finder, NUMBER, EMPTY, TEXT) if k >= min(counts)]
        counts = known.counting({k: finder.plain[k] for k in wider})[1] or counts
    labels = ids or [k for k in free if k not in counts and (sheet.kinds[k] == TEXT or names_ids(finder, k))]
    if not (ids or len(counts) >= 3) or (labels and finder.count(labels) < sheet.height):
        return None
    values, steps, wide = list(counts) or numbers, word in known.STEP_WORDS, len(counts) > sheet.height
    # In V1, V2, V3 the first value is under V2: these count columns, and say nothing of the time.
    of_columns = any(finder.plain[k].replace("_", "") == f"{word}{k + 1}" for k in labels)
    if not labels and not (steps and wide):
        return None
    if not labels:
        first, last = (quoted(sheet.names[k]) for k in (values[0], values[-1]))
        sheet.warnings.append(
            f"the headings {first} to {last} are taken for times, and each row for a series; pass "
            f"{sheet.no_column('id')} if each column is a series"
        )
    if labels and not ids:
        named = any(known.names_an_id(finder.plain[k]) or known.is_unnamed(finder.plain[k]) for k in labels)
        likely = named or wide or (of_columns and sheet.has_header)
        plain = word in known.COLUMN_WORDS and likely and not may_be_times(finder, labels[0])
        if not (steps or plain):
            if may_be_timed:
                raise finder.rows_or_columns(labels[0], "may name the series or the times")
            return None
    times = () if of_columns else tuple(counts.values())
    return Roles(ids or _ids_of_rows(finder, values), [], values, [], across=True, counts=times)


def _has_times(finder: Finder, columns: list[int]) -> bool:
    """Whether the table has a column of dates, or one of `columns` is a time."""
    named = finder.called(columns, known.TIME_NAMES)
    return bool(finder.free(DATE)) or any(could_be_time(finder, k) for k in named)


def _headed(finder: Finder, *kinds: str) -> list[int]:
    return [k for k in finder.free(*kinds) if k >= finder.sheet.index_columns]


def _ids_of_rows(finder: Finder, values: list[int]) -> list[int]:
    finder.take(values)
    texts = {k for k in finder.free(TEXT) if finder.plain[k]}  # Flags stand in columns without a name.
    columns = [k for k in finder.free(TEXT, NUMBER) if k in texts or k < values[0]]
    named = [k for k in columns if k not in finder.row_labels and finder.plain[k] not in known.COUNTER_NAMES]
    return fewest_ids(
        finder, named if named and finder.count(named) == finder.count(columns) else columns, []
    )
