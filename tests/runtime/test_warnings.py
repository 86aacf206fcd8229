"""The filters and handlers of warnings belong to the process. Even a brief change races on threads."""

import ast
from pathlib import Path

import jarma

PACKAGE = Path(jarma.__file__).parent
SETTINGS = {"catch_warnings", "simplefilter", "filterwarnings", "resetwarnings", "captureWarnings"}
HANDLERS = {"showwarning", "formatwarning"}


def test_only_the_command_line_touches_them():
    folders = {
        file.relative_to(PACKAGE).parts[0]
        for file in PACKAGE.rglob("*.py")
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8")))
        if {getattr(node, "attr", None), getattr(node, "name", None)} & (SETTINGS | HANDLERS)
    }
    assert folders <= {"_cli"}
