"""The persistent compilation cache. Each use needs a process of its own."""

import stat
import subprocess
import sys

import pytest

import jarma

SCRIPT = """
import sys, jarma, jax
events = []
jax.monitoring.register_event_listener(lambda event, **_: events.append(event))
jarma.enable_compilation_cache(sys.argv[1], max_bytes=int(sys.argv[2]))
fit = jarma.fit([1.0, 3.0, 2.0, 5.0, 4.0, 7.0, 4.0], (0, 0, 1), include_mean=False)
print(fit.loglik, sum(event.endswith("cache_hits") for event in events))
"""


def run(folder, max_bytes=2**28):
    command = [sys.executable, "-W", "error", "-c", SCRIPT, str(folder), str(max_bytes)]
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    loglik, hits = done.stdout.split()
    return float(loglik), int(hits)


def test_the_cache_is_private_serves_later_processes_and_mends_itself(tmp_path):
    folder = tmp_path / "kernels"
    loglik, hits = run(folder)
    assert hits == 0
    assert stat.S_IMODE(folder.stat().st_mode) == 0o700
    assert run(folder)[1] > 0
    for entry in folder.glob("*-cache"):
        entry.write_bytes(entry.read_bytes()[:100])
    assert run(folder) == (loglik, 0)
    assert run(folder)[1] > 0


def test_the_cache_keeps_within_its_bound(tmp_path):
    run(tmp_path, 20_000)
    assert sum(entry.stat().st_size for entry in tmp_path.glob("*-cache")) <= 20_000


@pytest.mark.parametrize("kind", ["shared", "file"])
def test_a_folder_that_cannot_be_trusted_or_made_is_not_used(tmp_path, kind):
    folder = tmp_path / "kernels"
    if kind == "shared":
        folder.mkdir()
        folder.chmod(0o777)
    else:
        folder.write_text("in the way")
    assert jarma.enable_compilation_cache(folder) is None
