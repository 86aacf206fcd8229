"""`jarma.auto` on M3 beside R's auto.arima and statsforecast's AutoARIMA.

scores  MASE and coverage on the held-out values, under the first interpreter, on all cores. Not timed.
speed   first and warm calls on one core under each interpreter, and the peers afresh on a sample.
"""

import argparse
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from benchmarks import child, options, processes, report, scores, workloads
from benchmarks.peers import kept, run
from benchmarks.report import at_least, at_most, number
from benchmarks.workloads import Workload

PEERS = ("R", "statsforecast")
MODES = {"`auto`": False, "`combine=True`": True}
SPEED_TARGET = {"monthly": 40}
COMPILATION_TARGET = {"monthly": 30}

Scores = dict[str, pd.DataFrame]  # side → one row a series, indexed by position in the group


def _forecast(work: Workload, combine: bool = False) -> Any:
    import jarma

    return work.forecast(jarma.auto(work.y, period=work.period, combine=combine))


def measure_scores(groups: list[str], size: int | None) -> dict[str, Any]:
    """jarma's side: the scores of each series, in shuffled order."""

    def scored(work: Workload, combine: bool) -> list[dict[str, float]]:
        ahead = _forecast(work, combine)
        bounds = [
            np.stack([side[level] for level in scores.LEVELS], 1) for side in (ahead.lower, ahead.upper)
        ]
        rows = zip(work.y, work.actual, ahead.mean, *bounds, strict=True)
        return [scores.accuracy(y, actual, work.period, *forecast) for y, actual, *forecast in rows]

    samples = {group: workloads.m3(group).sample(size or len(workloads.m3(group))) for group in groups}
    return {group: {mode: scored(samples[group], MODES[mode]) for mode in MODES} for group in groups}


def measure_speed(group: str, size: int | None, clock: str) -> dict[str, Any]:
    work = workloads.m3(group).sample(size)
    job = partial(_forecast, work)
    return {"series": len(work), "first": child.timed(job, clock)[0], "warm": child.warm_seconds(job, clock)}


def _scores(group: str, ours: dict[str, Any]) -> Scores:
    """Each side's scores on those of jarma's series that it has. A peer's failed series are left out."""
    positions = workloads.m3(group).shuffled()
    sides = {mode: pd.DataFrame(rows, index=positions[: len(rows)]) for mode, rows in ours.items()}
    for peer in PEERS:
        rows = kept.read(peer, f"M3-{group}")
        if len(rows):
            sides[peer] = rows[rows.index.isin(sides["`auto`"].index)].dropna(subset="mase")
    return sides


def _paired(sides: Scores, side: str, peer: str) -> tuple[pd.DataFrame, pd.DataFrame]:
    return sides[side].align(sides[peer], join="inner", axis=0)


def _ratio(sides: Scores, side: str, peer: str) -> float:
    """Mean MASE over the peer's, on the series that both have. A series without a forecast makes it NaN."""
    ours, theirs = _paired(sides, side, peer)
    return ours["mase"].mean(skipna=False) / theirs["mase"].mean()


def _score_rows(group: str, sides: Scores) -> Iterator[dict[str, object]]:
    for side, rows in sides.items():
        row = {
            "Group": group,
            "Side": kept.version(side, f"M3-{group}") if side in PEERS else f"jarma {side}",
            "Series": f"{len(rows):,}",
            "MASE": f"{rows['mase'].mean(skipna=False):.3f}",
            **{f"{level}% coverage": f"{rows[f'coverage_{level}'].mean():.1%}" for level in scores.LEVELS},
        }
        if side in MODES:
            row |= {f"MASE over {p}'s": f"{_ratio(sides, side, p):.3f}" for p in PEERS if p in sides}
        yield row


def _target_rows(groups: list[Scores]) -> list[dict[str, object]]:
    single, combined = (100 * np.array([_ratio(sides, mode, "R") for sides in groups]) for mode in MODES)
    pairs = [_paired(sides, "`combine=True`", "R") for sides in groups]
    ours, by_r = (100 * pd.concat(frames)["coverage_95"].mean() for frames in zip(*pairs, strict=True))
    figures = {
        "`auto`: MASE over R's, mean of the groups": at_most(single.mean(), 100, "%"),
        "`combine=True`: MASE over R's, mean of the groups": at_most(combined.mean(), 96, "%"),
        "`combine=True`: MASE over R's, worst group": at_most(combined.max(), 100, "%"),
        f"`combine=True`: coverage's distance from 95% (it is {ours:.1f}%, R's {by_r:.1f}%)": at_most(
            abs(ours - 95), round(abs(by_r - 95), 2), " points"
        ),
    }
    return [{"Measure": measure, "Figure": figure} for measure, figure in figures.items()]


