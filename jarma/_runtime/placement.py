"""Which devices and how many threads a call uses."""

from __future__ import annotations

from typing import NamedTuple

import jax
import numpy as np
from numpy.typing import DTypeLike

from jarma._runtime import fusing, xla
from jarma._runtime.cores import cores
from jarma._runtime.hardware import CPU_BUDGET, Hardware, NoFloat64, float64_devices

# Kernels hold some tens of copies of a table between them, and other work needs room as well.
_SHARE_OF_MEMORY = 1 / 256
_ASSUMED_MEMORY = 2**32


class Placement(NamedTuple):
    """The user's `dtype=`, `device=` and `progress=`. `devices` is None if the user named none."""

    dtype: str = "float64"
    devices: tuple[jax.Device, ...] | None = None
    progress: bool | None = None

    @classmethod
    def read(cls, dtype: DTypeLike, device: object, progress: bool | None) -> Placement:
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
        xla.refuse_forked()
        devices = self._in_use()
        if not devices:
            raise NoFloat64
        fusing.install()
        if self.dtype == "float64" and devices[0].platform == "tpu":
            raise ValueError('a TPU has no float64; pass dtype="float32", or device="cpu"')
        dtype, quiet = np.dtype(self.dtype), self.progress is False
        if devices[0].platform != "cpu":
            return [Hardware(device, dtype, _budget(device, dtype), quiet=quiet) for device in devices]
        return [
            Hardware(devices[i % len(devices)], dtype, CPU_BUDGET, quiet=quiet)
            for i in range(max(cores(), len(devices)))
        ]

    def precise(self) -> Placement:
        """The same in float64. It has no devices if none has that."""
        return Placement("float64", float64_devices(self._in_use()), self.progress)

    def _in_use(self) -> tuple[jax.Device, ...]:
        """The devices that were named, or else that of `jax.default_device`, or else all local ones."""
        if self.devices is not None:
            return self.devices
        return _devices(getattr(jax.config, "jax_default_device", None)) or tuple(jax.local_devices())


def _budget(device: jax.Device, dtype: np.dtype) -> int:
    memory = (device.memory_stats() or {}).get("bytes_limit", _ASSUMED_MEMORY)
    return max(int(memory * _SHARE_OF_MEMORY) // dtype.itemsize, CPU_BUDGET)


def _devices(device: object) -> tuple[jax.Device, ...] | None:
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
