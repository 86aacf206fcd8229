"""Measure jarma beside R, statsforecast, statsmodels and rustima, and print the results as Markdown tables.

With no suite, all of them run. `python -m benchmarks SUITE --help` lists the options of one.
"""

import subprocess
import sys
import time

from benchmarks import options, processes

SUITES = {
    "waiting": "whole processes, from the start of Python or R to the end",
    "speed": "fits of a given order, on one core for each side",
    "gaps": "the automatic search on series with gaps, over the same series complete",
    "optimum": "how often each side reaches the best known likelihood; float32",
    "accuracy": "the automatic search on M3: accuracy, coverage and speed",
    "cores": "two cores against one",
    "scaling": "more series, longer series",
    "toolkit": "sample moments, tests and spectra of a panel",
    "gradients": "a gradient in NumPyro, beside the same model in its scan",
    "checkouts": "the gradient of the pure likelihood, and auto on long series, beside other checkouts",
    "loops": "the pure functions and other JAX code, with and without the flag that jarma sets",
    "files": "reading a large file",
}


def run(suite: str, arguments: list[str]) -> int:
    """The exit status of a suite. It has a process of its own, so that a failure spares the others."""
    command = [sys.executable, "-m", f"benchmarks.{suite}", *arguments]
    return subprocess.run(command, cwd=processes.ROOT).returncode


def main() -> None:
    if len(sys.argv) > 1 and sys.argv[1] in SUITES:
        sys.exit(run(sys.argv[1], sys.argv[2:]))
    parser = options.parser(__doc__)
    parser.prog = "python -m benchmarks [SUITE]"
    parser.epilog = "suites:\n" + "\n".join(f"  {suite:10}{what}" for suite, what in SUITES.items())
    options.add_jobs(parser)
    args = parser.parse_args()
    every, jobs = ["--python", *args.python], ["--jobs", str(options.jobs(args))]
    arguments = {
        "waiting": every,
        "speed": every + jobs,
        "gaps": every + jobs,
        "optimum": every[:2],  # Nothing is timed, so one interpreter is enough.
        "accuracy": every + jobs,
        "cores": every,
        "scaling": every,
        "toolkit": every,
        "gradients": every,
        "checkouts": every + jobs,
        "loops": every,
        "files": [],
    }
    failed = []
    for suite, what in SUITES.items():
        print(f"## {suite.capitalize()}: {what}\n", flush=True)
        started = time.perf_counter()
        status = run(suite, arguments[suite] + (["--quick"] if args.quick else []))
        print(f"{suite} took {time.perf_counter() - started:.0f} s", file=sys.stderr)
        if status:
            failed.append(suite)
    if failed:
        sys.exit(f"Stopped with an error: {', '.join(failed)}")


if __name__ == "__main__":
    main()
