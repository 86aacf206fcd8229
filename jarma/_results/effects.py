"""The tables of a fit's outliers, and of the parts of its series."""

from __future__ import annotations

import numpy as np

from jarma._fitting import detection
from jarma._forecasting.components import components
from jarma._panel.outliers import KINDS, Outliers, outlier_columns
from jarma._panel.state import State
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
    lengths, starts = parts["arima"].lengths, parts["arima"].offsets[:-1]
    rows = np.repeat(np.arange(len(lengths)), lengths)
    columns = {name: part.values for name, part in parts.items()}
    return state.sample.labels.frame(rows, columns, np.arange(len(rows)) - starts[rows])
