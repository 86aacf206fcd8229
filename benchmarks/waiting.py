"""Whole processes on all cores, from the start of Python or R to the end.

first    three orders on one monthly series, each with summary, forecast and diagnosis; an empty store
later    the same, with orders and a length that the store has not seen
auto     `auto` on such a series, complete and then with a gap, with summary and forecast; not the first time
command  `jarma forecast` with `auto` on such a series, from a CSV file; not the first time
panel    `jarma forecast` on workload C, from a CSV file to a CSV file; not the first time

The first four are set against R's time for three orders, and the last against R's for the panel.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from benchmarks import child, options, processes, report, workloads
from benchmarks.peers import run
from benchmarks.report import at_least, at_most, number

# Times R's, at most; for the panel, times faster.
TARGETS = {"first": 10, "later": 3, "auto": 3, "command": 3, "panel": 12}
ROUNDS = 5
R = "Rscript", str(Path(run.__file__).with_name("waiting.R"))
FIRST_ORDERS = [[0, 1, 1, 0, 1, 1], [1, 1, 1, 0, 1, 1], [2, 1, 0, 1, 1, 0]]  # as in waiting.R
LATER_ORDERS = [[p, 1, q, P, 1, Q] for p in (1, 2, 3) for q in (2, 3) for P, Q in ((0, 1), (1, 1), (2, 0))]
AIRLINE = "--order", "0,1,1", "--seasonal-order", "0,1,1,12"

ORDERS_SCRIPT = """
import json, sys
import jarma
import numpy as np
y = np.loadtxt(sys.argv[1])
for order in json.loads(sys.argv[2]):
    fit = jarma.fit(y, tuple(order[:3]), (*order[3:], 12))
    print(fit.summary(), fit.forecast(12), fit.diagnose())
"""
AUTO_SCRIPT = """
import sys
import jarma
import numpy as np
y = np.loadtxt(sys.argv[1])
for series in y, np.where(np.arange(len(y)) == len(y) // 2, np.nan, y):
    fit = jarma.auto(series, period=12)
    print(fit.summary(), fit.forecast(12))
"""
IMPORTS = "import jarma, jarma._cli.commands, scipy.special, scipy.sparse; jarma.auto, jarma.Fit"


class Seconds(NamedTuple):
    wall: float
    cpu: float


def timed(command: list[str], folder: Path, env: dict[str, str] | None = None) -> Seconds:
    print(" ".join(word for word in command if "\n" not in word), file=sys.stderr)
    started, used = time.perf_counter(), sum(os.times()[2:4])
    with processes.start(command, cores=None, env=env, cwd=folder, stderr=subprocess.PIPE) as process:
        _, notes = process.communicate()
    if process.returncode:
        raise RuntimeError(f"{command[0]} stopped with status {process.returncode}: {notes}")
    return Seconds(time.perf_counter() - started, sum(os.times()[2:4]) - used)


def write_inputs(folder: Path, rounds: int) -> None:
    """A series of another length for each round, as numbers and as a table; and the panel."""

    def frame(y: np.ndarray, **id: str) -> pd.DataFrame:
        return pd.DataFrame(
            {**id, "date": pd.date_range("1990-01-01", periods=len(y), freq="MS"), "value": y}
        )

    work = workloads.load("C")
    for i, y in enumerate([y for y in work.sample(100).y if len(y) == 126][: rounds + 1]):
        np.savetxt(folder / f"{i}.txt", y[7 * i :])
        frame(y[7 * i :]).to_csv(folder / f"{i}.csv", index=False)
    panel = pd.concat(frame(y, id=name) for y, name in zip(work.y, work.ids, strict=True))
    panel.to_csv(folder / "panel.csv", index=False)


def arguments(case: str, i: int) -> list[str]:
    """Python's arguments for round `i` of a case. Round 0 is the one that fills the store."""
    if case == "first" or (case == "later" and not i):
        return ["-c", ORDERS_SCRIPT, "0.txt", json.dumps(FIRST_ORDERS)]
    if case == "later":
        return ["-c", ORDERS_SCRIPT, f"{i}.txt", json.dumps(LATER_ORDERS[i - 1 :: ROUNDS + 1])]
    if case == "auto":
        return ["-c", AUTO_SCRIPT, f"{i}.txt"]
    given = ["panel.csv", *AIRLINE] if case == "panel" else [f"{i}.csv"]
    return ["-m", "jarma", "forecast", *given, "--horizon", "18", "--output", "out.csv"]


def jarma_times(
    python: str, checkout: Path, cases: list[str], rounds: int, folder: Path
) -> Iterator[tuple[str, Seconds]]:
    # pip compiles Python's bytecode as it installs, but not every installer does.
    env = {
        "PYTHONPATH": str(checkout),
        "PYTHONDONTWRITEBYTECODE": "",
        "PYTHONPYCACHEPREFIX": str(folder / "pyc"),
    }
    for words in ["-m", "compileall", "-q", str(checkout / "jarma")], ["-c", IMPORTS]:
        timed([python, *words], folder, env)
    env["JARMA_CACHE_DIR"] = tempfile.mkdtemp(dir=folder)
    for case in cases:
        if case != "first" and not (case == "later" and "first" in cases):
            timed([python, *arguments(case, 0)], folder, env)
        times = []
        for i in range(1, rounds + 1):
            if case == "first":
                env["JARMA_CACHE_DIR"] = tempfile.mkdtemp(dir=folder)
            times.append(timed([python, *arguments(case, i)], folder, env))
        yield case, Seconds(*np.median(times, axis=0))


def r_times(cases: list[str], folder: Path) -> dict[str, Seconds]:
    times = {}
    if set(cases) - {"panel"}:
        runs = [timed([*R, "orders", "0.txt"], folder) for _ in range(3)]
        times["three orders"] = Seconds(*np.median(runs, axis=0))
    if "panel" in cases:
        times["panel"] = timed([*R, "panel", "panel.csv", "out.csv"], folder)
    return times


def rows(args: argparse.Namespace, folder: Path) -> Iterator[dict[str, object]]:
    def row(case: str, side: str, seconds: Seconds) -> dict[str, object]:
        return {"Case": case, "Side": side, "Wall, s": number(seconds.wall), "CPU, s": number(seconds.cpu)}

    cases, rounds = [case for case in TARGETS if case in args.cases], 1 if args.quick else ROUNDS
    write_inputs(folder, rounds)
    theirs = r_times(cases, folder) if run.is_installed("R") else {}
    yield from (row(case, "R", seconds) for case, seconds in theirs.items())
    for python, checkout in options.sides(args):
        side = child.call(python, nothing, cores=None, checkout=checkout)["side"]
        for case, seconds in jarma_times(python, checkout, cases, rounds, folder):
            cells = row(case, side, seconds)
            if theirs:
                peer = theirs["panel" if case == "panel" else "three orders"]
                ratio = getattr(seconds, args.clock) / getattr(peer, args.clock)
                if case == "panel":
                    cells["Faster than R"] = at_least(1 / ratio, TARGETS[case], "×")
                else:
                    cells["Times R's time"] = at_most(ratio, TARGETS[case], "×")
            yield cells


def nothing() -> dict[str, object]:
    """A child that only names its versions."""
    return {}


def main() -> None:
    parser = options.parser(__doc__, quick=f"one run of each case, and not the median of {ROUNDS}")
    options.add_selection(parser, "--cases", list(TARGETS))
    options.add_against(parser)
    options.add_clock(parser)
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        report.table("Whole processes", rows(args, Path(folder)), f"{report.machine()}; {args.clock} clock.")


if __name__ == "__main__":
    main()
