"""Choosing a model for each series: its differences by tests, and then its orders by a criterion."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from jarma._core.shape import Shape
from jarma._fitting.patterns import exact_differences
from jarma._fitting.solver import Search, continue_exactly, estimate, refuse_imprecise, screened
from jarma._fitting.template import template
from jarma._forecasting import short_series, working_scale
from jarma._panel import transforms
from jarma._panel.models import ARMA, DIFFERENCES, Models, concatenate
from jarma._panel.passes import Pass
from jarma._panel.recipe import Choice, Recipe
from jarma._panel.sample import LARGEST, Sample
from jarma._panel.state import State, joined
from jarma._panel.status import Status
from jarma._ragged import Ragged
from jarma._runtime.placement import Placement
from jarma._selection import lattice, ranking, screening
from jarma._selection.differencing import Differences, choose_differences

CANDIDATES = 10  # kept for each differencing of a series, with a drift and without
_FINALISTS = 4  # of a series that is screened, unless its models are to be combined
_SERIES_AT_ONCE = 16_384
_SMALL, _LARGE = 3, 5  # the default bounds on p + q that kernels are compiled for


def choose(sample: Sample, recipe: Recipe, placement: Placement) -> State:
    """The fit that the `recipe` of `auto` gives."""
    if len(sample) > _SERIES_AT_ONCE:
        slabs = np.array_split(np.arange(len(sample)), -(-len(sample) // _SERIES_AT_ONCE))
        return joined(sample, [(rows, choose(sample.take(rows), recipe, placement)) for rows in slabs])
    state = _choose(sample, recipe, placement)
    short = state.models.status == Status.TOO_SHORT
    if not sample.regressor_names or not short.any():
        return state
    # A series with too few points for its regressors may still support a model without them.
    rows, rest = np.flatnonzero(short), np.flatnonzero(~short)
    part = sample.take(rows)
    part = part.with_terms(()) if part.terms else replace(part, exog=None, exog_names=())
    plain = choose(part, recipe, placement)
    if not sample.terms:
        plain.evidence["crowded"] = np.ones(len(rows), bool)
    return joined(sample, [(rows, plain)] + ([(rest, state.take(rest))] if len(rest) else []))


def _choose(sample: Sample, recipe: Recipe, placement: Placement) -> State:
    choice = recipe.choice
    assert choice is not None
    orders = _orders(choice, int(sample.extent.count.max()))
    level = template(sample, recipe._replace(orders=(0,) * 6, has_mean=True), choice.period)
    tests = choose_differences(
        _tested(sample, level, placement), choice.period, choice.d or [0, 1, 2], choice.D or [0, 1]
    )
    variants, family = _variants(level, tests, choice)
    variants = screened(sample, variants.widened(Shape.holding(orders, choice.period)))
    extra = (variants.orders[:, DIFFERENCES].sum(1) > (tests.d + tests.D)[variants.series]) & (family == 1)
    fitted, doubt, tried = _fit_candidates(Pass(sample, variants, placement), orders, extra, choice)
    family, raw = np.repeat(family, len(fitted) // len(variants)), fitted.criterion(choice.criterion)
    _drop_idle_drifts(fitted, family)
    score = np.where(fitted.ok, raw + ranking.handicaps(fitted, doubt), np.nan)

    order, rank = ranking.ranked(2 * fitted.series + family, fitted, score)
    first = order[(rank == 0) & (family[order] == 0)]
    models = fitted.take(first)
    rows = np.flatnonzero(screened(sample, level).ok)
    exact = np.full((len(sample), 2), -1)
    exact[rows] = exact_differences(sample, rows, level.lam[rows], choice.period)
    continue_exactly(sample, models, np.flatnonzero((exact[:, 0] >= 0) & ~models.perfect), exact)
    _carry_forward(sample, models)

    # A series without a finite criterion has one model, and no choice to be in doubt about.
    alone = ~np.isfinite(score[first]) | models.perfect | (not choice.combine)
    weight = ranking.weights(fitted.series, family, np.where(alone[fitted.series], np.nan, score))
    weight[first[alone]] = 1
    fitted.put(first, models)
    fitted.weight[:] = weight
    members = fitted.take(order[weight[order] > 0]) if choice.combine else None

    evidence = tests.evidence() | {"tried": tried, "short": short_series.are_short(models)}
    listed = order[(fitted.ok[order] & ~models.perfect[fitted.series[order]]) | np.isin(order, first)]
    columns = {
        "orders": fitted.orders,
        "has_mean": fitted.has_mean,
        "score": raw,
        "doubt": doubt,
        "weight": weight,
    }
    evidence |= _shortlist(fitted.series[listed], {name: column[listed] for name, column in columns.items()})
    state = State(sample, models, recipe, placement, members, evidence)
    return state.with_models(lambda table: _in_float64(sample, table, placement))


def _drop_idle_drifts(fitted: Models, family: np.ndarray) -> None:
    """A drift that only takes the place of a regressor, such as 1…n, gives the same model over again."""
    group, dropped = 2 * fitted.series + family, fitted.dropped.sum(1)
    if dropped.any():
        fewest = np.full(group.max() + 1, dropped.max())
        np.minimum.at(fewest, group[fitted.ok], dropped[fitted.ok])
        fitted.status[fitted.ok & (dropped > fewest[group])] = Status.NO_SOLUTION


def _carry_forward(sample: Sample, models: Models) -> None:
    """One point estimates a mean, though nothing of the error."""
    plain = models.has_mean & ~models.orders.any(1) & (not sample.regressor_names)
    rows = np.flatnonzero(plain & (sample.extent.count == 1) & (models.status == Status.TOO_SHORT))
    point = sample.values.peek(rows, sample.extent.first[rows])
    models.beta[rows, 0] = transforms.forward(point, models.lam[rows])
    models.status[rows], models.precise[rows] = Status.ONE_POINT, True


def _order_limit(count: int | np.ndarray) -> np.ndarray:
    """The default bound on p + q. It grows as ln n, the rate at which order selection stays consistent."""
    return np.clip(np.log(np.maximum(count, 1)).astype(int) - 1, 2, _LARGE)


def _open_orders(choice: Choice, orders: np.ndarray) -> np.ndarray:
    """The sum of those of p and q that the user left open."""
    return orders[:, :2] @ np.array([choice.p is None, choice.q is None], int)


def _orders(choice: Choice, longest: int) -> np.ndarray:
    most = _SMALL if _order_limit(longest) <= _SMALL else _LARGE
    regular = list(range(most + 1))
    seasonal = [0, 1] if longest >= 2 * choice.period else [0]
    choices = [choice.p or regular, choice.q or regular, choice.P or seasonal, choice.Q or seasonal]
    orders = lattice.all_orders(choices, choice.period)
    return orders[_open_orders(choice, orders) <= most]


def _tested(sample: Sample, level: Models, placement: Placement) -> Ragged:
    """The series that the differences are chosen on: transformed, and less their regressors."""
    if sample.regressor_names:
        return working_scale.noise(
            Pass(sample, estimate(sample, level, Search(), placement.precise()), placement)
        )
    x = transforms.forward(sample.values.values, np.repeat(level.lam, sample.values.lengths))
    return Ragged(np.where(np.abs(x) < LARGEST, x, np.nan), sample.values.offsets)


def _variants(level: Models, tests: Differences, choice: Choice) -> tuple[Models, np.ndarray]:
    """A model without ARMA terms for each differencing and mean to be tried, and the family of each.

    Family 0 has the tested differences. To combine, family 1 has one difference in all. It is the middle way
    if the tests took none or two, and its forecasts neither return to an old level nor run off on a slope.
    """
    other, parts, families = np.maximum(1 - tests.D, 0), [], []
    doubted = choice.combine & (other != tests.d) & np.isin(other, choice.d or [0, 1])
    for family, (d, wanted) in enumerate(((tests.d, True), (other, doubted))):
        total = d + tests.D
        for has_mean in (False, True):
            default = total <= 1 if has_mean else total >= 1 + tests.drifting
            rows = np.flatnonzero(
                wanted
                & (
                    default
                    if choice.include_mean is None
                    else np.full(len(d), choice.include_mean == has_mean)
                )
            )
            part = level.take(rows)
            part.orders[:, DIFFERENCES], part.has_mean[:] = np.column_stack([d, tests.D])[rows], has_mean
            part.beta[:, 0] = part.level
            parts.append(part)
            families.append(np.full(len(rows), family))
    return concatenate(parts), np.concatenate(families)


def _fit_candidates(
    run: Pass, orders: np.ndarray, overdifferenced: np.ndarray, choice: Choice
) -> tuple[Models, np.ndarray, np.ndarray]:
    """The best few orders of each variant, the doubt about each, and how many were fitted for each series."""
    variants, keep = run.models, min(CANDIDATES, len(orders))
    kept = lattice.with_orders(variants, orders[:keep])
    doubt, tried = np.zeros(len(kept), np.uint8), np.zeros(len(variants), np.int64)
    least = orders.min(0)

    def allow(models: Models) -> np.ndarray:
        own, count = models.orders[:, ARMA], run.sample.extent.count[models.series]
        seasonal = (own[:, 2:] > least[2:]) @ [choice.P is None, choice.Q is None]
        allowed = (
            ranking.supported(models)
            & (_open_orders(choice, own) <= _order_limit(count))
            & ~(seasonal & (count < 2 * choice.period))
        )
        return allowed | (own == least).all(1)

    def score(variant: np.ndarray, models: Models) -> np.ndarray:
        found = ranking.doubts(models, overdifferenced[variant])
        return models.criterion(choice.criterion) + ranking.handicaps(models, found)

    def keep_best(variant: np.ndarray, models: Models) -> None:
        order, rank = ranking.ranked(variant, models, score(variant, models))
        best = order[rank < keep]
        places, shortlist = variant[best] * keep + rank[rank < keep], models.take(best)
        kept.put(places, shortlist)
        doubt[places] = ranking.doubts(shortlist, overdifferenced[variant[best]])

    def receive(rows: np.ndarray, models: Models, _: np.ndarray) -> None:
        keep_best(np.repeat(rows, len(orders)), models)
        tried[rows] = models.ok.reshape(len(rows), -1).sum(1)

    costly = variants.ok & screening.is_costly(run) & (len(np.unique(orders[:, :2], axis=0)) > _FINALISTS)
    lattice.fit_orders(run, np.flatnonzero(variants.ok & ~costly), orders, receive, allow)
    if len(rows := np.flatnonzero(costly)):
        kept.status[np.repeat(costly, keep)] = Status.NO_SOLUTION
        rules = screening.Rules(allow, score, CANDIDATES if choice.combine else _FINALISTS)
        keep_best(*screening.fit_finalists(run, rows, orders, rules))
        tried[rows] = allow(lattice.with_orders(variants.take(rows), orders)).reshape(len(rows), -1).sum(1)
    return kept, doubt, np.bincount(variants.series, tried).astype(np.int64)


def _shortlist(series: np.ndarray, columns: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """The first candidates of each series, with any that has a weight, as arrays (series, candidates)."""
    rank = np.arange(len(series)) - np.searchsorted(series, series)
    keep = (rank < CANDIDATES) | (columns["weight"] > 0)
    series = series[keep]
    rank = np.arange(len(series)) - np.searchsorted(series, series)
    out = {"candidates": np.bincount(series)}
    for name, column in columns.items():
        out[name] = np.zeros((series[-1] + 1, rank.max() + 1, *column.shape[1:]), column.dtype)
        out[name][series, rank] = column[keep]
    return out


def _in_float64(sample: Sample, models: Models, placement: Placement) -> Models:
    """`models`, with those for which float32 was not enough estimated again."""
    refuse_imprecise(models, placement)
    again = np.flatnonzero(models.precise & models.ok & (models.sigma > 0))
    if len(again):
        redone = estimate(sample, models.take(again), Search(starts=1, warm=True), placement.precise())
        models.put(again, replace(redone, precise=np.ones(len(again), bool)))
    return models
