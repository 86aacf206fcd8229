"""Innovations, prediction and simulation of one series, as pure functions."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jarma._checks import whole_number
from jarma._core import gaps as gappy
from jarma._core import schur
from jarma._core.arguments import Numbers, Result, observed, promoting, read_mask, real_vector
from jarma._core.gain import Start
from jarma._core.polynomials import divide, multiply, pad, resize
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


def innovations(
    proc: Process, y: Numbers, *, mask: Numbers | None = None, gaps: bool | None = None
) -> Innovations:
    """The innovations of the differenced series, which is d + sD points shorter than `y`.

    They are NaN at a gap, and at a later point that stands in for a missing one of the first d + sD.
    `mask` and `gaps` are as in `loglik`.
    """
    proc, run = _filter(proc, y, 0, gaps, mask)
    return Innovations(*(jnp.where(run.counted, part, jnp.nan) for part in (run.errors, proc.sigma2 * run.r)))


def predict(
    proc: Process, y: Numbers, horizon: int, *, mask: Numbers | None = None, gaps: bool | None = None
) -> Prediction:
    """The best forecasts of the `horizon` points after `y`, exact for its finite past.

    `mask` and `gaps` are as in `loglik`. Gaps at the end count as time that has passed, so pad the series of
    a ragged panel at their start.

    >>> predict(Process(ar=[0.5]), [4.0], 2).mean.tolist()
    [2.0, 1.0]
    """
    proc, run = _filter(proc, y, whole_number(horizon, "horizon", 1), gaps, mask)
    return Prediction(run.forecast, jnp.sqrt(proc.sigma2 * run.forecast_r))


def simulate(
    key: Array | None,
    proc: Process,
    n: int,
    shocks: Numbers | None = None,
    past: Numbers | None = None,
    *,
    mask: Numbers | None = None,
    gaps: bool | None = None,
) -> Array:
    """`n` points of the process, with no burn-in. Differentiable in `proc`, `shocks` and `past`.

    Args:
        key: Draws Gaussian shocks. With `shocks` it is not used, and may be None.
        proc: The process.
        n: The number of points.
        shocks: The n innovations, standardised: each point is its one-step forecast plus its shock times
            the standard error of that forecast. Zeros give the mean of `predict`.
        past: The series that the points continue, by their exact distribution given it. By default they
            start from the stationary distribution, and differences are summed from zeros.
        mask: Which points of `past` are observed.
        gaps: False promises a complete `past`, which saves compilation when it is traced.

    A process that is not causal has no stationary distribution, and runs by its difference equation. That
    needs a `past` that ends in p + sP + d + sD observed points; otherwise the result is NaN.

    >>> simulate(None, Process(ar=[-1.0]), 3, shocks=[0.0, 0.0, 0.5], past=[2.0]).tolist()
    [-2.0, 2.0, -1.5]
    """
    n = whole_number(n, "n", 1)
    noise = None if shocks is None else real_vector(shocks, "shocks")
    if noise is not None and len(noise) != n:
        raise ValueError(f"shocks has {len(noise)} values; pass {n}, one for each point")
    if past is not None:
        proc, past, gaps = read_series(proc, past, n, gaps, mask, "past")
    elif mask is not None:
        raise ValueError("mask marks the observed points of past; pass past too")
    else:
        proc = as_single(proc, None if noise is None else noise.dtype)
        past, gaps = jnp.zeros(differencing(proc).lost, proc.mean.dtype), False
    if noise is None:
        if key is None:
            raise TypeError("key is None, so there is nothing to draw from; pass jax.random.key(0) or shocks")
        noise = jax.random.normal(key, (n,), past.dtype)
    return _simulate(proc, past, noise.astype(past.dtype), gaps)


def known_gaps(y: Numbers, gaps: bool | None, mask: Numbers | None = None, name: str = "y") -> bool | None:
    """Whether `y` has gaps, by the user's word, by its mask or by its values. None if they are traced."""
    if gaps is not None:
        if mask is not None and not gaps:
            raise ValueError("gaps=False promises a complete series, and mask marks gaps; pass one of them")
        return gaps
    length = len(real_vector(y, name))
    with jax.ensure_compile_time_eval():
        if mask is not None and not _traced(mask) and not np.asarray(read_mask(mask, length)).all():
            return True
        return None if _traced((y, mask)) else bool(np.isnan(real_vector(y, name)).any())


def _traced(values: object) -> bool:
    return any(isinstance(part, jax.core.Tracer) for part in jax.tree.leaves(values))


def read_series(
    proc: Process, y: Numbers, horizon: int, gaps: bool | None, mask: Numbers | None = None, name: str = "y"
) -> tuple[Process, Array, bool | None]:
    """The process in the type of `y`, `y` with NaN at its gaps, and what is known of them."""
    gaps, series = known_gaps(y, gaps, mask, name), observed(y, mask, name)
    proc = as_single(proc, series.dtype)
    lost = differencing(proc).lost
    if len(series) < lost + (horizon == 0):
        raise ValueError(
            f"{name} has {len(series)} points, and differencing takes {lost}; pass a longer series"
        )
    return proc, series, gaps


