"""The outliers and the holidays to mark on the picture of each series."""

from __future__ import annotations

import numpy as np

from jarma._panel.outliers import Outliers
from jarma._panel.state import State
from jarma._panel.time_terms import Holiday, TimeTerms, times_of

_KINDS = ("spike", "temporary change", "level shift")
_WILD = "wild value, not allowed for"

Marks = list[list[tuple[int, int, str]]]  # for each series: the first point, the last, and a name


def outliers(state: State, rows: np.ndarray, start: np.ndarray) -> Marks:
    """Points count from each row's `start`. Without a search for outliers, those that `auto` met."""
    if state.recipe.outliers:
        found = Outliers.of(state.sample).take(rows)
        positions, names = found.positions, np.array(_KINDS, object)[found.kinds]
    else:
        positions = state.evidence.get("wild", np.zeros((len(state.sample), 0), int))[rows] - 1
        names = np.full(positions.shape, _WILD, object)
    marks: Marks = [[] for _ in rows]
    for i, j in np.argwhere((positions >= start[:, None]) & state.models.ok[rows, None]).tolist():
        point = int(positions[i, j] - start[i])
        marks[i].append((point, point, names[i, j]))
    return marks


def holidays(state: State, rows: np.ndarray, start: np.ndarray, past: np.ndarray, later: np.ndarray) -> Marks:
    """The runs of points on which a holiday has an effect in the model.

    The points are the `past` ones from each row's `start`, and then those at the places `later`.
    """
    marks: Marks = [[] for _ in rows]
    for terms in state.sample.terms:
        if not isinstance(terms, TimeTerms):
            continue
        width = int(max(past.max(), later.max(initial=0) + 1))
        times, which = times_of(state.sample.labels, rows, start, width)
        for column, used in zip(terms.each, terms.used[rows].T, strict=True):
            if isinstance(column, Holiday) and used.any():
                felt = column.at(times) != 0
                for i in np.flatnonzero(used & state.models.ok[rows]).tolist():
                    own = felt[which[i], np.append(np.arange(past[i]), later[i])]
                    runs = np.flatnonzero(np.diff(own, prepend=False, append=False)).reshape(-1, 2)
                    marks[i] += [(a, b - 1, column.name) for a, b in runs.tolist()]
    return marks
