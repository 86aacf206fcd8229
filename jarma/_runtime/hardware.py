"""Running kernels on a device, and feeding them host arrays in blocks of a fixed size."""

from __future__ import annotations

from collections.abc import Callable
from math import prod
from mmap import mmap
from threading import Event, Lock
from typing import Any, NamedTuple

import jax
import numpy as np

from jarma._runtime.compiling import in_blocks, jitted

CPU_BUDGET = 2**20
# Fewer lanes wait less for the last job. Below this many, LLVM unrolls short loops and does not vectorise.
_CPU_LANES = 40
_MOST_BLOCKS, _BLOCK_NUMBERS = 16, 2**17  # in one call: their results are cleared, however few are used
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
            compiled = jitted(kernel, static, self.on_cpu)
        with jax.enable_x64(self.dtype == np.float64), jax.default_device(self.device):
            return compiled(*arrays)

    def padded(self, array: np.ndarray, size: int) -> np.ndarray:
        """`array` in the kernels' types, at the top of `size` rows. The other rows are not initialised."""
        dtype = {"f": self.dtype, "i": np.dtype(np.int32)}.get(array.dtype.kind, array.dtype)
        out = _aligned((size, *array.shape[1:]), dtype, sparse=16 * len(array) < size)
        out[: len(array)] = array
        return out

    def put(self, arrays: Any, size: int) -> Any:
        """A tree of arrays where kernels read them without a copy, each padded to `size` rows."""
        padded = jax.tree.map(lambda a: self.padded(a, size), arrays)
        if self.on_cpu:
            return padded
        with jax.enable_x64(self.dtype == np.float64):
            return jax.device_put(padded, self.device)

    def blockwise(
        self,
        kernel: Callable[..., Any],
        static: tuple[Any, ...],
        lanes: int,
        *arrays: Any,
        numbers: int = _BLOCK_NUMBERS,
    ) -> Any:
        """Apply a kernel that has its lanes last to trees of arrays that have their series first.

        If the `numbers` that a series and its results hold are few, each call takes several blocks.
        """
        leaves, tree = jax.tree.flatten(arrays)
        count, size = len(leaves[0]), lanes * min(max(_BLOCK_NUMBERS // (lanes * numbers), 1), _MOST_BLOCKS)
        leaves = [self.padded(leaf, -(-count // size) * size) for leaf in leaves]
        for leaf in leaves:
            leaf[count : -(-count // lanes) * lanes] = leaf[0]
        calls = []
        for start in range(0, count, size):
            blocks = np.int32(-(-min(count - start, size) // lanes))
            part = jax.tree.unflatten(tree, [leaf[start : start + size] for leaf in leaves])
            calls.append(self.run(in_blocks, (kernel, static, lanes), blocks, *part))

        def joined(*parts: Any) -> np.ndarray:
            return widen(np.concatenate([np.asarray(a)[: count - i * size] for i, a in enumerate(parts)]))

        return jax.tree.map(joined, *calls)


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
