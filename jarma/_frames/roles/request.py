"""The columns that the user names, and the roles that all columns end up with."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from difflib import get_close_matches

import numpy as np
import pandas as pd

from jarma._frames import headings as known
from jarma._frames.cells import listing, quoted
from jarma._frames.kinds import NESTED
from jarma._frames.labels import Categories
from jarma._frames.sheet import FrameSheet, Sheet

Names = tuple[str, ...]


@dataclass(frozen=True)
class Request:
    """The columns that the user named. None leaves a role to be found, and () says that it has no column.

    `levels` are those of the categorical regressors, where a fit or a whole panel has settled them.
    `in_order` is the user's time=[]: columns that hold times are to be found, so that they get no other role.
    Rows that follow a fit are too few to show what their columns are, so `series` has the columns of a wide
    table that were its series, and `dated` says that its times are dates.
    """

    id: Names | None = None
    time: Names | None = None
    value: Names | None = None
    exog: Names = ()
    levels: Categories | None = None
    in_order: bool = False
    series: Names = ()
    dated: bool = False

    @classmethod
    def of(cls, id: object, time: object, value: object, exog: object) -> Request:
        def names(given: object) -> Names | None:
            if given is None:
                return None
            return tuple(
                map(str, given if isinstance(given, list | tuple | pd.Index | np.ndarray) else [given])
            )

        return cls(names(id), names(time), names(value), names(exog) or (), in_order=names(time) == ())


@dataclass(frozen=True)
class Roles:
    """Column numbers. With `across`, each row is a series and the headings of `value` are its times.

    Where those headings only count, `counts` has their numbers, or none if they number mere columns.
    With `months`, each row is a year, and each column of `value` is that month of it, counted from 0; those
    from 12 on are of the next. `unread` has the times that the user has said to pass over, and `reasons` says
    of some of the other columns why they have no role.
    """

    id: list[int]
    time: list[int]
    value: list[int]
    exog: list[int]
    across: bool = False
    counts: tuple[int, ...] | None = None
    months: tuple[int, ...] = ()
    unread: list[int] = field(default_factory=list)
    reasons: Mapping[int, str] = field(default_factory=dict)


def look_up(sheet: Sheet, name: str) -> list[int]:
    """The columns called `name`: to the letter if there are any, or else in any case and spacing."""
    if name in sheet.names:
        return [k for k, own in enumerate(sheet.names) if own == name]
    plain = known.plain_name(name)
    return [k for k, own in enumerate(sheet.names) if plain and known.plain_name(own) == plain]


def named_columns(sheet: Sheet, names: Names | None, role: str) -> list[int] | None:
    if names is None:
        return None
    places: dict[str, list[int]] = {}
    for column, name in enumerate(sheet.names):
        places.setdefault(name, []).append(column)
    columns = []
    for name in names:
        found = places.get(name) or look_up(sheet, name)
        if len(found) > 1 and found[0] < sheet.index_columns:  # set_index(drop=False)
            found = found[1:]
        if len(found) > 1:
            raise ValueError(
                f"{sheet.option(role)} names {quoted(name)}, but {len(found)} columns are so called"
            )
        if not found:
            close = get_close_matches(name, sheet.names[:5000], 1)
            hint = (
                f"did you mean {quoted(close[0])}?"
                if close
                else f"the columns are {listing(sheet.names, 12)}"
            )
            raise ValueError(
                f"{sheet.option(role)} names {quoted(name)}, but there is no such column; {hint}"
            )
        if isinstance(sheet, FrameSheet) and sheet.kinds[found[0]] == NESTED:
            raise ValueError(
                f"{sheet.option(role)} names {quoted(name)}, whose cells are lists or structs; "
                "give each value a row or a column of its own"
            )
        columns += found
    return columns
