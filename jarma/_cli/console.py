"""Standard error, and the exit codes."""

from __future__ import annotations

import sys
from enum import IntEnum


class Exit(IntEnum):
    """Scripts depend on these numbers, so they never change."""

    OK = 0
    BAD_INPUT = 1
    BAD_USAGE = 2
    SOME_FAILED = 3
    ALL_FAILED = 4
    INTERNAL = 70
    INTERRUPTED = 130
    PIPE_CLOSED = 141


class UsageError(Exception):
    """The command line itself is wrong."""


def say(message: object) -> None:
    """One line on standard error. Ids come from files, and must not be able to steer the terminal."""
    print(f"jarma: {shown(str(message))}", file=sys.stderr, flush=True)


def shown(text: str) -> str:
    """`text` on one line, with escapes for what is not printable, such as a change of direction."""
    return "".join(
        letter if letter.isprintable() else ascii(letter)[1:-1] for letter in " ".join(text.split())
    )
