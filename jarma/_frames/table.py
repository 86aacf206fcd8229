"""A panel read from a frame or a file."""

from __future__ import annotations

from dataclasses import dataclass

from jarma._frames.labels import Labels
from jarma._ragged import Ragged


@dataclass(frozen=True, eq=False)
class Table:
    """Series on their calendar, with NaN for gaps. The arrays are float64 and share no memory with the input.

    `exog` has the lengths of `values` and a column for each of `exog_names`. `single` says that the input
    was one series rather than a panel, which may hold just one.
    """

    values: Ragged
    exog: Ragged | None
    exog_names: tuple[str, ...]
    labels: Labels
    single: bool
