import json
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def r():
    """What R gives on simulated series; see reference.R."""
    return json.loads(Path(__file__).with_name("reference.json").read_text())
