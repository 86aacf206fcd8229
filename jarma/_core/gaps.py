"""The innovations of an ARIMA series with gaps, in O(r²) a step however many gaps there are.

A gap breaks the Toeplitz structure that Schur's recursion needs, so this one carries the whole error
covariance P of the numerator of the forecasts. It runs on the undifferenced series, whose m = d + sD
starting values are unknown: m observations are spent on them, exactly, with no large prior variance.
All is at σ² = 1. Data are (time, columns, *lanes), zero at the gaps, and start with an observed point.
"""

from __future__ import annotations

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jarma._core.buffers import once
from jarma._core.differences import Differencing
from jarma._core.gain import Gain, Start
from jarma._core.polynomials import advance, delay, multiply, pad, resize


class Pattern(NamedTuple):
    """What follows from the places of the gaps alone."""

    seen: Array  # (time, *lanes)
    spent: Array  # (time, *lanes): the point only fixes a starting value, and has no innovation
    gains: Array  # (time, m, *lanes): how it does so
    log_jacobian: Array  # (*lanes): what those points add to Σ ln rₜ; zero without gaps

    @property
    def counted(self) -> Array:
        return self.seen & ~self.spent


class Model(NamedTuple):
    """The ARMA part, the lags at which its φ can be non-zero, and the differencing."""

    start: Start
    ar_lags: tuple[int, ...]
    delta: np.ndarray


class State(NamedTuple):
    """The next points are the power series of (numerator + θ · future shocks)/(φ δ)."""

    numerator: Array  # (size, columns, *lanes)
    P: Array  # (size, size, *lanes)


class Steps(NamedTuple):
    """The steps of the recursion under one model."""

    model: Model
    feedback: Array  # the coefficients of 1 − φδ from lag 1
    theta: Array

    @classmethod
    def of(cls, model: Model) -> Steps:
        return cls(model, *transition(model.start.phi, model.start.theta, model.delta))

    def first(self, y: Array) -> State:
        P = stationary(self.model.start.gain, self.model.start.theta, len(self.theta))
        return State(jnp.zeros((len(P), *y.shape[1:]), y.dtype), P)

    def gain(self, c: Array, seen: Array, spent: Array, diffuse: Array) -> Array:
        """The gain at one time of a `Pattern`, for the first row `c` of P."""
        gain = jnp.where(seen, advance(c) / c[0], -self.feedback)
        if len(diffuse):
            fixing = multiply(self.model.start.phi, resize(diffuse, len(c)), self.model.ar_lags)
            gain = jnp.where(spent, advance(fixing), gain)
        return once(gain)

    def absorb(self, state: State, gain: Array, value: Array) -> State:
        """One step. At a gap the gain is −feedback, which makes `value` drop out."""
        (a, P), feedback = state, self.feedback[:, None]
        a = advance(a) + feedback * a[0] + (feedback + gain[:, None]) * (value - a[0])
        return State(a, _propagate(P, gain) + self.theta[:, None] * self.theta)


def pattern(seen: Array, differencing: Differencing, dtype: jnp.dtype) -> Pattern:
    """Find the observations that fix the starting values.

    They are the first D at each phase of the longest season, and d more for the other differences. Counting
    them, rather than testing a variance against zero, keeps rounding error out of the choice; the test only
    catches points that lie so symmetrically that they add nothing.
    """
    delta, lanes = differencing.polynomial, seen.shape[1:]
    m, n = len(delta) - 1, len(seen)
    if m == 0:
        return Pattern(seen, jnp.zeros_like(seen), jnp.zeros((n, 0, *lanes), dtype), jnp.zeros(lanes, dtype))
    period = max(differencing.lags)
    seasonal_d = differencing.lags.count(period) * (period > 1)
    d = m - period * seasonal_d
    cycles = pad(seen.astype(jnp.int32), 0, -n % period).reshape(-1, period, *lanes)
    early = seen & (cycles.cumsum(0).reshape(-1, *lanes)[:n] <= seasonal_d)
    feedback = _across(-delta[1:], lanes, dtype)
    least = jnp.finfo(dtype).eps ** 0.5

    def step(carry: tuple[Array, Array], point: tuple[Array, Array]) -> tuple[tuple, tuple]:
        (P, extra), (seen, early) = carry, point
        c, F = P[0], P[0, 0]
        spent = early | (seen & (extra < d) & (least < F))
        pivot = jnp.where(spent, F, 1)
        gain = jnp.where(spent, c / pivot, 0)
        P = _propagate(P, jnp.where(spent, advance(gain), -feedback))
        return (P, extra + (spent & ~early)), (spent, gain, jnp.log(pivot))

    start = jnp.broadcast_to(_across(np.eye(m), lanes, dtype), (m, m, *lanes)), jnp.zeros(lanes, jnp.int32)
    spent, gains, logs = lax.scan(step, start, (seen, early))[1]
    return Pattern(seen, spent, gains, logs.sum(0))


def run(model: Model, y: Array, gaps: Pattern, length: Array | None = None) -> tuple[Array, Array, State]:
    """The one-step prediction of every point, seen or not, its variance, and the state after the last."""
    steps = Steps.of(model)

    def step(state: State, point: tuple) -> tuple[State, tuple]:
        t, value, seen, spent, diffuse = point
        a, P = state
        new = steps.absorb(state, steps.gain(P[0], seen, spent, diffuse), value)
        if length is not None:
            new = jax.tree.map(lambda after, before: jnp.where(t < length, after, before), new, state)
        return new, (a[0], P[0, 0])

    times = jnp.arange(len(y), dtype=jnp.int32)
    state, (predictions, variances) = lax.scan(step, steps.first(y), (times, y, *gaps[:3]))
    return predictions, variances, state


