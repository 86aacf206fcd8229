"""Reading a file of any supported kind. The kind is told by the first bytes, not by the name."""

from __future__ import annotations

import gzip
import sys
import zlib
from pathlib import Path

import pyarrow as pa

from jarma._files import delimited
from jarma._files.encoding import to_utf8
from jarma._files.header import find_table
from jarma._frames.cells import Dialect
from jarma._frames.sheet import FrameSheet, Sheet

_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def read_file(path: str, dialect: Dialect) -> Sheet:
    """The table in a file, in a folder of Parquet files, or for "-" on standard input.

    The first of its notes says what kind of file it was.
    """
    if path != "-" and Path(path).is_dir():
        return _parquet(Path(path), dialect)
    data = sys.stdin.buffer.read() if path == "-" else Path(path).read_bytes()
    if data.startswith(b"\x1f\x8b"):
        try:
            data = gzip.decompress(data)
        except (OSError, EOFError, zlib.error) as error:
            raise ValueError(f"the compressed file is damaged ({error}); fetch it again") from None
    if data.startswith(b"PAR1\x15") or (data.startswith(b"PAR1") and data.endswith(b"PAR1")):
        return _parquet(pa.BufferReader(data), dialect)
    notes: list[str] = []
    if data.startswith(_WORKBOOKS):
        from jarma._files.workbook import read_workbook

        grid, name = read_workbook(data, dialect.sheet, notes)
        kind = f"a workbook, sheet {name!r}"
    else:
        data, encoding = to_utf8(data, dialect.encoding, notes)
        grid = delimited.split(data, dialect.delimiter)
        kind = f"{encoding} text, {delimited.describe(grid.delimiter or ',')}"
    sheet = find_table(grid, dialect, notes)
    notes.insert(0, kind if sheet.has_header else f"{kind}, no header")
    return sheet


def _parquet(source: Path | pa.BufferReader, dialect: Dialect) -> Sheet:
    from pyarrow import parquet

    try:
        table = parquet.read_table(source) if isinstance(source, Path) else parquet.ParquetFile(source).read()
        sheet = FrameSheet(table.to_pandas(date_as_object=False))
    except (pa.ArrowException, OSError) as error:
        raise ValueError(f"this is no Parquet that can be read ({error}); write it again") from None
    sheet.from_file, sheet.dialect, sheet.notes = True, dialect, ["Parquet"]
    return sheet
