"""The largest files that are read. Each limit is checked before its cost is paid."""

from __future__ import annotations

MB = 2**20
LINE = 32 * MB
CELL = 1 * MB
COLUMNS = 500_000
UNPACKED = 2048 * MB  # of an archive or a workbook
JSON = 256 * MB
PADDED = 20_000_000  # cells of the rectangle around the rows, where most of them are empty


def check_lines(data: bytes) -> None:
    start = 0
    while start + LINE < len(data):
        end = max(data.rfind(mark, start, start + LINE + 1) for mark in (b"\n", b"\r"))
        if end < 0:
            row = (data.count(b"\n", 0, start) or data.count(b"\r", 0, start)) + 1
            raise ValueError(
                f"row {row} is longer than the limit of {LINE // MB} MB a line; give each observation a row"
            )
        start = end + 1


def check_columns(width: int) -> None:
    if width > COLUMNS:
        raise ValueError(
            f"the table has {width:,} columns, and the limit is {COLUMNS:,}; give each observation a row"
        )


def check_rectangle(height: int, width: int, written: int) -> None:
    """A few far cells must not ask for all the memory there is. `written` bounds the cells that there are."""
    if height * width > max(PADDED, 2 * written):
        raise ValueError(
            f"the cells span {height:,} rows and {width:,} columns, mostly empty, and the limit for such a "
            f"table is {PADDED:,} cells; remove the stray cells or the empty rows"
        )


def check_unpacked(size: int) -> None:
    if size > UNPACKED:
        raise ValueError(
            f"it unpacks to more than the limit of {UNPACKED // MB:,} MB; unpack it first, or use Parquet"
        )
