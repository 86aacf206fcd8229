"""`preset="accurate"` beside plain `auto` and statsforecast's AutoETS, Theta and SCUM: MASE, MSIS, coverage.

It reads real panels from a folder of NAME.json.gz files, each a list of series with `x` (the history), `xx`
(the test period), `period` (the lag that scales MASE) and, where known, `start` and `freq`. M3-monthly and
the other groups of M3 need no file. Each side's scores are kept, so a run adds only what is missing.

    python -m benchmarks.preset FOLDER --kept DIR [--sides preset auto ets theta scum] [--sets NAME ...]

To compare with another commit, run the side `auto` from a folder that holds that commit's `jarma` and this
`benchmarks`.
"""

import argparse
import time
import warnings
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from benchmarks import report, scores, workloads
from benchmarks.workloads import Array

# Each set, and how many of its series are scored.
SETS = {
    "ansett": 20,
    "aus_livestock": 20,
    "aus_retail": 20,
    "aus_tourism_regions": 100,
    "bike_daily": 3,
    "carparts": 100,
    "cif2016": 72,
    "fred_md": 20,
    "fred_qd": 30,
    "gefcom2012_load": 6,
    "global_economy": 200,
    "hospital": 80,
    "jewelry": 30,
    "m4_hourly": 24,
    "m4_weekly": 60,
    "m5_small": 8,
    "nn3": 60,
    "nn5_daily": 12,
    "pbs": 60,
    "pedestrian_hourly": 4,
    "walmart_stores_weekly": 20,
}
SET_ASIDE = list(SETS)[::3]  # No rule was chosen on these.
LONGEST = 2016  # points of history: twelve weeks of hours
PEERS = {"ets": "AutoETS", "theta": "Theta", "scum": "SCUM"}


class Series(NamedTuple):
    """The history has its gaps interpolated, since the peers take none."""

    y: Array
    actual: Array
    period: int
    dates: pd.DatetimeIndex | None = None


def load(folder: Path, name: str, count: int | None) -> list[Series]:
    """The first `count` series of a fixed shuffle, without those that have no scale or no test value."""
    if name.startswith("M3-"):
        work = workloads.m3(name.removeprefix("M3-"))
        return [Series(work.y[i], work.actual[i], work.period) for i in work.shuffled()[:count]]
    panel, found = workloads.real_panel(folder / f"{name}.json.gz"), []
    for i in np.random.default_rng(1).permutation(len(panel)):
        one = panel[i]
        y, actual, lag = np.array(one["x"], float), np.array(one["xx"], float), one["period"]
        seen = np.flatnonzero(~np.isnan(y))
        t = np.arange(seen[0], len(y))[-LONGEST:]
        dates = pd.date_range(one["start"], periods=len(y), freq=one["freq"])[t] if one.get("start") else None
        y = np.interp(t, seen, y[seen])
        if (y[lag:] != y[:-lag]).any() and not np.isnan(actual).all():
            found.append(Series(y, actual, lag, dates))
        if len(found) == count:
            break
    return found


def fitted(panel: list[Series], preset: bool) -> Any:
    """The preset is told only what a user would tell it: the dates, or else the period."""
    import jarma

    if not preset:
        return jarma.auto([one.y for one in panel], panel[0].period, progress=False)
    if panel[0].dates is None:
        return jarma.auto([one.y for one in panel], panel[0].period, preset="accurate", progress=False)
    frame = pd.concat(pd.DataFrame({"id": i, "time": one.dates, "y": one.y}) for i, one in enumerate(panel))
    return jarma.auto(frame, id="id", time="time", value="y", preset="accurate", progress=False)


def by_jarma(panel: list[Series], preset: bool) -> list[Array]:
    """For each series the forecast, the lower limits and the upper ones."""
    ahead = fitted(panel, preset).forecast(max(len(one.actual) for one in panel), scores.LEVELS)
    return list(np.stack([ahead.mean, *ahead.lower.values(), *ahead.upper.values()], axis=1))


def by_peers(panel: list[Series]) -> dict[str, list[Array]]:
    """SCUM is the median of ETS, Theta, CES and an automatic ARIMA, for which it gets jarma's."""
    from statsforecast.models import AutoCES, AutoETS, DynamicOptimizedTheta

    keys = ["mean", *(f"{side}-{level}" for side in ("lo", "hi") for level in scores.LEVELS)]

    def run(model: type, one: Series, horizon: int) -> Array:
        try:
            found = model(season_length=one.period).forecast(one.y, horizon, level=list(scores.LEVELS))
        except Exception:  # A peer's failure on a series is a result.
            return np.full((len(keys), horizon), np.nan)
        return np.array([found[key] for key in keys])

    arima = by_jarma(panel, False)
    ets, theta, ces = (
        [run(model, one, arima[0].shape[1]) for one in panel]
        for model in (AutoETS, DynamicOptimizedTheta, AutoCES)
    )
    return {"ets": ets, "theta": theta, "scum": list(np.nanmedian([ets, theta, ces, arima], axis=0))}


