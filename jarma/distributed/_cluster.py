"""The cluster in use, and how jarma shares it."""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeVar

import dask
import distributed
from dask.delayed import Delayed

_START_METHOD = "distributed.worker.multiprocessing-method"
_LOOPBACK = "127.0.0.1"
_FAN_IN = 16
_Part = TypeVar("_Part")


def current_client() -> distributed.Client | None:
    try:
        return distributed.default_client()
    except ValueError:
        return None


def refuse_forking() -> None:
    """A forked copy of a process that has used JAX hangs at its first kernel."""
    client = current_client()
    if client is None and dask.config.get("scheduler", None) in ("processes", "multiprocessing"):
        setting = "multiprocessing.context"
    elif client is not None and isinstance(client.cluster, distributed.LocalCluster):
        setting = _START_METHOD
    else:
        return
    if dask.config.get(setting, None) == "fork":
        raise ValueError(f'JAX does not survive fork; set the Dask option "{setting}" to "spawn"')


@contextmanager
def local_cluster(workers: int) -> Iterator[distributed.LocalCluster]:
    """A cluster of spawned processes with one thread each, which only this machine can reach."""
    # The scheduler answers HTTP even without a dashboard, and would take port 8787 to do so.
    scheduler = {"dashboard": False, "dashboard_address": f"{_LOOPBACK}:0"}
    with (
        dask.config.set({_START_METHOD: "spawn", "distributed.scheduler.http.routes": []}),
        distributed.LocalCluster(
            host=_LOOPBACK,
            n_workers=workers,
            threads_per_worker=1,
            processes=True,
            dashboard_address=None,
            scheduler_kwargs=scheduler,
            silence_logs=logging.ERROR,
        ) as cluster,
    ):
        yield cluster


def shared(value: object) -> Delayed:
    """`value` as one node of a graph, so that it travels once to each worker and not with every task."""
    return dask.delayed(value, traverse=False)


def reduced(parts: list[Delayed], merge: Callable[[list[_Part]], _Part]) -> _Part:
    """The delayed `parts`, merged a few at a time on the workers. Only the outcome is fetched."""
    while True:
        parts = [dask.delayed(merge)(parts[i : i + _FAN_IN]) for i in range(0, len(parts), _FAN_IN)]
        if len(parts) == 1:
            return parts[0].compute()
