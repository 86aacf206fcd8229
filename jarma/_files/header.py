"""Finding the table among a file's cells: where it starts, and the names of its columns."""

from __future__ import annotations

import re
import unicodedata
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from jarma._files import limits
from jarma._files.body import Body, Rows
from jarma._files.cell_grid import CellGrid
from jarma._frames.cells import DIGIT_DATE, Dialect, as_numpy, matches, quoted, unflagged
from jarma._frames.headings import TIME_NAMES, is_unnamed, names_an_id, plain_name
from jarma._frames.sheet import DATE, EMPTY, NUMBER, TEXT, TextSheet


class Heading(NamedTuple):
    """The `row` of the names, if any; `others` near it that may add to them; and the `first` of data."""

    row: int | None
    others: list[int]
    first: int
    across: bool = False  # whether the names are times


def find_table(grid: CellGrid, dialect: Dialect, notes: list[str], named: bool = False) -> TextSheet:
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
        return find_table(column, replace(dialect, skip_rows=None, skip_footer=None), notes)
    limits.check_columns(len(columns))
    body = None if named else Body.of(grid, filled, rows)
    heading = (
        _find_heading(body, rows, dialect.skip_rows is not None)
        if body
        else Heading(int(rows[0]), [], int(rows[0]) + 1)
    )
    header = heading.row
    top = min([heading.first if header is None else header, *heading.others])
    if top > rows[0] or (top and grid.fields is not None and not dialect.skip_rows):
        notes.append(f"the table starts in row {top + 1}")
    if heading.others:
        notes.append(
            f"rows {top + 1} to {heading.first} are its heading; --skip-rows N makes row N + 1 the names"
        )
    data = rows = rows[rows >= heading.first]
    if body and len(rows):
        body = replace(body, timed=body.timed and not heading.across)
        remarks = np.union1d(body.interruptions(rows, header), body.footer(rows))
        if len(remarks):
            listed = ", ".join(map(str, remarks[:8] + 1)) + ", …" * (len(remarks) > 8)
            notes.append(f"rows passed over as remarks, totals or a repeated header: {listed}")
            data = rows[~np.isin(rows, remarks)]
    if not len(data):
        raise ValueError("there is a header but no rows of data; give it a row for each observation")
    in_use = np.zeros(grid.height, bool)
    in_use[data] = True
    used = (filled & in_use).any(axis=1)
    columns = np.flatnonzero(used if header is None else used | filled[:, header])
    names = _checked(grid, columns, _names(grid, body, columns, heading), heading, data, filled)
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
    sheet = TextSheet(names, cells, starts, data if named else data + 1, exact)
    sheet.notes, sheet.dialect, sheet.delimiter = notes, dialect, grid.delimiter
    sheet.has_header, sheet.last_line = header is not None, None if named else last_line
    sheet.first_empty_row = int(empty[0]) + 1 if len(empty) and not (gaps or dialect.empty_rows) else None
    return sheet


def _empty_rows(rows: np.ndarray) -> np.ndarray:
    """The first of each run of empty rows between `rows`, unless the whole file is double-spaced."""
    if rows[-1] - rows[0] + 1 == len(rows):
        return rows[:0]
    steps = np.diff(rows)
    return rows[:0] if len(steps) > 2 and (steps == 2).all() else rows[:-1][steps > 1] + 1


def _find_heading(body: Body, rows: np.ndarray, told: bool) -> Heading:
    """If the user has `told` where the table starts, its first row is the names, unless it is data."""
    start, top = body.start(rows)
    near = range(max(start - 40, 0), start + 1)
    times = next((k for k in reversed(near) if _is_times(body, top, k, rows[k])), None)
    header = _names_row(body, top, rows, start) if times is None else times
    if told and start and times is None:
        header = 0
    if header is None:
        titles = (top.cells == TEXT).any(axis=0) | body.timed
        while start and (
            top.keyed[start - 1] or not titles[start - 1] or top.counts[start - 1] >= body.count
        ):
            start -= 1  # rows of missing values
        return Heading(None, [], int(rows[start]))
    # Under the names may stand units, codes or more names. They have no time and no number.
    first = header + 1
    corner = plain_name(_label(body, rows[header]))
    for k in range(header + 1, start):
        if times is not None:  # A series may have a name and nothing else.
            more = (corner in TIME_NAMES and k == header + 1) or not _label(body, rows[k])
        else:
            more = body.timed or (top.strays[k] > 0 and len(body.columns) > 1 and not _is_id(body, rows, k))
        if top.keyed[k] and body.timed and times is None:
            break
        if more and not top.hits[k]:
            first = k + 1
    unnamed = body.kinds[0] == TEXT and first + 1 < len(top.hits) and not _label(body, rows[first])
    first += bool(unnamed and not top.hits[first] and (times is not None or not body.timed))
    above = header
    while above and rows[above - 1] + 1 == rows[above] and (top.cells[body.values, above - 1] != EMPTY).any():
        above -= 1
    others = [int(rows[k]) for k in range(max(above, header - 20), min(first, header + 20)) if k != header]
    return Heading(int(rows[header]), others, int(rows[first - 1]) + 1, times is not None)


def _label(body: Body, row: int, place: int = 0) -> str:
    return body.grid.row(body.columns[[place]], row)[0]


def _is_id(body: Body, rows: np.ndarray, place: int) -> bool:
    """Whether a row begins as the next one does, and so is of a series, whatever is wrong with its value."""
    return body.kinds[0] == TEXT and _label(body, rows[place]) == _label(body, rows[place + 1]) != ""


