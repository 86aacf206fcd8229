"""Compiling a kernel, with the options that suit its device."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from typing import Any, TypeAlias

import jax
import jax.numpy as jnp
from jax import Array, lax

from jarma._runtime import fusing

Tree: TypeAlias = Any  # arrays in nested tuples and records, for which Python has no type
Kernel: TypeAlias = Callable[..., Tree]
Static: TypeAlias = tuple[Hashable, ...]
Options: TypeAlias = dict[str, str | int | bool]

_CPU_OPTIONS: Options = {
    "xla_cpu_prefer_vector_width": 512,
    "xla_cpu_copy_insertion_use_region_analysis": True,
    # Each core has a kernel of its own already. Parts of one would only wait behind the others.
    # The second pass, and the library that the next line turns off, break a loop up at each long sum.
    "xla_disable_hlo_passes": "cpu-parallel-task-assigner,tree_reduction_rewriter",
    "xla_cpu_experimental_ynn_fusion_type": "",
    # These two compile a third sooner, to code that is as fast, unless it says it is `worth_optimising`.
    "xla_backend_optimization_level": 1,
    "xla_cpu_use_fusion_emitters": False,
}
_unknown_options: set[str] = set()


@contextmanager
def unguarded() -> Iterator[None]:
    """Lift, in this thread, the aids to debugging that are meant for the user's own code."""
    with jax.disable_jit(False), jax.transfer_guard("allow"), jax.debug_nans(False), jax.debug_infs(False):
        yield


@contextmanager
def own_settings(device: jax.Device, x64: bool) -> Iterator[None]:
    """The user's settings must not change, or break, what is traced. These hold for this thread alone."""
    with (
        unguarded(),
        jax.enable_x64(x64),
        jax.numpy_rank_promotion("allow"),
        jax.numpy_dtype_promotion("standard"),
        jax.default_matmul_precision("highest"),
        jax.default_device(device),
    ):
        yield


def jitted(kernel: Kernel, static: Static, suffix: str = "") -> jax.stages.Wrapped:
    """The function of `arrays` that gives kernel(*static, *arrays). `suffix` ends its name."""

    def bound(*arrays: Tree) -> Tree:
        return kernel(*static, *arrays)

    bound.__name__ = getattr(static[0] if kernel is in_blocks else kernel, "__name__", "minimise") + suffix
    return jax.jit(bound)


def options_for(static: Static, device: jax.Device) -> Options:
    options = dict(_CPU_OPTIONS) if device.platform == "cpu" else {}
    if any(getattr(part, "worth_optimising", False) for part in static):
        options.pop("xla_backend_optimization_level", None)
    return options


def compile_with(lowered: jax.stages.Lowered, options: Options) -> jax.stages.Compiled:
    """Compile with the `options` that this XLA knows. They only buy speed, and come and go with releases."""
    while True:
        known = {name: value for name, value in options.items() if name not in _unknown_options}
        try:
            with fusing.fusing_loops():
                return lowered.compile(known or None)  # type: ignore[arg-type]
        except jax.errors.JaxRuntimeError as error:
            if not (refused := {name for name in known if name in str(error)}):
                raise
            _unknown_options.update(refused)


def in_blocks(kernel: Kernel, static: Static, lanes: int, blocks: Array, *arrays: Tree) -> Tree:
    """A kernel with its lanes last, on the first `blocks` blocks of arrays that have their series first.

    XLA makes one function of a whole loop, so even a single block runs on one thread and compiles sooner.
    """
    size = len(jax.tree.leaves(arrays)[0])

    @jax.jit
    def block(i: Array, arrays: Tree) -> Tree:
        own = jax.tree.map(lambda a: lax.dynamic_slice_in_dim(a, i * lanes, lanes).T, arrays)
        return jax.tree.map(lambda a: a.T, kernel(*static, *own))

    def step(i: Array, out: Tree) -> Tree:
        return jax.tree.map(
            lambda whole, part: lax.dynamic_update_slice_in_dim(whole, part, i * lanes, 0),
            out,
            block(i, arrays),
        )

    blank = jax.tree.map(lambda a: jnp.zeros((size, *a.shape[1:]), a.dtype), block.eval_shape(blocks, arrays))
    return lax.fori_loop(jnp.int32(0), blocks, step, blank)
