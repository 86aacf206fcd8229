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
from jarma._core.polynomials import multiply
from jarma._core.process import Process, assembled, packed
from jarma._core.shape import Shape, as_periods
from jarma._core.tape import Weights

_CPU_LANES = 40  # so many series stay in the cache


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
            partial(_in_blocks, partial(_block, form, count, gaps)) for gaps in (False, True)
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