def _is_times(body: Body, top: Rows, place: int, row: int) -> bool:
    """Whether a row heads the numbers with their dates or years, or with 1, 2, 3, …"""
    numbers = body.kinds == NUMBER
    fewest = max(3, numbers.sum() - 2)
    if body.kinds[body.key] == DATE or np.isin(top.cells[numbers, place], (NUMBER, DATE)).sum() < fewest:
        return False
    cells = unflagged(body.grid.block(body.columns[numbers], np.array([row])))
    if (top.cells[numbers, place] == DATE).any():
        return len(cells.unique()) >= fewest
    years = matches(cells, DIGIT_DATE)
    if years.sum() >= fewest:
        steps = np.diff(as_numpy(cells.filter(years).cast(pa.int64())))
        return bool(abs(np.sign(steps).sum()) == len(steps) and np.median(np.abs(steps)) in (1, 5, 10, 100))
    counts = [cell for cell in cells.to_pylist() if cell.isdigit()]
    corner = plain_name(_label(body, row))
    labelled = not corner.isdigit() and (is_unnamed(corner) or names_an_id(corner))
    counting = any(counts == [str(first + k) for k in range(len(counts))] for first in (0, 1))
    return counting and len(counts) >= max(fewest, 3 if labelled else 6) and place + 1 < len(top.hits)


def _names_row(body: Body, top: Rows, rows: np.ndarray, start: int) -> int | None:
    """Of the rows above the data, the one that names the columns best."""
    cells, counts, key = top.cells, top.counts, body.key
    words, typed = (
        (cells == TEXT).sum(axis=0) > 0,
        (cells == NUMBER).sum(axis=0) + (cells == DATE).sum(axis=0) > 0,
    )
    # A header may lack one name, that of the first column. A title stands in that column, alone.
    above = [
        k
        for k in range(start)
        if not top.keyed[k]
        and (cells[:, k] != EMPTY).any()
        and not (len(body.columns) == 1 and k and _holds_a_number(_label(body, rows[k])))
        and counts[k] >= max(body.count - 1, 1)
        and (counts[k] >= body.count or cells[0, k] == EMPTY or body.count > 2)
        and not (k and not body.timed and k > start - 3 and _is_id(body, rows, k))
    ]
    if not above:
        return None
    width = (body.kinds != EMPTY).sum()
    if body.grid.delimiter == " ":  # Any sentence has enough words.
        above = [k for k in above if counts[k] <= width] or above
    header = max(above, key=lambda k: (min(counts[k], width), words[k], k))
    wordy = [
        k for k in above if words[k] and not typed[k] and counts[k] >= body.count - (cells[0, k] == EMPTY)
    ]
    if wordy and top.hits[header]:
        header = wordy[-1]
    over_dates = body.kinds[key] == DATE and key == 0 and cells[key, header] == EMPTY
    if not (words[header] or over_dates or not top.hits[header]):
        return None
    block = [k for k in wordy if k <= header and rows[header] - rows[k] == header - k][-40:]
    if not (body.timed and block):
        return header
    if named := [k for k in block if plain_name(_label(body, rows[k], key)) in TIME_NAMES]:
        return named[-1]
    # Rows that each give one fact about the series, such as its unit or its release, begin with their titles.
    facts = typed[header] or any(cells[key, k] == TEXT and not top.hits[k] for k in range(header + 1, start))
    return next((k for k in block if facts and counts[k] <= counts[header]), header)


def _holds_a_number(text: str) -> bool:
    """Such as "about 94.5", which is a bad value and no name."""
    return bool(re.search(r"\d[.,]\d|^\W*\d+\W*$", text))


def _names(grid: CellGrid, body: Body | None, columns: np.ndarray, heading: Heading) -> list[str]:
    """The header's cells, or the numbers of the columns. Other rows of the heading tell equal names apart."""
    if heading.row is None:
        return [str(column + 1) for column in columns]
    lines = {row: np.array(grid.row(columns, row), object) for row in sorted([heading.row, *heading.others])}
    names = lines[heading.row]
    if body and heading.others:
        values = (columns >= body.columns[np.argmax(body.values)]) & (
            ~np.isin(columns, body.columns[~body.values])
        )
        names[values] = _told_apart({row: line[values] for row, line in lines.items()}, heading.row)
        last = lines[max(lines)]
        # As pandas writes it, the names of the labels have the last row to themselves.
        if max(lines) > heading.row and not any(last[values]):
            own = heading.across or plain_name(_label(body, max(lines), body.key)) in TIME_NAMES
            names = np.where((last != "") & (own | (names == "")), last, names)
    return [" ".join(unicodedata.normalize("NFC", name).split()) for name in names]


def _told_apart(lines: dict[int, np.ndarray], header: int) -> list[str]:
    def joined(rows: set[int]) -> list[str]:
        return [" ".join(parts).strip() for parts in zip(*(lines[row] for row in sorted(rows)), strict=True)]

    def distinct(rows: set[int]) -> int:
        return len(set(joined(rows)) - {""})

    for row, line in lines.items():
        if row < header:  # A merged cell has its text in its first column.
            lines[row] = line[np.maximum.accumulate(np.where(line == "", 0, np.arange(len(line))))]
    rows = {header}
    while distinct(rows) < len(lines[header]):
        more = max((rows | {row} for row in lines), key=distinct)
        if distinct(more) == distinct(rows):
            break
        rows = more
    return joined(rows)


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
    if heading.row is None:
        widths = np.bincount(grid.fields[data])
        # Series of different lengths, a row for each, have no usual width.
        ragged = widths.max() < len(data) / 2 and np.median(grid.fields[data]) > 4
        width = grid.width if ragged else int(widths.argmax())
    else:
        width = int(grid.fields[[heading.row, *heading.others]].max())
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
