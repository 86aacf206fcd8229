"""One calendar for a whole panel, from a small summary of each part.

A part alone may hold only series that skip every other month, and would be taken to have steps of two.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from jarma._calendar.calendar import Style
from jarma._calendar.frequency import Freq
from jarma._calendar.inference import Found, Timeline, unruly
from jarma._frames.alignment import find_calendar


@dataclass(frozen=True, eq=False)
class Survey:
    """All that the choice of a calendar looks at. Its size follows the distinct times, not the series."""

    stamps: np.ndarray  # distinct and sorted
    moves: np.ndarray  # (pairs, 2): the distinct pairs of successive stamps of a series
    counts: np.ndarray  # of each pair
    witnesses: list[np.ndarray]  # the stamps of the few series that rule a kind of calendar out
    style: Style

    @classmethod
    def of(cls, line: Timeline) -> Survey:
        earlier, later, counts = line.moves
        moves = line.stamps[np.column_stack([earlier, later])]
        return cls(line.stamps[np.unique(line.codes)], moves, counts, _witnesses(line), line.style)

    def find(self, line: Timeline | None, freq: Freq, own_freq: str | None) -> Found | None:
        """The panel's calendar, with the anchors of the series of `line`."""
        whole = _timeline(self.stamps, self.witnesses, self.style)
        codes, firsts, others = whole.codes, whole.firsts, len(whole.firsts)
        if line is not None:
            firsts = np.concatenate([firsts, len(codes) + line.firsts])
            codes = np.concatenate([codes, np.searchsorted(self.stamps, line.stamps)[line.codes]])
        earlier, later = np.searchsorted(self.stamps, self.moves).T
        part = _PartOfPanel(self.stamps, codes, firsts, self.style, (earlier, later, self.counts))
        found = find_calendar(part, freq, own_freq)
        return found and (found[0], found[1][others:])


@dataclass(frozen=True)
class _PartOfPanel(Timeline):
    """Some series, with the stamps and the moves of all."""

    all_moves: tuple[np.ndarray, np.ndarray, np.ndarray]

    @property
    def moves(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        return self.all_moves


def merged(parts: list[Survey | None]) -> Survey | None:
    """The survey of several parts. An empty part has none."""
    surveys = [part for part in parts if part is not None]
    if not surveys:
        return None
    stamps, style = np.unique(np.concatenate([one.stamps for one in surveys])), surveys[0].style
    moves, which = np.unique(np.concatenate([one.moves for one in surveys]), axis=0, return_inverse=True)
    counts = np.bincount(which.ravel(), np.concatenate([one.counts for one in surveys])).astype(np.int64)
    line = _timeline(stamps, [series for one in surveys for series in one.witnesses], style)
    return Survey(stamps, moves, counts, _witnesses(line), style)


def _witnesses(line: Timeline) -> list[np.ndarray]:
    """The longest series, which has two rows if any has, and those that keep to no day of the month."""
    bounds = np.append(line.firsts, len(line.codes))
    chosen = {int(np.argmax(np.diff(bounds))), *(unruly(line) if line.style.dated else ())}
    return [line.stamps[line.codes[bounds[i] : bounds[i + 1]]] for i in sorted(chosen)]


def _timeline(stamps: np.ndarray, series: list[np.ndarray], style: Style) -> Timeline:
    firsts = np.cumsum([0, *map(len, series[:-1])])
    return Timeline(stamps, np.searchsorted(stamps, np.concatenate(series)), firsts, style)
