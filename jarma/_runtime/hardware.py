"""Running kernels on a device, and feeding them host arrays in blocks of a fixed size."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from math import prod
from mmap import mmap
from threading import Event
from typing import NamedTuple

import jax
import numpy as np

from jarma._runtime import executables
from jarma._runtime.compiling import Kernel, Static, Tree, in_blocks
from jarma._runtime.cores import spare_cores

CPU_BUDGET = 2**20
# Fewer lanes wait less for the last job. Below this many, LLVM unrolls short loops and does not vectorise.
_CPU_LANES = 40
_MOST_BLOCKS, _BLOCK_NUMBERS = 16, 2**17  # in one call: their results are cleared, however few are used
_ALIGNMENT = 64  # JAX takes a host array without a copy if it starts on such a boundary.


class Stopped(Exception):
    """The caller no longer waits for this work."""


class NoFloat64(RuntimeError):
    def __str__(self) -> str:
        return "this work needs float64, which a TPU lacks; add the CPU, as in JAX_PLATFORMS=tpu,cpu"


class Hardware(NamedTuple):
    """Where kernels run, and in what precision. `budget` is how many numbers one table may hold."""

    device: jax.Device
    dtype: np.dtype
    budget: int
    stop: Event | None = None
    quiet: bool = False
    meanwhile: Callable[[Hardware], None] | None = None  # called when a kernel must be waited for
    rehearsing: bool = False

    def capacity(self, numbers: int) -> int:
        """How many series of `numbers` numbers each go into a table: a power of two."""
        return min(_floor_power(self.budget // numbers), 2048 if self.on_cpu else 65536)

    def lanes(self, numbers: int, work: int, count: int, *, general: bool = False) -> int:
        """How many of `count` jobs run in step, if each holds `numbers` numbers and costs `work` operations.

        There are few answers, since each is compiled. Spare lanes cost less than that, unless a job is large.
        In a `general` kernel each job takes just the steps that its own length and orders need.
        """
        room = _floor_power(4 * self.budget // numbers)
        if not self.on_cpu:
            return min(room, 256 if count <= 1024 else 8192)
        if general or (count < 12 and work > 8192):
            return 1
        return _CPU_LANES if room >= _CPU_LANES else 8 if room >= 8 else 1

    def precise(self) -> Hardware:
        """In float64, for work that needs every digit."""
        if self.on_cpu:
            return self._replace(dtype=np.dtype(np.float64))
        if not (devices := float64_devices((self.device,))):
            raise NoFloat64
        return self._replace(device=devices[0], dtype=np.dtype(np.float64), budget=CPU_BUDGET)

    @property
    def on_cpu(self) -> bool:
        return bool(self.device.platform == "cpu")

    def run(self, kernel: Kernel, static: Static, *arrays: Tree) -> Tree:
        """kernel(*static, *arrays), compiled."""
        if self.stop is not None and self.stop.is_set():
            raise Stopped
        x64 = self.dtype.itemsize == 8
        executable = executables.find(kernel, static, self.device, x64, arrays)
        if self.rehearsing:
            executable.prepare()
            raise Stopped
        if executable.begin() and self.meanwhile is not None:
            self.meanwhile(self)
        compiled = executable.wait(self.quiet)
        with jax.enable_x64(x64):
            return compiled(*arrays)

    def rehearse(self, work: Callable[[Hardware], object]) -> None:
        """Run `work` as far as its first kernel, and have that loaded or compiled on a spare core."""
        if spare_cores():
            with suppress(Stopped):
                work(self._replace(rehearsing=True, meanwhile=None))

    def padded(self, array: np.ndarray, size: int) -> np.ndarray:
        """`array` in the kernels' types, at the top of `size` rows. The other rows are not initialised."""
        out = _aligned((size, *array.shape[1:]), self._narrowed(array.dtype), sparse=16 * len(array) < size)
        out[: len(array)] = array
        return out

    def put(self, arrays: Tree, size: int) -> Tree:
        """A tree of arrays where kernels read them without a copy, each padded to `size` rows."""
        padded = jax.tree.map(lambda a: self.padded(a, size), arrays)
        if self.on_cpu:
            return padded
        with jax.enable_x64(self.dtype == np.float64):
            return jax.device_put(padded, self.device)

    def blockwise(
        self,
        kernel: Kernel,
        static: Static,
        lanes: int,
        *arrays: Tree,
        numbers: int = _BLOCK_NUMBERS,
    ) -> Tree:
        """Apply a kernel that has its lanes last to trees of arrays that have their series first.

        If the `numbers` that a series and its results hold are few, each call takes several blocks.
        """
        leaves, tree = jax.tree.flatten(arrays)
        count, size = len(leaves[0]), _call_size(lanes, numbers)
        leaves = [self.padded(leaf, -(-count // size) * size) for leaf in leaves]
        for leaf in leaves:
            leaf[count : -(-count // lanes) * lanes] = leaf[0]
        calls = []
        for start in range(0, count, size):
            blocks = np.int32(-(-min(count - start, size) // lanes))
            part = jax.tree.unflatten(tree, [leaf[start : start + size] for leaf in leaves])
            calls.append(self.run(in_blocks, (kernel, static, lanes), blocks, *part))

        def joined(*parts: jax.Array) -> np.ndarray:
            return widen(np.concatenate([np.asarray(a)[: count - i * size] for i, a in enumerate(parts)]))

        return jax.tree.map(joined, *calls)

    def _narrowed(self, dtype: np.dtype) -> np.dtype:
        return {"f": self.dtype, "i": np.dtype(np.int32)}.get(dtype.kind, dtype)


def float64_devices(given: tuple[jax.Device, ...]) -> tuple[jax.Device, ...]:
    """The `given` devices if they are CPUs, else the CPU, else those of them that have float64."""
    if given and given[0].platform == "cpu":
        return given
    try:
        return tuple(jax.local_devices(backend="cpu"))
    except RuntimeError:  # JAX_PLATFORMS leaves it out.
        return tuple(device for device in given if device.platform != "tpu")


def _call_size(lanes: int, numbers: int) -> int:
    return lanes * min(max(_BLOCK_NUMBERS // (lanes * numbers), 1), _MOST_BLOCKS)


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
