"""Cutting a ragged panel into chunks of a few shapes."""

from __future__ import annotations

import numpy as np

from jarma._runtime.hardware import ceiling_power

_SHORTEST = 128
_BUCKET_RATIO = 4
_FEWEST_ROWS = 64  # to a thread, for light work
_OPERATIONS = 2e9  # in a chunk, so that progress shows and an interruption is noticed soon


def widths(lengths: np.ndarray) -> np.ndarray:
    """The length to compile each series for: the power of two that holds the longest, or a quarter, …"""
    ladder = [ceiling_power(lengths.max(initial=0), _SHORTEST)]
    while ladder[0] >= _SHORTEST * _BUCKET_RATIO:
        ladder.insert(0, ladder[0] // _BUCKET_RATIO)
    return np.array(ladder)[np.searchsorted(ladder, lengths)]


def groups(*keys: np.ndarray) -> list[np.ndarray]:
    """The positions that agree in all of `keys`, group by group."""
    if not len(keys[0]):
        return []
    varying = [key for key in keys if (key != key[0]).any()]
    if not varying:
        return [np.arange(len(keys[0]))]
    order = np.lexsort(varying)
    changes = np.any([key[order[1:]] != key[order[:-1]] for key in varying], axis=0)
    return np.split(order, np.flatnonzero(changes) + 1)


def split(
    rows: np.ndarray, lengths: np.ndarray, capacity: int, cost: float, workers: int
) -> list[np.ndarray]:
    """`rows` in chunks of equal work, longest series first. A row takes about `cost` operations."""
    count = -(-len(rows) // min(capacity, max(int(_OPERATIONS / cost), _FEWEST_ROWS)))
    worthwhile = max(len(rows) // _FEWEST_ROWS, min(int(len(rows) * cost / _OPERATIONS), len(rows) // 8))
    count = max(count, min(-(-count // workers) * workers, worthwhile))
    if (lengths == lengths[0]).all():
        return np.array_split(rows, count) if count > 1 else [rows]
    ordered = rows[np.argsort(-lengths, kind="stable")]
    return [ordered[i::count] for i in range(count)]
