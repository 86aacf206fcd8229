"""Compiling kernels for a device, and feeding them host arrays in blocks of a fixed size."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache, lru_cache
from math import prod
from mmap import mmap
from threading import Event, Lock
from typing import Any, NamedTuple

import jax
import numpy as np

CPU_BUDGET = 2**20
_CPU_LANES = 64  # Enough to fill the vector units, and few enough for the state to stay in the L1 cache.
_CPU_OPTIONS = {
    "xla_cpu_prefer_vector_width": 512,
    "xla_cpu_copy_insertion_use_region_analysis": True,
    # These two compile a third sooner, to code that is as fast, unless it says it is `worth_optimising`.
    "xla_backend_optimization_level": 1,
    "xla_cpu_use_fusion_emitters": False,
}
_ALIGNMENT = 64  # JAX takes a host array without a copy if it starts on such a boundary.
_compiling = Lock()


class Stopped(Exception):
    """The caller no longer waits for this work."""


class Hardware(NamedTuple):
    """Where kernels run, and in what precision. `budget` is how many numbers one table may hold."""

    device: Any
    dtype: np.dtype
    budget: int
    stop: Event | None = None

    def capacity(self, numbers: int) -> int:
        """How many series of `numbers` numbers each go into a table: a power of two."""
        return min(_floor_power(self.budget // numbers), 2048 if self.on_cpu else 65536)

    def lanes(self, numbers: int, work: int, count: int) -> int:
        """How many of `count` jobs run in step, if each holds `numbers` numbers and costs `work` operations.

        There are few answers, since each is compiled. Spare lanes cost less than that, unless a job is large.
        """
        room = _floor_power(4 * self.budget // numbers)
        if not self.on_cpu:
            return min(room, 256 if count <= 1024 else 8192)
        if count < 12 and work > 8192:
            return 1
        return _CPU_LANES if room >= _CPU_LANES else 8 if room >= 8 else 1

    def precise(self) -> Hardware:
        """The CPU in float64, for work that needs every digit."""
        if self.on_cpu:
            return self._replace(dtype=np.dtype(np.float64))
        return Hardware(jax.local_devices(backend="cpu")[0], np.dtype(np.float64), CPU_BUDGET, self.stop)

    @property
    def on_cpu(self) -> bool:
        return bool(self.device.platform == "cpu")

    def run(self, kernel: Callable[..., Any], static: tuple[Any, ...], *arrays: Any) -> Any:
        """kernel(*static, *arrays), compiled."""
        if self.stop is not None and self.stop.is_set():
            raise Stopped
        with _compiling:
            compiled = _jitted(kernel, static, self.on_cpu)
        with jax.enable_x64(self.dtype == np.float64), jax.default_device(self.device):
            return compiled(*arrays)

    def padded(self, array: np.ndarray, size: int) -> np.ndarray:
        """`array` in the kernels' types, at the top of `size` rows. The other rows are not initialised."""
        dtype = {"f": self.dtype, "i": np.dtype(np.int32)}.get(array.dtype.kind, array.dtype)
        out = _aligned((size, *array.shape[1:]), dtype, sparse=16 * len(array) < size)
        out[: len(array)] = array
        return out

    def put(self, arrays: Any, size: int) -> Any:
        """A tree of arrays on the device, each padded to `size` rows."""
        with jax.enable_x64(self.dtype == np.float64):
            return jax.device_put(jax.tree.map(lambda a: self.padded(a, size), arrays), self.device)

    def blockwise(self, kernel: Callable[..., Any], static: tuple[Any, ...], lanes: int, *arrays: Any) -> Any:
        """Apply a kernel that has its lanes last to trees of arrays that have their series first."""
        leaves, tree = jax.tree.flatten(arrays)
        count = len(leaves[0])
        leaves = [self.padded(leaf, -(-count // lanes) * lanes) for leaf in leaves]
        for leaf in leaves:
            leaf[count:] = leaf[0]
        blocks = [
            self.run(
                _transposed,
                (kernel, static),
                *jax.tree.unflatten(tree, [leaf[i : i + lanes] for leaf in leaves]),
            )
            for i in range(0, count, lanes)
        ]
        return jax.tree.map(lambda *parts: widen(np.concatenate(parts)[:count]), *blocks)


def _aligned(shape: tuple[int, ...], dtype: np.dtype, sparse: bool) -> np.ndarray:
    size = prod(shape) * dtype.itemsize
    # NumPy asks for huge pages, which take long to clear for the few rows of a `sparse` table.
    mapped = sparse and size >= 2**21
    raw = (
        np.frombuffer(mmap(-1, size + _ALIGNMENT), np.uint8)
        if mapped
        else np.empty(size + _ALIGNMENT, np.uint8)
    )
    start = -raw.ctypes.data % _ALIGNMENT
    return raw[start : start + size].view(dtype).reshape(shape)


def widen(array: np.ndarray) -> np.ndarray:
    return array.astype(np.float64) if array.dtype == np.float32 else array


def ceiling_power(n: int, least: int = 1) -> int:
    return max(least, 1 << max(int(n) - 1, 0).bit_length())


def _floor_power(n: int) -> int:
    return 1 << max(int(n).bit_length() - 1, 0)


def _transposed(kernel: Callable[..., Any], static: tuple[Any, ...], *arrays: Any) -> Any:
    return jax.tree.map(lambda a: a.T, kernel(*static, *jax.tree.map(lambda a: a.T, arrays)))


# A kernel holds hundreds of memory maps, and Linux allows a process 65,530.
@lru_cache(maxsize=64)
def _jitted(kernel: Callable[..., Any], static: tuple[Any, ...], on_cpu: bool) -> Callable[..., Any]:
    def bound(*arrays: Any) -> Any:
        # The user's own settings must not change, or break, what is traced here.
        with jax.numpy_rank_promotion("allow"), jax.numpy_dtype_promotion("standard"):
            return kernel(*static, *arrays)

    bound.__name__ = getattr(static[0] if kernel is _transposed else kernel, "__name__", "minimise")
    options = dict(_cpu_options()) if on_cpu else {}
    if any(getattr(part, "worth_optimising", False) for part in static):
        options.pop("xla_backend_optimization_level", None)
    return jax.jit(bound, compiler_options=options or None)


@cache
def _cpu_options() -> dict[str, Any]:
    """Those of the options that this XLA knows. They only buy speed, and come and go with its releases."""
    probe = jax.device_put(np.float32(0), jax.local_devices(backend="cpu")[0])
    options = dict(_CPU_OPTIONS)
    while options:
        try:
            jax.jit(lambda x: x, compiler_options=options).lower(probe).compile()
            break
        except jax.errors.JaxRuntimeError as error:
            del options[next((name for name in options if name in str(error)), next(iter(options)))]
    return options
