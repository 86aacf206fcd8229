"""The package's files as they were when jarma was imported, to tell whether they have been replaced since."""

import os
from contextlib import suppress

PACKAGE = os.path.dirname(os.path.dirname(__file__))
_Stamp = tuple[int, int, int, int]
_at_import: dict[str, _Stamp] = {}


def record() -> None:
    """Note the state of every source file. This must come before the modules of the kernels are imported."""
    for folder, subfolders, names in os.walk(PACKAGE):
        subfolders[:] = set(subfolders) - {"__pycache__"}
        for file in (os.path.join(folder, name) for name in names if name.endswith(".py")):
            with suppress(OSError):
                _at_import.setdefault(file, _stamp(file))


def is_unchanged(file: os.PathLike[str]) -> bool:
    """Whether `file` is still the one that `record` saw."""
    return _at_import.get(os.fspath(file)) == _stamp(file)


def _stamp(file: str | os.PathLike[str]) -> _Stamp:
    """An installer may give a new file any time of modification, but not the old inode and time of change."""
    found = os.stat(file)
    return found.st_ino, found.st_size, found.st_mtime_ns, found.st_ctime_ns
