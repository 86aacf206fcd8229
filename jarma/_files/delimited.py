"""Splitting CSV and its kin into cells."""

from __future__ import annotations

import csv
import re
from collections import Counter
from itertools import islice, zip_longest

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv as arrow_csv

from jarma._files.cell_grid import CellGrid
from jarma._frames.cells import as_numpy, substitute
from jarma._frames.sheet import DATE, NUMBER, cell_kinds

_DELIMITERS = ("\t", ";", "|", ",")  # The first wins a tie, as commas stand in numbers and text too.
_NONE = "\x1f"  # for a file of one column
_BLOCK = 1 << 19  # bytes for each column that are parsed at a time, and so stay in the cache
_LARGEST_BLOCK = 1 << 30
_SHORT = 20_000  # rows, below which the columns are joined into one array
_WORDS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces", _NONE: "one column"}


def describe(delimiter: str) -> str:
    return _WORDS.get(delimiter, f"separated by {delimiter!r}")


def split(data: bytes, delimiter: str | None) -> CellGrid:
    """The cells of UTF-8 text."""
    if declared := re.match(
        rb'"?sep=([\t -~])"?[,;]*(?=[\r\n])', data, re.IGNORECASE
    ):  # Excel's way to say it
        delimiter, data = delimiter or declared[1].decode(), data[declared.end() :]
    lines = _first_lines(data)
    quote = (
        "'" if sum(bool(re.match(r"'[^']*'(?:[,;\t]|$)", line)) for line in lines) > len(lines) / 2 else '"'
    )
    delimiter = delimiter or _find_delimiter(lines, quote)
    separator = delimiter
    if delimiter == " ":
        separator = "\t"
        data = re.sub(rb'("[^"\n]*")|(?m:^ +| +(?=\r?$))|( +)', lambda m: m[1] or b"\t" * bool(m[2]), data)
        lines = _first_lines(data)
    spaced = re.escape(separator) + r' +(?="[^"' + re.escape(separator) + r"\r\n])"
    if any(re.search(spaced, line) for line in lines):
        data = re.sub(spaced.encode(), separator.encode(), data)
    counts = Counter(map(len, _rows(lines, separator, quote)))
    width = max(counts, key=lambda count: (counts[count], count), default=1)
    grid = _parse(data, separator, quote, width)
    grid.delimiter = delimiter
    if quote.encode() in data and data.count(quote.encode()) % 2:
        swallowed = np.flatnonzero(as_numpy(pc.match_substring(grid.cells, "\n"))) % grid.height
        if len(swallowed):
            row = swallowed.max() + 1
            raise ValueError(f"row {row} opens a quotation mark that is never closed; close or remove it")
    return grid


def _first_lines(data: bytes) -> list[str]:
    """Enough to tell the dialect by: the first lines with text, whole, however wide the table is."""
    lines = (found[0] for found in islice(re.finditer(rb"[^\r\n]+", data), 100))
    return [line.decode() for line in lines if line.strip()]


def _rows(lines: list[str], delimiter: str, quote: str) -> list[list[str]]:
    try:
        reader = (
            csv.reader([line], delimiter=delimiter, quotechar=quote, skipinitialspace=True) for line in lines
        )
        return [next(rows, []) for rows in reader]
    except csv.Error:  # a cell too long to be one
        return [[line] for line in lines]


def _find_delimiter(lines: list[str], quote: str) -> str:
    """The one that brings out the most numbers and dates."""

    def score(delimiter: str) -> int:
        rows = _rows([line[:500] for line in lines], delimiter, quote)
        kinds = cell_kinds(pa.array([cell for row in rows for cell in row], pa.large_string()))
        return int(np.isin(kinds, (NUMBER, DATE)).sum())

    present = [mark for mark in _DELIMITERS if sum(mark in line for line in lines) >= len(lines) / 4]
    if present == [","] and _is_one_column(lines):
        return _NONE
    scores = {mark: score(mark) for mark in (*present, _NONE)}
    best = max(scores, key=scores.__getitem__)
    return " " if scores[best] < len(lines) / 4 < score(" ") / 1.5 else best


def _is_one_column(lines: list[str]) -> bool:
    """Whether lines such as 12,5 are numbers with a comma, rather than pairs."""
    kinds = cell_kinds(pa.array(lines, pa.large_string()))
    numbers = [line for line, kind in zip(lines, kinds, strict=True) if kind == NUMBER]
    if len(numbers) < len(lines) / 2:
        return False
    first = int(np.argmax(kinds == NUMBER))
    if first and kinds[first - 1] != NUMBER and not lines[first - 1].strip(" ,")[:1].isdigit():
        return "," not in lines[first - 1]  # the header
    pairs = [re.fullmatch(r"\s*(\d{1,18}),\d+\s*", line) for line in numbers]
    steps = np.diff([int(pair[1]) for pair in pairs if pair])
    return not (all(pairs) and (steps > 0).all() and np.sum(steps == 1) >= 0.75 * len(steps))


