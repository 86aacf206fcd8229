"""What the readers of numbers and dates share: text as Arrow arrays, and the spellings of a missing value."""

from __future__ import annotations

import unicodedata
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

# The words for a missing value, and the marks that are common enough to be looked for first.
MISSING = (
    *("", "-", ".", "..", "?", ":", "na", "n/a", "n.a.", "n.a", "nan", "nat", "<na>", "null", "(null)"),
    *("none", "nil", "missing", "n/d", "n.d.", "k.a.", "\\n", "(blank)"),
    *("#n/a", "#na", "#nv", "#value!", "#div/0!", "#ref!", "#num!", "#name?", "#null!"),
)
YEAR = r"(?:1[6-9]|2[01])\d\d"
DIGIT_DATE = rf"{YEAR}(?:[01]\d(?:[0-3]\d(?:[0-2]\d(?:[0-5]\d){{0,2}})?)?)?"  # 2020, 202001, … to seconds
# No digit and no letter, but for a flag that says why: "***", ": c", "[x]".
_NO_VALUE = r"[^\pL\pN∞]*|[:.]+ ?@?[a-z]{1,3}|[(\[][a-z]{1,2}[)\]]"
_ZERO = r"\p{Sc} ?-|- ?\p{Sc}"  # "$ -" in an accounting format
# What follows a number or a date that is provisional, estimated or revised. Letters that may be a multiple
# or a unit (k, m, bn, g, h) are no flags: without them 1.2 m would be less than 950 k.
_LETTERS = r" (?:b?d?e?f?i?p?s?u?|[acjnoqrvwxyz]|[beprs]{2})|[acefpr]"
_SIGNS = r" ?(?:\([a-z.]{1,12}\)|\[[^\]]{1,12}\]|[*†‡§#\p{Lm}¹²³⁴-⁹]+)| \(\d\d?\)"


@dataclass(frozen=True)
class Dialect:
    """What the user has said about a file. None leaves a matter to the file itself."""

    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    timezone: str | None = None
    sheet: str | None = None
    empty_rows: str | None = None
    member: str | None = None
    skip_rows: int | None = None
    skip_footer: int | None = None
    missing: Sequence[str] = ()


class CellError(ValueError):
    """The cell at `index` cannot be read. Whoever knows its row and column makes the message.

    `option` names the setting that would settle the matter, and `choices` its values.
    """

    def __init__(
        self, index: int | np.integer, problem: str, option: str = "", choices: tuple[str, ...] = ()
    ) -> None:
        super().__init__(problem)
        self.index, self.problem, self.option, self.choices = int(index), problem, option, choices


def as_numpy(array: pa.Array | pa.ChunkedArray) -> np.ndarray:
    return array.to_numpy(zero_copy_only=False)


def whole(cells: pa.Array | pa.ChunkedArray) -> pa.Array:
    if isinstance(cells, pa.Array):
        return cells
    return cells.chunk(0) if cells.num_chunks == 1 else cells.combine_chunks()


def pick(cells: pa.ChunkedArray, indices: np.ndarray) -> pa.Array:
    """`take`, without Arrow's joining of all the chunks for the sake of a few cells."""
    if not len(indices):
        return pa.array([], cells.type)
    if cells.num_chunks == 1 or len(indices) > 100_000:
        return whole(cells).take(indices)
    starts = np.cumsum([0, *map(len, cells.chunks)])
    homes = np.searchsorted(starts, indices, "right") - 1
    parts = [cells.chunk(home).take(indices[homes == home] - starts[home]) for home in np.unique(homes)]
    return pa.concat_arrays(parts).take(np.argsort(np.argsort(homes, kind="stable")))


def contains(text: pa.Array, pattern: str) -> np.ndarray:
    return as_numpy(pc.match_substring_regex(text, pattern))


def matches(text: pa.Array, pattern: str) -> np.ndarray:
    """Whether each whole cell matches."""
    return contains(text, f"^(?:{pattern})$")


def passing(text: pa.Array, candidates: np.ndarray, test: Callable[[pa.Array], np.ndarray]) -> np.ndarray:
    """Which cells are candidates and pass `test`.

    Arrow compiles a pattern at each call, which on a small table costs more than all the matching.
    """
    passed = candidates.copy()
    if candidates.any():
        passed[candidates] = test(text.filter(candidates))
    return passed


def substitute(text: pa.Array, *rules: tuple[str, str]) -> pa.Array:
    for pattern, replacement in rules:
        text = pc.replace_substring_regex(text, pattern, replacement)
    return text


def tidy(text: pa.Array) -> pa.Array:
    """Lower case, with one plain form for spaces, digits, dashes and apostrophes."""
    if not pc.all(pc.string_is_ascii(text), min_count=0).as_py():
        odd = contains(text, "[！-ｚ\u0300-\u036f]")  # full-width digits, or accents apart
        if odd.any():  # Arrow's own normalisation does not compose accents in every version.
            codes, words = distinct(whole(text).filter(odd))
            plain = pa.array([unicodedata.normalize("NFKC", word) for word in words.to_pylist()], text.type)
            text = pc.replace_with_mask(whole(text), pa.array(odd), plain.take(codes))
        text = substitute(text, (r"\p{Cf}", ""), (r"\p{Zs}", " "), ("[−‐‑–—]", "-"), ("[’‘ʼ]", "'"))
    # A leading apostrophe is how a spreadsheet marks a cell as text.
    return pc.utf8_trim_whitespace(substitute(pc.utf8_lower(text), (r"\s\s+|\t", " "), ("^'", "")))


def is_missing(text: pa.Array, marks: Sequence[str] = ()) -> np.ndarray:
    """Of tidy text. `marks` are the user's own."""
    named = pa.array(MISSING, text.type)
    if marks:
        named = pa.concat_arrays([named, tidy(pa.array(marks, text.type))])
    missing = as_numpy(pc.is_in(text, named))
    signs = ~(missing | as_numpy(pc.utf8_is_alpha(text)) | contains(text, r"\d"))
    return missing | passing(text, signs, lambda cells: matches(cells, _NO_VALUE) & ~matches(cells, _ZERO))


def unflagged(text: pa.Array) -> pa.Array:
    """97.1 for "97.1 p", and 2023 for "2023*"."""
    if not contains(text, r"(?s)\d.*\D$").any():
        return text
    return substitute(text, (rf"(?i)(\d%?)(?:{_LETTERS})$|(\d%?|\d [a-z]{{3,9}})(?:{_SIGNS})$", r"\1\2"))


def last_filled(blank: np.ndarray) -> np.ndarray:
    """For each place, the last one up to it that is not blank, or 0."""
    return np.maximum.accumulate(np.where(blank, 0, np.arange(len(blank))))


def heads_of_runs(blank: np.ndarray) -> np.ndarray:
    """The row whose label each row has: its own, or where labels head runs of empty cells, the one above."""
    headed = len(blank) and not blank[0] and blank.mean() > 0.6 and (blank[1:] | blank[:-1]).mean() > 0.95
    return last_filled(blank) if headed else np.arange(len(blank))


def distinct(text: pa.Array) -> tuple[np.ndarray, pa.Array]:
    """The code of each cell, and the texts that the codes stand for, in order of first appearance."""
    encoded = pc.dictionary_encode(text)
    return as_numpy(encoded.indices), encoded.dictionary


def quoted(text: object) -> str:
    """A user's text for a one-line message."""
    text = str(text)
    return repr(text if len(text) <= 60 else text[:57] + "...")


def listing(items: Iterable[object], most: int = 6) -> str:
    items = list(items)
    more = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(map(quoted, items[:most])) + more
