"""Finding the few orders of a costly series that are worth an exact fit.

In a long series the regular factors tell little of the seasonal ones or of the regression, and the reverse.
So the seasonal orders are compared under one regular order, the pilot. The regular orders are compared on a
stand-in: the best pilot's innovations, with its regular factors put back. That has no season, no regressor
and no gap, and is cheap to fit. The two gains in likelihood add up to a forecast of every order's.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from jarma._core.shape import Shape
from jarma._fitting.solver import Search, estimate, screened
from jarma._forecasting import working_scale
from jarma._panel.models import Models, concatenate
from jarma._panel.passes import Pass
from jarma._panel.sample import Sample
from jarma._panel.status import Status
from jarma._ragged import Ragged
from jarma._selection import lattice, ranking

_PILOT = 2, 1  # p and q
_LONG, _SHORTEST, _MANY_COLUMNS = 500, 150, 8
MANY_GAPS = 30  # With more, one exact fit costs as much as all the rest.
_MARGIN = 10.0  # of the criterion: an order that lags by more has no prospect
_ROUGH = 1e-4  # of the log-likelihood


def is_costly(run: Pass) -> np.ndarray:
    """Which of the models belong to series that are long, or fairly long with many gaps and regressors."""
    models, extent = run.models, run.sample.extent
    columns = extent.gaps[models.series] + models.free[:, models.shape.size + 1 :].sum(1)
    return extent.count[models.series] >= np.where(columns > _MANY_COLUMNS, _SHORTEST, _LONG)


class Rules(NamedTuple):
    """How `auto` judges models."""

    allow: lattice.Allow
    score: Callable[[np.ndarray, Models], np.ndarray]  # given the row of the pass that each comes from
    finalists: int


def fit_finalists(run: Pass, rows: np.ndarray, orders: np.ndarray, rules: Rules) -> tuple[np.ndarray, Models]:
    """Exact fits of the most promising of `orders` for the models `rows`, and the row of each.

    A model without a mean takes the best orders of its twin with one.
    """
    models = run.models
    twins = np.column_stack([models.series[rows], models.orders[rows]])
    group = np.unique(twins, axis=0, return_inverse=True)[1].ravel()
    leader = np.zeros(group.max() + 1, int)
    for part in (slice(None), models.has_mean[rows]):
        leader[group[part]] = rows[part]
    guesses = _guesses(run._replace(models=models.take(leader)), orders, rules.allow)
    row, exact = _fit_best(run, np.repeat(leader, len(orders)), guesses, rules)

    twin = np.full(len(models), -1)
    twin[leader[group][rows != leader[group]]] = rows[rows != leader[group]]
    plain = exact.take(twin[row] >= 0)
    if not len(plain):
        return row, exact
    plain.has_mean[:], plain.beta[:, 0] = False, plain.level
    fewer = rules._replace(finalists=-(-rules.finalists // 3))
    twin_row, plain = _fit_best(run, twin[row][twin[row] >= 0], plain, fewer)
    return np.concatenate([row, twin_row]), concatenate([exact, plain])


def _fit_best(run: Pass, row: np.ndarray, guesses: Models, rules: Rules) -> tuple[np.ndarray, Models]:
    score = np.where(guesses.ok & rules.allow(guesses), rules.score(row, guesses), np.inf)
    order, rank = ranking.ranked(row, guesses, score)
    best = score[order][np.arange(len(order)) - rank]
    most = rules.finalists // (1 + (run.sample.extent.gaps[guesses.series[order]] > MANY_GAPS))
    chosen = order[(rank == 0) | ((rank < most) & (score[order] < best + _MARGIN))]
    return row[chosen], estimate(run.sample, guesses.take(chosen), Search(starts=1, warm=True), run.placement)


def _guesses(run: Pass, orders: np.ndarray, allow: lattice.Allow) -> Models:
    """Each of `orders` for each model, with about the coefficients and likelihood that a fit would give."""
    regular, its_regular = np.unique(orders[:, :2], axis=0, return_inverse=True)
    seasonal, its_seasonal = np.unique(orders[:, 2:], axis=0, return_inverse=True)
    pilot, rows = abs(regular - _PILOT).sum(1).argmin(), np.arange(len(run.models))
    pilots = lattice.with_orders(run.models, np.hstack([regular[[pilot] * len(seasonal)], seasonal]))
    pilots = estimate(
        _patched(run.sample, run.models.period), pilots, Search(starts=1, tolerance=_ROUGH), run.placement
    )
    pilots.nobs[:] = np.repeat(run.models.nobs, len(seasonal))
    merit = np.where(pilots.ok & allow(pilots), pilots.criterion("aic"), np.inf).reshape(len(rows), -1)
    drafts = _drafts(run._replace(models=pilots.take(rows * len(seasonal) + merit.argmin(1))), regular)

    guesses = pilots.take((rows[:, None] * len(seasonal) + its_seasonal.ravel()).ravel())
    own = drafts.take((rows[:, None] * len(regular) + its_regular.ravel()).ravel())
    lattice.set_orders(guesses, np.tile(orders, (len(rows), 1)))
    guesses.coefs[:, : own.shape.size] = own.coefs
    with np.errstate(invalid="ignore"):
        gain = own.loglik - np.repeat(drafts.loglik[pilot :: len(regular)], len(orders))
    guesses.loglik[:] += np.where(np.isfinite(gain), gain, 0)
    guesses.status[guesses.status == Status.NOT_CONVERGED] = Status.OK
    return guesses


def _patched(sample: Sample, period: int) -> Sample:
    """The sample with its series of many gaps filled in: by straight lines, about the mean of each phase."""
    rows = np.flatnonzero(sample.extent.gaps > MANY_GAPS)
    if not len(rows) or (sample.exog is not None and not np.isfinite(sample.exog.values).all()):
        return sample
    values = replace(sample.values, values=sample.values.values.copy())
    for row in rows.tolist():
        y = values[row][sample.extent.first[row] : sample.extent.stop[row]]
        seen, gaps = np.flatnonzero(~np.isnan(y)), np.flatnonzero(np.isnan(y))
        with np.errstate(all="ignore"):
            count = np.bincount(seen % period, minlength=period)
            season = np.bincount(seen % period, y[seen] - y[seen].mean(), period) / np.maximum(count, 1)
            line = np.interp(gaps, seen, y[seen] - season[seen % period])
            y[gaps] = np.clip(line + season[gaps % period], y[seen].min(), y[seen].max())
    return replace(sample, values=values)


def _drafts(pilots: Pass, regular: np.ndarray) -> Models:
    """Each of the `regular` orders, fitted to the stand-in of each of the `pilots`."""
    sample, count = Sample(_stand_ins(pilots), "list"), len(pilots.models)
    orders = np.pad(regular, [(0, 0), (0, 2)])
    blank = Models.blank(
        Shape.holding(orders, 1), 1, np.arange(count), (0,) * 6, False, 0, np.full(count, np.nan)
    )
    run = Pass(sample, screened(sample, blank), pilots.placement)
    drafts = lattice.with_orders(run.models, orders)

    def receive(rows: np.ndarray, models: Models, _: np.ndarray) -> None:
        drafts.put((rows[:, None] * len(orders) + np.arange(len(orders))).ravel(), models)

    lattice.fit_orders(run, np.flatnonzero(run.models.ok), orders, receive, lambda models: models.ok, _ROUGH)
    return drafts


def _stand_ins(pilots: Pass) -> Ragged:
    """The standardised innovations of each pilot, closed up across gaps, through θ(B)/φ(B)."""
    from scipy.linalg import solve_banded  # scipy.signal takes much longer to load

    (errors, r, _), models = working_scale.innovations(pilots), pilots.models
    white = errors.values / np.sqrt(r.values)
    seen = np.flatnonzero(np.isfinite(white))
    series = Ragged(white[seen], np.searchsorted(seen, errors.offsets))
    ar, ma = (models.coefs[:, factor] for factor in models.shape.factors[:2])
    for row in np.flatnonzero(series.lengths).tolist():
        x = series[row]
        bands = np.repeat(np.r_[1, -ar[row]][:, None], len(x), axis=1)
        x[:] = solve_banded((ar.shape[1], 0), bands, np.convolve(x, np.r_[1, ma[row]])[: len(x)])
    return series
