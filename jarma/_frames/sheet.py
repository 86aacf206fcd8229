"""Columns with names, from a data frame or a file, behind one face."""

from __future__ import annotations

import shlex
import sys
from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from jarma._frames.cells import CellError, Dialect, matches, pick, quoted, whole
from jarma._frames.headings import names_an_id, plain_name
from jarma._frames.kinds import DATE, EMPTY, NESTED, NUMBER, TEXT, cell_kinds, column_kinds
from jarma._frames.number_text import marked_numbers, read_numbers


def is_text(column: pd.Series | pd.Index) -> bool:
    return pd.api.types.infer_dtype(column) == "string"


def as_text(column: pd.Series | pd.Index) -> pa.Array:
    """Any column as trimmed text, with "" where it has no value."""
    if not is_text(column):
        if column.dtype.kind == "f" and (column.dropna() % 1 == 0).all():
            column = column.astype("Int64")
        column = column.astype("string")
    text = pa.array(column, pa.large_string(), from_pandas=True)
    return pc.utf8_trim_whitespace(whole(text).fill_null(""))


def missing_flags(marks: Sequence[str]) -> str:
    """As a shell takes them. Without the equals sign, a mark such as -1e30 would pass for a flag."""
    return " ".join(f"--missing={shlex.quote(mark)}" for mark in marks)


class Sheet(ABC):
    """`height` rows under `names`. Columns go by number, and many are read in one call."""

    names: list[str]
    height: int
    library = "pandas"
    from_file = False
    has_header = True
    from_1904 = False  # whether a workbook numbers its days from then
    takes_options = True  # No option names the columns of future regressors.
    dialect = Dialect()
    date_columns: frozenset[int] = frozenset()  # of days without a time, which pandas has no type for
    index_columns = 0  # so many of the first columns were a pandas index
    row_numbers: np.ndarray | None = None  # an unnamed pandas index that may be the time
    first_empty_row: int | None = None  # among the data of a file

    def __init__(self) -> None:
        self.notes: list[str] = []
        self.warnings: list[str] = []
        self._factors: dict[int, tuple[np.ndarray, pd.Index]] = {}

    @property
    @abstractmethod
    def kinds(self) -> np.ndarray: ...

    @abstractmethod
    def column(self, column: int) -> pd.Series: ...

    @abstractmethod
    def _numbers(self, columns: Sequence[int]) -> np.ndarray: ...

    def numbers(self, columns: Sequence[int]) -> np.ndarray:
        """A new float64 array (columns, rows)."""
        values = self._numbers(columns) if len(columns) else np.empty((0, self.height))
        if marks := marked_numbers(self.dialect.missing):
            values[np.isin(values, [*marks, *np.clip(marks, -3e38, 3e38).astype(np.float32)])] = np.nan
        return values

    def text(self, column: int, most: int | None = None) -> pa.Array:
        """A column, or its first `most` cells."""
        return as_text(self.column(column).iloc[:most])

    def tell(self, change: str) -> None:
        """Of rows moved or filled in. A command shows its notes, but a call can only warn."""
        (self.notes if self.from_file else self.warnings).append(change)

    def footer_hint(self, index: int) -> str:
        """How to leave out the rows from this one on, if they may be remarks under the table."""
        return ""

    @abstractmethod
    def row(self, index: int) -> str:
        """A row as its owner would find it."""

    def factors(self, column: int) -> tuple[np.ndarray, pd.Index]:
        """The code of each row, -1 for none, and the distinct cells in order of first appearance."""
        if column not in self._factors:
            self._factors[column] = self._factorize(column)
        return self._factors[column]

    def _factorize(self, column: int) -> tuple[np.ndarray, pd.Index]:
        try:
            return pd.factorize(self.column(column))
        except (TypeError, NotImplementedError):  # a list among the cells
            return pd.factorize(self.column(column).map(str, na_action="ignore"))

    @property
    def headings(self) -> pd.Index:
        """The names in their own type."""
        return pd.Index(self.names, dtype=object)

    def option(self, name: str) -> str:
        return "--" + name.replace("_", "-") if self.from_file else f"{name}="

    @property
    def by_order(self) -> str:
        """The advice for any times that cannot be read."""
        how = f"pass {self.no_column('time')}" if self.takes_options else "leave the times out"
        return f"{how} to take the rows in their order"

    def no_column(self, role: str) -> str:
        """The option that says that a role has no column."""
        return f"--{role} ''" if self.from_file else f"{role}=[]"

    def explain(self, error: CellError, place: str, text: object) -> ValueError:
        mend = ""
        if error.option == "missing":
            marks = "it marks" if len(error.choices) == 1 else "these mark"
            mend = f", or pass {missing_flags(error.choices)} if {marks} a missing value" * self.from_file
        elif error.option and self.from_file:
            flag = self.option(error.option)
            mend = "; pass " + " or ".join(f"{flag} {choice!r}" for choice in error.choices)
        elif error.option:
            function = "to_numeric" if error.option == "decimal" else "to_datetime"
            mend = f"; convert the column first, as with pandas.{function}"
        return ValueError(f"{place}: {quoted(text) if str(text) else 'an empty cell'} {error.problem}{mend}")

    @contextmanager
    def reading(self, columns: Sequence[int]) -> Iterator[None]:
        """Give a CellError, whose index runs through `columns` end to end, its row and column."""
        try:
            yield
        except CellError as error:
            which, row = divmod(error.index, self.height)
            column = columns[which]
            cell = self.column(column).iloc[row]
            place = f"{self.row(row)}, column {quoted(self.names[column])}"
            raise self.explain(error, place, "" if pd.isna(cell) else cell) from None


