"""The name of a stored kernel changes with whatever its code depends on, and with nothing else."""

import ast
import os
import py_compile
import shutil
from functools import partial
from pathlib import Path

import jax
import numpy as np
import optax
import pytest

from jarma._core.polynomials import from_partials, to_partials
from jarma._core.shape import Shape
from jarma._optimisers.descent import Descent
from jarma._runtime import identity, installation, xla

PACKAGE = Path(identity.__file__).parents[1]


def name(*parts):
    return identity.digest(parts, jax.devices("cpu")[0])


def test_values_that_python_calls_equal_have_different_names():
    shape = Shape(1, 0, 0, 0, 1)
    parts = [
        1,
        1.0,
        True,
        "1",
        np.int32(1),
        None,
        (),
        shape,
        tuple(shape),
        shape._replace(q=1),
        from_partials,
    ]
    parts += [to_partials, partial(to_partials, 1), np.dtype("f4"), np.dtype("f8"), ((1,), 1), ((1, 1),)]
    parts += [jax.tree.structure(tree) for tree in ((1, None), (None, 1), {"a": 1}, {"b": 1}, shape)]
    names = [name(part) for part in parts]
    assert None not in names and len(set(names)) == len(parts)
    assert names == [name(part) for part in parts]


@pytest.mark.parametrize(
    "part", [Descent(optax.adam(0.1)), lambda: 1, object(), np.ones(2), np.negative, name]
)
def test_what_another_process_could_not_recognise_has_no_name(part):
    assert name(from_partials, (part,)) is None


def test_the_surroundings_count(monkeypatch):
    names = [name(1)]
    with jax.threefry_partitionable(not jax.config.jax_threefry_partitionable):
        names.append(name(1))
    for owner, attribute, value in [
        (jax, "__version__", "9"),
        (identity.jaxlib, "__version__", "9"),
        (identity, "_processor", list),
        (xla, "options_in_force", bytes),
    ]:
        monkeypatch.setattr(owner, attribute, value)
        names.append(name(1))
    assert len(set(names)) == 6
    with jax.log_compiles():
        assert name(1) == names[-1]


@pytest.fixture
def copy(tmp_path):
    return shutil.copytree(PACKAGE, tmp_path / "jarma", ignore=shutil.ignore_patterns("__pycache__"))


@pytest.fixture
def restart(copy, monkeypatch):
    """Makes `identity` see the copy of the package as a new process would."""

    def restart():
        monkeypatch.setattr(installation, "_at_import", {})
        installation.record()

    monkeypatch.setattr(installation, "PACKAGE", str(copy))
    monkeypatch.setattr(identity, "_ROOT", copy.parent)
    monkeypatch.setattr(identity, "_file", identity._file.__wrapped__)
    monkeypatch.setattr(identity, "_read", identity._read.__wrapped__)
    restart()
    return restart


def edit(file):
    """Changes the code, and keeps the size of the file and its time."""
    before = file.stat()
    file.write_bytes(
        file.read_bytes().replace(b"_UNROLLED = 5", b"_UNROLLED = 6").replace(b" the ", b" The ")
    )
    os.utime(file, ns=(before.st_atime_ns, before.st_mtime_ns))


def test_only_edits_that_a_kernel_can_reach_count(copy, restart):
    first = name(Shape)
    edit(copy / "_files/table.py")
    assert name(Shape) == first
    edit(copy / "_core/polynomials.py")
    restart()
    assert name(Shape) not in (first, None)


@pytest.mark.parametrize("how", ["in place", "the whole folder"])
def test_after_an_upgrade_under_a_running_process_a_kernel_has_no_name(copy, restart, how):
    newer = copy if how == "in place" else shutil.copytree(copy, copy.with_name("newer"))
    edit(newer / "_core/polynomials.py")
    if newer != copy:
        restart()  # The new files are older than the process in every way.
        copy.rename(copy.with_name("older"))
        newer.rename(copy)
    assert name(Shape) is None


def test_stale_bytecode_has_another_name_than_its_new_source(copy, restart):
    file = copy / "_core/polynomials.py"
    bytecode = py_compile.compile(file, invalidation_mode=py_compile.PycInvalidationMode.TIMESTAMP)
    edit(file)
    restart()
    stale = name(Shape)
    os.remove(bytecode)
    assert len({stale, name(Shape), None}) == 3


def test_every_import_of_the_package_is_followed():
    for file in PACKAGE.rglob("*.py"):
        expected = set()
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                expected |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                assert not node.level, f"{file}: the store follows only absolute imports"
                members = (f"{node.module}.{alias.name}" for alias in node.names)
                expected |= {one if identity._file(one).exists() else node.module for one in members}
        ours = {module for module in expected if module.partition(".")[0] == "jarma"}
        assert ours <= set(identity._read(file)[1]), file
