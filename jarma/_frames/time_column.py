"""A column of times, of whatever type, as stamps."""

from __future__ import annotations

import datetime
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from jarma._calendar.calendar import DAY, DECIMAL_SCALE, MINUTE, Style, first_day
from jarma._frames.cells import CellError, as_numpy, is_missing, matches, quoted, substitute, tidy
from jarma._frames.date_text import read_dates
from jarma._frames.headings import DATE_NAMES, PART_NAMES, plain_name
from jarma._frames.sheet import Sheet, as_text, is_text

_YEAR = r"(?:1[6-9]|2[01])\d\d"
_MONTH = "(?:0[1-9]|1[0-2])"
_EXCEL_EPOCH = -25569  # 30 December 1899
_NO_TIME = "is no time; fill it in or remove the row"


@dataclass(frozen=True)
class Times:
    """Row i is at ``stamps[codes[i]]``; the stamps are distinct and sorted.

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

    def without_zone(self) -> Times:
        clock = self.style.to_clock(self.stamps) if self.clock is None else self.clock
        return Times.of(self.codes, clock, replace(self.style, zone=None))

    def in_zone(self, zone: str, series: np.ndarray) -> Times:
        """In this time zone. In the hour that comes twice, the order of a series' rows tells them apart."""
        style = replace(self.style, form="datetime", zone=zone)
        if self.style.zone is not None:
            return Times(self.codes, self.stamps, style)
        early, late = style.from_clock(self.stamps), style.from_clock(self.stamps, first=False)
        rows = np.flatnonzero((early != late)[self.codes])
        moves = np.sign(np.diff(self.codes))
        keys = pd.Index(series[rows] * len(early) + self.codes[rows])
        codes = self.codes.copy()
        codes[rows[keys.duplicated("first" if moves.sum() >= 0 else "last")]] += len(early)
        used, codes = np.unique(codes, return_inverse=True)
        return Times.of(codes, np.concatenate([early, late])[used], style)


def read_times(sheet: Sheet, columns: Sequence[int], counted: bool = False) -> Times:
    """The times in one column, or spread over several. With `counted`, a number is never a date."""
    name = plain_name(sheet.names[columns[0]])
    column = sheet.column(columns[0]) if len(columns) == 1 else _joined(sheet, columns)
    codes, values = sheet.factors(columns[0]) if len(columns) == 1 else pd.factorize(column)
    try:
        times = parse_times(codes, values, sheet, counted, serial=sheet.from_file and name in DATE_NAMES)
    except CellError as error:
        cell, names = column.iloc[error.index], " and ".join(quoted(sheet.names[k]) for k in columns)
        place = f"{sheet.row(error.index)}, column {names}"
        raise sheet.explain(error, place, "" if pd.isna(cell) else cell) from None
    if len(columns) == 1 and columns[0] in sheet.date_columns:
        return replace(times, style=Style("date"))
    return times


def _joined(sheet: Sheet, columns: Sequence[int]) -> pd.Series:
    """Year, month and day, year and quarter, or date and time of day, as one text."""
    joined = as_text(sheet.column(columns[0]))
    for column in columns[1:]:
        text, part = tidy(as_text(sheet.column(column))), PART_NAMES.get(plain_name(sheet.names[column]))
        rules = {"quarter": (r"^(\d)$", r"q\1"), "week": (r"^(\d+)$", r"w\1"), "hour": (r"^(\d+)$", r"\1:00")}
        text = substitute(text, rules[part]) if part in rules else text
        gap = " " if matches(text[:1], ".*:.*").all() else "-"
        joined = pc.binary_join_element_wise(joined, text, pa.scalar(gap, text.type))
    return pd.Series(pd.arrays.ArrowExtensionArray(joined))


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
        return Times.of(codes, _micros(dates), Style("datetime", dates.unit, _zone_name(dates)))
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
    _, found, name = getattr(dates.tz, "_filename", "").rpartition("zoneinfo/")  # dateutil's
    return name if found else _offset_name(dates.max().utcoffset() // datetime.timedelta(microseconds=1))


def _from_text(text: pa.Array, sheet: Sheet, counted: bool, serial: bool) -> Times:
    codes = np.arange(len(text))
    missing = is_missing(pc.utf8_lower(text))
    if missing.any():
        raise CellError(np.argmax(missing), _NO_TIME)
    numeric = matches(text, r"[-+]?\d{1,18}(?:[.,]\d*)?")
    if numeric.mean() > 0.5:
        spelled = None if counted else _as_dates(text)
        if spelled is None and not numeric.all():
            raise CellError(np.argmin(numeric), "is not a number, as the other times are; correct it")
        if spelled is None:
            return _from_numbers(text, sheet, counted, serial)
        sheet.notes.append(f"times such as {quoted(text[0])} are dates")
        text = spelled
    clock, offsets = read_dates(text, sheet.dialect.date_order, sheet.notes)
    if offsets is None:
        return Times.of(codes, clock, Style("datetime"))
    zone = _offset_name(int(offsets[np.argmax(clock - offsets)]))
    return Times.of(codes, clock - offsets, Style("datetime", zone=zone), clock)


def _as_dates(text: pa.Array) -> pa.Array | None:
    """Numbers that spell dates, such as 20200131. As plain numbers they would leap at each new year."""
    spellings = (
        (rf"({_YEAR})({_MONTH})([0-3]\d)", r"\1-\2-\3"),
        (rf"({_YEAR})\.?({_MONTH})", r"\1-\2"),
        (rf"({_MONTH})\.({_YEAR})", r"\2-\1"),
        (rf"({_YEAR})([0-4][1-9]|[1-5]0|5[1-3])", r"\1-w\2"),
        (rf"({_YEAR})\.([1-4])", r"\1-q\2"),
    )
    for pattern, spelled in spellings:
        # A stray cell among dates should be an error, and not turn them all into numbers.
        if matches(text, pattern).mean() >= (0.9 if spelled.endswith("3") else 1):
            return substitute(text, (f"^{pattern}$", spelled))
    return None


def _from_numbers(text: pa.Array, sheet: Sheet, counted: bool, serial: bool) -> Times:
    codes = np.arange(len(text))
    text = substitute(text, (r"^\+|[.,]0*$", ""), (",", "."))
    numbers = as_numpy(text.cast(pa.float64()))
    if serial and not counted and ((numbers >= 10_000) & (numbers < 80_000)).all():
        sheet.notes.append(f"times such as {quoted(text[0])} are a spreadsheet's day numbers")
        minutes = np.round((numbers + _EXCEL_EPOCH) * (DAY // MINUTE)).astype(np.int64)
        return Times.of(codes, minutes * MINUTE, Style("datetime"))
    if matches(text, r"-?\d+").all():
        return Times.of(codes, as_numpy(text.cast(pa.int64())), Style())
    months = np.round(numbers * 12)
    if (
        not counted
        and matches(text, rf"{_YEAR}(?:\.\d*)?").all()
        and np.abs(numbers * 12 - months).max() < 0.07
    ):
        sheet.notes.append("times are years with fractions")  # as R's time() gives them
        return Times.of(codes, first_day(months.astype(np.int64) - 1970 * 12) * DAY, Style("datetime"))
    if np.abs(numbers).max() >= 2**62 / DECIMAL_SCALE:
        raise CellError(np.argmax(np.abs(numbers)), "is too large for a time with decimals; round the times")
    return Times.of(codes, np.round(numbers * DECIMAL_SCALE).astype(np.int64), Style("decimal"))