def scored(panel: list[Series], forecasts: list[Array]) -> pd.DataFrame:
    rows = []
    for one, found in zip(panel, forecasts, strict=True):
        known = np.flatnonzero(~np.isnan(one.actual))
        mean, lower, upper = np.split(found[:, known], [1, 1 + len(scores.LEVELS)])
        arguments = one.y, one.actual[known], one.period
        msis = scores.msis(*arguments, lower[-1], upper[-1], scores.LEVELS[-1])
        rows.append(scores.accuracy(*arguments, mean[0], lower, upper) | {"msis": msis})
    return pd.DataFrame(rows)


def measure(args: argparse.Namespace, name: str) -> None:
    """Write the scores that `args.kept` lacks."""
    missing = [side for side in args.sides if not (args.kept / f"{side}_{name}.csv").exists()]
    if not missing:
        return
    panel = load(args.folder, name, args.series or SETS.get(name))
    told = [one._replace(period=args.period or one.period) for one in panel]
    jobs = {side: partial(by_jarma, told, side == "preset") for side in missing if side not in PEERS}
    for side, job in jobs.items():
        start, table = time.process_time(), scored(panel, job())
        table.assign(cpu_ms=1000 * (time.process_time() - start) / len(panel)).to_csv(
            args.kept / f"{side}_{name}.csv", index=False
        )
    if len(jobs) < len(missing):
        few = panel[: args.peer_series]
        for side, forecasts in by_peers(few).items():
            scored(few, forecasts).to_csv(args.kept / f"{side}_{name}.csv", index=False)


def compared(kept: Path, name: str, side: str, base: str) -> dict[str, float]:
    """Means over the series that both sides have. A peer's failures are left out, and jarma's count."""
    ours, theirs = (pd.read_csv(kept / f"{one}_{name}.csv") for one in (side, base))
    ours, theirs = (ours.dropna(subset="mase") if side in PEERS else ours).align(theirs, "inner", axis=0)
    mean, other = ours.mean(skipna=False), theirs.mean()
    ratios = {f"{key}_ratio": mean[key] / other[key] for key in ("mase", "msis")}
    return {"series": len(ours), **mean, **ratios}


def show(args: argparse.Namespace) -> None:
    def cells(found: Any) -> dict[str, str]:
        return {
            "MASE over `auto`'s": f"{found['mase_ratio']:.3f}",
            "MSIS over `auto`'s": f"{found['msis_ratio']:.3f}",
            **{f"{level}% coverage": f"{found[f'coverage_{level}']:.1%}" for level in scores.LEVELS},
        }

    tables = {
        side: pd.DataFrame({name: compared(args.kept, name, side, "auto") for name in args.sets}).T
        for side in args.sides
    }
    for side, table in tables.items():
        rows = (
            {"Set": name, "Series": int(row["series"]), "MASE": f"{row['mase']:.3f}"} | cells(row)
            for name, row in table.iterrows()
        )
        report.table(PEERS.get(side, side), rows)
    groups = {"all": list(SETS), "tuning": [one for one in SETS if one not in SET_ASIDE], "aside": SET_ASIDE}
    summary = []
    for group, names in groups.items():
        for side, table in tables.items():
            if len(part := table[table.index.isin(names)]):
                means = np.exp(np.log(part[["mase_ratio", "msis_ratio"]].clip(upper=3)).mean())
                label = {"Sets": f"{group} ({len(part)})", "Side": PEERS.get(side, side)}
                summary.append(label | cells(dict(part.mean()) | dict(means)))
    report.table("Over the sets", summary, "Ratios are geometric means, each capped at 3.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--kept", type=Path, required=True, help="the folder of the scores")
    parser.add_argument("--sides", nargs="+", choices=["preset", "auto", *PEERS], default=["preset", *PEERS])
    parser.add_argument("--sets", nargs="+", default=list(SETS))
    parser.add_argument("--series", type=int, help="of each set (default: a number for each, and all of M3)")
    parser.add_argument("--peer-series", type=int, help="the first so many of those, for the peers")
    parser.add_argument(
        "--period", type=int, help="the season that jarma is told, in place of the lag of MASE"
    )
    args = parser.parse_args()
    args.sides = list(dict.fromkeys(["auto", *args.sides]))
    args.kept.mkdir(parents=True, exist_ok=True)
    warnings.simplefilter("ignore")
    for name in args.sets:
        measure(args, name)
    show(args)


if __name__ == "__main__":
    main()
