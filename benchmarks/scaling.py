"""How time and memory grow.

panels   100,000 series against 10,000
million  1,000,000 series of 200 points
long     one series of 1,000,000 points against one of 100,000
daily    one daily series with period 365
"""

import argparse
import resource
import sys
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

from benchmarks import child, options, report, workloads
from benchmarks.report import at_most, number
from benchmarks.workloads import Workload

GB = 1e9
Rows = Iterator[dict[str, object]]


def peak_bytes() -> int:
    """The most resident memory that this process has held."""
    status = Path("/proc/self/status")
    if status.exists():  # On Linux, getrusage starts from the peak of the parent.
        return 1024 * int(status.read_text().partition("VmHWM:")[2].split()[0])
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def _run(work: Workload, **search: int) -> tuple[Any, Any]:
    import jarma

    fit = jarma.fit(work.y, **work.model, **search)
    return fit, work.forecast(fit)


def _first_and_warm(work: Workload) -> dict[str, float]:
    job = partial(_run, work)
    return {"first": child.timed(job)[0], "warm": child.warm_seconds(job), "peak": peak_bytes()}


def measure_daily() -> dict[str, Any]:
    return _first_and_warm(workloads.load("daily"))


def measure_growth(builder: str, size: int) -> dict[str, Any]:
    """The smaller job comes first, since a peak never falls."""
    build = getattr(workloads, builder)
    return {
        "before": peak_bytes(),
        "small": _first_and_warm(build(size)),
        "large": _first_and_warm(build(10 * size)),
    }


def measure_million(size: int) -> dict[str, Any]:
    work = workloads.many_series(size)
    seconds, (fit, ahead) = child.timed(partial(_run, work, starts=1))
    results = [fit.params, fit.sigma2, fit.loglik, ahead.mean, ahead.stderr]
    results += [*ahead.lower.values(), *ahead.upper.values()]
    held = work.y.nbytes + sum(array.nbytes for array in results)
    return {"seconds": seconds, "ok": fit.ok.mean(), "held": held, "peak": peak_bytes()}


def _growth(
    python: str, builder: str, size: int, unit: str, limit: float
) -> tuple[dict[str, Any], dict[str, object]]:
    found = child.call(python, measure_growth, cores=None, builder=builder, size=size)
    small, large = found["small"]["warm"], found["large"]["warm"]
    return found, {
        "jarma on": found["side"],
        f"{size:,} {unit}, s": number(small),
        f"{10 * size:,} {unit}, s": number(large),
        "Time grows": at_most(large / small, limit, "×"),
    }


def panels(python: str, args: argparse.Namespace) -> Rows:
    found, row = _growth(python, "many_series", 100 if args.quick else 10_000, "series", 11)
    yield row | {"Peak": at_most(found["large"]["peak"] / GB, 2, " GB")}


def long(python: str, args: argparse.Namespace) -> Rows:
    found, row = _growth(python, "long_series", 1000 if args.quick else 100_000, "points", 12)
    small, large = (found[job]["peak"] - found["before"] for job in ("small", "large"))
    yield row | {
        "Peak beyond imports, GB": f"{number(small / GB)} and {number(large / GB)}",
        "Memory grows": at_most(large / small, 12, "×"),
    }


def million(python: str, args: argparse.Namespace) -> Rows:
    size = 1000 if args.quick else 1_000_000
    found = child.call(python, measure_million, cores=None, size=size)
    yield {
        "jarma on": found["side"],
        "Series (usable)": f"{size:,} ({found['ok']:.1%})",
        "First call, s": number(found["seconds"]),
        "Input and results, GB": number(found["held"] / GB),
        "Peak beyond them": at_most((found["peak"] - found["held"]) / GB, 2, " GB"),
    }


def daily(python: str, args: argparse.Namespace) -> Rows:
    found = child.call(python, measure_daily, cores=1)
    yield {
        "jarma on": found["side"],
        "First call, s": number(found["first"]),
        "Warm, s": number(found["warm"]),
        "Peak": at_most(found["peak"] / GB, 2, " GB"),
    }


PARTS: dict[str, tuple[str, Callable[[str, argparse.Namespace], Rows]]] = {
    "panels": ("Ten times the series: warm, default search, all cores", panels),
    "million": ("The largest panel: 200 points a series, `starts=1`, all cores", million),
    "long": ("Ten times the points: one ARMA(1,1) series, warm, default search", long),
    "daily": ("One daily series of four years, (1,0,0)(0,1,1)[365], on one core", daily),
}


def main() -> None:
    parser = options.parser(__doc__)
    options.add_selection(parser, "--parts", list(PARTS))
    args = parser.parse_args()
    for part in args.parts:
        title, rows = PARTS[part]
        report.table(title, (row for python in args.python for row in rows(python, args)))
    print(f"{report.machine()}.\n")


if __name__ == "__main__":
    main()
