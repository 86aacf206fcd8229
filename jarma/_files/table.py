"""Cutting the table out of a file's cells, with the names of its columns."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from jarma._files import limits
from jarma._files.body import Body
from jarma._files.cell_grid import CellGrid
from jarma._files.header import Heading, column_names, find_heading
from jarma._files.stacked import describe_tables, find_headers, name_side_by_side
from jarma._frames.cells import Dialect, as_numpy, quoted
from jarma._frames.kinds import DATE, EMPTY, NUMBER
from jarma._frames.sheet import TextSheet


class FileSheet(TextSheet):
    """The table of a file. `hint` ends any error about its cells."""

    hint = ""


def find_table(
    grid: CellGrid, dialect: Dialect, notes: list[str], warnings: list[str], named: bool = False
) -> FileSheet:
    """With `named`, the first row is the names and every other is data."""
    grid.marks = dialect.missing
    filled = as_numpy(pc.not_equal(grid.cells, "")).reshape(grid.width, -1)
    rows = np.flatnonzero(filled.any(axis=0))
    last_line = int(rows[-1]) + 1 if len(rows) else 0
    filled[:, : dialect.skip_rows or 0] = filled[:, max(last_line - (dialect.skip_footer or 0), 0) :] = False
    rows, columns = np.flatnonzero(filled.any(axis=0)), np.flatnonzero(filled.any(axis=1))
    if not len(rows):
        skipped = "the rows that are skipped are all that it has; skip fewer"
        raise ValueError(
            skipped if last_line else "there is nothing in it; give it a row for each observation"
        )
    if (
        len(rows) == 1
        and len(columns) > 2
        and np.isin(grid.kinds(columns[:1000], rows), (NUMBER, EMPTY)).all()
    ):
        notes.append("the one row of numbers is a series")
        span = np.arange(columns[0], columns[-1] + 1)
        exact = None if grid.exact is None else grid.exact[span, rows[0]][None]
        column = CellGrid(pa.chunked_array([grid.block(span, rows)]), 1, None, exact, grid.delimiter, True)
        return find_table(column, replace(dialect, skip_rows=None, skip_footer=None), notes, warnings)
    limits.check_columns(len(columns))
    body = None if named else Body.of(grid, filled, rows)
    heading = (
        find_heading(body, rows, dialect.skip_rows is not None)
        if body
        else Heading(int(rows[0]), [], int(rows[0]) + 1)
    )
    header = heading.row
    top = min([heading.first, *heading.rows])
    if top > rows[0] or (top and grid.fields is not None and not dialect.skip_rows):
        notes.append(f"the table starts in row {top + 1}")
    if heading.others:
        notes.append(
            f"rows {top + 1} to {heading.first} are its heading; --skip-rows N makes row N + 1 the names"
        )
    data, hint = rows[rows >= heading.first], ""
    if body and len(data):
        body = replace(body, timed=body.timed and not heading.across)
        data, hint = _data_rows(body, rows, heading, last_line, notes, warnings)
    rows = rows[rows >= heading.first]
    if not len(data):
        raise ValueError("there is a header but no rows of data; give it a row for each observation")
    in_use = np.zeros(grid.height, bool)
    in_use[data] = True
    used = (filled & in_use).any(axis=1)
    columns = np.flatnonzero(used if header is None else used | filled[:, header])
    names = _checked(grid, columns, column_names(grid, body, columns, heading), heading, data, filled)
    names = name_side_by_side(body, columns, names, data, warnings) if body else names
    empty = _empty_rows(rows[: np.searchsorted(rows, data[-1]) + 1])
    gaps = dialect.empty_rows == "gap" or (grid.empty_rows_are_gaps and not dialect.empty_rows)
    if gaps and not (body and body.kinds[body.key] == DATE):
        first = data[0] if header is None or not grid.empty_rows_are_gaps else header + 1
        to_the_end = grid.empty_rows_are_gaps and data[-1] + 1 == last_line
        last = grid.height if to_the_end else data[-1]
        data = np.union1d(data, first + np.flatnonzero(~filled[:, first:last].any(axis=0)))
    if data[-1] - data[0] + 1 == len(data):
        cells, starts = grid.cells, columns * grid.height + data[0]
    else:
        cells, starts = pa.chunked_array([grid.block(columns, data)]), np.arange(len(columns)) * len(data)
    exact = None if grid.exact is None else grid.exact[np.ix_(columns, data)]
    sheet = FileSheet(names, cells, starts, data if named else data + 1, exact)
    sheet.notes, sheet.dialect, sheet.delimiter = notes, dialect, grid.delimiter
    sheet.warnings, sheet.hint, sheet.from_1904 = warnings, hint, grid.from_1904
    sheet.has_header, sheet.last_line = header is not None, None if named else last_line
    sheet.first_empty_row = int(empty[0]) + 1 if len(empty) and not (gaps or dialect.empty_rows) else None
    return sheet


def _data_rows(
    body: Body, rows: np.ndarray, heading: Heading, last_line: int, notes: list[str], warnings: list[str]
) -> tuple[np.ndarray, str]:
    """Select the rows of data, and warn of the numbers in others. Also returns a hint for later errors."""
    below = rows[rows >= heading.first]
    again = np.concatenate([below[:0], *(body.repeated(below, row) for row in heading.rows)])
    totals = body.totals(below) if body.timed else below[:0]
    remarks = np.unique(np.concatenate([again, totals, body.footer(below), body.interruptions(below)]))
    data = below[~np.isin(below, remarks)] if len(remarks) else below
    if len(remarks):
        notes.append(f"rows passed over as remarks, totals or a repeated header: {_numbered(remarks)}")

    headers, own = find_headers(body, rows, heading), heading.first if heading.row is None else heading.row
    foreign = np.setdiff1d(headers, again)
    tables = describe_tables(body, rows, np.union1d(headers, own), last_line) if len(headers) else ""
    if len(data) and ((foreign >= heading.first) & (foreign < data[-1])).any():
        raise ValueError(f"the file holds {tables}")

    # Above the data, numbers without a time are facts about the table, such as the place of a station.
    top = rows[: len(rows) - len(below) + 1]
    above = np.setdiff1d(top[:-1], heading.rows)
    if len(above):
        seen = body.judge(top)
        like_data = (heading.row is None) & ((seen.counts >= body.count) | (not body.timed))
        above = np.intersect1d(above, top[seen.keyed | like_data])
    lost = body.with_values(np.union1d(above, np.setdiff1d(remarks, np.union1d(again, totals))))
    if len(foreign) and len(data):
        warnings.append(f"only rows {own + 1} to {data[-1] + 1} are read, and the file holds {tables}")
        lost, tables = lost[(lost > own) & (lost < data[-1])], ""
    if len(lost):
        warnings.append(
            f"rows with numbers are not read, as they seem no part of the table: {_numbered(lost)}"
        )
    return data, f"; the file may hold {tables}" * bool(tables)


def _numbered(rows: np.ndarray) -> str:
    return ", ".join(map(str, rows[:8] + 1)) + f" and {len(rows) - 8:,} more" * (len(rows) > 8)


def _empty_rows(rows: np.ndarray) -> np.ndarray:
    """The first of each run of empty rows between `rows`, unless the whole file is double-spaced."""
    if rows[-1] - rows[0] + 1 == len(rows):
        return rows[:0]
    steps = np.diff(rows)
    return rows[:0] if len(steps) > 2 and (steps == 2).all() else rows[:-1][steps > 1] + 1


def _checked(
    grid: CellGrid,
    columns: np.ndarray,
    names: list[str],
    heading: Heading,
    data: np.ndarray,
    filled: np.ndarray,
) -> list[str]:
    """`names`, unless a row has cells beyond them."""
    if grid.fields is None:
        return names
    longest = int(grid.fields[np.r_[data, heading.rows].astype(int)].max())
    if longest > grid.width:  # It was cut short, as too long for the table.
        raise limits.mostly_empty(grid.height, longest)
    if heading.row is None:
        widths = np.bincount(grid.fields[data])
        # Series of different lengths, a row for each, have no usual width.
        ragged = widths.max() < len(data) / 2 and np.median(grid.fields[data]) > 4
        width = grid.width if ragged else int(widths.argmax())
    else:
        width = int(grid.fields[heading.rows].max())
    if width == grid.width:
        return names
    beyond = filled[width:, data].any(axis=0)
    if not beyond.any():
        return names
    first = grid.block(columns[:1], data)
    if (grid.fields[data] == width + 1).all() and first[:3].to_pylist() == ["1", "2", "3"]:
        return ["", *names[:-1]]  # R leaves out the heading of its row numbers.
    row = data[np.argmax(beyond)]
    column = width + int(np.argmax(filled[width:, row]))
    raise ValueError(
        f"row {row + 1}, column {column + 1}: {quoted(grid.row(np.array([column]), row)[0])} lies beyond the "
        f"table's {width} columns; quote a cell that holds {grid.delimiter!r}, or pass --delimiter"
    )
