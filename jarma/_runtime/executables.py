"""The kernels of this process. Each is loaded from the store, or else compiled, once."""

from __future__ import annotations

import atexit
import pickle
import secrets
from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache
from operator import attrgetter
from threading import Event, Lock, Semaphore, Thread
from typing import NamedTuple

import jax
import numpy as np
from jax.stages import Compiled

from jarma._runtime import compiling, identity, progress, store
from jarma._runtime.compiling import Kernel, Static, Tree
from jarma._runtime.cores import spare_cores

_KIND = attrgetter("shape", "dtype")
_finding = Lock()
_ending = Event()
_threads: set[Thread] = set()


class _Call(NamedTuple):
    kernel: Kernel
    static: Static
    device: jax.Device
    x64: bool
    tree: jax.tree_util.PyTreeDef
    leaves: tuple[tuple[tuple[int, ...], np.dtype] | type, ...]  # a shape and a dtype, or a Python type


class Executable:
    """A kernel for one device and one set of shapes.

    It is made on a thread of its own, which has none of the caller's JAX contexts, and which leaves the
    caller free to take Ctrl-C.
    """

    def __init__(self, call: _Call) -> None:
        self._call = call
        self._compiled: Compiled | None = None
        self._error: BaseException | None = None
        self._claimed, self._queued = Lock(), Lock()
        self._looked_up, self._done = Event(), Event()
        self._begun = self._kept = False

    def prepare(self) -> None:
        """Make it when a core is free, unless it is asked for sooner or the process ends."""
        if not self._claimed.locked() and self._queued.acquire(blocking=False):
            spare = _semaphore(spare_cores())

            def when_free() -> None:
                with spare:
                    self._make()

            _start(when_free)

    def begin(self) -> bool:
        """Start to make it, unless that has been done. Returns whether this call did."""
        if self._begun or self._claimed.locked():
            return False
        self._begun = True
        if not _start(self._make):
            self._make()
        return True

    def wait(self, quiet: bool) -> Compiled:
        if self._compiled is None:
            self.begin()
            self._looked_up.wait()
            if not quiet and not self._done.is_set():
                progress.say_compiling(self._kept)
            self._done.wait()
        if self._compiled is None:
            if self._error is not None:  # It may not recur: memory may have run out.
                forget()
                raise self._error
            return Executable(self._call).wait(quiet)  # It was given up, and an exit handler wants it.
        return self._compiled

    def _make(self) -> None:
        if not self._claimed.acquire(blocking=False):
            return
        call = self._call
        try:
            with compiling.own_settings(call.device, call.x64):
                options, kept = compiling.options_for(call.static, call.device), store.current()
                parts = compiling.jitted, _pack, call._replace(device=None), sorted(options.items())
                name = kept and not self._unwanted() and identity.digest(parts, call.device)
                if kept and name and (contents := kept.read(name)):
                    with suppress(Exception):  # XLA may refuse it for a reason that the name does not hold.
                        self._compiled = _unpack(contents, call.device)
                        return
                self._kept = bool(kept and name and kept.writable)
                self._looked_up.set()
                self._compiled = self._compile(options)
                self._done.set()
                if kept and name and self._kept and self._compiled:
                    with suppress(Exception):  # Not every backend can serialise.
                        # Tracing may have imported a module that was replaced after the name was made.
                        if identity.digest(parts, call.device) == name:
                            kept.write(name, _pack(self._compiled))
        except BaseException as error:
            self._error = error
        finally:
            self._done.set()
            self._looked_up.set()

    def _compile(self, options: compiling.Options) -> Compiled | None:
        call = self._call
        shapes = [
            jax.ShapeDtypeStruct(leaf[0], jax.dtypes.canonicalize_dtype(leaf[1]))
            if isinstance(leaf, tuple)
            else leaf()
            for leaf in call.leaves
        ]
        if self._unwanted():
            return None
        # A kernel from JAX's own cache serialises without its machine code. A new name is not found there.
        suffix = f"__{secrets.token_hex(8)}" if self._kept else ""
        traced = compiling.jitted(call.kernel, call.static, suffix).trace(
            *jax.tree.unflatten(call.tree, shapes)
        )
        if self._unwanted():
            return None
        lowered = traced.lower()
        return None if self._unwanted() else compiling.compile_with(lowered, options)

    def _unwanted(self) -> bool:
        return _ending.is_set() and self._queued.locked()


def find(kernel: Kernel, static: Static, device: jax.Device, x64: bool, arrays: Tree) -> Executable:
    leaves, tree = jax.tree_util.tree_flatten(arrays)
    kinds: Tree
    try:
        kinds = tuple(map(_KIND, leaves))
    except AttributeError:
        kinds = tuple(_KIND(a) if hasattr(a, "dtype") else type(a) for a in leaves)
    with _finding:
        return _executable(kernel, static, device, x64, tree, kinds)


def forget() -> None:
    """Drop the kernels from memory."""
    _executable.cache_clear()


def settle() -> None:
    """Wait until every kernel that was begun is ready and stored."""
    for thread in _threads.copy():
        thread.join()


# A kernel holds many memory maps, and Linux allows a process 65,530.
@lru_cache(maxsize=96)
def _executable(*call: Tree) -> Executable:
    return Executable(_Call(*call))


@lru_cache(maxsize=1)
def _semaphore(count: int) -> Semaphore:
    return Semaphore(max(count, 1))


def _start(work: Callable[[], None]) -> bool:
    """Run `work` on a new thread, unless the process is ending or can have no more."""

    def run() -> None:
        try:
            work()
        finally:
            with _finding:
                _threads.discard(thread)

    thread = Thread(target=run, name="jarma-compiler", daemon=True)
    with _finding, suppress(RuntimeError):
        if not _ending.is_set():
            thread.start()
            _threads.add(thread)
            return True
    return False


@atexit.register
def _end() -> None:
    """Give up what was only prepared. XLA cannot be stopped, and would crash if Python ended under it."""
    _ending.set()
    settle()


def _pack(compiled: Compiled) -> bytes:
    from jax.experimental import serialize_executable  # Here, so that its loss costs only the store.

    return pickle.dumps(serialize_executable.serialize(compiled))


def _unpack(contents: bytes, device: jax.Device) -> Compiled:
    from jax.experimental import serialize_executable

    if b"lapack_" in contents:
        _link_lapack()
    return serialize_executable.deserialize_and_load(*pickle.loads(contents), device.client, [device])  # type: ignore[call-arg]


@lru_cache(maxsize=1)
def _link_lapack() -> None:
    """JAX finds LAPACK's routines when it first lowers one. A loaded kernel would call a null pointer."""
    jax.jit(jax.lax.linalg.cholesky).trace(np.eye(2, dtype=np.float32)).lower(lowering_platforms=("cpu",))
