"""Time jarma, R, statsforecast, statsmodels and rustima from NumPy input to forecasts, on one core each."""

import argparse
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from benchmarks import child, options, processes, report, workloads
from benchmarks.peers import run
from benchmarks.report import at_least, at_most, number

MAIN = ("A", "B", "C", "D")
# Warm speed as a multiple of R's.
DEFAULT_TARGET = dict.fromkeys(MAIN, 50) | {"gaps": 10, "regressors": 15, "hourly": 30}
ONE_START_TARGET = dict.fromkeys(MAIN, 150)
FIRST_CALL_TARGET = {"C": 10}
ALONE = 30  # series of each main workload that are also fitted one at a time


def measure(name: str, size: int | None, alone: int, clock: str) -> dict[str, Any]:
    """jarma's side: the default first, so that its first call compiles all that it needs."""
    import jarma

    whole = workloads.load(name)
    work = whole.sample(size)

    def panel(**search: int) -> np.ndarray:
        fit = jarma.fit(work.y, **work.model, **search)
        work.forecast(fit)
        return fit.ok

    first, ok = child.timed(panel, clock)
    out = {"series": len(work), "ok": np.mean(ok), "first": first}
    out["default"] = child.warm_seconds(panel, clock) / len(work)
    panel(starts=1)
    out["one_start"] = child.warm_seconds(partial(panel, starts=1), clock) / len(work)
    if alone:
        rows = whole.sample(alone).y

        def one_at_a_time() -> None:
            for row in rows:
                fit = jarma.fit(row, **work.model, starts=1)
                np.asarray(fit.stderr)
                work.forecast(fit)

        one_at_a_time()
        out["alone"] = child.warm_seconds(one_at_a_time, clock, budget=0.5) / alone
    return out


@dataclass(frozen=True)
class Results:
    """Everything measured on one workload."""

    name: str
    jarma: list[dict[str, Any]]
    peers: dict[str, run.Timing]

    def times_faster(self, seconds: float, target: float | None) -> str:
        if "R" not in self.peers:
            return report.ABSENT
        ratio = self.peers["R"].warm.mean() / seconds
        return f"{number(ratio)}×" if target is None else at_least(ratio, target, "×")

    def peer_rows(self) -> Iterator[dict[str, object]]:
        for timing in self.peers.values():
            yield {
                "Workload": self.name,
                "Peer": timing.version,
                "Series timed": len(timing.warm),
                "First series, ms": number(1000 * timing.first),
                "Warm, ms a series": number(1000 * timing.warm.mean()),
            }

    def panel_rows(self) -> Iterator[dict[str, object]]:
        limit = FIRST_CALL_TARGET.get(self.name)
        for side in self.jarma:
            yield {
                "Workload": self.name,
                "jarma on": side["side"],
                "Series (usable)": f"{side['series']:,} ({side['ok']:.1%})",
                "First call, s": number(side["first"]) if limit is None else at_most(side["first"], limit),
                "`starts=1`, ms a series": number(1000 * side["one_start"]),
                "`starts=1` against R": self.times_faster(side["one_start"], ONE_START_TARGET.get(self.name)),
                "Default, ms a series": number(1000 * side["default"]),
                "Default against R": self.times_faster(side["default"], DEFAULT_TARGET[self.name]),
            }

    def alone_rows(self, count: int) -> Iterator[dict[str, object]]:
        for side in self.jarma:
            row = {"Workload": self.name, "jarma on": side["side"], "jarma, ms": number(1000 * side["alone"])}
            if "R" in self.peers:
                same_series = self.peers["R"].warm[:count].mean()
                row["R, ms"] = number(1000 * same_series)
                row["Against R"] = at_least(same_series / side["alone"], 1, "×")
            yield row


def collect(args: argparse.Namespace, alone: int) -> list[Results]:
    peers = options.installed_peers(args)
    seconds = 0 if args.quick else args.peer_seconds
    tasks = {}
    for name in args.workloads:
        is_main = name in MAIN
        job = {"name": name, "size": options.series(args), "alone": alone * is_main, "clock": args.clock}
        for python, checkout in options.sides(args):
            tasks[name, python, checkout] = partial(child.call, python, measure, checkout=checkout, **job)
        for peer in peers:
            if is_main or peer == "R":
                least = alone if is_main and peer == "R" else 1 if args.quick else 4
                sample = {"seconds": seconds, "least": least, "clock": args.clock}
                tasks[name, peer] = partial(run.timing, peer, workloads.load(name), **sample)
    done = processes.side_by_side(tasks, args.jobs)
    return [
        Results(
            name,
            [done[name, *side] for side in options.sides(args)],
            {peer: done[name, peer] for peer in peers if (name, peer) in done},
        )
        for name in args.workloads
    ]


def main() -> None:
    parser = options.parser(__doc__)
    options.add_selection(parser, "--workloads", list(DEFAULT_TARGET))
    options.add_series(parser)
    options.add_against(parser)
    options.add_timing(parser, run.PEERS, peer_seconds=4)
    args = parser.parse_args()
    args.jobs = options.jobs(args)
    alone = 3 if args.quick else ALONE
    results = collect(args, alone)
    report.table("The peers on one core", (row for each in results for row in each.peer_rows()))
    report.table(
        "A panel on one core",
        (row for each in results for row in each.panel_rows()),
        f"{report.machine()}; {args.clock} clock; {args.jobs} at a time. The first call is the default's.",
    )
    report.table(
        "One series alone: warm, `starts=1`, with standard errors",
        (row for each in results if each.name in MAIN for row in each.alone_rows(alone)),
        f"The mean over the same {alone} series for both sides.",
    )


if __name__ == "__main__":
    main()
