"""Telling from a sample of its lines how a text is split into cells."""

from __future__ import annotations

import csv
import re
from collections import Counter
from collections.abc import Iterable
from itertools import chain, islice, takewhile

import numpy as np
import pyarrow as pa

from jarma._files import limits
from jarma._frames.kinds import DATE, NUMBER, cell_kinds

_DELIMITERS = ("\t", ";", "|", ",")  # The first wins a tie, as commas stand in numbers and text too.
ONE_COLUMN = "\x1f"  # a delimiter that no text has
COMMENT = r"[ \t]*(?:#|%|//)"


def sample(data: bytes) -> tuple[list[re.Match[bytes]], list[str]]:
    """The comments at the top, and lines to tell the dialect by: the first, and some from the middle."""
    pattern = re.compile(rb"[^\r\n]+")
    comments = list(takewhile(lambda line: re.match(COMMENT.encode(), line[0]), pattern.finditer(data)))
    start = comments[-1].end() if comments else 0
    if not pattern.search(data, start):  # These are ids such as #1.
        comments, start = [], 0
    lines: list[str] = []
    for begin in (start, (start + len(data)) // 2):
        found = islice(pattern.finditer(data, max(begin, start)), begin > start, 100)
        for line in found:
            start = line.end()
            lines += [line[0].decode()] if line[0].strip() else []
            if start - begin > limits.MB and len(lines) > 2:
                break
    return comments, lines


def find_quote(lines: list[str]) -> str:
    single = sum(bool(re.match(r"'[^']*'(?:[,;\t]|$)", line)) for line in lines)
    return "'" if single > len(lines) / 2 else '"'


def find_delimiter(lines: list[str], quote: str) -> str:
    """The one that brings out the most numbers and dates."""
    lines = [line[:500] for line in lines]
    present = [mark for mark in _DELIMITERS if sum(mark in line for line in lines) >= len(lines) / 4]
    if not present and np.mean(_kinds(lines or [""])[0] == DATE) > 0.5:  # Most rows end after their date.
        present = [mark for mark in _DELIMITERS if any(mark in line for line in lines)]
    marks = (*present, ONE_COLUMN)

    def cells(delimiter: str) -> list[str]:
        return list(chain.from_iterable(split_lines(lines, delimiter, quote)))

    def score(kinds: np.ndarray) -> int:
        return int(np.isin(kinds, (NUMBER, DATE)).sum())

    unsplit, *splits = _kinds(lines, *map(cells, marks))
    if present == [","] and _is_one_column(lines, unsplit):
        return ONE_COLUMN
    scores = list(map(score, splits))
    if max(scores) < len(lines) / 4 < score(*_kinds(cells(" "))) / 1.5:
        return " "
    return marks[np.argmax(scores)]


def _kinds(*groups: list[str]) -> list[np.ndarray]:
    """Of each group of cells. They share many, which are judged once."""
    kinds = cell_kinds(pa.array(list(chain.from_iterable(groups)), pa.large_string()))
    return np.split(kinds, np.cumsum(list(map(len, groups)))[:-1])


def _is_one_column(lines: list[str], kinds: np.ndarray) -> bool:
    """Whether lines such as 12,5 are numbers with a comma, rather than pairs."""
    numbers = [line for line, kind in zip(lines, kinds, strict=True) if kind == NUMBER]
    if len(numbers) < len(lines) / 2:
        return False
    first = int(np.argmax(kinds == NUMBER))
    if first and kinds[first - 1] != NUMBER and not lines[first - 1].strip(" ,")[:1].isdigit():
        return "," not in lines[first - 1]  # the header
    pairs = [re.fullmatch(r"\s*(\d{1,18}),\d+\s*", line) for line in numbers]
    steps = np.diff([int(pair[1]) for pair in pairs if pair])
    return not (all(pairs) and (steps > 0).all() and np.sum(steps == 1) >= 0.75 * len(steps))


def usual_width(lines: list[str], delimiter: str, quote: str) -> int:
    counts = Counter(
        len(split_lines([line], delimiter, quote)[0]) if quote in line else line.count(delimiter) + 1
        for line in lines
    )
    return max(counts, key=lambda count: (counts[count], count), default=1)


def split_lines(lines: Iterable[str], delimiter: str, quote: str) -> list[list[str]]:
    readers = (
        csv.reader([line], delimiter=delimiter, quotechar=quote, skipinitialspace=True) for line in lines
    )
    return [next(rows, []) for rows in readers]
