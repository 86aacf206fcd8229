"""`outliers=True`: its agreement with X-13ARIMA-SEATS, its false alarms, and its effect on MASE and time.

    python -m benchmarks.outliers x13 FOLDER [--program x13as_ascii] [--series 150]
    python -m benchmarks.outliers clean [--series 200]
    python -m benchmarks.outliers panels FOLDER [--panels NAME ...] [--series 40]

FOLDER holds the real panels, as for `benchmarks.calendar_options`. X-13 is `x13as` on conda-forge.
"""

import argparse
import calendar
import re
import subprocess
import tempfile
import warnings
from functools import partial
from pathlib import Path

import jax
import numpy as np

import jarma
from benchmarks import options, report
from benchmarks.calendar_options import Case, load, measure
from jarma._fitting.scan import critical_value

Found = set[tuple[int, str]]  # positions and kinds

KINDS = {"AO": "additive", "TC": "temporary_change", "LS": "level_shift"}
SPEC = """series{{ start=1901.1 period=12 data=(
{data}
) }}
transform{{ function=log }}
arima{{ model=(0 1 1)(0 1 1) }}
outlier{{ types=all critical={critical:.4f} tcrate=0.7 }}
estimate{{ save=(model) }}
"""
AIRLINE = jarma.Process(ma=[-0.4], seasonal_ma=[-0.6], d=1, seasonal_d=1, period=12)
CLEAN = [
    ("white noise", jarma.Process(), 24),
    ("random walk", jarma.Process(d=1), 50),
    ("AR(1)", jarma.Process([0.8]), 100),
    ("ARMA(1,1)", jarma.Process([0.6], [0.4]), 500),
    ("airline", AIRLINE, 48),
    ("airline", AIRLINE, 144),
]
# How many of the last points to keep, and the share of --series.
PANELS = {
    "aus_retail": Case([], 240),
    "aus_livestock": Case([], 240),
    "fred_md": Case([], 240),
    "hospital": Case([]),
    "pbs": Case([]),
    "carparts": Case([]),
    "fred_qd": Case([]),
    "aus_tourism_regions": Case([]),
    "global_economy": Case([]),
    "ansett": Case([], share=0.25),
    "nn5_daily": Case([], share=0.25),
    "gefcom2012_load": Case([], 6 * 168, share=0.1),
}


def x13(program: str, y: np.ndarray) -> Found | None:
    """The outliers of the airline model in logs, at jarma's critical value. None if X-13 gives up."""
    critical = critical_value(np.array(3 * len(y)), np.array(len(y) - 15))
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "a.spc").write_text(SPEC.format(data="\n".join(map(str, y)), critical=critical))
        subprocess.run([program, "a"], cwd=folder, capture_output=True, check=False)
        if not (model := Path(folder, "a.mdl")).exists():
            return None
        found = re.findall(r"(AO|TC|LS)(\d{4})\.(\w+)", model.read_text(), re.IGNORECASE)
    months = [name.lower() for name in calendar.month_abbr[1:]]
    return {
        (12 * (int(year) - 1901) + months.index(month.lower()), KINDS[kind.upper()])
        for kind, year, month in found
    }


def agreement(args: argparse.Namespace) -> None:
    frame = load(args.folder / "aus_retail.json.gz", Case([]), args.series or 150)[0]
    series = [group.value.to_numpy() for _, group in frame.groupby("id")]
    table = jarma.fit(series, (0, 1, 1), (0, 1, 1, 12), transform="log", outliers=True).outliers()
    ours, theirs, compared = set(), set(), 0
    for i, y in enumerate(series):
        if (found := x13(args.program, y)) is not None:
            own, compared = table[table.id == i], compared + 1
            ours |= {(i, *one) for one in zip(own.time, own.kind, strict=True)}
            theirs |= {(i, *one) for one in found}
    rows = []
    for rule, size in (("time and kind", 3), ("time", 2)):
        a, b = ({one[:size] for one in side} for side in (ours, theirs))
        rows.append(
            {
                "Agreeing in": rule,
                "X-13's": len(b),
                "that jarma finds": report.at_least(100 * len(a & b) / len(b), 85, "%"),
                "jarma's": len(a),
                "that X-13 finds": report.at_least(100 * len(a & b) / len(a), 85, "%"),
            }
        )
    report.table(f"aus_retail: the {compared} of {len(series)} series that X-13 fits", rows)


def false_alarms(args: argparse.Namespace) -> None:
    count, rows = args.series or 200, []
    for name, proc, n in CLEAN:
        keys = jax.random.split(jax.random.key(n), count)
        y = np.asarray(jax.vmap(partial(jarma.simulate, proc=proc, n=n))(keys))
        order, season = (len(proc.ar), proc.d, len(proc.ma)), (0, 1, 1, 12) if proc.seasonal_d else None
        fits = {
            "`fit`": jarma.fit(y, order, season, outliers=True),
            "`auto`": jarma.auto(y, proc.period, outliers=True),
        }
        shares = {
            call: report.at_most(100 * fit.outliers().id.nunique() / count, 10, "%")
            for call, fit in fits.items()
        }
        rows.append({"Process": name, "Points": n, **shares})
    report.table(f"Share of {count} clean Gaussian series that get an outlier", rows)


def panels(args: argparse.Namespace) -> None:
    for name in args.panels:
        data = load(args.folder / f"{name}.json.gz", PANELS[name], args.series or 40)
        rows = [measure(*data, 1, variant) for variant in ({}, {"outliers": True})]
        report.table(f"{name}, {len(data[2])} series", rows)


def main() -> None:
    parts = {"x13": agreement, "clean": false_alarms, "panels": panels}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("part", choices=parts)
    parser.add_argument("folder", type=Path, nargs="?", default=Path())
    parser.add_argument("--program", default="x13as_ascii", help="X-13's executable")
    parser.add_argument("--series", type=options.positive, help="of each panel")
    options.add_selection(parser, "--panels", list(PANELS))
    args = parser.parse_args()
    warnings.simplefilter("ignore")  # Failures are counted.
    parts[args.part](args)


if __name__ == "__main__":
    main()
