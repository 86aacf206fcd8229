"""Labels in a save file. The layout is spelled out here, apart from the classes, as it may never change."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import pairwise
from typing import Any

import numpy as np

from jarma._calendar.calendar import (
    DAY,
    FORMS,
    LAST_RULE,
    MONTH_END,
    RETAIL_QUARTERS,
    UNITS,
    WEEK,
    Calendar,
    RetailYear,
    Style,
)
from jarma._frames.labels import Columns, Labels

_VERSION = 1
Json = Any  # whatever a file holds, until `_require` has checked it


def to_state(labels: Labels) -> tuple[dict[str, Json], dict[str, np.ndarray]]:
    """What JSON can hold, and arrays that NumPy saves without pickle."""
    calendar, style, columns = labels.calendar, labels.calendar.style, labels.columns
    meta = {
        "version": _VERSION,
        "kind": labels.kind,
        "id_names": list(labels.id_names),
        "time_name": labels.time_name,
        "columns": {"id": list(columns.id), "time": list(columns.time), "value": list(columns.value)},
        "levels": [[name, *levels] for name, levels in columns.levels],
        "unit": calendar.unit,
        "step": int(calendar.step),
        "pattern": [int(slot) for slot in calendar.pattern],
        "snap": calendar.snap,
        "jittered": calendar.jittered,
        "retail": calendar.retail and [*calendar.retail[:3], *calendar.retail.weeks],
        "rules": calendar.rules,
        "form": style.form,
        "resolution": style.resolution,
        "zone": style.zone,
        "period_code": style.period_code,
    }
    arrays = {"starts": labels.starts, "anchors": labels.anchors}
    for k, ids in enumerate(labels.ids):
        if ids.dtype.kind in "OU":
            texts = [str(text) for text in ids]
            arrays[f"id{k}"] = np.frombuffer("".join(texts).encode("utf-8", "surrogatepass"), np.uint8)
            arrays[f"id{k}_ends"] = np.cumsum([len(text) for text in texts], dtype=np.int64)
        else:
            arrays[f"id{k}"] = ids
    return meta, arrays


def from_state(meta: Mapping[str, Json], arrays: Mapping[str, np.ndarray]) -> Labels:
    """The inverse of `to_state`. Raises ValueError if the state is damaged."""
    try:
        if meta["version"] > _VERSION:
            raise ValueError("they come from a newer jarma; upgrade it")
        return _rebuild(meta, arrays)
    except KeyError as error:
        raise ValueError(f"the saved ids and dates cannot be read: {error} is missing") from None
    except (TypeError, ValueError, OverflowError) as error:
        raise ValueError(f"the saved ids and dates cannot be read: {error}") from None


def _require(sound: object, what: str) -> None:
    if not sound:
        raise ValueError(f"damaged {what}")


def _names(names: Json) -> tuple[str, ...]:
    _require(isinstance(names, list) and all(isinstance(name, str) for name in names), "column names")
    return tuple(names)


def _integers(array: np.ndarray, what: str) -> np.ndarray:
    _require(array.ndim == 1 and array.dtype.kind == "i", what)
    return array.astype(np.int64)


def _ids(arrays: Mapping[str, np.ndarray], key: str) -> np.ndarray:
    ids = np.asarray(arrays[key])
    _require(ids.ndim == 1 and ids.dtype.kind in "iufbMm", "ids")
    if f"{key}_ends" not in arrays:
        return ids
    text = ids.tobytes().decode("utf-8", "surrogatepass")
    bounds = [0, *_integers(np.asarray(arrays[f"{key}_ends"]), "ids").tolist()]
    _require(bounds[-1] == len(text) and bounds == sorted(bounds), "ids")
    return np.array([text[start:stop] for start, stop in pairwise(bounds)], object)


def _calendar(meta: Mapping[str, Json]) -> Calendar:
    style = Style(meta["form"], meta["resolution"], meta["zone"], meta["period_code"])
    _require(style.form in FORMS and style.resolution in ("s", "ms", "us", "ns"), "type of time")
    _require(isinstance(style.period_code, str) == (style.form == "period"), "type of time")
    _require(style.zone is None or (isinstance(style.zone, str) and style.form == "datetime"), "time zone")
    unit, step, pattern = meta["unit"], meta["step"], tuple(meta["pattern"])
    _require(unit in UNITS and type(step) is int and 0 < step < 2**63, "calendar")
    _require((unit == "number") == (style.form in ("integer", "decimal")), "calendar")
    slots = {"week": range(WEEK), "month": range(1, MONTH_END + 1)}.get(unit, range(0))
    _require(all(type(slot) is int and slot in slots for slot in pattern), "calendar")
    _require(list(pattern) == sorted(set(pattern)) and (pattern or unit != "week"), "calendar")
    try:
        style.column(np.zeros(1, np.int64)) if style.zone or style.period_code else None
    except (KeyError, ValueError, OSError):
        raise ValueError(f"{style.zone or style.period_code!r} is not a known time zone or period") from None
    # Formats 1 and 2 lack these three.
    jittered, retail, rules = meta.get("jittered", False), meta.get("retail"), meta.get("rules", 2)
    _require(type(jittered) is bool and type(rules) is int and rules in (2, 3), "calendar")
    _require(not jittered or unit in ("elapsed", "clock", "week"), "calendar")
    _require(retail is None or (unit == "month" and not pattern), "calendar")
    year = None if retail is None else _retail_year(retail)
    return Calendar(unit, step, pattern, style, bool(meta["snap"]), jittered, year, rules)


def _retail_year(numbers: Json) -> RetailYear:
    _require(isinstance(numbers, list) and [type(one) for one in numbers] == [int] * 6, "calendar")
    year = RetailYear(numbers[0], numbers[1], numbers[2], tuple(numbers[3:]))
    _require(0 <= year.month < 12 and abs(year.earliest) < 60 and 0 <= year.weekday < 7, "calendar")
    _require(year.weeks in RETAIL_QUARTERS, "calendar")
    return year


def _rebuild(meta: Mapping[str, Json], arrays: Mapping[str, np.ndarray]) -> Labels:
    calendar, id_names = _calendar(meta), _names(meta["id_names"])
    (time_name,) = _names([meta["time_name"]])
    ids = tuple(_ids(arrays, f"id{k}") for k in range(len(id_names)))
    starts, anchors = (_integers(np.asarray(arrays[key]), "dates") for key in ("starts", "anchors"))
    _require(ids and all(len(column) == len(starts) for column in (*ids, anchors)), "ids")
    _require(((anchors >= 0) & (anchors < (LAST_RULE + 1) * DAY)).all(), "dates")
    _require(meta["kind"] in ("pandas", "polars"), "kind of frame")
    coded = [_names(names) for names in meta.get("levels", [])]  # Format 1 had no categorical regressors.
    _require(all(len(names) - 1 == len(set(names[1:])) > 0 for names in coded), "levels")
    id_columns, time, value = (_names(meta["columns"][role]) for role in ("id", "time", "value"))
    columns = Columns(id_columns, time, value, tuple((names[0], names[1:]) for names in coded))
    return Labels(ids, starts, anchors, calendar, id_names, time_name, meta["kind"], columns)
