"""What pooling does to the coefficients of simulated panels, and to the forecasts of short real ones."""

import argparse
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy.signal import lfilter

import jarma
from benchmarks import options, report, scores, workloads
from benchmarks.workloads import Order, SeasonalOrder, Workload

POOLS = {"Separate": None, "Partial": "partial", "Full": "full"}
# The group, the points that are kept, and the model.
SHORT_M3: list[tuple[str, int, Order, SeasonalOrder]] = [
    ("yearly", 12, (1, 1, 0), workloads.NO_SEASON),
    ("quarterly", 16, (0, 1, 1), (0, 1, 1, 4)),
    ("monthly", 36, (0, 1, 1), (0, 1, 1, 12)),
]


def simulated(size: int) -> Iterator[dict[str, object]]:
    rng = np.random.default_rng(0)
    for name, phi in {
        "N(0.5, 0.05²)": rng.normal(0.5, 0.05, size),
        "Uniform on 0.8 to 0.98": rng.uniform(0.8, 0.98, size),
        "Uniform on ±0.9": rng.uniform(-0.9, 0.9, size),
    }.items():
        y = np.array([lfilter([1.0], [1.0, -one], rng.standard_normal(330))[300:] for one in phi])
        errors = {
            label: jarma.fit(y, (1, 0, 0), pool=pool).params[:, 0] - phi for label, pool in POOLS.items()
        }
        yield {"φ": name} | {label: f"{np.sqrt(np.mean(e**2)):.3f}" for label, e in errors.items()}


def forecasts(work: Workload, points: int, order: Order, season: SeasonalOrder) -> dict[str, object]:
    """The errors are scaled by the whole history, so that cutting it does not change their unit."""
    row: dict[str, object] = {"Panel": work.name, "Points": points, "Model": f"{order}{season[:3]}"}
    for label, pool in POOLS.items():
        ahead = jarma.fit([y[-points:] for y in work.y], order, season, pool=pool).forecast(work.horizon)
        lower, upper = (
            np.stack([side[one] for one in scores.LEVELS], 1) for side in (ahead.lower, ahead.upper)
        )
        each = zip(work.y, work.actual, ahead.mean, lower, upper, strict=True)
        found = [scores.accuracy(y, actual, work.period, *rest) for y, actual, *rest in each]
        mase, covered = (np.mean([one[name] for one in found]) for name in ("mase", "coverage_95"))
        row[label] = f"{mase:.3f} ({covered:.0%})"
    return row


def hospital(path: Path) -> Workload:
    panel = workloads.real_panel(path)
    y, actual = [np.array(one["x"], float) for one in panel], np.array([one["xx"] for one in panel], float)
    return Workload("hospital", "", y, None, (0, 0, 0, 12), actual.shape[1], actual=actual)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--hospital", type=Path, help="gzipped JSON: for each series its history x and test xx"
    )
    parser.add_argument("--series", type=options.positive, default=400, help="of each panel (default: 400)")
    args = parser.parse_args()
    warnings.simplefilter("ignore", jarma.JarmaWarning)  # A failure shows as NaN.
    report.table("RMSE of φ, in AR(1) panels of 30 points", simulated(args.series))
    cases = [(workloads.m3(group), *rest) for group, *rest in SHORT_M3]
    if args.hospital:
        panel = hospital(args.hospital)
        cases += [(panel, 72, (0, 1, 1), (0, 1, 1, 12)), (panel, 24, (1, 0, 1), workloads.NO_SEASON)]
    rows = (forecasts(work.sample(args.series), *rest) for work, *rest in cases)
    report.table("MASE, and the coverage of the 95% intervals", rows)


if __name__ == "__main__":
    main()
