"""Reading a file of any supported kind. The kind is told by the first bytes, not by the name."""

from __future__ import annotations

import re
import sys
from pathlib import Path
from typing import BinaryIO

from jarma._files import archives, delimited, limits
from jarma._files.encoding import to_utf8
from jarma._files.json_records import is_json, read_json
from jarma._files.parquet import is_columnar, read_columnar, read_folder
from jarma._files.table import find_table
from jarma._frames.cells import Dialect
from jarma._frames.sheet import Sheet

_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def read_file(path: str, dialect: Dialect) -> Sheet:
    """The table in a file, in a folder of Parquet files, or for "-" on standard input.

    The first of its notes says what kind of file it was.
    """
    if path == "-":
        return read_bytes(_contents(sys.stdin.buffer), dialect)
    if Path(path).is_dir():
        return read_folder(Path(path), dialect)
    with open(path, "rb") as file:
        return read_bytes(_contents(file), dialect)


def _contents(file: BinaryIO) -> bytes:
    head = file.read(limits.LINE + 1)
    if len(head) <= limits.LINE:
        return head
    archives.check_head(head)
    if not file.seekable():
        return head + file.read()
    file.seek(-len(head), 1)
    return file.read()


def read_bytes(data: bytes, dialect: Dialect) -> Sheet:
    notes: list[str] = []
    warnings: list[str] = []
    data = archives.unpack(data, dialect.member, notes)
    if is_columnar(data):
        return read_columnar(data, dialect, notes)
    named = False
    if data.startswith(_WORKBOOKS):
        from jarma._files.workbook import read_workbook

        grid, name = read_workbook(data, dialect.sheet, notes, warnings)
        kind = f"a workbook, sheet {name!r}"
    else:
        data, encoding = to_utf8(data, dialect.encoding, notes)
        if re.match(rb"(?i)\s*<(?:\?xml|!doctype|html|table|meta)\b", data):
            raise ValueError("this is a web page or XML; download the table again, as CSV, Excel or JSON")
        if dialect.delimiter is None and is_json(data):
            (grid, named), kind = read_json(data, warnings), "JSON"
        else:
            grid = delimited.split(data, dialect)
            kind = f"{encoding} text, {delimited.describe(grid.delimiter or ',')}"
    sheet = find_table(grid, dialect, notes, warnings, named)
    notes.insert(0, kind if sheet.has_header else f"{kind}, no header")
    return sheet
