"""Finding the columns that hold the times."""

from __future__ import annotations

import re
from contextlib import suppress

import numpy as np

from jarma._frames import headings as known
from jarma._frames.cells import DIGIT_DATE, YEAR, as_numpy, matches, quoted, substitute, tidy, unflagged
from jarma._frames.date_text import is_split_year, looks_like_date, month_named
from jarma._frames.kinds import DATE, EMPTY, NUMBER, TEXT
from jarma._frames.roles.evidence import (
    could_be_part,
    could_be_time,
    divides,
    holds_words,
    is_steady,
    names_ids,
    once_each,
)
from jarma._frames.roles.finder import Finder
from jarma._frames.sheet import as_text

_WEEKDAY_OR_CLOCK = r"(?i)(?:mon|tues?|wed(?:nes)?|thu(?:rs)?|fri|sat(?:ur)?|sun)(?:day)?|\d\d?:\d\d.*"


def find_time(finder: Finder, needs_value: bool) -> list[int]:
    sheet, dates, others = finder.sheet, finder.free(DATE), finder.free(NUMBER, TEXT)
    named = [k for k in finder.called(others, known.PART_NAMES) if could_be_part(finder, k)]
    # Of two that are named alike, the one that is no abbreviation comes last, and stays.
    parts = {
        known.PART_NAMES[finder.plain[k]]: k for k in sorted(named, key=lambda k: len(finder.plain[k]) > 3)
    }
    if len(dates) > 1:
        # Ids such as 2020-01 or SEP20 look like dates too.
        for chosen in (
            finder.called(dates, known.MAIN_TIME_NAMES),
            finder.called(dates, known.TIME_NAMES),
            [k for k in dates if not known.names_an_id(finder.plain[k])],
            [k for k in dates if finder.count([k]) > 1],  # not the day of the download
        ):
            if len(chosen) == 1:
                dates = chosen
                break
        else:
            raise finder.ambiguous("time", dates, f", or {sheet.by_order}")
    if dates and is_split_year(sheet.text(dates[0], 100)).all():
        parts["year"] = dates[0]
    finer = [p for p in ("month", "week", "quarter") if p in parts]
    finer = [p for p in finer if "year" in parts and divides(finder, parts[p], [parts["year"]])]
    if dates and not known.names_an_id(finder.plain[dates[0]]) and not (finer and parts["year"] in dates):
        spare = len(others) > needs_value
        return dates + _time_of_day(finder, dates[0], parts.get("hour") if spare else None)
    if finer:
        by_day = ["day", "hour"] if finer[0] == "month" and "day" in parts else []
        return [parts[part] for part in ("year", finer[0], *by_day) if part in parts]
    day = _day_of_year(finder, others, parts.get("day")) if "year" in parts else []
    if day and divides(finder, day[0], [parts["year"]]):
        return [parts["year"], *day, *([parts["hour"]] if "hour" in parts else [])]
    if found := _year_and_parts(finder, parts.get("year"), others, needs_value):
        return found
    if needs_value and len(others) == 1 and others[0] >= sheet.index_columns:
        return dates
    named = _named_times(finder, others)
    named = finder.called(named, known.MAIN_TIME_NAMES) or named
    if len(named) > 1:
        raise finder.ambiguous("time", named, f", or {sheet.by_order}")
    return named or dates or find_counter(finder, needs_value)


def _named_times(finder: Finder, columns: list[int]) -> list[int]:
    return [k for k in finder.called(columns, known.TIME_NAMES) if could_be_time(finder, k)]


def find_unread_times(finder: Finder, needs_value: bool) -> list[int]:
    """Find the columns that speak of time, readable or not, for a user who wants the rows in their order."""
    sheet, texts = finder.sheet, [k for k in finder.free(TEXT) if not names_ids(finder, k)]
    dates = [k for k in finder.free(DATE) if not names_ids(finder, k)]
    found = {*dates, *_named_times(finder, finder.free(NUMBER, TEXT))}
    guesses = [] if found else [[k] for k in texts if may_be_times(finder, k) or _has_codes(finder, k)]
    with suppress(ValueError):  # A choice among columns need not be made: all of them go.
        guesses.append(find_time(finder, needs_value))
    # Ids may look like times too, but do not tell the rows of a series apart.
    found.update(*[guess for guess in guesses if guess and (found & set(guess) or once_each(finder, guess))])
    found.update(k for k in texts if matches(sheet.text(k, 50), _WEEKDAY_OR_CLOCK).all())
    numbers = finder.free(NUMBER)
    parts = [k for k in finder.called(numbers, known.PART_NAMES) if could_be_part(finder, k)]
    found.update(k for k in parts if is_steady(finder.numbers(k)))
    return sorted(found - set(numbers[-1:] if needs_value and found >= set(numbers) else ()))


