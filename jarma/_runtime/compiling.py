"""Compiling a kernel, with the options that suit its device."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache, lru_cache
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array, lax

_CPU_OPTIONS = {
    "xla_cpu_prefer_vector_width": 512,
    "xla_cpu_copy_insertion_use_region_analysis": True,
    # Each core has a kernel of its own already. Parts of one would only wait behind the others.
    "xla_disable_hlo_passes": "cpu-parallel-task-assigner",
    # These two compile a third sooner, to code that is as fast, unless it says it is `worth_optimising`.
    "xla_backend_optimization_level": 1,
    "xla_cpu_use_fusion_emitters": False,
}


# A kernel holds many memory maps, and Linux allows a process 65,530.
@lru_cache(maxsize=64)
def jitted(kernel: Callable[..., Any], static: tuple[Any, ...], on_cpu: bool) -> Callable[..., Any]:
    """The compiled function of `arrays` that gives kernel(*static, *arrays)."""

    def bound(*arrays: Any) -> Any:
        # The user's own settings must not change, or break, what is traced here.
        with jax.numpy_rank_promotion("allow"), jax.numpy_dtype_promotion("standard"):
            return kernel(*static, *arrays)

    bound.__name__ = getattr(static[0] if kernel is in_blocks else kernel, "__name__", "minimise")
    options = dict(_cpu_options()) if on_cpu else {}
    if any(getattr(part, "worth_optimising", False) for part in static):
        options.pop("xla_backend_optimization_level", None)
    return jax.jit(bound, compiler_options=options or None)


def in_blocks(
    kernel: Callable[..., Any], static: tuple[Any, ...], lanes: int, blocks: Array, *arrays: Any
) -> Any:
    """A kernel with its lanes last, on the first `blocks` blocks of arrays that have their series first.

    XLA makes one function of a whole loop, so even a single block runs on one thread and compiles sooner.
    """
    size = len(jax.tree.leaves(arrays)[0])

    @jax.jit
    def block(i: Array, arrays: Any) -> Any:
        own = jax.tree.map(lambda a: lax.dynamic_slice_in_dim(a, i * lanes, lanes).T, arrays)
        return jax.tree.map(lambda a: a.T, kernel(*static, *own))

    def step(i: Array, out: Any) -> Any:
        return jax.tree.map(
            lambda whole, part: lax.dynamic_update_slice_in_dim(whole, part, i * lanes, 0),
            out,
            block(i, arrays),
        )

    blank = jax.tree.map(lambda a: jnp.zeros((size, *a.shape[1:]), a.dtype), block.eval_shape(blocks, arrays))
    return lax.fori_loop(jnp.int32(0), blocks, step, blank)


@cache
def _cpu_options() -> dict[str, Any]:
    """Those of the options that this XLA knows. They only buy speed, and come and go with its releases."""
    probe = jax.device_put(False, jax.local_devices(backend="cpu")[0])
    options = dict(_CPU_OPTIONS)
    while options:
        try:
            jax.jit(lambda x: x, compiler_options=options).lower(probe).compile()
            break
        except jax.errors.JaxRuntimeError as error:
            del options[next((name for name in options if name in str(error)), next(iter(options)))]
    return options
