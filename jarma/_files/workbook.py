"""The cells of an Excel or OpenDocument workbook."""

from __future__ import annotations

import io
import re
from datetime import date, datetime, time, timedelta

import numpy as np
import python_calamine as calamine

from jarma._files import limits
from jarma._files.archives import spellings
from jarma._files.cell_grid import CellGrid
from jarma._files.workbook_markup import check_extent, counts_from_1904
from jarma._frames.cells import YEAR, listing, matches, quoted

_FEWEST_NUMBERS = 8  # A cover sheet may have a version or a count on it.


def read_workbook(
    data: bytes, name: str | None, notes: list[str], warnings: list[str]
) -> tuple[CellGrid, str]:
    """The sheet called `name`, or the visible one that has the data; and its name."""
    check_extent(data)
    from_1904 = counts_from_1904(data)
    first_day = datetime(1904, 1, 1) if from_1904 else datetime(1899, 12, 31)
    try:
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
        visible = calamine.SheetVisibleEnum.Visible
        names = [sheet.name for sheet in book.sheets_metadata if sheet.visible == visible]
        if name is not None:
            asked = name.casefold().strip()
            names = [own for own in book.sheet_names if asked in spellings(own.casefold().strip())][:1]
        grids = {own: _grid(book.get_sheet_by_name(own), len(data), first_day) for own in names}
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
    if name is None and (hidden := [own for own in book.sheet_names if own not in names]):
        warnings.append(f"hidden sheets are not read: {listing(hidden)}; choose with --sheet")
    grids[chosen].from_1904 = from_1904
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
    if others := [name for name, count in counts.items() if count > 1 and name != rivals[0]]:
        warnings.append(
            f"only the sheet {quoted(rivals[0])} is read, and not {listing(others)}; choose with --sheet"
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


def _grid(sheet: calamine.CalamineSheet, size: int, first_day: datetime) -> CellGrid:
    bottom, right = sheet.end or (0, 0)
    limits.check_rectangle(bottom + 1, right + 1, size)
    # Only the cells that hold something, since a stray one far away makes millions that do not.
    rows: list[list[object]] = [
        [] if row.count("") == len(row) else list(row) for row in sheet.to_python(skip_empty_area=False)
    ]
    kinds = {(place, kind) for row in rows for place, kind in enumerate(map(type, row))}
    for place in {place for place, kind in kinds if kind in (time, timedelta)}:
        for row in filter(None, rows):
            row[place] = _on_the_clock(row[place], first_day)
    return CellGrid.of(rows)


def _on_the_clock(cell: object, first_day: datetime) -> object:
    """Write a cell among times of day as CSV would. The library gives 24:00 as a date or a duration."""
    if isinstance(cell, str):
        return re.sub(r"^PT(\d+)H(\d\d)M([\d.]+)S$", r"\1:\2:\3", cell)  # in OpenDocument's words
    span = cell
    if isinstance(cell, date) and cell.toordinal() == first_day.toordinal() + 1:
        span = (cell if isinstance(cell, datetime) else datetime.combine(cell, time())) - first_day
    if not isinstance(span, timedelta) or span < timedelta(0):
        return cell
    hours, rest = divmod(span, timedelta(hours=1))
    return f"{hours:02}:{str(rest).partition(':')[2]}"
