"""Numbers as people write them: decimal commas, thousands separators, currency signs and brackets."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from jarma._frames.cells import (
    MISSING,
    CellError,
    Dialect,
    as_numpy,
    distinct,
    is_missing,
    listing,
    matches,
    quoted,
    substitute,
    tidy,
    unflagged,
    whole,
)

_CODES = "usd|eur|gbp|jpy|cny|rmb|chf|cad|aud|nzd|inr|brl|mxn|sek|nok|dkk|pln|czk|huf|rub|zar|krw|sgd|hkd"
_CURRENCY = rf"(?:[a-z]{{0,2}}\p{{Sc}}|{_CODES}|(?:kr|fr|rs|руб)\.?|zł|kč|円|元)"
_TRUTH = (("^true$", "1"), ("^false$", "0"))
_SIGNS = (
    (rf"^([-+(]?) ?{_CURRENCY} ?", r"\1"),
    (rf" ?(?:{_CURRENCY}|%)(\)?)$", r"\1"),
    (r"^\((.+)\)$|^([\d.,' ]*\d) ?-$", r"-\1\2"),
    (r"^([-+]) |^[pre] (\d+[.,])", r"\1\2"),  # A flag may stand in front, too.
    ("^-$", "0"),  # "$ -" is zero in an accounting format; a dash alone is missing, and never gets here
)
_HEAD = 1000
_MOST_MARKS = 6  # With more kinds of text, the column is not one of numbers.
_TWO_WAYS = r"[-+]?[1-9]\d{0,2}[.,]\d{3}"


def _grammar(decimal: str, thousands: str) -> str:
    grouped = rf"[1-9]\d{{0,2}}(?:(?:[{thousands}]\d{{3}})+|(?:[ ']\d{{3}})+)"
    indian = rf"[1-9]\d?(?:[{thousands}]\d\d)+[{thousands}]\d{{3}}"
    digits = rf"(?:\d+|{grouped}|{indian})(?:[{decimal}]\d*)?|[{decimal}]\d+"
    return rf"[-+]?(?:(?:{digits})(?:e[-+]?\d+)?|inf|infinity)"


_POINT, _COMMA = _grammar(".", ","), _grammar(",", ".")


def looks_like_number(text: pa.Array) -> np.ndarray:
    """Of tidy text that is not missing. A bound such as <1 counts: it stands among numbers."""
    bare = substitute(unflagged(text), ("^[<>≤≥]=? ?", ""), *_SIGNS, *_TRUTH)
    return matches(bare, f"{_POINT}|{_COMMA}")


def marked_numbers(marks: Sequence[str]) -> list[float]:
    """Those of the user's marks for a missing value that are numbers, however a cell may spell them."""
    plain = [mark for mark in marks if re.fullmatch(r"[-+]?\d+(?:[.,]\d*)?(?:[eE][-+]?\d+)?", mark)]
    return [
        float(mark.replace(",", "."))
        for mark in plain
        if "," not in mark or not re.fullmatch(_TWO_WAYS, mark)
    ]


def read_numbers(
    text: pa.Array | pa.ChunkedArray,
    columns: int,
    dialect: Dialect,
    delimiter: str | None,
    notes: list[str],
) -> np.ndarray:
    """The numbers in `text`, which holds `columns` columns end to end; NaN where one is missing.

    Whether 1,234 is over a thousand is settled by `dialect`, by the rest of its column, or by the other
    columns. `delimiter` is ";" for any file that shows signs of a country with decimal commas.
    """
    decimal = dialect.decimal
    if decimal != ",":
        plain = _plain(text)
        if plain is not None and (decimal or _points_are_decimal(text, plain, delimiter, notes)):
            return plain
    text = whole(text)
    if decimal != "." and (plain := _plain_with_commas(text, decimal)) is not None:
        notes.append("numbers have a decimal comma")
        return plain
    codes, words = distinct(text)
    words = tidy(words)
    missing = is_missing(words, dialect.missing)
    numerals = unflagged(words)
    bare = substitute(numerals, *_SIGNS, *_TRUTH)
    point, comma = matches(bare, _POINT) | missing, matches(bare, _COMMA) | missing
    readable = {".": point, ",": comma, None: point | comma}[decimal]
    if not readable.all():
        index, marks = np.argmin(readable[codes]), words.filter(~readable)
        if (point | comma)[codes[index]]:
            raise CellError(index, f"is not a number with the decimal mark {decimal!r}; correct it")
        problem = "is not a number; correct it or leave it empty"
        # What holds a number, unless as a bound, is no mark: the number would be lost.
        if len(marks) > _MOST_MARKS or matches(marks, r"(?s)[^<>≤≥]*\d.*|.{30,}").any():
            raise CellError(index, problem)
        raise CellError(index, problem, "missing", tuple(marks.to_pylist()))
    codes = codes.reshape(columns, -1)
    if decimal:
        commas = np.full(columns, decimal == ",")
    else:
        commas = _decimal_commas(codes, words, bare, point, comma, missing, delimiter)
    values = np.empty(codes.shape)
    for uses_comma in np.unique(commas):
        valid, thousands = (comma, ".") if uses_comma else (point, ",")
        digits = pc.replace_substring(substitute(bare, (f"[{thousands} ']", "")), ",", ".")
        numbers = as_numpy(pc.if_else(valid & ~missing, digits, None).cast(pa.float64()))
        values[commas == uses_comma] = numbers[codes[commas == uses_comma]]
    if commas.any():
        notes.append("numbers have a decimal comma")
    elif pc.any(pc.match_substring(bare.filter(~missing), ",")).as_py():
        notes.append("commas in numbers separate thousands")
    if pc.any(pc.ends_with(numerals.filter(~missing), "%")).as_py():
        notes.append("percent signs are dropped, so 5% is 5")
    if len(flagged := words.filter(as_numpy(pc.not_equal(words, numerals)) & ~missing)):
        notes.append(f"flags are dropped from numbers such as {quoted(flagged[0])}")
    if unusual := [word for word in words.filter(missing)[:100].to_pylist() if word not in MISSING]:
        notes.append(f"read as missing: {listing(unusual)}")
    return values.ravel()


