"""The cells of an Excel or OpenDocument workbook."""

from __future__ import annotations

import io
from collections.abc import Sequence

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import python_calamine as calamine

from jarma._files.cell_grid import CellGrid
from jarma._frames.cells import listing, quoted, substitute


def read_workbook(data: bytes, name: str | None, notes: list[str]) -> tuple[CellGrid, str]:
    """The sheet called `name`, or the first visible one that has numbers; and its name."""
    try:
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
        names = [
            sheet.name for sheet in book.sheets_metadata if sheet.visible == calamine.SheetVisibleEnum.Visible
        ]
        if name is not None:
            names = [own for own in book.sheet_names if own.casefold() == name.casefold()]
        if not names:
            raise ValueError(f"--sheet names {quoted(name)}, but the sheets are {listing(book.sheet_names)}")
        grids = ((_grid(book.get_sheet_by_name(own).to_python(skip_empty_area=False)), own) for own in names)
        chosen = first = next(grids)
        while chosen and not _has_numbers(chosen[0]):
            chosen = next(grids, None)  # type: ignore[assignment]
    except calamine.CalamineError as error:
        raise ValueError(
            f"this is no workbook that can be read ({error}); save it again, with no password"
        ) from None
    grid, own = chosen or first
    if len(names) > 1:
        notes.append(
            f"sheets not used: {listing(other for other in names if other != own)}; choose with --sheet"
        )
    return grid, own


def _has_numbers(grid: CellGrid) -> bool:
    return pc.sum(pc.match_substring_regex(grid.cells, r"^\D{0,4}\d")).as_py() >= 3


def _grid(rows: Sequence[Sequence[object]]) -> CellGrid:
    cells = np.array(rows or [[""]], object).T
    flat = cells.ravel()
    stored = pd.Series(np.frompyfunc(type, 1, 1)(flat)).isin([float, int]).to_numpy()
    exact = np.where(stored, flat, np.nan).astype(np.float64)
    text = pa.array(np.frompyfunc(str, 1, 1)(flat), pa.large_string())
    text = pc.if_else(stored, substitute(text, (r"\.0$", "")), pc.utf8_trim_whitespace(text))
    return CellGrid(pa.chunked_array([text]), len(cells), exact=exact.reshape(cells.shape))
