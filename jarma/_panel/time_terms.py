"""The terms that are functions of time: Fourier waves, holidays and effects of the calendar."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import astuple, dataclass, replace
from typing import Any, Self

import numpy as np

from jarma._calendar.calendar import Calendar, weekday
from jarma._calendar.times import Times, days_a_step
from jarma._descriptive.local_level import local_level
from jarma._frames.labels import Labels
from jarma._panel.recipe import as_tuples
from jarma._ragged import Ragged

_DAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday")
FLAT, DAY_OFF, WORKING_DAY, IN_PROPORTION = "", "as a day off", "as working days", "in proportion"


@dataclass(frozen=True)
class Wave:
    """As in `jarma.regressors.fourier`. A `local` one keeps to the local clock."""

    harmonic: int
    period: float
    cosine: bool
    local: bool

    @property
    def name(self) -> str:
        return f"{'cos' if self.cosine else 'sin'}({self.harmonic}/{self.period:.12g})"

    def at(self, times: Times) -> np.ndarray:
        t = times.positions + 1 + (times.ahead_of_utc if self.local else 0)
        return (np.cos if self.cosine else np.sin)(2 * np.pi * (self.harmonic * t / self.period % 1))


@dataclass(frozen=True)
class Holiday:
    """The share of the days `first` to `last` from each of `days` that lies in a point's own days.

    Any `shape` but FLAT multiplies it by a figure from the series' mean week. A `scaled` one is multiplied by
    the series' level at the time, and takes the mean week in shares of that level.
    """

    name: str
    days: tuple[int, ...]
    first: int = 0
    last: int = 0
    shape: str = FLAT
    scaled: bool = False
    tapered: bool = False  # whether a day weighs less the further it is from the holiday

    def at(self, times: Times) -> np.ndarray:
        begin, stop, which = times.spans
        offsets = np.arange(self.first, self.last + 1)
        weights = len(offsets) + 1 - np.abs(offsets) if self.tapered else np.ones(len(offsets))
        days = np.add.outer(np.array(self.days, np.int64), offsets).ravel()
        order = np.argsort(days)
        total = np.append(0, np.cumsum(weights[order % len(offsets)]))
        within = total[np.searchsorted(days[order], stop)] - total[np.searchsorted(days[order], begin)]
        return (within / weights.sum())[which]


@dataclass(frozen=True)
class TradingDays:
    """How many more of the weekday `day` than Sundays; for None, working days less 5/2 of the others."""

    day: int | None

    @property
    def name(self) -> str:
        return "trading days" if self.day is None else f"{_DAYS[self.day]}s"

    def at(self, times: Times) -> np.ndarray:
        begin, stop, which = times.spans
        counts = (stop - begin + 6 - (np.arange(7)[:, None] - weekday(begin)) % 7) // 7
        if self.day is None:
            return (counts[:5].sum(0) - 2.5 * counts[5:].sum(0))[which]
        return (counts[self.day] - counts[6])[which]


@dataclass(frozen=True)
class MonthLength:
    """The days of a point, less their mean. After a seasonal difference only leap years are left of it."""

    name: str = "month length"

    def at(self, times: Times) -> np.ndarray:
        begin, stop, which = times.spans
        return (stop - begin - days_a_step(times.calendar))[which]


@dataclass(frozen=True)
class IsoWeek:
    week: int

    @property
    def name(self) -> str:
        return f"week {self.week}"

    def at(self, times: Times) -> np.ndarray:
        return times.iso_week == self.week


@dataclass(frozen=True)
class LocalSeason:
    """A series' mean season, by the local clock or the week of the year. Its coefficient is held at 1.

    A seasonal difference leaves of it only the step that a clock change or a week 53 makes, so it moves the
    season there, also when the series has never met such a change.
    """

    period: int

    @property
    def name(self) -> str:
        return f"local season of {self.period}"

    def at(self, times: Times) -> np.ndarray:
        return np.ones(times.positions.shape)


Column = Wave | Holiday | TradingDays | MonthLength | IsoWeek | LocalSeason
# Each class of column, under the name that files know it by.
_COLUMNS: dict[str, type[Column]] = {
    "wave": Wave,
    "holiday": Holiday,
    "trading_days": TradingDays,
    "month_length": MonthLength,
    "iso_week": IsoWeek,
    "local_season": LocalSeason,
}


def times_of(labels: Labels, rows: np.ndarray, start: np.ndarray, width: int) -> tuple[Times, np.ndarray]:
    """The times of `rows` from the positions `start`, once for all rows that share them; and each row's."""
    keys = np.column_stack([labels.starts[rows], labels.anchors[rows], start])
    distinct, which = np.unique(keys, axis=0, return_inverse=True)
    starts, anchors, first = distinct.T[..., None]
    return Times(labels.calendar, starts, anchors, first + np.arange(width)), which.ravel()


