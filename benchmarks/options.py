"""The command-line options that the benchmarks share."""

import argparse
import os
import shutil
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

from benchmarks import processes
from benchmarks.peers import run

QUICK_SERIES = 32


def _interpreter(text: str) -> str:
    found = shutil.which(text)
    if found is None:
        raise argparse.ArgumentTypeError(f"no such interpreter: {text}")
    return os.path.abspath(found)  # Following links would leave the virtual environment.


def _checkout(text: str) -> Path:
    if not Path(text, "jarma", "__init__.py").is_file():
        raise argparse.ArgumentTypeError(f"no checkout of jarma: {text}")
    return Path(text).resolve()


def positive(text: str) -> int:
    if not text.isdigit() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"expected a whole number from 1, got {text}")
    return int(text)


def parser(
    description: str | None, quick: str = "tiny samples: checks that it runs, no more"
) -> argparse.ArgumentParser:
    """A parser with `--quick` and `--python`."""
    made = argparse.ArgumentParser(description=description, formatter_class=argparse.RawTextHelpFormatter)
    made.add_argument("--quick", action="store_true", help=quick)
    made.add_argument(
        "--python",
        nargs="+",
        type=_interpreter,
        default=[sys.executable],
        help="the interpreters to run jarma under, each with jarma[demo] installed (default: this one)",
    )
    return made


def add_against(made: argparse.ArgumentParser) -> None:
    made.add_argument(
        "--against",
        nargs="+",
        type=_checkout,
        default=[],
        metavar="FOLDER",
        help="other checkouts to measure too",
    )


def sides(args: argparse.Namespace) -> list[tuple[str, Path]]:
    """Each interpreter with this checkout, and with those of `--against`."""
    return [(python, checkout) for python in args.python for checkout in (processes.ROOT, *args.against)]


def add_selection(made: argparse.ArgumentParser, flag: str, choices: Sequence[str]) -> None:
    made.add_argument(flag, nargs="+", choices=choices, default=list(choices), help="default: all")


def add_series(made: argparse.ArgumentParser) -> None:
    made.add_argument("--series", type=positive, help="give jarma a sample of so many series of each panel")


def series(args: argparse.Namespace) -> int | None:
    """How many series of each panel jarma gets; `None` for all."""
    return args.series or (QUICK_SERIES if args.quick else None)


def add_jobs(made: argparse.ArgumentParser) -> None:
    made.add_argument(
        "--jobs",
        type=int,
        choices=range(1, processes.available_cores() + 1),
        metavar="N",
        help="time so many sides at once, each on a core of its own (default: 2, or 1 with an accelerator)",
    )


def jobs(args: argparse.Namespace) -> int:
    """`--jobs` or its default. Two sides at once would share an accelerator, or unpinned cores."""
    if args.jobs:
        return args.jobs
    if not processes.CAN_PIN or processes.available_cores() < 2:
        return 1
    probe = "import jax, sys; sys.exit(jax.default_backend() != 'cpu')"
    return 1 if any(subprocess.run([python, "-c", probe]).returncode for python in args.python) else 2


def add_timing(made: argparse.ArgumentParser, peers: Sequence[str], peer_seconds: float) -> None:
    """The options of a comparison of times on one core for each side."""
    made.add_argument("--peers", nargs="*", choices=peers, default=list(peers), help="default: all installed")
    made.add_argument(
        "--peer-seconds",
        type=float,
        default=peer_seconds,
        help="how long to time each peer on each workload (default: %(default)s)",
    )
    add_jobs(made)
    add_clock(made)


def add_clock(made: argparse.ArgumentParser) -> None:
    made.add_argument(
        "--clock",
        choices=("wall", "cpu"),
        default="wall",
        help="cpu gives rough figures on a busy machine (default: wall)",
    )


def installed_peers(args: argparse.Namespace) -> list[str]:
    """Those of `--peers` that can run here. The others are named in the output."""
    present = [peer for peer in args.peers if run.is_installed(peer)]
    if absent := [peer for peer in args.peers if peer not in present]:
        print(f"Not installed, so not timed: {', '.join(absent)}.\n")
    return present
