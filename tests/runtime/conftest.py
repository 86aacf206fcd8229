import os
import subprocess
import sys

import pytest


@pytest.fixture
def python():
    """Runs a script in a new process, which must end well and in silence, and gives the words it printed."""

    def python(script, *arguments, **variables):
        env = (
            os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)} | {k: str(v) for k, v in variables.items()}
        )
        command = [sys.executable, "-W", "error", "-c", script, *map(str, arguments)]
        done = subprocess.run(command, env=env, capture_output=True, text=True, timeout=300)
        assert (done.returncode, done.stderr) == (0, "")
        return done.stdout.split()

    return python
