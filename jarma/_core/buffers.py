"""Reading and writing rows inside a loop, in the forms that compile to plain vector code."""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeVar

import jax.numpy as jnp
from jax import Array, lax

Count = int | Array  # A Python number is compiled in, and a loop of that length has a reverse mode.
Carry = TypeVar("Carry")

_WRITTEN_OUT = 32


def loop(count: Count, step: Callable[[Array, Carry], Carry], carry: Carry) -> Carry:
    """step(0, carry), step(1, …) and so on, `count` times."""
    if isinstance(count, int):
        return lax.scan(lambda c, i: (step(i, c), None), carry, jnp.arange(count, dtype=jnp.int32))[0]
    return lax.fori_loop(jnp.int32(0), count, step, carry)


def window(buffer: Array, start: Count, size: int) -> Array:
    return lax.dynamic_slice_in_dim(buffer, start, size, allow_negative_indices=False)


def put(buffer: Array, start: Count, rows: Array) -> Array:
    """The barrier has later reads take the new rows from the buffer, and not work them out from the old."""
    updated = lax.dynamic_update_slice_in_dim(buffer, rows, start, 0, allow_negative_indices=False)
    return lax.optimization_barrier(updated)


def at(buffer: Array, t: Count) -> Array:
    return window(buffer, t, 1)[0]


def once(x: Carry) -> Carry:
    """`x`, which the compiler is not to work out again wherever it is used."""
    return lax.optimization_barrier(x)


def dot(a: Array, b: Array, axis: int = 0) -> Array:
    """Σⱼ aⱼbⱼ. Written out, a short sum is vectorised across what follows `axis`, and not along itself."""
    size = a.shape[axis]
    if size > _WRITTEN_OUT or (size > 4 and axis == a.ndim - 2 and a.shape[-1] == 1):
        return (a * jnp.expand_dims(b, range(axis + 1, axis + 1 + a.ndim - b.ndim))).sum(axis)
    terms = [lax.index_in_dim(a, j, axis, False) * lax.index_in_dim(b, j, axis, False) for j in range(size)]
    return sum(terms[1:], terms[0])
