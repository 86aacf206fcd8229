"""Columns of ids, as the number of each row's series."""

from __future__ import annotations

import unicodedata

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from jarma._frames.cells import CellError, as_numpy, heads_of_runs, listing, quoted, substitute
from jarma._frames.labels import id_texts
from jarma._frames.records import Ids
from jarma._frames.sheet import Sheet, TextSheet, as_text


def read_ids(sheet: Sheet, columns: list[int]) -> tuple[np.ndarray, Ids]:
    """The number of each row's series, in order of first appearance, and the ids of those numbers."""
    series = np.zeros(sheet.height, np.int64)
    ids: Ids = ()
    for column in columns:
        codes, values = sheet.factors(column)
        if isinstance(sheet, TextSheet):
            values = _typed_ids(sheet, values)
        merged, array = pd.factorize(id_array(values))  # 7 and "7" are one id
        codes = np.append(merged, -1)[codes] if len(array) < len(values) else codes
        blank = codes < 0
        if sheet.from_file and array.dtype == object and "" in array:
            blank = codes == np.argmax(array == "")
        if blank.any():
            codes, array = _with_blanks(sheet, column, codes, array, blank, alone=len(columns) == 1)
        if not ids:
            series, ids = codes, (array,)
            continue
        series, pairs = pd.factorize(series * len(array) + codes)
        before, own = np.divmod(pairs, len(array))
        ids = (*(part[before] for part in ids), array[own])
    return series, ids


def id_array(ids: pd.Index) -> np.ndarray:
    """Numbers and dates as they are; anything else as text, which can be saved without pickle."""
    array = np.asarray(ids)
    if array.dtype == object and pd.api.types.infer_dtype(array) == "integer":
        array = np.array(array.tolist())
    return array.copy() if array.dtype.kind in "iufbMm" else np.array(list(map(str, array)), object)


def _typed_ids(sheet: Sheet, ids: pd.Index) -> pd.Index:
    """Ids as typed into a file: those that look the same are the same."""
    text = as_text(ids)
    if not pc.all(pc.string_is_ascii(text)).as_py():
        composed = pa.array([unicodedata.normalize("NFC", one) for one in text.to_pylist()])
        text = pc.utf8_trim_whitespace(substitute(composed, (r"\p{Zs}", " "), ("[\u200b\ufeff]", "")))
    spellings = pc.unique(text)
    alike = np.flatnonzero(pd.Index(as_numpy(pc.utf8_lower(spellings))).duplicated(keep=False))
    if len(alike):
        sheet.notes.append(
            f"ids that differ only in case are different series: {listing(spellings.take(alike))}"
        )
    return pd.Index(as_numpy(text), dtype=object)


def _with_blanks(
    sheet: Sheet, column: int, codes: np.ndarray, ids: np.ndarray, blank: np.ndarray, alone: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Empty cells repeat the label that heads them, or are the id of a total. A stray one is a fault."""
    heads = heads_of_runs(blank)
    counts = np.bincount(codes[~blank])
    if not blank[heads].any():
        sheet.tell(f"an empty cell of column {quoted(sheet.names[column])} has the id above it")
        codes = codes[heads]
    elif blank.sum() < min(counts[counts > 0], default=0) / 2 or (alone and blank.all()):
        with sheet.reading([column]):
            raise CellError(np.argmax(blank), "is no id; give every row the id of its series")
    else:
        sheet.notes.append(f"an empty cell of column {quoted(sheet.names[column])} is an id, as of a total")
        codes, ids = np.where(blank, len(ids), codes), np.array([*id_texts(ids), ""], object)
    codes, used = pd.factorize(codes)
    return codes, ids[used]
