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
from jarma._frames.cells import pick, substitute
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

    @classmethod
    def of(cls, rows: Sequence[Sequence[object]]) -> CellGrid:
        """Of rows of Python's numbers, dates and text."""
        width = max(max(map(len, rows), default=1), 1)
        limits.check_rectangle(len(rows), width, sum(map(len, rows)))
        padded = (cell for row in rows or [[]] for cell in chain(row, repeat(None, width - len(row))))
        flat = np.fromiter(padded, object).reshape(-1, width).T.ravel()
        types = pd.Series(np.frompyfunc(type, 1, 1)(flat))
        stored = types.isin([float, int]).to_numpy()
        flat[types.isin([type(None), list, dict]).to_numpy()] = ""
        try:
            exact = np.where(stored, flat, np.nan).astype(np.float64)
            text = pa.array(np.frompyfunc(str, 1, 1)(flat), pa.large_string())
        except (OverflowError, UnicodeError) as error:
            raise ValueError(f"a cell cannot be read ({error}); correct it") from None
        text = pc.if_else(stored, substitute(text, (r"\.0$", "")), pc.utf8_trim_whitespace(text))
        return cls(pa.chunked_array([text]), width, exact=exact.reshape(width, -1))

    @property
    def height(self) -> int:
        return len(self.cells) // self.width

    def block(self, columns: np.ndarray, rows: np.ndarray) -> pa.Array:
        return pick(self.cells, (columns[:, None] * self.height + rows).ravel())

    def row(self, columns: np.ndarray, row: int) -> list[str]:
        return self.block(columns, np.array([row])).to_pylist()

    def kinds(self, columns: np.ndarray, rows: np.ndarray) -> np.ndarray:
        return cell_kinds(self.block(columns, rows), self.marks).reshape(len(columns), len(rows))
