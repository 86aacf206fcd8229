"""XLA in this process: the one setting that importing jarma makes, and whether XLA has survived."""

import os
import re
import sys
from importlib.util import find_spec
from pathlib import Path

THRESHOLD = "xla_cpu_small_while_loop_byte_threshold"
# The bytes that one step may touch. The pure functions need no more, and a fused loop has only one thread.
SMALL_LOOP = 2**18
_EXTRA_OPTIONS = "--xla_backend_extra_options="
_forked = False


def fuse_small_loops() -> None:
    """Have XLA:CPU compile each small loop as one kernel, rather than dispatch its steps one by one.

    The setting is read when the backend starts, and a user's own is kept.
    """
    flags = os.environ.get("XLA_FLAGS", "").strip()
    if flags and not flags.startswith("-"):  # XLA takes anything else for the name of a file of flags.
        try:
            flags = Path(flags).read_text(encoding="utf-8").strip()
        except (OSError, ValueError):
            return
    if fuses_by_itself() or THRESHOLD in flags:
        return
    setting = f"{THRESHOLD}={SMALL_LOOP}"
    merged, found = re.subn(f"{_EXTRA_OPTIONS}['\"]?", rf"\g<0>{setting},", flags)
    os.environ["XLA_FLAGS"] = merged if found else f"{_EXTRA_OPTIONS}{setting} {flags}".strip()


def fuses_by_itself() -> bool:
    """As jaxlib does from 0.12. Importing it, or its metadata, would slow `import jarma` down."""
    spec = find_spec("jaxlib")
    try:
        text = Path((spec and spec.origin) or "").with_name("version.py").read_text(encoding="utf-8")
    except (OSError, ValueError):
        return True
    return not re.search(r"""^_version\b.*= ['"]0\.1[01]\.""", text, re.MULTILINE)


def options_in_force() -> bytes:
    """XLA's options as it read them, once, from XLA_FLAGS. The variable may have changed since."""
    from jaxlib import xla_client

    return bytes(xla_client.CompileOptions().SerializeAsString())


def refuse_forked() -> None:
    if _forked:
        raise RuntimeError(
            "this process was forked from one that had used JAX, and would hang; start it with "
            'multiprocessing.get_context("spawn"), or pass all the series to one call, which uses every core'
        )


def _note_fork() -> None:
    """A child lacks the threads of a backend that had started. JAX has no public way to ask if one has."""
    global _forked
    _forked = bool(getattr(sys.modules.get("jax._src.xla_bridge"), "_backends", None))


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_note_fork)
