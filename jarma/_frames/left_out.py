"""The account of what a table's reader does not use. Every column and value that is left out passes here."""

from __future__ import annotations

import numpy as np

from jarma._frames.cells import quoted
from jarma._frames.headings import TIME_NAMES, may_be_a_ticker, plain_name
from jarma._frames.kinds import DATE, EMPTY, NUMBER, TEXT
from jarma._frames.records import Records
from jarma._frames.roles import Request, Roles
from jarma._frames.roles.values import COUNTS_ROWS
from jarma._frames.sheet import Sheet


def account_for_columns(sheet: Sheet, request: Request, roles: Roles) -> None:
    """Warn of each column that has no role. One that the user's own `request` leaves out gets only a note."""
    used = {*roles.id, *roles.time, *roles.value, *roles.exog}
    asked, unasked = list[str](), list[str]()
    for column, name in enumerate(sheet.names):
        if column in used or _holds_nothing(sheet, roles, column):
            continue
        place = "the index" if column < sheet.index_columns else f"column {column + 1 - sheet.index_columns}"
        reason = f" ({roles.reasons[column]})" if column in roles.reasons else ""
        said = asked if _left_out_by(request, sheet, roles, column) else unasked
        said.append((quoted(name) if name else place) + reason)
    if asked:
        sheet.notes.append(f"columns not used: {', '.join(asked[:6])}" + ", …" * (len(asked) > 6))
    if unasked:
        mend = (
            f"; name the values with {sheet.option('value')}, and any regressors with {sheet.option('exog')}"
        )
        by_name = not (roles.across or roles.months)
        sheet.warnings.append(f"columns not used: {', '.join(unasked)}{mend * by_name}")


def _holds_nothing(sheet: Sheet, roles: Roles, column: int) -> bool:
    """Whether a column is a nameless blank, pandas' row numbers, or an index that copies a column."""
    name = sheet.names[column]
    if not name and (sheet.kinds[column] == EMPTY or roles.reasons.get(column) == COUNTS_ROWS):
        return True
    if column >= sheet.index_columns or name not in sheet.names[sheet.index_columns :]:
        return False
    twin = sheet.column(sheet.names.index(name, sheet.index_columns))
    return bool(sheet.column(column).equals(twin.reset_index(drop=True)))


def _left_out_by(request: Request, sheet: Sheet, roles: Roles, column: int) -> bool:
    """Whether the user has named the columns for the role that this one could have had."""
    kind = sheet.kinds[column]
    if request.value is not None:
        return True
    if column in roles.unread:
        name = sheet.names[column]
        plainly_time = plain_name(name) in TIME_NAMES and not may_be_a_ticker(name)
        return kind != NUMBER or column < sheet.index_columns or plainly_time
    return bool(
        (kind == TEXT and request.id is not None)
        or (kind == DATE and request.time is not None)
        or (kind == NUMBER and request.exog and roles.id)
    )


def without(sheet: Sheet, records: Records, dropped: np.ndarray, what: str) -> Records:
    """Remove the `dropped` records, and warn of those that have a value. `what` says what they are."""
    lost = np.flatnonzero(dropped & ~np.isnan(records.values))
    if len(lost):
        places = list(dict.fromkeys(map(records.place, lost[:50])))
        listed = "; ".join(places[:6]) + "; …" * (len(places) > 6)
        sheet.warnings.append(f"{what} are left out, {len(lost):,} in all: {listed}")
    return records.select(np.flatnonzero(~dropped))
