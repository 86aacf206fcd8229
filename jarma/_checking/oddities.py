"""What is odd about the past of a series, and has misled its model."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np

from jarma._frames.labels import Labels
from jarma._panel.sample import Sample
from jarma._panel.state import State

_SHORTEST_RUN, _CHANCE = 3, 1e-4


def remarks(state: State, last_named: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Some series, and a sentence for each. Where `last_named`, a wild last point is told of anyway."""
    labels, estimated = state.sample.labels, state.models.ok & (state.models.sigma > 0)
    zeros = leading_zeros(state.sample)
    rows = np.flatnonzero(estimated & (zeros > 0))
    mend = "values are zero, as before a launch, and the model takes them for data; make them NaN"
    yield rows, np.array([f"the first {count:,} {mend}" for count in zeros[rows]], object)

    wild = state.evidence.get("wild", np.zeros((len(zeros), 0), int))
    wild = np.where(last_named[:, None] & (wild == state.sample.extent.stop[:, None]), 0, wild)
    rows, texts = np.flatnonzero(estimated & wild.any(1) & (not state.recipe.outliers)), []
    for row in rows.tolist():
        found = wild[row][wild[row] > 0] - 1
        what, them = ("a wild value", "it") if len(found) == 1 else ("wild values", "them")
        texts.append(
            f"{what} at {places(labels, row, found)}: the tests for d and D passed over {them}, but the "
            f"estimates did not; make {them} NaN, or pass outliers=True"
        )
    yield rows, np.array(texts, object)


def places(labels: Labels, row: int, positions: Iterable[int]) -> str:
    """Such as "positions 3, 4", each with its time if the series has times."""
    texts = [
        f"{t} ({labels.calendar.style.show(int(labels.instants(row, t)))})" if labels.columns.time else str(t)
        for t in positions
    ]
    return "position" + "s" * (len(texts) > 1) + " " + ", ".join(texts)


def leading_zeros(sample: Sample) -> np.ndarray:
    """How many zeros begin each series, if its later zeros are too rare for that to be chance; else 0."""
    extent, found = sample.extent, np.zeros(len(sample), np.int64)
    rows = np.flatnonzero(extent.count > _SHORTEST_RUN)
    rows = rows[sample.values.peek(rows, extent.first[rows]) == 0]
    if len(rows):
        part = sample.values.take(rows)
        launch, zeros = part.first(lambda y: np.abs(y) > 0), np.append(0, np.cumsum(part.values == 0))
        start, middle, stop = (
            zeros[t] for t in (part.offsets[:-1], part.offsets[:-1] + launch, part.offsets[1:])
        )
        run = (middle - start) * (launch > 0)
        share = (stop - middle + 1) / (extent.count[rows] - run + 2)  # by Laplace's rule
        found[rows] = run * ((run * np.log(share) < np.log(_CHANCE)) & (run >= _SHORTEST_RUN) & (share < 0.3))
    return found
