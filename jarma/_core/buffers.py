"""Reading and writing rows inside a loop, in the forms that compile to plain vector code."""

from __future__ import annotations

from jax import Array, lax

_WRITTEN_OUT = 32


def window(buffer: Array, start: Array, size: int) -> Array:
    return lax.dynamic_slice_in_dim(buffer, start, size, allow_negative_indices=False)


def put(buffer: Array, start: Array | int, rows: Array) -> Array:
    """The barrier has later reads take the new rows from the buffer, and not work them out from the old."""
    updated = lax.dynamic_update_slice_in_dim(buffer, rows, start, 0, allow_negative_indices=False)
    return lax.optimization_barrier(updated)


def at(buffer: Array, t: Array) -> Array:
    return window(buffer, t, 1)[0]


def dot(a: Array, b: Array) -> Array:
    """Σⱼ aⱼbⱼ. Written out, a short sum is vectorised across lanes rather than along itself."""
    if len(a) > _WRITTEN_OUT:
        return (a * b).sum(0)
    return sum((a[j] * b[j] for j in range(1, len(a))), a[0] * b[0])
