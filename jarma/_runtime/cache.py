"""Moving the store of kernels, and turning on JAX's own cache beside it."""

from __future__ import annotations

import os
import re
import warnings
from contextlib import suppress
from pathlib import Path

from jarma._checks import whole_number
from jarma._runtime import store


def enable_compilation_cache(
    path: str | os.PathLike[str] | None = None, *, max_bytes: int = 2**29
) -> Path | None:
    """Choose where compiled code is kept, and keep that of the pure functions too.

    The kernels of `fit` and the like are kept without this call. The folder is `path`, or else
    JARMA_CACHE_DIR, or else the user's cache folder. The oldest entries go when it outgrows `max_bytes`.
    Whoever can write there can run code in this process, so a folder that others own or can write to is
    not used. A damaged entry is compiled again. Returns the folder, or None if it cannot be used.

    The call also turns on JAX's own cache, with half of the room. That setting holds for all of the
    process, as does the handler that takes JAX's warnings about the cache.
    """
    import jax
    from jax.experimental.compilation_cache import compilation_cache

    max_bytes = whole_number(max_bytes, "max_bytes", 1)
    chosen = store.Store.at(path, max_bytes // 2)
    if chosen is None or not chosen.writable:
        return None
    store.choose(chosen)
    chosen.trim()
    folder = chosen.folder
    _drop_damaged_entries(folder)
    jax.config.update("jax_compilation_cache_dir", str(folder))
    jax.config.update("jax_compilation_cache_max_size", max_bytes - chosen.max_bytes)
    jax.config.update("jax_persistent_cache_min_compile_time_secs", 0.05)
    compilation_cache.reset_cache()
    return folder


def _drop_damaged_entries(folder: Path) -> None:
    """JAX warns of an entry that it cannot read, and never replaces it. Remove it instead, in silence."""
    show = warnings.showwarning

    def handle(message: Warning | str, *details: object, **more: object) -> None:
        found = re.match(
            r"Error (reading|writing) persistent compilation cache entry for '(\w+)'", str(message)
        )
        if found is None:
            show(message, *details, **more)  # type: ignore[arg-type]
        elif found[1] == "reading":
            for entry in folder.glob(f"{found[2]}-*"):
                with suppress(OSError):
                    entry.unlink()

    warnings.filterwarnings("always", message="Error (reading|writing) persistent compilation cache")
    warnings.showwarning = handle