class TextSheet(Sheet):
    """The cells of a text file or a workbook. Column k is in `cells` from `starts[k]` on.

    `lines` has the file's number of each row. `exact` holds the numbers that a workbook stores as numbers.
    """

    from_file = True

    def __init__(
        self,
        names: list[str],
        cells: pa.ChunkedArray,
        starts: np.ndarray,
        lines: np.ndarray,
        exact: np.ndarray | None,
    ) -> None:
        super().__init__()
        self.names, self.cells, self.starts, self.lines, self.exact = names, cells, starts, lines, exact
        self.height = len(lines)
        self.delimiter: str | None = None
        self.last_line: int | None = None  # of the file that has anything in it

    def _text(self, columns: Sequence[int]) -> pa.ChunkedArray:
        if len(columns) > self.height:  # A slice costs as much as a hundred cells.
            places = self.starts[list(columns), None] + np.arange(self.height)
            return pa.chunked_array([pick(self.cells, places.ravel())])
        parts = (self.cells.slice(self.starts[column], self.height) for column in columns)
        return pa.chunked_array([chunk for part in parts for chunk in part.chunks])

    @cached_property
    def kinds(self) -> np.ndarray:
        width = len(self.names)
        count = min(self.height, int(np.clip(50_000 // width, 8, 300)))
        sample = pick(
            self.cells, (self.starts[:, None] + np.linspace(0, self.height - 1, count, dtype=int)).ravel()
        )
        kinds = column_kinds(cell_kinds(sample, self.dialect.missing).reshape(width, -1))
        if sparse := np.flatnonzero(kinds == EMPTY).tolist():  # judged by their longest cells
            longest = np.array(pc.binary_length(self._text(sparse))).reshape(len(sparse), -1).argmax(axis=1)
            kinds[sparse] = cell_kinds(pick(self.cells, self.starts[sparse] + longest), self.dialect.missing)
        # NA is missing among numbers, but among ids it is North America.
        for column in np.flatnonzero((kinds == EMPTY) & matches(sample, ".+").reshape(width, -1).all(axis=1)):
            kinds[column] = TEXT if names_an_id(plain_name(self.names[column])) else EMPTY
        codes = matches(sample, r"0\d+").reshape(width, -1).any(axis=1)  # such as 007
        codes |= matches(sample, r"\d+ ?[A-Za-z]").reshape(width, -1).all(axis=1)  # such as 12 B
        return np.where(codes & (kinds == NUMBER), TEXT, kinds)

    def column(self, column: int) -> pd.Series:
        return pd.Series(pd.arrays.ArrowExtensionArray(self.cells.slice(self.starts[column], self.height)))

    def _factorize(self, column: int) -> tuple[np.ndarray, pd.Index]:
        chunks = pc.dictionary_encode(self.cells.slice(self.starts[column], self.height)).chunks
        codes = np.concatenate([chunk.indices for chunk in chunks], dtype=np.int64)
        return codes, pd.Index(pd.arrays.ArrowExtensionArray(chunks[-1].dictionary))

    def _numbers(self, columns: Sequence[int]) -> np.ndarray:
        text = self._text(columns)
        exact = None if self.exact is None else self.exact[list(columns)].ravel()
        if exact is not None:
            text = pc.if_else(np.isnan(exact), text, pa.scalar("", text.type))
        dotted_dates = matches(pick(self.cells, self.starts), r"\d+\.\d+\.\d{4}.*")
        delimiter = ";" if dotted_dates.any() and self.delimiter != "," else self.delimiter
        with self.reading(columns):
            values = read_numbers(text, len(columns), self.dialect, delimiter, self.notes)
        values = (
            np.require(values, requirements="W")
            if exact is None
            else np.where(np.isnan(exact), values, exact)
        )
        return values.reshape(len(columns), self.height)

    def row(self, index: int) -> str:
        return f"row {self.lines[index]}"

    def footer_hint(self, index: int) -> str:
        if self.last_line is None or self.height - index > min(20, self.height / 4):
            return ""
        return f", or pass --skip-footer {self.last_line - self.lines[index] + 1} if the table ends above it"


class FrameSheet(Sheet):
    """A pandas frame. An index that says anything becomes the first columns."""

    def __init__(self, frame: pd.DataFrame) -> None:
        super().__init__()
        index, self.frame, self.height = frame.index, frame, len(frame)
        self.levels: list[pd.Index] = []
        if index.nlevels > 1 or index.name is not None or index.dtype.kind not in "iu":
            self.levels = [index.get_level_values(level) for level in range(index.nlevels)]
        elif len(index) and not index.equals(pd.RangeIndex(len(index))):
            self.row_numbers = index.to_numpy(np.int64)
        self.index_columns = len(self.levels)
        self.names = ["" if level.name is None else str(level.name) for level in self.levels]
        self.names += ["/".join(map(str, n)) if isinstance(n, tuple) else str(n) for n in frame.columns]

    @property
    def headings(self) -> pd.Index:
        return self.frame.columns

    @cached_property
    def _dtypes(self) -> list[np.dtype | pd.api.extensions.ExtensionDtype]:
        return [level.dtype for level in self.levels] + self.frame.dtypes.tolist()

    @cached_property
    def kinds(self) -> np.ndarray:
        return np.array([self._kind(column, dtype) for column, dtype in enumerate(self._dtypes)])

    def _kind(self, column: int, dtype: np.dtype | pd.api.extensions.ExtensionDtype) -> str:
        if dtype.kind in "fiub":
            return NUMBER
        if dtype.kind in "Mm" or isinstance(dtype, pd.PeriodDtype):
            return DATE
        values = self.column(column)
        sample = values.iloc[:: max(len(values) // 100, 1)].dropna()
        sample = (sample if len(sample) else values.dropna()).astype(object)
        if not all(isinstance(cell, Hashable) for cell in sample.iloc[:200]):
            return NESTED
        held = pd.api.types.infer_dtype(sample)
        if held in ("date", "datetime", "datetime64", "period"):
            return DATE
        if held == "string":
            return DATE if column_kinds(cell_kinds(as_text(sample))[None])[0] == DATE else TEXT
        numeric = held in ("integer", "floating", "mixed-integer-float", "decimal", "boolean")
        categories = isinstance(dtype, pd.CategoricalDtype)
        return EMPTY if held == "empty" else NUMBER if numeric and not categories else TEXT

    def column(self, column: int) -> pd.Series:
        if column < self.index_columns:
            return pd.Series(self.levels[column])
        return self.frame.iloc[:, column - self.index_columns]

    def _numbers(self, columns: Sequence[int]) -> np.ndarray:
        chosen = np.array(columns, np.int64)
        typed = np.array([k >= self.index_columns and self._dtypes[k].kind in "fiub" for k in columns], bool)
        values = np.empty((len(chosen), self.height))
        block = self.frame.iloc[:, chosen[typed] - self.index_columns]
        values[typed] = block.to_numpy(np.float64, na_value=np.nan).T
        for place in np.flatnonzero(~typed):
            values[place] = self._untyped_numbers(int(chosen[place]))
        return values

    def _untyped_numbers(self, column: int) -> np.ndarray:
        values = self.column(column)
        if values.dtype.kind in "Mmc":
            raise TypeError(f"column {quoted(self.names[column])} must hold real numbers, not {values.dtype}")
        if self.kinds[column] in (NUMBER, EMPTY):
            try:
                return values.astype(object).where(values.notna(), np.nan).to_numpy(np.float64)
            except (TypeError, ValueError):
                pass  # The reader of text names the cell.
        with self.reading([column]):
            return read_numbers(as_text(values), 1, self.dialect, None, self.notes)

    def row(self, index: int) -> str:
        return f"row {index + self.from_file}"


def as_sheet(data: object) -> Sheet:
    """A pandas or polars frame or Series as a Sheet."""
    if isinstance(data, Sheet):
        return data
    if isinstance(data, pd.Series):
        name = "value" if data.name is None or data.name in data.index.names else data.name
        return FrameSheet(data.to_frame(name))
    if isinstance(data, pd.DataFrame):
        return FrameSheet(data)
    pl = sys.modules.get("polars")
    if pl is None or not isinstance(data, pl.DataFrame | pl.LazyFrame | pl.Series):
        raise TypeError(f"expected a pandas or polars frame or Series, got {type(data).__name__}")
    frame = data.to_frame(data.name or "value") if isinstance(data, pl.Series) else data.lazy().collect()
    sheet = FrameSheet(frame.to_pandas())
    sheet.library = "polars"
    sheet.date_columns = frozenset(k for k, dtype in enumerate(frame.dtypes) if dtype == pl.Date)
    return sheet
