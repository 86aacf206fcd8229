"""Finding outliers and estimating the model in turn, until the two agree."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from jarma._fitting import detection
from jarma._fitting.solver import Search, estimate
from jarma._forecasting.components import contribution
from jarma._panel import transforms
from jarma._panel.outliers import Outliers, outlier_columns, searchable
from jarma._panel.recipe import Recipe
from jarma._panel.sample import Sample
from jarma._panel.state import State, joined
from jarma._runtime.placement import Placement
from jarma._selection.preparation import chosen


class Turns(NamedTuple):
    """Searches, each with an estimation, that go on while the outliers change and ln σ moves so much."""

    lenient: tuple[bool, ...]
    least_move: float


_MISLED = 0.2  # So large a move of ln σ shows that the model before was misled.
# `auto` can afford to be quick, since it searches both before and after its choice.
_THOROUGH, _QUICK = Turns((True, True, False, False, False), 0), Turns((False,) * 3, _MISLED)
_CHOICES = 2
_CYCLES = 3  # for a seasonal pilot: of two values, neither can be told to be the odd one
# A series gets the least of these numbers of columns that holds its outliers, so that few kernels serve all.
_WIDTHS = np.array([0, 2, 6, 14, 30, detection.MOST])

# Fits a sample without outliers afresh: the series `rows` of the first fit, with other values.
Refit = Callable[[np.ndarray, Sample], State]


def chosen_robustly(sample: Sample, recipe: Recipe, placement: Placement) -> State:
    """The fit that the `recipe` of `auto` gives, with the outliers if it asks for them."""
    if not recipe.outliers:
        return chosen(sample, recipe, placement)
    plain, search = recipe._replace(outliers=False), Search(starts=1, warm=True)
    first = with_outliers(_piloted(sample, plain, placement), search, _QUICK)
    state = chosen_again(first, search, lambda _, part: chosen(part, plain, placement), _QUICK)
    return replace(state, recipe=recipe)


def _piloted(sample: Sample, recipe: Recipe, placement: Placement) -> State:
    """A first fit, with no choice of orders.

    Outliers mislead the tests for differences, and under too few differences they hide. The airline model,
    or ARIMA(0,1,1) for short series and those without a season, does well enough for nearly any series.
    """
    assert recipe.choice is not None
    choice = recipe.choice._replace(combine=False, include_mean=None, p=(0,), d=(1,), q=(1,), P=(0,))
    seasonal = (sample.extent.count >= _CYCLES * choice.period) & (choice.period > 1)
    parts = []
    for s in np.unique(seasonal).astype(int).tolist():
        rows, pilot = np.flatnonzero(seasonal == s), recipe._replace(choice=choice._replace(D=(s,), Q=(s,)))
        parts.append((rows, chosen(sample.take(rows), pilot, placement)))
    return joined(sample, parts)


def with_outliers(state: State, search: Search, turns: Turns = _THOROUGH) -> State:
    """`state` with the outliers of its series, estimated jointly with its models by `search`."""
    had = Outliers.of(state.sample).used.sum(1) > 0
    settled = _settled(state, search, np.zeros(len(had), bool), turns)
    still_none = ~had & ~Outliers.of(settled.sample).used.any(1)
    plain = np.flatnonzero(_failed(settled) | still_none)
    return _trimmed(_replaced(settled, plain, state.take(plain)) if len(plain) else settled)


def chosen_again(state: State, search: Search, refit: Refit, turns: Turns = _THOROUGH) -> State:
    """`state`, after `refit` has chosen its orders, λ or terms on the series less their outliers.

    It chooses once more where other outliers then change σ much. A series without any gets its plain fit.
    """
    rows = np.arange(len(state.sample))
    for turn in range(_CHOICES + 1):
        part = state.take(rows)
        assumed = Outliers.of(part.sample)
        new = refit(rows, _cleaned(part))
        new = new.on(assumed.on(replace(new.sample, values=part.sample.values)))
        part = _settled(new, search, assumed.used.sum(1) > 0, turns)
        if len(failed := np.flatnonzero(_failed(part) & (assumed.used.any(1) | new.models.ok))):
            part = _replaced(part, failed, refit(rows[failed], _bare(part.sample.take(failed))))
        state, found = _replaced(state, rows, part), Outliers.of(part.sample)
        misled = _moved(new, part, _MISLED)
        again = found.differ(assumed) & (misled & (turn + 1 < _CHOICES) | ~found.used.any(1))
        if not len(rows := rows[np.setdiff1d(np.flatnonzero(again), failed)]):
            break
    if (choice := state.recipe.choice) is not None:
        # The candidates were weighed on the cleaned series. Their criteria move with that of the chosen one.
        scores, moved = state.evidence["score"], Outliers.of(state.sample).used.any(1)
        with np.errstate(invalid="ignore"):
            change = state.models.criterion(choice.criterion) - scores[:, 0]
        scores += np.where(moved & np.isfinite(change), change, 0)[:, None]
    return _trimmed(state)


def _settled(state: State, search: Search, stale: np.ndarray, turns: Turns) -> State:
    """`state` with the outliers that its models lead to. The `stale` models were fitted to other values."""
    members, before = state.members, state
    state, rows = replace(state, members=None), np.arange(len(stale))
    moved = stale.copy()
    for turn, lenient in enumerate(turns.lenient):
        part = state.take(rows)
        old, found = (
            Outliers.of(part.sample),
            detection.detected(part.run, state.recipe.strictness, lenient=lenient),
        )
        # A model that its outliers make perfect cannot judge them.
        kept = np.flatnonzero(~searchable(part.sample, part.models))
        found = Outliers.joined([(np.arange(len(rows)), found), (kept, old.take(kept))], len(rows))
        changed = np.flatnonzero(found.differ(old) | (stale[rows] & (turn == 0)))
        going = (found.used.sum(1) > 0) & lenient
        if len(changed):
            new = _estimated(part := part.take(changed), found.take(changed), search)
            state, moved[rows[changed]] = _replaced(state, rows[changed], new), True
            going[changed] |= _moved(part, new, turns.least_move)
        if not len(rows := rows[going]):
            break
    if members is None:
        return state
    state, rows = replace(state, members=before.on(state.sample).members), np.flatnonzero(moved)
    if not len(rows):
        return state
    part = state.take(rows)
    return _replaced(state, rows, _estimated(part, Outliers.of(part.sample), search))


def _estimated(state: State, found: Outliers, search: Search) -> State:
    """`state` estimated again, with the outliers `found`."""
    widths, parts = _WIDTHS[np.searchsorted(_WIDTHS, found.used.sum(1))], []
    for width in np.unique(widths):
        part = state.take(rows := np.flatnonzero(widths == width))
        part = part.on(found.take(rows).resized(width).on(part.sample))
        solve = partial(estimate, part.sample, search=search, placement=state.placement)
        parts.append((rows, part.with_models(solve)))
    return joined(state.sample, parts)


def _cleaned(state: State) -> Sample:
    """The series without their outliers."""
    sample, models = state.sample, state.models
    y, lam = sample.values.values, np.repeat(models.lam, sample.values.lengths)
    total = contribution(sample, models.beta[:, 1:] * outlier_columns(sample))
    values = np.where(total == 0, y, transforms.backward(transforms.forward(y, lam) - total, lam))
    return _bare(replace(sample, values=replace(sample.values, values=values)))


def _moved(old: State, new: State, least: float) -> np.ndarray:
    with np.errstate(divide="ignore", invalid="ignore"):
        return ~(np.abs(np.log(new.models.sigma / old.models.sigma)) < least)


def _bare(sample: Sample) -> Sample:
    """`sample` as the user gave it, without what a fit has settled."""
    return replace(sample, terms=(), lam=None)


def _failed(state: State) -> np.ndarray:
    """The series of which some model has no fit."""
    return np.asarray((np.bincount(state.forecasters.series, ~state.forecasters.ok) > 0) | ~state.models.ok)


def _trimmed(state: State) -> State:
    """`state` without the columns that no series uses."""
    found = Outliers.of(state.sample)
    return state.on(found.ordered(found.used).on(state.sample))


def _replaced(state: State, rows: np.ndarray, part: State) -> State:
    rest = np.setdiff1d(np.arange(len(state.sample)), rows)
    return joined(state.sample, [(rows, part), *([(rest, state.take(rest))] if len(rest) else [])])
