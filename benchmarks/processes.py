"""Child processes confined to given cores from before their first import."""

import os
import subprocess
from collections.abc import Callable, Hashable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, TypeVar

ROOT = Path(__file__).resolve().parent.parent
CAN_PIN = hasattr(os, "sched_setaffinity")

Key = TypeVar("Key", bound=Hashable)


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if CAN_PIN else os.cpu_count() or 1


def start(
    command: Sequence[str],
    *,
    cores: int | None = 1,
    skip: int = 0,
    env: Mapping[str, str] | None = None,
    **options: Any,
) -> subprocess.Popen[str]:
    """Start `command` on so many cores (`None`: all) after the first `skip`, with its output piped."""
    # Kernels from an earlier run would flatter every first call. A suite that wants a store names its own.
    inherited = {name: value for name, value in os.environ.items() if name != "JAX_COMPILATION_CACHE_DIR"}
    inherited["JARMA_NO_CACHE"] = "" if "JARMA_CACHE_DIR" in (env or {}) else "1"
    options = {
        "cwd": ROOT,
        "env": inherited | dict(env or {}),
        "stdout": subprocess.PIPE,
        "text": True,
    } | options
    if cores is None or not CAN_PIN:
        return subprocess.Popen(command, **options)
    # Affinity belongs to a thread, and a child inherits that of the thread which starts it.
    own = os.sched_getaffinity(0)
    os.sched_setaffinity(0, sorted(own, reverse=True)[skip : skip + cores])
    try:
        return subprocess.Popen(command, **options)
    finally:
        os.sched_setaffinity(0, own)


def side_by_side(tasks: Mapping[Key, Callable[[], Any]], jobs: int) -> dict[Key, Any]:
    """The results of `tasks`, run `jobs` at a time. Each can start processes only on a core of its own."""
    free = sorted(os.sched_getaffinity(0)) if CAN_PIN else []

    def claim_core() -> None:
        if CAN_PIN:
            os.sched_setaffinity(0, [free.pop()])

    pool = ThreadPoolExecutor(jobs, initializer=claim_core)
    try:
        futures = {key: pool.submit(task) for key, task in tasks.items()}
        return {key: future.result() for key, future in futures.items()}
    finally:
        pool.shutdown(cancel_futures=True)
