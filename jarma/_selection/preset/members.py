"""`preset="accurate"`: a launch, a leading model, and varied members on two scales.

The members' weights here are only priors. `consensus` revises them by each member's errors.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from jarma._core.shape import Shape
from jarma._descriptive.local_level import has_moved
from jarma._fitting.rescaling import with_scale
from jarma._fitting.solver import Search, estimate
from jarma._fitting.template import template
from jarma._forecasting.components import contribution
from jarma._panel import transforms
from jarma._panel.indices import Indices
from jarma._panel.launches import launches
from jarma._panel.models import Models, concatenate
from jarma._panel.recipe import Choice, Recipe
from jarma._panel.sample import Sample
from jarma._panel.state import State, joined
from jarma._panel.time_terms import TimeTerms, level_at
from jarma._ragged import Ragged
from jarma._runtime.placement import Placement
from jarma._selection import further_seasons
from jarma._selection.automatic import choose
from jarma._selection.outlying import chosen_robustly
from jarma._selection.preset.adjustment import seasonal_indices

PRESETS = ("accurate",)
# Outliers of which none is gross are mostly a heavy tail, and forecasts are better with them left in.
STRICTNESS = 1.5
_SERIES_AT_ONCE = 4096
_RECENT, _RECENT_CYCLES = 300, 10  # the points and cycles that the plain forms are fitted to
_EACH_FAMILY = 3  # the members that a search gives with each differencing
# The plain forms are guards against a search that had too little to go by. Past so many points the search
# gains weight in proportion, as does the one form that has a second season, which counts twice.
_LONG = 200
_LEAST_SPARE = 4
_LONGEST = 2100  # of the periods that get indices: a week of five minutes
_DAMPING = 0.9


class _Table(NamedTuple):
    """Members for the rows of a working sample, and whether they describe the adjusted series."""

    models: Models
    adjusted: bool


def combined(sample: Sample, recipe: Recipe, placement: Placement) -> State:
    """The fit that the `recipe` of the preset gives."""
    if len(sample) > _SERIES_AT_ONCE:
        slabs = np.array_split(np.arange(len(sample)), -(-len(sample) // _SERIES_AT_ONCE))
        parts = [(rows, combined(sample.take(rows), recipe, placement)) for rows in slabs]
        return joined(_launched(sample)[0], parts)
    sample, launch = _launched(sample)
    assert recipe.choice is not None
    # The search would pay for a further season in each of its models. One plain form has it instead.
    lead = recipe._replace(choice=recipe.choice._replace(further=()))
    state = replace(chosen_robustly(sample, lead, placement), recipe=recipe)
    for period in recipe.choice.further:
        state = further_seasons.with_season(state, period, tried=False)
    state.evidence["launch"] = launch
    # A series that failed, or that has no error to weigh by, keeps its one model.
    rows = np.flatnonzero(state.models.ok & (state.models.sigma > 0))
    return _with_members(state, rows) if len(rows) else state


def _launched(sample: Sample) -> tuple[Sample, np.ndarray]:
    """`sample` with gaps for the zeros before each launch, and the position of each launch, or 0."""
    values, launch = sample.values, launches(sample)[0]
    if not launch.any():
        return sample, launch
    early = np.arange(len(values.values)) < np.repeat(values.offsets[:-1] + launch, values.lengths)
    return replace(sample, values=replace(values, values=np.where(early, np.nan, values.values))), launch


def _with_members(state: State, rows: np.ndarray) -> State:
    """`state` with more members for its series `rows`."""
    choice, periods = state.recipe.choice, _cycles(state)
    assert choice is not None
    if periods:
        indices = Indices.none(len(state.sample), periods)
        state = state.on(state.sample.with_terms((indices, *state.sample.terms)))
        state = state.with_models(lambda models: _holding_indices(state.sample, models))
    sample, searched = state.sample, _chief(state.forecasters)
    searched.weight[:] *= (trust := np.maximum(sample.extent.count / _LONG, 1))[searched.series]
    tables = [_on_other_scale(state, searched.take(np.isin(searched.series, rows)))]

    # The plain forms describe what the regressors leave of each series, on each scale.
    heads = concatenate([state.models.take(rows), tables[0].take(np.diff(tables[0].series, prepend=-1) > 0)])
    own, beta = sample.take(heads.series), heads.beta[:, 1:]
    stop, longest = own.extent.stop, max(_RECENT, _RECENT_CYCLES * max(periods, default=1))
    first, held = np.maximum(own.extent.first, stop - longest), heads.fixed[:, heads.shape.size + 1 :]
    rest = _transformed(own.values, heads.lam).values - contribution(own, beta)
    recent, local = (
        Ragged(x, own.values.offsets).window(first, stop) for x in (rest, contribution(own, beta * held))
    )
    adjusted, found, leverage = _adjusted(recent, local, stop, periods)
    slot = (~np.isnan(heads.lam)).astype(int)
    if periods:
        indices.values[heads.series, slot], indices.leverage[heads.series, slot] = found, leverage
    for models, is_adjusted in _forms(recent, adjusted, choice, state.placement):
        row, models = models.series, models.with_regressors(np.full(len(sample.regressor_names), -1))
        models.beta[:, 1:] = beta[row]
        used = np.flatnonzero(is_adjusted & found[row].any(1))
        models.beta[used, 1 + len(sample.exog_names) + slot[row[used]]] = 1
        models.fixed[:, models.shape.size + 1 :], models.dropped[:, models.shape.size + 1 :] = True, False
        models = replace(models, series=heads.series[row], lam=heads.lam[row], span=heads.span[row])
        models.weight[:] *= 2 * trust[models.series] if len(models.periods) > 1 else 1
        tables.append(models.take(models.ok & (models.sigma > 0) & (models.spare >= _LEAST_SPARE)))
    return _assembled(state, [searched, *tables])


def _cycles(state: State) -> tuple[int, ...]:
    """The periods that get indices: the whole ones, or else the nearest to the first."""
    assert state.recipe.choice is not None
    asked = sorted(one for one in (state.models.period, *state.recipe.choice.waves) if 1 < one <= _LONGEST)
    return tuple(int(one) for one in asked if one % 1 == 0) or tuple(round(one) for one in asked[:1])


def _holding_indices(sample: Sample, models: Models) -> Models:
    """`models`, which do without the indices, with their coefficients held at 0."""
    first = models.shape.size + 1 + len(sample.exog_names)
    models.fixed[:, first : first + 2] = True
    return models


def _tied_to_their_scale(sample: Sample) -> np.ndarray:
    """The series with holidays whose level has moved so far that their effects suit only one scale."""
    tied = np.zeros(len(sample), bool)
    for terms in sample.terms:
        if isinstance(terms, TimeTerms) and terms.kind == "holidays":
            series = sample.values.take(rows := np.flatnonzero(terms.used.any(1)))
            seen = ~np.isnan(series.padded())
            positions = np.broadcast_to(np.arange(seen.shape[1]), seen.shape)
            tied[rows] = has_moved(level_at(sample.labels.calendar, series, positions), seen)
    return tied


def _on_other_scale(state: State, models: Models) -> Models:
    """`models` estimated again: in logs if they are of the series as it is, and the other way round.

    Zeros have no logarithm, so a series with some takes the square root. A transform that the user chose
    leaves no other scale.
    """
    sample, values = state.sample, state.sample.values
    negative, zero = (values.first(test)[models.series] >= 0 for test in (lambda y: y < 0, lambda y: y == 0))
    lam = np.where(np.isnan(models.lam), np.where(zero, 0.5, 0.0), np.nan)
    wanted = ~negative & (state.recipe.transform in (None, "auto"))
    wanted &= ~_tied_to_their_scale(sample)[models.series]
    models, lam = models.take(wanted), lam[wanted]
    if not len(models):
        return models
    models = estimate(sample, with_scale(sample, models, lam), Search(starts=1, warm=True), state.placement)
    return models.take(models.ok & (models.sigma > 0))


def _transformed(values: Ragged, lam: np.ndarray) -> Ragged:
    return replace(values, values=transforms.forward(values.values, np.repeat(lam, values.lengths)))


def _adjusted(
    x: Ragged, local: Ragged, stop: np.ndarray, periods: tuple[int, ...]
) -> tuple[Ragged, np.ndarray, np.ndarray]:
    """`x`, which ends at the positions `stop`, less each season in turn; the indices; and their leverage.

    `local` is a mean season that has been taken off already, to follow the clock or the week of the year.
    That one is neither recent nor shrunk, so its last cycle is put back first.
    """
    t = np.arange(-max([x.lengths.max(), *periods]), 0)
    inside, (matrix, taken) = t >= -x.lengths[:, None], np.full((2, len(x), len(t)), np.nan)
    matrix[inside], taken[inside] = x.values, local.values
    found, spared = [np.zeros((len(x), 0))], np.ones(len(x))
    for period in periods:
        back = np.nan_to_num(taken[:, -period:]) * (period == periods[0])
        indices, leverage = seasonal_indices(matrix + back[:, t % period], period)
        indices -= back
        matrix, spared = matrix - indices[:, t % period], spared * (1 - leverage)
        found.append(np.take_along_axis(indices, (np.arange(period) - stop[:, None]) % period, axis=1))
    return replace(x, values=matrix[inside]), np.hstack(found), 1 - spared


def _forms(x: Ragged, adjusted: Ragged, choice: Choice, placement: Placement) -> Iterator[_Table]:
    """The members that need no regressors of their own. The user's bounds on the orders may rule some out."""
    period = choice.period

    def allowed(orders: tuple[int, ...]) -> bool:
        bounds = choice.p, choice.d, choice.q, choice.P, choice.D, choice.Q
        return all(own is None or order in own for order, own in zip(orders[:6], bounds, strict=True))

    def form(y: Ragged, orders: tuple[int, ...], **fixed: np.ndarray | float) -> Iterator[_Table]:
        if allowed(orders) and choice.include_mean in (None, "mean" in fixed):
            sample, recipe = Sample(y, "list"), Recipe(orders, has_mean="mean" in fixed)
            periods = (period, *choice.further)[: len(orders) // 3 - 1]
            models = template(sample, recipe, periods, fixed)
            if len(periods) > 1:
                models = models.take(further_seasons.can_bear(sample, periods))
            if len(models):
                yield _Table(estimate(sample, models, Search(starts=1), placement), y is adjusted)

    yield from form(adjusted, (0, 1, 1, 0, 0, 0), mean=_slopes(adjusted) / 2)  # the Theta method
    yield from form(adjusted, (1, 1, 2, 0, 0, 0), ar1=_DAMPING)  # the damped trend
    if period > 1:
        yield from form(x, (0, 1, 1, 0, 1, 1))  # the airline model
    if choice.further:  # last week, corrected by how the last days and hours differed from theirs
        yield from form(x, (2, 0, 1, 1, 0, 1, 0, 1, 1))
    if all(own is None or 0 in own for own in (choice.P, choice.D, choice.Q)):
        plain = Recipe(
            starts=1, choice=choice._replace(period=1, P=(0,), D=(0,), Q=(0,), waves=(), further=())
        )
        yield _Table(_chief(choose(Sample(adjusted, "list"), plain, placement).forecasters), True)


def _slopes(x: Ragged) -> np.ndarray:
    """Those of the least-squares lines."""
    y = x.padded()
    t = np.where(np.isnan(y), np.nan, np.arange(y.shape[1]))
    t -= np.nanmean(t, axis=1, keepdims=True)
    return np.nansum(t / np.maximum(np.nansum(t * t, axis=1, keepdims=True), 0.5) * y, axis=1)


def _chief(models: Models) -> Models:
    """The best few members of a search with each differencing, which share the weight of them all."""
    family = np.unique(np.column_stack([models.series, models.lost]), axis=0, return_inverse=True)[1].ravel()
    order = np.lexsort((-models.weight, family))
    keep = np.sort(
        order[np.arange(len(order)) - np.searchsorted(family[order], family[order]) < _EACH_FAMILY]
    )
    scale = np.bincount(family, models.weight) / np.bincount(family[keep], models.weight[keep])
    return replace(models.take(keep), weight=models.weight[keep] * scale[family[keep]])


def _assembled(state: State, tables: list[Models]) -> State:
    """`state` with the members `tables`."""
    periods = state.models.periods
    orders = [(*table.shape.orders, *(0, 0) * (len(periods) - len(table.periods))) for table in tables]
    shape = Shape.holding(np.array([state.models.shape.orders, *orders]), periods)

    def widened(table: Models) -> Models:
        more = np.pad(table.orders, [(0, 0), (0, 3 * (len(periods) - len(table.periods)))])
        return replace(table.widened(shape), periods=periods, orders=more)

    members = concatenate([widened(table) for table in tables])
    members = members.take(np.argsort(members.series, kind="stable"))
    members.weight[:] /= np.bincount(members.series, members.weight)[members.series]
    return replace(state, models=state.models.widened(shape), members=members)
