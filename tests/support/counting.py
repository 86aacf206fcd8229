"""Counting what JAX traces and compiles, so that no test of waiting needs a clock."""

from contextlib import contextmanager
from dataclasses import dataclass, field

import jax

from jarma._runtime import executables


@dataclass
class Counts:
    """The names of the functions, on any thread. `traced` has the inner functions too."""

    traced: list = field(default_factory=list)
    compiled: list = field(default_factory=list)
    loaded: int = 0

    @property
    def kernels(self):
        """How many programs the process lacked, whether the store had them or not."""
        return len(self.compiled) + self.loaded


@contextmanager
def counting():
    """Counts within the block. Kernels that are prepared in it count, and earlier ones do not."""
    counts, unpack = Counts(), executables._unpack

    def listen(event, duration, fun_name="", **_):
        fun_name = fun_name.removeprefix("jit(").removesuffix(")").partition("__")[0]
        if event.endswith("jaxpr_trace_duration"):
            counts.traced.append(fun_name)
        elif event.endswith("jaxpr_to_mlir_module_duration"):  # once, however many options XLA refuses
            counts.compiled.append(fun_name)

    def load(*arguments):
        compiled = unpack(*arguments)
        counts.loaded += 1
        return compiled

    executables.settle()
    executables._unpack = load
    jax.monitoring.register_event_duration_secs_listener(listen)
    try:
        yield counts
    finally:
        executables.settle()
        executables._unpack = unpack
        jax.monitoring.unregister_event_duration_listener(listen)
