"""A holiday, or any other named set of days."""

from __future__ import annotations

import datetime
from typing import NamedTuple

import numpy as np

# The two events of a country that moves days to make long weekends.
MOVED_OFF, WORKED = "moved days off", "working weekend days"

_EPOCH = datetime.date(1970, 1, 1)
_NEXT_YEAR = 300  # days: dates further apart than this belong to different years' celebrations


class Event(NamedTuple):
    """Days count from 1970, and are sorted."""

    name: str
    days: tuple[int, ...]
    in_lieu: tuple[int, ...] = ()  # the days off for it, when it falls on a weekend
    before: int = 0  # how far the user says that its effect reaches
    after: int = 0
    public: bool = False  # whether it is a day off by a calendar of the holidays package

    def runs(self) -> tuple[tuple[int, ...], tuple[int, ...]]:
        """The first and the last day of each run of its days."""
        days = set(self.days)
        first, last = (tuple(day for day in self.days if day + side not in days) for side in (-1, 1))
        return first, last


def day_number(date: datetime.date) -> int:
    return (date - _EPOCH).days


def first_unlisted(days: tuple[int, ...]) -> int | None:
    """The earliest day on which a yearly event may come again after its listed `days`; None if not yearly.

    That is the first date of its last year, plus the shortest year that it has had.
    """
    listed = np.array(days, np.int64)
    following = np.searchsorted(listed, listed + _NEXT_YEAR)
    repeated = following < len(listed)
    if not repeated.any():
        return None
    shortest = int((listed[following[repeated]] - listed[repeated]).min())
    return int(listed[np.argmax(~repeated)]) + shortest
