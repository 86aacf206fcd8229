"""Forecasts, paths and interpolations on the data's scale, over the members of any mixture."""

from __future__ import annotations

from dataclasses import replace
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from jarma._checks import one_of
from jarma._forecasting import consensus, extrapolation, mixture, short_series, working_scale
from jarma._forecasting.bounds import Bounds
from jarma._panel import limits, transforms
from jarma._panel.closures import picked, spread_out
from jarma._panel.sample import per_series
from jarma._panel.state import State
from jarma._ragged import Ragged

_MIXED_NUMBERS = 2**22  # held at a time for the components of mixtures


class Outlook(NamedTuple):
    """The options of a forecast: intervals, mean or median, doubt about the coefficients, and bounds."""

    levels: tuple[float, ...]
    mean: bool
    uncertain: bool
    bounds: Bounds
    stated: bool  # whether the user gave bounds
    floorless: bool = False  # whether they gave a lower bound, or none on either side
    every_step: bool = False  # whether to forecast the times that a series skips, too

    @classmethod
    def read(
        cls, level: object, point: object, parameter_uncertainty: object, bounds: object, count: int
    ) -> Outlook:
        read = Bounds.read(bounds, count)
        return cls(
            limits.read_levels(level),
            one_of(point, "point", ("median", "mean")) == "mean",
            limits.read_flag(parameter_uncertainty, "parameter_uncertainty"),
            read,
            bounds is not None,
            bounds is not None and (read.open or bounds[0] is not None),  # type: ignore[index]
        )

    def take(self, rows: np.ndarray) -> Outlook:
        return self._replace(bounds=self.bounds.take(rows))

    def steps(self, state: State, horizon: int) -> np.ndarray:
        """(series or 1, horizon): the points after the end that are forecast, counted from 0."""
        return np.arange(horizon)[None] if self.every_step else state.absences.open_steps(horizon)

    def of(self, state: State) -> Outlook:
        """With the preset's floor at zero for each series that was never negative, and may be above it."""
        if self.floorless or not state.recipe.preset:
            return self
        floored = consensus.never_negative(state) & (self.bounds.upper > 0)
        return self._replace(bounds=self.bounds._replace(lower=np.where(floored, 0, -np.inf)))


def ahead(state: State, future: np.ndarray, outlook: Outlook) -> list[np.ndarray]:
    """The point forecasts (series, horizon), their standard errors, and the two limits of each level."""
    steps = outlook.steps(state, future.shape[-1])
    point, stderr, *ends = _at_every_step(state, spread_out(future, steps), outlook)
    point, *ends = (_closed(state, array, outlook.bounds) for array in (point, *ends))
    return [picked(array, steps) for array in (point, _closed(state, stderr, Bounds()), *ends)]


def _closed(state: State, values: np.ndarray, bounds: Bounds) -> np.ndarray:
    """`values` (series, …, time) with zero, within the bounds, on the days when a series is always zero."""
    if not len(state.zero_days.rows):
        return values
    closed = state.zero_days.ahead(values.shape[-1]) & state.models.ok[:, None]
    shape = len(values), *(1,) * (values.ndim - 2), -1
    return np.where(closed.reshape(shape), bounds.clip(np.zeros(len(values))).reshape(shape), values)


