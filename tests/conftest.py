"""The pure functions are tested in float64. Tests of the default precision turn it off themselves."""

import jarma  # noqa: F401, I001  (first, so that its XLA setting comes before the backend starts)
import os
import tempfile
from pathlib import Path

import jax
import pytest
from hypothesis import settings

from jarma._runtime import executables, hardware

jax.config.update("jax_enable_x64", True)
# The cores are busy, so no kernel is made in case it is wanted. Tests of that run in new processes.
hardware.spare_cores = lambda: 0
settings.register_profile("quick", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("quick")

# Linux allows a process 65,530 memory maps, and each compiled kernel holds some until it is dropped.
MOST_MAPS = 30_000


def pytest_configure(config):
    """One store of kernels for the run, which the workers share. JARMA_TEST_CACHE_DIR names a lasting one."""
    if not hasattr(config, "workerinput"):
        folder = tempfile.TemporaryDirectory(prefix="jarma-tests-", ignore_cleanup_errors=True)
        config.add_cleanup(folder.cleanup)
        # Workers inherit this. It also keeps the command line out of the user's own cache.
        os.environ["JARMA_CACHE_DIR"] = os.environ.get("JARMA_TEST_CACHE_DIR") or folder.name
        os.environ.pop("JARMA_NO_CACHE", None)
        Path(os.environ["JARMA_CACHE_DIR"]).mkdir(mode=0o700, parents=True, exist_ok=True)
    # JAX's own cache serves the tests of the pure functions.
    jax.config.update("jax_compilation_cache_dir", str(Path(os.environ["JARMA_CACHE_DIR"], "tests")))
    jax.config.update("jax_persistent_cache_min_compile_time_secs", 0.1)
    # A worker that finds an entry half written by the other compiles the kernel itself.
    config.addinivalue_line("filterwarnings", "ignore:Error reading persistent compilation cache entry")


@pytest.fixture(autouse=True, scope="module")
def _drop_kernels_when_many():
    yield
    maps = Path("/proc/self/maps")
    if maps.exists() and maps.read_bytes().count(b"\n") > MOST_MAPS:
        executables.forget()
        jax.clear_caches()
