"""How many cores the process may use."""

from __future__ import annotations

import math
import os
from contextlib import suppress
from contextvars import ContextVar
from functools import cache
from pathlib import Path

_ROOT = Path("/")
# Set by a caller that shares the cores out itself, as a Dask worker does among its tasks.
THREADS: ContextVar[int | None] = ContextVar("threads", default=None)


def cores() -> int:
    """The cores that this process may use, or the number in JARMA_THREADS."""
    if threads := THREADS.get():
        return threads
    if setting := os.environ.get("JARMA_THREADS"):
        if not setting.isdecimal() or int(setting) < 1:
            raise ValueError(f"JARMA_THREADS must be a whole number from 1; got {setting!r}")
        return int(setting)
    count = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return math.ceil(min(count, _quota(_ROOT)))


def spare_cores() -> int:
    """Those that are idle while one thread waits for the compiler."""
    return cores() - 1


@cache
def _quota(root: Path) -> float:
    """The cores' worth of time that Linux allows: the least quota of the control group and those above it.

    A container sees its own group at the top, even if the path that it is told is the host's.
    """
    least = math.inf
    with suppress(OSError, ValueError):
        for line in (root / "proc/self/cgroup").read_text(encoding="utf-8").splitlines():
            _, controllers, path = line.split(":", 2)
            if controllers and "cpu" not in controllers.split(","):
                continue
            files = ("cpu.cfs_quota_us", "cpu.cfs_period_us") if controllers else ("cpu.max",)
            group = Path(path.lstrip("/"))
            for folder in (root / "sys/fs/cgroup" / controllers / one for one in (group, *group.parents)):
                with suppress(OSError, ValueError):  # No quota is written "max", or -1.
                    quota, period = map(int, b" ".join((folder / f).read_bytes() for f in files).split())
                    least = min(least, quota / period) if quota > 0 else least
    return least
