"""What a workbook's own bytes say and the library does not: how far its cells reach, and its first day."""

from __future__ import annotations

import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import suppress
from typing import IO
from xml.parsers import expat

from jarma._files import limits

# Damage is left for the library to report.
_DAMAGE = zipfile.BadZipFile, zlib.error, OSError, EOFError, RuntimeError, ValueError, expat.ExpatError
_CELL = re.compile(rb"""\sr=["']([A-Z]{1,6})(\d{1,12})["'][^>/]*>""")  # one that has a value
# The part of each format that says which day is day 0, and how it says 1 January 1904.
_FROM_1904 = {
    "xl/workbook.xml": rb"""date1904=["'](?:1|true)["']""",
    # The record BrtWbProp: its number, its length, and flags of which this is the lowest.
    "xl/workbook.bin": rb"\x99\x01[\x0c-\x7f][%s]" % re.escape(bytes(range(1, 256, 2))),
    "content.xml": rb"""null-date[^>]*date-value=["']1904-01-01""",
}
_XLS_FROM_1904 = b"\x22\0\x02\0\x01\0\x0e\0\x02\0"  # the record Date1904, set, and the start of the next


def counts_from_1904(data: bytes) -> bool:
    """Whether the workbook numbers its days from 1904, as Excel for the Mac did, and not from 1900."""
    if not data.startswith(b"PK"):
        return _XLS_FROM_1904 in data
    with suppress(*_DAMAGE), zipfile.ZipFile(io.BytesIO(data)) as archive:
        for name in _FROM_1904.keys() & archive.namelist():
            with archive.open(name) as part:
                return bool(re.search(_FROM_1904[name], part.read(16 * limits.MB)))
    return False


def check_extent(data: bytes) -> None:
    """Refuse a sheet that is mostly empty. The library makes room for its whole rectangle before it tells."""
    extents = []
    with suppress(*_DAMAGE), zipfile.ZipFile(io.BytesIO(data)) as archive:
        for entry in archive.infolist():
            with archive.open(entry) as part:
                if entry.filename == "content.xml":
                    extents += [(*extent, entry.file_size) for extent in _OdsExtents().read(part)]
                elif re.fullmatch(r"(?i)xl/worksheets/[^/]*\.xml", entry.filename):
                    extents.append((*_xlsx_extent(part), entry.file_size))
    for extent in extents:
        limits.check_rectangle(*extent)


def _blocks(part: IO[bytes]) -> Iterator[bytes]:
    return iter(lambda: part.read(limits.MB), b"")


def _xlsx_extent(part: IO[bytes]) -> tuple[int, int]:
    height, width, rest = 1, 1, b""
    for block in _blocks(part):
        if cells := _CELL.findall(rest + block):
            columns, rows = map(set, zip(*cells, strict=True))
            height = max(height, *map(int, rows))
            width = max(width, *map(_column_number, columns))
        rest = block[-200:]
    return height, width


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))


class _OdsExtents:
    """The height and width of each OpenDocument sheet, whose rows and cells say how often they repeat."""

    def __init__(self) -> None:
        self.extents = [(0, 0)]
        self.row = self.column = 0

    def read(self, part: IO[bytes]) -> list[tuple[int, int]]:
        parser = expat.ParserCreate()
        parser.StartElementHandler = self._start
        with suppress(*_DAMAGE):
            for block in _blocks(part):
                parser.Parse(block)
        return self.extents

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        if tag in ("table:table-cell", "table:covered-table-cell"):
            self.column += int(attributes.get("table:number-columns-repeated", 1))
            if "office:value-type" in attributes or "office:value" in attributes:
                self.extents[-1] = self.row, max(self.extents[-1][1], self.column)
        elif tag == "table:table-row":
            self.row, self.column = self.row + int(attributes.get("table:number-rows-repeated", 1)), 0
        elif tag == "table:table":
            self.extents.append((0, 0))
            self.row = 0
