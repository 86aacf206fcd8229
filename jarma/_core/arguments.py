"""Array arguments of the pure functions, checked by what is known when tracing."""

from __future__ import annotations

from typing import Any

import jax.numpy as jnp
from jax import Array


def real_array(value: Any, name: str) -> Array:
    """`value` as a JAX array of floats. Floats keep their dtype."""
    try:
        array = jnp.asarray(value)
    except (TypeError, ValueError):
        raise TypeError(f"{name} must be an array of real numbers, got {value!r}") from None
    if jnp.iscomplexobj(array):
        raise TypeError(f"{name} must hold real numbers, not complex ones")
    return array if jnp.issubdtype(array.dtype, jnp.floating) else array.astype(float)


def real_vector(value: Any, name: str, least: int = 1) -> Array:
    """`value` as a one-dimensional JAX array of at least `least` floats."""
    array = real_array(value, name)
    if array.ndim != 1:
        raise ValueError(f"{name} must be one-dimensional, got shape {array.shape}; for a batch use jax.vmap")
    if len(array) < least:
        raise ValueError(f"{name} has {len(array)} values and needs at least {least}")
    return array