def _read(data: bytes, delimiter: str, quote: str, width: int) -> tuple[pa.Table, dict[int, str]]:
    """The rows of the usual width, and the text of the others by their places."""
    odd: dict[int, str] = {}

    def set_aside(row: arrow_csv.InvalidRow) -> str:
        odd[row.number - 1] = row.text
        return "skip"

    names = [str(column) for column in range(width)]
    # A block must hold any row whole, and after a quotation mark that is never closed the rest is one row.
    quoted = quote.encode() in data
    block = min(len(data) + 1 if quoted else _BLOCK * width, _LARGEST_BLOCK)
    table = arrow_csv.read_csv(
        pa.BufferReader(data),
        # Only one thread can number the rows. Several may also keep Python from ending after an error.
        arrow_csv.ReadOptions(use_threads=False, column_names=names, block_size=block),
        arrow_csv.ParseOptions(
            delimiter=delimiter,
            quote_char=quote,
            newlines_in_values=quoted,
            ignore_empty_lines=False,
            invalid_row_handler=set_aside,
        ),
        arrow_csv.ConvertOptions(column_types=dict.fromkeys(names, pa.large_string()), check_utf8=False),
    )
    return table, odd


def _parse(data: bytes, delimiter: str, quote: str, width: int) -> CellGrid:
    """Arrow takes the rows of the usual width. Titles, notes and broken rows are few, and are put back in."""
    data = data if data.endswith((b"\n", b"\r")) else data + b"\n"
    table, odd = _read(data, delimiter, quote, width)
    chunks = [chunk for column in table.columns for chunk in column.chunks] or [_text([])]
    height = len(table) + len(odd)
    fields = np.full(height, width, np.int32)
    if odd:
        rows = _rows(list(odd.values()), delimiter, quote)
        # One long line of prose must not add many columns to a long table.
        most = width + max(5_000_000 // height, 2)
        rows = [row if len(row) <= most else [*row[: most - 1], "".join(row[most - 1 :])] for row in rows]
        fields[list(odd)] = [len(row) for row in rows]
        chunks = [_spliced(pa.concat_arrays(chunks), width, height, np.array(list(odd)), rows)]
    elif len(table) < _SHORT:
        chunks = [pa.concat_arrays(chunks)]
    # Searching the bytes is much quicker than rewriting every cell.
    if not data.isascii() or any(mark.encode() in data for mark in {" ", "\t", quote} - {delimiter}):
        chunks = list(map(_trimmed, chunks))
    cells = pa.chunked_array(chunks)
    if b"=" in data:  # ="007" is how an export keeps 007 from becoming 7
        cells = substitute(cells, ('^="(.*)"$', r"\1"))
    grid = CellGrid(cells, len(cells) // height, fields=fields)
    # pandas writes a missing value of a lone column as "", to tell it from an empty line.
    grid.empty_rows_are_gaps = width == 1 and bool(re.search(rb'(?m)^""\r?$', data))
    return grid


def _trimmed(cells: pa.Array) -> pa.Array:
    """Few files need it, and the first and last byte of each cell show which."""
    _, offsets, letters = cells.buffers()
    ends = np.frombuffer(offsets, np.int64, len(cells) + 1, 8 * cells.offset)
    if letters is None or not letters.size:
        return cells
    suspect = np.isin(np.arange(256), [*b"\t\r\n \xa0\xc2"])  # with the two bytes of a no-break space
    letters = np.frombuffer(letters, np.uint8)
    if suspect[letters.take(ends, mode="clip")].any() or suspect[letters.take(ends - 1, mode="clip")].any():
        return pc.utf8_trim_whitespace(cells)
    return cells


def _text(cells: list[str]) -> pa.Array:
    return pa.array(cells, pa.large_string())


def _spliced(cells: pa.Array, width: int, height: int, places: np.ndarray, rows: list[list[str]]) -> pa.Array:
    """`cells`, with `rows` at their `places` and empty cells wherever a row is short."""
    columns = list(zip_longest(*rows, fillvalue=""))
    pool = pa.concat_arrays([cells, _text([cell for column in columns for cell in column]), _text([""])])
    picks = np.full((max(width, len(columns)), height), len(pool) - 1)
    usual = np.ones(height, bool)
    usual[places] = False
    picks[:width, usual] = np.arange(len(cells)).reshape(width, -1)
    picks[: len(columns), places] = np.arange(len(cells), len(pool) - 1).reshape(len(columns), len(rows))
    return pool.take(picks.ravel())
