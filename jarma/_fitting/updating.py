"""Carrying a fit on to new observations."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from jarma._estimators.design import ROUNDING
from jarma._estimators.methods import estimator
from jarma._fitting.detection import reconsidered
from jarma._fitting.rescaling import on_raw_scale, with_sound_leaders, without_low_values
from jarma._fitting.solver import faults, refuse_large_states
from jarma._forecasting import working_scale
from jarma._panel import transforms
from jarma._panel.models import Models
from jarma._panel.passes import Pass
from jarma._panel.sample import Sample
from jarma._panel.state import State
from jarma._panel.status import Status
from jarma._ragged import Ragged


def filtered(state: State, sample: Sample) -> State:
    """`state` on the longer `sample`, with the same coefficients and terms, but for the latest outliers."""
    state = with_sound_leaders(state, sample)
    sample = without_low_values(state, sample.with_terms(state.sample.terms))
    state = on_raw_scale(state, sample)
    longer = replace(state, sample=sample)
    if state.recipe.outliers:
        checked = longer.with_models(lambda old: _checked(longer.sample, old))
        longer = reconsidered(checked, state.sample.extent.stop)
    longer = longer.with_models(lambda old: rescored(longer.run._replace(models=old), state.recipe.method))
    return replace(longer, evidence=longer.evidence | {"misfit": _misfit(state, longer.models)})


def _misfit(state: State, new: Models) -> np.ndarray:
    """The logarithm of the growth of σ since each model was estimated: ∞ if it had no error then."""
    with np.errstate(divide="ignore", invalid="ignore"):
        growth = np.log(new.sigma) - np.log(np.nan_to_num(state.models.sigma))
    return state.evidence.get("misfit", 0) + np.where(new.sigma > 0, growth, 0)


def rescored(run: Pass, method: str = "ml") -> Models:
    """The models of `run`, with the status, σ and likelihood that its sample gives them."""
    sample, models = run.sample, _checked(run.sample, run.models)
    errors, r, log_det = working_scale.innovations(run._replace(models=models))
    nobs = sample.extent.count[models.series] - models.lost
    owner = np.repeat(np.arange(len(models)), errors.lengths)
    size = np.zeros(len(models))
    np.fmax.at(size, owner, np.abs(errors.values))
    with np.errstate(all="ignore"):
        squares = np.nan_to_num((errors.values / size[owner]) ** 2 / r.values)
        sigma = size * np.sqrt(np.bincount(owner, squares, len(models)) / nobs)
        grown = (models.status == Status.ONE_POINT) & (nobs > 1)
        models.status[grown] = Status.PERFECT
        for row in np.flatnonzero(models.perfect):
            peak = np.nanmax(
                np.abs(transforms.forward(sample.values[models.series[row]][None], models.lam[row, None]))
            )
            sigma[row] *= sigma[row] > 4 * ROUNDING * peak
        loglik = -nobs * (np.log(sigma) + (1 + np.log(2 * np.pi)) / 2) - log_det / 2
        if method != "ml":
            own = np.where(models.perfect, sigma, _pooled(models, method, errors, r))
            loglik -= np.where(own > 0, nobs * (np.log(own / sigma) + ((sigma / own) ** 2 - 1) / 2), 0)
            sigma = own
    rows = np.flatnonzero(models.ok & (models.status != Status.ONE_POINT))
    models.sigma[rows], models.loglik[rows], models.nobs[rows] = sigma[rows], loglik[rows], nobs[rows]
    models.status[models.perfect & (sigma > 0)] = Status.OK
    return models


def _checked(sample: Sample, models: Models) -> Models:
    """A copy of `models`, with a status for those that `sample` spoils."""
    models = models.copy()
    status, position = faults(sample, models)
    spoilt = models.ok & (status != Status.OK)
    models.status[spoilt], models.position[spoilt] = status[spoilt], position[spoilt]
    refuse_large_states(sample, models)
    return models


def _pooled(models: Models, method: str, errors: Ragged, r: Ragged) -> np.ndarray:
    """σ, once the errors past the first `nobs` have joined the method's own sum of squares."""
    owner, counted = np.repeat(np.arange(len(models)), errors.lengths), ~np.isnan(errors.values)
    before = np.concatenate([[0], counted.cumsum()])
    new = counted & (before[:-1] >= (before[errors.offsets[:-1]] + models.nobs)[owner])
    squares = (errors.values[new] / models.sigma[owner[new]]) ** 2 / r.values[new]
    shape = models.shape
    divisor = models.nobs - estimator(method, shape).spent(shape, models.free[:, : shape.size])
    total, count = (np.bincount(owner[new], weights, len(models)) for weights in (squares, None))
    return models.sigma * np.sqrt((divisor + total) / (divisor + count))
