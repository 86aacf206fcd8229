"""Splitting CSV and its kin into cells."""

from __future__ import annotations

import csv
import io
import re
from itertools import chain, islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv as arrow_csv

from jarma._files import limits
from jarma._files.cell_grid import CellGrid
from jarma._files.sniffing import (
    COMMENT,
    ONE_COLUMN,
    find_delimiter,
    find_quote,
    sample,
    split_lines,
    usual_width,
)
from jarma._frames.cells import Dialect, as_numpy, substitute
from jarma._frames.kinds import DATE, NUMBER, cell_kinds

_BLOCK = 1 << 19  # bytes for each column that are parsed at a time, and so stay in the cache
_LARGEST_BLOCK = 1 << 30
_SHORT = 20_000  # rows, below which the columns are joined into one array
_BYTES_A_COLUMN = 10_000  # what a column costs Arrow's reader, however short it is
_WORDS = {
    "\t": "tabs",
    ";": "semicolons",
    "|": "bars",
    ",": "commas",
    " ": "spaces",
    ONE_COLUMN: "one column",
}


def describe(delimiter: str) -> str:
    return _WORDS.get(delimiter, f"separated by {delimiter!r}")


def split(data: bytes, dialect: Dialect) -> CellGrid:
    """The cells of UTF-8 text."""
    limits.check_lines(data)
    most = csv.field_size_limit(limits.LINE)
    try:
        grid = _split(_without_top(data, dialect.skip_rows or 0), dialect.delimiter)
    except (csv.Error, pa.ArrowInvalid) as error:
        raise ValueError(
            f"the text cannot be split into cells ({error}); check its quotation marks"
        ) from None
    finally:
        csv.field_size_limit(most)
    # Only in quotation marks can a cell be longer than a line.
    if b'"' in data or b"'" in data or limits.long_line(data, limits.CELL) is not None:
        _check_cells(grid)
    return grid


def _check_cells(grid: CellGrid) -> None:
    sizes = pc.binary_length(grid.cells)
    if (pc.max(sizes).as_py() or 0) > limits.CELL:
        column, row = divmod(int(np.argmax(as_numpy(sizes) > limits.CELL)), grid.height)
        raise ValueError(
            f"row {row + 1}, column {column + 1} is longer than the limit of {limits.CELL // limits.MB} MB "
            "a cell; check the quotation marks, or pass --delimiter"
        )


def _without_top(data: bytes, rows: int) -> bytes:
    """With the first lines empty, so that the others keep their numbers."""
    ends = [found.end() for found in islice(re.finditer(rb"\r\n?|\n|\Z", data), rows)]
    return b"\n" * len(ends) + data[ends[-1] :] if ends else data


def _split(data: bytes, delimiter: str | None) -> CellGrid:
    # Excel's way to say it
    if declared := re.match(rb'(?i)"?sep=([\t -~])"?[,;]*(?=[\r\n])', data):
        delimiter, data = delimiter or declared[1].decode(), data[declared.end() :]
    comments, lines = sample(data)
    quote = find_quote(lines)
    delimiter = delimiter or find_delimiter(lines, quote)
    separator = delimiter
    if comments:
        data = _uncommented(data, comments, lines, delimiter, quote)
    if delimiter == " ":
        separator = "\t"
        data = _tabbed(data)
        lines = sample(data)[1]
    spaced = re.escape(separator) + r' +(?="[^"' + re.escape(separator) + r"\r\n])"
    if any(re.search(spaced, line) for line in lines):
        data = re.sub(spaced.encode(), separator.encode(), data)
    width = usual_width(lines, separator, quote)
    if len(lines) > 1:  # One row of numbers is a series.
        limits.check_columns(width)
    grid = _parse(data, separator, quote, width)
    grid.delimiter = delimiter
    if quote.encode() in data and data.count(quote.encode()) % 2:
        swallowed = np.flatnonzero(as_numpy(pc.match_substring(grid.cells, "\n"))) % grid.height
        if len(swallowed):
            row = swallowed.max() + 1
            raise ValueError(f"row {row} opens a quotation mark that is never closed; close or remove it")
    return grid


