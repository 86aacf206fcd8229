"""Warm `auto` and its forecasts on series with gaps, over the same series complete, on one core."""

import argparse
import subprocess
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from benchmarks import child, options, processes, report, workloads
from benchmarks.report import at_most, number
from benchmarks.workloads import Array, Workload


class Case(NamedTuple):
    series: Callable[[int], Workload]
    missing: float  # the share of each series, but at least one point
    target: float
    panel: int  # series


CASES = {
    "weekly": Case(partial(workloads.seasonal_panel, 52, 270), 0, 3, 32),
    "monthly": Case(lambda size: workloads.m3("monthly").sample(size), 0.05, 5, 256),
    "daily": Case(partial(workloads.seasonal_panel, 7, 735), 0.02, 8, 32),
    "hourly": Case(partial(workloads.seasonal_panel, 24, 960), 0.02, 8, 16),
}
ALONE = 3  # series that are fitted one at a time


def with_gaps(y: Array, share: float, rng: np.random.Generator) -> Array:
    holed = y.copy()
    holed[1 + rng.choice(len(y) - 2, max(round(share * len(y)), 1), replace=False)] = np.nan
    return holed


def measure(name: str, alone: bool, clock: str) -> dict[str, Any]:
    import jarma

    case, rng = CASES[name], np.random.default_rng(0)
    work = case.series(ALONE if alone else case.panel)

    def run(rows: list[Array]) -> list[Any]:
        fits = [jarma.auto(y, period=work.period) for y in (rows if alone else [rows])]
        for fit in fits:
            work.forecast(fit)
        return [fit.ok for fit in fits]

    out: dict[str, Any] = {"series": len(work)}
    for kind, rows in ("complete", list(work.y)), ("gaps", [with_gaps(y, case.missing, rng) for y in work.y]):
        out["ok"] = np.mean(run(rows))
        out[kind] = child.warm_seconds(partial(run, rows), clock) / len(work)
    return out


def row(name: str, alone: bool, python: str, checkout: Path, args: argparse.Namespace) -> dict[str, object]:
    case = CASES[name]
    cells: dict[str, object] = {
        "Case": name,
        "Missing": f"{case.missing:.0%}" if case.missing else "one point",
    }
    try:
        found = child.call(
            python, measure, checkout=checkout, timeout=args.limit, name=name, alone=alone, clock=args.clock
        )
    except subprocess.TimeoutExpired:
        return cells | {"jarma on": f"{checkout.name}: stopped after {args.limit} s"}
    return cells | {
        "jarma on": found["side"],
        "Series (usable with gaps)": f"{found['series']}{', each alone' * alone} ({found['ok']:.0%})",
        "Complete, ms a series": number(1000 * found["complete"]),
        "With gaps, ms a series": number(1000 * found["gaps"]),
        "Ratio": at_most(found["gaps"] / found["complete"], case.target, "×"),
    }


def main() -> None:
    parser = options.parser(__doc__, quick="leave the panels out")
    options.add_selection(parser, "--cases", list(CASES))
    options.add_against(parser)
    options.add_jobs(parser)
    options.add_clock(parser)
    parser.add_argument(
        "--limit", type=options.positive, default=300, help="seconds for a row (default: %(default)s)"
    )
    args = parser.parse_args()
    rows = [
        (name, alone, *side)
        for alone in ((True,) if args.quick else (True, False))
        for name in args.cases
        for side in options.sides(args)
    ]
    done = processes.side_by_side({key: partial(row, *key, args) for key in rows}, options.jobs(args))
    report.table(
        "`auto` with gaps: warm, on one core", done.values(), f"{report.machine()}; {args.clock} clock."
    )


if __name__ == "__main__":
    main()
