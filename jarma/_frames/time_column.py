"""A column of times, of whatever type, as stamps."""

from __future__ import annotations

import datetime
import os
import re
import zoneinfo
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from jarma._calendar.calendar import DAY, DECIMAL_SCALE, MINUTE, SECOND, Style, first_day, month_of
from jarma._frames.cells import (
    YEAR,
    CellError,
    as_numpy,
    heads_of_runs,
    is_missing,
    last_filled,
    matches,
    quoted,
    substitute,
    tidy,
    unflagged,
)
from jarma._frames.date_text import is_split_year, month_named, read_dates
from jarma._frames.headings import DATE_NAMES, ORDINAL_NAMES, PART_NAMES, plain_name
from jarma._frames.sheet import Sheet, as_text, is_text

_MONTH = "(?:0[1-9]|1[0-2])"
# How the number in a column for each part is written after a year or a date.
_SPELLED = {"quarter": r"q\1", "week": r"w\1", "ordinal": r"d\1", "hour": r"\1:00"}
_DAYS_TO_1904 = 1462
_EXCEL_EPOCH = -25569  # 30 December 1899
_NO_TIME = "is no time; fill it in or remove the row"


@dataclass(frozen=True)
class Times:
    """Row i is at ``stamps[codes[i]]``; the stamps are distinct and sorted.

    A row that is the total of a longer period has the code -1, until its record is left out.

    `clock` has the local times of text with UTC offsets. `freq` is the calendar of a column of periods.
    """

    codes: np.ndarray
    stamps: np.ndarray
    style: Style
    clock: np.ndarray | None = None
    freq: str | None = None

    @classmethod
    def of(
        cls, codes: np.ndarray, stamps: np.ndarray, style: Style, clock: np.ndarray | None = None
    ) -> Times:
        """From stamps in any order, perhaps repeated."""
        stamps, first, places = np.unique(stamps, return_index=True, return_inverse=True)
        return cls(places[codes], stamps, style, None if clock is None else clock[first])

    def rounded(self, fewest: int) -> Times:
        """Without the dust that adding 1/24 to a day leaves: 10:59:59.999 is 11:00.

        It takes `fewest` different times to tell that from a calendar of milliseconds.
        """
        dust = self.stamps % SECOND
        if not self.style.dated or not dust.any() or (fewest > 1 and (dust == dust[0]).all()):
            return self
        for unit, most in ((MINUTE, SECOND), (SECOND, SECOND // 50)):
            moves = (self.stamps + unit // 2) // unit * unit - self.stamps
            count = len(np.unique(self.stamps + moves))
            if np.abs(moves).max() < most and count >= max(fewest, len(moves) / 2):
                clock = None if self.clock is None else self.clock + moves
                return Times.of(self.codes, self.stamps + moves, self.style, clock)
        return self

    def without_zone(self) -> Times:
        clock = self.style.to_clock(self.stamps) if self.clock is None else self.clock
        return Times.of(self.codes, clock, replace(self.style, zone=None))

    def in_zone(self, zone: str, series: np.ndarray) -> Times:
        """In this time zone. In the hour that comes twice, the order of a series' rows tells them apart.

        Where times mark the ends of their steps, the end of that hour comes twice too.
        """
        style = replace(self.style, form="datetime", zone=zone)
        if self.style.zone is not None:
            return Times(self.codes, self.stamps, style)
        early, late = style.from_clock(self.stamps), style.from_clock(self.stamps, first=False)
        before = style.from_clock(self.stamps - 1) + 1
        closing = (early == late) & (before < style.from_clock(self.stamps - 1, first=False))
        rows = np.flatnonzero(((early != late) | closing)[self.codes])
        moves = np.sign(np.diff(self.codes))
        keys = pd.Index(series[rows] * len(early) + self.codes[rows])
        codes = self.codes.copy()
        alone = closing[codes[rows]] & ~keys.duplicated(False)
        codes[rows[alone | keys.duplicated("first" if moves.sum() >= 0 else "last")]] += len(early)
        early = np.where(closing, before, early)
        used, codes = np.unique(codes, return_inverse=True)
        return Times.of(codes, np.concatenate([early, late])[used], style)


def read_times(sheet: Sheet, columns: Sequence[int], counted: bool = False, dated: bool = False) -> Times:
    """The times in one column, or spread over several.

    With `counted`, a number is never a date. With `dated`, it is one wherever it can be.
    """
    name = plain_name(sheet.names[columns[0]])
    column = sheet.column(columns[0]) if len(columns) == 1 else _joined(sheet, columns)
    codes, values = sheet.factors(columns[0]) if len(columns) == 1 else pd.factorize(column)
    if len(columns) == 1 and len(values) < len(codes) and (whole := _under_their_years(codes, values)):
        codes, values = whole
    try:
        times = parse_times(codes, values, sheet, counted, dated or (sheet.from_file and name in DATE_NAMES))
    except CellError as error:
        cell, names = column.iloc[error.index], " and ".join(quoted(sheet.names[k]) for k in columns)
        place = f"{sheet.row(error.index)}, column {names}"
        hint = "" if error.option else sheet.footer_hint(error.index)
        problem = sheet.explain(error, place, "" if pd.isna(cell) else cell)
        raise ValueError(f"{problem}{hint}, or {sheet.by_order}") from None
    if len(columns) > 1 and times.style.dated:
        _refuse_other_years(sheet, columns[0], times)
    if len(columns) == 1 and columns[0] in sheet.date_columns:
        return replace(times, style=Style("date"))
    return times


def try_times(sheet: Sheet, columns: Sequence[int]) -> Times | None:
    """Read times without a note, for the sake of their order. None if they cannot be read."""
    notes = len(sheet.notes)
    try:
        return read_times(sheet, columns)
    except ValueError:
        return None
    finally:
        del sheet.notes[notes:]


def _refuse_other_years(sheet: Sheet, year: int, times: Times) -> None:
    """Raise if the year turns in another month than January, since sorting would mix up its rows."""
    rows = np.flatnonzero(times.codes >= 0)
    stamps = times.stamps[times.codes[rows]]
    days, turns = np.diff(stamps) // DAY, np.diff(month_of(stamps) // 12)
    if np.sign(days).sum() < 0:
        days, turns = -days, -turns
    leaps, falls = (days > 365) & (days < 460), (days > -365) & (days < -270)
    if not (leaps.any() and falls.any()):
        return
    # In order, it leaps a year ahead wherever the year turns, and falls back at each January.
    in_order = ((days > 0) & (days < 100)).sum() >= leaps.sum()
    if in_order and (turns == 1).sum() <= leaps.sum() <= falls.sum() + 1:
        row = rows[np.argmax(leaps) + 1]
        raise ValueError(
            f"{sheet.row(row)}, column {quoted(sheet.names[year])}: the year turns in mid-year, as a fiscal "
            f"one does; give each row its calendar year, or {sheet.by_order}"
        )


def _under_their_years(codes: np.ndarray, values: pd.Index) -> tuple[np.ndarray, pd.Index] | None:
    """Months or quarters that have no year get the last one that is written above them."""
    if len(values) > 1000 or not is_text(values) or codes.min() < 0:
        return None
    text = tidy(as_text(values))
    bare = np.array([month_named(cell.rstrip(".")) is not None for cell in text.to_pylist()])[codes]
    if not bare.any() or bare[0]:
        return None
    years = substitute(text, (rf"^.*({YEAR}).*$", r"\1 ")).take(codes)
    above = years.take(last_filled(bare))
    text = as_numpy(text.take(codes))
    return pd.factorize(pd.Index(np.where(bare, as_numpy(above) + text, text), dtype=object))


def _joined(sheet: Sheet, columns: Sequence[int]) -> pd.Series:
    """A year and its parts, or date and time of day, as one text."""
    joined = sheet.text(columns[0])
    joined = joined.take(heads_of_runs(as_numpy(pc.equal(joined, ""))))
    years = matches(joined[:1], r"\d{4}").all()
    for place, column in enumerate(columns[1:], 1):
        text, name = tidy(sheet.text(column)), plain_name(sheet.names[column])
        part = PART_NAMES.get(name)
        if years and place == 1 and (part == "day" or name in ORDINAL_NAMES):
            part = "ordinal"
        elif part is None and years and matches(text, r"\d{1,3}").all():
            part = _numbered_part(pc.max(text.cast(pa.int64())).as_py(), place, len(columns), joined)
        text = substitute(text, (r"^(\d+)$", _SPELLED[part])) if part in _SPELLED else text
        gap = " " if matches(text[:1], ".*:.*").all() else "-"
        text = _with_closing_midnights(joined, text) if gap == " " else text
        joined = pc.binary_join_element_wise(joined, text, pa.scalar(gap, text.type))
    return pd.Series(pd.arrays.ArrowExtensionArray(joined))


def _with_closing_midnights(dates: pa.Array, hours: pa.Array) -> pa.Array:
    """Write 00:00 as 24:00 if it always closes its date, after 23:00 or later. A spreadsheet shows it so."""
    midnights = matches(hours, r"0?0:00(?::00)?")
    rows = np.flatnonzero(midnights)
    if len(rows) < 2 or not rows[0] or not matches(hours.take(rows - 1), r"23:\d\d(?::[\d.]+)?").all():
        return hours
    if not dates.take(rows).equals(dates.take(rows - 1)):
        return hours
    return pc.if_else(midnights, pa.scalar("24:00", hours.type), hours)


def _numbered_part(most: int, place: int, parts: int, years: pa.Array) -> str | None:
    """What a column without a telling name counts, that stands at `place` after the years."""
    if parts > 2:
        return "hour" if place == 3 else None
    if most > 13:
        return "ordinal" if most > 54 else "week"
    return "quarter" if most == 4 and len(years.unique()) > 1 else None


def parse_times(
    codes: np.ndarray, values: pd.Index, sheet: Sheet, counted: bool, serial: bool = False
) -> Times:
    """Of a factorised column; raises CellError. With `serial`, 43831 is a spreadsheet's day number."""
    if (codes < 0).any():
        raise CellError(np.argmin(codes), _NO_TIME)
    if isinstance(values, pd.CategoricalIndex):
        values = values.categories.take(values.codes)
    try:
        times = _parse_distinct(values, sheet, counted, serial)
    except CellError as error:
        error.index = int(np.argmax(codes == error.index))
        raise
    return replace(times, codes=times.codes[codes])


def _parse_distinct(values: pd.Index, sheet: Sheet, counted: bool, serial: bool) -> Times:
    codes = np.arange(len(values))
    held = pd.api.types.infer_dtype(values)
    if held == "period":
        periods = pd.PeriodIndex(values)
        style = Style("period", period_code=periods.freqstr)
        return replace(Times.of(codes, _micros(periods.to_timestamp()), style), freq=periods.freqstr)
    if values.dtype.kind == "m":
        spans = pd.TimedeltaIndex(values)
        return Times.of(codes, _micros(spans), Style("duration", spans.unit))
    if values.dtype.kind == "M" or held in ("date", "datetime", "datetime64"):
        try:
            dates = pd.DatetimeIndex(values)
        except (TypeError, ValueError):  # of several time zones, which their text can tell apart
            return _from_text(as_text(values), sheet, counted, serial)
        if held == "date" and not (_micros(dates) % DAY).any():
            return Times.of(codes, _micros(dates), Style("date"))
        style, stamps = Style("datetime", dates.unit, _zone_name(dates)), _micros(dates)
        clock = _micros(dates.tz_localize(None))
        # A zone without a name is known only by its offsets, as in text.
        return Times.of(codes, stamps, style, None if (style.to_clock(stamps) == clock).all() else clock)
    if not is_text(values) and values.dtype.kind == "f" and not np.isfinite(values).all():
        raise CellError(np.argmin(np.isfinite(values)), _NO_TIME)
    return _from_text(as_text(values), sheet, counted, serial)


def _micros(index: pd.DatetimeIndex | pd.TimedeltaIndex) -> np.ndarray:
    return index.as_unit("us").asi8


def _offset_name(offset: int) -> str:
    hours, minutes = divmod(abs(offset) // MINUTE, 60)
    return f"UTC{'-' if offset < 0 else '+'}{hours:02}:{minutes:02}" if offset else "UTC"


def _zone_name(dates: pd.DatetimeIndex) -> str | None:
    """A name that pandas turns back into the zone, so that it can be saved."""
    if dates.tz is None:
        return None
    if name := getattr(dates.tz, "key", None) or getattr(dates.tz, "zone", None):
        return name
    # dateutil keeps the path of a zone's file, or for the zones that it bundles, the name.
    path = getattr(dates.tz, "_filename", "")
    for spelling in (path, os.path.realpath(path)) if path else ():
        name = re.split(r"zoneinfo[^/]*/", spelling.replace("\\", "/"))[-1]
        with suppress(zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
            return zoneinfo.ZoneInfo(name).key
    return _offset_name(dates.max().utcoffset() // datetime.timedelta(microseconds=1))


def _from_text(text: pa.Array, sheet: Sheet, counted: bool, serial: bool) -> Times:
    codes = np.arange(len(text))
    text = unflagged(text)
    missing = is_missing(pc.utf8_lower(text))
    if missing.any():
        raise CellError(np.argmax(missing), _NO_TIME)
    if (counted or len(text) > 1) and is_split_year(text).all():
        sheet.notes.append(f"times such as {quoted(text[0])} are years, and go by the first of their two")
        text = substitute(text, (r"^\D*(\d{4}).*$", r"\1"))
    numeric = matches(text, r"[-+]?\d{1,18}(?:[.,]\d*)?")
    years_among_dates = not counted and numeric.mean() <= 0.75 and matches(text.filter(numeric), YEAR).all()
    if numeric.mean() > 0.5 and not years_among_dates:
        spelled = None if counted else _as_dates(text)
        if spelled is None and not numeric.all():
            raise CellError(np.argmin(numeric), "is not a number, as the other times are; correct it")
        if spelled is None:
            return _from_numbers(text, sheet, counted, serial)
        sheet.notes.append(f"times such as {quoted(text[0])} are dates")
        text = spelled
    clock, offsets, kept = read_dates(text, sheet.dialect.date_order, sheet.notes)
    if offsets is None:
        times = Times.of(codes[: len(clock)], clock, Style("datetime"))
    else:
        zone = _offset_name(int(offsets[np.argmax(clock - offsets)]))
        times = Times.of(codes[: len(clock)], clock - offsets, Style("datetime", zone=zone), clock)
    if kept is None:
        return times
    codes = np.full(len(text), -1)
    codes[kept] = times.codes
    return replace(times, codes=codes)


def _as_dates(text: pa.Array) -> pa.Array | None:
    """Numbers that spell dates, such as 20200131. As plain numbers they would leap at each new year."""
    # Weeks would go on after the 13th. Where the next year follows, that is a year's total.
    closed, years = matches(text, rf"{YEAR}13"), matches(text, YEAR)
    if years.mean() > 0.5:
        return None
    if matches(text, rf"{YEAR}\.0[1-9]").any():  # A spreadsheet drops the zero of October.
        text = substitute(text, (r"\.1$", ".10"))
    month = f"{_MONTH}|13" if 0 < closed.sum() < len(text) / 13 or closed.sum() > 1 else _MONTH
    spellings = (
        (rf"({YEAR})({_MONTH})([0-3]\d)", r"\1-\2-\3"),
        (rf"({YEAR})({_MONTH})([0-3]\d)([0-2]\d)", r"\1-\2-\3 \4:00"),
        (rf"({YEAR})({_MONTH})([0-3]\d)([0-2]\d)([0-5]\d)", r"\1-\2-\3 \4:\5"),
        (rf"({YEAR})({_MONTH})([0-3]\d)([0-2]\d)([0-5]\d)([0-5]\d)", r"\1-\2-\3 \4:\5:\6"),
        (rf"({YEAR})\.?({month})", r"\1-\2"),
        (rf"({_MONTH})\.({YEAR})", r"\2-\1"),
        (rf"({YEAR})([0-4][1-9]|[1-5]0|5[1-3])", r"\1-w\2"),
        (rf"({YEAR})\.([1-4])", r"\1-q\2"),
    )
    for pattern, spelled in spellings:
        # A stray cell among dates should be an error, and not turn them all into numbers.
        if matches(text, pattern)[~years].mean() >= (0.9 if spelled.endswith("3") else 1):
            return substitute(text, (f"^{pattern}$", spelled))
    return None


def _by_months(numbers: np.ndarray) -> bool:
    """Whether a spreadsheet's day numbers keep to one place in their months, as plain numbers would not."""
    days = np.sort(numbers).astype(np.int64) + _EXCEL_EPOCH
    months = month_of(days * DAY)
    if len(days) < 3 or not np.diff(months).all():
        return False
    # The first or last working day lies up to three days off. Even steps may stay as near by chance.
    spreads = [np.ptp(days - first_day(months + end)) for end in (0, 1)]
    uneven = np.ptp(np.diff(days)) > 0 and np.gcd.reduce(np.diff(days)) < 7
    return bool(min(spreads) <= 3 and uneven)


def _by_minutes(numbers: np.ndarray) -> bool:
    """Whether the fractions are whole minutes of a day, such as .041667, and no plain ones such as .25."""
    minutes, thousandths = numbers * (DAY // MINUTE), numbers * 1000
    on_the_clock = np.abs(minutes - minutes.round()).max() < 0.01
    return bool(len(numbers) > 2 and on_the_clock and np.abs(thousandths - thousandths.round()).max() > 0.01)


def _from_numbers(text: pa.Array, sheet: Sheet, counted: bool, serial: bool) -> Times:
    codes = np.arange(len(text))
    text = substitute(text, (r"^\+|[.,]0*$", ""), (",", "."))
    numbers = as_numpy(text.cast(pa.float64()))
    days = numbers + _DAYS_TO_1904 * sheet.from_1904
    possible = not counted and ((numbers >= 10_000) & (numbers < 80_000)).all()
    if possible and (serial or _by_months(days) or _by_minutes(days)):
        sheet.notes.append(f"times such as {quoted(text[0])} are a spreadsheet's day numbers")
        minutes = np.round((days + _EXCEL_EPOCH) * (DAY // MINUTE)).astype(np.int64)
        return Times.of(codes, minutes * MINUTE, Style("datetime"))
    if matches(text, r"-?\d+").all():
        return Times.of(codes, as_numpy(text.cast(pa.int64())), Style())
    twelfths = numbers * 12 - 0.5 * (abs(numbers[0] * 12 % 1 - 0.5) < 0.1)  # of the starts or the middles
    months = np.round(twelfths)
    if not counted and matches(text, rf"{YEAR}(?:\.\d*)?").all() and np.abs(twelfths - months).max() < 0.07:
        sheet.notes.append("times are years with fractions")  # as R's time() gives them
        return Times.of(codes, first_day(months.astype(np.int64) - 1970 * 12) * DAY, Style("datetime"))
    if np.abs(numbers).max() >= 2**62 / DECIMAL_SCALE:
        raise CellError(np.argmax(np.abs(numbers)), "is too large for a time with decimals; round the times")
    return Times.of(codes, np.round(numbers * DECIMAL_SCALE).astype(np.int64), Style("decimal"))
