"""Estimating a fit again on longer series, with a new choice for those that had no model."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from jarma._fitting.solver import Search, estimate
from jarma._fitting.template import template
from jarma._panel.sample import Sample
from jarma._panel.state import State, joined
from jarma._selection.automatic import choose


def refitted(state: State, sample: Sample) -> State:
    """`state` on the longer `sample`, estimated again. Series that had no estimates start afresh."""
    recipe, old = state.recipe, state.models
    estimated = old.ok & (old.sigma > 0)
    afresh, state = np.flatnonzero(~estimated), replace(state, sample=sample)
    if recipe.choice is not None and len(afresh):
        parts, rest = (
            [(afresh, choose(sample.take(afresh), recipe, state.placement))],
            np.flatnonzero(estimated),
        )
        if len(rest):
            parts.append((rest, refitted(part := state.take(rest), part.sample)))
        return joined(sample, parts)
    if recipe.orders is not None and len(afresh):
        blank = replace(template(sample.take(afresh), recipe, old.periods), fixed=old.fixed[afresh])
        state = replace(state, models=old.copy())
        state.models.put(
            afresh, replace(blank, params=np.where(blank.fixed, old.params[afresh], blank.params))
        )
    # `auto` judged the maximum that it found fit to forecast with, and a wider search could leave it.
    search = Search(
        recipe.method, recipe.starts if recipe.choice is None else 1, warm=True, depth=recipe.depth
    )
    return state.with_models(lambda models: estimate(sample, models, search, state.placement))
