"""Dates as people write them. The work is done on whole arrays of distinct texts."""

from __future__ import annotations

import datetime
import re
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from jarma._calendar.calendar import DAY, HOUR, MINUTE, SECOND, first_day, weekday
from jarma._calendar.inference import fill
from jarma._frames.cells import YEAR, CellError, as_numpy, matches, substitute, tidy, unflagged

# English, German, French, Spanish, Italian, Portuguese and Dutch; any start of three letters or more counts.
_MONTH_NAMES = (
    "january januar jänner janvier enero gennaio janeiro januari",
    "february februar février fevrier febrero febbraio fevereiro februari",
    "march märz maerz mrz mars marzo março maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august août aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember décembre decembre diciembre dicembre dezembro",
)
_MONTHS = {
    name[:size]: month
    for month, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for size in range(3, len(name) + 1)
    if name[:size] != "jui"
}

_PARTS = {
    "Y": r"(?P<year>\d{4})",
    "y": r"'?(?P<year>\d{4}|\d\d)",
    "m": r"(?P<month>\d\d?)",
    "d": r"(?P<day>\d\d?)(?:st|nd|rd|th|er)?",
    "N": r"(?P<name>[a-zà-ÿ]{3,10})",
    "_": r"(?:[-/., ]*| de )",
    "s": r" ?[-/. ] ?",
}
_FORMS = tuple(
    form.format_map(_PARTS)
    for form in (
        "{Y}{s}{m}{s}{d}",
        r"(?P<first>\d\d?){s}(?P<second>\d\d?){s}{y}",
        r"{Y}(?P<month>\d\d)(?P<day>\d\d)",
        "{Y}(?:[-/.]|[- ]?mm?){m}",
        "{Y}[- ]?m{m}[- ]?d{d}",
        r"{Y}(?P<month>\d\d)",
        "{m}[-/.]{Y}",
        "{N}{_}{y}",
        "{Y}{_}{N}",
        "{d}{_}{N}{_}{y}",
        "{N}{_}{d}[-/., ]+{y}",
        "{Y}{_}{N}{_}{d}",
        "{y}{_}[qt]0?(?P<quarter>[1-5])",
        "[qt](?P<quarter>[1-4]){_}{y}",
        "(?P<quarter>[1-4])q{_}{y}",
        "{Y}{_}[hs]0?(?P<half>[1-3])",
        r"{Y}{_}w(?P<week>\d\d?)",
        r"{Y}[- ]?d(?P<ordinal>\d{{1,3}})",
        "{Y} ?[年년] ?{m} ?[月월](?: ?{d} ?[日일])?",
    )
)
_TOTAL = (
    r"(?:(?:sub)?total|annual|ann|year|yearly|sum|summe|average|avg|mean|jahr|(?:ins)?gesamt|a0?1|jj00)\.?"
)
# A whole year, as it stands among its months: 2019, "2019 total", "Annual average".
_WHOLE_YEAR = rf"(?:{_TOTAL}[-:, ]*)*(?:\d{{4}}[-:, ]*)?(?:{_TOTAL}[-:, ]*)*"
_WEEKDAY = r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? "
_CLOCK = (
    r"(?:t|,? | at )(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,](?P<fraction>\d+))?)?"
    r" ?(?:(?P<noon>[ap])\.?m\.?)?"
    r" ?(?P<zone>(?:z|utc|gmt)?(?:(?P<sign>[-+])(?P<hours>\d\d):?(?P<minutes>\d\d)?)?)$"
)
_SPLIT_YEAR = rf"(?i:fy ?)?(?P<first>{YEAR}) ?[-/–] ?(?P<second>\d\d|\d{{4}})"
_ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_NOT_A_DATE = "is not a date; write it like 2020-01-31, 2020-01 or 2020Q1"


class Dates(NamedTuple):
    """Stamps on the local clock, and how far each is ahead of UTC if the texts say.

    `kept` numbers the texts that have a stamp, if some are the totals of longer periods.
    """

    clock: np.ndarray
    offsets: np.ndarray | None = None
    kept: np.ndarray | None = None


def looks_like_date(text: pa.Array) -> np.ndarray:
    """Of tidy text. Some numbers do too, such as 202001."""
    days = substitute(unflagged(text), (_WEEKDAY, ""), (_CLOCK, ""))
    word = pc.struct_field(pc.extract_regex(days, "(?P<word>[a-zà-ÿ]{3,})"), "word").fill_null("may")
    has_month = as_numpy(pc.is_in(word, pa.array(list(_MONTHS), word.type)))
    return (matches(days, "|".join(_FORMS)) & has_month) | is_split_year(days)


