"""The examples of the README, the docs and the docstrings run as a reader would run them."""

import doctest
import os
import re
import subprocess
import sys
import textwrap
from importlib import import_module
from pathlib import Path

import jax
import numpy as np
import pytest

import jarma

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
SOURCES = sorted((ROOT / "jarma").rglob("*.py"))
BLOCK = re.compile(r"^( *)```python\n(.*?)^\1```", re.MULTILINE | re.DOTALL)
LINK = re.compile(r"\]\((?![a-z]+:|#)([^)#\s]+)")
CODE = re.compile(r"```.*?```|`[^`\n]*`", re.DOTALL)


def read(path):
    return path.read_text(encoding="utf-8")


def name(path):
    return path.relative_to(ROOT).as_posix()


def script(text):
    """The Python blocks of a page, each at its own line numbers, so that a traceback points into the page."""
    code = ""
    for block in BLOCK.finditer(text):
        code += "\n" * (text.count("\n", 0, block.start(2)) - code.count("\n")) + textwrap.dedent(block[2])
    return code


def run(arguments, folder):
    """Python in a process of its own, since an example may change JAX's settings or start workers."""
    env = os.environ | {
        "PYTHONPATH": str(ROOT),
        "PYTHONUTF8": "1",
        "MPLBACKEND": "agg",
        "JAX_ENABLE_X64": "0",
        "JAX_COMPILATION_CACHE_DIR": str(Path(os.environ["JARMA_CACHE_DIR"], "tests")),
        "JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS": "0.1",
    }
    options = {"cwd": folder, "env": env, "capture_output": True, "encoding": "utf-8", "timeout": 600}
    done = subprocess.run([sys.executable, *arguments], **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_blocks_keep_their_line_numbers():
    page = "Text\n```python\na = 1\n```\n```sh\nls\n```\n- item\n  ```python\n  b = a\n  ```\n"
    assert script(page) == "\n\na = 1\n" + "\n" * 6 + "b = a\n"


@pytest.mark.parametrize("page", [page for page in PAGES if script(read(page))], ids=name)
@pytest.mark.slow
def test_page_runs(page, tmp_path):
    run(["-c", f"exec(compile({script(read(page))!r}, {str(page)!r}, 'exec'))"], tmp_path)


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_links_lead_to_files(page):
    targets = LINK.findall(CODE.sub("", read(page)))
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.parametrize("source", [path for path in SOURCES if ">>> " in read(path)], ids=name)
def test_docstring_examples(source, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    module = import_module(name(source).removesuffix(".py").removesuffix("/__init__").replace("/", "."))
    names = {"jarma": jarma, "jax": jax, "jnp": jax.numpy, "np": np}
    flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    with jax.enable_x64(False):
        failed, attempted = doctest.testmod(module, extraglobs=names, optionflags=flags, verbose=False)
    assert attempted and not failed


def test_demo_forecasts_the_whole_panel(tmp_path):
    output = run([ROOT / "examples" / "demo.py"], tmp_path)
    assert "1,428 of 1,428" in output
    model, naive = map(float, re.search(r"MASE +([\d.]+), against ([\d.]+)", output).groups())
    assert model < naive