def level_at(calendar: Calendar, series: Ragged, positions: np.ndarray) -> np.ndarray:
    """The level that a scaled holiday is multiplied by, for each of the `series` at its `positions`."""
    quarter = 13 * len(calendar.pattern) if calendar.unit == "week" else round(91 / days_a_step(calendar))
    return local_level(series, positions, max(quarter, 1))


def is_scaled(column: Column) -> bool:
    return isinstance(column, Holiday) and column.scaled


def values(column: Column, times: Times, which: np.ndarray, profile: np.ndarray) -> np.ndarray:
    """(rows, time): the column for series with the rows `which` of `times`, and these mean cycles.

    A scaled holiday has yet to be multiplied by the level.
    """
    plain = column.at(times)[which]
    if isinstance(column, LocalSeason):
        return np.take_along_axis(profile, times.phase(column.period)[which], 1)
    if not isinstance(column, Holiday) or not profile.size or (column.shape == FLAT and not column.scaled):
        return plain
    week = profile.reshape(len(profile), 7, -1)
    ordinary = np.median(week, axis=1, keepdims=True)
    if column.shape == DAY_OFF:  # That is the day least like the others.
        off = np.abs(week - ordinary).sum(2).argmax(1)
        week = week[np.arange(len(week)), off, None] - week
    elif column.shape == WORKING_DAY:
        week = ordinary - week
    elif column.shape == IN_PROPORTION:
        week = week - week.min((1, 2), keepdims=True)
    else:
        week = 1 + week
    return plain * np.take_along_axis(week.reshape(profile.shape), times.slot[which], 1)


@dataclass(frozen=True, eq=False)
class TimeTerms:
    """`Terms` of one kind. `profile` is each series' mean week for holidays, and its season for seasons."""

    kind: str
    each: tuple[Column, ...]
    used: np.ndarray  # (series, columns)
    profile: np.ndarray  # (series, places), on the working scale

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(column.name for column in self.each)

    @property
    def held(self) -> np.ndarray:
        """Like `used`: the coefficients that are held at 1."""
        return self.used & np.array([isinstance(column, LocalSeason) for column in self.each], bool)

    def take(self, rows: np.ndarray) -> Self:
        return replace(self, used=self.used[rows], profile=self.profile[rows])

    def columns(
        self, labels: Labels, series: Ragged, rows: np.ndarray, start: np.ndarray, width: int
    ) -> np.ndarray:
        out, used = np.zeros((len(rows), len(self.each), width)), self.used[rows]
        times, which = times_of(labels, rows, start, width)
        for j in np.flatnonzero(used.any(0)).tolist():
            users = used[:, j]
            out[users, j] = values(self.each[j], times, which[users], self.profile[rows[users]])
        scaled = np.flatnonzero([is_scaled(column) for column in self.each])
        if len(users := np.flatnonzero(used[:, scaled].any(1))):
            level = level_at(labels.calendar, series.take(rows[users]), times.positions[which[users]])
            out[users[:, None], scaled] *= level[:, None]
        return out

    @classmethod
    def joined(cls, parts: Sequence[tuple[np.ndarray, Self]], count: int) -> Self:
        each = {column.name: column for _, part in parts for column in part.each}
        places = {name: j for j, name in enumerate(each)}
        used = np.zeros((count, len(each)), bool)
        profile = np.zeros((count, max(part.profile.shape[1] for _, part in parts)))
        for rows, part in parts:
            used[rows[:, None], np.array([places[name] for name in part.names], int)] = part.used
            profile[rows, : part.profile.shape[1]] = part.profile
        return cls(parts[0][1].kind, tuple(each.values()), used, profile)

    def saved(self) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
        tags = {cls: tag for tag, cls in _COLUMNS.items()}
        columns = [[tags[type(column)], *astuple(column)] for column in self.each]
        return {"kind": self.kind, "columns": columns}, {"used": self.used, "profile": self.profile}

    @classmethod
    def restored(cls, settings: dict[str, Any], arrays: dict[str, np.ndarray]) -> Self:
        each = tuple(_COLUMNS[tag](*fields) for tag, *fields in as_tuples(settings["columns"]))
        used, profile = arrays["used"], arrays["profile"]
        if used.dtype != bool or profile.ndim != 2 or used.shape != (len(profile), len(each)):
            raise ValueError("the arrays of the terms do not match their columns")
        return cls(settings["kind"], each, used, profile)
