"""What a person who waits is shown."""

from __future__ import annotations

import sys
import time
from threading import Lock
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from tqdm import tqdm

_QUIET_SECONDS = 1.0
_said = Lock()


def say_compiling(kept: bool) -> None:
    """One line in the life of the process. `kept` is whether later processes will find the kernel."""
    if _watched() and _said.acquire(blocking=False):
        from tqdm import tqdm

        later = "later runs will not wait for it" if kept else "it cannot be stored for later runs"
        tqdm.write(f"jarma: compiling, which takes a few seconds; {later}", file=sys.stderr)


class Bar:
    """Appears after a second, in a terminal or a notebook; `wanted` overrides that."""

    def __init__(self, label: str, total: int, wanted: bool | None) -> None:
        self.label, self.total, self.done = label, total, 0
        self.due = time.monotonic() + (0 if wanted else _QUIET_SECONDS)
        self.wanted = wanted
        self.bar: tqdm | None = None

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
