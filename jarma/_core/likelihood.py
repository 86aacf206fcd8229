"""The likelihood of one series as a pure function, by the kernel that every fit uses.

The kernel returns its gradient, so the tangent is gradient · direction: that serves forward and reverse mode
alike. Under `vmap` the series become the kernel's lanes. The kernel updates its buffers in place, which
reverse mode could not undo in linear time, so derivatives of the gradient are taken through `innovations`.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cache, partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.custom_derivatives import SymbolicZero

from jarma._core import gaps as gappy
from jarma._core.arguments import Numbers, promoting
from jarma._core.buffers import loop, put, window
from jarma._core.differences import Differencing
from jarma._core.innovations import centred, filtered, read_series
from jarma._core.objective import Exact, Rows
from jarma._core.polynomials import multiply, to_partials
from jarma._core.process import Process, assembled, packed
from jarma._core.shape import Shape, as_periods
from jarma._core.tape import Weights

_CPU_LANES = 40  # so many series stay in the cache
_SAFE_RISK = 75  # below it, a float32 gradient is right to half a percent
_REPEATS, _AGREEMENT = 3, 0.01


def loglik(proc: Process, y: Numbers, *, mask: Numbers | None = None, gaps: bool | None = None) -> Array:
    """The exact Gaussian log-likelihood of the differenced series at `proc.sigma2`, in O(n max(p, q)).

    It is NaN if `proc` is not causal. A point is a gap where `mask` is False or `y` is NaN, and the result
    is the likelihood of the other points. A traced `y` has both recursions compiled, and runs the one it
    needs; `gaps=False` promises a complete series and saves that compilation. So near a unit root that the
    precision of `y` leaves the gradient too few digits, the gradient is NaN.

    >>> round(float(loglik(Process(), [0.0])), 4)
    -0.9189
    """
    return _evaluate(*read_series(proc, y, 0, gaps, mask), False)


def reduced_likelihood(
    proc: Process, y: Numbers, *, mask: Numbers | None = None, gaps: bool | None = None
) -> Array:
    """l = ln(S/n) + n⁻¹ Σ ln rₜ, which is free of σ². The maximum over σ² is −(n/2)(l + 1 + ln 2π)."""
    return _evaluate(*read_series(proc, y, 0, gaps, mask), True)


class _Form(NamedTuple):
    """What is compiled in. The parameters are the coefficients of `shape`, the mean and σ²."""

    shape: Shape
    differences: tuple[int, ...]  # d, and D of each season
    gaps: bool | None
    reduced: bool

    @property
    def differencing(self) -> Differencing:
        return Differencing.of(self.differences[0], self.differences[1:], self.shape.periods)

    def process(self, params: Array) -> Process:
        parts = [params[factor] for factor in self.shape.factors]
        return assembled(parts, params[-2], params[-1], self.differences, self.shape.periods)

    def total(self, n: Array, S: Array, log_det: Array, sigma2: Array, unit: Array | float) -> Array:
        """The result, from the sum of squares of the series in this `unit`."""
        if self.reduced:
            return jnp.log(S / n) + 2 * jnp.log(unit) + log_det / n
        return -(n * jnp.log(2 * jnp.pi * sigma2) + log_det + S / (sigma2 / unit / unit)) / 2


@partial(jax.jit, static_argnums=(2, 3))
def _evaluate(proc: Process, y: Array, gaps: bool | None, reduced: bool) -> Array:
    shape, coefs = packed(proc)
    form = _Form(shape, (proc.d, *as_periods(proc.seasonal_d)), gaps, reduced)
    return _value(form, jnp.concatenate([coefs, proc.mean[None], proc.sigma2[None]]), y)


@partial(jax.custom_jvp, nondiff_argnums=(0,))
def _value(form: _Form, params: Array, y: Array) -> Array:
    return _kernel(form, 0)(params[None], y[None])[0][0]


@partial(_value.defjvp, symbolic_zeros=True)
def _value_jvp(
    form: _Form, primals: tuple[Array, Array], tangents: tuple[Array, Array]
) -> tuple[Array, Array]:
    value, *slopes = _with_gradient(form, 1 if isinstance(tangents[1], SymbolicZero) else 2, *primals)
    pairs = zip(slopes, tangents, strict=False)
    return value, sum(
        ((g * v).sum() for g, v in pairs if not isinstance(v, SymbolicZero)), jnp.zeros_like(value)
    )


@partial(jax.custom_jvp, nondiff_argnums=(0, 1))
def _with_gradient(form: _Form, count: int, params: Array, y: Array) -> tuple[Array, ...]:
    """The value, and its gradients in the first `count` of `params` and `y`."""
    return tuple(part[0] for part in _kernel(form, count)(params[None], y[None]))


@_with_gradient.defjvp
def _with_gradient_jvp(form: _Form, count: int, primals: tuple, tangents: tuple) -> tuple[tuple, tuple]:
    def value(params: Array, y: Array) -> Array:
        run = filtered(form.process(params), y, 0, form.gaps)
        unit = _unit(run.errors)
        n, S = run.counted.sum().astype(y.dtype), ((run.errors / unit) ** 2 / run.r).sum()
        return form.total(n, S, jnp.log(run.r).sum() + run.log_jacobian, params[-1], unit)

    def both(params: Array, y: Array) -> tuple[Array, ...]:
        found, slopes = jax.value_and_grad(value, tuple(range(count)))(params, y)
        return found, *slopes

    return jax.jvp(both, primals, tangents)


@cache
def _kernel(form: _Form, count: int) -> Callable[[Array, Array], tuple[Array, ...]]:
    """`_with_gradient` for a batch, into which `vmap` folds its own axis."""

    @jax.custom_batching.custom_vmap
    @promoting
    def kernel(params: Array, y: Array) -> tuple[Array, ...]:
        complete, with_gaps = (
            partial(_in_blocks, partial(_confirmed, form, count, gaps)) for gaps in (False, True)
        )
        if form.gaps is None:
            return lax.cond(jnp.isnan(y).any(), with_gaps, complete, params, y)
        return (with_gaps if form.gaps else complete)(params, y)

    @kernel.def_vmap
    def _(size: int, batched: list[bool], *arrays: Array) -> tuple[tuple[Array, ...], tuple[bool, ...]]:
        spread = [
            a if own else jnp.broadcast_to(a, (size, *a.shape))
            for a, own in zip(arrays, batched, strict=True)
        ]
        outer = spread[0].shape[:2]
        found = kernel(*(a.reshape(size * outer[1], a.shape[2]) for a in spread))
        return tuple(part.reshape(*outer, *part.shape[1:]) for part in found), (True,) * len(found)

    return kernel


def _in_blocks(
    block: Callable[[Array, Array], tuple[Array, ...]], params: Array, y: Array
) -> tuple[Array, ...]:
    """`block` on a few series at a time. The last block overlaps the one before it."""
    if len(y) < 2 * _CPU_LANES or jax.default_backend() != "cpu":
        return block(params, y) if len(y) else (y[:, 0], params, y)[: len(jax.eval_shape(block, params, y))]

    def step(i: Array, results: tuple[Array, ...]) -> tuple[Array, ...]:
        first = jnp.minimum(i * _CPU_LANES, len(y) - _CPU_LANES)
        parts = block(window(params, first, _CPU_LANES), window(y, first, _CPU_LANES))
        return tuple(put(whole, first, part) for whole, part in zip(results, parts, strict=True))

    block = jax.jit(block)
    shapes = block.eval_shape(params[:_CPU_LANES], y[:_CPU_LANES])
    return loop(
        -(-len(y) // _CPU_LANES), step, tuple(jnp.zeros((len(y), *a.shape[1:]), a.dtype) for a in shapes)
    )


def _confirmed(form: _Form, count: int, gaps: bool, params: Array, y: Array) -> tuple[Array, ...]:
    """`_block`, with NaN for a gradient that rounding has spoilt.

    Near the unit circle, how many digits float32 keeps depends on the data too, and no bound is sharp enough
    to be of use. So the error is measured: the kernel runs again with the last bits of the coefficients
    changed, which changes its rounding, and the gradients must agree.
    """
    block, size = jax.jit(partial(_block, form, count, gaps)), form.shape.size
    if not (count and size) or y.dtype.itemsize == 8:
        return block(params, y)
    n, place = (~jnp.isnan(y)).sum(1).astype(y.dtype), jnp.arange(size + 2)
    suspect, lost = _risks(form.shape, params, n)

    def repeat(i: Array, carry: tuple[tuple[Array, ...], Array]) -> tuple[tuple[Array, ...], Array]:
        bits = jnp.where(place < size, jnp.where((i == 2) & (place % 2 == 1), -i, i), 0)
        found = block(params * (1 - bits.astype(y.dtype) * jnp.finfo(y.dtype).eps), y)
        first = jax.tree.map(partial(jnp.where, i == 0), found, carry[0])
        return first, jnp.maximum(carry[1], _disagreement(form, params, n, first, found))

    blank = jnp.zeros_like(n), jnp.zeros_like(params), jnp.zeros_like(y)
    rounds = jnp.where(suspect.any(), 1 + _REPEATS, 1).astype(jnp.int32)
    (value, dparams, *dy), spread = loop(
        rounds, repeat, (blank[: 1 + count], jnp.zeros((2, len(y)), y.dtype))
    )
    spread = jnp.where(lost, jnp.inf, spread)
    sound = ~suspect | (spread < _AGREEMENT).all(0)
    # The derivatives in the mean, σ² and the data can be right where those in the coefficients are not.
    rest = (sound | (spread[1] < _AGREEMENT / 20))[:, None]
    dparams = jnp.where(jnp.where(place < size, sound[:, None], rest), dparams, jnp.nan)
    return value, dparams, *(jnp.where(rest | jnp.isnan(y), part, jnp.nan) for part in dy)


def _risks(shape: Shape, params: Array, n: Array) -> tuple[Array, Array]:
    """Which gradients need confirming, and which are lost, by the γ(0) of each factor as an autoregression.

    Rounding adds about ε to the spectrum of an MA factor, and by nearly the same in every repeat. That
    matters if the spectrum falls as low, and the series is long enough to resolve it.
    """
    signed = zip(shape.factors, shape.signs, strict=True)
    shrinks = [1 - to_partials(sign * params[:, factor].T) ** 2 for factor, sign in signed]
    gammas = jnp.stack([1 / jnp.abs(shrink).prod(0) for shrink in shrinks])
    safe = (jnp.concatenate(shrinks) > 0).all(0) & (n**0.25 * gammas.prod(0) < _SAFE_RISK)
    depth = jnp.minimum(2 * gammas, n / jnp.array(shape.strides, n.dtype)[:, None])[1::2].max(0)
    return ~safe, depth**2 * jnp.finfo(n.dtype).eps > 3 * _AGREEMENT


def _disagreement(form: _Form, params: Array, n: Array, one: tuple, other: tuple) -> Array:
    """The relative difference of two gradients: in the coefficients, and the largest in the rest.

    Near a maximum a gradient has no size of its own, and is measured against about its standard error.
    """
    sigma = jnp.exp(one[0] / 2) if form.reduced else jnp.sqrt(params[:, -1])
    weight = n / 2 if form.reduced else jnp.ones_like(n)

    def difference(a: Array, b: Array, unit: Array, least: Array | float) -> Array:
        apart, size = (jnp.linalg.norm(part * unit[:, None], axis=1) for part in (a - b, a))
        return apart / jnp.maximum(size, least)

    a, b = one[1], other[1]
    rest = [
        difference(a[:, -2:-1], b[:, -2:-1], weight * sigma, 1),
        difference(a[:, -1:], b[:, -1:], weight * sigma**2, jnp.sqrt(n) / 2),
        *(difference(*pair, weight * sigma, 1) for pair in zip(one[2:], other[2:], strict=True)),
    ]
    return jnp.stack([difference(a[:, :-2], b[:, :-2], weight, jnp.sqrt(n)), jnp.stack(rest).max(0)])


def _block(form: _Form, count: int, gaps: bool, params: Array, y: Array) -> tuple[Array, ...]:
    """`_with_gradient` for each of a few series."""
    shape, differencing, (lanes, _) = form.shape, form.differencing, y.shape

    def series(params: Array, y: Array) -> tuple[Array, Array | None]:
        if gaps:
            return centred(form.process(params), y)[:2]
        return differencing.apply(y) - params[-2], None

    x, to_inputs, seen = jax.vjp(jax.vmap(series, out_axes=-1), params, y, has_aux=True)
    unit, sigma2 = _unit(x), params[:, -1]
    rows = Rows((x / unit)[:, None], jnp.full(lanes, len(x), jnp.int32), jnp.full(lanes, len(x), y.dtype))
    if seen is not None:
        pattern = gappy.pattern(seen, differencing, y.dtype)
        # Too few observations may leave the starting values of the differencing open.
        n = jnp.where(
            pattern.spent.sum(0) < differencing.lost, jnp.nan, pattern.counted.sum(0).astype(y.dtype)
        )
        rows = rows._replace(nobs=n, pattern=pattern)
    tape, gradient = Exact(shape, differencing if gaps else None).record(params[:, :-2].T, rows)
    n, S, variance = rows.nobs, tape.gram[0, 0], sigma2 / unit / unit
    value = form.total(n, S, tape.log_det, sigma2, unit)
    if not count:
        return (value,)
    per_S, per_n = (1 / S, 1 / n) if form.reduced else (-0.5 / variance, jnp.full_like(n, -0.5))
    dcoefs, dx = gradient(Weights(S[None][:0], per_S, per_n))
    dx = dx[:, 0] if gaps else multiply(tape.start.phi, dx[::-1, 0], shape.ar_lags)[::-1]
    dparams, dy = to_inputs(dx / unit)
    dsigma2 = jnp.zeros_like(S) if form.reduced else (S / variance - n) / sigma2 / 2
    dcoefs = jnp.where(tape.start.has_gradient, dcoefs, jnp.nan)
    dparams = jnp.concatenate([dcoefs.T, dparams[:, -2:-1], dsigma2[:, None]], axis=1)
    return (value, jnp.where(jnp.isnan(value)[:, None], jnp.nan, dparams), dy)[: 1 + count]


def _unit(x: Array) -> Array | float:
    """A power of two of the size of each series, which keeps squares within the range of float32."""
    if x.dtype.itemsize == 8:
        return 1.0
    peak = jnp.abs(lax.stop_gradient(x)).max(0)
    return jnp.ldexp(jnp.ones_like(peak), jnp.clip(jnp.frexp(peak)[1], -100, 100))
