"""Deciding which columns hold the ids, the times, the values and the regressors."""

from __future__ import annotations

import re
import shlex
from collections import Counter
from collections.abc import Container, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cached_property

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from jarma._frames import headings as known
from jarma._frames.cells import (
    DIGIT_DATE,
    YEAR,
    as_numpy,
    listing,
    matches,
    quoted,
    substitute,
    tidy,
    unflagged,
)
from jarma._frames.date_text import looks_like_date, month_named
from jarma._frames.labels import Categories
from jarma._frames.sheet import (
    DATE,
    EMPTY,
    NESTED,
    NUMBER,
    TEXT,
    FrameSheet,
    Sheet,
    as_text,
    cell_kinds,
    column_kinds,
)

Names = tuple[str, ...]


@dataclass(frozen=True)
class Request:
    """The columns that the user named. None leaves a role to be found, and () says that it has no column.

    `levels` are those of the categorical regressors, where a fit or a whole panel has settled them.
    """

    id: Names | None = None
    time: Names | None = None
    value: Names | None = None
    exog: Names = ()
    levels: Categories | None = None

    @classmethod
    def of(cls, id: object, time: object, value: object, exog: object) -> Request:
        def names(given: object) -> Names | None:
            if given is None:
                return None
            return tuple(
                map(str, given if isinstance(given, list | tuple | pd.Index | np.ndarray) else [given])
            )

        return cls(names(id), names(time), names(value), names(exog) or ())


@dataclass(frozen=True)
class Roles:
    """Column numbers. With `across`, each row is a series and the headings of `value` are its times.

    Where those headings only count, `counts` has their numbers, or none if they number mere columns.
    With `months`, each row is a year, and each column of `value` is that month of it, counted from 0.
    """

    id: list[int]
    time: list[int]
    value: list[int]
    exog: list[int]
    across: bool = False
    counts: tuple[int, ...] | None = None
    months: tuple[int, ...] = ()


def look_up(sheet: Sheet, name: str) -> list[int]:
    """The columns called `name`: to the letter if there are any, or else in any case and spacing."""
    if name in sheet.names:
        return [k for k, own in enumerate(sheet.names) if own == name]
    plain = known.plain_name(name)
    return [k for k, own in enumerate(sheet.names) if plain and known.plain_name(own) == plain]


def _named(sheet: Sheet, names: Names | None, role: str) -> list[int] | None:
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


def find_roles(sheet: Sheet, request: Request) -> Roles:
    given = {role: _named(sheet, getattr(request, role), role) for role in ("id", "time", "value", "exog")}
    taken = [column for columns in given.values() for column in columns or ()]
    if len(set(taken)) < len(taken):
        twice = Counter(taken).most_common(1)[0][0]
        raise ValueError(f"the column {quoted(sheet.names[twice])} is named twice; give it one role")
    finder = _Finder(sheet, set(taken))
    ids, time, value = given["id"], given["time"], given["value"]
    roles = None
    if not time and value is None and not given["exog"]:
        roles = finder.dated_headings(ids) or finder.counting_headings(ids, may_be_timed=time is None)
    if roles is None:
        time = finder.take(finder.time(needs_value=value is None) if time is None else time)
        months = finder.months(time) if value is None and not given["exog"] else {}
        value = finder.take(list(months)) or value
        ids = finder.take(finder.ids(time, needs_value=value is None) if ids is None else ids)
        value = finder.take(finder.values(ids, time)) if value is None else value
        roles = Roles(ids, time, value, given["exog"] or [], months=tuple(months.values()))
        if request.time is None and not time:
            finder.refuse_unread_times(len(value))
    used = {*roles.id, *roles.time, *roles.value, *roles.exog}
    if unused := [name for column, name in enumerate(sheet.names) if column not in used and name]:
        sheet.notes.append(f"columns not used: {listing(unused)}")
    return roles


