"""The name of a stored kernel changes with whatever its code depends on, and with nothing else."""

import ast
import os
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
from jarma._runtime import identity, xla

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


def test_only_edits_that_a_kernel_can_reach_count(tmp_path, monkeypatch):
    copy = shutil.copytree(PACKAGE, tmp_path / "jarma", ignore=shutil.ignore_patterns("__pycache__"))
    monkeypatch.setattr(identity, "_ROOT", tmp_path)
    monkeypatch.setattr(identity, "_file", identity._file.__wrapped__)

    def after_editing(file, when=1):
        with (copy / file).open("a") as text:
            text.write("\n")
        os.utime(copy / file, (when, when))
        return name(Shape)

    first = name(Shape)
    assert after_editing("_files/__init__.py") == after_editing("__init__.py") == first
    assert after_editing("_core/polynomials.py") not in (first, None)
    assert after_editing("_core/polynomials.py", xla.IMPORTED + 1e-3) is None  # while the process runs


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
        assert ours <= set(identity._read(file, 0)[1]), file
