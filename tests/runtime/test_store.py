"""Kernels are compiled once, and kept for later processes."""

import io
import os
import stat
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import jax
import numpy as np
import pytest

import jarma
from jarma._core.polynomials import from_partials
from jarma._runtime import compiling, executables, installation, progress, store
from jarma._runtime.placement import Placement
from tests.support.counting import counting

PARTIALS = np.array([0.5, 0.2])


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("JARMA_CACHE_DIR", str(tmp_path / "kernels"))
    return tmp_path / "kernels"


def compilations(partials=PARTIALS, **placement):
    """Of one small kernel, in a process that has forgotten it. The answer must be right in any case."""
    executables.forget()
    with counting() as counts:
        found = Placement(**placement).workers()[0].run(from_partials, (), partials)
    np.testing.assert_allclose(found[:2], [0.4, 0.2], rtol=1e-6)
    return len(counts.compiled)


def test_the_store_is_private_and_tells_shapes_and_types_apart(folder):
    assert [compilations(), compilations()] == [1, 0]
    assert [stat.S_IMODE(path.stat().st_mode) for path in (folder, *folder.iterdir())] == [0o700, 0o600]
    assert compilations(np.array([0.5, 0.2, 0])) == compilations(dtype="float32") == 1


@pytest.mark.parametrize("damage", ["empty", "cut", "bit", "refused", "another's", "writable"])
def test_a_bad_entry_is_compiled_again_and_replaced(folder, damage):
    compilations()
    (entry,) = folder.iterdir()
    contents = bytearray(entry.read_bytes())
    if damage == "refused":
        store.current().write(entry.stem, b"whole, but no kernel")
    elif damage == "another's":
        compilations(np.array([0.5, 0.2, 0]))
        next(path for path in folder.iterdir() if path != entry).replace(entry)
    elif damage == "writable":
        entry.chmod(0o666)
    else:
        contents[len(contents) // 2] ^= 1
        entry.write_bytes(contents[: {"empty": 0, "cut": 100, "bit": None}[damage]])
    assert [compilations(), compilations()] == [1, 0]


def test_a_kernel_that_jax_has_cached_too_is_stored_whole(folder, request):
    before = jax.config.jax_persistent_cache_min_compile_time_secs
    request.addfinalizer(lambda: jax.config.update("jax_persistent_cache_min_compile_time_secs", before))
    jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)
    compilations()
    next(folder.iterdir()).unlink()
    assert [compilations(), compilations()] == [1, 0]


def test_a_read_only_store_is_read(folder, monkeypatch):
    def refuse(*_, **__):
        raise OSError(30, "Read-only file system")

    compilations()
    monkeypatch.setattr(store.tempfile, "mkstemp", refuse)
    monkeypatch.setattr(os, "utime", refuse)
    assert [compilations(), compilations(dtype="float32"), compilations(dtype="float32")] == [0, 1, 1]


@pytest.mark.parametrize("kind", ["shared", "file", "off"])
def test_a_folder_that_is_off_or_cannot_be_trusted_or_made_is_not_used(folder, monkeypatch, kind):
    if kind == "shared":
        folder.mkdir()
        folder.chmod(0o777)
    elif kind == "file":
        folder.write_text("in the way")
    else:
        monkeypatch.setenv("JARMA_NO_CACHE", "1")
    assert jarma.enable_compilation_cache(folder) is None
    assert compilations() == 1
    assert not list(folder.parent.rglob("*.jarma-kernel"))


def test_the_longest_unused_go_first_and_other_files_stay(tmp_path):
    kept = store.Store(tmp_path, 3500)
    (tmp_path / "notes").write_bytes(bytes(9000))
    for age, name in enumerate("abc"):
        kept.write(name, bytes(1000))
        os.utime(tmp_path / f"{name}.jarma-kernel", (age, age))
    kept.read("a")
    kept.write("d", bytes(1000))
    kept.write("too large", bytes(4000))
    assert sorted(path.stem for path in tmp_path.iterdir()) == ["a", "c", "d", "notes"]


@pytest.mark.parametrize("use", [lambda kept: kept.read("a"), lambda kept: kept.write("a", b"")])
def test_the_draft_of_a_killed_writer_goes_and_that_of_a_live_one_stays(tmp_path, use):
    killed, live = tmp_path / "draft-1.jarma-kernel", tmp_path / "draft-2.jarma-kernel"
    killed.touch(), live.touch()
    os.utime(killed, (live.stat().st_mtime - 600,) * 2)
    use(store.Store(tmp_path, 1000))
    assert list(tmp_path.glob("draft-*")) == [live]


def test_a_kernel_is_not_stored_if_the_package_changed_while_it_was_traced(folder, monkeypatch):
    compile_with = compiling.compile_with

    def upgraded_meanwhile(*arguments):
        monkeypatch.setattr(installation, "is_unchanged", lambda _: False)
        return compile_with(*arguments)

    monkeypatch.setattr(compiling, "compile_with", upgraded_meanwhile)
    assert compilations() == 1
    assert not list(folder.iterdir())


def test_readers_see_whole_entries_while_others_write_and_trim(tmp_path):
    kept = store.Store(tmp_path, 250_000)

    def use(i):
        kept.write(str(i % 3), bytes([i]) * 100_000)
        return kept.read(str(i % 3))

    with ThreadPoolExecutor(8) as threads:
        found = [contents for contents in threads.map(use, range(200)) if contents]
    assert found and all(contents == contents[:1] * 100_000 for contents in found)
    assert sum(path.stat().st_size for path in tmp_path.iterdir()) <= 250_000


