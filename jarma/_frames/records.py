"""The observations of a table as one list, whatever its layout was."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from jarma._frames.cells import quoted
from jarma._frames.labels import Columns, id_texts
from jarma._frames.time_column import Times

Ids = tuple[np.ndarray, ...]


@dataclass(frozen=True)
class Records:
    """Record i is of the series numbered `series[i]`. `place` says where in the sheet a record stands."""

    ids: Ids
    id_names: tuple[str, ...]
    series: np.ndarray
    times: Times | None
    values: np.ndarray
    exog: np.ndarray | None
    columns: Columns
    exog_names: tuple[str, ...]
    place: Callable[[int], str]

    @property
    def count(self) -> int:
        return len(self.ids[0])

    def name(self, series: int) -> str:
        return quoted("/".join(id_texts(column[series : series + 1])[0] for column in self.ids))

    def describe(self, record: int) -> str:
        """A record's row and time, for a message."""
        assert self.times is not None
        return f"{self.place(record)} ({self.times.style.show(self.times.stamps[self.times.codes[record]])})"

    def cite(self, record: int) -> str:
        """The same, after the name of its series."""
        return f"series {self.name(self.series[record])}: {self.describe(record)}"

    def select(self, chosen: np.ndarray) -> Records:
        """The records numbered `chosen`, in that order."""
        return replace(
            self,
            series=self.series[chosen],
            times=self.times and replace(self.times, codes=self.times.codes[chosen]),
            values=self.values[chosen],
            exog=None if self.exog is None else self.exog[chosen],
            place=lambda record: self.place(chosen[record]),
        )

    def sorted(self) -> Records:
        """By series, and then by time."""
        series, times = self.series, self.times
        if (series[1:] >= series[:-1]).all() and (
            times is None or ((times.codes[1:] >= times.codes[:-1]) | (series[1:] > series[:-1])).all()
        ):
            return self
        return self.select(_order(series if times is None else series * len(times.stamps) + times.codes))

    def ranks(self) -> np.ndarray:
        """How many records of its series come before each, once they are sorted."""
        counts = np.bincount(self.series)
        return np.arange(len(self.series)) - (np.cumsum(counts) - counts)[self.series]


def _order(keys: np.ndarray) -> np.ndarray:
    """A stable argsort. In a full panel each key has a place of its own, and there is nothing to compare."""
    if keys.max() < 4 * len(keys):
        small = np.min_scalar_type(-len(keys) - 1)  # as more of it then stays in the cache
        places = np.full(keys.max() + 1, -1, small)
        places[keys] = np.arange(len(keys), dtype=small)
        order = places[places >= 0]
        if len(order) == len(keys):
            return order.astype(np.int64)
    return np.argsort(keys, kind="stable")
