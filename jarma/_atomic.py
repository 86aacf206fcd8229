"""Writing a file so that a reader sees the old one or the whole new one."""

from __future__ import annotations

import errno
import os
import secrets
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

_HEAD = 4096
_CLOSED = errno.EACCES, errno.EPERM, errno.EROFS
_FULL = errno.ENOSPC, errno.EDQUOT, errno.EFBIG
_unfinished: set[Path] = set()


@contextmanager
def atomic_write(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """A binary file that takes the place of `path`, with its owner and mode, if the block ends well.

    A file that cannot be replaced, as when it is mounted, is written over once the result is whole. If
    that fails too, the result is kept, and the error says where.
    """
    if _is_stream(path):
        with Path(path).expanduser().open("wb") as file:
            yield file
        return
    target, draft = _draft(path)
    try:
        _unfinished.add(draft)
        with draft.open("wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
    except BaseException as error:
        draft.unlink(missing_ok=True)
        if isinstance(error, OSError) and error.errno in _FULL:
            error.filename = error.filename or os.fspath(path)
        raise
    finally:
        _unfinished.discard(draft)
    try:
        _publish(draft, target)
    except OSError as error:
        raise kept_at(error, draft, path) from None


def discard_drafts() -> None:
    """Remove the files that are still being written, for a process that ends without unwinding."""
    for draft in _unfinished.copy():
        with suppress(OSError):
            draft.unlink()


def check_writable(path: str | os.PathLike[str]) -> None:
    """Raise now, before the work, what `atomic_write` would raise after it."""
    if not _is_stream(path):
        _draft(path)[1].unlink()


def draft_name(target: Path) -> str:
    return f".{target.name[:50]}.{secrets.token_hex(4)}.tmp"


def kept_at(error: OSError, draft: Path, path: str | os.PathLike[str]) -> OSError:
    """`error`, for a finished result that could not be moved to `path`."""
    return OSError(error.errno, f"{error.strerror or error}; the result is kept in {draft}", os.fspath(path))


def _is_stream(path: str | os.PathLike[str]) -> bool:
    """A pipe or a device cannot be replaced."""
    target = Path(path).expanduser()
    return target.exists() and not target.is_file()


def _draft(path: str | os.PathLike[str]) -> tuple[Path, Path]:
    """The real file, and a new one to write: beside it, or else among the temporary files."""
    target = Path(path).expanduser().resolve()
    draft = target.with_name(draft_name(target))
    try:
        try:
            draft.touch(exist_ok=False)
        except OSError as error:
            if error.errno not in _CLOSED or not os.access(target, os.W_OK):
                raise
            draft = Path(tempfile.gettempdir(), draft.name)
            draft.touch(0o600, exist_ok=False)
        if target.exists() and hasattr(os, "statvfs") and os.statvfs(target).f_flag & os.ST_RDONLY:
            draft.unlink()
            raise OSError(errno.EROFS, os.strerror(errno.EROFS))
    except OSError as error:
        raise OSError(error.errno, error.strerror, os.fspath(path)) from None
    return target, draft


def _publish(draft: Path, target: Path) -> None:
    if not target.exists():
        os.replace(draft, target)
        return
    if draft.parent == target.parent:
        with suppress(OSError):  # Not every file system has modes.
            shutil.copymode(target, draft)
        with suppress(OSError, AttributeError):  # Only root may give a file away.
            os.chown(draft, target.stat().st_uid, target.stat().st_gid)
        with suppress(OSError):
            os.replace(draft, target)
            return
    _write_over(draft, target)
    draft.unlink()


def _write_over(draft: Path, target: Path) -> None:
    """The head goes in last, so that no reader knows the format of a copy that was cut short."""
    with draft.open("rb") as source:
        head = source.read(_HEAD)
        file = target.open("wb")
        try:
            with file:
                file.write(bytes(len(head)))
                shutil.copyfileobj(source, file)
                file.flush()
                os.fsync(file.fileno())
                file.seek(0)
                file.write(head)
                file.flush()
                os.fsync(file.fileno())
        except BaseException:
            os.truncate(target, 0)
            raise
