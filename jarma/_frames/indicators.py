"""Columns of regressors as numbers. Text and categories become an indicator for each level but the first."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd
import pyarrow as pa

from jarma._frames.cells import CellError, is_missing, listing, matches, quoted, tidy
from jarma._frames.kinds import NUMBER, TEXT, cell_kinds
from jarma._frames.labels import Categories, id_texts, indicator_names
from jarma._frames.roles import look_up
from jarma._frames.sheet import FrameSheet, Sheet, as_sheet

MOST_LEVELS = 200


def find_levels(sheet: Sheet, columns: Sequence[int]) -> Categories:
    found: Categories = ()
    for column in columns:
        dtype = sheet.column(column).dtype
        if may_have_levels(sheet, column):
            codes, cells = sheet.factors(column)
            counts = np.bincount(codes[codes >= 0], minlength=len(cells))
            found += levels_of(sheet, sheet.names[column], dtype, pd.Series(counts, cells), len(codes))
    return found


def may_have_levels(sheet: Sheet, column: int) -> bool:
    """False for what is plainly numbers, whose distinct cells are not worth counting."""
    cells = sheet.column(column)
    if isinstance(cells.dtype, pd.CategoricalDtype):
        return True
    if cells.dtype.kind in "fiubMmc":
        return False
    return sheet.kinds[column] != NUMBER or cells.iloc[:1000].nunique() <= MOST_LEVELS


def levels_of(sheet: Sheet, name: str, dtype: object, counts: pd.Series, height: int) -> Categories:
    """The levels of a column of `height` rows that has each cell so often; none if it holds numbers.

    Empty cells are missing, unless they are the most common, as among holidays: then they are the base.
    """
    texts = _texts(sheet, counts.index)
    totals = pd.Series(counts.to_numpy(), texts).groupby(level=0).sum().drop("", errors="ignore")
    totals = totals[totals > 0]
    levels = list(totals.index)
    if isinstance(dtype, pd.CategoricalDtype):
        order = {text: place for place, text in enumerate(_texts(sheet, dtype.categories))}
        levels.sort(key=lambda level: order.get(level, len(order)))
    else:
        # One word among numbers is a fault in a cell, but 0, a, b and c are levels.
        words = cell_kinds(pa.array(levels, pa.large_string())) == TEXT
        if not words.any() or words.mean() < 0.5 or (totals[words].sum() < 2 and not words.all()):
            return ()
    if len(levels) > MOST_LEVELS:
        raise ValueError(
            f"the regressor {quoted(name)} has {len(levels):,} levels, such as {listing(levels, 3)}, and the "
            f"limit is {MOST_LEVELS}; make it numbers, or merge the rare levels"
        )
    if not levels:
        return ()
    return ((name, ("",) * int(height - totals.sum() > totals.max()) + tuple(levels)),)


def _texts(sheet: Sheet, cells: pd.Index) -> list[str]:
    """Categories are compared as text, so that a file's "7" is a frame's 7. A missing one is empty."""
    texts = [text.strip() for text in id_texts(np.asarray(cells))]
    if not sheet.from_file:
        return texts
    plain = tidy(pa.array(texts, pa.large_string()))
    missing = is_missing(plain, sheet.dialect.missing) & ~matches(plain, r"none|nil|\++|\*+")
    return ["" if blank else text for text, blank in zip(texts, missing, strict=True)]


def read_columns(
    sheet: Sheet, columns: Sequence[int], levels: Categories, beside: Sequence[int] = ()
) -> tuple[np.ndarray, tuple[str, ...]]:
    """The numbers (columns, rows) of the values `beside` and then of the regressors, and the names of these.

    They are read together, since one column may show the decimal mark of another.
    """
    coded = {column: (name, own) for name, own in levels for column in look_up(sheet, name)}
    numbers = iter(sheet.numbers([*beside, *(column for column in columns if column not in coded)]))
    rows, names = [next(numbers) for _ in beside], []
    for column in columns:
        rows += list(_indicators(sheet, column, coded[column][1])) if column in coded else [next(numbers)]
        names += indicator_names(*coded[column]) if column in coded else [sheet.names[column]]
    return np.array(rows), tuple(names)


def expand(
    parts: Sequence[object], levels: Categories | None, names: Sequence[str]
) -> tuple[list[pd.DataFrame], Categories]:
    """Frames or single columns of regressors as frames of numbers, if they have levels; and those."""
    frames = [frame for part in parts if (frame := _as_columns(part, names, levels)) is not None]
    if len(frames) < len(parts):
        return [], ()
    if levels is None and any(dtype.kind not in "fiub" for frame in frames for dtype in frame.dtypes):
        whole = FrameSheet(pd.concat(frames, ignore_index=True))
        levels = find_levels(whole, range(len(whole.names)))
    if not levels or not all(set(names) <= set(map(str, frame.columns)) for frame in frames):
        return [], ()
    expanded = []
    for frame in frames:
        sheet = FrameSheet(frame.reset_index(drop=True))
        columns = [sheet.names.index(name) for name in names] or range(len(sheet.names))
        numbers, headings = read_columns(sheet, columns, levels)
        expanded.append(pd.DataFrame(numbers.T, frame.index, headings))
    return expanded, levels


def _as_columns(part: object, names: Sequence[str], levels: Categories | None) -> pd.DataFrame | None:
    if hasattr(part, "columns"):
        sheet = as_sheet(part)
        return sheet.frame if isinstance(sheet, FrameSheet) else None
    if len(names) > 1 or np.asarray(part, object).ndim != 1:
        return None
    column = pd.Series(part.to_pandas() if hasattr(part, "to_pandas") else part)
    if levels and column.dtype.kind in "fiub" and not set(id_texts(column.to_numpy())) <= set(levels[0][1]):
        return None  # the indicators themselves
    return column.to_frame(names[0] if names else column.name or "x1")


def _indicators(sheet: Sheet, column: int, levels: tuple[str, ...]) -> np.ndarray:
    codes, cells = sheet.factors(column)
    texts = np.array([*_texts(sheet, cells), ""], object)
    places = pd.Index(levels, dtype=object).get_indexer(texts)
    unknown = ((places < 0) & (texts != ""))[codes]
    if unknown.any():
        with sheet.reading([column]):
            problem = f"is not among the levels that the fit has seen, {listing(levels, 8)}"
            raise CellError(
                np.argmax(unknown), f"{problem}; use one of them, or fit again on rows that have it"
            )
    table = np.where(places < 0, np.nan, np.arange(len(levels))[len(levels) > 1 :, None] == places)
    return table[:, codes]