def report_scores(args: argparse.Namespace) -> None:
    ours = child.call(
        args.python[0], measure_scores, cores=None, groups=args.workloads, size=options.series(args)
    )
    groups = {group: _scores(group, ours[group]) for group in args.workloads}
    report.table(
        "Accuracy on M3",
        (row for group, sides in groups.items() for row in _score_rows(group, sides)),
        f"jarma on {ours['side']}. Each ratio is over the series that both sides have.",
    )
    shared = (
        f"{len(sides['R']):,} of {len(workloads.m3(group)):,} {group}" for group, sides in groups.items()
    )
    report.table(
        "Accuracy against the targets",
        _target_rows(list(groups.values())),
        f"On the series that R's kept results hold too: {', '.join(shared)}.",
    )


def whole_group_seconds(peer: str, group: str, timing: run.Timing) -> float:
    """A peer's mean time on the group, from its fresh times on a sample.

    The time of a search varies a hundredfold between series, so the mean of a small sample is far off.
    The kept times say how much harder or easier than the whole group the sample is.
    """
    recorded = kept.read(peer, f"M3-{group}")
    count = min(len(timing.warm), len(recorded))
    if count < 2:
        return float(timing.warm.mean())
    then = recorded["cpu_ms"].to_numpy()[1:]  # The first row includes the peer's loading.
    return float(timing.warm[1:count].mean() / then[: count - 1].mean() * then.mean())


def _speed_row(group: str, side: dict[str, Any], peers: dict[str, float]) -> dict[str, object]:
    each, extra = side["warm"] / side["series"], side["first"] - side["warm"]
    limit = COMPILATION_TARGET.get(group)
    row = {
        "Group": group,
        "jarma on": side["side"],
        "Series": f"{side['series']:,}",
        "Warm, s": number(side["warm"]),
        "First call, s more": number(extra) if limit is None else at_most(extra, limit),
        "Warm, ms a series": number(1000 * each),
    }
    for peer, seconds in peers.items():
        ratio, target = seconds / each, SPEED_TARGET.get(group) if peer == "R" else None
        row[f"Against {peer}"] = f"{number(ratio)}×" if target is None else at_least(ratio, target, "×")
    return row


def report_speed(args: argparse.Namespace) -> None:
    peers, jobs = options.installed_peers(args), options.jobs(args)
    sample = {"seconds": 0 if args.quick else args.peer_seconds, "least": 2, "clock": args.clock}
    tasks = {}
    for group in args.timed:
        job = {"group": group, "size": options.series(args), "clock": args.clock}
        tasks |= {
            (group, python): partial(child.call, python, measure_speed, **job) for python in args.python
        }
        tasks |= {(group, peer): partial(run.timing, peer, workloads.m3(group), **sample) for peer in peers}
    done = processes.side_by_side(tasks, jobs)
    seconds = {g: {peer: whole_group_seconds(peer, g, done[g, peer]) for peer in peers} for g in args.timed}
    # The kept times also vary with the load at the time, so jarma gets the less flattering estimate.
    lower = {g: {p: min(seconds[g][p], done[g, p].warm.mean()) for p in peers} for g in args.timed}
    peer_rows = (
        {
            "Group": group,
            "Peer": done[group, peer].version,
            "Series timed": len(done[group, peer].warm),
            "s a series, on those": number(done[group, peer].warm.mean()),
            "s a series, scaled to the group": number(seconds[group][peer]),
        }
        for group in args.timed
        for peer in peers
    )
    report.table("The peers' automatic search on one core", peer_rows)
    report.table(
        "`auto` on one core",
        (_speed_row(g, done[g, python], lower[g]) for g in args.timed for python in args.python),
        f"{report.machine()}; {args.clock} clock; {jobs} at a time. Against the lower of a peer's two times.",
    )


def main() -> None:
    parts = {"scores": report_scores, "speed": report_speed}
    parser = options.parser(__doc__)
    options.add_selection(parser, "--parts", list(parts))
    options.add_selection(parser, "--workloads", workloads.M3_GROUPS)
    parser.add_argument(
        "--timed",
        nargs="+",
        choices=workloads.M3_GROUPS,
        help="the groups to time (default: the last of --workloads, which is monthly)",
    )
    options.add_series(parser)
    options.add_timing(parser, PEERS, peer_seconds=30)
    args = parser.parse_args()
    args.timed = args.timed or args.workloads[-1:]
    for part in args.parts:
        parts[part](args)


if __name__ == "__main__":
    main()
