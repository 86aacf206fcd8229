"""Finding the columns of values, among those that the times and the ids have left."""

from __future__ import annotations

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from jarma._frames import headings as known
from jarma._frames.cells import YEAR, listing, matches, substitute
from jarma._frames.kinds import EMPTY, NUMBER, TEXT, cell_kinds, column_kinds
from jarma._frames.roles.evidence import is_whole, restates_time
from jarma._frames.roles.finder import Finder
from jarma._frames.sheet import as_text
from jarma._frames.time_column import try_times

COUNTS_ROWS = "counts the rows"


def find_values(finder: Finder, ids: list[int], time: list[int], series: list[int]) -> list[int]:
    """The columns `series`, which are known to be values, and any others."""
    sheet = finder.sheet
    finder.take(list(range(sheet.index_columns)))
    named = finder.called(finder.free(NUMBER, TEXT, EMPTY), known.VALUE_NAMES)
    numbers = sorted(finder.free(NUMBER) + series + ([] if ids else _numbers_as_text(finder)))
    kept = {*named, *series}
    for column in numbers:
        spare = len(numbers) - len(finder.reasons) > 1 and column not in kept
        if spare and (reason := _why_no_series(finder, column, ids, time, numbers)):
            finder.reasons[column] = reason
    numbers = [k for k in numbers if k not in finder.reasons]
    if series:
        return numbers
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


def _is_code(finder: Finder, column: int, ids: list[int], time: list[int], numbers: list[int]) -> bool:
    """Whether a column is one fact about the table, such as its station, rather than a constant series.

    It stands before the times, or is named like a code, or is an integer at the head of measurements.
    """
    leads = bool(time) and column < time[0] < numbers[-1]
    named = known.names_a_code(finder.plain[column])
    if not (leads or named or (column == numbers[0] and not ids)) or finder.count([column]) > 1:
        return False
    code = finder.numbers(column)[0]
    if np.isnan(code) or not (leads or code):  # All zeros are a series that has sold nothing.
        return False
    integer = str(finder.sheet.column(column).iloc[0]).isdigit()
    return leads or named or (integer and finder.sheet.height > 2 and not is_whole(finder, numbers[1]))


def _rises(finder: Finder, column: int, time: list[int]) -> bool:
    """Whether a column rises as a table's key does, in the order of the rows or of their times."""
    numbers, times = finder.numbers(column), try_times(finder.sheet, time) if time else None
    orders = [numbers, numbers[::-1], *([numbers[np.argsort(times.codes)]] if times else [])]
    return any((np.diff(order) > 0).all() for order in orders)


def _why_no_series(finder: Finder, column: int, ids: list[int], time: list[int], numbers: list[int]) -> str:
    """Say what one of the columns `numbers` does, if its cells show that it is no series."""
    sheet, name = finder.sheet, finder.plain[column]
    if time and name in known.PART_NAMES and restates_time(finder, column, time):
        return "repeats the time"
    if _is_code(finder, column, ids, time, numbers):
        return "is the same in each row"
    label, early = column in finder.row_labels, column in numbers[:3] and sheet.height > 2
    first = (time and column < time[0]) or (sheet.from_file and column == 0)
    may_count = label or (early and (time or ids) and (first or name in {*known.COUNTER_NAMES, "id"}))
    if may_count and _counts_rows(sheet.text(column)):
        return COUNTS_ROWS
    by_program = label and name in ("", "unnamed_0")
    keys = (label or name == "id") and is_whole(finder, column)
    if keys and (by_program or ids or _rises(finder, column, time)):
        return "numbers the rows"
    if early and len(time) > 1 and matches(sheet.text(column, 3), rf"{YEAR}[.,]\d+").all():
        years = pc.utf8_slice_codeunits(sheet.text(column), 0, 4)
        if years.equals(sheet.text(time[0])):
            return "repeats the time"
    return ""
