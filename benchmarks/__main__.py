"""Measure jarma beside R, statsforecast and statsmodels, and print the results as Markdown tables.

With no suite, all of them run. `python -m benchmarks SUITE --help` lists the options of one.
"""

import subprocess
import sys
import time

from benchmarks import options, processes

SUITES = {
    "speed": "fits of a given order, on one core for each side",
    "optimum": "how often each side reaches the best known likelihood; float32",
    "accuracy": "the automatic search on M3: accuracy, coverage and speed",
    "scaling": "more cores, more series, longer series; the command line",
    "toolkit": "sample moments, tests and spectra of a panel",
    "files": "reading a large file",
}


def run(suite: str, arguments: list[str], python: str = sys.executable) -> int:
    """The exit status of a suite. It has a process of its own, so that a failure spares the others."""
    return subprocess.run([python, "-m", f"benchmarks.{suite}", *arguments], cwd=processes.ROOT).returncode


def main() -> None:
    if len(sys.argv) > 1 and sys.argv[1] in SUITES:
        sys.exit(run(sys.argv[1], sys.argv[2:]))
    parser = options.parser(__doc__)
    parser.prog = "python -m benchmarks [SUITE]"
    parser.epilog = "suites:\n" + "\n".join(f"  {suite:10}{what}" for suite, what in SUITES.items())
    args = parser.parse_args()
    quick = ["--quick"] if args.quick else []
    failed = []
    for suite, what in SUITES.items():
        print(f"## {suite.capitalize()}: {what}\n", flush=True)
        started = time.perf_counter()
        if suite == "files":  # It uses no JAX, so one interpreter is enough.
            status = run(suite, quick, args.python[0])
        else:
            status = run(suite, [*quick, "--python", *args.python])
        print(f"{suite} took {time.perf_counter() - started:.0f} s", file=sys.stderr)
        if status:
            failed.append(suite)
    if failed:
        sys.exit(f"Stopped with an error: {', '.join(failed)}")


if __name__ == "__main__":
    main()
