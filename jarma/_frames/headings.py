"""Column names that say what a column is for."""

from __future__ import annotations

import re

DATE_NAMES = frozenset({"ds", "date", "datetime", "date_time", "timestamp", "datum", "fecha", "dates"})
PART_NAMES = {
    name: part
    for part, names in {
        "year": "year yr jahr année annee año anno ano jaar",
        "quarter": "quarter qtr quartal trimestre",
        "month": "month monat mois mes mese maand",
        "week": "week woche semaine semana",
        "day": "day tag jour día dia",
        "hour": "hour time time_of_day uhrzeit heure hora",
    }.items()
    for name in names.split()
}
MAIN_TIME_NAMES = DATE_NAMES | {"time", "period"}
TIME_NAMES = (
    MAIN_TIME_NAMES | PART_NAMES.keys() | {"t", "step", "time_idx", "year_month", "yearmonth", "zeit"}
)
MAIN_ID_NAMES = frozenset({"unique_id", "id", "series", "series_id", "item_id", "series_name"})
VALUE_NAMES = frozenset({"y", "value", "values", "target"})
_ID_WORDS = "id|key|name|sku|item|product|store|shop|code|group|region|country|ticker|symbol|sensor|station"


def plain_name(name: str) -> str:
    return re.sub(r"[\W_]+", "_", name.casefold()).strip("_")


def names_an_id(name: str) -> bool:
    """Of a plain name."""
    return name in MAIN_ID_NAMES or bool(
        re.fullmatch(rf"(?:{_ID_WORDS})(?:_?(?:id|no|nr|nbr|number))?|.*_id", name)
    )


def is_unnamed(name: str) -> bool:
    """Of a plain name; pandas and R give these to row numbers."""
    return name in ("", "unnamed_0", "index", "rownames")
