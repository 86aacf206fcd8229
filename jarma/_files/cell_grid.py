"""The cells of a file, before it is known which of them are the table."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from jarma._frames.cells import pick
from jarma._frames.sheet import cell_kinds


@dataclass
class CellGrid:
    """Every cell of a file as trimmed text, column after column.

    `fields` counts those that each row of a text file has. `exact` (columns, rows) has a workbook's numbers.
    """

    cells: pa.ChunkedArray
    width: int
    fields: np.ndarray | None = None
    exact: np.ndarray | None = None
    delimiter: str | None = None
    empty_rows_are_gaps: bool = False

    @property
    def height(self) -> int:
        return len(self.cells) // self.width

    def block(self, columns: np.ndarray, rows: np.ndarray) -> pa.Array:
        return pick(self.cells, (columns[:, None] * self.height + rows).ravel())

    def row(self, columns: np.ndarray, row: int) -> list[str]:
        return self.block(columns, np.array([row])).to_pylist()

    def kinds(self, columns: np.ndarray, rows: np.ndarray) -> np.ndarray:
        return cell_kinds(self.block(columns, rows)).reshape(len(columns), len(rows))
