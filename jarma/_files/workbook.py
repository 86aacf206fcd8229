"""The cells of an Excel or OpenDocument workbook."""

from __future__ import annotations

import io
import re
import zipfile
import zlib
from contextlib import suppress

import numpy as np
import python_calamine as calamine

from jarma._files import limits
from jarma._files.cell_grid import CellGrid
from jarma._frames.cells import YEAR, listing, matches, quoted

_FEWEST_NUMBERS = 8  # A cover sheet may have a version or a count on it.
_CELL = re.compile(rb' r="([A-Z]{1,6})(\d{1,12})"[^>/]*>')  # one that has a value


def read_workbook(
    data: bytes, name: str | None, notes: list[str], warnings: list[str]
) -> tuple[CellGrid, str]:
    """The sheet called `name`, or the visible one that has the data; and its name."""
    _check_extent(data)
    try:
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
        visible = calamine.SheetVisibleEnum.Visible
        names = [sheet.name for sheet in book.sheets_metadata if sheet.visible == visible]
        if name is not None:
            names = [own for own in book.sheet_names if own.casefold().strip() == name.casefold().strip()][:1]
        grids = {own: _grid(book.get_sheet_by_name(own), len(data)) for own in names}
    except BaseException as error:
        # A damaged file can make the library's Rust panic, which is no Exception.
        if (
            not isinstance(error, calamine.CalamineError | OSError | OverflowError)
            and type(error).__name__ != "PanicException"
        ):
            raise
        raise ValueError(
            f"this is no workbook that can be read ({error}); save it again, with no password"
        ) from None
    if not names:
        asked = (
            "no sheet is visible; choose with --sheet from"
            if name is None
            else f"--sheet names {quoted(name)}, but the sheets are"
        )
        raise ValueError(f"{asked} {listing(book.sheet_names)}")
    chosen = _choose(grids, notes, warnings) if len(names) > 1 else names[0]
    return grids[chosen], chosen


def _choose(grids: dict[str, CellGrid], notes: list[str], warnings: list[str]) -> str:
    """The first sheet with data, unless another has so much more that the first may be its summary."""
    counts = {name: _measurements(grid) for name, grid in grids.items()}
    most = max(counts.values())
    rivals = [name for name, count in counts.items() if count >= min(_FEWEST_NUMBERS, most)]
    if not most:
        rivals = [max(grids, key=lambda name: grids[name].height)]
    if counts[rivals[0]] < most / 2:
        raise ValueError(f"the data may be in any of the sheets {listing(rivals)}; choose with --sheet")
    if len(rivals) > 1:
        warnings.append(
            f"only the sheet {quoted(rivals[0])} is read, and not {listing(rivals[1:])}; choose with --sheet"
        )
    notes.append(
        f"sheets not used: {listing(name for name in grids if name != rivals[0])}; choose with --sheet"
    )
    return rivals[0]


def _measurements(grid: CellGrid) -> int:
    """How many numbers a sheet has, besides years and the numbers of a list."""
    numbers = matches(grid.cells, r"\PL{0,4}\d[\d.,' \xa0]*(?:e[-+]?\d+)?(?: ?\D{1,3})?")
    numbers &= ~matches(grid.cells, rf"{YEAR}|\d+\.\d+\.\d{{4}}")
    count = 0
    for column in np.flatnonzero(numbers.reshape(grid.width, -1).any(axis=1)):
        rows = np.flatnonzero(numbers[column * grid.height : (column + 1) * grid.height])
        listed = grid.block(np.array([column]), rows[:50]).to_pylist()
        count += len(rows) * (
            [cell.rstrip(".") for cell in listed] != [str(k + 1) for k in range(len(listed))]
        )
    return count


def _grid(sheet: calamine.CalamineSheet, size: int) -> CellGrid:
    bottom, right = sheet.end or (0, 0)
    limits.check_rectangle(bottom + 1, right + 1, size)
    return CellGrid.of(sheet.to_python(skip_empty_area=False))


def _check_extent(data: bytes) -> None:
    """The library makes room for the whole rectangle of an .xlsx sheet before it tells how large that is."""
    extents = []
    # Damage is left for the library to report.
    with suppress(zipfile.BadZipFile, zlib.error, OSError, EOFError, RuntimeError, ValueError):
        archive = zipfile.ZipFile(io.BytesIO(data))
        for entry in archive.infolist():
            if not re.fullmatch(r"xl/worksheets/[^/]*\.xml", entry.filename):
                continue
            height, width, rest = 1, 1, b""
            with archive.open(entry) as stream:
                while block := stream.read(limits.MB):
                    if cells := _CELL.findall(rest + block):
                        columns, rows = map(set, zip(*cells, strict=True))
                        height = max(height, *map(int, rows))
                        width = max(width, *map(_column_number, columns))
                    rest = block[-200:]
            extents.append((height, width, entry.file_size))
    for extent in extents:
        limits.check_rectangle(*extent)


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))
