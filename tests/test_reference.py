"""The manual names everything that is public."""

import argparse
import inspect
import re
from pathlib import Path

import pytest

import jarma
from jarma._cli.arguments import build
from jarma._panel.status import Status
from jarma._results.decomposed import DecomposedFit
from jarma._results.diagnosis import Diagnosis
from jarma._results.forecast import Interpolation
from jarma._results.surface import Surface

ROOT = Path(__file__).parent.parent
DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.glob("*.md")), *sorted((ROOT / "notebooks").glob("*.ipynb"))]
RESULTS = [jarma.Process, jarma.Fit, jarma.Forecast, jarma.Grid, jarma.Backtest]
RESULTS += [Interpolation, Surface, Diagnosis, DecomposedFit]
MODULES = [jarma, *(getattr(jarma, name) for name in jarma._SUBMODULES)]


def read(page):
    return (DOCS / page).read_text(encoding="utf-8")


def section(page, title):
    return re.search(rf"^#+ {re.escape(title)}\n(.*?)(?=^#|\Z)", read(page), re.MULTILINE | re.DOTALL)[1]


def quoted(text):
    return set(re.findall(r"`([\w-]+)[^`]*`", text))


def listed(page, title):
    """The names in the first column of a section's tables."""
    return quoted(" ".join(re.findall(r"^\|([^|]*)\|", section(page, title), re.MULTILINE)))


def members(cls):
    """Methods, properties, fields, and the attributes that the source sets on an instance."""
    names = set(dir(cls))
    for base in cls.__mro__[:-1]:
        names |= set(inspect.get_annotations(base))
        names |= set(re.findall(r"\bself\.(\w+)", inspect.getsource(base)))
    return {name for name in names if not name.startswith("_")}


@pytest.mark.parametrize("module", MODULES, ids=lambda module: module.__name__)
def test_reference_lists_each_module(module):
    assert listed("reference.md", module.__name__) - {"__version__"} == set(module.__all__)


@pytest.mark.parametrize("cls", RESULTS, ids=lambda cls: cls.__name__)
def test_reference_lists_each_result(cls):
    assert listed("reference.md", cls.__name__) == members(cls)


@pytest.mark.parametrize("module", MODULES[1:], ids=lambda module: module.__name__)
def test_classes_of_submodules_have_their_members_in_their_row(module):
    rows = section("reference.md", module.__name__).splitlines()
    for name in module.__all__:
        if inspect.isclass(cls := getattr(module, name)):
            assert members(cls) <= quoted(
                next(row for row in rows if f"[`{name}`" in row or f"`{name}`]" in row)
            )


def test_every_status_is_explained():
    assert listed("fitting.md", "Statuses") == {status.name.lower() for status in Status}


def test_every_command_and_flag_is_explained():
    (commands,) = (action for action in build()._actions if isinstance(action, argparse._SubParsersAction))
    assert listed("cli.md", "Commands") == set(commands.choices)
    flags = {flag for command in commands.choices.values() for flag in command._option_string_actions}
    assert flags - {"-h"} - quoted(read("cli.md")) == set()


def test_readmes_list_every_page_and_notebook():
    pages = {f"docs/{page.name}" for page in DOCS.glob("*.md")}
    assert pages - set(re.findall(r"\]\(([^)#]+)", section("../README.md", "The manual"))) == set()
    notebooks = {path.name for path in (ROOT / "notebooks").glob("*.ipynb")}
    assert notebooks - set(re.findall(r"\]\(([^)#]+)", read("../notebooks/README.md"))) == set()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_headings(page):
    for target, anchor in re.findall(r"\]\(([\w./]*)#([\w-]+)\)", read(page)):
        headings = re.findall(r"^#+ (.*)", read(page.parent / (target or page)), re.MULTILINE)
        assert anchor in {re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in headings}
