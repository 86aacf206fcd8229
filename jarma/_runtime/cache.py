"""Moving the store of kernels, and turning on JAX's own cache beside it."""

from __future__ import annotations

import os
from contextlib import suppress
from pathlib import Path

from jarma._checks import whole_number
from jarma._runtime import store

_CHECKED = ".jarma-checked"


def enable_compilation_cache(
    path: str | os.PathLike[str] | None = None, *, max_bytes: int = 2**29
) -> Path | None:
    """Choose where compiled code is kept, and keep that of the pure functions too.

    The kernels of `fit` and the like are kept without this call. The folder is `path`, or else
    JARMA_CACHE_DIR, or else the user's cache folder. The oldest entries go when it outgrows `max_bytes`.
    Whoever can write there can run code in this process, so a folder that others own or can write to is
    not used. A damaged entry is compiled again. Returns the folder, or None if it cannot be used.

    The call also turns on JAX's own cache, with half of the room. That setting holds for all of the
    process.
    """
    import jax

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
    with suppress(ImportError, AttributeError):  # Without it, a cache that JAX has opened stays where it is.
        from jax.experimental.compilation_cache import compilation_cache

        compilation_cache.reset_cache()
    return folder


def _drop_damaged_entries(folder: Path) -> None:
    """Remove the entries of JAX's cache that do not unpack. JAX would warn of them and never replace them.

    Only those written since the last such check are read.
    """
    with suppress(ImportError, OSError):
        from jax._src.compilation_cache import decompress_executable

        mark = folder / _CHECKED
        checked = mark.stat().st_mtime_ns if mark.exists() else 0
        mark.touch()
        for entry in folder.glob("*-" + "[0-9a-f]" * 64 + "-cache"):
            try:
                if entry.stat().st_mtime_ns >= checked:
                    decompress_executable(entry.read_bytes())
            except Exception:  # Its kind depends on the library that JAX compresses with.
                entry.unlink(missing_ok=True)
