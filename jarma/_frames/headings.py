"""Names that say what a column or a row is for."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Mapping
from itertools import pairwise

from jarma._frames.date_text import month_named

DATE_NAMES = frozenset({"ds", "date", "datetime", "date_time", "timestamp", "datum", "fecha", "dates"})
PART_NAMES = {
    name: part
    for part, names in {
        "year": "year yr yyyy jahr année annee año anno ano jaar",
        "quarter": "quarter qtr quartal trimestre",
        "month": "month mm mo monat mois mes mese maand",
        "week": "week woche semaine semana",
        "day": "day dd dy tag jour día dia",
        "hour": "hour time time_of_day uhrzeit heure hora",
    }.items()
    for name in names.split()
}
# Beside a year, these count its days. Elsewhere they may be regressors.
ORDINAL_NAMES = frozenset({"doy", "yday", "jday", "dayofyear", "day_of_year", "julian_day"})
MAIN_TIME_NAMES = DATE_NAMES | {"time", "period", "time_period"}
TIME_NAMES = (
    MAIN_TIME_NAMES | PART_NAMES.keys() | {"t", "step", "time_idx", "year_month", "yearmonth", "zeit"}
)
MAIN_ID_NAMES = frozenset({"unique_id", "id", "series", "series_id", "item_id", "series_name"})
VALUE_NAMES = frozenset({"y", "value", "values", "target"})
TOTAL_NAMES = frozenset(
    {"total", "totals", "grand total", "sum", "summe", "gesamt", "insgesamt", "totaal", "totale"}
)
COUNTER_NAMES = frozenset({"", "no", "nr", "n", "num", "number", "row", "obs", "seq", "line", "idx", "s_no"})
# What stands before the number in headings that count steps, and in those that only count columns.
STEP_WORDS = (TIME_NAMES | {"d", "w", "wk", "m", "q", "y", "h", "fy", "obs"}) - DATE_NAMES
COLUMN_WORDS = frozenset({"", "v", "x", "f", "c", "col", "column", "var"})
_ID_WORDS = "id|key|name|sku|item|product|store|shop|code|group|region|country|ticker|symbol|sensor|station"
_CODE_WORDS = ".*(?:code|_no|_nr|_number)|stn|site|gauge|wmo|zip|plz|lat|lon|latitude|longitude|elevation"


def plain_name(name: str) -> str:
    return re.sub(r"[\W_]+", "_", name.casefold()).strip("_")


def names_an_id(name: str) -> bool:
    """Of a plain name."""
    return name in MAIN_ID_NAMES or bool(
        re.fullmatch(rf"(?:{_ID_WORDS})(?:_?(?:id|no|nr|nbr|number))?|.*_id", name)
    )


def names_a_code(name: str) -> bool:
    """Whether a plain name may be that of a fact about the whole table, such as its station's number."""
    return names_an_id(name) or bool(re.fullmatch(_CODE_WORDS, name))


def may_be_a_ticker(name: str) -> bool:
    """Whether a heading, as it is written, is like MO or T."""
    return (name.isupper() and len(name) <= 3) or name.casefold() in ("yr", "mo", "mm", "dd", "dy")


def is_unnamed(name: str) -> bool:
    """Of a plain name; pandas and R give these to row numbers."""
    return name in ("", "unnamed_0", "index", "rownames")


def unwrapped(numbers: list[int]) -> list[int]:
    """Count on where the parts of a year start again at 1: 11, 12, 1, 2 become 11, 12, 13, 14."""
    breaks = [(last, first) for last, first in pairwise(numbers) if first != last + 1]
    if breaks in ([(4, 1)], [(12, 1)], [(52, 1)], [(53, 1)]):
        return list(range(numbers[0], numbers[0] + len(numbers)))
    return numbers


def counting(names: Mapping[int, str]) -> tuple[str, dict[int, int]]:
    """Of plain names by column: the word and the numbers of those that count, in their order.

    They may be v2, v3, … or jan, feb, …
    """
    months = {
        k: month for k, name in names.items() if name.isalpha() and (month := month_named(name)) is not None
    }
    if len(months) > len(names) / 2:
        word, numbers = "month", {k: month + 1 for k, month in months.items()}
    else:
        parts = {k: found for k, name in names.items() if (found := re.fullmatch(r"(\D*?)_?(\d{1,9})", name))}
        word = max(words := Counter(found[1] for found in parts.values()), key=words.__getitem__, default="")
        numbers = {k: int(found[2]) for k, found in parts.items() if found[1] == word}
    numbers = dict(zip(numbers, unwrapped(list(numbers.values())), strict=True))
    numbers = dict(sorted(numbers.items(), key=lambda item: item[1]))  # A pivot puts t10 before t2.
    steps = {later - earlier for earlier, later in pairwise(numbers.values())}
    steady = steps <= {1} or (word in STEP_WORDS and 0 not in steps)
    return (word, numbers) if steady and len(numbers) > len(names) / 2 else ("", {})
