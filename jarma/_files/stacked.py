"""Finding the tables of a file that has several, one under another or side by side."""

from __future__ import annotations

from collections import Counter
from itertools import pairwise

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from jarma._files.body import Body
from jarma._files.header import Heading, find_heading
from jarma._frames.cells import YEAR, listing, matches, pick
from jarma._frames.kinds import DATE, EMPTY, NUMBER, TEXT

_TABLES_TO_NAME = 5
_ROWS_BETWEEN = 50  # of titles and notes, from the end of one table to the names of the next


def find_headers(body: Body, rows: np.ndarray, heading: Heading) -> np.ndarray:
    """List the rows, other than `heading`, that name the columns of two or more rows of numbers."""
    grid, columns, places = body.grid, body.columns, _candidates(body, rows, heading)
    if not len(places):
        return places
    own, *below = (grid.kinds(columns, rows.take(places + step, mode="clip")) for step in range(4))
    units = ~np.isin(below[0], (NUMBER, DATE)).any(axis=0) & (places + 3 < len(rows))
    numbers = (np.where(units, below[2], below[0]) == NUMBER) & (below[1] == NUMBER)
    numbers[0] &= len(columns) == 1  # Footnotes are numbered too.
    wordy = ~np.isin(own, (NUMBER, DATE)).any(axis=0) & ~(numbers & (own == EMPTY)).any(axis=0)
    wordy &= (own == TEXT).sum(axis=0) >= min(2, len(columns))
    headers = []
    timely = (numbers & np.isin(own, (NUMBER, DATE))).sum(axis=0) > 2
    for k in np.flatnonzero(numbers.any(axis=0) & (wordy | timely)):
        row, after = rows[places[k] : places[k] + 2]
        names = grid.row(columns[numbers[:, k]], row)
        # A row of a series may have words for its missing values.
        same_id = grid.row(columns[:1], row) == grid.row(columns[:1], after)
        of_a_series = same_id or len(set(names)) < len(names)
        if not of_a_series and (wordy[k] or _are_times(names, own[numbers[:, k], k])):
            headers.append(row)
    following = rows[np.searchsorted(rows, headers) + 1]
    found = np.array(headers, int)[~np.isin(following, [*headers, *heading.rows])]
    # A lone column has no shape to tell a name from a bad value by.
    return found if len(columns) > 1 else found[~body.filled[:, found - 1].any(axis=0)]


def _candidates(body: Body, rows: np.ndarray, heading: Heading) -> np.ndarray:
    """List the places in `rows` that may have names. To judge every cell of a file would be slow.

    Names follow a break, or stand out in the key's or the first column, and have no numbers but years.
    """
    grid, columns, fewest = body.grid, body.columns, min(2, len(body.columns))
    lone = body.filled[columns].sum(axis=0, dtype=np.int16)[rows] < fewest
    steps = np.diff(rows, prepend=-len(rows))
    likely = (steps > np.median(steps[:100])) | np.roll(lone, 1) | body.lacks_key[rows]
    if heading.row is not None:
        likely |= grid.repeats(columns[0], heading.row)[rows]
    places = np.flatnonzero((likely & ~lone & ~np.isin(rows, heading.rows))[:-2])
    for column in columns[::-1]:
        if not len(places):
            return places
        cells = pick(grid.column(column), rows[places])
        places = places[~matches(cells, r"-?\d+(?:[.,]\d+)?") | matches(cells, YEAR)]
    return places[(grid.kinds(columns, rows[places]) != EMPTY).sum(axis=0) >= fewest]


def _are_times(names: list[str], kinds: np.ndarray) -> bool:
    if (kinds == DATE).all():
        return True
    years = matches(pa.array(names), YEAR).all()
    return bool(years) and set(np.diff(list(map(int, names))).tolist()) in ({1}, {-1})


def describe_tables(body: Body, rows: np.ndarray, headers: np.ndarray, last_line: int) -> str:
    """Name the tables under these `headers`, each with the flags that make it the only one."""
    grid, places = body.grid, np.searchsorted(rows, headers[: _TABLES_TO_NAME + 1])
    ends = [_end(body, rows, start, stop) for start, stop in pairwise(places)] + [len(rows)]
    choices = []
    for start, place, stop in list(zip([0, *ends], places, ends, strict=False))[:_TABLES_TO_NAME]:
        part = rows[start:stop]
        own = Body.of(grid, body.filled, part)
        found = find_heading(own, part, told=False).row if own else None
        header = int(rows[place]) if found is None else found
        # --skip-rows counts the lines of a text, and a cell in quotation marks may have several.
        above = grid.block(body.columns, np.arange(header if grid.fields is not None else 0))
        flags = f"--skip-rows {header + (pc.sum(pc.count_substring(above, chr(10))).as_py() or 0)}"
        flags += f" --skip-footer {last_line - part[-1] - 1}" * bool(part[-1] + 1 < last_line)
        names = listing(filter(None, grid.row(np.arange(grid.width), header)), 3)
        choices.append(f"{flags} for the one in rows {header + 1} to {part[-1] + 1} ({names})")
    return f"{len(headers):,} tables; pick one with {', or '.join(choices)}"


def _end(body: Body, rows: np.ndarray, start: int, stop: int) -> int:
    """The place after the last row of numbers between two headers."""
    start = max(start, stop - _ROWS_BETWEEN)
    numbers = body.grid.kinds(body.columns[1:] if len(body.columns) > 1 else body.columns, rows[start:stop])
    found = np.flatnonzero((numbers == NUMBER).any(axis=0))
    return start + int(found[-1]) + 1 if len(found) else stop


def name_side_by_side(
    body: Body, columns: np.ndarray, names: list[str], rows: np.ndarray, warnings: list[str]
) -> list[str]:
    """Warn of other dates that follow an empty column. Returns `names`, made distinct if there are any."""
    dates = body.columns[body.kinds == DATE]
    firsts = [column for column in dates[1:] if not body.filled[column - 1, rows].any()]
    own = body.grid.block(dates[:1], rows) if firsts else None
    if all(body.grid.block(np.array([column]), rows).equals(own) for column in firsts):
        return names
    tables, counts = 1 + np.searchsorted(firsts, columns, "right"), Counter(names)
    names = [
        f"{name} {k}" if name and counts[name] > 1 else name for name, k in zip(names, tables, strict=True)
    ]
    times = listing(names[place] for place in np.searchsorted(columns, [dates[0], *firsts]))
    warnings.append(
        f"the dates in {times} differ, and may be those of tables side by side; "
        "if so, read one at a time with --time and --value"
    )
    return names
