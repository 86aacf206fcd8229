"""The rows that head a file's table, and the names that they give its columns."""

from __future__ import annotations

import re
import unicodedata
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from jarma._files.body import Body, Rows
from jarma._files.cell_grid import CellGrid
from jarma._frames.cells import DIGIT_DATE, as_numpy, last_filled, matches, unflagged
from jarma._frames.headings import TIME_NAMES, is_unnamed, names_an_id, plain_name
from jarma._frames.kinds import DATE, EMPTY, NUMBER, TEXT


class Heading(NamedTuple):
    """The `row` of the names, if any; `others` near it that may add to them; and the `first` of data."""

    row: int | None
    others: list[int]
    first: int
    across: bool = False  # whether the names are times

    @property
    def rows(self) -> list[int]:
        return [] if self.row is None else sorted([self.row, *self.others])


def find_heading(body: Body, rows: np.ndarray, told: bool) -> Heading:
    """If the user has `told` where the table starts, its first row is the names, unless it is data."""
    start, top = body.start(rows)
    near = range(max(start - 40, 0), start + 1)
    times = next((k for k in reversed(near) if _is_times(body, top, k, rows[k])), None)
    header = _names_row(body, top, rows, start) if times is None else times
    if told and start and times is None:
        header = 0
    if header is None:
        titles = ((top.cells == TEXT).any(axis=0) & ((top.hits == 0) | (top.strays > 0))) | body.timed
        while start and (
            top.keyed[start - 1] or not titles[start - 1] or top.counts[start - 1] >= body.count
        ):
            start -= 1  # rows of missing values
        return Heading(None, [], int(rows[start]))
    # Under the names may stand units, codes or more names. They have no time and no number.
    first = header + 1
    corner = plain_name(_label(body, rows[header]))
    for k in range(header + 1, start):
        if times is not None:  # A series may have a name and nothing else.
            more = (corner in TIME_NAMES and k == header + 1) or not _label(body, rows[k])
        else:
            more = body.timed or (top.strays[k] > 0 and len(body.columns) > 1 and not _is_id(body, rows, k))
        if top.keyed[k] and body.timed and times is None:
            break
        if more and not top.hits[k]:
            first = k + 1
    unnamed = body.kinds[0] == TEXT and first + 1 < len(top.hits) and not _label(body, rows[first])
    first += bool(unnamed and not top.hits[first] and (times is not None or not body.timed))
    above = header
    while above and rows[above - 1] + 1 == rows[above] and (top.cells[body.values, above - 1] != EMPTY).any():
        above -= 1
    others = [int(rows[k]) for k in range(max(above, header - 20), min(first, header + 20)) if k != header]
    return Heading(int(rows[header]), others, int(rows[first - 1]) + 1, times is not None)


def _label(body: Body, row: int, place: int = 0) -> str:
    return body.grid.row(body.columns[[place]], row)[0]


def _is_id(body: Body, rows: np.ndarray, place: int) -> bool:
    """Whether a row begins as the next one does, and so is of a series, whatever is wrong with its value."""
    return body.kinds[0] == TEXT and _label(body, rows[place]) == _label(body, rows[place + 1]) != ""


def _is_times(body: Body, top: Rows, place: int, row: int) -> bool:
    """Whether a row heads the numbers with their dates or years, or with 1, 2, 3, …"""
    numbers = body.kinds == NUMBER
    fewest = max(3, numbers.sum() - 2)
    if body.kinds[body.key] == DATE or np.isin(top.cells[numbers, place], (NUMBER, DATE)).sum() < fewest:
        return False
    cells = unflagged(body.grid.block(body.columns[numbers], np.array([row])))
    if (top.cells[numbers, place] == DATE).any():
        return len(cells.unique()) >= fewest
    years = matches(cells, DIGIT_DATE)
    if years.sum() >= fewest:
        steps = np.diff(as_numpy(cells.filter(years).cast(pa.int64())))
        return bool(abs(np.sign(steps).sum()) == len(steps) and np.median(np.abs(steps)) in (1, 5, 10, 100))
    counts = [cell for cell in cells.to_pylist() if cell.isdigit()]
    corner = plain_name(_label(body, row))
    labelled = not corner.isdigit() and (is_unnamed(corner) or names_an_id(corner))
    counting = any(counts == [str(first + k) for k in range(len(counts))] for first in (0, 1))
    return counting and len(counts) >= max(fewest, 3 if labelled else 6) and place + 1 < len(top.hits)


