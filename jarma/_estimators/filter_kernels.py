"""The kernels of `Filter`, with their lanes last. Errors and variances are NaN where there are none."""

from __future__ import annotations

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jarma._core import gaps, schur
from jarma._core.buffers import at, dot, loop, once, put
from jarma._core.gain import Start
from jarma._core.objective import Exact, Rows
from jarma._core.tape import Tape


class Filtered(NamedTuple):
    errors: Any
    variances: Any
    log_det: Any
    beta: Any  # of the indicators of gaps
    unscaled: Any  # its covariance
    mean: Any  # the forecasts of each column; this and the next two are those of `schur.ahead`
    u: Any
    v: Any


class _Gaps(NamedTuple):
    """What the points so far say of the indicators' coefficients, by recursive least squares."""

    beta: Array
    P: Array

    def spread(self, w: Array) -> tuple[Array, Array]:
        """For the indicators' standardised innovations `w`: P w, and the variance of the series' own."""
        Pw = once(dot(self.P, w[:, None]))
        return Pw, 1 + dot(w, Pw)


def filtered(
    objective: Exact, horizon: int, with_errors: bool, coefs: Array, rows: Rows, pivots: Array | None
) -> Filtered:
    """Differenced series. Further columns are indicators, and `pivots` says which begins at each time."""
    tape = Tape.of(objective.start(coefs, rows), rows.x, rows.length, whole=True)
    errors, r, log_det, (beta, P) = _regressed(tape, pivots)
    ahead = schur.ahead(tape.start.phi, tape.state, horizon) if horizon else (None,) * 3
    return Filtered(errors if with_errors else None, r if with_errors else None, log_det, beta, P, *ahead)


def draw(
    objective: Exact, coefs: Array, rows: Rows, pivots: Array | None, future: Array, shocks: Array
) -> Array:
    """The paths that `shocks` (time, paths, lanes) drive. The indicators go on as `future` says."""
    tape = Tape.of(objective.start(coefs, rows), rows.x, rows.length, whole=True)
    phi, state = tape.start.phi, tape.state
    if pivots is not None:
        errors, F, _ = schur.resume(phi, state, future)

        def step(known: _Gaps, point: tuple[Array, Array]) -> tuple[_Gaps, Array]:
            (w, shock), (Pw, f) = point, known.spread(point[0])
            gain = Pw * lax.rsqrt(f)
            later = _Gaps(known.beta + gain[:, None] * shock, known.P - gain[:, None] * gain)
            return later, (w[:, None] * known.beta).sum(0) + jnp.sqrt(f) * shock

        beta, P = _regressed(tape, pivots)[3]
        known = _Gaps(jnp.broadcast_to(beta[:, None], (len(beta), *shocks.shape[1:])), P)
        shocks = lax.scan(step, known, (errors[:, 1:] * lax.rsqrt(F)[:, None], shocks))[1]
    return schur.draw(phi, schur.State(state.gain, state.numerator[:, :1]), shocks)


def _regressed(tape: Tape, pivots: Array | None) -> tuple[Array, Array, Array, _Gaps]:
    """The first column's errors given the observed past, their variances, Σ ln r and the last estimate."""
    width, size, lanes = len(tape.x), tape.x.shape[1] - 1, tape.x.shape[2:]
    known = _Gaps(jnp.zeros((size, *lanes), tape.x.dtype), jnp.zeros((size, size, *lanes), tape.x.dtype))
    if pivots is None:
        r = jnp.where(jnp.arange(width, dtype=jnp.int32)[:, None] < tape.length, tape.variances, jnp.nan)
        return tape.E[:width, 0] * r, r, tape.log_det, known

    def step(t: Array, carry: tuple) -> tuple:
        known, errors, variances, log_det = carry
        F, live, pivot = at(tape.variances, t), t < tape.length, at(pivots, t)
        white = once(jnp.where(live, at(tape.E, t) * jnp.sqrt(F), 0))
        (Pw, f), error = known.spread(white[1:]), white[0] - dot(white[1:], known.beta)
        # A point at which an indicator begins only fixes its coefficient.
        new = (jnp.arange(size, dtype=jnp.int32)[:, None] == pivot).astype(F.dtype)
        spent, lead = pivot >= 0, dot(new, white[1:])
        gain = once(jnp.where(spent, new / lead, Pw / f))
        half, blank = once(Pw - f / 2 * gain), jnp.where(live & ~spent, 1, jnp.nan)
        return (
            _Gaps(known.beta + gain * error, known.P - (gain[:, None] * half + half[:, None] * gain)),
            put(errors, t, (blank * error * jnp.sqrt(F))[None]),
            put(variances, t, (blank * f * F)[None]),
            log_det + jnp.log(jnp.where(spent, lead * lead, f)),
        )

    blank = jnp.full((width, *lanes), jnp.nan, tape.x.dtype)
    known, errors, variances, log_det = loop(tape.length.max(), step, (known, blank, blank, tape.log_det))
    return errors, variances, log_det, known


# These take series that are not differenced, with NaN at the gaps.


def gappy_innovations(objective: Exact, coefs: Array, x: Array, length: Array) -> tuple[Array, Array, Array]:
    model, y, pattern = _with_gaps(objective, coefs, x)
    predictions, r, _ = gaps.run(model, y, pattern)
    errors, r = (jnp.where(pattern.counted, part, jnp.nan) for part in ((y - predictions)[:, 0], r))
    return errors, r, jnp.log(jnp.where(pattern.counted, r, 1)).sum(0) + pattern.log_jacobian


def gappy_ahead(objective: Exact, horizon: int, coefs: Array, x: Array, length: Array) -> tuple[Array, Array]:
    model, y, pattern = _with_gaps(objective, coefs, x)
    return gaps.ahead(model, gaps.run(model, y, pattern, length)[2], horizon)


def gappy_draw(objective: Exact, coefs: Array, x: Array, length: Array, shocks: Array) -> Array:
    model, y, pattern = _with_gaps(objective, coefs, x)
    return gaps.draw(model, gaps.run(model, y, pattern, length)[2], shocks)


def smooth(objective: Exact, coefs: Array, x: Array, length: Array) -> tuple[Array, Array]:
    def one(start: Start, x: Array) -> tuple[Array, Array]:
        return gaps.smooth(objective.model(start._replace(degree=whole.degree)), x, ~jnp.isnan(x))

    whole = Start.of(*objective.shape.polynomials(coefs))
    return jax.vmap(one, -1, -1)(whole._replace(degree=None), x)  # type: ignore[arg-type]


def _with_gaps(objective: Exact, coefs: Array, x: Array) -> tuple[gaps.Model, Array, gaps.Pattern]:
    assert objective.differencing is not None
    model, seen = objective.model(Start.of(*objective.shape.polynomials(coefs))), ~jnp.isnan(x)
    return model, jnp.where(seen, x, 0)[:, None], gaps.pattern(seen, objective.differencing, x.dtype)
