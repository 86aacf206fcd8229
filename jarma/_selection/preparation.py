"""What is settled before a model is estimated: each series' scale, and its waves, holidays and calendar."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from jarma._fitting.solver import Search, estimate
from jarma._fitting.template import hold_terms
from jarma._panel import transforms
from jarma._panel.recipe import Recipe
from jarma._panel.sample import Sample
from jarma._panel.state import State, joined
from jarma._panel.time_terms import TimeTerms, is_scaled, level_at, times_of, values
from jarma._ragged import Ragged
from jarma._runtime.placement import Placement
from jarma._selection import further_seasons
from jarma._selection.automatic import choose
from jarma._selection.scale import log_or_none
from jarma._selection.terms.choice import Selection, select
from jarma._types import Fixed

_NUMBERS_AT_ONCE = 2**20


def prepared(
    sample: Sample, recipe: Recipe, periods: tuple[int, ...], placement: Placement, fixed: Fixed | None = None
) -> Sample:
    """`sample` with the λ and the terms for a recipe that has its orders."""
    assert recipe.orders is not None
    sample, selection = _settled(sample, recipe, periods, placement, fixed)
    if selection is None:
        return sample
    return sample.with_terms(selection.terms(np.array(any(recipe.orders[4::3]))) + sample.terms)


def chosen(sample: Sample, recipe: Recipe, placement: Placement) -> State:
    """The fit that the `recipe` of `auto` gives."""
    assert recipe.choice is not None
    choice, parts = recipe.choice, []
    if not choice.further:
        return _chosen_with_terms(sample, recipe, placement)
    able = further_seasons.can_bear(sample, choice.further)
    for tried in np.unique(able).tolist():
        rows = np.flatnonzero(able == tried)
        waves = tuple(one for one in choice.waves if not (tried and one in choice.further))
        own = recipe._replace(choice=choice._replace(waves=waves))
        state = replace(_chosen_with_terms(sample.take(rows), own, placement), recipe=recipe)
        for period in choice.further:
            state = further_seasons.with_season(state, period, tried)
        parts.append((rows, state))
    return joined(sample, parts)


def _chosen_with_terms(sample: Sample, recipe: Recipe, placement: Placement) -> State:
    """The fit of one season.

    A likelihood costs the square of its columns. So the orders are chosen on the series less the rough
    effects of their terms, and only the models that are kept are then estimated jointly with those.
    """
    assert recipe.choice is not None
    seasons = (
        recipe.choice.period,
        *(one for one in recipe.choice.further if one not in recipe.choice.waves),
    )
    sample, selection = _settled(sample, recipe, seasons, placement, None)
    if selection is None or not selection.found.used.any():
        return choose(sample, recipe, placement)
    state = choose(replace(sample, values=_adjusted(sample, selection)), recipe, placement)
    state = replace(state, sample=replace(state.sample, values=sample.values))
    touched = selection.found.used.any(1)
    rows, rest = np.flatnonzero(touched), np.flatnonzero(~touched)
    terms = selection.terms(state.models.orders[:, 4] > 0)
    part = state.on(sample.with_terms(terms + state.sample.terms)).take(rows)
    search = Search(starts=1, warm=True)
    part = part.with_models(
        lambda old: estimate(part.sample, hold_terms(part.sample, old), search, placement)
    )
    with np.errstate(invalid="ignore"):
        change = part.models.criterion(recipe.choice.criterion) - part.evidence["score"][:, 0]
    part.evidence["score"] += np.where(np.isfinite(change), change, 0)[:, None]

    # A series that cannot bear its terms goes without them.
    failed = np.bincount(part.forecasters.series, ~part.forecasters.ok) + ~part.models.ok > 0
    parts = [(rest, state.take(rest))] if len(rest) else []
    if not failed.all():
        parts.append((rows[~failed], part.take(np.flatnonzero(~failed))))
    if failed.any():
        parts.append((rows[failed], choose(sample.take(rows[failed]), recipe, placement)))
    return joined(sample, parts)


def _settled(
    sample: Sample, recipe: Recipe, periods: tuple[int, ...], placement: Placement, fixed: Fixed | None
) -> tuple[Sample, Selection | None]:
    """The sample with its λ and without earlier terms of time, and the new ones if any are asked for."""
    for name, asked in (("holidays", recipe.holidays is not None), ("calendar", recipe.calendar)):
        if asked and not sample.labels.calendar.style.dated:
            raise ValueError(
                f"{name}= needs dates, and these series have none; pass a frame with a column of dates, or a "
                "pandas Series with a DatetimeIndex"
            )
    wanted = recipe.holidays is not None or recipe.calendar or bool(recipe.choice and recipe.choice.waves)
    if not wanted and recipe.transform != "auto":
        return sample, None
    sample = sample.with_terms(tuple(terms for terms in sample.terms if not isinstance(terms, TimeTerms)))
    if recipe.transform == "auto":
        lam = log_or_none(sample, recipe, periods, placement, fixed)
    else:
        lam = transforms.lambdas(recipe.transform, sample.values, periods[0])
    sample = replace(sample, lam=lam)
    seasons = periods if recipe.orders is None or any(recipe.orders[3:]) else (1,)
    return sample, select(sample.with_terms(()), recipe, seasons) if wanted else None


def _adjusted(sample: Sample, selection: Selection) -> Ragged:
    """The series less their terms. A local season is not taken off, but put back in step."""
    assert sample.lam is not None
    found, series, out = selection.found, sample.values, sample.values.values.copy()
    touched = np.flatnonzero(found.used.any(1))
    at_once = max(_NUMBERS_AT_ONCE // int(series.lengths[touched].max()), 1)
    for rows in np.split(touched, np.arange(at_once, len(touched), at_once)):
        y, lam = series.padded(rows), sample.lam[rows]
        times, which = times_of(sample.labels, rows, 0 * rows, y.shape[1])
        effect, level = np.zeros(y.shape), np.ones(y.shape)
        if any(map(is_scaled, selection.columns)):
            level = level_at(sample.labels.calendar, series.take(rows), times.positions[which])
        for j in np.flatnonzero(found.used[rows, :-1].any(0)).tolist():
            column = selection.columns[j]
            size = found.beta[rows, j, None] * (level if is_scaled(column) else 1)
            effect += size * values(column, times, which, found.week[rows])
        if found.season.size:
            season, period = found.season[rows] * found.used[rows, -1:], found.season.shape[1] - 1
            steady = (times.phase(period)[which, :1] + np.arange(y.shape[1])) % period
            effect += values(selection.columns[-1], times, which, season) - np.take_along_axis(
                season, steady, 1
            )
        less = transforms.backward(transforms.forward(y, lam) - effect, lam)
        sound = np.isfinite(less) & (np.isnan(lam)[:, None] | (less > 0) & (y > 0))
        out[series.positions(rows)] = Ragged.from_matrix(
            np.where(sound, less, y), series.lengths[rows]
        ).values
    return Ragged(out, series.offsets)
