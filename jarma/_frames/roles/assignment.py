"""The order in which the roles are given out."""

from __future__ import annotations

from collections import Counter
from dataclasses import replace

from jarma._frames.cells import quoted
from jarma._frames.roles.across import counting_headings, dated_headings
from jarma._frames.roles.finder import Finder
from jarma._frames.roles.ids import find_ids, find_ids_in_order
from jarma._frames.roles.request import Request, Roles, named_columns
from jarma._frames.roles.times import find_months, find_time, find_unread_times, refuse_unread_times
from jarma._frames.roles.values import find_values
from jarma._frames.sheet import Sheet


def find_roles(sheet: Sheet, request: Request) -> Roles:
    given = {
        role: named_columns(sheet, getattr(request, role), role) for role in ("id", "time", "value", "exog")
    }
    taken = [column for columns in given.values() for column in columns or ()]
    if len(set(taken)) < len(taken):
        twice = Counter(taken).most_common(1)[0][0]
        raise ValueError(f"the column {quoted(sheet.names[twice])} is named twice; give it one role")
    ids, time, value = given["id"], given["time"], given["value"]
    finder = Finder(sheet, set(taken), ids)
    held = set(request.series if value is None else ())
    series = finder.take([k for k, name in enumerate(sheet.names) if name in held and k not in finder.taken])
    roles = None
    if not time and value is None and not given["exog"] and not series:
        roles = dated_headings(finder, ids) or counting_headings(finder, ids, may_be_timed=time is None)
    if roles is None:
        ids = [] if series and ids is None else ids
        roles = _down_the_rows(finder, ids, time, value, given["exog"] or [], series, request.in_order)
    return replace(roles, reasons=finder.reasons)


def _down_the_rows(
    finder: Finder,
    ids: list[int] | None,
    given_time: list[int] | None,
    value: list[int] | None,
    exog: list[int],
    series: list[int],
    in_order: bool,
) -> Roles:
    """Find the roles that are None, where time runs down the rows. The columns `series` are values."""
    needs_value = value is None and not series
    time = finder.take(find_time(finder, needs_value) if given_time is None else given_time)
    unread = finder.take(find_unread_times(finder, needs_value) if in_order else [])
    months = find_months(finder, time or unread, read=bool(time)) if needs_value and not exog else {}
    if months:
        value, needs_value = finder.take(list(months)), False
    if ids is None:
        ids = (
            find_ids_in_order(finder, unread, needs_value) if unread else find_ids(finder, time, needs_value)
        )
    finder.take(ids)
    value = finder.take(find_values(finder, ids, time or unread, series)) if value is None else value
    if given_time is None and not time:
        refuse_unread_times(finder, len(value))
    return Roles(ids, time, value, exog, months=tuple(months.values()), unread=unread)