def _uncommented(
    data: bytes, comments: list[re.Match[bytes]], lines: list[str], delimiter: str, quote: str
) -> bytes:
    """With the comments at the top empty. The last ones stay, unmarked, if they name each column."""

    def cells(line: str) -> list[str]:
        return line.split() if delimiter == " " else split_lines([line], delimiter, quote)[0]

    def is_data(row: list[str]) -> bool:
        return bool(np.isin(cell_kinds(_text(row[:60])), (NUMBER, DATE)).any())

    first, kept = cells(lines[0]) if lines else [], []
    for comment in reversed(comments[-200:]):
        line = comment[0].decode()
        bare = re.sub(f"^{COMMENT}+ *", "", line)
        if not bare.strip():
            kept.append(b"")
            continue
        if len(cells(bare)) != len(first) or len(first) < 2 or not is_data(first):
            break
        if not is_data(cells(bare)):
            kept.append(bare.encode())
        elif re.match(r"#[^#\s]", line):  # an id such as #1
            kept.append(comment[0])
        else:
            break
    if len(kept) == 200 and all(kept):
        return data
    top = data[: comments[-1].end()]
    kept += [b""] * (len(comments) - len(kept))
    return re.sub(rb"[^\r\n]+", lambda _: kept.pop() or b" ", top) + data[len(top) :]


def _tabbed(data: bytes) -> bytes:
    """With a tab for each run of spaces between cells."""
    if b'"' in data:
        return re.sub(rb'("[^"\n]*")|[ \t]+', lambda m: m[1] or b"\t" * _is_inside(m), data)
    return b"\n".join(b"\t".join(line.split()) for line in data.splitlines())


def _is_inside(spaces: re.Match[bytes]) -> bool:
    """Whether the line has text on both sides."""
    data, (start, end) = spaces.string, spaces.span()
    before, after = data[start - 1 : start], data[end : end + 1]
    return before not in b"\r\n" and after not in b"\r\n"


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
    block = block if limits.long_line(data, block // 2) is None else 2 * limits.LINE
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
    data = data if data.endswith((b"\n", b"\r")) else data + b"\n"
    letters = np.frombuffer(data, np.uint8)  # NumPy counts several times as fast as bytes do.
    lines = max(int(np.count_nonzero(letters == end)) for end in b"\r\n" if end in data)
    limits.check_rectangle(lines, width, len(data))
    wide = width * _BYTES_A_COLUMN > max(len(data), 10 * limits.MB)
    chunks, fields = _by_rows(data, delimiter, quote) if wide else _by_columns(data, delimiter, quote, width)
    height = len(fields)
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


def _by_columns(data: bytes, delimiter: str, quote: str, width: int) -> tuple[list[pa.Array], np.ndarray]:
    """The cells, and how many each row has.

    Arrow takes the rows of the usual width. Titles, notes and broken rows are few, and are put back in.
    """
    table, odd = _read(data, delimiter, quote, width)
    chunks = [chunk for column in table.columns for chunk in column.chunks] or [_text([])]
    height = len(table) + len(odd)
    fields = np.full(height, width, np.int32)
    if not odd:
        return [pa.concat_arrays(chunks)] if len(table) < _SHORT else chunks, fields
    rows = split_lines(odd.values(), delimiter, quote)
    places = np.array(list(odd))
    fields[places] = list(map(len, rows))
    most = max(limits.PADDED // height, width + 2)
    if sum(len(row) > most for row in rows) < height / 100:
        # One long line of prose must not add many columns to a long table. `fields` shows that it was cut.
        rows = [row[:most] for row in rows]
    kept = fields.copy()
    kept[places] = list(map(len, rows))
    strides = np.full(height, len(table))
    strides[places] = 1
    starts = np.arange(height) - np.searchsorted(places, np.arange(height))
    starts[places] = len(table) * width + np.cumsum(kept[places]) - kept[places]
    chunks.append(_text(list(chain.from_iterable(rows))))
    return [_padded(chunks, starts, strides, kept, len(data))], fields


def _by_rows(data: bytes, delimiter: str, quote: str) -> tuple[list[pa.Array], np.ndarray]:
    """The same for a table of few rows and very many columns."""
    if quote.encode() in data:
        reader = csv.reader(io.StringIO(data.decode(), newline=""), delimiter=delimiter, quotechar=quote)
        chunks = [_text(row) for row in reader]
        fields = np.array(list(map(len, chunks)))
    else:
        rows = pc.split_pattern(_text(data.splitlines()), delimiter)
        chunks, fields = [rows.flatten()], as_numpy(pc.list_value_length(rows))
    return [_padded(chunks, np.cumsum(fields) - fields, 1, fields, len(data))], fields


def _padded(
    chunks: list[pa.Array], starts: np.ndarray, strides: np.ndarray | int, fields: np.ndarray, size: int
) -> pa.Array:
    """Column after column, with short rows padded. Cell k of a row is at start + k * stride."""
    columns = np.arange(max(fields.max(), 1))[:, None]
    limits.check_rectangle(len(fields), len(columns), size)
    pool = pa.concat_arrays([*chunks, _text([""])])
    picks = starts + columns * strides
    picks[columns >= fields] = len(pool) - 1
    return pool.take(picks.ravel())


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


def _text(cells: list[str] | list[bytes]) -> pa.Array:
    return pa.array(cells, pa.large_string())
