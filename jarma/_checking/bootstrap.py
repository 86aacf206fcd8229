"""The parametric bootstrap: series drawn from the fitted models, and fitted as one batch."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from jarma._core.differences import Differencing
from jarma._estimators.design import Window, regression
from jarma._estimators.filtering import Filter
from jarma._estimators.routes import Route
from jarma._fitting.solver import Search, estimate
from jarma._panel.models import Models
from jarma._panel.passes import Pass
from jarma._panel.sample import Sample
from jarma._panel.state import State
from jarma._runtime import chunks
from jarma._runtime.hardware import Hardware

_NUMBERS = 2**23  # of simulated data and their regressors, held at a time


def bootstrap_limits(
    state: State, tail: float, replications: int, seed: int
) -> tuple[np.ndarray, np.ndarray]:
    """The quantiles `tail` and 1 − `tail` of the estimates (2, series, params), and how many fits failed.

    A replication has the same shocks in every series, so that no result depends on the rest of the panel.
    """
    models, sample = state.models, state.sample
    bounds, failures = np.full((2, *models.params.shape), np.nan), np.zeros(len(models), int)
    search = Search(state.recipe.method, state.recipe.starts, depth=state.recipe.depth)
    size = (sample.values.lengths + models.params.shape[1]) * models.beta.shape[1]
    rows = np.flatnonzero(models.ok & ~models.perfect & models.free.any(1))
    for batch in chunks.groups(np.cumsum(size[rows]) * replications // _NUMBERS):
        series, draws = rows[batch], []
        pieces = min(-(-size[series].sum() * replications // (2 * _NUMBERS)), replications)
        for numbers in np.array_split(np.arange(replications), pieces):
            drawn, template = _replicas(state, series, numbers, seed)
            found = estimate(drawn, template, search, state.placement)
            params = np.where(found.ok[:, None], found.params, np.nan)
            draws.append(params.reshape(len(series), len(numbers), -1))
        for row, params in zip(series, np.hstack(draws), strict=True):
            solved = params[~np.isnan(params).any(1)]
            failures[row] = replications - len(solved)
            if len(solved):
                bounds[:, row] = np.quantile(solved, [tail, 1 - tail], axis=0, method="weibull")
    return bounds, failures


def _replicas(state: State, series: np.ndarray, numbers: np.ndarray, seed: int) -> tuple[Sample, Models]:
    """The replications `numbers` of each of `series`, on the working scale, and the models to fit to them.

    They have the gaps and the regressors of their originals.
    """
    source = np.repeat(series, len(numbers))
    sample = state.sample.take(source, "list")
    values = sample.values
    models = replace(
        state.models.take(source), series=np.arange(len(source)), lam=np.full(len(source), np.nan)
    )
    shocks = np.array(
        [np.random.default_rng([seed, i]).standard_normal(values.lengths.max()) for i in numbers]
    )
    drawn, starts = np.full_like(values.values, np.nan), values.offsets[:-1] + sample.extent.first

    def work(hardware: Hardware, rows: np.ndarray, window: Window) -> None:
        part, t, seen = models.take(rows), np.arange(window.y.shape[1]), ~np.isnan(window.y)
        # A filter that has seen nothing draws from the stationary distribution.
        empty = Window(
            np.zeros((len(rows), 0)),
            window.exog,
            0 * window.length,
            Differencing(),
            Route(1, general=window.route.general),
        )
        blind = Filter(hardware, part.shape, part.coefs, empty, np.ones((len(rows), 1)))
        noise = part.sigma[:, None] * blind.paths(shocks[rows % len(numbers), None, : len(t)])[:, 0]
        y = window.differencing.undo(noise) + regression(part.beta, window.exog, window.differencing, t)
        drawn[(starts[rows, None] + t)[seen]] = y[seen]

    Pass(sample, models, state.placement.precise()).run(models.series, work, "Drawing series")
    return replace(sample, values=replace(values, values=drawn)), models
