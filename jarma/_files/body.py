"""Telling the rows of data from the titles, comments and legends around them."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pyarrow.compute as pc

from jarma._files.cell_grid import CellGrid
from jarma._frames.cells import DIGIT_DATE, YEAR, as_numpy, contains, distinct, matches, pick, tidy, unflagged
from jarma._frames.headings import TOTAL_NAMES
from jarma._frames.kinds import DATE, EMPTY, NUMBER, TEXT, cell_kinds, column_kinds

_COLUMNS_TO_JUDGE_BY = 60
_ROWS_TO_JUDGE_BY = 150
_MOST_REMARKS = 15_000  # rows above the table, or under it
_TOTAL_WORDS = "|".join([*sorted(TOTAL_NAMES), "sub-?totals?", "zwischensumme", "average", "mean"])
_REMARK_WORDS = (
    f"{_TOTAL_WORDS}|sources?|(?:foot)?notes?|quelle|fuente|legend|copyright"
    "|(?:last )?updated?|(?:data )?(?:extracted|downloaded|generated|exported)"
)
_RULE = r"[-=_*~+|: ]*[-=_*~]{4}[-=_*~+|: ]*"
_REMARK = rf"(?:{_REMARK_WORDS})\b.*|(?:# |©|\(c\) ).*|\*.*\pL.*|```|{_RULE}|.*\pL:"


class Rows(NamedTuple):
    """How some rows compare with those of the data. `cells` has the kind of each: (columns, rows)."""

    cells: np.ndarray
    counts: np.ndarray  # of the cells that are not blank
    hits: np.ndarray  # of the numbers and dates that stand where they should
    strays: np.ndarray  # of the other things that stand there
    keyed: np.ndarray


@dataclass(frozen=True)
class Body:
    """What a row of data looks like: `count` cells in `columns`, of these `kinds`.

    `key` is the place in `columns` of the times if `timed`, and otherwise of the first numbers.
    """

    grid: CellGrid
    filled: np.ndarray
    columns: np.ndarray
    kinds: np.ndarray
    count: int
    key: int
    timed: bool

    @classmethod
    def of(cls, grid: CellGrid, filled: np.ndarray, rows: np.ndarray) -> Body | None:
        """None for a file without numbers or dates."""
        spread = rows[
            np.linspace(len(rows) // 4, len(rows) - 1, min(len(rows), _ROWS_TO_JUDGE_BY), dtype=int)
        ]
        columns = np.flatnonzero(filled.any(axis=1))[:_COLUMNS_TO_JUDGE_BY]
        for sample in (np.unique(spread), rows[:_ROWS_TO_JUDGE_BY]):
            cells, counts = grid.kinds(columns, sample), filled[np.ix_(columns, sample)].sum(axis=0)
            if (typed := np.isin(cells, (NUMBER, DATE)).any(axis=0)).any():
                break
        else:
            return None
        # Above one or two series, their row of dates would pass for the usual row.
        dates = ((cells == DATE).sum(axis=0) > 2) & ~(cells == NUMBER).any(axis=0)
        if dates.sum() == 1 < typed.sum():
            typed &= ~dates
        usual = np.bincount(counts[typed])[::-1]
        count = int(len(usual) - 1 - np.argmax(usual))
        full = np.flatnonzero(typed & (counts >= count))
        full = full[len(full) // 4 :] if len(rows) < 8 else full
        kinds = column_kinds(cells[:, full])
        years = matches(unflagged(grid.block(columns[:4], sample[full])), DIGIT_DATE).reshape(-1, len(full))
        years = (years.mean(axis=1) > 0.9) & (np.isin(kinds, (NUMBER, DATE)).sum() > 1)
        for candidates in (kinds == DATE, years, kinds == NUMBER):
            if candidates.any():
                timed = DATE in kinds or bool(years.any())
                return cls(grid, filled, columns, kinds, count, int(np.argmax(candidates)), timed)
        return None

    @property
    def values(self) -> np.ndarray:
        """Which of `columns` have numbers other than the times."""
        return (self.kinds == NUMBER) & ((np.arange(len(self.kinds)) != self.key) | (not self.timed))

    def judge(self, rows: np.ndarray) -> Rows:
        cells, kinds = self.grid.kinds(self.columns, rows), self.kinds[:, None]
        typed, right = np.isin(kinds, (NUMBER, DATE)), cells == kinds
        keys = self.grid.block(self.columns[[self.key]], rows)
        if self.kinds[self.key] == DATE:  # A year may stand among its months.
            right[self.key] |= matches(keys, YEAR)
        elif self.timed:  # Lone numbers are no years, nor is "1948 2024" above the row for 1948.
            lone = self.filled[:, rows].sum(axis=0) <= min(2, self.count // 4)
            again = np.append(as_numpy(pc.equal(keys[:-1], keys[1:])), False) & (self.grid.delimiter == " ")
            right[:, lone & (again | ~matches(unflagged(keys), DIGIT_DATE))] = False
        counts = self.filled[np.ix_(self.columns, rows)].sum(axis=0)
        strays = (typed & ~right & (cells != EMPTY)).sum(axis=0)
        return Rows(cells, counts, (typed & right).sum(axis=0), strays, right[self.key])

    def start(self, rows: np.ndarray) -> tuple[int, Rows]:
        """The place in `rows` of the first that is surely data, and how the rows up to it and beyond look."""
        size = _ROWS_TO_JUDGE_BY
        while True:
            top = self.judge(rows[:size])
            keyed, full = top.keyed, top.counts >= self.count
            sound = keyed & full & (top.strays == 0)
            sound[:-1] |= keyed[:-1] & keyed[1:] & full[:-1]
            sound[:-2] |= keyed[:-2] & keyed[1:-1] & keyed[2:]
            # Numbers that names follow at once belong to the heading, as years above their quarters do.
            names = (top.hits == 0) & (top.strays >= 2) & (np.diff(rows[:size], prepend=-2) == 1)
            if names[1:].any() and (sound[:-1] & ~names[1:]).any():
                sound[:-1] &= ~names[1:]
            if sound.any() or size >= min(len(rows), _MOST_REMARKS):
                return int(np.argmax(sound if sound.any() else keyed)), top
            size *= 10

    def footer(self, rows: np.ndarray) -> np.ndarray:
        """The rows under the data: from the first remark after the last row that is surely data."""
        size, least = 20, min(2, int(np.isin(self.kinds, (NUMBER, DATE)).sum()))
        while True:
            tail = rows[-size:]
            seen = self.judge(tail)
            sound = np.flatnonzero((seen.keyed | (not self.timed)) & (seen.hits >= least))
            if len(sound) or size >= min(len(rows), _MOST_REMARKS):
                break
            size *= 10
        spacing = np.median(np.diff(rows[:100])) if len(rows) > 2 else 1
        for place in range(sound[-1] + 1 if len(sound) else len(tail), len(tail)):
            apart = tail[place] - tail[place - 1] > spacing
            if self._is_remark(tail[place], Rows(*(part[..., place] for part in seen)), apart):
                return tail[place:]
        return rows[:0]

    def _is_remark(self, row: int, seen: Rows, apart: bool) -> bool:
        """Of a row under the data, which may also be a series without values, or have a fault in a cell."""
        label = tidy(self.grid.block(np.array([np.argmax(self.filled[:, row])]), np.array([row])))
        if matches(label, _REMARK)[0]:
            return apart or not seen.keyed
        if self.timed:
            return not seen.hits or (apart and bool(seen.strays or not seen.keyed))
        if seen.hits or not (seen.cells == TEXT).any():
            return apart and bool(seen.strays)
        if apart or len(self.columns) == 1:
            return apart
        short = self.grid.fields is not None and self.grid.fields[row] < self.count > 2
        prose = matches(label, r".*[:=] .*|(?:\S+ ){4}.*")[0]
        return bool(short or prose or (seen.strays and seen.counts < self.count))

    @cached_property
    def lacks_key(self) -> np.ndarray:
        """Which rows of the grid have words or nothing in place of the key."""
        keys = self.grid.column(self.columns[self.key])
        words = pc.unique(keys.filter(pc.greater_equal(keys, "A")))
        words = words.filter(~np.isin(cell_kinds(words), (NUMBER, DATE)))
        return as_numpy(pc.is_in(keys, words)) | ~self.filled[self.columns[self.key]]

    def totals(self, rows: np.ndarray) -> np.ndarray:
        """Select the rows that have no time, and are called a total or a mean by no id of the other rows."""
        lacking = self.lacks_key[rows]
        odd, found = rows[lacking], np.zeros(lacking.sum(), bool)
        for column in np.flatnonzero(self.filled[:, odd].any(axis=1))[:_COLUMNS_TO_JUDGE_BY]:
            labels = pick(self.grid.column(column), odd)
            named = contains(labels, rf"(?i)\b(?:{_TOTAL_WORDS})\b")
            if named.any():
                found |= named & ~as_numpy(pc.is_in(labels, pick(self.grid.column(column), rows[~lacking])))
        return odd[found]

    def with_values(self, rows: np.ndarray) -> np.ndarray:
        """Select the rows that have a number anywhere but in the columns of the labels and the times."""
        if not len(rows):
            return rows
        inside = np.ones(self.grid.width, bool)
        inside[self.columns[~self.values & (self.kinds != EMPTY)]] = False
        columns, places = np.nonzero(self.filled[:, rows] & inside[:, None])
        cells = pick(self.grid.cells, columns * self.grid.height + rows[places])
        return rows[np.unique(places[cell_kinds(cells, self.grid.marks) == NUMBER])]

    def repeated(self, rows: np.ndarray, original: int) -> np.ndarray:
        """Select the rows that repeat the `original`, as the header does where files were joined."""
        columns = np.flatnonzero(self.filled[:, original])
        again = rows[self.grid.repeats(columns[0], original)[rows]]
        same = self.filled[:, again] == self.filled[:, [original]]
        # A later file may have fewer columns.
        again = again[same[: columns[:4][-1] + 1].all(axis=0) & same[~self.filled[:, original]].all(axis=0)]
        names = np.array(self.grid.row(columns, original), object)[:, None]
        cells = as_numpy(self.grid.block(columns, again)).reshape(len(names), len(again))
        return again[((cells == names) | (cells == "")).all(axis=0)]

    def interruptions(self, rows: np.ndarray) -> np.ndarray:
        """The rows among the data that are comments, or have no time and no number."""
        grid, first = self.grid, self.columns[0]
        labels = grid.column(first)
        marked = pc.or_(pc.starts_with(labels, "#"), pc.starts_with(labels, "---"))
        odd = ~self.filled[first + 1 :].any(axis=0) | as_numpy(marked)
        if self.timed:
            odd |= ~self.filled[self.columns[self.key]]
        odd = rows[odd[rows]]
        found = [odd[matches(pick(labels, odd), rf"#+ .*|{_RULE}")]]
        if self.timed and len(odd):  # The key alone clears most of them.
            codes, keys = distinct(grid.block(self.columns[[self.key]], odd))
            odd = odd[~np.isin(cell_kinds(keys), (NUMBER, DATE))[codes]]
            comments = odd[matches(pick(labels, odd), rf"#+(?: .*)?|{_RULE}")]
            found = [comments, odd[self.judge(odd).hits == 0]]
        return np.concatenate(found)
