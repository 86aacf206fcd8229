"""Estimating a fit again on longer series, with a new choice for those that had no model."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from jarma._fitting.pooling import pooled
from jarma._fitting.rescaling import on_raw_scale, with_sound_leaders, without_low_values
from jarma._fitting.solver import Search, estimate
from jarma._fitting.template import template
from jarma._fitting.updating import filtered
from jarma._panel.sample import Sample
from jarma._panel.state import State, joined
from jarma._panel.status import Status
from jarma._selection.outlying import chosen_robustly, with_outliers
from jarma._selection.preparation import prepared
from jarma._selection.preset.members import combined


def refitted(state: State, sample: Sample) -> State:
    """`state` on the longer `sample`, estimated again. Series that had no estimates start afresh."""
    sample = without_low_values(state, sample)
    state = on_raw_scale(with_sound_leaders(state, sample), sample)
    new = _estimated_again(state, sample)
    # A series that starts afresh gets a Box-Cox λ that cannot take a zero either, so it keeps its model.
    lost = state.models.ok & (new.models.status == Status.NON_POSITIVE)
    if state.recipe.transform != "boxcox" or not lost.any():
        return new
    rows, rest = np.flatnonzero(lost), np.flatnonzero(~lost)
    kept = filtered(state.take(rows), sample.take(rows))
    return joined(new.sample, [(rows, kept), *([(rest, new.take(rest))] if len(rest) else [])])


def _estimated_again(state: State, sample: Sample) -> State:
    recipe, old = state.recipe, state.models
    if recipe.preset:  # Its indices, slopes and weights follow from the data as much as its coefficients.
        new = combined(replace(sample, terms=(), lam=None), recipe, state.placement)
        np.maximum(new.evidence["launch"], state.evidence["launch"], out=new.evidence["launch"])
        return new
    # `auto` judged the maximum that it found fit to forecast with, and a wider search could leave it.
    search = Search(
        recipe.method, recipe.starts if recipe.choice is None else 1, warm=True, depth=recipe.depth
    )
    evidence = dict(state.evidence)
    estimated = old.ok & (old.sigma > 0) & np.isfinite(evidence.pop("misfit", 0))
    estimated &= np.logical_not(evidence.get("crowded", False))  # They may now bear their regressors.
    afresh, state = np.flatnonzero(~estimated), replace(state, sample=sample, evidence=evidence)
    if recipe.choice is not None and len(afresh):
        new = chosen_robustly(sample.take(afresh).with_terms(()), recipe, state.placement)
        parts, rest = [(afresh, new)], np.flatnonzero(estimated)
        if len(rest):
            parts.append((rest, _estimated_again(part := state.take(rest), part.sample)))
        return joined(sample, parts)
    if recipe.orders is not None and len(afresh):
        rest = np.flatnonzero(estimated)
        parts = [(afresh, _unestimated(state.take(afresh)))]
        state = joined(sample, parts + ([(rest, state.take(rest))] if len(rest) else []))
        sample = state.sample
    state = state.with_models(lambda models: estimate(sample, models, search, state.placement))
    return pooled(with_outliers(state, search) if recipe.outliers else state)


def _unestimated(state: State) -> State:
    """A fit of given orders as it would begin, with the coefficients that the user fixed."""
    state = state.on(prepared(state.sample, state.recipe, state.models.periods, state.placement))
    old, blank = state.models, template(state.sample, state.recipe, state.models.periods)
    given = old.fixed & ~state.built
    blank.fixed[given], blank.params[given] = True, old.params[given]
    return replace(state, models=blank)