def may_be_times(finder: Finder, column: int) -> bool:
    """Whether a column has labels such as FY20-P01, week 3 or Jan, as against K1 or north."""
    cells = finder.sheet.text(column, 50).to_pylist()
    words = [re.split(r"[\d_]", known.plain_name(cell))[0] for cell in cells]
    timed = all(word in known.TIME_NAMES or month_named(word) is not None for word in words)
    return timed or all(re.fullmatch(r"\D{0,3}\d+\D{1,3}\d+", cell) for cell in cells)


def _day_of_year(finder: Finder, others: list[int], day: int | None) -> list[int]:
    """A column so called, or one called day that has too many for a month."""
    named = [k for k in finder.called(others, known.ORDINAL_NAMES) if could_be_part(finder, k)]
    return named[:1] or ([day] if day is not None and 31 < finder.count([day]) <= 366 else [])


def _year_and_parts(finder: Finder, year: int | None, others: list[int], needs_value: bool) -> list[int]:
    """A column of years that repeat, and the parts of a year that only their cells give away."""
    sheet = finder.sheet

    def holds(column: int, pattern: str) -> bool:
        cells = sheet.column(column)
        return all(
            matches(as_text(part), pattern).mean() > 0.85 for part in (cells.iloc[:30], cells.iloc[-300:])
        )

    unnamed = year is None
    if unnamed:  # Values may look like years, but do not stay the same from row to row.
        years = (k for k in others[:3] if holds(k, YEAR))
        year = next((k for k in years if np.mean(np.diff(finder.codes([k]), prepend=0) == 0) > 0.7), None)
    if year is None or len(others) < 2 + needs_value or finder.count([year]) == sheet.height:
        return []
    rest = [k for k in others if k != year and not known.names_an_id(finder.plain[k])][:10]
    for column in rest:
        if sheet.kinds[column] == TEXT and not holds(column, r"\d+"):
            cells = substitute(tidy(sheet.text(column, 300)), ("^", "2000 "))
            dates = looks_like_date(cells)
            # One series after another may be called S1 or Q2, but the parts of a year take turns.
            if (
                dates.mean() > 0.6
                and (np.diff(finder.codes([column])[:300]) != 0).any()
                and (
                    finder.plain[column] in known.TIME_NAMES
                    or finder.count([column]) in (4, 5, 12, 13, 52, 53)
                )
                and not holds(column, r"(?i)[hst]\d")
            ):
                return [year, column]
    found = [year]
    for column, pattern in zip(rest, (r"[0-5]?\d", r"[0-3]?\d", r"[0-2]?\d"), strict=False):
        nameless = finder.plain[column] == "period" or unnamed
        spare = len(others) > len(found) + needs_value
        if (
            not (nameless and spare and column > year and holds(column, pattern))
            or finder.count([column]) < 2
        ):
            break
        found.append(column)
        if finder.count([*found, *finder.free(TEXT)]) == sheet.height:
            break
    unique = finder.count([*found, *finder.free(TEXT)]) == sheet.height
    return found if len(found) > 1 and (unique or not (unnamed and sheet.has_header)) else []


def _time_of_day(finder: Finder, date: int, column: int | None) -> list[int]:
    """The column that holds the hours of the dates in `date`, if they have none of their own."""
    if column is None or not divides(finder, column, [date]):
        return []
    hours = finder.sheet.text(column, 100)
    clock = r"\d\d?" if finder.plain[column] != "time" else "$^"
    timed = matches(finder.sheet.text(date, 100), r".*\d:\d.*").any()
    return [column] if matches(hours, rf"\d\d?:\d\d.*|{clock}").all() and not timed else []


