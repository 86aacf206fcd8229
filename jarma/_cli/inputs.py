"""Reading the files of a command, and saying how they were understood."""

from __future__ import annotations

import re
from argparse import Namespace
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import fields, replace

import numpy as np
import pandas as pd
import pyarrow as pa

from jarma._cli.console import say, shown
from jarma._files.archives import spellings
from jarma._files.opening import read_file
from jarma._files.table import FileSheet
from jarma._frames.cells import Dialect, listing, quoted, tidy
from jarma._frames.date_text import looks_like_date, read_dates
from jarma._frames.labels import Labels, Table
from jarma._frames.roles import look_up
from jarma._frames.sheet import Sheet
from jarma._frames.to_table import read_continuation, read_frame
from jarma._panel.closures import at_steps, rows_for


def note(args: Namespace, message: str) -> None:
    if not args.quiet:
        say(message)


def dialect_of(args: Namespace) -> Dialect:
    dialect = Dialect(**{field.name: getattr(args, field.name) for field in fields(Dialect)})
    return replace(dialect, missing=list(dict.fromkeys([*args.missing, *map(_unescaped, args.missing)])))


def _unescaped(text: str) -> str:
    """Undo the escapes with which a message shows what is not printable."""
    escape = r"\\(?:x[0-9a-f]{2}|u(?!d[89a-f])[0-9a-f]{4}|U000[0-9a-f]{5})"
    return re.sub(escape, lambda found: chr(int(found[0][2:], 16)), text)


@contextmanager
def _opened(args: Namespace, path: str) -> Iterator[Sheet]:
    """The table in a file. Errors get the file's name, and its notes are shown once it has been read."""
    name = "standard input" if path == "-" else path
    dialect = dialect_of(args)
    if path != args.file:  # These say where in FILE the table is.
        dialect = replace(dialect, sheet=None, member=None, skip_rows=None, skip_footer=None)

    def worded(message: object) -> str:
        misleads = path != args.file and re.search("--(?:sheet|member|skip-)", str(message))
        mend = "; such flags are for FILE alone, so save this table in a file of its own"
        return f"{name}: {message}" + mend * bool(misleads)

    hint = ""
    try:
        sheet = read_file(path, dialect)
        hint = sheet.hint if isinstance(sheet, FileSheet) else ""
        yield sheet
    except (ValueError, TypeError) as error:
        raise ValueError(worded(f"{error}{hint}")) from error
    note(args, f"{name}: {'; '.join(dict.fromkeys(sheet.notes))}")
    for warning in dict.fromkeys(sheet.warnings):
        say(f"warning: {worded(warning)}")


def _columns(sheet: Sheet, given: Sequence[str] | None) -> list[str] | None:
    """The names in a flag's values. A comma separates them, unless a column has it in its name.

    A name may be pasted as a message has shown it, with escapes or cut short.
    """
    if given is None:
        return None
    known = {name: name for name in sheet.names}
    if not known.keys() >= set(given):
        known = {shown(form): name for name in sheet.names for form in spellings(name)} | known
    parts = ([text] if text in known or look_up(sheet, text) else text.split(",") for text in given if text)
    names = [name if name in known else name.strip() for names in parts for name in names if name.strip()]
    return [known.get(name, name) for name in names]


def _roles(args: Namespace, sheet: Sheet) -> list[list[str] | None]:
    return [_columns(sheet, given) for given in (args.id, args.time, args.value)]


def read_series(args: Namespace) -> Table:
    with _opened(args, args.file) as sheet:
        ids, time, value = _roles(args, sheet)
        table = read_frame(
            sheet, id=ids, time=time, value=value, exog=_columns(sheet, args.exog) or (), freq=args.freq
        )
    note(args, columns_used(table))
    note(args, _extent(table))
    return replace(table, single=False, warnings=())


def holidays_file(args: Namespace) -> str | None:
    """What follows --holidays, if it is a path and no code."""
    return args.holidays if set(args.holidays or "") & set("./\\") else None


def read_holidays(args: Namespace) -> str | pd.DataFrame | None:
    """The code after --holidays, or the table in the file that it names."""
    if holidays_file(args) is None:
        return args.holidays
    with _opened(args, args.holidays) as sheet:
        table = pd.DataFrame({name: sheet.column(j) for j, name in enumerate(sheet.names)})
        for name in table:
            text = tidy(pa.array(table[name].astype(str)))
            if not pd.api.types.is_numeric_dtype(table[name]) and looks_like_date(text).all():
                table[name] = read_dates(text, args.date_order, sheet.notes).clock.astype("M8[us]")
    return table


