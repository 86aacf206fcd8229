"""Whether the cells of a column bear out its heading. MO may be the month, or a share's price."""

from __future__ import annotations

import numpy as np
import pandas as pd

from jarma._frames import headings as known
from jarma._frames.cells import DIGIT_DATE, matches, unflagged
from jarma._frames.kinds import NUMBER, TEXT
from jarma._frames.roles.finder import Finder
from jarma._frames.time_column import try_times

# A 13th month and a 5th quarter are the year's total, and an hour may be written 2330.
_RANGES = {
    "year": (1000, 2999),
    "quarter": (1, 5),
    "month": (1, 13),
    "week": (0, 54),
    "day": (1, 366),
    "hour": (0, 2400),
}
_MOST = 0.85  # of the cells must fit. The rest are faults, which reading the column names.


def holds_words(finder: Finder, column: int) -> bool:
    """Whether a column has text, other than numbers that were read as text."""
    return bool(finder.sheet.kinds[column] != NUMBER and np.isnan(finder.numbers(column)).mean() > 0.5)


def _filled(finder: Finder, column: int) -> np.ndarray:
    numbers = finder.numbers(column)
    return numbers[np.isfinite(numbers)]


def is_whole(finder: Finder, column: int) -> bool:
    numbers = finder.distinct_numbers(column)
    numbers = numbers[np.isfinite(numbers)]
    return bool(len(numbers) and (numbers == np.round(numbers)).all())


def is_steady(numbers: np.ndarray) -> bool:
    """Whether numbers move as on a clock: most of their changes, if they have any, are the same step."""
    steps = np.diff(numbers[np.isfinite(numbers)])
    counts = np.bincount(pd.factorize(steps[steps != 0])[0])
    return bool(not len(counts) or counts.max() > 0.6 * counts.sum())


def could_be_part(finder: Finder, column: int) -> bool:
    """Whether a column named for a part of a date has words, or whole numbers in that part's range."""
    if holds_words(finder, column):
        return True
    part, numbers = known.PART_NAMES.get(finder.plain[column], "day"), _filled(finder, column)
    low, high = _RANGES[part]
    if part == "year" and numbers.max(initial=0) < 100 and is_steady(numbers):
        low = 0
    return bool(
        len(numbers)
        and np.mean((numbers == np.round(numbers)) & (numbers >= low) & (numbers <= high)) > _MOST
    )


def divides(finder: Finder, column: int, coarser: list[int]) -> bool:
    """Whether a part divides the `coarser` times: it moves as on a clock, or tells a series' rows apart."""
    if holds_words(finder, column) or is_steady(finder.numbers(column)):
        return True
    beside = [*coarser, *_labels(finder, column)]
    return finder.count([*beside, column]) > 1.1 * finder.count(beside)


def _labels(finder: Finder, column: int) -> list[int]:
    """The columns, other than `column`, that may turn out to be the ids."""
    if finder.given_ids is not None:
        return finder.given_ids
    named = [k for k in finder.free(NUMBER) if k < finder.sheet.index_columns or names_ids(finder, k)]
    texts = [k for k in finder.free(TEXT) if finder.plain[k] not in known.TIME_NAMES]
    ids = [k for k in texts if names_ids(finder, k)]
    return [
        k for k in named + texts if k != column and (k in ids or finder.count([k]) <= finder.sheet.height / 2)
    ]


def once_each(finder: Finder, time: list[int]) -> bool:
    """Whether the columns `time` would give nearly every row a time of its own in its series."""
    labels = [k for k in _labels(finder, time[0]) if k not in time]
    first = [
        k for k in finder.free(NUMBER)[:1] if k not in time and finder.count([k]) <= finder.sheet.height / 3
    ]
    return finder.count([*(labels or first), *time]) >= 0.9 * finder.sheet.height


def could_be_time(finder: Finder, column: int) -> bool:
    """Whether a column that is named for the time has words, dates, or numbers that lie as times do."""
    if holds_words(finder, column):
        return True
    numbers = _filled(finder, column)
    if not len(numbers):
        return False
    distinct, moves = np.sort(pd.unique(numbers)), np.diff(numbers)
    if distinct[-1] > 1e5 and matches(unflagged(finder.sheet.text(column, 300)), DIGIT_DATE).mean() > _MOST:
        return True
    whole, steps = np.mean(distinct % 1 == 0) > _MOST, np.diff(distinct)
    in_order = moves.any() and abs(np.sign(moves[moves != 0]).mean()) >= 0.5
    if not (in_order or once_each(finder, [column])):
        return False
    if (in_order or whole) and not known.may_be_a_ticker(finder.sheet.names[column]):
        return True
    # Months differ by a tenth in length, and years with fractions are rounded.
    slack = 0.12 if whole or 1600 < distinct[0] < 2200 else 1e-3
    return bool(np.mean(np.abs(steps / np.median(steps) - 1) < slack) >= 0.5 if len(steps) else whole)


def restates_time(finder: Finder, column: int, time: list[int]) -> bool:
    """Whether a column that is named for a part of a date follows the times in the columns `time`."""
    numbers = finder.numbers(column)
    if not is_whole(finder, column) or finder.count([*time, column]) > 1.1 * finder.count(time):
        return False
    low, high = np.nanmin(numbers), np.nanmax(numbers)
    # 202001 is a month too, and so is the number of months since the start.
    if not (could_be_part(finder, column) or low > 1e5 or low in (0, 1)):
        return False
    if low == high:
        return bool(low or not finder.sheet.names[column].isupper()) and high < 1e5
    times = try_times(finder.sheet, time)
    if times is None:
        return is_steady(numbers)
    codes, rows = np.unique(times.codes, return_index=True)
    steady = is_steady(numbers[rows])
    if not times.style.dated or (steady and not finder.sheet.names[column].isupper()):
        return steady
    dates = pd.DatetimeIndex(times.without_zone().stamps[codes].astype("M8[us]"))
    parts = [
        dates.year,
        dates.quarter,
        dates.month,
        dates.day,
        dates.day_of_year,
        dates.day_of_week,
        dates.hour,
    ]
    parts += [dates.isocalendar().year, dates.isocalendar().week]
    return any(np.ptp(numbers[rows] - np.asarray(part, float)) == 0 for part in parts)


def names_ids(finder: Finder, column: int) -> bool:
    """Whether a column is named for an id, and has what an id may: text, whole numbers, or a few others."""
    if not known.names_an_id(finder.plain[column]):
        return False
    if finder.sheet.kinds[column] != NUMBER or is_whole(finder, column):
        return True
    return is_grouped(finder, column)


def is_grouped(finder: Finder, column: int) -> bool:
    """Whether a column's cells come as ids do and measurements do not: in runs, or in turns."""
    codes = finder.codes([column])
    count = codes.max() + 1
    if count > max(len(codes) // 2, 1):
        return False
    in_runs = np.count_nonzero(np.diff(codes)) < count and np.bincount(codes).min() >= min(2, len(codes))
    return bool(in_runs or np.mean(codes[count:] == codes[:-count]) > _MOST)
