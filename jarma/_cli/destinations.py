"""Checking, before the work, that each output can be written and would destroy nothing."""

from __future__ import annotations

import errno
import glob
import os
import stat
import sys
import unicodedata
from argparse import Namespace
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import TextIO, TypeAlias

from jarma._atomic import check_writable, draft_name
from jarma._cli.console import UsageError
from jarma._cli.inputs import holidays_file
from jarma._files.writing import format_of

Identity: TypeAlias = tuple[int, int]  # of a file under any of its names: its device and its number there

_PICTURES = (".png", ".svg", ".pdf", ".jpg", ".jpeg")


def check_destinations(args: Namespace) -> None:
    """Refuse now what would fail after a long fit, or overwrite an input or another output."""
    args.output = None if args.output == "-" else args.output
    _check_kinds(args)
    taken = list(_inputs(args))
    if args.output is None:
        _claim(taken, "standard output", _identity(sys.stdout))
    targets: dict[str, Path] = {}
    for flag in ("--output", "--plot", "--report", "--save", "--outliers-to"):
        path = getattr(args, flag[2:].replace("-", "_"))
        if path is None:
            continue
        named = os.path.expanduser(path)
        target = Path(os.path.realpath(named))
        if target.is_dir():
            raise UsageError(f"{flag} names the folder {path!r}; name a file")
        if os.path.exists(named) and not os.path.isfile(named):
            continue  # a device or a pipe
        _claim(taken, flag, _identity(target))
        if not target.parent.is_dir():
            raise OSError(errno.ENOENT, "its folder does not exist", path)
        check_writable(path)
        for other, earlier in targets.items():
            if not target.exists() and _will_be_one_file(target, earlier):
                raise UsageError(f"{flag} would overwrite {other}; name another file")
        targets[flag] = target
        if flag in ("--output", "--outliers-to") and format_of(path) == "parquet":
            check_outside_inputs(args, flag, target)


def check_outside_inputs(args: Namespace, flag: str, target: Path) -> None:
    """Refuse to write Parquet where the next run would read it as part of an input folder."""
    from jarma._files.parquet_folder import is_hidden

    for source, path in _sources(args).items():
        for folder in target.parents if os.path.isdir(path) else ():
            if folder.exists() and folder.samefile(path) and not is_hidden(target.relative_to(folder)):
                raise UsageError(f"{flag} would become a part of {source}; write it outside that folder")


def _check_kinds(args: Namespace) -> None:
    for flag, path in (("--output", args.output), ("--outliers-to", args.outliers_to)):
        try:
            format_of(path or "")
        except ValueError as error:
            raise UsageError(f"{flag}: {error}") from None
    if args.outliers_to == "-":
        raise UsageError("--outliers-to needs a file, since standard output is for the main table")
    if args.plot and Path(args.plot).suffix.lower() not in _PICTURES:
        raise UsageError("--plot: end the file's name in .png, .svg or .pdf")


def _sources(args: Namespace) -> dict[str, str]:
    paths = {
        "FILE": args.file,
        "--future": args.future,
        "--holidays": holidays_file(args),
        "--load": args.load,
    }
    return {flag: os.path.expanduser(path) for flag, path in paths.items() if path}


def _inputs(args: Namespace) -> Iterator[tuple[Identity | None, str]]:
    """List each file that is read, with the flag that names it."""
    for flag, path in _sources(args).items():
        if path == "-":
            yield _identity(sys.stdin), flag
        elif os.path.isdir(path):
            from jarma._files.parquet_folder import find_parts

            yield from (
                (_identity(Path(path, part)), f"a part of {flag}") for part in find_parts(Path(path))[0]
            )
        else:  # A cluster takes a pattern of names.
            names = [path] if os.path.exists(path) else glob.glob(path)
            yield from ((_identity(Path(name)), flag) for name in names)


def _identity(file: Path | TextIO | None) -> Identity | None:
    """None for a pipe, a terminal or a file that does not exist."""
    with suppress(OSError, ValueError):
        found = file and (file.stat() if isinstance(file, Path) else os.fstat(file.fileno()))
        if found and stat.S_ISREG(found.st_mode):
            # Some network drives number no file.
            return found.st_dev, found.st_ino or hash(os.path.normcase(os.path.realpath(str(file))))
    return None


def _claim(taken: list[tuple[Identity | None, str]], flag: str, identity: Identity | None) -> None:
    for own, other in taken if identity else ():
        if own == identity and (flag, other) != ("--save", "--load"):  # That keeps a fit up to date.
            raise UsageError(f"{flag} would overwrite {other}; name another file")
    taken.append((identity, flag))


def _will_be_one_file(one: Path, other: Path) -> bool:
    """Compare two names that no file has yet. Only a trial shows whether their folder tells cases apart."""
    folded = {unicodedata.normalize("NFD", path.name).casefold() for path in (one, other)}
    if len(folded) > 1 or not one.parent.samefile(other.parent):
        return False
    trial = one.with_name(draft_name(one))
    trial.mkdir()
    try:
        (trial / one.name).touch()
        return (trial / other.name).exists()
    finally:
        (trial / one.name).unlink(missing_ok=True)
        trial.rmdir()
