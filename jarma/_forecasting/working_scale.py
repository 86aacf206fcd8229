"""What a table of fitted models says about its series, on the working scale. Failed models give NaN."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from jarma._estimators import curvature
from jarma._estimators.design import Design, Window, regression
from jarma._estimators.filtering import Filter
from jarma._estimators.methods import estimator
from jarma._estimators.problem import Problem
from jarma._panel.models import Models
from jarma._panel.passes import Pass
from jarma._panel.state import State
from jarma._ragged import Ragged
from jarma._runtime.hardware import Hardware, ceiling_power

_PATHS_AT_ONCE = 2**22  # numbers for one series


def ahead(run: Pass, future: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The means and standard errors (models, horizon) after the last row, given the `future` regressors."""
    horizon = future.shape[-1]
    mean, stderr = np.full((2, len(run.models), horizon), np.nan)

    def work(hardware: Hardware, rows: np.ndarray, window: Window) -> None:
        part = run.models.take(rows)
        steps = _tails(run, part)[:, None] + np.arange(horizon)
        centre, r = (
            _at(a, steps) for a in run.filter(hardware, part, window).ahead(int(steps[:, -1].max()) + 1)
        )
        mean[rows] = centre + _future_regression(run, part, window, future, steps)
        stderr[rows] = np.where(np.isnan(mean[rows]), np.nan, part.sigma[:, None] * np.sqrt(_sound(r)))

    rows = np.flatnonzero(run.models.ok)
    run.run(rows, work, "Forecasting", numbers=horizon, key=_reach(run, rows, horizon))
    return mean, stderr


def innovations(run: Pass) -> tuple[Ragged, Ragged, np.ndarray]:
    """The one-step errors and their r, aligned with each model's series, and Σ ln r."""
    errors, r = _blank(run), _blank(run)
    log_det = np.full(len(run.models), np.nan)

    def work(hardware: Hardware, rows: np.ndarray, window: Window) -> None:
        part = run.models.take(rows)
        found, variances, log_det[rows] = run.filter(hardware, part, window).innovations()
        first = run.sample.extent.first[part.series]
        _scatter(errors, rows, first, window.length, found)
        _scatter(r, rows, first, window.length, variances)

    run.run(np.flatnonzero(run.models.ok), work, "Filtering")
    return errors, r, log_det


def noise(run: Pass) -> Ragged:
    """Each series less its mean and regressors: what the ARIMA part describes."""
    out = _blank(run)

    def work(hardware: Hardware, rows: np.ndarray, window: Window) -> None:
        part = run.models.take(rows)
        _scatter(
            out,
            rows,
            run.sample.extent.first[part.series],
            window.length,
            run.filter(hardware, part, window).window.y,
        )

    run.run(np.flatnonzero(run.models.ok), work, "Filtering")
    return out


def covariance(
    run: Pass, method: str, depth: int | None = None, pooled: np.ndarray | None = None
) -> np.ndarray:
    """The covariance of `params`, on the data that they were estimated from. It is NaN for a failed model.

    `pooled` is that of the ARMA coefficients of each series, if the panel gave them.
    """
    models, k = run.models, run.models.shape.size
    lengths = run.sample.values.lengths.copy()
    lengths[models.series] = models.span
    if (lengths != run.sample.values.lengths).any():
        run = run._replace(sample=run.sample.head(lengths))
    cov = np.full((len(models), *models.params.shape[1:] * 2), np.nan)
    chosen = estimator(method, models.shape, depth)
    run = run._replace(by_indicators=chosen.name == "ml")

    def work(hardware: Hardware, rows: np.ndarray, window: Window) -> None:
        part = models.take(rows)
        design: Design = run.design(hardware, part, window)
        places = np.concatenate([np.arange(k), k + design.columns])
        whole = np.zeros((len(rows), *cov.shape[1:]))
        at = part.shape, part.coefs, part.free[:, :k]
        if pooled is None:
            found = chosen.covariance(design, hardware, *at)
        else:
            found = curvature.covariance(Problem(design, hardware), *at, pooled[part.series])
        whole[:, places[:, None], places] = found
        cov[rows] = np.where((design.scale > 0)[:, None, None], whole, np.nan)

    run.run(np.flatnonzero(models.ok & ~models.perfect), work, "Standard errors", evaluations=3 * k + 1)
    return cov


