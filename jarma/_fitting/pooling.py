"""Estimating the ARMA coefficients of a panel together. Each series keeps its own β and σ²."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from jarma._estimators import curvature, search
from jarma._estimators.problem import CONVERGED
from jarma._estimators.starts import causal_start
from jarma._fitting.panel_likelihood import Panel
from jarma._fitting.shrinkage import shrunk
from jarma._fitting.solver import Search, estimate, on_boundary
from jarma._optimisers.bfgs import BASIN, HOPE, Jobs, Solution
from jarma._optimisers.coordinates import Coordinates, fold, roots_within
from jarma._panel.models import Models
from jarma._panel.passes import Pass
from jarma._panel.state import State
from jarma._panel.status import Status

POOLS = "full", "partial"
_NEWTON_STEPS, _LONGEST_STEP = 100, 0.4
_TOLERANCE = 1e-7  # in the joint log-likelihood


class _Pooled(NamedTuple):
    """The first two fields have a row for each series, or one for all. The last two describe the panel."""

    coefs: np.ndarray
    cov: np.ndarray
    converged: np.ndarray
    mean: np.ndarray
    spread: np.ndarray


def _check(pool: str, template: Models) -> None:
    """Refuse the fixed coefficients that `pool` cannot serve."""
    fixed = template.fixed[:, : template.shape.size]
    if (fixed != fixed[:1]).any() or (fixed & (template.coefs != template.coefs[:1])).any():
        raise ValueError("with pool=, a fixed AR or MA coefficient must be the same for all series")
    partly = [fixed[:, factor].any() and not fixed[:, factor].all() for factor in template.shape.factors]
    if pool == "partial" and any(partly):
        raise ValueError(
            'pool="partial" cannot hold only some terms of an AR or MA polynomial; '
            'take them out of fixed, or use pool="full"'
        )


def pooled(state: State) -> State:
    """From the separate fits of `state` to those that its recipe pools. Failed and perfect fits stay."""
    separate, k = state.models, state.models.shape.size
    if state.recipe.pool is None or separate.fixed[:, :k].all():
        return state
    _check(state.recipe.pool, separate)
    # A series too short for coefficients of its own can still take the panel's.
    takes = np.flatnonzero((separate.ok & ~separate.perfect) | (separate.status == Status.TOO_SHORT))
    gives = np.flatnonzero(separate.ok & ~separate.perfect)
    if len(short := np.setdiff1d(takes, gives)):
        white = _given(state, short, np.zeros(k))
        separate = separate.copy()
        separate.put(short[usable := white.ok & ~white.perfect], white.take(usable))
        separate.coefs[short] = state.models.coefs[short] * separate.fixed[short, :k]
        takes = np.union1d(gives, short[usable])
    evidence = {name: array for name, array in state.evidence.items() if not name.startswith("pool_")}
    if not len(gives):
        return replace(state, evidence=evidence)

    free, given = ~separate.fixed[gives[0], :k], separate.coefs[gives[0]]
    coordinates = Coordinates(separate.shape, tuple(not free[one].all() for one in separate.shape.factors))
    placement = state.placement.precise() if state.placement.precise().devices else state.placement
    panel = Panel(Pass(state.sample, separate, placement._replace(progress=False)), takes, coordinates)
    if state.recipe.pool == "full":
        found = _shared(panel, free, given, state.recipe.starts)
    else:
        found = _Pooled(*shrunk(panel, free))

    part = _given(state, takes, found.coefs)
    part.status[part.ok & on_boundary(part.shape, part.coefs, part.fixed[:, :k])] = Status.BOUNDARY
    part.status[part.ok & ~found.converged] = Status.NOT_CONVERGED
    (models := state.models.copy()).put(takes, part)
    evidence["pool_cov"] = np.zeros((len(models), k, k))
    evidence["pool_cov"][takes] = found.cov
    evidence["pool_moments"] = np.tile([found.mean, found.spread], (len(models), 1, 1))
    evidence["pool_size"] = np.full(len(models), len(takes))
    return replace(state, models=models, evidence=evidence)


def _given(state: State, rows: np.ndarray, coefs: np.ndarray) -> Models:
    """The models `rows` with `coefs` in place of their free coefficients, and the β and σ² that suit them."""
    template, k = state.models.take(rows), state.models.shape.size
    fixed = template.fixed.copy()
    template.coefs[:], template.fixed[:, :k] = np.where(fixed[:, :k], template.coefs, coefs), True
    return replace(estimate(state.sample, template, Search(), state.placement), fixed=fixed)


def _shared(panel: Panel, free: np.ndarray, given: np.ndarray, starts: int | None) -> _Pooled:
    """The coefficients at the joint maximum, by the search that a single series gets."""
    joint, coordinates = _Joint(panel), panel.coordinates
    start = causal_start(coordinates, (given * ~free)[None], free[None])[0]
    best = search.maximise(joint, coordinates, np.zeros(1, int), free[None], start, starts)
    x = np.where(coordinates.is_raw, best.x[0], fold(best.x[0]))
    information = joint.derivatives(x, free)[2]
    V, undefined = (a[0] for a in curvature.inverse(information[None], free[None], joint.step**2 / 1e3))
    J = coordinates.slopes(x)[:, None] * coordinates.jacobian(coordinates.partials(x))
    spoilt = (undefined[:, None] & (J != 0)).any(0)
    cov = np.where(spoilt[:, None] | spoilt, np.nan, J.T @ V @ J)
    return _Pooled(best.coefs, cov, best.shortfall < CONVERGED, best.coefs[0], np.zeros(len(free)))


@dataclass(frozen=True)
class _Joint:
    """A panel as one series of a `search.Solver`. Its reduced likelihood is the mean of theirs, by length."""

    panel: Panel

    @property
    def nobs(self) -> np.ndarray:
        return self.panel.nobs.sum(keepdims=True)

    @cached_property
    def white(self) -> np.ndarray:
        return self.panel.spliced()[None]

    @property
    def step(self) -> float:
        """Of the differences of the gradient that give the Hessian."""
        return 1e-5 if self.panel.run.placement.dtype == "float64" else 3e-3

    def attempt(self, coordinates: Coordinates, jobs: Jobs, wanted: np.ndarray) -> Solution:
        x, cost, shortfall = np.array(jobs.x), np.full(len(wanted), np.inf), np.zeros(len(wanted))
        for i in np.flatnonzero(wanted):
            x[i], cost[i], shortfall[i] = self._newton(Jobs(*(field[i] for field in jobs[:6])))
        coefs, zero = coordinates.at_partials(coordinates.partials(x)), np.zeros(len(x))
        return Solution(x, coefs, x[:, :0], 2 * cost / self.nobs, zero, zero, shortfall, zero)

    def derivatives(self, x: np.ndarray, free: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        """Minus the joint log-likelihood, and its gradient and Hessian in the `free` coordinates."""
        coordinates, axes = self.panel.coordinates, np.eye(len(x))[free]
        points = x + self.step * np.vstack([axes, -axes]) if free.any() else x[None]
        H, kappa = np.zeros((len(x), len(x))), coordinates.partials(points)
        factors = zip(coordinates.shape.factors, coordinates.shape.signs, strict=True)
        if not all(
            roots_within(sign * x[one], 1 + 1e-9) for one, sign in factors if coordinates.is_raw[one].any()
        ):
            return np.inf, H[0], H
        found = self.panel.probe(kappa[None])
        slopes = -found.gradient.sum(0) * coordinates.slopes(points) * free
        if free.any():
            H[free] = (slopes[: len(axes)] - slopes[len(axes) :]) / (2 * self.step)
        return -found.loglik.sum(0).mean(), slopes.mean(0), (H + H.T) / 2

    def _newton(self, job: Jobs) -> tuple[np.ndarray, float, float]:
        """A local minimum, the cost there, and how much that should still fall. It gives up as BFGS does."""
        x, radius, bar, gain = job.x, _LONGEST_STEP, job.bar * self.nobs[0] / 2, np.inf
        cost, g, H = self.derivatives(x, job.free)
        if cost == np.inf:  # Its free part may be what spoils a factor.
            cost, g, H = self.derivatives(x := x * ~job.free, job.free)
        for steps in range(_NEWTON_STEPS if cost < np.inf else 0):
            # Absolute values make it a descent at a saddle, and the floor keeps flat directions still.
            values, vectors = np.linalg.eigh(H)
            step = -vectors @ (g @ vectors / np.maximum(np.abs(values), 1e-8 * self.nobs[0])) * job.free
            gain, size = -g @ step / 2, np.abs(step).max()
            aim, origin = (np.abs(fold(point) - job.known).max() for point in (x + step, job.x))
            beaten = cost > bar and (aim < min(BASIN, origin / 2) or (steps and cost - bar > HOPE * gain))
            if gain < max(job.tolerance, _TOLERANCE) or beaten or radius < 1e-9:
                break
            step *= min(1, radius / size)
            trial = self.derivatives(x + step, job.free)
            if trial[0] < cost:
                x, (cost, g, H), radius = x + step, trial, min(2 * radius, _LONGEST_STEP)
            else:
                radius = min(radius, size) / 4
        return x, cost, gain
