import re
import shlex

import polars as pl
import pytest

from jarma._cli import inputs
from jarma._cli.arguments import parse
from jarma._frames.to_table import read_frame


class Reader:
    """Reads a pandas frame as a call or a command would, up to the fit. `said` has its warnings."""

    def __init__(self, way, folder, capsys):
        self.way, self.path, self.capsys, self.said = way, folder / "data.csv", capsys, ""

    def __call__(self, frame, **options):
        if self.way != "shell":
            table = read_frame(pl.from_pandas(frame) if self.way == "polars" else frame, **options)
            self.said = "\n".join(table.warnings)
            return table
        frame.to_csv(self.path, index=False)
        flags = [f"--{role}={name}" for role, names in options.items() for name in names or [""]]
        table = inputs.read_series(parse(["fit", str(self.path), "--quiet", *flags]))
        self.said = self.capsys.readouterr().err.replace(str(self.path), "")
        return table

    def advised(self, frame, problem):
        """For each option that the refusal of `frame` spells out, its role and its columns."""
        with pytest.raises(ValueError, match=problem) as caught:
            self(frame)
        if self.way == "shell":
            found = re.findall(r"(?:pass|or) --(\w+) ('[^']*'|\S+)", str(caught.value))
            return {role: [name for name in shlex.split(text) if name] for role, text in found}
        found = re.findall(r"(\w+)=(\[\]|'[^']*')", str(caught.value))
        return {role: [] if text == "[]" else [text[1:-1]] for role, text in found}


@pytest.fixture(params=["pandas", "polars", "shell"])
def way(request):
    return request.param


@pytest.fixture
def read(way, tmp_path, capsys):
    return Reader(way, tmp_path, capsys)
