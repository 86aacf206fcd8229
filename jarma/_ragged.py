"""Series of different lengths, stored end to end, and the reading of users' arrays into that form."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from jarma._types import Aligned

Layout = Literal["single", "matrix", "list"]
SLAB = 2**20  # points that are screened at a time


@dataclass(frozen=True)
class Ragged:
    """Series i is ``values[offsets[i]:offsets[i + 1]]``. Any further axes of `values` are columns."""

    values: np.ndarray
    offsets: np.ndarray

    @classmethod
    def from_lengths(cls, values: np.ndarray, lengths: np.ndarray | Sequence[int]) -> Ragged:
        return cls(values, np.concatenate([[0], np.cumsum(lengths, dtype=np.int64)]))

    @classmethod
    def from_rows(cls, rows: Sequence[np.ndarray]) -> Ragged:
        return cls.from_lengths(np.concatenate(rows), [len(row) for row in rows])

    @classmethod
    def from_matrix(cls, matrix: np.ndarray, lengths: np.ndarray | None = None) -> Ragged:
        """The rows of `matrix`, each cut to its length if `lengths` is given."""
        count, width = matrix.shape[:2]
        if lengths is None or (lengths == width).all():
            return cls(matrix.reshape(count * width, *matrix.shape[2:]), np.arange(count + 1) * width)
        return cls.from_lengths(matrix[np.arange(width) < lengths[:, None]], lengths)

    def __len__(self) -> int:
        return len(self.offsets) - 1

    def __getitem__(self, index: int) -> np.ndarray:
        return self.values[self.offsets[index] : self.offsets[index + 1]]

    @cached_property
    def lengths(self) -> np.ndarray:
        return np.diff(self.offsets)

    @cached_property
    def common_length(self) -> int | None:
        """The length that all series share, if they do."""
        return int(self.lengths[0]) if len(self) and (self.lengths == self.lengths[0]).all() else None

    def positions(self, rows: np.ndarray) -> np.ndarray:
        """Where in `values` the points of the series `rows` lie, in order."""
        lengths = self.lengths[rows]
        return np.repeat(self.offsets[rows] - (np.cumsum(lengths) - lengths), lengths) + np.arange(
            lengths.sum()
        )

    def take(self, rows: np.ndarray) -> Ragged:
        if self.common_length is not None:
            return Ragged.from_matrix(self.padded(rows))
        return Ragged.from_lengths(self.values[self.positions(rows)], self.lengths[rows])

    def window(self, start: np.ndarray | int, stop: np.ndarray) -> Ragged:
        """Each series cut to its own ``start:stop``."""
        lengths = np.maximum(stop - start, 0)
        first = self.offsets[:-1] + start - (np.cumsum(lengths) - lengths)
        return Ragged.from_lengths(self.values[np.repeat(first, lengths) + np.arange(lengths.sum())], lengths)

    def extend(self, more: Ragged) -> Ragged:
        """Each series followed by its counterpart in `more`."""
        both = Ragged.from_lengths(
            np.concatenate([self.values, more.values]), np.concatenate([self.lengths, more.lengths])
        )
        order = np.arange(2 * len(self)).reshape(2, -1).T.ravel()
        return Ragged.from_lengths(both.values[both.positions(order)], self.lengths + more.lengths)

    def cut(self, rows: np.ndarray, start: np.ndarray | int, length: np.ndarray, width: int) -> np.ndarray:
        """A new array (rows, width, ...) of `length` points of each series from `start`, and then NaN."""
        values, t = self.values, np.arange(width)
        if self.common_length == width and (length == width).all():
            return values.reshape(len(self), width, *values.shape[1:])[rows]
        if not len(values):
            return np.full((len(rows), width, *values.shape[1:]), np.nan, values.dtype)
        begin, last = self.offsets[rows] + start, len(values) - width
        if values.ndim > 1 or last < 0 or not width:
            out = values.take(begin[:, None] + t, axis=0, mode="clip")
        else:  # Whole windows are copied much faster than single points.
            out, late = sliding_window_view(values, width)[np.minimum(begin, last)], begin > last
            out[late] = values.take(begin[late, None] + t, mode="clip")
        out[t >= length[:, None]] = np.nan
        return out

    def padded(self, rows: np.ndarray | None = None, width: int | None = None) -> np.ndarray:
        """A new array (rows, width, ...) of the series `rows`, each followed by NaN."""
        rows = np.arange(len(self)) if rows is None else rows
        lengths = self.lengths[rows]
        return self.cut(rows, 0, lengths, int(lengths.max(initial=0)) if width is None else width)

    def peek(self, rows: np.ndarray, t: np.ndarray) -> np.ndarray:
        """The point t of each of the series `rows`."""
        return self.values[self.offsets[rows] + t]

    def first(self, test: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        """The first position of each series that passes `test`, or -1."""
        position = np.full(len(self), -1)
        for start in range(0, len(self.values), SLAB)[::-1]:
            hits = start + np.flatnonzero(test(self.values[start : start + SLAB]))
            if len(hits):
                rows, earliest = np.unique(
                    np.searchsorted(self.offsets, hits, "right") - 1, return_index=True
                )
                position[rows] = hits[earliest] - self.offsets[rows]
        return position

    def extremes(self) -> tuple[np.ndarray, np.ndarray]:
        """The least and the greatest observed value of each series, or NaN."""
        found, rows = np.full((2, len(self)), np.nan), np.flatnonzero(self.lengths)
        found[:, rows] = [extreme.reduceat(self.values, self.offsets[rows]) for extreme in (np.fmin, np.fmax)]
        return found[0], found[1]

    def present(self, layout: Layout) -> Aligned:
        """The series as the user gave theirs: one array, a matrix or a list of arrays."""
        if layout == "single":
            return self[0]
        if layout == "matrix" and self.common_length is not None:
            return self.values.reshape(len(self), self.common_length, *self.values.shape[1:])
        return [self[i] for i in range(len(self))]


def slabs(rows: np.ndarray, sizes: np.ndarray, numbers: int = SLAB) -> list[np.ndarray]:
    """Split `rows` into runs whose `sizes` add up to about so many `numbers`. No rows give no run."""
    return np.split(rows, np.flatnonzero(np.diff(np.cumsum(sizes) // numbers)) + 1) if len(rows) else []


def as_floats(x: object, name: str) -> np.ndarray:
    """`x` as float64, with NaN for None, masked and null entries. It may share memory with `x`."""
    if isinstance(x, np.ma.MaskedArray):
        return np.where(np.ma.getmaskarray(x), np.nan, as_floats(x.data, name))
    try:
        array = np.asarray(x)
    except ValueError:
        raise ValueError(f"{name} has rows of different lengths; give it a rectangular shape") from None
    if array.dtype.kind in "fiub":
        return array.astype(np.float64, copy=False)
    if array.dtype.kind == "O" and array.ndim:
        import pandas as pd

        if not any(isinstance(item, str | bytes) for item in array.flat):
            try:
                return np.where(pd.isna(array), np.nan, array).astype(np.float64)
            except (TypeError, ValueError):
                pass
    found = type(x).__name__ if array.ndim == 0 else f"values of type {array.dtype}"
    raise TypeError(f"{name} must hold real numbers, not {found}; convert it first, with NaN for a gap")


def as_ragged(y: Any, name: str = "y") -> tuple[Ragged, Layout]:
    """Read one series, a 2-D array (series, time) or a list of series. It may share memory with `y`."""
    if isinstance(y, Ragged):
        return y, "list"
    nested = isinstance(y, list | tuple) or (isinstance(y, np.ndarray) and y.dtype == object and y.ndim == 1)
    if nested and len(y) and np.ndim(y[0]) > 0:
        rows = [
            row if type(row) is np.ndarray and row.dtype == np.float64 else as_floats(row, f"{name}[{i}]")
            for i, row in enumerate(y)
        ]
        for i, row in enumerate(rows):
            if row.ndim != 1:
                raise ValueError(f"{name}[{i}] has shape {row.shape}; each series must be one-dimensional")
        return Ragged.from_rows(rows), "list"
    array = as_floats(y, name)
    if array.ndim == 1:
        return Ragged.from_matrix(array[None]), "single"
    if array.ndim == 2 and len(array):
        return Ragged.from_matrix(array), "matrix"
    raise ValueError(
        f"{name} has shape {array.shape}; pass one series, a 2-D array (series, time) or a list of series"
    )