def _plain(text: pa.Array) -> np.ndarray | None:
    """The quick way, for numbers as programs write them."""
    if len(text) > _HEAD and _plain(text[:_HEAD]) is None:  # Arrow is slow to fail on every cell.
        return None
    try:
        return as_numpy(text.cast(pa.float64()))
    except pa.ArrowInvalid:
        missing = pc.is_in(pc.ascii_lower(text), pa.array(MISSING, text.type))
    try:
        return as_numpy(pc.if_else(missing, None, text).cast(pa.float64()))
    except pa.ArrowInvalid:
        return None


def _plain_with_commas(text: pa.Array, decimal: str | None) -> np.ndarray | None:
    """The same for programs in countries with a decimal comma, if the first numbers show it."""
    head = text[:_HEAD]
    shown = decimal or (matches(head, r"[-+]?\d*,\d+") & ~matches(head, _TWO_WAYS)).any()
    if not shown:
        return None
    _, offsets, buffer = text.buffers()
    ends = np.frombuffer(offsets, np.int64, len(text) + 1, 8 * text.offset)
    letters = b"" if buffer is None else buffer[ends[0] : ends[-1]].to_pybytes()
    if b"." in letters:
        return None
    # Changing the bytes under the cells is ten times as quick as changing each cell.
    points = pa.py_buffer(letters.replace(b",", b"."))
    changed = pa.Array.from_buffers(
        pa.large_string(), len(text), [None, pa.py_buffer(ends - ends[0]), points]
    )
    return _plain(changed)


def _points_are_decimal(text: pa.Array, values: np.ndarray, delimiter: str | None, notes: list[str]) -> bool:
    """Whether it is safe to take 1.234 as a little over one."""
    for part in (text[:_HEAD], text):
        dotted = as_numpy(pc.match_substring(part, ".")) & ~np.isnan(values[: len(part)])
        if not matches(part.filter(dotted), _TWO_WAYS).all():
            return True
    if not dotted.any():
        return True
    # 987 beside 1.234 is what thousands separators look like.
    if delimiter == ";" or (np.abs(values[~dotted]) >= 100).any():
        return False
    notes.append(f"the point in {quoted(text[int(np.argmax(dotted))])} is a decimal point")
    return True


def _decimal_commas(
    codes: np.ndarray,
    words: pa.Array,
    bare: pa.Array,
    point: np.ndarray,
    comma: np.ndarray,
    missing: np.ndarray,
    delimiter: str | None,
) -> np.ndarray:
    """For each column, whether its decimal mark is the comma."""
    only_point, only_comma = (point & ~comma)[codes], (comma & ~point)[codes]
    points, commas = only_point.any(axis=1), only_comma.any(axis=1)
    if (points & commas).any():
        column = int(np.argmax(points & commas))
        rare, usual = sorted((only_point[column], only_comma[column]), key=np.count_nonzero)
        other = quoted(words[codes[column, np.argmax(usual)]])
        index = column * codes.shape[1] + np.argmax(rare)
        raise CellError(index, f"has another decimal mark than {other} in the same column; use one")
    two_ways = matches(bare, _TWO_WAYS) & ~missing
    doubtful = two_ways[codes] & ~(points | commas)[:, None]
    if not doubtful.any():
        return commas
    if points.any() != commas.any():
        return np.full(len(codes), commas.any())
    if not commas.any() and delimiter != ";":
        if matches(words, r"[-+(]?(?:us)?[$£¥₹].*")[two_ways].all():
            return commas
        # A format that keeps the zero of 1,230 as a decimal would not write 987 without decimals.
        if matches(bare, r".*,\d\d0").any() and matches(bare, r"-?[1-9]\d\d").any():
            return commas
    index = np.argmax(doubtful)
    mark = "," if "," in bare[codes.flat[index]].as_py() else "."
    problem = f"is ambiguous: {mark!r} may mark decimals or thousands, and no other number tells"
    raise CellError(index, problem, "decimal", (".", ","))
