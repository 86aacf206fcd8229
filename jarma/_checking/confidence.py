"""Confidence intervals for the coefficients of a fit."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from dataclasses import replace
from statistics import NormalDist

import numpy as np

from jarma._checking.bootstrap import bootstrap_limits
from jarma._checking.profiles import profile_limits
from jarma._checks import one_of, whole_number
from jarma._fitting.updating import rescored
from jarma._panel import limits
from jarma._panel.state import State
from jarma._panel.status import JarmaWarning

_MOST_REPLICATIONS = 1_000_000


def confidence_limits(
    state: State, stderr: Callable[[], np.ndarray], level: float, method: str, replications: int, seed: int
) -> np.ndarray:
    """The limits (2, series, params) of `Fit.conf_int`. `stderr` is called only if the method needs it."""
    if level is None or np.ndim(level):
        raise ValueError(f"level must be one percentage, such as 95; got {level!r}")
    tail = (100 - limits.read_levels(level)[0]) / 200
    method, z = one_of(method, "method", ("hessian", "profile", "bootstrap")), -NormalDist().inv_cdf(tail)
    replications = whole_number(replications, "replications", 1, _MOST_REPLICATIONS)
    seed = whole_number(seed, "seed")
    if method == "hessian":
        return state.models.estimates + np.multiply.outer([-z, z], stderr())

    if state.recipe.pool:
        raise ValueError(f'method={method!r} refits each series alone; for a pooled fit use method="hessian"')
    state = _as_estimated(state)
    if method == "profile":
        if state.recipe.method != "ml":
            raise ValueError(
                f'method="profile" needs a fit by maximum likelihood, not by {state.recipe.method!r}; '
                'use "bootstrap"'
            )
        bounds = profile_limits(state, z, stderr())
    else:
        if replications < (needed := int(np.ceil(round(1 / tail, 6))) - 1):
            raise ValueError(
                f"replications is {replications}, too few for level {level}; use {needed} or more"
            )
        bounds, failures = bootstrap_limits(state, tail, replications, seed)
        if failures.any():
            message = (
                f"{np.count_nonzero(failures):,} series had replications with no estimate, at most "
                f"{failures.max():,} of {replications:,}; their intervals rest on the others"
            )
            warnings.warn(message, JarmaWarning, stacklevel=3)
    bounds[..., state.models.shape.size] -= state.models.level
    return np.where(state.models.free, bounds, np.nan)


def _as_estimated(state: State) -> State:
    """`state` on the data that its coefficients were estimated from, before any `update`."""
    span = state.models.span
    if (span == state.sample.values.lengths).all():
        return state
    state = replace(state, sample=state.sample.head(span))
    return replace(state, models=rescored(state.run))
