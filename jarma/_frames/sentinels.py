"""Numbers such as -99.99 that stand for a missing value. They stay data: only their owner can know."""

from __future__ import annotations

import re

import numpy as np

from jarma._frames.cells import quoted
from jarma._frames.labels import Labels
from jarma._frames.sheet import Sheet, missing_flags
from jarma._ragged import Ragged

_FEWEST_OTHERS = 5
_NINES = r"-9+(\.9+)?|99+(\.9+)?"


def warn_of_sentinels(
    sheet: Sheet, values: Ragged, exog: Ragged | None, exog_names: tuple[str, ...], labels: Labels
) -> None:
    columns = [("", values.values)]
    if exog is not None:
        columns += [
            (f"the regressor {quoted(name)} of ", exog.values[:, k]) for k, name in enumerate(exog_names)
        ]
    for what, column in columns:
        if found := _sentinel(column, values.offsets) or _minus_one(column, values.offsets):
            mark, series = found
            text, count = f"{mark:.15g}", int(np.count_nonzero(column == mark))
            mend = f"pass {missing_flags([text])}" if sheet.from_file else "replace it by NaN"
            name = quoted(labels.take(series).names()[0])
            problem = "is alone below zero among the" if mark == -1 else "lies far from the other"
            sheet.warnings.append(
                f"{text} {problem} values of {what}series {name}"
                f"{f', and comes {count:,} times' * (count > 1)}; if it marks a missing value, {mend}"
            )


def _minus_one(values: np.ndarray, offsets: np.ndarray) -> tuple[float, int] | None:
    """Find a series in which -1 is the only negative value, and is no tail of the others.

    Net sales reach -1 by way of 1 and 0, so it must come far more often than those, or have no neighbours.
    Among measurements with decimals, an exact -1 need only come again.
    """
    marked = np.flatnonzero(values == -1)
    for row in np.unique(np.searchsorted(offsets, marked, "right") - 1):
        own = values[offsets[row] : offsets[row + 1]]
        count, others = np.count_nonzero(own == -1), own[np.isfinite(own) & (own != -1)]
        if (others < 0).any() or len(np.unique(others)) < _FEWEST_OTHERS:
            continue
        measured = np.mean(others[others != 0] % 1 != 0) > 0.5
        often = count > 1 and (measured or count > 2 * np.count_nonzero(others <= 1))
        if often or others.min() > (0 if measured else 3):
            return -1.0, int(row)
    return None


def _sentinel(values: np.ndarray, offsets: np.ndarray) -> tuple[float, int] | None:
    """A series' least or greatest value that stands apart from the others; and that series.

    It must be ten times their range away, and come again. One written in nines need only be their range away,
    or be the only one below zero.
    """
    rows = np.flatnonzero(np.diff(offsets))
    if not len(rows):
        return None
    low, high = np.fmin.reduceat(values, offsets[rows]), np.fmax.reduceat(values, offsets[rows])
    lengths = np.diff(offsets)[rows]
    for ends, other_ends, nearest in ((low, high, np.fmin), (high, low, np.fmax)):
        at_end = values == np.repeat(ends, lengths)
        inner = nearest.reduceat(np.where(at_end, np.nan, values), offsets[rows])
        with np.errstate(invalid="ignore", over="ignore"):
            gap, spread = np.abs(ends - inner), np.abs(other_ends - inner)
            apart = (gap > spread) | ((ends < 0) & (inner >= 0))
            suspects = np.flatnonzero(apart & (spread > 0) & np.isfinite(ends) & (ends != 0))
        if not len(suspects):
            continue
        marks, which = np.unique(ends[suspects], return_inverse=True)
        counts = np.add.reduceat(at_end, offsets[rows], dtype=np.int64)[suspects]
        nines = np.array([bool(re.fullmatch(_NINES, f"{mark:.7g}")) for mark in marks])[which]
        again, negative = np.bincount(which, counts)[which] > 1, ends[suspects] < 0
        # Two shops may well have the same record sale.
        wild = (gap[suspects] / 10 > spread[suspects]) & ((counts > 1) | (again & negative))
        for k in suspects[(nines & (again | negative)) | wild][:1000]:
            own = values[offsets[rows[k]] : offsets[rows[k] + 1]]
            others = own[np.isfinite(own) & (own != ends[k])]
            # Among days that mostly sell nothing, a large order may well come twice.
            if len(np.unique(others)) >= _FEWEST_OTHERS and (
                ends[k] < 0 or np.median(others) != 0 or nines[np.searchsorted(suspects, k)]
            ):
                return float(ends[k]), int(rows[k])
    return None
