"""The name of a compiled kernel: a digest of everything that its machine code depends on."""

from __future__ import annotations

import dataclasses
import hashlib
import os
import platform
import re
import sys
import time
from collections.abc import Iterable
from enum import Enum
from functools import cache, partial, reduce
from pathlib import Path
from types import FunctionType, MethodType

import jax
import jaxlib
import numpy as np

from jarma._runtime import xla

_ROOT = Path(__file__).parents[2]
_IMPORT = re.compile(r"^ *(?:from (jarma[\w.]*) import (\([^)]*\)|.*)|import (jarma[\w.]*))", re.MULTILINE)
# Any other setting of JAX counts, so that one of a later release can only cost time.
_HARMLESS_SETTINGS = re.compile("cache|_log|traceback|transfer_guard|platform|num_cpu_devices|debug_")
_PROCESSOR = re.compile(
    r"^(?:vendor_id|cpu family|model|flags|Features|CPU [a-z]|isa|cpu\s*:).*", re.MULTILINE
)


class _Unstable(Exception):
    """Another process could mean something else by the same words."""


def digest(parts: object, device: jax.Device) -> str | None:
    """The name of the code that `parts` compile to with the present settings, or None if it can have none.

    `parts` holds plain values, and functions, classes and frozen records of this package. Each brings in
    the source of its module and of all that this imports, so an edit elsewhere leaves the name as it is.
    """
    modules: set[str] = set()
    try:
        described = _describe(parts, modules), sources(modules)
    except (_Unstable, OSError):
        return None
    settings = sorted(item for item in jax.config.values.items() if not _HARMLESS_SETTINGS.search(item[0]))
    versions = (
        sys.version,
        jax.__version__,
        jaxlib.__version__,
        np.__version__,
        device.client.platform_version,
    )
    machine = _processor(), device.platform, device.device_kind, device.id
    flags = xla.options_in_force(), os.environ.get("LIBTPU_INIT_ARGS")
    return hashlib.sha256(repr((described, settings, versions, machine, flags)).encode()).hexdigest()


def sources(modules: Iterable[str]) -> list[tuple[str, str]]:
    """`modules` and those of the package that they import, however indirectly, each with its checksum."""
    found: dict[str, str] = {}
    waiting = list(modules)
    while waiting:
        if (module := waiting.pop()) not in found:
            file = _file(module)
            changed = file.stat().st_mtime
            if xla.IMPORTED < changed <= time.time():  # The process may be running the text from before.
                raise _Unstable
            found[module], imported = _read(file, changed)
            waiting += imported
    return sorted(found.items())


def _describe(part: object, modules: set[str]) -> object:
    """`part` as nested lists of text. Adds the homes of its functions and classes to `modules`."""
    kind = type(part)
    if (
        part is None
        or kind in (bool, int, float, str, bytes, range)
        or isinstance(part, np.dtype | np.generic)
    ):
        return repr(part)
    if isinstance(part, type | FunctionType):
        home, name = part.__module__, part.__qualname__
        if home == "builtins":
            return name
        named = reduce(lambda owner, word: getattr(owner, word, None), name.split("."), sys.modules.get(home))  # type: ignore[arg-type]
        if home.partition(".")[0] != "jarma" or named is not part:  # a user's, or a closure
            raise _Unstable
        modules.add(home)
        return f"{home}:{name}"
    inner: Iterable[object]
    if isinstance(part, tuple | list):
        inner = kind, *part
    elif isinstance(part, Enum):
        inner = kind, part.name
    elif isinstance(part, MethodType):
        inner = "method", part.__func__, part.__self__
    elif isinstance(part, partial):
        inner = "partial", part.func, part.args, sorted(part.keywords.items())
    elif isinstance(part, jax.tree_util.PyTreeDef):
        inner = "tree", part.num_leaves, part.node_data(), part.children()
    elif dataclasses.is_dataclass(part):
        inner = kind, *(getattr(part, field.name) for field in dataclasses.fields(part))
    else:
        raise _Unstable
    return [_describe(one, modules) for one in inner]


@cache
def _file(module: str) -> Path:
    path = _ROOT.joinpath(*module.split("."))
    return path / "__init__.py" if path.is_dir() else path.with_suffix(".py")


@cache
def _read(file: Path, changed: float) -> tuple[str, list[str]]:
    """The checksum of a file as it was `changed`, and what it imports. A parser would take far longer."""
    text, imported = file.read_text(encoding="utf-8"), []
    for home, names, whole in _IMPORT.findall(text):
        if whole or _file(home).name != "__init__.py":
            imported.append(whole or home)
        else:
            members = (f"{home}.{name}" for name in re.findall(r"\w+", re.sub(r"#.*| as \w+", "", names)))
            imported += [member if _file(member).exists() else home for member in members]
    return hashlib.sha256(text.encode()).hexdigest(), imported


@cache
def _processor() -> list[str]:
    """Machines may share a home folder. Where the processor is not described, the host stands for it."""
    try:
        with open("/proc/cpuinfo", encoding="utf-8", errors="replace") as file:
            lines = _PROCESSOR.findall(file.read(8192).partition("\n\n")[0])
    except OSError:
        lines = []
    return [sys.platform, platform.machine(), *(lines or [platform.node()])]
