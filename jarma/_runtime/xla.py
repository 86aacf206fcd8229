"""The one setting that importing jarma makes."""

import os
import time
from importlib import metadata

IMPORTED = time.time()
_OPTIONS = "--xla_backend_extra_options="
_THRESHOLD = "xla_cpu_small_while_loop_byte_threshold"


def fuse_small_loops() -> None:
    """Have XLA:CPU compile each recursion as one kernel, rather than dispatch its steps one by one.

    JAX 0.12 does so by itself. The setting is read when the backend starts, and a user's own is kept.
    """
    flags = os.environ.get("XLA_FLAGS", "")
    try:
        version = tuple(int(part) for part in metadata.version("jaxlib").split(".")[:2])
    except (metadata.PackageNotFoundError, ValueError):
        return
    if version >= (0, 12) or _THRESHOLD in flags:
        return
    setting = f"{_OPTIONS}{_THRESHOLD}=1000000000"
    merged = flags.replace(_OPTIONS, f"{setting},") if _OPTIONS in flags else f"{flags} {setting}"
    os.environ["XLA_FLAGS"] = merged.strip()


def options_in_force() -> bytes:
    """XLA's options as it read them, once, from XLA_FLAGS. The variable may have changed since."""
    from jaxlib import xla_client

    return bytes(xla_client.CompileOptions().SerializeAsString())
