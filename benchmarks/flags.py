"""The report's flags: how many there are, how large their errors turn out, and how often the advice helps.

Each panel is fitted by plain `auto` and reviewed as the report does, and then scored on its test period. The
flagged series are fitted again as advised. FOLDER is as for `benchmarks.preset`.

    python -m benchmarks.flags FOLDER [--sets NAME ...] [--series N] [--skip N]
"""

import argparse
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import jarma
from benchmarks import report
from benchmarks.preset import Series, load
from benchmarks.workloads import Array
from jarma._checking.remedies import Remedy
from jarma._report.review import review

SETS = ["aus_retail", "hospital", "pbs", "M3-monthly"]
# The keywords of `auto` and of `forecast` that follow each piece of advice.
FOLLOWED: dict[Remedy, tuple[dict[str, Any], dict[str, Any]]] = {
    Remedy.OUTLIERS: ({"outliers": True}, {}),
    Remedy.BOUNDS: ({}, {"bounds": (0, None)}),
    Remedy.PRESET: ({"preset": "accurate"}, {}),
}


def fitted(panel: list[Series], **options: Any) -> jarma.Fit:
    if panel[0].dates is None:
        return jarma.auto([one.y for one in panel], panel[0].period, progress=False, **options)
    frame = pd.concat(pd.DataFrame({"id": i, "time": one.dates, "y": one.y}) for i, one in enumerate(panel))
    return jarma.auto(frame, id="id", time="time", value="y", progress=False, **options)


def errors(panel: list[Series], points: Array) -> pd.DataFrame:
    rows = []
    for one, point in zip(panel, np.atleast_2d(points), strict=True):
        point = point[: len(one.actual)]
        error, size = np.abs(one.actual - point), np.abs(one.actual) + np.abs(point)
        scale = np.abs(one.y[one.period :] - one.y[: -one.period]).mean()
        rows.append(
            {"MASE": np.nanmean(error) / scale, "sMAPE": np.nanmean(200 * error / (size + (size == 0)))}
        )
    return pd.DataFrame(rows)


def measure(name: str, panel: list[Series]) -> tuple[dict[str, object], list[dict[str, object]]]:
    fit = fitted(panel)
    forecast = fit.forecast(max(len(one.actual) for one in panel))
    found, before = review(fit, forecast), errors(panel, forecast.mean)
    flagged = found.triage.flagged
    flags: dict[str, object] = {"Set": name, "Series": len(panel), "Flagged": f"{flagged.mean():.0%}"}
    for measure in before:
        for how in ("median", "mean"):
            sides = (report.number(before[measure][side].agg(how)) for side in (flagged, ~flagged))
            flags[f"{how} {measure}"] = " / ".join(sides)
    advice = []
    for remedy, (fitting, forecasting) in FOLLOWED.items():
        if len(rows := np.flatnonzero(flagged & (found.remedies == remedy))):
            part = [panel[i] for i in rows]
            after = errors(part, fitted(part, **fitting).forecast(forecast.horizon, **forecasting).mean)
            old, new = before["MASE"].to_numpy()[rows], after["MASE"].to_numpy()
            counts = {"Series": len(rows), "Better": (new < old).sum(), "Worse": (new > old).sum()}
            change = {"Mean MASE": f"{old.mean():.2f} → {new.mean():.2f}"}
            advice.append({"Set": name, "Advice": remedy.name.lower()} | counts | change)
    return flags, advice


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--sets", nargs="+", default=SETS)
    parser.add_argument("--series", type=int, help="the first so many of a fixed shuffle (default: all)")
    parser.add_argument("--skip", type=int, default=0, help="leave out the first so many of those")
    args = parser.parse_args()
    warnings.simplefilter("ignore")
    found = [measure(name, load(args.folder, name, args.series)[args.skip :]) for name in args.sets]
    report.table("Errors on the test period: flagged / others", [flags for flags, _ in found])
    report.table("Following the advice", [row for _, advice in found for row in advice])


if __name__ == "__main__":
    main()
