"""What lets one piece of code run on the host's NumPy arrays for `fit`, and on traced ones for `jarma.mle`.

The host writes in place and skips rows that need no work. Traced code has to compute them all.
"""

from __future__ import annotations

from collections.abc import Callable
from types import ModuleType
from typing import Any, TypeAlias, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

Either: TypeAlias = Any  # an array of NumPy or of JAX; their stubs have no type in common
Carry = TypeVar("Carry")


def namespace(*arrays: Either) -> ModuleType:
    """jax.numpy if any of `arrays` is JAX's, and otherwise NumPy."""
    return jnp if any(isinstance(array, jax.Array) for array in arrays) else np


def put(array: Either, index: object, values: Either) -> Either:
    """`array` with `values` at `index`. Like `add` and `times`, it may change `array` itself."""
    if namespace(array, values) is jnp:
        return jnp.asarray(array).at[index].set(jnp.asarray(values, array.dtype))
    array[index] = values
    return array


def add(array: Either, index: object, values: Either) -> Either:
    if namespace(array) is jnp:
        return array.at[index].add(values.astype(array.dtype))
    array[index] += values
    return array


def times(array: Either, index: object, values: Either) -> Either:
    if namespace(array) is jnp:
        return array.at[index].multiply(values.astype(array.dtype))
    array[index] *= values
    return array


def possibly(mask: Either) -> bool:
    """Whether some of `mask` may be true."""
    return isinstance(mask, jax.Array) or bool(mask.any())


def on_rows(wanted: Either, function: Callable[..., Either], *arrays: Either) -> Either:
    """function(*arrays), which works row by row. The rows that are not `wanted` hold anything."""
    if namespace(wanted, *arrays) is jnp or wanted.all():
        return function(*arrays)
    part = function(*(array[wanted] for array in arrays))
    return put(np.zeros((len(wanted), *part.shape[1:]), part.dtype), wanted, part)


def repeat(first: int, stop: int, step: Callable[[Either, Carry], Carry], carry: Carry) -> Carry:
    """carry = step(i, carry) for first ≤ i < stop. Traced, a step is compiled only once."""
    if stop - first > 1 and namespace(*jax.tree.leaves(carry)) is jnp:
        return lax.fori_loop(first, stop, step, carry)
    for i in range(first, stop):
        carry = step(i, carry)
    return carry
