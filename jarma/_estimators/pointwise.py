"""The reduced likelihood at given coefficients: of one series at many, or of many series at a few each."""

from __future__ import annotations

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jarma._core.buffers import loop, put
from jarma._core.objective import Objective, Rows
from jarma._core.shape import Shape
from jarma._estimators.problem import Problem
from jarma._optimisers.bfgs import gather
from jarma._optimisers.coordinates import roots_within
from jarma._runtime.hardware import Hardware, widen

_BLOCKS = 64  # of lanes, in one call


def values(objective: Objective, coefs: Array, rows: Rows) -> Array:
    """The objective of one series at `coefs` (blocks, lanes, k). The compiler drops the unused gradient."""
    spread = jax.tree.map(lambda a: jnp.broadcast_to(a.T, (*a.T.shape[:-1], coefs.shape[1])), rows)
    return lax.map(lambda block: objective(block.T, spread).f, coefs)


def reduced_likelihoods(problem: Problem, shape: Shape, row: int, coefs: np.ndarray) -> np.ndarray:
    """l at each of `coefs` (points, k), and NaN where the model is not causal."""
    form, lanes = problem.form(shape), problem.lanes(shape, len(coefs))

    def run(hardware: Hardware, points: np.ndarray) -> None:
        rows = hardware.put(problem.rows(shape, slice(row, row + 1)), 1)
        for start in range(0, len(points), size := lanes * _BLOCKS):
            part = points[start : start + size]
            block = np.resize(form.spread(coefs[part]), (_BLOCKS, lanes, form.kernel.size)).astype(
                hardware.dtype
            )
            found = hardware.run(values, (problem.objective(shape),), block, rows)
            f[part] = widen(np.asarray(found)).ravel()[: len(part)]

    f = np.full(len(coefs), np.nan)
    causal = np.all([roots_within(coefs[:, factor], 1.0) for factor in shape.factors[::2]], axis=0)
    run(problem.hardware, np.flatnonzero(causal))
    if problem.hardware.dtype != np.float64:
        run(problem.hardware.precise(), np.flatnonzero(np.isinf(f)))
    return np.where(np.isinf(f), np.nan, f)


def gradients(
    objective: Objective, lanes: int, regressors: int, table: Rows, row: Array, coefs: Array, count: Array
) -> tuple[Array, ...]:
    """What `slopes` returns, for the first `count` of the series `row` at `coefs`."""

    def block(i: Array, results: tuple[Array, ...]) -> tuple[Array, ...]:
        index = jnp.minimum(i * lanes + jnp.arange(lanes, dtype=jnp.int32), count - 1)
        value = objective(gather(coefs, index), gather(table, gather(row, index)))
        parts = value.f, value.gradient, value.sigma2, value.unscaled[:regressors, :regressors]
        return tuple(put(whole, i * lanes, part.T) for whole, part in zip(results, parts, strict=True))

    shapes = (), coefs.shape[1:], (), (regressors, regressors)
    return loop(-(-count // lanes), block, tuple(jnp.zeros((len(row), *one), coefs.dtype) for one in shapes))


def slopes(problem: Problem, shape: Shape, coefs: np.ndarray) -> tuple[np.ndarray, ...]:
    """l, its gradient, σ² and the unscaled covariance of β, at `coefs` (series, points, k)."""
    (count, points, k), form, hardware = coefs.shape, problem.form(shape), problem.hardware
    table, lanes = problem.table(shape), problem.lanes(shape, count * points)
    static, size = (
        (problem.objective(shape), lanes, len(problem.design.columns)),
        lanes * -(-len(table.x) // lanes),
    )
    jobs, calls = (np.repeat(np.arange(count), points), form.spread(coefs.reshape(-1, k))), []
    for start in range(0, count * points, size):
        given, used = (
            (hardware.padded(a[start : start + size], size) for a in jobs),
            min(size, count * points - start),
        )
        found = hardware.run(gradients, static, table, *given, np.int32(used))
        calls.append([widen(np.asarray(part)[:used]) for part in found])
    f, gradient, sigma2, unscaled = (
        np.concatenate(parts).reshape(count, points, *parts[0].shape[1:])
        for parts in zip(*calls, strict=True)
    )
    return f, gradient[..., form.places], sigma2, unscaled
