"""The cells of a file, before it is known which of them are the table."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain, repeat

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from jarma._files import limits
from jarma._frames.cells import as_numpy, pick, substitute
from jarma._frames.kinds import cell_kinds


@dataclass
class CellGrid:
    """Every cell of a file as trimmed text, column after column.

    `fields` counts those that each row of a text file has. `exact` (columns, rows) has the numbers that
    a workbook or JSON stores as numbers. `marks` are the user's own for a missing value.
    """

    cells: pa.ChunkedArray
    width: int
    fields: np.ndarray | None = None
    exact: np.ndarray | None = None
    delimiter: str | None = None
    empty_rows_are_gaps: bool = False
    marks: Sequence[str] = ()
    from_1904: bool = False  # whether a workbook numbers its days from then

    @classmethod
    def of(cls, rows: Sequence[Sequence[object]]) -> CellGrid:
        """Of rows of Python's numbers, dates and text."""
        width = max(max(map(len, rows), default=1), 1)
        limits.check_rectangle(len(rows), width, sum(map(len, rows)))
        kept = [place for place, row in enumerate(rows) if row]
        padded = (cell for k in kept for cell in chain(rows[k], repeat(None, width - len(rows[k]))))
        flat = np.fromiter(chain(padded, repeat(None, width)), object).reshape(-1, width).T.ravel()
        types = pd.Series(np.frompyfunc(type, 1, 1)(flat))
        stored = types.isin([float, int]).to_numpy()
        flat[types.isin([type(None), list, dict]).to_numpy()] = ""
        try:
            exact = np.where(stored, flat, np.nan).astype(np.float64)
            text = pa.array(np.frompyfunc(str, 1, 1)(flat), pa.large_string())
        except (OverflowError, UnicodeError) as error:
            raise ValueError(f"a cell cannot be read ({error}); correct it") from None
        text = pc.if_else(stored, substitute(text, (r"\.0$", "")), pc.utf8_trim_whitespace(text))
        # The empty rows, of which a stray cell may make a million, all come from the one added last.
        sources = np.full(max(len(rows), 1), len(kept), np.int32)
        sources[kept] = np.arange(len(kept))
        picks = np.arange(width, dtype=np.int32)[:, None] * (len(kept) + 1) + sources
        return cls(pa.chunked_array([text.take(picks.ravel())]), width, exact=exact[picks])

    @property
    def height(self) -> int:
        return len(self.cells) // self.width

    def block(self, columns: np.ndarray, rows: np.ndarray) -> pa.Array:
        return pick(self.cells, (columns[:, None] * self.height + rows).ravel())

    def row(self, columns: np.ndarray, row: int) -> list[str]:
        return self.block(columns, np.array([row])).to_pylist()

    def column(self, column: int) -> pa.ChunkedArray:
        return self.cells.slice(column * self.height, self.height)

    def repeats(self, column: int, row: int) -> np.ndarray:
        """Which cells of a column equal the one in `row`."""
        cells = self.column(column)
        return as_numpy(pc.equal(cells, cells[row]))

    def kinds(self, columns: np.ndarray, rows: np.ndarray) -> np.ndarray:
        return cell_kinds(self.block(columns, rows), self.marks).reshape(len(columns), len(rows))
