"""Records what the released commit does: its surface, its saved fits and their numbers.

    git worktree add ../released 00c9de6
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
from tests.released import fits, surface

COMMIT = "00c9de6"


def write(name, entries):
    """JSON with an entry on each line."""
    lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items())
    (fits.HERE / name).write_text("{\n" + ",\n".join(lines) + "\n}\n")


def numbers(kind):
    file, pickled = (fits.SAVED / f"format1-{kind}.{form}" for form in ("jarma", "pickle"))
    if not file.exists():
        fits.KINDS[kind]().save(file)
    fit = jarma.load(file)
    if not pickled.exists():
        pickled.write_bytes(pickle.dumps(fit, 4))
    out = {f"{kind} {name}": ask(fit) for name, ask in fits.QUESTIONS.items()}
    if kind in ("auto", "combined"):
        out[f"{kind} candidates"] = fits.columns(fit.candidates())
    return out


if __name__ == "__main__":
    git = ["git", "-C", Path(jarma.__file__).parent, "describe", "--always", "--dirty", "--exclude=*"]
    if (found := subprocess.check_output(git, text=True).strip()) != COMMIT:
        sys.exit(f"jarma was imported from commit {found}; put a checkout of {COMMIT} first on PYTHONPATH")
    jax.config.update("jax_enable_x64", True)  # as in the tests
    warnings.simplefilter("ignore", jarma.JarmaWarning)
    write("numbers.json", {key: value for kind in fits.KINDS for key, value in numbers(kind).items()})
    write("surface.json", surface.describe())
