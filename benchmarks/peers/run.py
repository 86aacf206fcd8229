"""Run a peer on a workload, in a process of its own.

The job is a JSON file: the model, the horizon and the series. The peer answers with one JSON line for
its version and then one for each series, holding `seconds` and `cpu_seconds` from input to forecast, and

- for a given order, `params` (in jarma's order) and the forecast's `mean`;
- for a chosen order, `order` (p, d, q, P, D, Q), `constant`, `mean`, and `lower` and `upper` at 80 and 95%;
- or else `error`.
"""

import json
import sys
import tempfile
from collections.abc import Generator
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks import processes
from benchmarks.workloads import Workload

PEERS = ("R", "statsforecast", "statsmodels")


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