def find_counter(finder: Finder, needs_value: bool = True) -> list[int]:
    """A numeric index, or a file's first column if it holds years or counts the rows."""
    sheet, numbers = finder.sheet, finder.free(NUMBER)
    levels = [k for k in numbers if k < sheet.index_columns and not known.names_an_id(finder.plain[k])]
    if levels:
        return levels[-1:]
    if not sheet.from_file:
        return []
    if finder.free(TEXT) == [0] and known.TIME_NAMES & set(finder.plain[0].split("_")):
        steps = np.diff(finder.numbers(0))  # Zeros in front make text of a count such as 0001.
        if len(steps) > 1 and (steps == 1).all():
            return [0]
    # The number of a station may stand before the dates.
    while len(numbers) > 1 + needs_value and (
        known.names_an_id(finder.plain[numbers[0]]) or finder.count(numbers[:1]) == 1
    ):
        if numbers[0] > 2:
            return []
        numbers = numbers[1:]
    if len(numbers) < 1 + needs_value or sheet.height < 3 or known.names_an_id(finder.plain[numbers[0]]):
        return []
    text = sheet.text(numbers[0])
    if matches(text, rf"{YEAR}\.\d+").all():
        steps = np.diff(as_numpy(text.cast("float64")))
        return numbers[:1] if (steps > 0).all() and np.ptp(steps) < 0.02 < 0.5 - steps[0] else []
    dated = matches(text := unflagged(text), DIGIT_DATE)
    if dated.mean() > 0.9:  # A stray cell must be an error, and not make a series of the years.
        steps = np.diff(np.unique(text.filter(dated).cast("int64")))
        if len(steps) and (np.mean(steps == 1) >= 0.75 or (dated.all() and len(text[0].as_py()) > 4)):
            return numbers[:1]
    if numbers[0] == 0 and matches(text, r"\d{1,9}").all():
        counts = text.cast("int64").to_numpy()
        if counts[0] <= 1 and (np.diff(counts) == 1).all() and not finder.free(TEXT):
            return [0]
    return []


def find_months(finder: Finder, time: list[int], read: bool) -> dict[int, int]:
    """In a table with a row for each year, the columns of its months or quarters, and their months.

    After a year that starts in October, January is month 12. Unless `read`, the years may be any labels.
    """
    columns = finder.free(NUMBER, EMPTY)
    if len(time) != 1 or not 4 <= len(columns) <= 30:
        return {}
    months = {k: month for k in columns if (month := month_named(finder.plain[k])) is not None}
    word, counts = known.counting({k: finder.plain[k] for k in columns})
    if not months and len(counts) == 12 and word in ("", "m", "month"):
        first = 1 if finder.sheet.has_header else 2
        months = {k: (count - first) % 12 for k, count in sorted(counts.items())}
        months = months if min(counts.values()) in range(first, 13) else {}
    if sorted(months.values()) not in (list(range(12)), [0, 3, 6, 9]):
        return {}
    years = finder.sheet.text(time[0])
    labels = not read and finder.plain[time[0]] in known.TIME_NAMES and finder.sheet.kinds[time[0]] != DATE
    if not (labels or (matches(years, r"[12]\d{3}") | is_split_year(years)).all()):
        return {}
    step = 12 // len(months)
    in_turn = known.unwrapped([month // step + 1 for month in months.values()])
    return {k: (place - 1) * step for k, place in zip(months, in_turn, strict=True)}


def _has_codes(finder: Finder, column: int) -> bool:
    """Whether a column has text with digits that differs from row to row."""
    cells = finder.sheet.text(column, 200)
    varied = matches(cells, r".*\d.*").all() and len(cells.unique()) > len(cells) / 2 > 1
    return bool(varied and holds_words(finder, column))


def refuse_unread_times(finder: Finder, values: int) -> None:
    """Codes that differ in each row, such as FY20-P01, may be times in any order. Names may be series."""
    for column in finder.free(TEXT):
        first = finder.sheet.text(column, 1)[0]
        own = values > 2 and finder.count([column]) == finder.sheet.height
        if _has_codes(finder, column):
            problem = f"may hold times, but {quoted(first)} is not a date like 2020-01-31"
            raise finder.rows_or_columns(column, problem, own)
        if own and (values > finder.sheet.height or known.names_an_id(finder.plain[column])):
            raise finder.rows_or_columns(column, "may name the series or the times")
