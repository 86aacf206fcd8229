"""The peers' results that take too long to make in every run, as one CSV for each peer and workload.

`python -m benchmarks.peers.kept` makes those that are missing, and resumes where it was stopped. Rows
come in the workload's shuffled order, so a part of a file is a fair sample. `series` is the position
in the workload. Delete a file to make it again.
"""

import argparse
import csv
import json
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks import scores, workloads
from benchmarks.peers import run
from benchmarks.workloads import Workload

FOLDER = Path(__file__).parent
VERSIONS = FOLDER / "versions.json"
GIVEN_ORDER = ("A", "B", "C", "D", "quarterly")
CHOSEN_ORDER = tuple(f"M3-{group}" for group in workloads.M3_GROUPS)
CHOOSING = ("R", "statsforecast")  # the peers whose choice of order is compared
COEFFICIENT_ROWS = 400
ORDER_COLUMNS = ("p", "d", "q", "P", "D", "Q")


def _path(peer: str, name: str) -> Path:
    return FOLDER / f"{peer}_{name}.csv"


def _fingerprint(work: Workload) -> str:
    """Tells whether the data are still those that the peer saw, whatever their last bits."""
    return f"{sum(np.abs(np.diff(row)).sum() for row in work.y):.8e}"


def param_names(work: Workload) -> list[str]:
    """The columns of a file of coefficients."""
    (p, d, q), (P, D, Q, _) = work.order, work.seasonal_order
    counts = {"ar": p, "ma": q, "sar": P, "sma": Q}
    names = [f"{kind}{lag}" for kind, count in counts.items() for lag in range(1, count + 1)]
    return names if d + D else [*names, "mean"]


def read(peer: str, name: str) -> pd.DataFrame:
    """The kept rows, indexed by `series`; none if there is no file. A failed fit has NaN."""
    path = _path(peer, name)
    if not path.exists():
        return pd.DataFrame(index=pd.Index([], dtype=int, name="series"))
    if json.loads(VERSIONS.read_text())[path.name]["data"] != _fingerprint(workloads.load(name)):
        raise RuntimeError(f"{path} was made from other data: delete it and run python -m {__spec__.name}")
    rows = pd.read_csv(path, index_col="series")
    return rows[~rows.index.duplicated()]  # Two runs at once would write a series twice.


def version(peer: str, name: str) -> str:
    """The version of the peer that made a file."""
    return json.loads(VERSIONS.read_text())[_path(peer, name).name]["version"]


def _columns(work: Workload) -> list[str]:
    if work.order is not None:
        return ["series", *param_names(work), "cpu_ms"]
    return ["series", "id", *ORDER_COLUMNS, "constant", "mase", "coverage_80", "coverage_95", "cpu_ms"]


def _row(work: Workload, i: int, record: dict[str, Any]) -> dict[str, Any]:
    row: dict[str, Any] = {"series": i, "cpu_ms": f"{1000 * record['cpu_seconds']:.0f}"}
    if work.order is None:
        row["id"] = work.ids[i]
    if "error" in record:
        return row
    if work.order is not None:
        params = np.array(record["params"], dtype=float)
        return row | {name: f"{value:.9g}" for name, value in zip(param_names(work), params, strict=True)}
    forecast = (record[part] for part in ("mean", "lower", "upper"))
    measures = scores.accuracy(work.y[i], work.actual[i], work.period, *forecast)
    row |= dict(zip(ORDER_COLUMNS, record["order"], strict=True), constant=int(record["constant"]))
    return row | {name: f"{value:.5g}" for name, value in measures.items()}


def _note_version(path: Path, work: Workload, made_by: str) -> None:
    versions = json.loads(VERSIONS.read_text()) if VERSIONS.exists() else {}
    versions[path.name] = {"version": made_by, "data": _fingerprint(work)}
    lines = (f"  {json.dumps(name)}: {json.dumps(entry)}" for name, entry in sorted(versions.items()))
    VERSIONS.write_text("{\n" + ",\n".join(lines) + "\n}\n")


def complete(peer: str, name: str) -> None:
    """Run the peer on the series that its file lacks, writing each row as it comes."""
    work, path = workloads.load(name), _path(peer, name)
    done = set(read(peer, name).index)
    wanted = work.shuffled()[: None if work.order is None else COEFFICIENT_ROWS]
    missing = [int(i) for i in wanted if i not in done]
    if not missing:
        return
    print(f"{peer} on {name}: {len(missing)} series", flush=True)
    for i, record in zip(missing, run.results(peer, work.take(missing), cores=None), strict=True):
        is_new = not path.exists()
        if is_new:
            _note_version(path, work, record["version"])
        with path.open("a", newline="") as file:
            writer = csv.DictWriter(file, _columns(work), lineterminator="\n")
            if is_new:
                writer.writeheader()
            writer.writerow(_row(work, i, record))


def main() -> None:
    names = GIVEN_ORDER + CHOSEN_ORDER
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--peers", nargs="+", choices=run.PEERS, default=run.PEERS)
    parser.add_argument("--workloads", nargs="+", choices=names, default=names)
    args = parser.parse_args()
    for peer in args.peers:
        for name in args.workloads:
            if peer in CHOOSING or name in GIVEN_ORDER:
                complete(peer, name)


if __name__ == "__main__":
    main()
