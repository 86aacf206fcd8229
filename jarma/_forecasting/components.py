"""A series and its forecast, split into what each kind of regressor and the ARIMA part contribute."""

from __future__ import annotations

import numpy as np

from jarma._forecasting import data_scale
from jarma._forecasting.data_scale import Outlook
from jarma._panel import transforms
from jarma._panel.closures import spread_out
from jarma._panel.sample import Sample
from jarma._panel.state import State
from jarma._panel.terms import KINDS
from jarma._ragged import Ragged, slabs


def components(state: State, future: np.ndarray) -> dict[str, Ragged]:
    """Parts that add up to each series and the forecasts for its `future` regressors, after any transform.

    They are NaN at the times ahead that a series skips.
    """
    sample, models, rows = state.sample, state.models, np.arange(len(state.sample))
    outlook, ahead = Outlook.read((), "median", False, None, len(sample)), np.zeros((len(sample), 0))
    steps = outlook.steps(state, future.shape[-1])
    if future.shape[-1]:
        ahead = spread_out(data_scale.ahead(state, future, outlook)[0][:, None], steps)[:, 0]
    series = sample.values.extend(Ragged.from_matrix(ahead))
    later = sample.with_built(spread_out(future, steps), rows, sample.values.lengths)
    skipped = spread_out(np.zeros((1, 1, future.shape[-1])), steps)[:, 0]
    kinds = sample.regressor_kinds
    asked = {"outliers"} if state.recipe.outliers else set()
    beta, lam = np.where(models.ok[:, None], models.beta[:, 1:], 0), np.repeat(models.lam, series.lengths)

    def part(own: np.ndarray) -> np.ndarray:
        past = Ragged(contribution(sample, own), sample.values.offsets)
        return past.extend(Ragged.from_matrix(_weighted(later, own) + skipped)).values

    parts = {
        kind: part(beta * (kinds == kind)) for kind in ("regressors", *KINDS) if kind in {*kinds, *asked}
    }
    whole = transforms.forward(series.values, lam) - transforms.offset(lam)
    with np.errstate(invalid="ignore"):
        parts["arima"] = whole - sum(parts.values())
    fitted = np.repeat(models.ok, series.lengths)
    return {kind: Ragged(np.where(fitted, part, np.nan), series.offsets) for kind, part in parts.items()}


def contribution(sample: Sample, beta: np.ndarray) -> np.ndarray:
    """β'zₜ for the regressors of `sample`, laid out like its values. One with β = 0 may be missing."""
    total, lengths, rows = (
        np.zeros(len(sample.values.values)),
        sample.values.lengths,
        np.flatnonzero(beta.any(1)),
    )
    rows = rows[np.argsort(lengths[rows])]
    for some in slabs(rows, lengths[rows] * beta.shape[1]):
        summed = _weighted(sample.cut(some, 0 * some, lengths[some])[1], beta[some])
        total[sample.values.positions(some)] = Ragged.from_matrix(summed, lengths[some]).values
    return total


def _weighted(exog: np.ndarray, beta: np.ndarray) -> np.ndarray:
    return (np.where(beta[..., None] == 0, 0, exog) * beta[..., None]).sum(1)
