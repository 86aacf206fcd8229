"""Innovations, prediction and simulation of one series, as pure functions."""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jarma._checks import whole_number
from jarma._core import gaps as gappy
from jarma._core import schur
from jarma._core.arguments import Numbers, real_vector
from jarma._core.gain import Start
from jarma._core.polynomials import pad
from jarma._core.process import Process, ar_polynomial, as_single, differencing, ma_polynomial, shape_of


class Innovations(NamedTuple):
    """The one-step errors Xₜ − X̂ₜ and their variances σ²rₜ."""

    errors: Array
    variances: Array


class Prediction(NamedTuple):
    """Forecasts and their standard errors."""

    mean: Array
    stderr: Array


class Filtered(NamedTuple):
    errors: Array  # zero where not counted
    r: Array  # one where not counted
    counted: Array
    log_jacobian: Array
    forecast: Array
    forecast_r: Array


def innovations(proc: Process, y: Numbers, *, gaps: bool | None = None) -> Innovations:
    """The innovations of the differenced series, which is d + sD points shorter than `y`.

    They are NaN at a gap, and at a later point that stands in for a missing one of the first d + sD.
    """
    proc, run = _filter(proc, y, 0, gaps)
    return Innovations(*(jnp.where(run.counted, part, jnp.nan) for part in (run.errors, proc.sigma2 * run.r)))


def predict(proc: Process, y: Numbers, horizon: int, *, gaps: bool | None = None) -> Prediction:
    """The best forecasts of the `horizon` points after `y`, exact for its finite past.

    >>> predict(Process(ar=[0.5]), [4.0], 2).mean.tolist()
    [2.0, 1.0]
    """
    proc, run = _filter(proc, y, whole_number(horizon, "horizon", 1), gaps)
    return Prediction(run.forecast, jnp.sqrt(proc.sigma2 * run.forecast_r))


def simulate(key: Array, proc: Process, n: int) -> Array:
    """`n` points of the Gaussian process, from its stationary distribution, with no burn-in.

    If d + D > 0 that holds for the differences, which are summed from zeros before the first point.
    """
    return _simulate(key, as_single(proc), whole_number(n, "n", 1))


@partial(jax.jit, static_argnums=2)
def _simulate(key: Array, proc: Process, n: int) -> Array:
    start = _start(proc)
    phi, p = start.phi, len(start.phi) - 1
    shocks = jax.random.normal(key, (n, 1), phi.dtype)
    state = schur.State(start.gain, jnp.zeros((len(start.x) - 1, 1), phi.dtype))
    x = schur.draw(phi, state, shocks[: p or n])
    if 0 < p < n:  # The gain needs its correction after p steps, as in the likelihood.
        state = schur.run(start, x)[2]
        x = jnp.concatenate([x, schur.draw(phi, state, shocks[p:])])
    return _integrate(proc.mean + jnp.sqrt(proc.sigma2) * x[:, 0], proc)


def known_gaps(y: Numbers, gaps: bool | None) -> bool | None:
    """Whether `y` has gaps, by the user's word or by its values. None if it is traced."""
    if gaps is None and not any(isinstance(part, jax.core.Tracer) for part in jax.tree.leaves(y)):
        with jax.ensure_compile_time_eval():
            return bool(np.isnan(real_vector(y, "y")).any())
    return gaps


def read_series(
    proc: Process, y: Numbers, horizon: int, gaps: bool | None
) -> tuple[Process, Array, bool | None]:
    """The process in the type of `y`, `y` itself, and what is known of its gaps."""
    gaps, series = known_gaps(y, gaps), real_vector(y, "y")
    proc = as_single(proc, series.dtype)
    lost = differencing(proc).lost
    if len(series) < lost + (horizon == 0):
        raise ValueError(f"y has {len(series)} points, and differencing takes {lost}; pass a longer series")
    return proc, series, gaps


def _filter(proc: Process, y: Numbers, horizon: int, gaps: bool | None) -> tuple[Process, Filtered]:
    proc, series, gaps = read_series(proc, y, horizon, gaps)
    return proc, filtered(proc, series, horizon, gaps)


