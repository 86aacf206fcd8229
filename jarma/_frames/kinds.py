"""What a cell or a column of text holds, going by its looks."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from jarma._frames.cells import contains, distinct, is_missing, matches, passing, tidy
from jarma._frames.date_text import looks_like_date
from jarma._frames.number_text import looks_like_number

NUMBER, DATE, TEXT, EMPTY = "number", "date", "text", "empty"
NESTED = "nested"  # lists and structs, which can have no role


def cell_kinds(text: pa.Array, marks: Sequence[str] = ()) -> np.ndarray:
    """What each cell looks like. `marks` are the user's own for a missing value."""
    codes, words = distinct(text)
    kinds = np.full(len(words), NUMBER)
    rest = np.flatnonzero(~matches(words, r"-?\d+(?:\.\d+)?"))
    words = tidy(words.take(rest))
    missing, iso = is_missing(words, marks), matches(words, r"\d{4}-\d\d-\d\d")
    unsettled = ~(missing | iso)
    number = passing(words, unsettled & contains(words, r"[-\d]|inf|true|false"), looks_like_number)
    date = iso | passing(words, unsettled & ~number & contains(words, r"\d"), looks_like_date)
    kinds[rest] = np.select([missing, number, date], [EMPTY, NUMBER, DATE], TEXT)
    return kinds[codes]


def column_kinds(cells: np.ndarray) -> np.ndarray:
    """The kind of each row of `cell_kinds`: that of most cells, so that a stray one is an error later."""
    kinds = np.array([EMPTY, NUMBER, DATE, TEXT])
    votes = (cells[:, :, None] == kinds).sum(axis=1)
    votes[:, 0] = 0
    return kinds[votes.argmax(axis=1)]
