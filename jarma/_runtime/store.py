"""The folder of compiled kernels. Whatever goes wrong with it only costs time."""

from __future__ import annotations

import hashlib
import os
import stat
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

MAX_BYTES = 2**29
_SUFFIX = ".jarma-kernel"
_DRAFT = "draft-"
_DRAFT_SECONDS = 60  # Writing takes far less.
_CHECKSUM_BYTES = 32


class Store(NamedTuple):
    """A file for each kernel: a checksum, then the contents. Files appear whole, so there is no lock."""

    folder: Path
    max_bytes: int

    @classmethod
    def at(cls, path: str | os.PathLike[str] | None = None, max_bytes: int = MAX_BYTES) -> Store | None:
        """The store in `path`, JARMA_CACHE_DIR or the user's cache folder, if it is on and can be trusted."""
        if os.environ.get("JARMA_NO_CACHE", "") not in ("", "0"):
            return None
        try:
            folder = Path(path or os.environ.get("JARMA_CACHE_DIR") or _usual_folder()).expanduser().resolve()
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            return cls(folder, max_bytes) if _private(folder.stat()) else None
        except (OSError, RuntimeError):
            return None

    @property
    def writable(self) -> bool:
        return os.access(self.folder, os.W_OK)

    def read(self, name: str) -> bytes | None:
        self._drop_abandoned_drafts()
        path = self.folder / (name + _SUFFIX)
        try:
            with path.open("rb") as file:
                if not _private(os.fstat(file.fileno())):
                    return None
                checksum, contents = file.read(_CHECKSUM_BYTES), file.read()
        except OSError:
            return None
        with suppress(OSError):
            os.utime(path)  # The longest unused go first.
        return contents if checksum == _checksum(name, contents) else None

    def write(self, name: str, contents: bytes) -> None:
        if _CHECKSUM_BYTES + len(contents) <= self.max_bytes:
            with suppress(OSError):
                handle, draft = tempfile.mkstemp(_SUFFIX, _DRAFT, self.folder)
                try:
                    with open(handle, "wb") as file:
                        file.write(_checksum(name, contents) + contents)
                    os.replace(draft, self.folder / (name + _SUFFIX))
                finally:
                    Path(draft).unlink(missing_ok=True)
        self.trim()

    def trim(self) -> None:
        """Keep within `max_bytes`. The folder may hold other files, which are not touched."""
        self._drop_abandoned_drafts()
        entries, total = [], 0
        with suppress(OSError):
            for path in self.folder.glob("*" + _SUFFIX):
                with suppress(OSError):
                    found = path.stat()
                    entries.append((found.st_mtime_ns, found.st_size, path))
        for _, size, path in sorted(entries, reverse=True):
            total += size
            if total > self.max_bytes:
                with suppress(OSError):
                    path.unlink()

    def _drop_abandoned_drafts(self) -> None:
        """Remove what killed writers left. A live one that loses its draft only fails to store its kernel."""
        with suppress(OSError):
            for draft in self.folder.glob(f"{_DRAFT}*{_SUFFIX}"):
                with suppress(OSError):
                    if abs(time.time() - draft.stat().st_mtime) > _DRAFT_SECONDS:
                        draft.unlink()


_chosen: Store | None = None


def choose(store: Store) -> None:
    global _chosen
    _chosen = store


def current() -> Store | None:
    """The store that the user chose, or the default. It is checked at each use, since it may have gone."""
    return Store.at(*_chosen) if _chosen else Store.at()


def _usual_folder() -> Path:
    import platformdirs

    return platformdirs.user_cache_path("jarma") / "kernels"


def _private(found: os.stat_result) -> bool:
    """Whoever can write a kernel can run code in this process."""
    if not hasattr(os, "getuid"):
        return True
    return found.st_uid == os.getuid() and not found.st_mode & (stat.S_IWGRP | stat.S_IWOTH)


def _checksum(name: str, contents: bytes) -> bytes:
    return hashlib.sha256(name.encode() + contents).digest()
