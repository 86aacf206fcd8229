"""The order in which the roles are given out."""

from __future__ import annotations

from collections import Counter

from jarma._frames.cells import listing, quoted
from jarma._frames.roles.across import counting_headings, dated_headings
from jarma._frames.roles.finder import Finder
from jarma._frames.roles.ids import find_ids
from jarma._frames.roles.request import Request, Roles, named_columns
from jarma._frames.roles.times import find_months, find_time, refuse_unread_times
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
    finder = Finder(sheet, set(taken))
    ids, time, value = given["id"], given["time"], given["value"]
    roles = None
    if not time and value is None and not given["exog"]:
        roles = dated_headings(finder, ids) or counting_headings(finder, ids, may_be_timed=time is None)
    if roles is None:
        time = finder.take(find_time(finder, needs_value=value is None) if time is None else time)
        months = find_months(finder, time) if value is None and not given["exog"] else {}
        value = finder.take(list(months)) or value
        ids = finder.take(find_ids(finder, time, needs_value=value is None) if ids is None else ids)
        value = finder.take(find_values(finder, ids, time)) if value is None else value
        roles = Roles(ids, time, value, given["exog"] or [], months=tuple(months.values()))
        if request.time is None and not time:
            refuse_unread_times(finder, len(value))
    used = {*roles.id, *roles.time, *roles.value, *roles.exog}
    if unused := [name for column, name in enumerate(sheet.names) if column not in used and name]:
        sheet.notes.append(f"columns not used: {listing(unused)}")
    return roles
