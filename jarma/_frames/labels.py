"""The names and dates of a panel's series, and the series under them. Importing this loads NumPy only."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from functools import cached_property
from importlib.util import find_spec
from typing import TYPE_CHECKING

import numpy as np

from jarma._calendar.calendar import Calendar
from jarma._ragged import Ragged

if TYPE_CHECKING:
    import pandas as pd
    from numpy.typing import ArrayLike

Rows = int | np.integer | np.ndarray | Sequence[int] | slice
# For each categorical regressor its name and its levels. The first is the base, and has no indicator.
Categories = tuple[tuple[str, tuple[str, ...]], ...]


@dataclass(frozen=True)
class Columns:
    """The columns that a panel was read from. Each is empty if the frame had no such column."""

    id: tuple[str, ...] = ()
    time: tuple[str, ...] = ()
    value: tuple[str, ...] = ()
    levels: Categories = ()

    def sources(self, exog_names: Iterable[str]) -> tuple[str, ...]:
        """The columns that these regressors come from: "weather" for "weather=rain" and "weather=snow"."""
        source = {own: name for name, levels in self.levels for own in indicator_names(name, levels)}
        return tuple(dict.fromkeys(source.get(name, name) for name in exog_names))


def indicator_names(name: str, levels: tuple[str, ...]) -> list[str]:
    """A lone level keeps its indicator, so that the regressor does not vanish without a word."""
    return [f"{name}={level}" for level in levels[len(levels) > 1 :]]


@dataclass(frozen=True, eq=False)
class Labels:
    """For each series its id and its first date, with the calendar and the kind of frame that they share.

    `ids` has an array for each of `id_names`; text is held in object arrays. `starts` and `anchors` are the
    ticks and anchors of `calendar`.
    """

    ids: tuple[np.ndarray, ...]
    starts: np.ndarray
    anchors: np.ndarray
    calendar: Calendar = field(default_factory=Calendar)
    id_names: tuple[str, ...] = ("id",)
    time_name: str = "time"
    kind: str = "pandas"
    columns: Columns = Columns()

    @classmethod
    def default(cls, count: int) -> Labels:
        """Ids 0, 1, 2, … and times 0, 1, 2, …"""
        zeros = np.zeros(count, np.int64)
        return cls((np.arange(count),), zeros, zeros)

    def __len__(self) -> int:
        return len(self.starts)

    @property
    def period(self) -> int | None:
        """The seasonal period that the calendar suggests: 1 for yearly dates, None without dates."""
        return self.calendar.period

    def take(self, rows: Rows) -> Labels:
        rows = rows if isinstance(rows, slice) else np.atleast_1d(rows)
        ids = tuple(column[rows] for column in self.ids)
        return replace(self, ids=ids, starts=self.starts[rows], anchors=self.anchors[rows])

    def names(self) -> list[str]:
        """Each id as text, with a slash between the parts of one that spans columns."""
        if len(self.ids) == 1:
            return id_texts(self.ids[0])
        return ["/".join(parts) for parts in zip(*map(id_texts, self.ids), strict=True)]

    @cached_property
    def _rows(self) -> dict[tuple[str, ...], int]:
        return {key: row for row, key in enumerate(zip(*map(id_texts, self.ids), strict=True))}

    def find(self, ids: tuple[np.ndarray, ...]) -> np.ndarray:
        """The row of each of `ids`, or -1. They are compared as text, so a file's "7" is a frame's 7."""
        keys = zip(*map(id_texts, ids), strict=True)
        return np.array([self._rows.get(key, -1) for key in keys], np.int64)

    def locate(self, key: Hashable) -> int:
        """The row of the series `key`: its id, a tuple for an id of several columns, or its name."""
        parts = tuple(map(_id_text, key if isinstance(key, tuple) else (key,)))
        if parts in self._rows:
            return self._rows[parts]
        names, name = self.names(), "/".join(parts)
        if len(parts) == 1 and names.count(name) == 1:
            return names.index(name)
        close = get_close_matches(name, names[:20_000], 3)
        listed = ", ".join(map(repr, close or names[:5]))
        hint = f"did you mean {listed}?" if close else f"the ids are {listed}" + ", …" * (len(names) > 5)
        if len(parts) != len(self.ids):
            hint = f"an id here is ({', '.join(self.id_names)}); {hint}"
        raise KeyError(f"no series has the id {key!r}; {hint}")

    def instants(self, rows: Rows, positions: ArrayLike) -> np.ndarray:
        """`times` as the calendar's stamps."""
        ticks = self.starts[rows] + np.asarray(positions, np.int64) * self.calendar.step
        anchors = np.broadcast_to(self.anchors[rows], np.shape(ticks))
        return self.calendar.instants(np.ravel(ticks), anchors.ravel()).reshape(np.shape(ticks))

    def time_text(self, row: int, position: ArrayLike) -> str:
        """The time of one point, as a message shows it."""
        return self.calendar.style.show(int(self.instants(row, position)))

    def times(self, rows: Rows, positions: ArrayLike) -> np.ndarray:
        """The time of each position of each row; the two broadcast. Position 0 is a series' first point.

        The result holds numbers, or `datetime64` on the local clock.
        """
        return self.calendar.style.plain(self.instants(rows, positions))

    def frame(
        self, rows: ArrayLike, columns: Mapping[str, object], positions: ArrayLike | None = None
    ) -> pd.DataFrame:
        """A frame of the kind that came in: the ids of `rows`, the times of `positions`, then `columns`."""
        import pandas as pd

        rows = np.asarray(rows, np.int64)
        style, polars = self.calendar.style, self.kind == "polars"
        polars = polars and find_spec("polars") is not None  # A saved fit may be loaded where it is missing.
        keys = [
            (name, pd.Index(ids, tupleize_cols=False).take(rows))
            for name, ids in zip(self.id_names, self.ids, strict=True)
        ]
        if positions is not None:
            stamps = self.instants(rows, positions)
            as_date = polars and style.form == "date"
            keys.append((self.time_name, style.plain(stamps) if as_date else style.column(stamps)))
        data: dict[str, object] = {}
        for name, column in keys:
            while name in columns or name in data:  # an id column called "model", say
                name += "_"
            data[name] = column
        frame = pd.DataFrame(data | dict(columns))
        if not polars:
            return frame
        import polars as pl

        result = pl.from_pandas(frame, nan_to_null=False)
        if positions is not None and style.form == "date":
            result = result.with_columns(pl.nth(len(self.ids)).cast(pl.Date))
        return result


@dataclass(frozen=True, eq=False)
class Table:
    """Series on their calendar, with NaN for gaps. The arrays are float64 and share no memory with the input.

    `exog` has the lengths of `values` and a column for each of `exog_names`. `single` says that the input
    was one series rather than a panel, which may hold just one. `warnings` are for whoever read it to give.
    """

    values: Ragged
    exog: Ragged | None
    exog_names: tuple[str, ...]
    labels: Labels
    single: bool
    warnings: tuple[str, ...] = ()


def _id_text(value: object) -> str:
    if isinstance(value, float | np.floating) and float(value).is_integer():
        return str(int(value))
    if isinstance(value, np.datetime64):
        value = value.astype("M8[us]").item()
    return str(value).removesuffix(" 00:00:00") if hasattr(value, "isoformat") else str(value)


def id_texts(ids: np.ndarray) -> list[str]:
    if ids.dtype.kind in "OiubU":
        return list(map(str, ids.tolist()))
    return list(map(_id_text, ids))