def paths(run: Pass, future: np.ndarray, shocks: list[np.ndarray]) -> list[np.ndarray]:
    """For each model the paths (paths, horizon) that its `shocks` (paths, trailing gaps + horizon) drive."""
    horizon = future.shape[-1]
    out = [np.full((len(one), horizon), np.nan) for one in shocks]

    def work(hardware: Hardware, rows: np.ndarray, window: Window) -> None:
        part = run.models.take(rows)
        steps = _tails(run, part)[:, None] + np.arange(horizon)
        drive = np.zeros((len(rows), most, steps.max() + 1))
        for i, row in enumerate(rows):
            drive[i, : len(shocks[row]), : shocks[row].shape[1]] = shocks[row]
        filtered, size = run.filter(hardware, part, window), max(_PATHS_AT_ONCE // drive.shape[-1], 1)
        drawn = np.hstack([filtered.paths(drive[:, i : i + size]) for i in range(0, most, size)])
        drawn = (
            np.take_along_axis(drawn, steps[:, None], -1)
            + _future_regression(run, part, window, future, steps)[:, None]
        )
        for i, row in enumerate(rows):
            out[row] = drawn[i, : len(shocks[row])]

    # Each number of paths is a compilation.
    most, rows = ceiling_power(max(map(len, shocks))), np.flatnonzero(run.models.ok)
    run.run(rows, work, "Drawing paths", numbers=most * horizon // 4, key=_reach(run, rows, horizon))
    return out


def interpolated(run: Pass, earlier: np.ndarray) -> tuple[Ragged, Ragged]:
    """Means and standard errors of all points, from as many before the first as `earlier` regressors have."""
    before, sample = earlier.shape[-1], run.sample
    mean, stderr = _blank(run, before), _blank(run, before)

    def work(hardware: Hardware, rows: np.ndarray, window: Window) -> None:
        part = run.models.take(rows)
        filtered, length = run.filter(hardware, part, window), window.length
        first, tails = sample.extent.first[part.series] + before, _tails(run, part)
        inner = filtered.smoothed()
        pieces = [(first, length, inner)]
        if tails.any():
            centre, r = filtered.ahead(int(tails.max()))
            pieces.append((first + length, tails, (centre, _sound(r))))
        if first.any():  # A Gaussian ARIMA process has the same law backwards.
            centre, r = _reversed(filtered).ahead(int(first.max()))
            pieces.append((0 * first, first, (_flipped(centre, first), _flipped(_sound(r), first))))
        for start, size, (centre, r) in pieces:
            _scatter(mean, rows, start, size, centre)
            _scatter(stderr, rows, start, size, part.sigma[:, None] * np.sqrt(r))
        exog = sample.cut(part.series, 0 * first, sample.values.lengths[part.series])[1]
        early = sample.with_built(earlier[part.series * (len(earlier) > 1)], part.series, np.array(-before))
        exog = np.concatenate([early, exog], axis=-1)
        trend = regression(part.beta, exog, window.differencing, np.arange(exog.shape[-1]) - first[:, None])
        _scatter(mean, rows, 0 * first, mean.lengths[rows], mean.padded(rows) + trend)

    run.run(np.flatnonzero(run.models.ok), work, "Interpolating", numbers=before)
    return mean, replace(stderr, values=np.where(np.isnan(mean.values), np.nan, stderr.values))


def _sound(r: np.ndarray) -> np.ndarray:
    """The variances of forecasts, which are at least 1. Next to a unit root, rounding can take all digits."""
    lost = ~(r > 0.5)
    return np.where(lost, np.fmax.accumulate(np.fmax(r, 1), axis=1), r) if lost.any() else r


def _tails(run: Pass, models: Models) -> np.ndarray:
    """How many gaps end each series."""
    return run.sample.values.lengths[models.series] - run.sample.extent.stop[models.series]


def _reach(run: Pass, rows: np.ndarray, horizon: int) -> np.ndarray:
    """A key that keeps the few series with a long dead end from costing the rest."""
    return np.log2(_tails(run, run.models)[rows] // (horizon + 96) + 1).astype(int)


def _at(a: np.ndarray, steps: np.ndarray) -> np.ndarray:
    return a if a.shape == steps.shape else np.take_along_axis(a, steps, axis=1)


def _future_regression(
    run: Pass, models: Models, window: Window, future: np.ndarray, steps: np.ndarray
) -> np.ndarray:
    exog = future[models.series] if len(future) > 1 else future
    exog = np.where(np.isinf(exog), np.nan, exog)
    exog = run.sample.with_built(exog, models.series, run.sample.values.lengths[models.series])
    return regression(models.beta, exog, window.differencing, window.length[:, None] + steps)


def _flipped(a: np.ndarray, length: np.ndarray) -> np.ndarray:
    """The first `length` entries of each row, backwards, and then NaN."""
    index = length[:, None] - 1 - np.arange(a.shape[1])
    return np.where(index >= 0, np.take_along_axis(a, np.maximum(index, 0), axis=1), np.nan)


def _reversed(filtered: Filter) -> Filter:
    return replace(
        filtered, window=filtered.window._replace(y=_flipped(filtered.window.y, filtered.window.length))
    )


def _blank(run: Pass, more: int = 0) -> Ragged:
    lengths = run.sample.values.lengths[run.models.series] + more
    return Ragged.from_lengths(np.full(lengths.sum(), np.nan), lengths)


def _scatter(out: Ragged, rows: np.ndarray, start: np.ndarray, size: np.ndarray, values: np.ndarray) -> None:
    t = np.arange(values.shape[1])
    if out.common_length == len(t) and (size == len(t)).all():
        out.values.reshape(len(out), -1)[rows] = values
    else:
        inside = t < size[:, None]
        out.values[((out.offsets[rows] + start)[:, None] + t)[inside]] = values[inside]


def one_step_errors(state: State) -> tuple[Ragged, Ragged]:
    """The errors of a fit and their r. Those of a perfect fit are exactly zero."""
    errors, r, _ = innovations(state.run)
    for row in np.flatnonzero(state.models.perfect).tolist():
        lost = np.dot((state.recipe.orders or state.models.orders[row])[1::3], [1, *state.models.periods])
        errors[row][:], r[row][:] = 0 * state.sample.values[row], 1.0
        errors[row][: state.sample.extent.first[row] + lost] = np.nan
    return errors, r
