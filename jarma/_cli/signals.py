"""Ending the process on Ctrl-C or when told to, with no draft left behind."""

from __future__ import annotations

import os
import signal
from types import FrameType
from typing import NoReturn

from jarma._atomic import discard_drafts


def handle_signals() -> None:
    """Let the first Ctrl-C unwind the command, and any other signal end it at once."""
    for name in ("SIGINT", "SIGTERM", "SIGHUP"):
        number = getattr(signal, name, None)
        if number is not None and signal.getsignal(number) != signal.SIG_IGN:  # as it is under nohup
            signal.signal(number, _unwind if number == signal.SIGINT else end_now)


def stop_unwinding() -> None:
    """From now on, let Ctrl-C end the process at once."""
    if signal.getsignal(signal.SIGINT) == _unwind:
        signal.signal(signal.SIGINT, end_now)


def _unwind(number: int, frame: FrameType | None) -> NoReturn:
    stop_unwinding()
    raise KeyboardInterrupt


def end_now(number: int, frame: FrameType | None = None) -> NoReturn:
    """End without Python's own shutdown, which must wait for the compiler or crash under it."""
    discard_drafts()
    if number != signal.SIGINT:  # A supervisor expects to see the signal that it sent.
        signal.signal(number, signal.SIG_DFL)
        signal.raise_signal(number)
    os._exit(128 + number)