def is_split_year(text: pa.Array) -> np.ndarray:
    """Whether each text names two years in a row, as 2019-20 and FY 2019/2020 do. So may a month: 2001-02."""
    found = matches(text, _SPLIT_YEAR)
    if found.any():
        years = pc.extract_regex(text.filter(found), f"^{_SPLIT_YEAR}$")
        first, second = (_integers(pc.struct_field(years, name), 0) for name in ("first", "second"))
        found[found] = (second == first + 1) | (second == (first + 1) % 100)
    return found


def month_named(name: str) -> int | None:
    """The month, from 0, that a lower-case name such as "feb" or "q2" begins with."""
    if quarter := re.fullmatch(r"q(?:tr)?_?([1-4])", name):
        return 3 * int(quarter[1]) - 3
    return _MONTHS[name] - 1 if name in _MONTHS else None


def read_dates(text: pa.Array, order: str | None, notes: list[str]) -> Dates:
    """The dates of distinct texts. `order` says how to read 01/02/03; without it the texts must tell."""
    try:
        return Dates(as_numpy(text.cast(pa.timestamp("us"))).view(np.int64))
    except pa.ArrowInvalid:
        text = substitute(tidy(text), (_WEEKDAY, ""))
    years = matches(text, _WHOLE_YEAR)
    if years.all():
        raise CellError(0, _NOT_A_DATE)
    fields = _fields(substitute(text, (_CLOCK, "")), np.flatnonzero(~years))
    if (totals := _totals(fields, years)).any():
        kept = np.flatnonzero(~totals)
        if len(kept) < len(text) / 4:
            raise CellError(kept[0], "is a shorter period than most of the other times; correct it")
        try:
            return read_dates(text.take(kept), order, notes)._replace(kept=kept)
        except CellError as error:
            error.index = int(kept[error.index])
            raise
    time_of_day, offsets = _clock_times(text)
    if (fields["first"] < 0).all():
        days, valid = _days(fields)
    else:
        order = order or _choose_order(fields)
        days, valid = _days(_ordered(fields, order))
        notes.append(f"dates have the {_ORDERS[order]}")
    if not valid.all():
        index = np.argmin(valid)
        how = f" with the {_ORDERS[order]}" if order and fields["first"][index] >= 0 else ""
        if fields["week"][index] in (0, 53):
            how = " among ISO weeks, which start on Monday"
        raise CellError(index, f"is not a date that exists{how}; correct it")
    if (fields["year"] < 100).any():
        _refuse_days_without_years(fields)
        first, last = np.datetime_as_string(np.array([days.min(), days.max()], "M8[D]"), "Y")
        notes.append(f"two-digit years run from {first} to {last}")
    return Dates(days * DAY + time_of_day, offsets)


def _integers(text: pa.Array, default: int) -> np.ndarray:
    return as_numpy(pc.if_else(pc.equal(text, ""), None, text).cast(pa.int64()).fill_null(default))


def _clock_times(text: pa.Array) -> tuple[np.ndarray, np.ndarray | None]:
    found = pc.extract_regex(text, _CLOCK)
    part = {field.name: pc.struct_field(found, field.name).fill_null("") for field in found.type}
    hour, minute, second = (_integers(part[name], 0) for name in ("hour", "minute", "second"))
    micros = _integers(pc.utf8_rpad(pc.utf8_slice_codeunits(part["fraction"], 0, 6), 6, "0"), 0)
    twelve, after_noon = matches(part["noon"], "."), matches(part["noon"], "p")
    wrong = (hour * 60 + minute > 24 * 60) | (minute > 59) | (second > 59) | (twelve & (hour > 12))
    if wrong.any():
        raise CellError(np.argmax(wrong), "has a time of day that does not exist; correct it")
    hour = np.where(twelve, hour % 12 + 12 * after_noon, hour)
    times = hour * HOUR + minute * MINUTE + second * SECOND + micros
    zoned = matches(part["zone"], ".+")
    if not zoned.any():
        return times, None
    if not zoned.all():
        raise CellError(np.argmin(zoned), "has no UTC offset, though other times do; give all or none one")
    offsets = _integers(part["hours"], 0) * HOUR + _integers(part["minutes"], 0) * MINUTE
    if (offsets >= DAY).any():
        raise CellError(np.argmax(offsets), "has a UTC offset that does not exist; correct it")
    return times, np.where(matches(part["sign"], "-"), -offsets, offsets)


def _fields(text: pa.Array, left: np.ndarray) -> dict[str, np.ndarray]:
    """The numbers in each of the dates `left`, by their names in `_FORMS`; -1 where it has none."""
    names = ("year", "month", "day", "first", "second", "quarter", "half", "week", "ordinal")
    fields = {name: np.full(len(text), -1) for name in names}
    for form in _FORMS:
        found = pc.extract_regex(text.take(left), rf"^{form}\.?$")
        hit = as_numpy(found.is_valid())
        for field in found.type:
            part = pc.struct_field(found, field.name).filter(hit)
            if field.name == "name":
                known = pc.index_in(part, pa.array(list(_MONTHS), part.type)).fill_null(-1)
                fields["month"][left[hit]] = np.array([*_MONTHS.values(), 0])[as_numpy(known)]
            else:
                fields[field.name][left[hit]] = _integers(part, -1)
        left = left[~hit]
        if not len(left):
            return fields
    raise CellError(left[0], _NOT_A_DATE)


