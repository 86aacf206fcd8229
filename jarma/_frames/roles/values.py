"""Finding the columns of values, among those that the times and the ids have left."""

from __future__ import annotations

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from jarma._frames import headings as known
from jarma._frames.cells import YEAR, listing, matches, quoted, substitute
from jarma._frames.kinds import EMPTY, NUMBER, TEXT, cell_kinds, column_kinds
from jarma._frames.roles.finder import Finder
from jarma._frames.sheet import as_text


def find_values(finder: Finder, ids: list[int], time: list[int]) -> list[int]:
    sheet = finder.sheet
    finder.take([k for k in finder.row_labels if time or ids] + list(range(sheet.index_columns)))
    named = finder.called(finder.free(NUMBER, TEXT, EMPTY), known.VALUE_NAMES)
    numbers = sorted(finder.free(NUMBER) + ([] if ids else _numbers_as_text(finder)))
    if time and len(numbers) > 1:  # a year or a row number beside the dates
        clerical = {*known.PART_NAMES, "id"}
        numbers = [k for k in numbers if finder.plain[k] not in clerical] or numbers
    for column in numbers[:3] if time or ids else ():
        if len(numbers) > 1 and column not in named and (what := _restates_rows(finder, column, time)):
            sheet.tell(f"column {quoted(sheet.names[column])} only {what}, and is left out")
            numbers = [k for k in numbers if k != column]
    long = bool(ids or finder.called(time, {"ds"}) or finder.called(named, {"value"}))
    if len(named) == 1 and (long or not numbers):
        return named
    if ids and len(numbers) > 1:
        raise finder.ambiguous("value", numbers, f", and any regressors with {sheet.option('exog')}")
    empty = [k for k in finder.free(EMPTY) if finder.plain[k]]
    columns = (numbers or empty[:1]) if ids else sorted(numbers + empty)
    if len(numbers) == 1 and sheet.from_file:  # An empty column after the values is for remarks.
        columns = [k for k in columns if max(time, default=-1) < k < numbers[0]] + numbers
    if not columns and len(texts := finder.free(TEXT)) == 1:
        return texts  # Reading it names the first cell that is not a number.
    if not columns:
        raise ValueError(
            f"no column of numbers is left for the values, of {listing(sheet.names, 12)}; "
            f"name it with {sheet.option('value')}"
        )
    return columns


def _numbers_as_text(finder: Finder) -> list[int]:
    """A series of a wide frame is not to be lost for having been read as text."""
    samples = {k: as_text(finder.sheet.column(k).dropna().iloc[:50]) for k in finder.free(TEXT)}
    return [k for k, cells in samples.items() if column_kinds(cell_kinds(cells)[None])[0] == NUMBER]


def _counts_rows(cells: pa.Array) -> bool:
    """1, 2, 3, …, which may start again with each series, or may have been sorted by another column."""
    if not matches(cells, r"\d{1,9}\.?").all():
        return False
    counts = substitute(cells, (r"\.", "")).cast("int64").to_numpy()
    again = counts[1:] == counts[0]
    if np.unique(np.diff(counts)[~again]).tolist() in ([1], [-1]) and again.mean() < 0.5:
        return True
    return bool(len(np.unique(counts)) == len(counts) == np.ptp(counts) + 1 and counts.min() <= 1)


def _restates_rows(finder: Finder, column: int, time: list[int]) -> str:
    """What a column of numbers does, if it is no series but numbers the rows or repeats their times."""
    sheet = finder.sheet
    leads = bool(time) and column < time[0]
    if sheet.height < 3:
        return ""
    if leads and known.names_an_id(finder.plain[column]) and finder.count([column]) == 1:
        return "names the table"
    may_count = leads or finder.plain[column] in known.COUNTER_NAMES or (sheet.from_file and column == 0)
    if may_count and _counts_rows(sheet.text(column)):
        return "counts the rows"
    if len(time) > 1 and matches(sheet.text(column, 3), rf"{YEAR}[.,]\d+").all():
        years = pc.utf8_slice_codeunits(sheet.text(column), 0, 4)
        if years.equals(sheet.text(time[0])):
            return "repeats the time"
    return ""
