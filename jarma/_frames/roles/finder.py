"""What the searches for the roles share: the columns that are still free, and their distinct cells."""

from __future__ import annotations

import shlex
from collections.abc import Container, Sequence
from functools import cached_property

import numpy as np
import pandas as pd

from jarma._frames import headings as known
from jarma._frames.cells import as_numpy, listing, quoted, substitute, unflagged
from jarma._frames.sheet import Sheet, as_text


class Finder:
    """The search among the columns that have no role yet."""

    def __init__(self, sheet: Sheet, taken: set[int], given_ids: list[int] | None) -> None:
        self.sheet, self.taken, self.given_ids = sheet, taken, given_ids
        self.reasons: dict[int, str] = {}  # why a column of numbers is no series
        self._numbers: dict[int, np.ndarray] = {}
        self.plain = [known.plain_name(name) for name in sheet.names]
        in_columns = set(sheet.names[sheet.index_columns :])
        self.taken |= {k for k in range(sheet.index_columns) if sheet.names[k] in in_columns}

    def take(self, columns: list[int]) -> list[int]:
        self.taken |= set(columns)
        return columns

    def free(self, *kinds: str) -> list[int]:
        return [k for k in np.flatnonzero(np.isin(self.sheet.kinds, kinds)).tolist() if k not in self.taken]

    def called(self, columns: list[int], names: Container[str]) -> list[int]:
        return [column for column in columns if self.plain[column] in names]

    def ambiguous(self, role: str, columns: list[int], more: str = "") -> ValueError:
        names = listing(self.sheet.names[column] for column in columns)
        return ValueError(
            f"the {role} may be any of the columns {names}; name it with {self.sheet.option(role)}{more}"
        )

    def distinct_numbers(self, column: int) -> np.ndarray:
        """Read a column's distinct cells roughly, to judge it by: NaN for any that is no plain number."""
        if column not in self._numbers:
            values = self.sheet.factors(column)[1]
            if values.dtype.kind not in "fiub":
                text = substitute(unflagged(as_text(values)), (",", "."))
                values = pd.to_numeric(as_numpy(text), errors="coerce")
            self._numbers[column] = np.asarray(values, np.float64)
        return self._numbers[column]

    def numbers(self, column: int) -> np.ndarray:
        """The same for each row."""
        return np.append(self.distinct_numbers(column), np.nan)[self.sheet.factors(column)[0]]

    def codes(self, columns: Sequence[int], beside: np.ndarray | None = None) -> np.ndarray:
        """A number from 0 for each distinct combination of these columns' cells and the codes `beside`."""
        combined = np.zeros(self.sheet.height, np.int64) if beside is None else beside
        for place, column in enumerate(columns):
            codes, values = self.sheet.factors(column)
            codes = np.where(codes < 0, len(values), codes) if codes.min() < 0 else codes
            combined = (
                pd.factorize(combined * (codes.max() + 1) + codes)[0]
                if place or beside is not None
                else codes
            )
        return combined

    def count(self, columns: Sequence[int]) -> int:
        return int(self.codes(columns).max()) + 1

    @cached_property
    def row_labels(self) -> list[int]:
        """A first column without a name, as pandas and R write."""
        return (
            [0] if known.is_unnamed(self.plain[0]) and len(self.plain) > 1 and self.sheet.has_header else []
        )

    def rows_or_columns(self, column: int, problem: str, several: bool = True) -> ValueError:
        sheet, name = self.sheet, self.sheet.names[column]
        none, own = (
            sheet.no_column("time"),
            f"--id {shlex.quote(name)}" if sheet.from_file else f"id={name!r}",
        )
        rows = f"{own} if each row is a series, or " * (several and bool(name or not sheet.from_file))
        return ValueError(
            f"column {quoted(name)} {problem}; pass {rows}{none} if the rows are times in order"
        )
