"""Array arguments of the pure functions, checked by what is known when tracing."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import wraps
from typing import ParamSpec, TypeVar

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

Numbers = ArrayLike | Sequence[float] | Sequence[ArrayLike] | Sequence[Sequence[float]]
Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


def real_array(value: object, name: str) -> Array:
    """`value` as a JAX array of floats. Floats keep their dtype."""
    try:
        array = jnp.asarray(value)
    except (TypeError, ValueError):
        raise TypeError(f"{name} must be an array of real numbers, got {value!r}") from None
    if jnp.iscomplexobj(array):
        raise TypeError(f"{name} must hold real numbers, not complex ones")
    return array if jnp.issubdtype(array.dtype, jnp.floating) else array.astype(float)


def real_vector(value: object, name: str, least: int = 1) -> Array:
    """`value` as a one-dimensional JAX array of at least `least` floats."""
    array = real_array(value, name)
    if array.ndim != 1:
        raise ValueError(f"{name} must be one-dimensional, got shape {array.shape}; for a batch use jax.vmap")
    if len(array) < least:
        raise ValueError(f"{name} has {len(array)} values and needs at least {least}")
    return array


def read_mask(mask: object, length: int) -> Array:
    """`mask` as a vector of `length` booleans."""
    try:
        seen = jnp.asarray(mask)
    except (TypeError, ValueError):
        raise TypeError(f"mask must be an array of booleans, got {mask!r}") from None
    if seen.dtype != bool:
        raise TypeError(f"mask must hold booleans, True at the observed points; got {seen.dtype}")
    if seen.shape != (length,):
        raise ValueError(f"mask has shape {seen.shape}; pass ({length},), and for a batch use jax.vmap")
    return seen


def observed(y: object, mask: object, name: str = "y", least: int = 1) -> Array:
    """The series with NaN where `mask` is False. What stood there reaches no value and no derivative."""
    series = real_vector(y, name, least)
    return series if mask is None else jnp.where(read_mask(mask, len(series)), series, jnp.nan)


def promoting(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """`function` under JAX's usual promotion rules, which the kernels rely on, whatever the user has set."""

    @wraps(function)
    def wrapped(*args: Arguments.args, **keywords: Arguments.kwargs) -> Result:
        with jax.numpy_rank_promotion("allow"), jax.numpy_dtype_promotion("standard"):
            return function(*args, **keywords)

    return wrapped
