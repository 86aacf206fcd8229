"""The reduced likelihood of one series at many values of the coefficients."""

from __future__ import annotations

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jarma._core.objective import Objective, Rows
from jarma._core.shape import Shape
from jarma._estimators.problem import Problem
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
