"""Regressors that jarma builds itself: outliers, holidays, the calendar and Fourier terms.

A sample holds what defines them, and makes their columns on demand, for the future as for the past. They
follow the user's regressors, and are estimated like them. To add a kind, write a class with this protocol
and list it in `_TERMS` of `storage`.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Protocol, Self

import numpy as np

from jarma._frames.labels import Labels
from jarma._ragged import Ragged

KINDS = ("holidays", "calendar", "seasons", "outliers")


class Terms(Protocol):
    """Some columns for each series of a sample. A sample has at most one of each class and kind.

    A series that does not use a column has zeros in it. Fitting then drops the column for that series, so it
    counts as no parameter, and the user is neither shown it nor warned.
    """

    @property
    def kind(self) -> str:
        """The column of `Fit.components` that these terms add to, if it is one of `KINDS`."""

    @property
    def names(self) -> tuple[str, ...]:
        """A distinct name for each column. Columns of two parts of a panel are matched by it."""

    def take(self, rows: np.ndarray) -> Self:
        """The terms of the series `rows`, with the same names."""

    def columns(
        self, labels: Labels, series: Ragged, rows: np.ndarray, start: np.ndarray, width: int
    ) -> np.ndarray:
        """(rows, names, width): finite values from each row's position `start`, which may be any integer.

        `labels` and `series` are those of the whole sample.
        """

    @classmethod
    def joined(cls, parts: Sequence[tuple[np.ndarray, Self]], count: int) -> Self:
        """The terms of `count` series, from those of some `rows` for each (rows, terms) of `parts`.

        They have all names of the parts. A series that is in no part uses no column.
        """

    def saved(self) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
        """What JSON can hold, and arrays of numbers."""

    @classmethod
    def restored(cls, settings: dict[str, Any], arrays: dict[str, np.ndarray]) -> Self:
        """The inverse of `saved`. It raises `ValueError` if they make no sense."""


def joined_terms(parts: Sequence[tuple[np.ndarray, tuple[Terms, ...]]], count: int) -> tuple[Terms, ...]:
    """The terms of `count` series, from those of the series `rows` for each (rows, terms) of `parts`."""
    alike: dict[tuple[type[Terms], str], list[tuple[np.ndarray, Terms]]] = {}
    for rows, held in parts:
        for terms in held:
            alike.setdefault((type(terms), terms.kind), []).append((rows, terms))
    return tuple(cls.joined(pieces, count) for (cls, _), pieces in alike.items())
