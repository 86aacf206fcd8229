"""How often each side reaches the best known likelihood, and what float32 costs. Nothing here is timed.

Every side is scored by the dense Gaussian likelihood at its coefficients. The peers' are the kept ones.
"""

from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks import child, likelihood, options, report, workloads
from benchmarks.peers import kept, run
from benchmarks.report import at_least, at_most, number
from benchmarks.workloads import Array, Workload

MARGIN = 0.05
SINGLE_MARGIN = 0.1
SEARCHES = {"`starts=1`": {"starts": 1}, "default": {}, "`starts=64`": {"starts": 64}}


def _sample(name: str, size: int | None) -> Workload:
    return workloads.load(name).sample(min(size or kept.COEFFICIENT_ROWS, kept.COEFFICIENT_ROWS))


def measure(names: list[str], size: int | None) -> dict[str, Any]:
    """jarma's side: the coefficients and the log-likelihood that each search reports."""
    import jarma

    def fitted(work: Workload, **search: Any) -> dict[str, Any]:
        fit = jarma.fit(work.y, **work.model, **search)
        return {"params": fit.params, "loglik": fit.loglik, "status": [str(word) for word in fit.status]}

    out = {
        name: {label: fitted(_sample(name, size), **search) for label, search in SEARCHES.items()}
        for name in names
    }
    if "C" in names:
        work = workloads.load("C").sample(size)
        out["precision"] = {dtype: fitted(work, dtype=dtype) for dtype in ("float32", "float64")}
    return out


def share_below(scores: Array, reference: Array) -> float:
    """The percentage of series more than `MARGIN` below the reference; a failed fit scores −∞."""
    return 100 * float(np.mean(scores < reference - MARGIN))


def _rows(name: str, size: int | None, sides: list[dict[str, Any]]) -> Iterator[dict[str, object]]:
    work = _sample(name, size)
    positions = workloads.load(name).shuffled()[: len(work)]
    scores, claims = {}, {}
    for peer in run.PEERS:
        params = kept.read(peer, name).loc[positions, kept.param_names(work)]
        scores[kept.version(peer, name), ""] = likelihood.logliks(work, params.to_numpy())
    by_r = scores[kept.version("R", name), ""]
    for side in sides:
        for search, fit in side[name].items():
            key = f"jarma on {side['side']}", search
            scores[key], claims[key] = likelihood.logliks(work, fit["params"]), np.array(fit["loglik"])
    best = np.max(list(scores.values()), axis=0)
    for (who, search), score in scores.items():
        below_best, below_r = share_below(score, best), share_below(score, by_r)
        judged = search == "default"
        row = {
            "Workload": name,
            "Side": f"{who}, {search}" if search else who,
            "Below best known": at_most(below_best, 3, "%") if judged else f"{number(below_best)}%",
            "Below R": at_most(below_r, 0.5, "%") if judged else f"{number(below_r)}%",
            "No causal fit": int(np.isinf(score).sum()),
        }
        if search:
            row["`loglik` off by 0.01"] = int((abs(claims[who, search] - score) > 0.01).sum())
        yield row


def _precision_row(size: int | None, side: dict[str, Any]) -> dict[str, object]:
    work = workloads.load("C").sample(size)
    single, double = (side["precision"][dtype] for dtype in ("float32", "float64"))
    reference = likelihood.logliks(work, double["params"])

    def within(scores: Array) -> str:
        return at_least(100 * np.mean(abs(scores - reference) <= SINGLE_MARGIN), 99, "%")

    return {
        "jarma on": side["side"],
        "Series": f"{len(work):,}",
        "At its coefficients": within(likelihood.logliks(work, single["params"])),
        "As reported": within(np.array(single["loglik"])),
        "Statuses": ", ".join(f"{count:,} {word}" for word, count in Counter(single["status"]).most_common()),
    }


def main() -> None:
    parser = options.parser(__doc__)
    options.add_selection(parser, "--workloads", kept.GIVEN_ORDER)
    options.add_series(parser)
    args = parser.parse_args()
    size = options.series(args)
    sides = [
        child.call(python, measure, cores=None, names=args.workloads, size=size) for python in args.python
    ]
    with threadpool_limits(1):  # Threads only slow down matrices this small.
        report.table(
            f"Series more than {MARGIN} below another log-likelihood",
            (row for name in args.workloads for row in _rows(name, size, sides)),
            f"{len(_sample(args.workloads[0], size))} series of each workload. "
            "The best known is the highest of all the rows of a workload.",
        )
        report.table(
            f"float32 within {SINGLE_MARGIN} of the float64 log-likelihood, on C",
            (_precision_row(size, side) for side in sides if "precision" in side),
        )


if __name__ == "__main__":
    main()