def read_new_rows(args: Namespace, held: Table) -> Table:
    """The rows of FILE that follow a saved fit. The file may repeat the past, too."""
    lengths = held.values.lengths
    with _opened(args, args.file) as sheet:
        ids, time, value = _roles(args, sheet)
        new = read_continuation(
            sheet, held.labels, lengths, exog=held.exog_names, skip_held=True, id=ids, time=time, value=value
        )
    # Without dates, only the values themselves can show that the past is repeated.
    undated = not held.labels.columns.time and not held.labels.calendar.style.dated
    if undated and (new.values.lengths >= lengths).all():
        start = new.values.window(0, lengths).values
        if np.array_equal(start, held.values.values, equal_nan=True):
            note(args, "the file begins with the values that the fit already has; they are not used again")
            new = _window(new, lengths, new.values.lengths)
    note(
        args, f"new points: {new.values.lengths.sum():,}, in {np.count_nonzero(new.values.lengths):,} series"
    )
    return replace(new, warnings=())


def _window(table: Table, start: np.ndarray | int, stop: np.ndarray) -> Table:
    return replace(
        table, values=table.values.window(start, stop), exog=table.exog and table.exog.window(start, stop)
    )


def split_future(args: Namespace, table: Table) -> tuple[Table, Table]:
    """The table less its last rows, which have regressors and no values, and those rows."""
    assert table.exog is not None
    lengths, observed = table.values.lengths, np.flatnonzero(~np.isnan(table.values.values))
    ends = np.zeros(len(lengths), np.int64)
    series = np.searchsorted(table.values.offsets, observed, "right") - 1
    ends[series] = observed - table.values.offsets[series] + 1
    # The future is as long as the shortest run of empty values. A longer run begins with gaps.
    ahead = int((lengths - ends).min())
    if ahead < args.horizon:
        name = quoted(table.labels.take(np.argmin(lengths - ends)).names()[0])
        needed = listing(table.labels.columns.sources(table.exog_names))
        raise ValueError(
            f"a forecast needs {needed} for {args.horizon} steps ahead, and series {name} "
            f"has them for {ahead}; pass --future FILE, or end each series with rows that have no value"
        )
    note(args, f"the last {ahead} rows of each series have no value, and give the future regressors")
    past = lengths - ahead
    return _window(table, 0, past), _window(table, past, lengths)


def read_future(args: Namespace, labels: Labels, lengths: np.ndarray, names: Sequence[str]) -> Table:
    """The regressors that --future has for the times after the series."""
    with _opened(args, args.future) as sheet:
        return read_continuation(sheet, labels, lengths, exog=names, with_values=False)


def regressors_ahead(
    table: Table, labels: Labels, lengths: np.ndarray, steps: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The regressors (series, horizon, k) that `table` has for the `steps`, and which series lack one.

    If all do, it is the file that is wrong.
    """
    assert table.exog is not None
    future, names = at_steps(table.exog, rows_for(table, steps)), table.exog_names
    holes = ~np.isfinite(future)
    lacking = np.asarray(holes.any(axis=(1, 2)))
    if lacking.any():
        row, step, column = np.unravel_index(np.argmax(holes), holes.shape)
        time = labels.time_text(int(row), lengths[row] + steps[row % len(steps), step])
        message = (
            f"the regressor {listing(labels.columns.sources([names[int(column)]]))} of series "
            f"{quoted(labels.take(row).names()[0])} has no value for {time}, "
            f"step {step + 1} of the forecast; add it, or shorten --horizon"
        )
        if lacking.all():
            raise ValueError(message)
        say(f"warning: {message}")
    return future, lacking


def columns_used(table: Table) -> str:
    columns = table.labels.columns
    regressors = columns.sources(table.exog_names)
    roles = {"id": columns.id, "time": columns.time, "values": columns.value, "regressors": regressors}
    found = [f"{role} in {listing(names, 4)}" for role, names in roles.items() if any(names)]
    found += [
        f"{quoted(name)} has an indicator for each of {listing(levels[1:])}, against {quoted(levels[0])}"
        for name, levels in columns.levels
        if len(levels) > 1
    ]
    return "; ".join(found + ["no times, so the rows are taken in order"] * (not columns.time))


def _extent(table: Table) -> str:
    labels, lengths = table.labels, table.values.lengths
    sizes = f"{lengths.min():,}" + f" to {lengths.max():,}" * bool(np.ptp(lengths))
    parts = [f"{len(labels):,} series of {sizes} points"]
    if labels.columns.time:
        rows, show = np.arange(len(labels)), labels.calendar.style.show
        first, last = labels.instants(rows, 0).min(), labels.instants(rows, lengths - 1).max()
        parts.append(f"{labels.calendar}, from {show(first)} to {show(last)}")
    if missing := np.isnan(table.values.values).sum():
        parts.append(f"{missing:,} missing")
    return ", ".join(parts)
