"""Run a peer on a workload, in a process of its own.

The job is a JSON file: the model, the horizon and the series. The peer answers with one JSON line for
its version and then one for each series, holding `seconds` and `cpu_seconds` from input to forecast, and

- for a given order, `params` (in jarma's order) and the forecast's `mean`;
- for a chosen order, `order` (p, d, q, P, D, Q), `constant`, `mean`, and `lower` and `upper` at 80 and 95%;
- or else `error`.
"""

import json
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Generator
from contextlib import closing
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks import processes
from benchmarks.workloads import Array, Workload

PEERS = ("R", "statsforecast", "statsmodels", "rustima")
MOST_TIMED = 500


@dataclass(frozen=True)
class Timing:
    """A peer's seconds on the first series that it sees, and then on each of a sample."""

    version: str
    first: float
    warm: Array


def is_installed(peer: str) -> bool:
    if peer != "R":
        return find_spec(peer) is not None
    packages = 'stopifnot(c("jsonlite", "forecast") %in% .packages(all.available = TRUE))'
    probe = ["Rscript", "-e", packages]
    return shutil.which("Rscript") is not None and subprocess.run(probe, capture_output=True).returncode == 0


def _job(peer: str, work: Workload) -> dict[str, Any]:
    series = [{"y": [None if np.isnan(value) else value for value in row.tolist()]} for row in work.y]
    if work.exog is not None and work.future_exog is not None:
        for entry, past, future in zip(series, work.exog, work.future_exog, strict=True):
            entry.update(exog=past.tolist(), future_exog=future.tolist())
    model = {"order": work.order, "seasonal_order": work.seasonal_order, "horizon": work.horizon}
    return {"peer": peer, **model, "series": series}


def results(peer: str, work: Workload, *, cores: int | None = 1) -> Generator[dict[str, Any]]:
    """One record for each series as it comes, with the peer's `version`. Closing this stops the peer."""
    script = ["Rscript", str(Path(__file__).with_name("peer.R"))]
    command = script if peer == "R" else [sys.executable, "-m", "benchmarks.peers.peer"]
    with tempfile.TemporaryDirectory() as folder:
        job = Path(folder, "job.json")
        job.write_text(json.dumps(_job(peer, work)))
        # R cannot remove its own temporary folder when it is stopped.
        with processes.start([*command, str(job)], cores=cores, env={"TMPDIR": folder}) as child:
            try:
                records = (json.loads(line) for line in child.stdout or () if line.startswith("{"))
                version = next(records, {})
                for record in records:
                    yield record | version
                if child.wait():
                    raise RuntimeError(f"{peer} stopped with status {child.returncode} on {work.name}")
            finally:
                child.kill()


def timing(peer: str, work: Workload, *, seconds: float, least: int, clock: str) -> Timing:
    """Time the peer along `work.shuffled()`, for `seconds` and `least` series. Its failures count as done."""
    print(f"{peer} on {work.name}", file=sys.stderr)
    order = work.shuffled()
    field = "seconds" if clock == "wall" else "cpu_seconds"
    warm: list[float] = []
    with closing(results(peer, work.take([order[-1], *order[:MOST_TIMED]]))) as records:
        first = next(records)
        for record in records:
            warm.append(record[field])
            if sum(warm) >= seconds and len(warm) >= least:
                break
    return Timing(first["version"], first[field], np.array(warm))
