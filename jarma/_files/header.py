"""Finding the table among a file's cells: its header, and the rows that are data."""

from __future__ import annotations

import re
import unicodedata

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from jarma._files.cell_grid import CellGrid
from jarma._frames.cells import Dialect, as_numpy, matches, pick, quoted, tidy
from jarma._frames.sheet import DATE, EMPTY, NUMBER, TEXT, TextSheet, cell_kinds, column_kinds

_FOOTER_WORDS = "(?:grand )?totals?|sum|summe|gesamt|average|mean|sources?|notes?|quelle"
_FOOTER = rf"(?:{_FOOTER_WORDS})\b.*|(?:# |[*©]).*|```"
_COLUMNS_TO_JUDGE_BY = 60
_ROWS_TO_JUDGE_BY = 150


def find_table(grid: CellGrid, dialect: Dialect, notes: list[str]) -> TextSheet:
    filled = as_numpy(pc.not_equal(grid.cells, "")).reshape(grid.width, -1)
    rows = np.flatnonzero(filled.any(axis=0))
    if not len(rows):
        raise ValueError("there is nothing in it; give it a row for each observation")
    columns = np.flatnonzero(filled.any(axis=1))
    if len(rows) == 1 and len(columns) > 2 and np.isin(grid.kinds(columns, rows), (NUMBER, EMPTY)).all():
        notes.append("the one row of numbers is a series")
        span = np.arange(columns[0], columns[-1] + 1)
        exact = None if grid.exact is None else grid.exact[span, rows[0]][None]
        column = CellGrid(pa.chunked_array([grid.block(span, rows)]), 1, None, exact, grid.delimiter, True)
        return find_table(column, dialect, notes)
    header, rows, key = _split_header(grid, columns[:_COLUMNS_TO_JUDGE_BY], rows, filled)
    if (header if header is not None else rows[0]) > np.argmax(filled.any(axis=0)):
        notes.append(f"the table starts in row {(rows[0] if header is None else header) + 1}")
    data = _without_remarks(grid, columns, rows, header, key, filled, notes)
    if not len(data):
        raise ValueError("there is a header but no rows of data; give it a row for each observation")
    in_use = np.zeros(grid.height, bool)
    in_use[data] = True
    used = (filled & in_use).any(axis=1)
    columns = np.flatnonzero(used if header is None else used | filled[:, header])
    names = _names(grid, columns, header, data, filled)
    empty = _empty_rows(rows[: np.searchsorted(rows, data[-1]) + 1])
    gaps = dialect.empty_rows == "gap" or (grid.empty_rows_are_gaps and not dialect.empty_rows)
    if gaps and not (key and key[1] == DATE):
        first = data[0] if header is None or not grid.empty_rows_are_gaps else header + 1
        last = grid.height if grid.empty_rows_are_gaps and data[-1] == rows[-1] else data[-1]
        data = np.union1d(data, first + np.flatnonzero(~filled[:, first:last].any(axis=0)))
    if data[-1] - data[0] + 1 == len(data):
        cells, starts = grid.cells, columns * grid.height + data[0]
    else:
        cells, starts = pa.chunked_array([grid.block(columns, data)]), np.arange(len(columns)) * len(data)
    exact = None if grid.exact is None else grid.exact[columns][:, data]
    sheet = TextSheet(names, cells, starts, data + 1, exact)
    sheet.notes, sheet.dialect, sheet.delimiter = notes, dialect, grid.delimiter
    sheet.has_header = header is not None
    sheet.first_empty_row = int(empty[0]) + 1 if len(empty) and not (gaps or dialect.empty_rows) else None
    return sheet


def _empty_rows(rows: np.ndarray) -> np.ndarray:
    """The first of each run of empty rows between `rows`, unless the whole file is double-spaced."""
    if rows[-1] - rows[0] + 1 == len(rows):
        return rows[:0]
    steps = np.diff(rows)
    return rows[:0] if len(steps) > 2 and (steps == 2).all() else rows[:-1][steps > 1] + 1