def _filter(
    proc: Process, y: Numbers, horizon: int, gaps: bool | None, mask: Numbers | None
) -> tuple[Process, Filtered]:
    proc, series, gaps = read_series(proc, y, horizon, gaps, mask)
    return proc, filtered(proc, series, horizon, gaps)


@partial(jax.jit, static_argnums=(2, 3))
def filtered(proc: Process, y: Array, horizon: int, gaps: bool | None) -> Filtered:
    return _by_gaps(partial(_complete, horizon=horizon), partial(_with_gaps, horizon=horizon), gaps, proc, y)


def _by_gaps(
    complete: Callable[..., Result],
    with_gaps: Callable[..., Result],
    gaps: bool | None,
    proc: Process,
    y: Array,
    *more: Array,
) -> Result:
    if gaps is not None:
        return (with_gaps if gaps else complete)(proc, y, *more)
    # The checkpoint keeps a gradient from filling the other branch's saved steps with zeros.
    return lax.cond(in_any_series(jnp.isnan(y).any()), jax.checkpoint(with_gaps), complete, proc, y, *more)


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


def _model(proc: Process) -> gappy.Model:
    return gappy.Model(_start(proc), shape_of(proc).ar_lags, differencing(proc).polynomial)


def _with_gaps(proc: Process, y: Array, horizon: int) -> Filtered:
    model = _model(proc)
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


@partial(jax.jit, static_argnums=3)
@promoting
def _simulate(proc: Process, past: Array, shocks: Array, gaps: bool | None) -> Array:
    shape, phi = shape_of(proc), lax.stop_gradient(ar_polynomial(proc))
    exact = partial(_by_gaps, _draw_complete, _draw_with_gaps, gaps)
    arguments, needed = (proc, past, jnp.sqrt(proc.sigma2) * shocks), len(phi) - 1 + differencing(proc).lost
    if len(phi) == 1 or len(past) < needed:
        return exact(*arguments)
    # For an autoregression the equation is exact too, and loses no digits near a unit root.
    stationary = shape.has_ma and Start.of(phi, lax.stop_gradient(ma_polynomial(proc))).has_gradient
    if not shape.has_ma and gaps is False:
        return _draw_by_equation(gaps, *arguments)
    by_equation = ~(stationary | jnp.isnan(past[-needed:]).any())
    return lax.cond(by_equation, partial(_draw_by_equation, gaps), exact, *arguments)


def _draw_complete(proc: Process, past: Array, shocks: Array) -> Array:
    """The points that follow `past`. Here and below the shocks have variance σ²."""
    start, x = _start(proc), (differencing(proc).apply(past) - proc.mean)[:, None]
    # The gain needs its correction after p points, as in the likelihood.
    early = len(start.phi) - 1 - len(x)
    for part in jnp.split(shocks, [early] if 0 < early < len(shocks) else []):
        x = jnp.concatenate([x, schur.draw(start.phi, schur.run(start, x)[2], part[:, None])])
    return _integrate(proc.mean + x[-len(shocks) :, 0], proc, past)


def _draw_with_gaps(proc: Process, past: Array, shocks: Array) -> Array:
    model, n = _model(proc), len(past)
    x, seen, baseline, lead = centred(proc, jnp.concatenate([past, jnp.full_like(shocks, jnp.nan)]))
    gaps = gappy.pattern(seen[:n], differencing(proc), past.dtype)
    path = gappy.draw(model, gappy.run(model, x[:n, None], gaps, n - lead)[2], shocks[:, None])[:, 0]
    return jnp.where(gaps.spent.sum() < differencing(proc).lost, jnp.nan, path + jnp.roll(baseline, lead)[n:])


def _draw_by_equation(gaps: bool | None, proc: Process, past: Array, shocks: Array) -> Array:
    """Take φ(B) as differencing is taken: the first p points are given, and φ(B)x is a moving average."""
    phi, lags, n = ar_polynomial(proc), shape_of(proc).ar_lags, len(shocks)
    p, x = len(phi) - 1, differencing(proc).apply(past) - proc.mean
    missing = jnp.isnan(x)
    x = jnp.where(missing, 0, x)
    if shape_of(proc).has_ma:
        touched = multiply([1.0] * len(phi), missing.astype(x.dtype), lags) > 0
        w = jnp.where(touched, jnp.nan, multiply(phi, x, lags))[p:]
        average = as_single(Process(ma=ma_polynomial(proc)[1:]), x.dtype)
        shocks = _by_gaps(_draw_complete, _draw_with_gaps, gaps if len(w) else False, average, w, shocks)
    carried = multiply(phi, pad(x[-p:], 0, p), lags)[p:]
    return _integrate(proc.mean + divide(shocks - resize(carried, n), phi), proc, past)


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
