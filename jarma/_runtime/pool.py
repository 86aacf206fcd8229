"""Running chunks on threads, with a progress bar. Kernels release the GIL, so threads use every core."""

from __future__ import annotations

import sys
import time
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from queue import Empty, SimpleQueue
from threading import Event
from typing import Any, NamedTuple

from jarma._runtime.hardware import Hardware

_QUIET_SECONDS = 1.0

_LIGHT = 1e7  # operations: less than it is worth waking a thread for
# Threads start on demand and are kept: XLA's first call in a new one costs a millisecond.
_THREADS = ThreadPoolExecutor(1024, "jarma")


class Task(NamedTuple):
    series: int
    work: Callable[[Hardware], None]
    operations: float = float("inf")


def run(tasks: Sequence[Task], workers: Sequence[Hardware], label: str, progress: bool | None) -> None:
    """Run the tasks. Ctrl-C returns at once.

    The calling thread only waits, since neither a kernel nor the compiler can be interrupted.
    """
    if len(tasks) == 1 and tasks[0].operations < _LIGHT and not progress:
        return tasks[0].work(workers[0])
    waiting, stop = deque(tasks), Event()
    finished: SimpleQueue[int | BaseException] = SimpleQueue()

    def work(hardware: Hardware) -> None:
        while not stop.is_set():
            try:
                task = waiting.popleft()
            except IndexError:
                return
            try:
                task.work(hardware._replace(stop=stop))
                finished.put(task.series)
            except BaseException as error:
                finished.put(error)
                return

    bar, left = _Bar(label, sum(task.series for task in tasks), progress), len(tasks)
    try:
        for hardware in workers[: len(tasks)]:
            _THREADS.submit(work, hardware)
        while left:
            try:
                outcome = finished.get(timeout=0.25)
            except Empty:
                bar.update(0)
                continue
            if isinstance(outcome, BaseException):
                raise outcome
            bar.update(outcome)
            left -= 1
    finally:
        stop.set()
        bar.close()


class _Bar:
    """Appears after a second, in a terminal or a notebook; `wanted` overrides that."""

    def __init__(self, label: str, total: int, wanted: bool | None) -> None:
        self.label, self.total, self.done = label, total, 0
        self.due = time.monotonic() + (0 if wanted else _QUIET_SECONDS)
        self.wanted = wanted
        self.bar: Any = None

    def update(self, count: int) -> None:
        self.done += count
        if self.bar is not None:
            self.bar.update(count)
        elif self.wanted is not False and time.monotonic() >= self.due and (self.wanted or _watched()):
            from tqdm import tqdm

            self.bar = tqdm(
                desc=self.label, total=self.total, initial=self.done, unit=" series", leave=False, miniters=0
            )

    def close(self) -> None:
        if self.bar is not None:
            self.bar.close()


def _watched() -> bool:
    return "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
