"""Child processes confined to given cores from before their first import."""

import os
import subprocess
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
CAN_PIN = hasattr(os, "sched_setaffinity")


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if CAN_PIN else os.cpu_count() or 1


def start(
    command: Sequence[str], *, cores: int | None = 1, env: Mapping[str, str] | None = None, **options: Any
) -> subprocess.Popen[str]:
    """Start `command` on so many cores (`None`: all), with its standard output piped."""
    # A compilation cache left in the environment would flatter every first call.
    inherited = {name: value for name, value in os.environ.items() if name != "JAX_COMPILATION_CACHE_DIR"}
    pin = None
    if cores is not None and CAN_PIN:
        chosen = sorted(os.sched_getaffinity(0))[-cores:]

        def pin() -> None:
            os.sched_setaffinity(0, chosen)

    return subprocess.Popen(
        command,
        cwd=ROOT,
        env=inherited | dict(env or {}),
        stdout=subprocess.PIPE,
        text=True,
        preexec_fn=pin,
        **options,
    )
