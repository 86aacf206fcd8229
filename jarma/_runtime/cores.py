"""How many cores the process may use."""

from __future__ import annotations

import os
from contextvars import ContextVar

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
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