def _split_header(
    grid: CellGrid, columns: np.ndarray, rows: np.ndarray, filled: np.ndarray
) -> tuple[int | None, np.ndarray, tuple[int, str] | None]:
    """The header's row, the rows after it, and the key: the column and kind by which a row shows as data."""
    top = rows[:_ROWS_TO_JUDGE_BY]
    cells = grid.kinds(columns, top)
    counts = filled[columns][:, top].sum(axis=0)
    typed = np.isin(cells, (NUMBER, DATE))
    if not typed.any():
        return int(rows[0]), rows[1:], None
    usual = np.bincount(counts[typed.any(axis=0)])[::-1]
    usual_count = len(usual) - 1 - np.argmax(usual)
    body = np.flatnonzero(typed.any(axis=0) & (counts >= usual_count))
    kinds = column_kinds(cells[:, body[len(body) // 4 :]])
    key = int(np.argmax(kinds == DATE) if DATE in kinds else np.argmax(kinds == NUMBER))
    keyed = cells[key] == kinds[key]
    strays = (np.isin(kinds, (NUMBER, DATE))[:, None] & (cells != kinds[:, None]) & (cells != EMPTY)).any(
        axis=0
    )
    sound = keyed & ~strays & (counts >= usual_count)
    sound[:-1] |= keyed[:-1] & keyed[1:] & (counts[:-1] >= usual_count)
    sound[:-2] |= keyed[:-2] & keyed[1:-1] & keyed[2:]
    start = int(np.argmax(sound if sound.any() else keyed))
    marker = int(columns[key]), str(kinds[key])
    if kinds[key] == NUMBER and _heads_with_years(grid, columns[kinds == NUMBER], top[start]):
        return int(top[start]), rows[start + 1 :], marker
    words = (cells == TEXT).sum(axis=0)
    least = max(usual_count - 1, 1)
    # A header may lack one name, that of the first column. A title stands in that column, alone.
    above = [
        row
        for row in range(start)
        if not keyed[row]
        and (cells[:, row] != EMPTY).any()
        and not (len(columns) == 1 and row and _holds_a_number(grid.row(columns, top[row])[0]))
        and counts[row] >= least
        and (counts[row] >= usual_count or cells[0, row] == EMPTY or usual_count > 2)
    ]
    if above:
        header = max(above, key=lambda row: (min(counts[row], (kinds != EMPTY).sum()), words[row] > 0, row))
        wordy = [row for row in above if not typed[:, row].any() and counts[row] >= usual_count]
        header = wordy[-1] if wordy and (typed[:, header] & (cells[:, header] == kinds)).any() else header
        over_dates = kinds[key] == DATE and key == 0 and cells[key, header] == EMPTY
        if words[header] or over_dates or not (typed[:, header] & (cells[:, header] == kinds)).any():
            return int(top[header]), rows[header + 1 :], marker
    while start and (keyed[start - 1] or not words[start - 1] or counts[start - 1] >= usual_count):
        start -= 1  # rows of missing values
    return None, rows[start:], marker


def _holds_a_number(text: str) -> bool:
    """Such as "about 94.5", which is a bad value and no name."""
    return bool(re.search(r"\d[.,]\d|^\W*\d+\W*$", text))


def _heads_with_years(grid: CellGrid, columns: np.ndarray, row: int) -> bool:
    """Whether a row of numbers is the header of a table with a column for each year or month."""
    cells = grid.block(columns, np.array([row]))
    years = matches(cells, r"(?:1[6-9]|2[01])\d\d(?:[01]\d(?:[0-3]\d)?)?")
    if years.sum() < max(3, len(columns) - 2):
        return False
    steps = np.diff(as_numpy(cells.filter(years).cast(pa.int64())))
    return bool((steps > 0).all() and np.median(steps) in (1, 100))


def _without_remarks(
    grid: CellGrid,
    columns: np.ndarray,
    rows: np.ndarray,
    header: int | None,
    key: tuple[int, str] | None,
    filled: np.ndarray,
    notes: list[str],
) -> np.ndarray:
    """`rows` less comments, repeats of the header, and the totals and sources under the table."""
    first = grid.cells.slice(columns[0] * grid.height, grid.height)
    dropped = np.zeros(grid.height, bool)
    lone = np.flatnonzero(~filled[columns[0] + 1 :].any(axis=0))
    dropped[lone[as_numpy(pc.starts_with(pick(first, lone), "# "))]] = True
    if header is not None:
        again = np.flatnonzero(as_numpy(pc.equal(first, first[header])))
        cells = as_numpy(grid.block(columns[:4], again)).reshape(-1, len(again))
        dropped[again[(cells == np.array(grid.row(columns[:4], header), object)[:, None]).all(axis=0)]] = True
        if len(rows) > 1 and len(columns) > 1 and key is not None:  # units, under the names
            dropped[rows[0]] |= (
                np.isin(grid.kinds(columns, rows[:1]), (TEXT, EMPTY)).all() and not filled[key[0], rows[0]]
            )
    tail = rows[-20:]
    if key is not None and len(tail):
        keyed = grid.kinds(np.array([key[0]]), tail)[0] == key[1]
        for row in tail[~keyed & (np.cumsum(keyed[::-1])[::-1] == 0)]:
            cells = grid.block(np.flatnonzero(filled[:, row]), np.array([row]))
            prose = (cell_kinds(cells) == TEXT).all()
            apart = row > 0 and (dropped[row - 1] or not filled[:, row - 1].any())
            alone = len(cells) == 1 and len(columns) > 1 and " " in cells[0].as_py()
            dropped[row] |= matches(tidy(cells[:1]), _FOOTER)[0] or (prose and (apart or alone))
    if not len(rows) or not dropped[rows[0] :].any():
        return rows
    numbers = rows[dropped[rows]] + 1
    listed = ", ".join(map(str, numbers[:8])) + ", …" * (len(numbers) > 8)
    notes.append(f"rows passed over as remarks, units, totals or a repeated header: {listed}")
    return rows[~dropped[rows]]


def _names(
    grid: CellGrid, columns: np.ndarray, header: int | None, data: np.ndarray, filled: np.ndarray
) -> list[str]:
    """The header's cells, or the numbers of the columns. Raises if a row has cells beyond them."""
    names = [str(column + 1) for column in columns] if header is None else grid.row(columns, header)
    names = [" ".join(unicodedata.normalize("NFC", name).split()) for name in names]
    if grid.fields is None:
        return names
    width = int(np.bincount(grid.fields[data]).argmax() if header is None else grid.fields[header])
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
