"""Writing a table as CSV, TSV, Excel or Parquet, so that text stays text."""

from __future__ import annotations

import io
from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from jarma._calendar.calendar import DAY, SECOND, Style
from jarma._frames.cells import as_numpy, distinct, matches, quoted, substitute

if TYPE_CHECKING:
    from xlsxwriter.worksheet import Worksheet

FORMATS = {".csv": "csv", ".txt": "csv", "": "csv", ".tsv": "tsv", ".tab": "tsv"}
FORMATS |= {".xlsx": "xlsx", ".parquet": "parquet", ".pq": "parquet"}
_EXCEL_ROWS, _EXCEL_COLUMNS, _EXCEL_LETTERS = 1_048_576, 16_384, 32_767
_ROWS_AT_ONCE = 25_000
_THREADS = min(pa.cpu_count(), 4)


def time_column(style: Style, stamps: np.ndarray, whole_days: bool) -> pa.Array:
    """Stamps as Arrow dates, times or numbers."""
    if not style.dated:
        return pa.array(style.plain(stamps))
    if whole_days:
        return pa.array((style.to_clock(stamps) // DAY).astype(np.int32), pa.date32())
    zone = style.zone and (style.zone.removeprefix("UTC") or "UTC")
    return pa.array(stamps, pa.timestamp("us", zone))


def write_table(
    columns: Mapping[str, np.ndarray | pa.Array | Sequence[str]], file: BinaryIO, kind: str = "csv"
) -> None:
    """Write arrays of one length. NaN becomes an empty cell."""
    table = pa.table({name: pa.array(column, from_pandas=True) for name, column in columns.items()})
    if kind == "parquet":
        from pyarrow import parquet

        parquet.write_table(table, file)
    elif kind == "xlsx":
        _write_workbook(table, file)
    else:
        _write_text(table, file, "\t" if kind == "tsv" else ",")


def format_of(path: str) -> str:
    suffix = Path(path).suffix.lower()
    if suffix not in FORMATS:
        raise ValueError(f"cannot write a {suffix} file; end its name in .csv, .tsv, .xlsx or .parquet")
    return FORMATS[suffix]


def _safe(text: pa.Array, delimiter: str) -> pa.Array:
    """Quoted where need be, and with an apostrophe before whatever a spreadsheet would run as a formula."""
    codes, words = distinct(text.fill_null(""))
    formula = matches(words, r"(?s)(?:\s*[-=+@＝＋－＠]|[\t\r]).*") & ~matches(words, r"[-+]\d+(?:\.\d+)?")
    words = pc.if_else(formula, substitute(words, ("(?s)^(.)", r"'\1")), words)
    # A spreadsheet may split at a semicolon or a tab, whichever the file's delimiter is.
    special = matches(words, rf'(?s).*["\r\n;\t{delimiter}].*')
    return pc.if_else(special, substitute(words, ('"', '""'), ("(?s)^(.+)$", r'"\1"')), words).take(codes)


def _as_text(column: pa.Array) -> pa.Array:
    if pa.types.is_duration(column.type):
        return pa.array(column.to_pandas().astype(str), pa.string())
    if not pa.types.is_timestamp(column.type):
        return column.cast(pa.string())
    if not (as_numpy(column.cast(pa.int64())) % SECOND).any():
        column = column.cast(pa.timestamp("s", column.type.tz))
    codes, times = distinct(column)
    return pa.array(times.to_pandas().astype(str), pa.string()).take(codes)


def _write_text(table: pa.Table, file: BinaryIO, delimiter: str) -> None:
    header = _safe(pa.array(table.column_names), delimiter).to_pylist()
    file.write(delimiter.join(header).encode() + b"\n")
    batches = table.to_batches(_ROWS_AT_ONCE)
    # Most of the time goes on the digits of the numbers, which Arrow finds without the GIL.
    with ThreadPoolExecutor(_THREADS) as pool:
        for start in range(0, len(batches), _THREADS):
            for text in pool.map(partial(_lines, delimiter=delimiter), batches[start : start + _THREADS]):
                file.write(text)
                file.write(b"\n" * bool(text.size))


def _lines(batch: pa.RecordBatch, delimiter: str) -> pa.Buffer:
    cells = [
        _safe(_as_text(column), delimiter) if _is_text(column) else _as_text(column)
        for column in batch.columns
    ]
    lines = pc.binary_join_element_wise(*cells, delimiter, null_handling="replace")
    return pc.binary_join(pa.ListArray.from_arrays([0, len(lines)], lines), "\n")[0].as_buffer()


def _is_text(column: pa.Array) -> bool:
    return pa.types.is_string(column.type) or pa.types.is_large_string(column.type)


def check_sheet(rows: int, texts: Iterable[str], columns: int = 1) -> None:
    """Raise if a sheet of Excel cannot hold `rows` under a header, or one of `texts` in a cell."""
    mend = "write .csv or .parquet"
    for count, most, what in ((rows, _EXCEL_ROWS - 1, "rows"), (columns, _EXCEL_COLUMNS, "columns")):
        if count > most:
            raise ValueError(f"{count:,} {what} are more than a sheet of Excel holds; {mend}")
    for text in texts:
        if len(text.encode("utf-16-le", "replace")) > 2 * _EXCEL_LETTERS:  # An emoji counts twice.
            raise ValueError(
                f"{quoted(text)} is longer than the {_EXCEL_LETTERS:,} characters of a cell in Excel; {mend}"
            )


def _write_string(sheet: Worksheet, row: int, column: int, text: str, *style: object) -> int:
    """Left to itself, the writer takes {=…} for a formula whatever its options say, and <r>…</r> for XML."""
    if text.startswith("<r>") and text.endswith("</r>"):
        return sheet.write_rich_string(row, column, text[0], text[1], text[2:])
    return sheet.write_string(row, column, text, *style)


def _write_workbook(table: pa.Table, file: BinaryIO) -> None:
    import xlsxwriter

    texts = [text for column in table.columns if _is_text(column) for text in column.unique().to_pylist()]
    check_sheet(len(table), filter(None, [*table.column_names, *texts]), table.num_columns)
    options = {"strings_to_formulas": False, "strings_to_urls": False, "in_memory": True, "use_zip64": True}
    # In memory first: the writer would wrap an error of the disk in its own, and leave its archive open.
    with xlsxwriter.Workbook(whole := io.BytesIO(), options) as book:
        sheet = book.add_worksheet()
        sheet.add_write_handler(str, _write_string)
        sheet.write_row(0, 0, table.column_names, book.add_format({"bold": True}))
        sheet.freeze_panes(1, 0)
        sheet.set_column(0, table.num_columns - 1, 18)
        for place, chunks in enumerate(table.columns):
            column, pattern = chunks.combine_chunks(), None
            if pa.types.is_date(column.type):
                pattern = "yyyy-mm-dd"
            elif pa.types.is_timestamp(column.type):
                pattern = "yyyy-mm-dd hh:mm:ss"
            elif pa.types.is_floating(column.type):
                column = pc.if_else(pc.is_finite(column), column, None)
            # Excel has no time zones, and no dates before 1900.
            if pattern and (
                getattr(column.type, "tz", None) or pc.any(pc.less(pc.year(column), 1901)).as_py()
            ):
                column, pattern = _as_text(column), None
            style = book.add_format({"num_format": pattern}) if pattern else None
            sheet.write_column(1, place, column.to_pylist(), style)
    file.write(whole.getbuffer())
