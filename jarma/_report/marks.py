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


def holidays(state: State, rows: np.ndarray, start: np.ndarray, width: np.ndarray) -> Marks:
    """The runs of points, among `width` from `start`, on which a holiday has an effect in the model."""
    marks: Marks = [[] for _ in rows]
    for terms in state.sample.terms:
        if not isinstance(terms, TimeTerms):
            continue
        times, which = times_of(state.sample.labels, rows, start, int(width.max()))
        for column, used in zip(terms.each, terms.used[rows].T, strict=True):
            if isinstance(column, Holiday) and used.any():
                edges = np.diff(column.at(times) != 0, prepend=False, append=False)
                runs = [np.flatnonzero(row).reshape(-1, 2).tolist() for row in edges]
                for i in np.flatnonzero(used & state.models.ok[rows]).tolist():
                    own = int(width[i])
                    marks[i] += [(a, min(b, own) - 1, column.name) for a, b in runs[which[i]] if a < own]
    return marks
