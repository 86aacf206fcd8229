"""Finding the columns that tell the series apart."""

from __future__ import annotations

import numpy as np
import pandas as pd

from jarma._frames import headings as known
from jarma._frames.kinds import DATE, NUMBER, TEXT
from jarma._frames.roles.evidence import is_grouped, names_ids
from jarma._frames.roles.finder import Finder


def find_ids(finder: Finder, time: list[int], needs_value: bool) -> list[int]:
    sheet = finder.sheet
    row_numbers = [k for k in finder.row_labels if sheet.kinds[k] == NUMBER and not sheet.index_columns]
    free = [k for k in finder.free(TEXT, NUMBER, DATE) if k not in row_numbers]
    named = _named_ids(finder, free, time, needs_value)
    is_named = set(named)
    if main := finder.called(named, {"unique_id"}):
        return main[:1]
    numbers = [k for k in finder.free(NUMBER) if k not in row_numbers]
    values = [k for k in numbers if k not in is_named]
    if needs_value and not values and len(free) == 1:
        return []
    texts = [k for k in finder.free(TEXT) if finder.plain[k] not in known.VALUE_NAMES]
    columns = sorted({*named, *texts, *(k for k in free if k < sheet.index_columns)})
    if needs_value and not values:  # the last number is the value, whatever it is called
        columns = sorted(set(columns) - set(numbers[-1:]))
    holed = [k for k in columns if k not in is_named and _has_blanks(finder, k)]
    whole = sorted(set(columns) - set(holed))
    columns = whole or columns
    if time and finder.count(time) < sheet.height:
        # Remarks have empty cells. So has a part of an id, for a total, but that tells many rows apart.
        if whole and holed and finder.count([*whole, *holed, *time]) - finder.count([*whole, *time]) >= 3:
            chosen = fewest_ids(finder, sorted(whole + holed), time)
            return sorted({*chosen, whole[0]}) if set(chosen) <= set(holed) else chosen
        return fewest_ids(finder, columns, time) or _numeric_id(finder, numbers, time)
    return _ids_without_repeats(finder, columns, len(numbers), bool(time)) if columns else []


def find_ids_in_order(finder: Finder, unread: list[int], needs_value: bool) -> list[int]:
    """Find the ids beside times that are not read, which still show them if the series share their times."""
    times = finder.count(unread)
    if 2 < times <= 0.75 * finder.sheet.height:
        ids = find_ids(finder, unread, needs_value)
        if finder.count([*ids, *unread]) > 1.25 * times:
            return ids
    return find_ids(finder, [], needs_value)


def _named_ids(finder: Finder, free: list[int], time: list[int], needs_value: bool) -> list[int]:
    """The columns that are named for ids. Numbers must also act as ids, since ID may be Idaho's series."""
    sheet, named = finder.sheet, [k for k in free if names_ids(finder, k)]
    numbers = [k for k in named if sheet.kinds[k] == NUMBER and k >= sheet.index_columns]
    beside = len(finder.free(NUMBER)) - len(numbers)  # A constant among several series is no id of theirs.
    doubtful = [k for k in numbers if not is_grouped(finder, k) or (beside > 1 and finder.count([k]) == 1)]
    if not doubtful or not needs_value or {"y", "value"} & {sheet.names[k] for k in free}:
        return named
    labels = [k for k in free if k not in doubtful and (sheet.kinds[k] == TEXT or k in named)]
    if time and finder.count([*labels, *time]) < 0.9 * sheet.height:
        return named
    repeated = [k for k in doubtful if 1 < finder.count([k]) <= sheet.height / 2 and not (time or labels)]
    if any(beside > 1 or known.may_be_a_ticker(sheet.names[k]) for k in repeated):
        raise finder.ambiguous(
            "id", repeated, f", or pass {sheet.no_column('id')} if each column is a series"
        )
    return [k for k in named if k not in doubtful or k in repeated]


def _numeric_id(finder: Finder, numbers: list[int], time: list[int]) -> list[int]:
    """The first column of numbers, if it has just the few values that tell the rows of a time apart."""
    height = finder.sheet.height
    if len(numbers) < 2 or known.PART_NAMES.get(finder.plain[numbers[0]]) == "year":
        return []
    if finder.count([numbers[0]]) > height / 3:
        return []
    return numbers[:1] if finder.count([numbers[0], *time]) == height else []


def _ids_without_repeats(finder: Finder, columns: list[int], numbers: int, timed: bool) -> list[int]:
    """Where no time comes twice: one series, a wide table, series one after another, or no times."""
    height = finder.sheet.height
    labels = [k for k in columns if finder.count([k]) <= max(height // 2, 1) and not _has_blanks(finder, k)]
    if timed and numbers > 1:  # a wide table may call a series "store_1"
        labels = [
            k for k in labels if finder.sheet.kinds[k] != NUMBER or finder.plain[k] in known.MAIN_ID_NAMES
        ]
    if chosen := finder.called(labels, known.MAIN_ID_NAMES) or [
        k for k in labels if known.names_an_id(finder.plain[k])
    ]:
        return chosen
    runs = [k for k in labels if (np.diff(finder.codes([k])) >= 0).all()]
    several = [k for k in (runs if timed else labels) if finder.count([k]) > 1]
    if several and (timed or len(several) > 1 or several[0] not in runs):
        none = finder.sheet.no_column("id")
        raise finder.ambiguous("id", several, f", or pass {none} if the rows are one series")
    return several or (runs[:1] if numbers == 1 else [])


def _has_blanks(finder: Finder, column: int) -> bool:
    codes, values = finder.sheet.factors(column)
    return bool(codes.min() < 0 or (finder.sheet.from_file and "" in values))


def fewest_ids(finder: Finder, columns: list[int], time: list[int]) -> list[int]:
    """`columns` without those that tell no rows apart, such as a category or a description."""
    if len(columns) < 2:
        return columns

    def dispensable(column: int) -> tuple[bool, bool, int, int]:
        name = finder.plain[column]
        each_row = bool(time) and finder.count([column]) == finder.sheet.height
        return each_row or name not in known.MAIN_ID_NAMES, not known.names_an_id(name), each_row, column

    ranked, chosen = sorted(columns, key=dispensable), list[int]()
    ahead = [finder.codes(time)]  # of the time and the columns that rank before each
    for column in ranked:
        ahead.append(finder.codes([column], ahead[-1]))
    last, kept = ahead.pop().max(), finder.codes([])
    for column in reversed(ranked):
        without = len(pd.unique(ahead.pop() * (kept.max() + 1) + kept))
        if without <= last or not (chosen or ahead):
            chosen, kept = [column, *chosen], finder.codes([column], kept)
    return sorted(chosen)
