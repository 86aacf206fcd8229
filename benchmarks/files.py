"""Reading a long CSV and writing its forecasts, beside pandas.read_csv with date parsing.

The fit is left out: the command's own reader and writer run, on forecasts that are random numbers.
"""

import argparse
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks import report
from jarma._cli import arguments, inputs, outputs

POINTS = 200
HORIZON = 18
TARGET = 3
COLUMNS = ("forecast", "lower_80", "upper_80", "lower_95", "upper_95")


def long_frame(count: int) -> pd.DataFrame:
    dates = pd.date_range("2005-01-01", periods=POINTS, freq="MS").strftime("%Y-%m-%d")
    values = 1000 + 20 * np.random.default_rng(0).normal(size=(count, POINTS)).cumsum(axis=1)
    ids = np.repeat([f"item_{k}" for k in range(count)], POINTS)
    return pd.DataFrame({"id": ids, "date": np.tile(dates, count), "value": values.ravel().round(2)})


def read_and_write(path: Path, numbers: dict[str, np.ndarray]) -> None:
    table = inputs.read_series(arguments.parse(["forecast", str(path), "--horizon", str(HORIZON), "--quiet"]))
    models, statuses = (np.full(len(table.labels), word) for word in ("ARIMA(0,1,1)(0,1,1)[12]", "ok"))
    columns = outputs.forecast_table(table.labels, table.values.lengths, numbers, models, statuses)
    outputs.write(columns, str(path.with_name("forecasts.csv")))


def seconds(work: Callable[[], object], clock: Callable[[], float]) -> float:
    start = clock()
    work()
    return clock() - start


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="a tiny file: checks that it runs, no more")
    parser.add_argument("--clock", choices=("wall", "cpu"), default="wall", help="cpu suits a busy machine")
    args = parser.parse_args()
    count, clock = (
        100 if args.quick else 10_000,
        time.process_time if args.clock == "cpu" else time.perf_counter,
    )
    frame, random = long_frame(count), np.random.default_rng(1)
    numbers = {name: random.normal(1000, 100, (count, HORIZON)) for name in COLUMNS}
    files = {
        "sorted": (frame, {}),
        "shuffled": (frame.sample(frac=1, random_state=0), {}),
        "semicolons, decimal commas": (frame, {"sep": ";", "decimal": ","}),
    }
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "long.csv"
        for name, (data, dialect) in files.items():
            data.to_csv(path, index=False, **dialect)
            sides = (
                partial(pd.read_csv, path, parse_dates=["date"], **dialect),
                partial(read_and_write, path, numbers),
            )
            theirs, ours = np.min([[seconds(side, clock) for side in sides] for _ in range(2)], axis=0)
            rows.append(
                {
                    "File": name,
                    "pandas.read_csv, s": report.number(theirs),
                    "jarma, read and write, s": report.number(ours),
                    "Ratio": report.at_most(ours / theirs, TARGET),
                }
            )
    title = f"A long CSV of {count:,} series × {POINTS} points, and {HORIZON} steps of forecasts"
    report.table(title, rows, f"The best of two runs, in {args.clock} time. {report.machine()}.")


if __name__ == "__main__":
    main()
