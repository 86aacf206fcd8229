"""Which devices and how many threads a call uses."""

from __future__ import annotations

import os
from contextvars import ContextVar
from typing import Any, NamedTuple

import jax
import numpy as np

from jarma._runtime.hardware import CPU_BUDGET, Hardware

# Kernels hold some tens of copies of a table between them, and other work needs room as well.
_SHARE_OF_MEMORY = 1 / 256
_ASSUMED_MEMORY = 2**32
# Set by a caller that shares the cores out itself, as a Dask worker does among its tasks.
THREADS: ContextVar[int | None] = ContextVar("threads", default=None)


class Placement(NamedTuple):
    """The user's `dtype=`, `device=` and `progress=`. `devices` is None for all local ones."""

    dtype: str = "float64"
    devices: tuple[Any, ...] | None = None
    progress: bool | None = None

    @classmethod
    def read(cls, dtype: Any, device: Any, progress: Any) -> Placement:
        try:
            name = np.dtype(dtype).name
        except TypeError:
            name = ""
        if name not in ("float64", "float32"):
            raise ValueError(f'dtype must be "float64" or "float32"; got {dtype!r}')
        if progress not in (None, True, False):
            raise ValueError(f"progress must be True, False or None; got {progress!r}")
        return cls(name, _devices(device), progress)

    def workers(self) -> list[Hardware]:
        """One for each thread: a thread for each accelerator, and for each core of the CPU."""
        devices = self.devices or tuple(jax.local_devices())
        if self.dtype == "float64" and devices[0].platform == "tpu":
            raise ValueError('a TPU has no float64; pass dtype="float32", or device="cpu"')
        dtype = np.dtype(self.dtype)
        if devices[0].platform != "cpu":
            return [Hardware(device, dtype, _budget(device, dtype)) for device in devices]
        return [
            Hardware(devices[i % len(devices)], dtype, CPU_BUDGET) for i in range(max(cores(), len(devices)))
        ]

    def precise(self) -> Placement:
        """The CPU in float64."""
        return Placement("float64", tuple(jax.local_devices(backend="cpu")), self.progress)


def cores() -> int:
    """The cores that this process may use, or the number in JARMA_THREADS."""
    if threads := THREADS.get():
        return threads
    if setting := os.environ.get("JARMA_THREADS"):
        if not setting.isdecimal() or int(setting) < 1:
            raise ValueError(f"JARMA_THREADS must be a whole number from 1; got {setting!r}")
        return int(setting)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _budget(device: Any, dtype: np.dtype) -> int:
    memory = (device.memory_stats() or {}).get("bytes_limit", _ASSUMED_MEMORY)
    return max(int(memory * _SHARE_OF_MEMORY) // dtype.itemsize, CPU_BUDGET)


def _devices(device: Any) -> tuple[Any, ...] | None:
    if device is None:
        return None
    if isinstance(device, str):
        try:
            return tuple(jax.local_devices(backend=device))
        except RuntimeError:
            raise ValueError(f"device is {device!r}, but JAX sees only {jax.local_devices()}") from None
    devices = tuple(device) if isinstance(device, list | tuple) else (device,)
    if not devices or not all(isinstance(one, jax.Device) for one in devices):
        raise TypeError(f'device must be "cpu", "gpu", "tpu", a jax.Device or a list of them; got {device!r}')
    if len({one.platform for one in devices}) > 1:
        raise ValueError(f"device mixes kinds of device; choose one kind from {devices}")
    return devices
