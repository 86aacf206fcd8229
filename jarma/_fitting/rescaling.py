"""Carrying on when a zero or a negative value arrives in a series whose transform jarma chose.

A few such values, as of a stock-out, become gaps. With more, the series goes on without the transform.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from jarma._fitting.solver import Search, estimate, faults
from jarma._panel import transforms
from jarma._panel.models import Models, concatenate
from jarma._panel.recipe import Recipe
from jarma._panel.sample import Sample
from jarma._panel.state import State
from jarma._panel.status import Status

_LEAST_POWER = 0.5  # that takes a zero: a smaller one is so near the log that it puts zero far from the data
_FEW, _ONE_IN = 2, 50  # So many values may become gaps, or one in so many, but not more than _FEW at the end.


def with_sound_leaders(state: State, sample: Sample) -> State:
    """`state`, with a member on another scale for each leading model whose own cannot take `sample`."""
    lost = state.models.ok & cannot_take(sample, state.models, state.recipe)
    if not lost.any():
        return state
    models, members = state.models.copy(), state.forecasters
    sound = np.flatnonzero(lost[members.series] & members.ok & ~cannot_take(sample, members, state.recipe))
    series, first = np.unique(members.series[sound], return_index=True)
    models.put(series, members.take(sound[first]))
    return replace(state, models=models)


def without_low_values(state: State, sample: Sample) -> Sample:
    """`sample` with gaps for the values that are too low for a chosen transform, where they are few.

    A series that has too many gets back those that were withheld before.
    """
    lost = state.models.ok & cannot_take(sample, state.models, state.recipe)
    if not lost.any():
        return sample
    y, lengths = sample.observed.values, sample.values.lengths
    low = np.repeat(lost, lengths) & (y <= 0)
    usable = ~np.isnan(y) & ~low
    to_come = np.repeat(np.cumsum(sample.counts(usable)), lengths) - np.cumsum(usable)
    few = sample.counts(low) <= np.maximum(_FEW, sample.counts(usable) // _ONE_IN)
    few &= sample.counts(low & (to_come == 0)) <= _FEW
    return sample.withholding(np.where(low, np.repeat(few, lengths), sample.is_withheld))


def on_raw_scale(state: State, sample: Sample) -> State:
    """`state`, without the transform in each series where it was chosen and cannot take `sample`."""
    lost = state.models.ok & cannot_take(sample, state.models, state.recipe)
    if not lost.any():
        return state
    models, members, rows = state.models.copy(), state.members, np.flatnonzero(lost)
    models.put(rows, _untransformed(state, models.take(rows)))
    if members is not None:
        moving = lost[members.series]
        if state.recipe.preset:  # Its other members hold indices and slopes of the old scale.
            moved = replace(models.take(rows), weight=np.ones(len(rows)))
        else:
            moved = _untransformed(state, members.take(moving))
        members = concatenate([members.take(~moving), moved])
        members = members.take(np.argsort(members.series, kind="stable"))
    return noting_raw_scale(replace(state, models=models, members=members), lost)


def cannot_take(sample: Sample, models: Models, recipe: Recipe) -> np.ndarray:
    """The models whose transform jarma chose, and whose series has a value that is too low for it.

    A negative value fits no λ, so under "boxcox" it is at odds with what the user chose.
    """
    if recipe.transform not in ("auto", "boxcox") or np.isnan(models.lam).all():
        return np.zeros(len(models), bool)
    strict = replace(models, lam=np.where(models.lam < _LEAST_POWER, 0, models.lam))
    low = np.asarray(faults(sample, strict)[0] == Status.NON_POSITIVE)
    return (
        low if recipe.transform == "auto" else low & (sample.values.first(lambda y: y < 0) < 0)[models.series]
    )


def noting_raw_scale(state: State, moved: np.ndarray) -> State:
    """`state`, with the evidence that the series `moved` have lost their transform."""
    if not moved.any():
        return state
    return replace(
        state, evidence=state.evidence | {"raw_scale": moved | state.evidence.get("raw_scale", False)}
    )


def with_scale(sample: Sample, models: Models, lam: np.ndarray) -> Models:
    """A copy of `models` to be estimated with `lam`. A season that they hold is put in the new unit."""
    moved, terms = replace(models.copy(), lam=lam), 1 + len(sample.exog_names)
    held = (models.fixed[:, models.shape.size :] & (models.beta != 0))[:, terms:]
    for row in np.flatnonzero(held.any(1)):
        y = sample.values[models.series[row]]
        ends = np.nanmean(y) + np.nanstd(y) * np.array([[0.0, 1.0]])
        new, old = (np.ptp(transforms.forward(ends, power[row, None])) for power in (lam, models.lam))
        moved.beta[row, terms:][held[row]] *= new / old
    return moved


def _untransformed(state: State, models: Models) -> Models:
    """`models` on the raw scale. The ARMA coefficients stay; what has a unit is estimated on the old data."""
    start = with_scale(state.sample, models, np.full(len(models), np.nan))
    start.fixed[:, : models.shape.size] = start.present[:, : models.shape.size]
    start.fixed[:, models.shape.size :] &= state.built[models.shape.size :]
    moved = estimate(state.sample, start, Search(starts=1, warm=True), state.placement)
    moved.fixed[:, : models.shape.size] = models.fixed[:, : models.shape.size]
    alike = (moved.status == Status.OK) & ~models.perfect
    moved.status[alike] = models.status[alike]
    return moved
