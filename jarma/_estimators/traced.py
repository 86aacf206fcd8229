"""The search of `fit` inside a traced program.

The search calls for minima several times, and each call would be compiled apart. So a loop plays it once
for each call: it gets the minima found so far, and the jobs that it asks for next go to one minimiser.
Under `vmap` the series join one queue of jobs, as those of a panel do in `fit`.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jarma._core.objective import Objective, Rows
from jarma._core.polynomials import resize
from jarma._estimators.search import maximise
from jarma._estimators.starts import causal_start
from jarma._optimisers import bfgs
from jarma._optimisers.bfgs import Jobs, Solution
from jarma._optimisers.coordinates import Coordinates

_CPU_LANES, _DEVICE_LANES = 40, 1024
_Result = TypeVar("_Result")
_Request = tuple[Jobs, Array]  # and which of them are wanted


def over_series(function: Callable[..., _Result]) -> Callable[..., _Result]:
    """`function` of trees of arrays with the series first. `vmap` folds its own axis into that one."""
    batched = jax.custom_batching.custom_vmap(function)

    @batched.def_vmap
    def _(size: int, mapped: list[object], *arrays: object) -> tuple[_Result, object]:
        spread = jax.tree.map(
            lambda a, own: a if own else jnp.broadcast_to(a, (size, *a.shape)), list(arrays), list(mapped)
        )
        outer = jax.tree.leaves(spread)[0].shape[:2]
        # An empty batch still needs the shapes of a result.
        count = max(size * outer[1], 1)
        found = batched(
            *jax.tree.map(lambda a: resize(a.reshape(size * outer[1], *a.shape[2:]), count), spread)
        )
        found = jax.tree.map(lambda a: a[: size * outer[1]].reshape(*outer, *a.shape[1:]), found)
        return found, jax.tree.map(lambda _: True, found)

    return batched


@dataclass(frozen=True)
class _Replay:
    """A solver that notes each request, and answers from `answers`: a packed solution for each job."""

    nobs: Array
    white: Array
    answers: Callable[[int, int], Array]  # for the number of the request, and its size
    requests: list[_Request] = field(default_factory=list)

    def attempt(self, coordinates: Coordinates, jobs: Jobs, wanted: Array) -> Solution:
        found = bfgs.unpacked(self.answers(len(self.requests), len(wanted)), coordinates.shape.size)
        self.requests.append((jobs, wanted))
        return found._replace(f=jnp.where(wanted, found.f, jnp.inf))


def best_minima(
    objective: Objective,
    coordinates: Coordinates,
    free: tuple[bool, ...],
    starts: int | None,
    table: Rows,
    white: Array,
    given: Array,
) -> Array:
    """The coordinates of the best minimum for each series. They have no derivatives."""
    count, dtype, movable = len(given), given.dtype, np.tile(free, (len(given), 1))
    width = bfgs.packed_size(len(free), table.x.shape[1] - 1)
    given = causal_start(coordinates, given, movable)[0]

    def play(answers: Callable[[int, int], Array]) -> tuple[Array, list[_Request]]:
        solver = _Replay(table.nobs, white, answers)
        return maximise(solver, coordinates, np.arange(count), movable, given, starts).x, solver.requests

    asked = jax.eval_shape(lambda: play(lambda _, size: jnp.zeros((size, width), dtype))[1])
    most = max(len(wanted) for _, wanted in asked)
    lanes = 1 if count < 8 else _CPU_LANES if jax.default_backend() == "cpu" else min(count, _DEVICE_LANES)
    # Every branch below plays the whole search, and the compiler keeps only what that branch uses.
    replay = jax.jit(lambda answers: play(lambda i, size: answers[i, :size]))

    def request(i: int, answers: Array) -> _Request:
        types = {"f": dtype, "i": np.int32, "b": bool}
        return jax.tree.map(lambda a: resize(a.astype(types[a.dtype.kind]), most), replay(answers)[1][i])

    def answer(i: Array, answers: Array) -> Array:
        jobs, wanted = lax.switch(i, [partial(request, j) for j in range(len(asked))], answers)
        queue = jnp.nonzero(wanted, size=most, fill_value=most)[0]
        jobs = jax.tree.map(lambda a: a.at[queue].get(mode="clip"), jobs)
        # Newton's method does the rest.
        jobs = jobs._replace(tolerance=jnp.maximum(jobs.tolerance, 1e-6 if dtype == np.float64 else 1e-4))
        found = bfgs.minimise(coordinates, objective, lanes, table, jobs, wanted.sum(dtype=jnp.int32))
        return answers.at[i, queue].set(found[:most], mode="drop")

    answers = lax.fori_loop(0, len(asked), answer, jnp.zeros((len(asked), most, width), dtype))
    return replay(answers)[0].astype(dtype)
