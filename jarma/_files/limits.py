"""The largest files that are read. Each limit is checked before its cost is paid."""

from __future__ import annotations

MB = 2**20
LINE = 32 * MB
CELL = 1 * MB
COLUMNS = 500_000
UNPACKED = 2048 * MB  # of an archive or a workbook
JSON = 256 * MB
PADDED = 20_000_000  # cells of the rectangle around the rows, where most of them are empty


def long_line(data: bytes, most: int) -> int | None:
    """Where the first line of more than `most` bytes begins."""
    start = 0
    while start + most < len(data):
        stop = start + most + 1
        if (end := data.rfind(b"\n", start, stop)) < 0 and (end := data.rfind(b"\r", start, stop)) < 0:
            return start
        start = end + 1
    return None


def check_lines(data: bytes) -> None:
    if (start := long_line(data, LINE)) is not None:
        row = (data.count(b"\n", 0, start) or data.count(b"\r", 0, start)) + 1
        raise ValueError(
            f"row {row} is longer than the limit of {LINE // MB} MB a line; give each observation a row"
        )


def check_columns(width: int) -> None:
    if width > COLUMNS:
        raise ValueError(
            f"the table has {width:,} columns, and the limit is {COLUMNS:,}; give each observation a row"
        )


def check_rectangle(height: int, width: int, written: int) -> None:
    """A few far cells must not ask for all the memory there is. `written` bounds the cells that there are."""
    if height * width > max(PADDED, 2 * written):
        raise mostly_empty(height, width)


def mostly_empty(height: int, width: int) -> ValueError:
    return ValueError(
        f"the cells span {height:,} rows and {width:,} columns, mostly empty, and the limit for such a "
        f"table is {PADDED:,} cells; remove the stray cells or the empty rows"
    )


def check_unpacked(size: int) -> None:
    if size > UNPACKED:
        raise ValueError(
            f"it unpacks to more than the limit of {UNPACKED // MB:,} MB; unpack it first, or use Parquet"
        )
