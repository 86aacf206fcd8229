import shlex

import pytest

from jarma._cli import inputs
from jarma._cli.arguments import parse


@pytest.fixture
def load(tmp_path):
    """The table that a command reads from a file with this content, or from a folder."""

    def load(content, flags=""):
        path = content
        if isinstance(content, str | bytes):
            (path := tmp_path / "data").write_bytes(content.encode() if isinstance(content, str) else content)
        return inputs.read_series(parse(["fit", str(path), *shlex.split(flags)]))

    return load
