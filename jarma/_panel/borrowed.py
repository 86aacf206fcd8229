"""A matrix of series that is too large to copy, and so stays where the user has it."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import TypeGuard

import numpy as np

from jarma._ragged import Ragged

LARGEST_COPY = 2**25  # values
_SLAB = 2**16  # values: few enough to stay in the cache


def too_large_to_copy(y: object) -> TypeGuard[np.ndarray]:
    if not isinstance(y, np.ndarray) or np.ma.isMaskedArray(y):
        return False
    return y.ndim == 2 and y.dtype.kind in "fiub" and y.size > LARGEST_COPY


class Borrowed(Ragged):
    """The rows of `matrix`, in any layout and type. Each read checks that they are as they were at first."""

    def __init__(self, matrix: np.ndarray) -> None:
        object.__setattr__(self, "offsets", np.arange(len(matrix) + 1) * matrix.shape[1])
        self._matrix = np.asarray(matrix).view()  # A view keeps its shape, whatever is done to the array's.
        self._weights = np.random.default_rng(0).integers(2**64, size=matrix.shape[1], dtype=np.uint64) | 1
        self._checksums = np.concatenate([self._checksum(self._floats(rows)) for rows in self._slabs()])

    @property
    def values(self) -> np.ndarray:  # type: ignore[override]
        for rows in self._slabs():
            self._checked(rows)
        return self._floats(slice(None)).ravel()

    def __getitem__(self, index: int) -> np.ndarray:
        return self._checked(np.array([index]))[0]

    def take(self, rows: np.ndarray) -> Ragged:
        return Ragged.from_matrix(self._checked(rows))

    def cut(self, rows: np.ndarray, start: np.ndarray | int, length: np.ndarray, width: int) -> np.ndarray:
        return self.take(rows).cut(np.arange(len(rows)), start, length, width)

    def first(self, test: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        return np.concatenate([Ragged.from_matrix(self._checked(rows)).first(test) for rows in self._slabs()])

    def peek(self, rows: np.ndarray, t: np.ndarray) -> np.ndarray:
        return self._matrix[rows, t].astype(np.float64)

    def _slabs(self) -> Iterator[slice]:
        step = max(_SLAB // self._matrix.shape[1], 1)
        return (slice(start, start + step) for start in range(0, len(self), step))

    def _floats(self, rows: np.ndarray | slice) -> np.ndarray:
        return np.ascontiguousarray(self._matrix[rows], np.float64)

    def _checked(self, rows: np.ndarray | slice) -> np.ndarray:
        values = self._floats(rows)
        changed = self._checksum(values) != self._checksums[rows]
        if changed.any():
            row = np.arange(len(self))[rows][changed][0]
            raise ValueError(
                f"series {row} of y has changed since it was fitted, and an array of over {LARGEST_COPY:,} "
                "values is not copied; put the values back, or fit y.copy()"
            )
        return values

    def _checksum(self, values: np.ndarray) -> np.ndarray:
        """A weighted sum modulo 2⁶⁴. The high bits are folded down, or two changes of sign would cancel."""
        bits = values.view(np.uint64)
        return np.vecdot(bits ^ (bits >> 32), self._weights)
