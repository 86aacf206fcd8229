"""The rules of docs/development.md that neither import-linter nor ruff can state."""

import ast
import pickle
import re
from pathlib import Path

import jarma

ROOT = Path(__file__).parent.parent
FILES = sorted((ROOT / "jarma").rglob("*.py"))


def private_imports(path):
    """What `path` imports of another module's `_names`, or of the `_files` of another public package."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom) and (node.module or "").startswith("jarma."):
            for name in (f"{node.module}.{alias.name}" for alias in node.names):
                _, package, *rest = name.split(".")
                folder = ROOT / "jarma" / package
                # The command line drives a cluster through the files of `distributed`.
                own = folder in path.parents or (package, path.parent.name) == ("distributed", "_cli")
                if own and (folder / f"{rest[0]}.py").exists():
                    rest = rest[1:]
                elif folder / rest[0] == path.parent:  # a public package within another
                    rest = rest[2:]
                if any(re.match("_[^_]", part) for part in rest):
                    yield name


def test_nothing_imports_private_names():
    assert [(str(path), name) for path in FILES for name in private_imports(path)] == []


def test_no_folder_has_over_twenty_files():
    assert [folder for folder in {path.parent for path in FILES} if len(list(folder.glob("*.py"))) > 20] == []


def test_the_map_names_every_folder():
    page = (ROOT / "docs" / "development.md").read_text(encoding="utf-8")
    names = {path.relative_to(ROOT / "jarma").parts[0].removesuffix(".py") for path in FILES}
    assert {name for name in names - {"__init__"} if f"`{name}`" not in page} == set()


def test_pickles_name_no_folder():
    fit = jarma.load(ROOT / "tests" / "released" / "saved" / "format1-log.jarma")
    assert pickle.dumps(fit, 0).startswith(b"cjarma\n_read_pickle\n")
    assert pickle.loads(pickle.dumps(fit)).params.tolist() == fit.params.tolist()
