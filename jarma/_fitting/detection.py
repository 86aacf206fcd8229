"""Looking for outliers in the series of a table of models, whose ARMA coefficients stay as they are."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from jarma._estimators import indicators
from jarma._estimators.design import Window, regression
from jarma._fitting.scan import Scan, critical_value
from jarma._fitting.whitening import Whitening
from jarma._panel.models import Models
from jarma._panel.outliers import KINDS, RATES, Outliers, outlier_columns, searchable
from jarma._panel.passes import Pass
from jarma._panel.state import State
from jarma._panel.status import Status
from jarma._runtime.hardware import Hardware

MOST = 62  # in one series
_POINTS_EACH = 8  # and at most one in so many points
_RECENT = 12  # points in which an outlier may yet change its kind; a temporary change falls to 1% in them
_GAP_COLUMNS = 256  # Any further gaps, the farthest from outliers and from the end, are filled by the model.
_NUMBERS_AT_ONCE = 2**19

# Takes rows of the table, their scan, and which of its times are observed.
Use = Callable[[np.ndarray, Scan, np.ndarray], None]


def detected(
    run: Pass, strictness: float, since: np.ndarray | None = None, lenient: bool = False
) -> Outliers:
    """The outliers of each model's series, whatever ones it has now. `strictness` is as in `Recipe`.

    With `since`, only those from these positions on. The earlier ones, and the regression, are then known.
    """
    sample, models = run.sample, run.models
    first, found = sample.extent.first[models.series], Outliers.none(len(models), MOST)
    count = sample.extent.count[models.series]
    most = np.clip(count // _POINTS_EACH, 2, MOST)
    if since is not None:
        own = Outliers.of(sample).take(models.series)
        most = np.minimum(most, MOST - (own.used & (own.positions < since[:, None])).sum(1))

    def use(rows: np.ndarray, scan: Scan, seen: np.ndarray) -> None:
        t, rank = np.arange(seen.shape[1]), seen.cumsum(1)
        allowed = np.repeat(seen[:, None], len(KINDS), axis=1)
        # At the last point all kinds are one, and the spike is the one that leaves the forecasts alone. A
        # shift at the first point is the mean, and at the second a spike at the first.
        allowed[:, 1:] &= (rank < rank[:, -1:])[:, None]
        allowed[:, -1] &= rank > 2
        if since is not None:
            allowed &= t >= (since - first)[rows, None, None]
        critical = critical_value(len(KINDS) * count[rows], scan.freedom)
        limit = np.clip(scan.freedom // 3, 0, most[rows])
        events = scan.search(seen, allowed, critical, limit, lenient)
        if strictness > 1 and events.size:
            largest = np.abs(np.where(events >= 0, scan.estimates(events)[1], 0)).max(1)
            events[largest < strictness * critical] = -1
        kinds, times = np.divmod(events, len(t))
        found.positions[rows, : events.shape[1]] = np.where(events >= 0, times + first[rows, None], -1)
        found.kinds[rows, : events.shape[1]] = kinds

    # A scale that was chosen without the outliers may have no room for them, as logs have none for a zero.
    sound = sample.faults(models.series, models.lam)[0] == Status.OK
    _scanned(run, np.flatnonzero(searchable(sample, models) & sound), since, use)
    return found.ordered(found.used)


def estimates(run: Pass, since: np.ndarray | None = None) -> tuple[np.ndarray, np.ndarray]:
    """The effects (models, outliers) by generalised least squares and their t. `since` is as above."""
    own, first = Outliers.of(run.sample).take(run.models.series), run.sample.extent.first[run.models.series]
    wanted = own.used if since is None else own.positions >= np.maximum(since, 0)[:, None]
    effects, statistics = np.zeros((2, *wanted.shape))

    def use(rows: np.ndarray, scan: Scan, seen: np.ndarray) -> None:
        events = own.kinds[rows] * seen.shape[1] + own.positions[rows] - first[rows, None]
        found, statistics[rows] = scan.estimates(np.where(wanted[rows], events, -1))
        effects[rows] = found * _unit(run.models)[rows, None]

    _scanned(run, np.flatnonzero(run.models.ok & wanted.any(1)), since, use)
    return effects, statistics


def reconsidered(state: State, stop: np.ndarray) -> State:
    """`state`, with the outliers looked for again among the points after `stop` and the last few before.

    All other coefficients stay.
    """
    old, since = Outliers.of(state.sample), np.maximum(stop - _RECENT, 0)
    since[~searchable(state.sample, state.models)] = np.iinfo(since.dtype).max
    recent = detected(state.run, state.recipe.strictness, since)
    both = Outliers(np.hstack([old.positions, recent.positions]), np.hstack([old.kinds, recent.kinds]))
    new = both.ordered(np.hstack([old.positions < since[:, None], recent.used]))
    state = state.on(new.on(state.sample))
    columns = np.flatnonzero(outlier_columns(state.sample)) + state.models.shape.size + 1

    def measured(models: Models) -> Models:
        models, own = models.copy(), new.take(models.series)
        earlier = own.used & (own.positions < since[models.series, None])
        models.params[:, columns] *= own.used
        effects = estimates(Pass(state.sample, models, state.placement), since[models.series])[0]
        models.params[:, columns] = np.where(earlier, models.params[:, columns], effects)
        models.dropped[:, columns] = models.params[:, columns] == 0
        return models

    return state.with_models(measured)


def _nearest(gaps: np.ndarray, marks: np.ndarray) -> np.ndarray:
    """The `gaps` (series, time) that get a column: those nearest to the times `marks` from 0 on."""
    kept = np.zeros_like(gaps)
    for row, own in enumerate(marks):
        t = np.flatnonzero(gaps[row])
        distance = np.abs(t[:, None] - own[own >= 0]).min(1)
        kept[row, t[np.argsort(distance, kind="stable")[:_GAP_COLUMNS]]] = True
    return kept


def _unit(models: Models) -> np.ndarray:
    return np.where(models.sigma > 0, models.sigma, 1.0)


def _scanned(run: Pass, rows: np.ndarray, since: np.ndarray | None, use: Use) -> None:
    """Call `use` for all of `rows`, on several threads."""
    sample, models, k = run.sample, run.models, run.models.shape.size
    own, columns = Outliers.of(sample).take(models.series), np.r_[False, outlier_columns(sample)]
    # The scan has the series less all of its regression but the outliers that it is to find.
    sought = np.zeros(models.beta.shape, bool)
    sought[:, columns] = True if since is None else ~own.used | (own.positions >= since[:, None])
    free = models.free[:, k:] & ~columns & (since is None)
    freedom = sample.extent.count[models.series] - models.lost - models.free[:, :k].sum(1)
    freedom -= (models.free[:, k:] & ~sought).sum(1)
    filled = sample.extent.gaps[models.series] > _GAP_COLUMNS

    def work(hardware: Hardware, rows: np.ndarray, window: Window) -> None:
        part, t = models.take(rows), np.arange(window.y.shape[1])
        exog, seen = np.nan_to_num(window.exog, posinf=0, neginf=0), ~np.isnan(window.y)
        gaps = ~seen & (t < window.length[:, None])
        if filled[rows[0]]:
            noise = run.filter(hardware, part, window).smoothed()[0]
            marks = own.positions[rows] - sample.extent.first[part.series, None]
            gaps = _nearest(gaps, np.column_stack([marks, window.length]))
            y = np.nan_to_num(noise) + regression(part.beta * sought[rows], exog, window.differencing, t)
        else:
            y = window.y - regression(part.beta * ~sought[rows], exog, window.differencing, t)
            y = indicators.filled(y, seen)
        y = y / _unit(part)[:, None]
        count = part.shape.degree + window.differencing.lost + free[rows].any(0).sum() + gaps.sum(1).max() + 8
        step = max(_NUMBERS_AT_ONCE // (len(t) * count), 1)
        for some in (slice(i, i + step) for i in range(0, len(rows), step)):
            white = Whitening(part.shape, part.coefs[some], window.differencing, window.length[some])
            at, wanted = (some, slice(white.width)), free[rows[some]]
            x = exog[some, :, : white.width][:, wanted[:, 1:].any(0)]
            x = white.of_levels(x / np.maximum(np.abs(x).max(2, keepdims=True), np.finfo(float).tiny))
            mean = white.of_differences(np.ones((1, 1, white.width)))
            regressors = np.hstack([mean, x]) * wanted[:, np.r_[True, wanted[:, 1:].any(0)], None]
            use(rows[some], Scan(white, RATES, y[at], regressors, gaps[at], freedom[rows[some]]), seen[at])

    run.run(rows, work, "Looking for outliers", evaluations=20, key=filled[rows].astype(int))
