"""Two cores against one: warm, with the default search and no setting.

A shared machine changes speed from one second to the next, so the sides take turns, round after round.
Two separate processes, a core each, show the most that the machine gives for its second core.
"""

import argparse
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack
from functools import cache, partial
from typing import Any

import numpy as np

from benchmarks import child, options, processes, report, speed, workloads
from benchmarks.report import at_least, number

TARGET = 1.7
LARGE = 20_000  # series of the workload `large`
Side = subprocess.Popen[str]


def serve(size: int | None) -> dict[str, Any]:
    """jarma's side: for each workload named on standard input, the seconds that one run takes."""
    import jarma

    @cache
    def load(name: str) -> workloads.Workload:
        return (workloads.many_series(LARGE) if name == "large" else workloads.load(name)).sample(size)

    def run(work: workloads.Workload) -> None:
        work.forecast(jarma.fit(work.y, **work.model))

    print(child.side(), flush=True)
    for line in sys.stdin:
        print(child.timed(partial(run, load(line.strip())))[0], flush=True)
    return {}


def _answer(side: Side) -> str:
    assert side.stdout is not None
    if not (line := side.stdout.readline()):
        raise RuntimeError(f"jarma's side stopped with status {side.wait()}")
    return line.strip()


def _at_once(name: str, *sides: Side) -> np.ndarray:
    """The seconds that each of `sides` takes."""
    for side in sides:
        print(name, file=side.stdin, flush=True)
    return np.array([float(_answer(side)) for side in sides])


def _round(name: str, both: Side, first: Side, second: Side) -> list[float]:
    """The seconds a run: on one core, on two, and for two processes that share the runs."""
    before, two, after = (_at_once(name, side)[0] for side in (first, both, second))
    return [(before + after) / 2, two, 1 / (1 / _at_once(name, first, second)).sum()]


def rows(python: str, args: argparse.Namespace) -> Iterator[dict[str, object]]:
    command = child.command(python, serve, size=options.QUICK_SERIES if args.quick else None)
    with tempfile.TemporaryDirectory() as folder, ExitStack() as stack:
        # Only warm calls count here, so compile once.
        env = {"JARMA_CACHE_DIR": folder}
        start = partial(processes.start, command, env=env, stdin=subprocess.PIPE)
        sides = [stack.enter_context(start(cores=n, skip=skip)) for n, skip in ((2, 0), (1, 0), (1, 1))]
        label, *_ = map(_answer, sides)
        for name in args.workloads:
            _round(name, *sides)
            count = 1 if args.quick else max(args.rounds // 4, 1) if name == "large" else args.rounds
            one, two, separate = np.array([_round(name, *sides) for _ in range(count)]).T
            gain = float(np.median(one / two))
            yield {
                "jarma on": label,
                "Workload": name,
                "One core, s": number(np.median(one)),
                "Two cores, s": number(np.median(two)),
                "Gain": at_least(gain, TARGET, "×") if name in speed.MAIN else f"{number(gain)}×",
                "Two processes": f"{number(np.median(one / separate))}×",
            }
        for side in sides:
            side.communicate()


def main() -> None:
    parser = options.parser(__doc__)
    options.add_selection(parser, "--workloads", [*speed.MAIN, "large"])
    parser.add_argument("--rounds", type=options.positive, default=20, help="default: %(default)s")
    args = parser.parse_args()
    if not processes.CAN_PIN or processes.available_cores() < 2:
        print("Two cores against one needs two cores and a system that can pin a process.\n")
        return
    report.table(
        "Two cores against one: warm, default search",
        (row for python in args.python for row in rows(python, args)),
        f"{report.machine()}. Medians over the rounds. `large` is {LARGE:,} series like A.",
    )


if __name__ == "__main__":
    main()
