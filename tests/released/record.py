"""Records what a released commit does: its surface, its saved fits and their numbers.

    git worktree add ../released 00c9de6      # release 0.1.0; or 2cd4640, release 0.2.0
    git -C ../released sparse-checkout set jarma
    PYTHONPATH=../released:. python tests/released/record.py

Run it only to pin something more. A saved fit that is already here is never written again.
"""

import json
import pickle
import subprocess
import sys
import warnings
from pathlib import Path

import jax

import jarma
from tests.released import fits, format2, surface


def write(name, entries):
    """JSON with an entry on each line."""
    lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items())
    (fits.HERE / name).write_text("{\n" + ",\n".join(lines) + "\n}\n")


def saved(name, make):
    """The fit in the file `name`. That file and its pickle are written if they are not here yet."""
    file, pickled = (fits.SAVED / f"{name}.{form}" for form in ("jarma", "pickle"))
    if not file.exists():
        make().save(file)
    fit = jarma.load(file)
    if not pickled.exists():
        pickled.write_bytes(pickle.dumps(fit, 4))
    return fit


def record_first_release():
    numbers = {}
    for kind, make in fits.KINDS.items():
        fit = saved(f"format1-{kind}", make)
        numbers |= {f"{kind} {name}": ask(fit) for name, ask in fits.QUESTIONS.items()}
        if kind in ("auto", "combined"):
            numbers[f"{kind} candidates"] = fits.columns(fit.candidates())
    write("numbers.json", numbers)
    write("surface.json", surface.describe())


def record_second_release():
    earlier = json.loads(format2.NUMBERS.read_text())
    numbers = {kind: earlier[kind] for kind in format2.FIRST_KINDS}
    for kind, make in format2.KINDS.items():
        fit = saved(f"format2-{kind}", make)
        numbers |= {f"{kind} {name}": ask(kind, fit) for name, ask in format2.QUESTIONS.items()}
    write(format2.NUMBERS.name, numbers)
    write("surface2.json", surface.describe() | surface.added_in_second_release())


RELEASES = {"00c9de6": record_first_release, "2cd4640": record_second_release}

if __name__ == "__main__":
    git = ["git", "-C", Path(jarma.__file__).parent, "describe", "--always", "--dirty", "--exclude=*"]
    if (found := subprocess.check_output(git, text=True).strip()) not in RELEASES:
        sys.exit(f"jarma was imported from commit {found}; put one of {list(RELEASES)} first on PYTHONPATH")
    jax.config.update("jax_enable_x64", True)  # as in the tests
    warnings.simplefilter("ignore", jarma.JarmaWarning)
    RELEASES[found]()
