"""The entry point: every way that a command can end becomes one line and an exit code."""

from __future__ import annotations

import atexit
import gc
import os
import signal
import sys
from collections.abc import Sequence

from jarma._cli import signals
from jarma._cli.arguments import parse
from jarma._cli.console import Exit, UsageError, say


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command. Without `argv` it is that of the process, whose signals it then handles."""
    if argv is not None:
        return _run(argv)
    # Importing JAX and pandas makes many objects and no garbage, and the collector would keep looking.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)  # It would look again as Python ends, for a fifth of a short run.
    try:
        code = _run(sys.argv[1:], own_process=True)
    finally:
        signals.stop_unwinding()
    if code == Exit.INTERRUPTED:
        signals.end_now(signal.SIGINT)
    return code


def _run(argv: Sequence[str], own_process: bool = False) -> int:
    debug = False
    try:
        args = parse(argv)
        debug = args.debug
        if own_process:
            signals.handle_signals()
        from jarma._cli import cluster, commands

        run = commands.run if getattr(args, "scheduler", None) is None else cluster.forecast

        with commands.listening(args):
            return int(run(args))
    except SystemExit as stop:  # after --help or --version
        return int(stop.code or 0)
    except KeyboardInterrupt:
        say("interrupted")
        return Exit.INTERRUPTED.value
    except BrokenPipeError:
        # Python flushes standard output as it exits, and would complain again.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return Exit.PIPE_CLOSED.value
    except Exception as error:
        if debug:
            raise
        code, message = _explain(error)
        say(f"error: {message}")
        return code.value


def _explain(error: Exception) -> tuple[Exit, str]:
    if isinstance(error, UsageError):
        return Exit.BAD_USAGE, str(error)
    if isinstance(error, OSError):
        return Exit.BAD_INPUT, f"{error.filename}: {error.strerror}" if error.filename else str(error)
    if isinstance(error, ValueError | TypeError):
        return Exit.BAD_INPUT, str(error)
    if isinstance(error, MemoryError):
        return Exit.BAD_INPUT, "out of memory; split the file, or shorten the horizon"
    return Exit.INTERNAL, f"a fault in jarma: {type(error).__name__}: {error}; --debug shows where"
