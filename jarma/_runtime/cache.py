"""The persistent compilation cache."""

from __future__ import annotations

import os
import re
import stat
import warnings
from contextlib import suppress
from pathlib import Path
from typing import Any

from jarma._checks import whole_number


def enable_compilation_cache(
    path: str | os.PathLike[str] | None = None, *, max_bytes: int = 2**29
) -> Path | None:
    """Keep compiled kernels on disk, so that later processes need not wait for the compiler.

    The folder is `path`, or else JARMA_CACHE_DIR, or else the user's cache folder. The oldest entries go
    when it outgrows `max_bytes`. Whoever can write there can run code in this process, so a folder that
    others own or can write to is not used. A damaged entry is compiled again. Returns the folder, or None
    if it cannot be used. The setting is JAX's, and holds for all of the process, as does the handler
    that takes JAX's warnings about the cache.
    """
    import jax
    import platformdirs
    from jax.experimental.compilation_cache import compilation_cache

    max_bytes = whole_number(max_bytes, "max_bytes", 1)
    folder = Path(
        path or os.environ.get("JARMA_CACHE_DIR") or platformdirs.user_cache_path("jarma") / "kernels"
    )
    try:
        folder = folder.expanduser().resolve()
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        found = folder.stat()
    except (OSError, RuntimeError):
        return None
    if hasattr(os, "getuid") and (
        found.st_uid != os.getuid() or found.st_mode & (stat.S_IWGRP | stat.S_IWOTH)
    ):
        return None
    if not os.access(folder, os.W_OK):
        return None
    _drop_damaged_entries(folder)
    jax.config.update("jax_compilation_cache_dir", str(folder))
    jax.config.update("jax_compilation_cache_max_size", max_bytes)
    jax.config.update("jax_persistent_cache_min_compile_time_secs", 0.05)
    compilation_cache.reset_cache()
    return folder


def _drop_damaged_entries(folder: Path) -> None:
    """JAX warns of an entry that it cannot read, and never replaces it. Remove it instead, in silence."""
    show = warnings.showwarning

    def handle(message: Warning | str, *details: Any, **more: Any) -> None:
        found = re.match(
            r"Error (reading|writing) persistent compilation cache entry for '(\w+)'", str(message)
        )
        if found is None:
            show(message, *details, **more)
        elif found[1] == "reading":
            for entry in folder.glob(f"{found[2]}-*"):
                with suppress(OSError):
                    entry.unlink()

    warnings.filterwarnings("always", message="Error (reading|writing) persistent compilation cache")
    warnings.showwarning = handle
