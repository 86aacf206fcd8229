"""A series and its forecast, split into what each kind of regressor and the ARIMA part contribute."""

from __future__ import annotations

import numpy as np

from jarma._forecasting import data_scale
from jarma._forecasting.data_scale import Outlook
from jarma._panel import transforms
from jarma._panel.sample import Sample
from jarma._panel.state import State
from jarma._panel.terms import KINDS
from jarma._ragged import SLAB, Ragged


def components(state: State, future: np.ndarray) -> dict[str, Ragged]:
    """Parts that add up to each series and the forecasts for its `future` regressors, after any transform."""
    sample, models = state.sample, state.models
    if future.shape[-1]:
        ahead = data_scale.ahead(state, future, Outlook.read((), "median", False, None, len(sample)))[0]
        sample = sample.extend(Ragged.from_matrix(ahead), sample.exog and Ragged.from_matrix(future.mT))
    lengths = sample.values.lengths
    kinds = sample.regressor_kinds
    asked = {"outliers"} if state.recipe.outliers else set()
    beta, lam = np.where(models.ok[:, None], models.beta[:, 1:], 0), np.repeat(models.lam, lengths)
    parts = {
        kind: contribution(sample, beta * (kinds == kind))
        for kind in ("regressors", *KINDS)
        if kind in kinds or kind in asked
    }
    whole = transforms.forward(sample.values.values, lam) - transforms.offset(lam)
    with np.errstate(invalid="ignore"):
        parts["arima"] = whole - sum(parts.values())
    fitted = np.repeat(models.ok, lengths)
    return {
        kind: Ragged(np.where(fitted, part, np.nan), sample.values.offsets) for kind, part in parts.items()
    }


def contribution(sample: Sample, beta: np.ndarray) -> np.ndarray:
    """β'zₜ for the regressors of `sample`, laid out like its values. One with β = 0 may be missing."""
    total, lengths, rows = (
        np.zeros(len(sample.values.values)),
        sample.values.lengths,
        np.flatnonzero(beta.any(1)),
    )
    rows = rows[np.argsort(lengths[rows])]
    for some in np.split(rows, np.flatnonzero(np.diff(np.cumsum(lengths[rows]) * beta.shape[1] // SLAB)) + 1):
        exog, own = sample.cut(some, 0 * some, lengths[some])[1], beta[some, :, None]
        summed = (np.where(own == 0, 0, exog) * own).sum(1)
        total[sample.values.positions(some)] = Ragged.from_matrix(summed, lengths[some]).values
    return total
