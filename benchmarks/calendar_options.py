"""What bounds, transform="auto", several periods, holidays and the calendar do to MASE and time.

It reads real panels from a folder of NAME.json.gz files, each a list of series with `x` (the history), `xx`
(the test period), `period` (the lag that scales MASE), `start` and `freq`. Times are CPU seconds of
`auto` and its forecasts, once the kernels are compiled.

    python -m benchmarks.calendar_options FOLDER [--panels NAME ...] [--series 24]
"""

import argparse
import time
import warnings
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import jarma
from benchmarks import options, report, workloads


class Case(NamedTuple):
    """The keywords to compare with plain `auto`, and how much of the end of each history to keep."""

    variants: list[dict[str, Any]]
    points: int | None = None
    zone: str | None = None
    share: float = 1  # of --series
    windows: int = 1  # the model is estimated before the first, and the last is the test period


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
    "m5_small": Case([DAILY, {"holidays": "US"}], 1100),
    "bike_daily": Case([DAILY, {"holidays": "US"}]),
    "vic_elec_daily": Case([DAILY, {"holidays": "AU-VIC"}, DAILY | {"holidays": "AU-VIC"}]),
    "gefcom2012_load": Case([HOURLY], 20 * 168, share=0.25, windows=8),
    "pedestrian_hourly": Case([HOURLY], 20 * 168, windows=8),
    "vic_elec_halfhourly": Case([{"period": (48, 336)}], 20 * 336, "Australia/Melbourne", windows=8),
}


def load(path: Path, case: Case, count: int) -> tuple[pd.DataFrame, int, np.ndarray]:
    """The series with their test periods as a long frame, the horizon, and the scale of each one's MASE."""
    panel = workloads.real_panel(path)
    frames, scales, horizon = [], [], len(panel[0]["xx"])
    for i in np.unique(np.linspace(0, len(panel) - 1, max(round(count * case.share), 1)).astype(int)):
        one = panel[i]
        past, y, lag = np.array(one["x"], float), np.array(one["x"] + one["xx"], float), one["period"]
        dates = pd.date_range(one["start"], periods=len(y), freq=one["freq"])
        dates = dates.tz_convert(case.zone) if case.zone else dates
        frames.append(pd.DataFrame({"id": i, "time": dates, "value": y}).tail(case.points or len(y)))
        scales.append(np.nanmean(np.abs(past[lag:] - past[:-lag])))
    return pd.concat(frames), horizon, np.array(scales)


def measure(
    frame: pd.DataFrame, horizon: int, scales: np.ndarray, windows: int, variant: dict[str, Any]
) -> dict[str, str]:
    columns = {"id": "id", "time": "time", "value": "value"}
    for _ in range(2):  # The first run compiles.
        start = time.process_time()
        result = jarma.backtest(frame, horizon, windows, refit=False, progress=False, **columns, **variant)
        seconds = time.process_time() - start
    mase = np.nanmean(np.abs(result.actual - result.predicted), axis=2) / scales[:, None]
    mase = np.ma.masked_invalid(mase)
    inside = (result.lower[95] <= result.actual) & (result.actual <= result.upper[95])
    return {
        "Options": ", ".join(f"`{key}={value!r}`" for key, value in variant.items()) or "none",
        "MASE": f"{mase.mean():.3f}",
        **({"Last window": f"{mase[:, -1].mean():.3f}"} if windows > 1 else {}),
        "95% coverage": f"{inside[np.isfinite(result.actual + result.predicted)].mean():.0%}",
        "Failed": str(np.count_nonzero(~result.ok.all(axis=1))),
        "CPU s": report.number(seconds),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    options.add_selection(parser, "--panels", list(CASES))
    parser.add_argument("--series", type=options.positive, default=24, help="of each panel (default: 24)")
    args = parser.parse_args()
    warnings.simplefilter("ignore")  # Failures are counted.
    for name in args.panels:
        case = CASES[name]
        data = load(args.folder / f"{name}.json.gz", case, args.series)
        rows = [measure(*data, case.windows, variant) for variant in [{}, *case.variants]]
        report.table(f"{name}, {len(data[2])} series", rows)


if __name__ == "__main__":
    main()