def _at_every_step(state: State, future: np.ndarray, outlook: Outlook) -> list[np.ndarray]:
    """The arrays of `ahead` as the models give them, with no regard to closed times."""
    count, horizon = len(state.sample), future.shape[-1]
    zs = [sign * NormalDist().inv_cdf((100 - level) / 200) for level in outlook.levels for sign in (1, -1)]
    outlook, preset = outlook.of(state), state.recipe.preset
    each = mixture.DRAWS if outlook.uncertain and not preset else 1
    limits.check_mixture(horizon, each * int(np.bincount(state.forecasters.series).max()))
    components = each * len(state.forecasters) / count
    held = horizon + (state.sample.values.lengths.mean() if preset else 0)  # The preset reads past errors.
    size = count if components == 1 else max(int(_MIXED_NUMBERS / (components * held)), 1)
    arrays = _of_consensus if preset else _of_mixture
    if size >= count:
        return arrays(state, future, zs, outlook)
    found = [
        arrays(state.take(rows), future[rows] if len(future) > 1 else future, zs, outlook.take(rows))
        for rows in np.array_split(np.arange(count), -(-count // size))
    ]
    return [np.concatenate(column) for column in zip(*found, strict=True)]


def _of_consensus(state: State, future: np.ndarray, zs: list[float], outlook: Outlook) -> list[np.ndarray]:
    """As `_of_mixture`. The law always allows for the errors of the estimates."""
    members = working_scale.ahead(state.run._replace(models=state.forecasters), future)
    law = _consensus(state, future, consensus.standing(state), *members, outlook.bounds)
    mean, stderr = law.moments()
    return [mean if outlook.mean else outlook.bounds.clip(law.point), stderr, *map(law.quantile, zs)]


def _consensus(
    state: State,
    future: np.ndarray,
    own: consensus.Standing,
    mean: np.ndarray,
    stderr: np.ndarray,
    bounds: Bounds,
) -> consensus.Consensus:
    """The preset's law, from its members' forecasts."""
    members, added = state.forecasters, extrapolation.added_errors(state, future)
    if added is not None:
        stderr = np.hypot(stderr, added[members.series] * members.sigma[:, None])
    return consensus.Consensus.of(state, own, mean, stderr, bounds)


def _of_mixture(state: State, future: np.ndarray, zs: list[float], outlook: Outlook) -> list[np.ndarray]:
    """The point forecasts, their standard errors, and the quantiles at each Φ(z)."""
    run = state.run._replace(models=state.forecasters if outlook.uncertain else short_series.widened(state))
    mixed = estimated = mixture.Mixture(
        run.models.series, run.models.weight, *working_scale.ahead(run, future)
    )
    if outlook.uncertain:
        drawn = mixture.draws(
            run.models,
            working_scale.covariance(
                run, state.recipe.method, state.recipe.depth, state.evidence.get("pool_cov")
            ),
        )
        mixed = mixture.Mixture(
            drawn.series, drawn.weight, *working_scale.ahead(run._replace(models=drawn), future)
        )
    mixed, lam, bounds = short_series.with_last_season(state, mixed), state.models.lam, outlook.bounds
    if (added := _added_errors(state, future, outlook.uncertain)) is not None:
        mixed = mixed._replace(stderr=np.hypot(mixed.stderr, added[mixed.series]))
    point = transforms.backward(estimated.total(estimated.mean), lam)
    centres, spreads = bounds.take(mixed.series).moments(mixed.mean, mixed.stderr, lam[mixed.series])
    with np.errstate(over="ignore", invalid="ignore"):
        centre, stderr = mixed._replace(mean=centres, stderr=spreads).moments()
    stderr = np.where(np.isinf(centre), np.inf, stderr)
    if outlook.mean:
        point = np.where(np.isnan(lam)[:, None] & bounds.open, point, centre)
    ends = (bounds.clip(transforms.backward(mixed.quantile(z), lam)) for z in zs)
    return [bounds.clip(point), stderr, *ends]


def _added_errors(state: State, future: np.ndarray, drawn: bool = False) -> np.ndarray | None:
    """`extrapolation.added_errors` on the working scale."""
    added = extrapolation.added_errors(state, future, drawn)
    return None if added is None else added * np.where(added > 0, state.models.sigma[:, None], 0)


def sample_paths(
    state: State, future: np.ndarray, outlook: Outlook, count: int, seed: int, bootstrap: bool
) -> np.ndarray:
    """Paths (series, count, horizon). A series' own depend only on the seed and its position."""
    steps = outlook.steps(state, future.shape[-1])
    drawn = _paths_at_every_step(state, spread_out(future, steps), outlook, count, seed, bootstrap)
    return picked(_closed(state, drawn, outlook.bounds), steps)


def _paths_at_every_step(
    state: State, future: np.ndarray, outlook: Outlook, count: int, seed: int, bootstrap: bool
) -> np.ndarray:
    """The paths as the models give them, with no regard to closed times.

    Each follows one member. Under the preset that gives only the ranks of its points: their values are the
    quantiles of the consensus at those ranks.
    """
    sample, horizon, bounds = state.sample, future.shape[-1], outlook.of(state).bounds
    if state.recipe.preset:
        own = consensus.standing(state)
        models = replace(state.forecasters, weight=own.weight)
        mean, stderr = working_scale.ahead(state.run._replace(models=models), future)
    else:
        models = short_series.widened(state)
    run = state.run._replace(models=models)
    if bootstrap:
        errors, r, _ = working_scale.innovations(run)
        residuals = replace(errors, values=errors.values / np.sqrt(r.values))
    owned = Ragged.from_lengths(np.arange(len(models)), np.bincount(models.series))
    steps = sample.values.lengths - sample.extent.stop + horizon
    out = np.empty((len(sample), count, horizon))
    size = max(_MIXED_NUMBERS // (count * horizon), 1)
    for series in np.array_split(np.arange(len(sample)), -(-len(sample) // size)):
        shocks, places = [], []
        for i in series:
            rng = np.random.default_rng([seed, i])
            chosen = rng.choice(owned[i], count, p=models.weight[owned[i]])
            for row in owned[i]:
                places.append((i, row, np.flatnonzero(chosen == row)))
                shape = len(places[-1][2]), steps[i]
                if bootstrap and models.ok[row] and models.sigma[row] > 0:
                    pool = residuals[row][~np.isnan(residuals[row])]
                    shocks.append(rng.choice(pool - pool.mean(), shape))
                else:
                    shocks.append(models.sigma[row] * rng.standard_normal(shape))
        drawn = working_scale.paths(run._replace(models=models.take(owned.positions(series))), future, shocks)
        for (i, row, which), paths in zip(places, drawn, strict=True):
            out[i, which] = _ranks(paths, mean[row], stderr[row]) if state.recipe.preset else paths
    if not state.recipe.preset:
        short_series.add_last_season(state, future, out, seed)
        if (added := _added_errors(state, future)) is not None:
            for i in np.flatnonzero(
                added.any(1)
            ).tolist():  # An effect is off by the same share at all its steps.
                out[i] += np.random.default_rng([seed, i, 2]).standard_normal((count, 1)) * added[i]
        return bounds.clip(transforms.backward(out, state.models.lam))
    law = _consensus(state, future, own, mean, stderr, bounds)
    for i in range(len(sample)):
        for z in np.array_split(out[i], min(-(-out[i].size * len(owned[i]) // _MIXED_NUMBERS), count)):
            z[:] = law.paths(i, z)
    return out


def _ranks(paths: np.ndarray, mean: np.ndarray, stderr: np.ndarray) -> np.ndarray:
    """The z of each point. A model without error has all its points in the middle."""
    return (paths - mean) / np.where(stderr == 0, np.inf, stderr)


def interpolate(state: State, earlier: np.ndarray) -> tuple[Ragged, Ragged]:
    """Means and standard errors of all points, after as many backcasts as `earlier` regressors have."""
    mean, stderr = working_scale.interpolated(state.run, earlier)
    values, before = state.sample.observed, earlier.shape[-1]
    lam = np.repeat(state.models.lam, mean.lengths)
    centre, spread = (
        transforms.backward(mean.values, lam),
        transforms.moments(mean.values, stderr.values, lam)[1],
    )
    y = per_series(Ragged.from_rows([np.full(before, np.nan)]), len(values)).extend(values).values
    centre, spread = np.where(np.isnan(y), centre, y), np.where(np.isnan(y), spread, 0.0)
    return replace(mean, values=centre), replace(mean, values=spread)


def fitted(values: Ragged, errors: np.ndarray, lam: np.ndarray) -> Ragged:
    """The one-step predictions of `values` that have these `errors` on the working scale."""
    lam = np.repeat(lam, values.lengths)
    return Ragged(transforms.backward(transforms.forward(values.values, lam) - errors, lam), values.offsets)
