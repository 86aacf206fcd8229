"""Fusing every loop of jarma's kernels in JAX 0.10 and 0.11, whatever XLA's flags say for other code.

The option lies in a map, which `compiler_options` cannot set. So one inner function of those two releases
is wrapped, and adds it to the compilations of jarma's kernels alone. Later releases need none of this.
"""

from __future__ import annotations

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache, wraps
from typing import TYPE_CHECKING

from jarma._runtime import xla

if TYPE_CHECKING:
    from jaxlib import xla_client

# The numbers of the fields executable_build_options, debug_options and xla_backend_extra_options.
_FIELDS = 3, 3, 500
_ANY_LOOP = 10**9  # bytes. Each core has a kernel of its own, so a large loop loses no threads by it.
_ours = ContextVar("ours", default=False)


@contextmanager
def fusing_loops() -> Iterator[None]:
    """Around the compilation of a kernel."""
    token = _ours.set(True)
    try:
        yield
    finally:
        _ours.reset(token)


@cache
def install() -> None:
    """Make `fusing_loops` work if it is needed. It takes private names of JAX, and may fail."""
    if xla.fuses_by_itself():
        return
    try:
        compiler = sys.modules["jax._src.compiler"]
        plain = compiler.get_compile_options
        _with_option(plain(1, 1))
    except Exception:
        _warn_if_no_loop_is_fused()
        return

    @wraps(plain)
    def get_compile_options(*arguments: object, **keywords: object) -> xla_client.CompileOptions:
        options = plain(*arguments, **keywords)
        return _with_option(options) if _ours.get() else options

    vars(compiler)["get_compile_options"] = get_compile_options


def _warn_if_no_loop_is_fused() -> None:
    with suppress(ImportError, AttributeError):
        if xla.THRESHOLD.encode() not in xla.options_in_force():
            warnings.warn(
                "JAX was used before jarma was imported, so fits take several times as long; import jarma "
                "first (in a notebook, restart the kernel), or upgrade to JAX 0.12",
                RuntimeWarning,
                stacklevel=3,
            )


def _with_option(options: xla_client.CompileOptions) -> xla_client.CompileOptions:
    """Two protocol buffers that are joined read as one, with the fields of both."""
    message = _field(1, xla.THRESHOLD.encode()) + _field(2, str(_ANY_LOOP).encode())
    for number in reversed(_FIELDS):
        message = _field(number, message)
    return type(options).ParseFromString(options.SerializeAsString() + message)


def _field(number: int, contents: bytes) -> bytes:
    return _varint(number << 3 | 2) + _varint(len(contents)) + contents


def _varint(n: int) -> bytes:
    return bytes([n]) if n < 128 else bytes([n & 127 | 128]) + _varint(n >> 7)