def test_the_call_moves_the_store_and_keeps_the_users_own_functions_too(python, tmp_path):
    script = """
import sys, jarma, jax, numpy as np
from jarma._core.polynomials import from_partials
from jarma._runtime.placement import Placement
print(jarma.enable_compilation_cache(sys.argv[1], max_bytes=10**6), jax.config.jax_compilation_cache_dir)
Placement().workers()[0].run(from_partials, (), np.ones(2))
print(jax.config.jax_compilation_cache_max_size)
"""
    assert python(script, tmp_path) == [str(tmp_path), str(tmp_path), "500000"]
    assert len(list(tmp_path.glob("*.jarma-kernel"))) == 1


def test_a_damaged_entry_of_jaxs_cache_is_replaced_and_the_warnings_are_left_alone(python, tmp_path):
    script = """
import pathlib, sys, warnings, jarma, jax, numpy as np
def run():
    jarma.enable_compilation_cache(sys.argv[1])
    jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)
    jax.clear_caches()
    print(jax.jit(jax.lax.neg)(np.float32(2)))
    return next(pathlib.Path(sys.argv[1]).glob("*-cache"))
before = list(warnings.filters), warnings.showwarning
entry = run()
entry.write_bytes(entry.read_bytes()[:50])
print(run().stat().st_size > 50, before == (warnings.filters, warnings.showwarning))
"""
    assert python(script, tmp_path) == ["-2.0", "-2.0", "True", "True"]


def test_threads_share_one_compilation_and_different_kernels_compile_together(folder):
    meeting, hardware = threading.Barrier(2, timeout=60), Placement().workers()[0]

    def kernel(factor, x):
        meeting.wait()
        return factor * x

    with counting() as counts, ThreadPoolExecutor(6) as threads:
        found = list(threads.map(lambda factor: float(hardware.run(kernel, (factor,), 1.5)), [2, 4] * 3))
    assert (found, counts.compiled) == ([3, 6] * 3, ["kernel"] * 2)
    assert not list(folder.iterdir())  # A closure means something else in another process.


def test_a_rehearsal_returns_at_once_and_spares_the_call(monkeypatch):
    monkeypatch.setattr("jarma._runtime.hardware.spare_cores", lambda: 1)
    release, hardware = threading.Event(), Placement().workers()[0]

    def kernel(x):
        assert release.wait(60)
        return 2 * x

    with counting() as early:
        hardware.rehearse(lambda h: pytest.fail(h.run(kernel, (), np.zeros(3))))
        hardware.rehearse(lambda h: h.blockwise(kernel, (), 8, np.zeros((1, 3), int), numbers=10))
        release.set()
    with counting() as late:
        assert hardware.run(kernel, (), np.ones(3)).tolist() == [2, 2, 2]
        assert (hardware.blockwise(kernel, (), 8, np.ones((500, 3), int), numbers=10) == 2).all()
    assert (early.kernels, late.kernels) == (2, 0)


def test_an_error_in_a_prepared_kernel_reaches_the_caller_and_is_not_kept(monkeypatch):
    monkeypatch.setattr("jarma._runtime.hardware.spare_cores", lambda: 1)
    hardware, faults = Placement().workers()[0], [MemoryError()]

    def kernel(x):
        if faults:
            raise faults.pop()
        return -x

    hardware.rehearse(lambda h: h.run(kernel, (), 1.0))
    with pytest.raises(MemoryError):
        hardware.run(kernel, (), 1.0)
    assert hardware.run(kernel, (), 1.0) == -1


def test_exit_gives_up_what_was_only_prepared(python):
    script = """
import atexit, threading
atexit.register(lambda: print(len(traced), hardware.run(kernel, (19,), 1.0)))
from jarma._runtime import executables
from jarma._runtime.placement import Placement
hardware, traced, begun = Placement().workers()[0], [], threading.Event()
def kernel(i, x):
    traced.append(i)
    begun.set()
    executables._ending.wait()
    return i * x
for i in range(20):
    hardware.rehearse(lambda h: h.run(kernel, (i,), 1.0))
begun.wait()
"""
    assert python(script, JARMA_THREADS=2) == ["1", "19.0"]


@pytest.mark.parametrize(
    ("terminal", "wanted", "stored", "lines"),
    [(True, None, False, 1), (False, None, False, 0), (True, False, False, 0), (True, None, True, 0)],
)
def test_one_line_tells_a_person_of_the_compiler(folder, monkeypatch, terminal, wanted, stored, lines):
    sizes = np.array([0.5, 0.2]), np.array([0.5, 0.2, 0])
    for partials in sizes * stored:
        compilations(partials)
    stream = type("Stream", (io.StringIO,), {"isatty": lambda _: terminal})()
    monkeypatch.setattr(sys, "stderr", stream)
    monkeypatch.setattr(progress, "_said", threading.Lock())
    monkeypatch.delitem(sys.modules, "ipykernel", raising=False)
    for partials in sizes:
        compilations(partials, progress=wanted)
    assert stream.getvalue().count("compiling") == stream.getvalue().count("\n") == lines


def test_compiler_options_that_xla_does_not_know_are_left_out(folder, monkeypatch):
    monkeypatch.setitem(compiling._CPU_OPTIONS, "xla_cpu_no_such_option", 1)
    assert compilations() == 1
    assert "xla_cpu_no_such_option" in compiling._unknown_options
    assert "xla_disable_hlo_passes" not in compiling._unknown_options


def test_the_line_makes_no_promise_for_a_read_only_store(folder, monkeypatch):
    said = []
    monkeypatch.setattr(progress, "say_compiling", said.append)
    compilations()
    monkeypatch.setattr(os, "access", lambda *_: False)
    compilations(dtype="float32")
    assert said == [True, False]
