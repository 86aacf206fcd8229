"""What is odd about the past of a series, and has misled its model."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np

from jarma._frames.labels import Labels
from jarma._panel.launches import launches
from jarma._panel.sample import Sample
from jarma._panel.state import State

_SHORTEST_RUN = 3  # of zeros, that is worth a remark


def remarks(state: State, last_named: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Some series, and a sentence for each. Where `last_named`, a wild last point is told of anyway."""
    labels, estimated = state.sample.labels, state.models.ok & (state.models.sigma > 0)
    zeros = launches(state.sample)[1]
    rows = np.flatnonzero(estimated & (zeros >= _SHORTEST_RUN))
    mend = "values are zero, as before a launch, and the model takes them for data; make them NaN"
    mend += ', or pass preset="accurate"' * bool(state.recipe.choice and not state.recipe.preset)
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


def withheld(sample: Sample) -> tuple[np.ndarray, np.ndarray]:
    """The series that have values which their models cannot use, and a sentence for each."""
    rows = np.flatnonzero(sample.withheld_count)
    return rows, np.array(["; ".join(_withheld(sample, row)) for row in rows.tolist()], object)


def withheld_summary(sample: Sample) -> list[str]:
    """A sentence that counts the series with such values and tells of the first, if there are any."""
    rows = np.flatnonzero(sample.withheld_count)
    if not len(rows):
        return []
    name, text = sample.labels.take(rows[:1]).names()[0], "; ".join(_withheld(sample, int(rows[0])))
    return [f"{len(rows):,} series with values that became gaps, such as {name!r}: {text}"]


def _withheld(sample: Sample, row: int) -> Iterator[str]:
    assert sample.withheld is not None
    positions = np.flatnonzero(~np.isnan(sample.withheld[row]))
    lacking = np.zeros((len(positions), 0), bool)
    if sample.exog is not None:
        lacking = np.isnan(sample.exog[row * (len(sample.exog) > 1)][positions])
    names = sample.labels.columns.sources(np.array(sample.exog_names, object)[lacking.any(0)])
    causes = {
        f"the regressor {' or '.join(map(repr, names))} is missing": positions[lacking.any(1)],
        "the series is too low for the transform that was chosen": positions[~lacking.any(1)],
    }
    for cause, own in causes.items():
        if len(own) == 1:
            yield f"{cause} at {places(sample.labels, row, own)}, so that point is a gap"
        elif len(own):
            first = places(sample.labels, row, own[:1])
            yield f"{cause} at {len(own):,} points, first at {first}, so those are gaps"


def places(labels: Labels, row: int, positions: Iterable[int]) -> str:
    """Such as "positions 3, 4", each with its time if the series has times."""
    texts = [f"{t} ({labels.time_text(row, t)})" if labels.columns.time else str(t) for t in positions]
    return "position" + "s" * (len(texts) > 1) + " " + ", ".join(texts)


def step_ahead(state: State, row: int, step: int) -> str:
    """Such as "step 3", counted from 1, with its time if the series has times."""
    labels, steps = state.sample.labels, state.absences.open_steps(step)
    position = state.sample.values.lengths[row] + steps[row % len(steps), -1]
    time = f" ({labels.time_text(row, position)})"
    return f"step {step}" + time * bool(labels.columns.time)
