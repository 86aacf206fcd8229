"""The tables of a fit's outliers, and of the parts of its series."""

from __future__ import annotations

import numpy as np

from jarma._fitting import detection
from jarma._forecasting.components import components
from jarma._panel.outliers import KINDS, Outliers, outlier_columns
from jarma._panel.state import State
from jarma._ragged import Ragged
from jarma._types import Frame


def found(state: State) -> tuple[np.ndarray, np.ndarray, dict[str, np.ndarray]]:
    """The series and the position of each outlier, and the columns that describe it."""
    if not state.recipe.outliers:
        raise ValueError("this fit did not look for outliers; pass outliers=True to jarma.fit or jarma.auto")
    own, models = Outliers.of(state.sample), state.models
    shown = own.used & models.ok[:, None]
    columns = {
        "kind": np.array(KINDS, object)[own.kinds[shown]],
        "effect": models.beta[:, 1:][:, outlier_columns(state.sample)][shown],
        "statistic": detection.estimates(state.run)[1][shown],
    }
    return np.nonzero(shown)[0], own.positions[shown], columns


def listed(state: State) -> Frame:
    rows, positions, columns = found(state)
    return state.sample.labels.frame(rows, columns, positions)


def split(state: State, future: np.ndarray) -> Frame:
    parts = components(state, future)
    lengths, steps = state.sample.values.lengths, state.absences.open_steps(future.shape[-1])
    past = Ragged.from_rows([np.arange(length) for length in lengths])
    positions = past.extend(Ragged.from_matrix(lengths[:, None] + steps))
    rows = np.repeat(np.arange(len(lengths)), positions.lengths)
    columns = {name: part.peek(rows, positions.values) for name, part in parts.items()}
    return state.sample.labels.frame(rows, columns, positions.values)