def ahead(model: Model, state: State, horizon: int) -> tuple[Array, Array]:
    """Forecasts of the first column, and their error variances."""
    steps = Steps.of(model)

    def step(state: State, _: None) -> tuple[State, tuple[Array, Array]]:
        a, P = state
        return steps.absorb(state, -steps.feedback, a[0]), (a[0, 0], P[0, 0])

    return lax.scan(step, state, None, horizon)[1]


def draw(model: Model, state: State, shocks: Array) -> Array:
    """The paths that follow `state` when the standardised innovations are `shocks` (time, paths, *lanes)."""
    steps = Steps.of(model)

    def step(state: State, standard: Array) -> tuple[State, Array]:
        a, P = state
        value = a[0] + jnp.sqrt(P[0, 0]) * standard
        return steps.absorb(state, advance(P[0]) / P[0, 0], value), value

    paths = jnp.broadcast_to(state.numerator, (len(state.P), *shocks.shape[1:]))
    return lax.scan(step, State(paths, state.P), shocks)[1]


def smooth(model: Model, y: Array, seen: Array) -> tuple[Array, Array]:
    """The mean and variance of every point of one series (no columns or lanes) given all the observed ones.

    The starting values enter as regressors, and their uncertainty is added to the variance.
    """
    m = len(model.delta) - 1
    basis = jnp.asarray(null_space(model.delta, len(y)), y.dtype)
    columns = jnp.where(seen[:, None], jnp.concatenate([y[:, None], basis], axis=1), 0)
    steps = Steps.of(model)
    state = steps.first(columns)

    def forward(state: State, point: tuple[Array, Array]) -> tuple[State, tuple[Array, ...]]:
        (a, P), (value, seen) = state, point
        gain = jnp.where(seen, advance(P[0]) / P[0, 0], -steps.feedback)
        return steps.absorb(state, gain, value), (a[0], P[0], gain)

    def backward(carry: tuple[Array, Array], stage: tuple[Array, ...]) -> tuple[tuple, tuple]:
        (score, N), (error, weight, c, gain) = carry, stage

        def pull(x: Array, news: Array | float) -> Array:
            return jnp.concatenate([(news - (gain[:, None] * x).sum(0))[None], x[:-1]])

        score = pull(score, weight * error)
        N = pull(pull(N, 0.0).T, weight * (jnp.arange(len(N)) == 0))
        return (score, N), ((c[:, None] * score).sum(0), c[0] - (c[:, None] * N * c).sum())

    predictions, cs, gains = lax.scan(forward, state, (columns, seen))[1]
    errors, weights = columns - predictions, seen / cs[:, 0]
    rest = jnp.zeros_like(state.numerator), jnp.zeros_like(state.P)
    shifts, variances = lax.scan(backward, rest, (errors, weights, cs, gains), reverse=True)[1]
    means = predictions + shifts
    if m == 0:
        return means[:, 0], variances
    q, r = jnp.linalg.qr(errors[:, 1:] * jnp.sqrt(weights)[:, None])
    loadings = jax.scipy.linalg.solve_triangular(r, (basis - means[:, 1:]).T, trans="T")
    starts = (q * (errors[:, 0] * jnp.sqrt(weights))[:, None]).sum(0)
    return means[:, 0] + (loadings * starts[:, None]).sum(0), variances + (loadings**2).sum(0)


def null_space(delta: np.ndarray, n: int) -> np.ndarray:
    """A basis (n, m) of the sequences that the differencing δ removes."""
    from scipy.signal import lfilter

    return lfilter([1.0], delta, np.eye(n, len(delta) - 1), axis=0) if len(delta) > 1 else np.zeros((n, 0))


def _across(values: np.ndarray, lanes: tuple[int, ...], dtype: jnp.dtype) -> Array:
    return jnp.asarray(values, dtype).reshape(values.shape + (1,) * len(lanes))


def transition(phi: Array, theta: Array, delta: np.ndarray) -> tuple[Array, Array]:
    """The coefficients of 1 − φδ from lag 1, and those of θ, at the size of the state."""
    size = max(len(phi) + len(delta) - 2, len(phi), len(theta))
    integrated = multiply(delta.tolist(), resize(phi, size + 1), np.flatnonzero(delta)[1:].tolist())
    return -integrated[1:], resize(theta, size)


def stationary(gain: Gain, theta: Array, size: int) -> Array:
    """The P that solves the recursion of a series that is never seen, from the first gain of Schur's."""
    u, v = jnp.concatenate([gain.F[None], gain.U]), pad(gain.V, 1, 0)
    delayed = delay(resize(theta, len(u)))
    displacement = (u[:, None] * u - v[:, None] * v) / gain.F - delayed[:, None] * delayed
    P = lax.scan(lambda above, row: (delay(above) + row,) * 2, jnp.zeros_like(u), displacement)[1]
    return _pad_square(P, 0, size - len(P))


def _propagate(P: Array, gain: Array) -> Array:
    """The covariance of (shift − gain · e₀') x, for x with covariance P."""
    half = once(advance(P[0]) - P[0, 0] / 2 * gain)
    return _pad_square(P, -1, 1) - (gain[:, None] * half + half[:, None] * gain)


def _pad_square(P: Array, before: int, after: int) -> Array:
    return lax.pad(P, jnp.zeros((), P.dtype), [(before, after, 0)] * 2 + [(0, 0, 0)] * (P.ndim - 2))
