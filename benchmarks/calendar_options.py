"""What bounds, transform="auto", several periods, holidays and the calendar do to MASE and time.

It reads real panels from a folder of NAME.json.gz files, each a list of series with `x` (the history), `xx`
(the test period), `period` (the lag that scales MASE), `start` and `freq`. Times are CPU seconds of
`auto` and its forecast, with whatever compilation the store of kernels does not save.

    python -m benchmarks.calendar_options FOLDER [--panels NAME ...] [--series 40]
"""

import argparse
import gzip
import json
import time
import warnings
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import jarma
from benchmarks import options, report


class Case(NamedTuple):
    """The keywords to compare with plain `auto`, and how much of the end of each history to keep."""

    variants: list[dict[str, Any]]
    points: int | None = None
    zone: str | None = None
    share: float = 1  # of --series


LOG, BOUNDS, CALENDAR = {"transform": "auto"}, {"bounds": (0, None)}, {"calendar": True}
WEEKLY, DAILY, HOURLY = {"period": 52.18}, {"period": (7, 365.25)}, {"period": (24, 168)}
CASES = {
    "aus_retail": Case([LOG, CALENDAR, LOG | CALENDAR], 240),
    "aus_livestock": Case([BOUNDS, LOG, CALENDAR], 240),
    "hospital": Case([LOG, CALENDAR]),
    "pbs": Case([BOUNDS, LOG, CALENDAR]),
    "carparts": Case([BOUNDS]),
    "aus_tourism_regions": Case([LOG, CALENDAR]),
    "walmart_stores_weekly": Case([WEEKLY, CALENDAR, WEEKLY | {"holidays": "US"}]),
    "ansett": Case([WEEKLY, WEEKLY | CALENDAR]),
    "nn5_daily": Case([DAILY, {"holidays": "GB-ENG"}, DAILY | {"holidays": "GB-ENG"}], share=0.5),
    "m5_small": Case([DAILY, {"holidays": "US"}]),
    "bike_daily": Case([DAILY, {"holidays": "US"}]),
    "vic_elec_daily": Case([DAILY, {"holidays": "AU-VIC"}, DAILY | {"holidays": "AU-VIC"}]),
    "gefcom2012_load": Case([HOURLY], 12 * 168, share=0.25),
    "pedestrian_hourly": Case([HOURLY], 12 * 168),
    "vic_elec_halfhourly": Case([{"period": (48, 336)}], 12 * 336, "Australia/Melbourne"),
}


def load(path: Path, case: Case, count: int) -> tuple[pd.DataFrame, np.ndarray, np.ndarray]:
    """The histories as a long frame, the test periods, and the scale of each series' MASE."""
    with gzip.open(path) as file:
        panel = json.load(file)
    frames, actual, scales = [], [], []
    for i in np.unique(np.linspace(0, len(panel) - 1, max(round(count * case.share), 1)).astype(int)):
        one = panel[i]
        y, lag = np.array(one["x"], float), one["period"]
        dates = pd.date_range(one["start"], periods=len(y), freq=one["freq"])
        dates = dates.tz_convert(case.zone) if case.zone else dates
        frames.append(pd.DataFrame({"id": i, "time": dates, "value": y}).tail(case.points or len(y)))
        actual.append(np.array(one["xx"], float))
        scales.append(np.nanmean(np.abs(y[lag:] - y[:-lag])))
    return pd.concat(frames), np.array(actual), np.array(scales)


def measure(
    frame: pd.DataFrame, actual: np.ndarray, scales: np.ndarray, variant: dict[str, Any]
) -> dict[str, str]:
    model, start = {key: value for key, value in variant.items() if key != "bounds"}, time.process_time()
    fit = jarma.auto(frame, id="id", time="time", value="value", progress=False, **model)
    forecast = fit.forecast(actual.shape[1], 95, bounds=variant.get("bounds"))
    seconds = time.process_time() - start
    mase = np.nanmean(np.abs(actual - forecast.mean), axis=1) / scales
    inside = (forecast.lower[95] <= actual) & (actual <= forecast.upper[95])
    return {
        "Options": ", ".join(f"`{key}={value!r}`" for key, value in variant.items()) or "none",
        "MASE": f"{mase[np.isfinite(mase)].mean():.3f}",
        "95% coverage": f"{inside[np.isfinite(actual + forecast.mean)].mean():.0%}",
        "Failed": str(np.count_nonzero(~fit.ok)),
        "CPU s": report.number(seconds),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    options.add_selection(parser, "--panels", list(CASES))
    parser.add_argument("--series", type=options.positive, default=40, help="of each panel (default: 40)")
    args = parser.parse_args()
    warnings.simplefilter("ignore")  # Failures are counted.
    for name in args.panels:
        data = load(args.folder / f"{name}.json.gz", CASES[name], args.series)
        rows = [measure(*data, variant) for variant in [{}, *CASES[name].variants]]
        report.table(f"{name}, {len(data[1])} series", rows)


if __name__ == "__main__":
    main()
