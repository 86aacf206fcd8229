"""Running chunks on threads, with a progress bar. Kernels release the GIL, so threads use every core."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from queue import Empty, SimpleQueue
from threading import Event
from typing import NamedTuple

from jarma._runtime.compiling import unguarded
from jarma._runtime.hardware import Hardware
from jarma._runtime.progress import Bar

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
        with unguarded():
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
                with unguarded():
                    task.work(hardware._replace(stop=stop))
                finished.put(task.series)
            except BaseException as error:
                finished.put(error)
                return

    bar, left = Bar(label, sum(task.series for task in tasks), progress), len(tasks)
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