def _names_row(body: Body, top: Rows, rows: np.ndarray, start: int) -> int | None:
    """Of the rows above the data, the one that names the columns best."""
    cells, counts, key = top.cells, top.counts, body.key
    words, typed = (cells == TEXT).sum(axis=0) > 0, np.isin(cells, (NUMBER, DATE)).sum(axis=0) > 0
    # A header may lack one name, that of the first column. A title stands in that column, alone.
    above = [
        k
        for k in range(start)
        if not top.keyed[k]
        and (cells[:, k] != EMPTY).any()
        and not (len(body.columns) == 1 and k and _holds_a_number(_label(body, rows[k])))
        and counts[k] >= max(body.count - 1, 1)
        and (counts[k] >= body.count or cells[0, k] == EMPTY or body.count > 2)
        and not (k and not body.timed and k > start - 3 and _is_id(body, rows, k))
    ]
    if above and not body.timed:  # A series may begin with gaps.
        series = set(body.with_values(rows[above]).tolist())
        above = [k for k in above if top.strays[k] or rows[k] not in series]
    if not above:
        return None
    width = (body.kinds != EMPTY).sum()
    if body.grid.delimiter == " ":  # Any sentence has enough words.
        above = [k for k in above if counts[k] <= width] or above
    header = max(above, key=lambda k: (min(counts[k], width), words[k], k))
    wordy = [
        k for k in above if words[k] and not typed[k] and counts[k] >= body.count - (cells[0, k] == EMPTY)
    ]
    if wordy and top.hits[header]:
        header = wordy[-1]
    over_dates = body.kinds[key] == DATE and key == 0 and cells[key, header] == EMPTY
    if not (words[header] or over_dates or not top.hits[header]):
        return None
    block = [k for k in wordy if k <= header and rows[header] - rows[k] == header - k][-40:]
    if not (body.timed and block):
        return header
    if named := [k for k in block if plain_name(_label(body, rows[k], key)) in TIME_NAMES]:
        return named[-1]
    # Rows that each give one fact about the series, such as its unit or its release, begin with their titles.
    facts = typed[header] or any(cells[key, k] == TEXT and not top.hits[k] for k in range(header + 1, start))
    return next((k for k in block if facts and counts[k] <= counts[header]), header)


def _holds_a_number(text: str) -> bool:
    """Such as "about 94.5", which is a bad value and no name."""
    return bool(re.search(r"\d[.,]\d|^\W*\d+\W*$", text))


def column_names(grid: CellGrid, body: Body | None, columns: np.ndarray, heading: Heading) -> list[str]:
    """The header's cells, or the numbers of the columns. Other rows of the heading tell equal names apart."""
    if heading.row is None:
        return [str(column + 1) for column in columns]
    lines = {row: np.array(grid.row(columns, row), object) for row in heading.rows}
    names = lines[heading.row]
    if body and heading.others:
        values = (columns >= body.columns[np.argmax(body.values)]) & (
            ~np.isin(columns, body.columns[~body.values])
        )
        names[values] = _told_apart({row: line[values] for row, line in lines.items()}, heading.row)
        last = lines[max(lines)]
        # As pandas writes it, the names of the labels have the last row to themselves.
        if max(lines) > heading.row and not any(last[values]):
            own = heading.across or plain_name(_label(body, max(lines), body.key)) in TIME_NAMES
            names = np.where((last != "") & (own | (names == "")), last, names)
    return [" ".join(unicodedata.normalize("NFC", name).split()) for name in names]


def _told_apart(lines: dict[int, np.ndarray], header: int) -> list[str]:
    def joined(rows: set[int]) -> list[str]:
        return [" ".join(parts).strip() for parts in zip(*(lines[row] for row in sorted(rows)), strict=True)]

    def distinct(rows: set[int]) -> int:
        return len(set(joined(rows)) - {""})

    for row, line in lines.items():
        if row < header:  # A merged cell has its text in its first column.
            lines[row] = line[last_filled(line == "")]
    rows = {header}
    while distinct(rows) < len(lines[header]):
        more = max((rows | {row} for row in lines), key=distinct)
        if distinct(more) == distinct(rows):
            break
        rows = more
    return joined(rows)