@partial(jax.jit, static_argnums=(2, 3))
def filtered(proc: Process, y: Array, horizon: int, gaps: bool | None) -> Filtered:
    complete, with_gaps = partial(_complete, horizon=horizon), partial(_with_gaps, horizon=horizon)
    if gaps is not None:
        return (with_gaps if gaps else complete)(proc, y)
    # The checkpoint keeps a gradient from filling the other branch's saved steps with zeros.
    return lax.cond(in_any_series(jnp.isnan(y).any()), jax.checkpoint(with_gaps), complete, proc, y)


@jax.custom_batching.custom_vmap
def in_any_series(flag: Array) -> Array:
    """`flag`, or under vmap whether any series has it: a batched condition would run both branches."""
    return flag


in_any_series.def_vmap(lambda size, batched, flags: (in_any_series(flags.any()), False))


def _start(proc: Process) -> Start:
    start = Start.of(ar_polynomial(proc), ma_polynomial(proc))
    return start._replace(
        x=_with_slope(start.x, jnp.where(start.has_gradient, 1, jnp.nan).astype(start.x.dtype))
    )


@jax.custom_jvp
def _with_slope(x: Array, slope: Array) -> Array:
    """`x`, with its derivatives multiplied by `slope`."""
    return x


_with_slope.defjvp(lambda primals, tangents: (_with_slope(*primals), tangents[0] * primals[1]))


def _complete(proc: Process, y: Array, horizon: int) -> Filtered:
    start = _start(proc)
    x = differencing(proc).apply(y) - proc.mean
    errors, r, state = schur.run(start, x[:, None])
    forecast = forecast_r = y[:0]
    if horizon:
        mean, u, v = schur.ahead(start.phi, state, horizon)
        forecast = _integrate(mean[:, 0] + proc.mean, proc, y)
        forecast_r = jnp.cumsum(_integrate(u, proc) ** 2 - _integrate(v, proc) ** 2)
    return Filtered(errors[:, 0], r, jnp.ones(len(x), bool), jnp.zeros((), y.dtype), forecast, forecast_r)


def centred(proc: Process, y: Array) -> tuple[Array, Array, Array, Array]:
    """What the recursion for gaps takes of `y`, where it is seen, what was taken off, and how far it moved.

    Leading gaps say nothing, and are moved to the end.
    """
    lead = jnp.argmax(~jnp.isnan(y))
    y = jnp.roll(y, -lead)
    seen = ~jnp.isnan(y)
    baseline = proc.mean * _integrate(jnp.ones_like(y), proc) + (y[0] if differencing(proc).lost else 0)
    return jnp.where(seen, y - baseline, 0), seen, baseline, lead


def _with_gaps(proc: Process, y: Array, horizon: int) -> Filtered:
    model = gappy.Model(_start(proc), shape_of(proc).ar_lags, differencing(proc).polynomial)
    n, lost = len(y), len(model.delta) - 1
    # The forecasts are just more gaps.
    x, seen, baseline, lead = centred(proc, jnp.concatenate([y, jnp.full(horizon, jnp.nan, y.dtype)]))
    gaps = gappy.pattern(seen, differencing(proc), y.dtype)
    predictions, r, _ = gappy.run(model, x[:, None], gaps)
    unknown = jnp.where(gaps.spent.sum() < lost, jnp.nan, 0).astype(y.dtype)
    parts = (x - predictions[:, 0], predictions[:, 0] + baseline, r, gaps.counted)
    errors, predictions, r, counted = (jnp.roll(part, lead) for part in parts)
    past, counted = slice(lost, n), counted[lost:n]
    return Filtered(
        jnp.where(counted, errors[past], 0),
        jnp.where(counted, r[past], 1),
        counted,
        gaps.log_jacobian + unknown,
        predictions[n:] + unknown,
        r[n:] + unknown,
    )


def _integrate(x: Array, proc: Process, past: Array | None = None) -> Array:
    """The series whose differences are `x` and which continues `past`, by default zeros."""
    lags = differencing(proc).lags
    past = jnp.zeros(sum(lags), x.dtype) if past is None else past[len(past) - sum(lags) :]
    tails = []
    for lag in lags:
        tails.append(past[-lag:])
        past = past[lag:] - past[:-lag]
    for lag, tail in zip(lags[::-1], tails[::-1], strict=True):
        x = (tail + pad(x, 0, -len(x) % lag).reshape(-1, lag).cumsum(0)).ravel()[: len(x)]
    return x