class _Finder:
    """The search among the columns that have no role yet."""

    def __init__(self, sheet: Sheet, taken: set[int]) -> None:
        self.sheet, self.taken = sheet, taken
        self.plain = [known.plain_name(name) for name in sheet.names]
        in_columns = set(sheet.names[sheet.index_columns :])
        self.taken |= {k for k in range(sheet.index_columns) if sheet.names[k] in in_columns}

    def take(self, columns: list[int]) -> list[int]:
        self.taken |= set(columns)
        return columns

    def free(self, *kinds: str) -> list[int]:
        return [k for k in np.flatnonzero(np.isin(self.sheet.kinds, kinds)).tolist() if k not in self.taken]

    def called(self, columns: list[int], names: Container[str]) -> list[int]:
        return [column for column in columns if self.plain[column] in names]

    def ambiguous(self, role: str, columns: list[int], more: str = "") -> ValueError:
        names = listing(self.sheet.names[column] for column in columns)
        return ValueError(
            f"the {role} may be any of the columns {names}; name it with {self.sheet.option(role)}{more}"
        )

    def codes(self, columns: Sequence[int], beside: np.ndarray | None = None) -> np.ndarray:
        """A number from 0 for each distinct combination of these columns' cells and the codes `beside`."""
        combined = np.zeros(self.sheet.height, np.int64) if beside is None else beside
        for place, column in enumerate(columns):
            codes, values = self.sheet.factors(column)
            codes = np.where(codes < 0, len(values), codes) if codes.min() < 0 else codes
            combined = (
                pd.factorize(combined * (codes.max() + 1) + codes)[0]
                if place or beside is not None
                else codes
            )
        return combined

    def count(self, columns: Sequence[int]) -> int:
        return int(self.codes(columns).max()) + 1

    def has_blanks(self, column: int) -> bool:
        codes, values = self.sheet.factors(column)
        return bool(codes.min() < 0 or (self.sheet.from_file and "" in values))

    @cached_property
    def row_labels(self) -> list[int]:
        """A first column without a name, as pandas and R write."""
        return (
            [0] if known.is_unnamed(self.plain[0]) and len(self.plain) > 1 and self.sheet.has_header else []
        )

    def headed(self, *kinds: str) -> list[int]:
        return [k for k in self.free(*kinds) if k >= self.sheet.index_columns]

    def dated_headings(self, ids: list[int] | None) -> Roles | None:
        """The roles in a table that has a row for each series under dates, if this is one."""
        numbers, fewest = self.headed(NUMBER, EMPTY), 1 if ids else 3
        if not numbers or self.free(DATE) or self.called(numbers, known.TIME_NAMES):
            return None
        # Whatever its cells look like, a column under a date is data. Reading it names a cell that is not.
        columns = np.array(self.headed(NUMBER, EMPTY, TEXT))
        headings = unflagged(as_text(pd.Index([self.sheet.names[k] for k in columns], dtype=object)))
        dated = cell_kinds(headings) == DATE
        if self.free(TEXT) or self.taken or not dated.any():
            dated |= matches(headings, DIGIT_DATE)
        if dated.sum() > 2:  # A mistyped date must be an error, and not lose its column.
            shapes = substitute(headings, (r"\d", "0"))
            alike = as_numpy(pc.is_in(shapes, shapes.filter(dated)))
            dated = alike if dated.sum() >= 0.8 * alike.sum() else dated
        values = columns[dated].tolist()
        others = len(set(numbers) - set(values))
        if len(values) < (3 if others else fewest) or others > max(3, len(values) / 4):
            return None
        return Roles(self.ids_of_rows(values) if ids is None else ids, [], values, [], across=True)

    def counting_headings(self, ids: list[int] | None, may_be_timed: bool) -> Roles | None:
        """The same under headings such as t1, t2, …, which might also be the names of series."""
        sheet, free = self.sheet, self.free(NUMBER, EMPTY, TEXT, DATE)
        numbers = [k for k in self.headed(NUMBER, EMPTY) if not known.names_an_id(self.plain[k])]
        if len(numbers) < 3 or ids == [] or self.called(free, known.VALUE_NAMES):
            return None
        if self.free(DATE) or self.called(free, known.TIME_NAMES):
            return None
        word, counts = known.counting({k: self.plain[k] for k in numbers})
        if counter := self.counter():
            flag = shlex.quote(name := sheet.names[counter[0]])
            if len(counts) > sheet.height and sheet.from_file and sheet.has_header and name and not ids:
                raise ValueError(
                    f"column {quoted(name)} may number the series or the times; pass --id {flag} if each "
                    f"row is a series, or --time {flag} if the rows are times"
                )
            return None
        if counts:  # with the columns of text that carry on the count
            wider = [k for k in self.headed(NUMBER, EMPTY, TEXT) if k >= min(counts)]
            counts = known.counting({k: self.plain[k] for k in wider})[1] or counts
        labels = ids or [
            k
            for k in free
            if k not in counts and (sheet.kinds[k] == TEXT or known.names_an_id(self.plain[k]))
        ]
        if not (ids or len(counts) >= 3) or (labels and self.count(labels) < sheet.height):
            return None
        values, steps, wide = list(counts) or numbers, word in known.STEP_WORDS, len(counts) > sheet.height
        # In V1, V2, V3 the first value is under V2: these count columns, and say nothing of the time.
        of_columns = any(self.plain[k].replace("_", "") == f"{word}{k + 1}" for k in labels)
        if not labels and not (steps and wide):
            return None
        if labels and not ids:
            named = any(known.names_an_id(self.plain[k]) or known.is_unnamed(self.plain[k]) for k in labels)
            likely = named or wide or (of_columns and sheet.has_header)
            plain = word in known.COLUMN_WORDS and likely and not self.may_be_times(labels[0])
            if not (steps or plain):
                if may_be_timed:
                    raise self.rows_or_columns(labels[0], "may name the series or the times")
                return None
        times = () if of_columns else tuple(counts.values())
        return Roles(ids or self.ids_of_rows(values), [], values, [], across=True, counts=times)

    def may_be_times(self, column: int) -> bool:
        """Labels such as FY20-P01, week 3 or Jan, as against K1 or north."""
        cells = as_text(self.sheet.column(column).iloc[:50]).to_pylist()
        words = [re.split(r"[\d_]", known.plain_name(cell))[0] for cell in cells]
        timed = all(word in known.TIME_NAMES or month_named(word) is not None for word in words)
        return timed or all(re.fullmatch(r"\D{0,3}\d+\D{1,3}\d+", cell) for cell in cells)

    def rows_or_columns(self, column: int, problem: str, several: bool = True) -> ValueError:
        sheet, name = self.sheet, self.sheet.names[column]
        none, own = (
            ("--time ''", f"--id {shlex.quote(name)}") if sheet.from_file else ("time=[]", f"id={name!r}")
        )
        rows = f"{own} if each row is a series, or " * (several and bool(name or not sheet.from_file))
        return ValueError(
            f"column {quoted(name)} {problem}; pass {rows}{none} if the rows are times in order"
        )

    def ids_of_rows(self, values: list[int]) -> list[int]:
        self.take(values)
        texts = {k for k in self.free(TEXT) if self.plain[k]}  # Flags stand in columns without a name.
        columns = [k for k in self.free(TEXT, NUMBER) if k in texts or k < values[0]]
        named = [k for k in columns if k not in self.row_labels and self.plain[k] not in known.COUNTER_NAMES]
        return self.fewest(named if named and self.count(named) == self.count(columns) else columns, [])

    def time(self, needs_value: bool) -> list[int]:
        sheet, dates, others = self.sheet, self.free(DATE), self.free(NUMBER, TEXT)
        parts = {known.PART_NAMES[self.plain[k]]: k for k in self.called(others, known.PART_NAMES)}
        if len(dates) > 1:
            # Ids such as 2020-01 or SEP20 look like dates too.
            for chosen in (
                self.called(dates, known.MAIN_TIME_NAMES),
                self.called(dates, known.TIME_NAMES),
                [k for k in dates if not known.names_an_id(self.plain[k])],
                [k for k in dates if self.count([k]) > 1],  # not the day of the download
            ):
                if len(chosen) == 1:
                    dates = chosen
                    break
            else:
                raise self.ambiguous("time", dates)
        if dates and not known.names_an_id(self.plain[dates[0]]):
            spare = len(others) > needs_value
            return dates + self.time_of_day(dates[0], parts.get("hour") if spare else None)
        if "year" in parts and (finer := [p for p in ("month", "week", "quarter") if p in parts]):
            by_day = ["day", "hour"] if finer[0] == "month" and "day" in parts else []
            return [parts[part] for part in ("year", finer[0], *by_day) if part in parts]
        if found := self.year_and_parts(parts.get("year"), others, needs_value):
            return found
        if needs_value and len(others) == 1 and others[0] >= sheet.index_columns:
            return dates
        named = self.called(others, known.MAIN_TIME_NAMES) or self.called(others, known.TIME_NAMES)
        if len(named) > 1:
            raise self.ambiguous("time", named)
        return named or dates or self.counter(needs_value)

    def year_and_parts(self, year: int | None, others: list[int], needs_value: bool) -> list[int]:
        """A column of years that repeat, and the parts of a year that only their cells give away."""
        sheet = self.sheet

        def holds(column: int, pattern: str) -> bool:
            cells = sheet.column(column)
            return all(
                matches(as_text(part), pattern).mean() > 0.85 for part in (cells.iloc[:30], cells.iloc[-300:])
            )

        unnamed = year is None
        if unnamed:  # Values may look like years, but do not stay the same from row to row.
            years = (k for k in others[:3] if holds(k, YEAR))
            year = next((k for k in years if np.mean(np.diff(self.codes([k]), prepend=0) == 0) > 0.7), None)
        if year is None or len(others) < 2 + needs_value or self.count([year]) == sheet.height:
            return []
        rest = [k for k in others if k != year and not known.names_an_id(self.plain[k])][:10]
        for column in rest:
            if sheet.kinds[column] == TEXT and not holds(column, r"\d+"):
                cells = substitute(tidy(as_text(sheet.column(column).iloc[:300])), ("^", "2000 "))
                dates = looks_like_date(cells)
                # One series after another may be called S1 or Q2, but the parts of a year take turns.
                if (
                    dates.mean() > 0.6
                    and (np.diff(self.codes([column])[:300]) != 0).any()
                    and (
                        self.plain[column] in known.TIME_NAMES
                        or self.count([column]) in (4, 5, 12, 13, 52, 53)
                    )
                    and not holds(column, r"(?i)[hst]\d")
                ):
                    return [year, column]
        found = [year]
        for column, pattern in zip(rest, (r"[0-5]?\d", r"[0-3]?\d", r"[0-2]?\d"), strict=False):
            nameless = self.plain[column] == "period" or unnamed
            spare = len(others) > len(found) + needs_value
            if (
                not (nameless and spare and column > year and holds(column, pattern))
                or self.count([column]) < 2
            ):
                break
            found.append(column)
            if self.count([*found, *self.free(TEXT)]) == sheet.height:
                break
        unique = self.count([*found, *self.free(TEXT)]) == sheet.height
        return found if len(found) > 1 and (unique or not (unnamed and sheet.has_header)) else []

    def time_of_day(self, date: int, column: int | None) -> list[int]:
        """The column that holds the hours of the dates in `date`, if they have none of their own."""
        if column is None:
            return []
        hours = as_text(self.sheet.column(column).iloc[:100])
        clock = r"\d\d?" if self.plain[column] != "time" else "$^"
        timed = matches(as_text(self.sheet.column(date).iloc[:100]), r".*\d:\d.*").any()
        return [column] if matches(hours, rf"\d\d?:\d\d.*|{clock}").all() and not timed else []

    def counter(self, needs_value: bool = True) -> list[int]:
        """A numeric index, or a first column that holds years or counts the rows."""
        sheet, numbers = self.sheet, self.free(NUMBER)
        levels = [k for k in numbers if k < sheet.index_columns and not known.names_an_id(self.plain[k])]
        if levels:
            return levels[-1:]
        # The number of a station may stand before the dates.
        while len(numbers) > 1 + needs_value and (
            known.names_an_id(self.plain[numbers[0]]) or self.count(numbers[:1]) == 1
        ):
            if numbers[0] > 2:
                return []
            numbers = numbers[1:]
        if len(numbers) < 1 + needs_value or sheet.height < 3 or known.names_an_id(self.plain[numbers[0]]):
            return []
        text = as_text(sheet.column(numbers[0]))
        if sheet.from_file and matches(text, rf"{YEAR}\.\d+").all():
            steps = np.diff(as_numpy(text.cast("float64")))
            return numbers[:1] if (steps > 0).all() and np.ptp(steps) < 0.02 < 0.5 - steps[0] else []
        dated = matches(text := unflagged(text), DIGIT_DATE)
        if dated.mean() > 0.9:  # A stray cell must be an error, and not make a series of the years.
            steps = np.diff(np.unique(text.filter(dated).cast("int64")))
            if (
                len(steps)
                and (np.mean(steps == 1) >= 0.75 or (dated.all() and len(text[0].as_py()) > 4))
                and sheet.from_file
            ):
                return numbers[:1]
        if sheet.from_file and numbers[0] == 0 and matches(text, r"\d{1,9}").all():
            counts = text.cast("int64").to_numpy()
            if counts[0] <= 1 and (np.diff(counts) == 1).all() and not self.free(TEXT):
                return [0]
        return []

    def months(self, time: list[int]) -> dict[int, int]:
        """In a table with a row for each year, the columns of its months or quarters, and their months."""
        columns = self.free(NUMBER, EMPTY)
        if len(time) != 1 or self.sheet.kinds[time[0]] != NUMBER or not 4 <= len(columns) <= 30:
            return {}
        months = {k: month for k in columns if (month := month_named(self.plain[k])) is not None}
        word, counts = known.counting({k: self.plain[k] for k in columns})
        if not months and len(counts) == 12 and word in ("", "m", "month"):
            months = {k: count - 1 - (not self.sheet.has_header) for k, count in counts.items()}
        if sorted(months.values()) not in (list(range(12)), [0, 3, 6, 9]):
            return {}
        return months if matches(as_text(self.sheet.column(time[0])), r"[12]\d{3}").all() else {}

    def refuse_unread_times(self, values: int) -> None:
        """Codes that differ in each row, such as FY20-P01, may be times in any order. Names may be series."""
        for column in self.free(TEXT):
            cells = as_text(self.sheet.column(column).iloc[:200])
            own = values > 2 and self.count([column]) == self.sheet.height
            if matches(cells, r".*\d.*").all() and len(cells.unique()) > len(cells) / 2 > 1:
                problem = f"may hold times, but {quoted(cells[0])} is not a date like 2020-01-31"
                raise self.rows_or_columns(column, problem, own)
            if own and (values > self.sheet.height or known.names_an_id(self.plain[column])):
                raise self.rows_or_columns(column, "may name the series or the times")

    def numeric_id(self, time: list[int]) -> list[int]:
        """The first column of numbers, if it has just the few values that tell the rows of a time apart."""
        numbers, height = self.free(NUMBER), self.sheet.height
        if len(numbers) < 2 or self.count([numbers[0]]) > height / 3:
            return []
        return numbers[:1] if self.count([numbers[0], *time]) == height else []

    def ids(self, time: list[int], needs_value: bool) -> list[int]:
        sheet = self.sheet
        self.take([k for k in self.row_labels if sheet.kinds[k] == NUMBER and not sheet.index_columns])
        free = self.free(TEXT, NUMBER, DATE)
        named = [k for k in free if known.names_an_id(self.plain[k])]
        is_named = set(named)
        if main := self.called(named, {"unique_id"}):
            return main[:1]
        values = [k for k in self.free(NUMBER) if k not in is_named]
        if needs_value and not values and len(free) == 1:
            return []
        texts = [k for k in self.free(TEXT) if self.plain[k] not in known.VALUE_NAMES]
        columns = sorted({*named, *texts, *(k for k in free if k < sheet.index_columns)})
        if needs_value and not values:  # the last number is the value, whatever it is called
            columns = sorted(set(columns) - set(self.free(NUMBER)[-1:]))
        holed = [k for k in columns if k not in is_named and self.has_blanks(k)]
        whole = sorted(set(columns) - set(holed))
        columns = whole or columns
        if time and self.count(time) < sheet.height:
            # Remarks have empty cells. So has a part of an id, for a total, but that tells many rows apart.
            if whole and holed and self.count([*whole, *holed, *time]) - self.count([*whole, *time]) >= 3:
                chosen = self.fewest(sorted(whole + holed), time)
                return sorted({*chosen, whole[0]}) if set(chosen) <= set(holed) else chosen
            return self.fewest(columns, time) or self.numeric_id(time)
        return self.ids_without_repeats(columns, bool(time)) if columns else []

    def ids_without_repeats(self, columns: list[int], timed: bool) -> list[int]:
        """Where no time comes twice: one series, a wide table, series one after another, or no times."""
        height = self.sheet.height
        labels = [k for k in columns if self.count([k]) <= max(height // 2, 1) and not self.has_blanks(k)]
        if timed and len(self.free(NUMBER)) > 1:  # a wide table may call a series "store_1"
            labels = [
                k for k in labels if self.sheet.kinds[k] != NUMBER or self.plain[k] in known.MAIN_ID_NAMES
            ]
        if chosen := self.called(labels, known.MAIN_ID_NAMES) or [
            k for k in labels if known.names_an_id(self.plain[k])
        ]:
            return chosen
        runs = [k for k in labels if (np.diff(self.codes([k])) >= 0).all()]
        several = [k for k in (runs if timed else labels) if self.count([k]) > 1]
        if several and (timed or len(several) > 1 or several[0] not in runs):
            none = "''" if self.sheet.from_file else "[]"
            option = self.sheet.option("id") + " " * self.sheet.from_file
            raise self.ambiguous("id", several, f", or pass {option}{none} if the rows are one series")
        return several or (runs[:1] if len(self.free(NUMBER)) == 1 else [])

    def fewest(self, columns: list[int], time: list[int]) -> list[int]:
        """`columns` without those that tell no rows apart, such as a category or a description."""
        if len(columns) < 2:
            return columns

        def dispensable(column: int) -> tuple[bool, bool, int, int]:
            name = self.plain[column]
            each_row = bool(time) and self.count([column]) == self.sheet.height
            return each_row or name not in known.MAIN_ID_NAMES, not known.names_an_id(name), each_row, column

        ranked, chosen = sorted(columns, key=dispensable), list[int]()
        ahead = [self.codes(time)]  # of the time and the columns that rank before each
        for column in ranked:
            ahead.append(self.codes([column], ahead[-1]))
        last, kept = ahead.pop().max(), self.codes([])
        for column in reversed(ranked):
            without = len(pd.unique(ahead.pop() * (kept.max() + 1) + kept))
            if without <= last or not (chosen or ahead):
                chosen, kept = [column, *chosen], self.codes([column], kept)
        return sorted(chosen)

    def numbers_as_text(self) -> list[int]:
        """A series of a wide frame is not to be lost for having been read as text."""
        samples = {k: as_text(self.sheet.column(k).dropna().iloc[:50]) for k in self.free(TEXT)}
        return [k for k, cells in samples.items() if column_kinds(cell_kinds(cells)[None])[0] == NUMBER]

    def restates_rows(self, column: int, time: list[int]) -> str:
        """What a column of numbers does, if it is no series but numbers the rows or repeats their times."""
        sheet = self.sheet
        leads = bool(time) and column < time[0]
        if sheet.height < 3:
            return ""
        if leads and known.names_an_id(self.plain[column]) and self.count([column]) == 1:
            return "names the table"
        if leads or self.plain[column] in known.COUNTER_NAMES or (sheet.from_file and column == 0):
            cells = as_text(sheet.column(column))
            if matches(cells, r"\d{1,9}\.?").all():
                counts = substitute(cells, (r"\.", "")).cast("int64").to_numpy()
                steps, again = (
                    np.diff(counts),
                    counts[1:] == counts[0],
                )  # It may start again with each series.
                if (np.abs(steps[~again]) == 1).all() and len(
                    np.unique(steps[~again])
                ) == 1 > 2 * again.mean():
                    return "counts the rows"
                if len(np.unique(counts)) == sheet.height == np.ptp(counts) + 1 and counts.min() <= 1:
                    return "counts the rows"  # before they were sorted
        if len(time) > 1 and matches(as_text(sheet.column(column).iloc[:3]), rf"{YEAR}[.,]\d+").all():
            years = pc.utf8_slice_codeunits(as_text(sheet.column(column)), 0, 4)
            if years.equals(as_text(sheet.column(time[0]))):
                return "repeats the time"
        return ""

    def values(self, ids: list[int], time: list[int]) -> list[int]:
        sheet = self.sheet
        self.take([k for k in self.row_labels if time or ids] + list(range(sheet.index_columns)))
        named = self.called(self.free(NUMBER, TEXT, EMPTY), known.VALUE_NAMES)
        numbers = sorted(self.free(NUMBER) + ([] if ids else self.numbers_as_text()))
        if time and len(numbers) > 1:  # a year or a row number beside the dates
            clerical = {*known.PART_NAMES, "id"}
            numbers = [k for k in numbers if self.plain[k] not in clerical] or numbers
        for column in numbers[:3] if time or ids else ():
            if len(numbers) > 1 and column not in named and (what := self.restates_rows(column, time)):
                sheet.tell(f"column {quoted(sheet.names[column])} only {what}, and is left out")
                numbers = [k for k in numbers if k != column]
        long = bool(ids or self.called(time, {"ds"}) or self.called(named, {"value"}))
        if len(named) == 1 and (long or not numbers):
            return named
        if ids and len(numbers) > 1:
            raise self.ambiguous("value", numbers, f", and any regressors with {sheet.option('exog')}")
        empty = [k for k in self.free(EMPTY) if self.plain[k]]
        columns = (numbers or empty[:1]) if ids else sorted(numbers + empty)
        if len(numbers) == 1 and sheet.from_file:  # An empty column after the values is for remarks.
            columns = [k for k in columns if max(time, default=-1) < k < numbers[0]] + numbers
        if not columns and len(texts := self.free(TEXT)) == 1:
            return texts  # Reading it names the first cell that is not a number.
        if not columns:
            raise ValueError(
                f"no column of numbers is left for the values, of {listing(sheet.names, 12)}; "
                f"name it with {sheet.option('value')}"
            )
        return columns