def _totals(fields: dict[str, np.ndarray], years: np.ndarray) -> np.ndarray:
    """Which texts stand for longer periods than the shortest: the years and quarters among months."""
    year = fields["year"]
    # The period after the last of a year, such as M13 or Q5, is that whole year.
    for name, last in (("month", 12), ("quarter", 4), ("half", 2)):
        ended = np.isin(year, year[fields[name] == last])
        years = years | ((fields[name] == last + 1) & ended & (fields["day"] < 0))
    daily = np.max([fields[name] for name in ("day", "first", "week", "ordinal")], axis=0) >= 0
    months = np.select([years, fields["half"] > 0, fields["quarter"] > 0, daily], [12, 6, 3, 0], 1)
    # A spreadsheet turns some of the months into their first days, and leaves the others.
    if daily.any() and daily.sum() <= 12 * len(np.unique(year[daily])) and (fields["week"] < 0).all():
        return months > 1 if years.any() else np.zeros(len(year), bool)
    return months > months.min()


def _ordered(fields: dict[str, np.ndarray], order: str) -> dict[str, np.ndarray]:
    """`fields`, with dates such as 01/02/03 read in this order."""
    written = dict(zip(order, (fields["first"], fields["second"], fields["year"]), strict=True))
    open_ = fields["first"] >= 0
    return fields | {
        name: np.where(open_, written[name[0]], fields[name]) for name in ("year", "month", "day")
    }


def _full_years(years: np.ndarray) -> np.ndarray:
    """Two-digit years in one unbroken run that ends at most ten years from now."""
    short = np.unique(years[years < 100])
    if not len(short):
        return years
    last = short[np.argmax(np.diff(short, append=short[0] + 100))]
    latest = datetime.date.today().year + 10
    end = latest - (latest - last) % 100
    return np.where(years < 100, end - (last - years) % 100, years)


def _days(fields: dict[str, np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """Days since 1970, and whether each date exists."""
    year, week, ordinal = _full_years(fields["year"]), fields["week"], fields["ordinal"]
    month = np.select(
        [fields["quarter"] > 0, fields["half"] > 0, (week >= 0) | (ordinal >= 0)],
        [3 * fields["quarter"] - 2, 6 * fields["half"] - 5, 1],
        fields["month"],
    )
    months = (year - 1970) * 12 + month - 1
    days = first_day(months) + np.where(fields["day"] < 0, 0, fields["day"] - 1)
    valid = (month >= 1) & (month <= 12) & (fields["day"] != 0) & (days < first_day(months + 1))
    days += np.maximum(ordinal - 1, 0)
    valid &= (ordinal != 0) & (days < first_day(months + 12))
    # An ISO week belongs to the year of its Thursday, and week 1 holds 4 January.
    monday = days + 3 - weekday(days + 3) + 7 * (week - 1)
    valid &= (week < 0) | ((week > 0) & (monday + 3 < first_day(months + 12)))
    return np.where(week < 0, days, monday), valid


def _choose_order(fields: dict[str, np.ndarray]) -> str:
    """The one order under which all the dates exist, or else the one under which they form a calendar."""
    orders = list(_ORDERS)[: 3 if (fields["year"][fields["first"] >= 0] < 100).all() else 2]
    readings = {order: _days(_ordered(fields, order)) for order in orders}
    possible = {order: days for order, (days, valid) in readings.items() if valid.all()}
    if not possible:
        return max(orders, key=lambda order: readings[order][1].sum())
    filled = {order: fill(days * DAY) for order, days in possible.items()}
    best = max(possible, key=filled.__getitem__)
    for order, days in possible.items():
        differs = days != possible[best]
        if differs.any() and filled[order] >= filled[best] / 2:
            index = np.argmax(differs)
            one, other = np.array([possible[best][index], days[index]], "M8[D]")
            problem = f"is ambiguous: it may be {one} or {other}, and the other dates do not tell"
            raise CellError(index, problem, "date_order", (best, order))
    return best


def _refuse_days_without_years(fields: dict[str, np.ndarray]) -> None:
    """Jan-20 is a month, but not in Jan-20, Jan-21, …, Feb-01."""
    year, month = fields["year"], fields["month"]
    if (fields["day"] >= 0).any() or (fields["first"] >= 0).any() or (month < 0).any() or year.max() > 31:
        return
    if len(np.unique(month)) > 1 and (np.diff(month * 100 + year) > 0).all() and (np.diff(year) < 0).any():
        raise CellError(0, "seems to be a day without a year; write dates like 2020-01-31")
