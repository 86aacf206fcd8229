"""The name of a compiled kernel: a digest of everything that its machine code depends on."""

from __future__ import annotations

import dataclasses
import hashlib
import os
import platform
import re
import sys
from collections.abc import Iterable
from enum import Enum
from functools import cache, partial, reduce
from importlib.machinery import SourceFileLoader
from pathlib import Path
from types import CodeType, FunctionType, MethodType

import jax
import jaxlib
import numpy as np

from jarma._runtime import installation, xla

_ROOT = Path(installation.PACKAGE).parent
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
        described = _describe(parts, modules), sources(modules), _surroundings(device)
    except Exception:  # A later JAX may lack a name that is read here. The kernel is then not stored.
        return None
    return hashlib.sha256(repr(described).encode()).hexdigest()


def _surroundings(device: jax.Device) -> object:
    """JAX's settings, the versions, the machine and XLA's flags."""
    settings = sorted(item for item in jax.config.values.items() if not _HARMLESS_SETTINGS.search(item[0]))
    versions = (
        sys.version,
        jax.__version__,
        jaxlib.__version__,
        np.__version__,
        device.client.platform_version,
    )
    machine = _processor(), device.platform, device.device_kind, device.id
    return settings, versions, machine, xla.options_in_force(), os.environ.get("LIBTPU_INIT_ARGS")


def sources(modules: Iterable[str]) -> list[tuple[str, str]]:
    """`modules` and those of the package that they import, however indirectly, each with its checksum."""
    found: dict[str, str] = {}
    waiting = list(modules)
    while waiting:
        if (module := waiting.pop()) not in found:
            file = _file(module)
            found[module], imported = _read(file)
            if not installation.is_unchanged(file):  # The process may be running the text from before.
                raise _Unstable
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
def _read(file: Path) -> tuple[str, list[str]]:
    """The checksum of a file, and what it imports. A parser would take far longer."""
    text, imported = file.read_text(encoding="utf-8"), []
    for home, names, whole in _IMPORT.findall(text):
        if whole or _file(home).name != "__init__.py":
            imported.append(whole or home)
        else:
            members = (f"{home}.{name}" for name in re.findall(r"\w+", re.sub(r"#.*| as \w+", "", names)))
            imported += [member if _file(member).exists() else home for member in members]
    # Python runs its cached bytecode of an earlier text, if the file has kept its size and its time.
    code = SourceFileLoader(file.stem, str(file)).get_code(file.stem)
    return hashlib.sha256(repr((text, _instructions(code))).encode()).hexdigest(), imported


def _instructions(code: object) -> object:
    """Compiled Python, or one of its constants, as values that print alike in every process."""
    if isinstance(code, CodeType):
        return code.co_code, code.co_names, [_instructions(constant) for constant in code.co_consts]
    return sorted(map(repr, code)) if isinstance(code, frozenset) else code


@cache
def _processor() -> list[str]:
    """Machines may share a home folder. Where the processor is not described, the host stands for it."""
    try:
        with open("/proc/cpuinfo", encoding="utf-8", errors="replace") as file:
            lines = _PROCESSOR.findall(file.read(8192).partition("\n\n")[0])
    except OSError:
        lines = []
    return [sys.platform, platform.machine(), *(lines or [platform.node()])]
