"""`jarma forecast --scheduler`: the forecast command on Dask."""

from __future__ import annotations

import errno
import io
import logging
import os
import shutil
import sys
from argparse import Namespace
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO

import numpy as np
import pyarrow as pa

from jarma._atomic import atomic_write, draft_name, kept_at
from jarma._calendar.calendar import DAY
from jarma._cli import commands, destinations, inputs, outputs
from jarma._cli.console import Exit, UsageError, say
from jarma._door import state_of
from jarma._files.writing import format_of, time_column, write_table
from jarma._frames.cells import quoted
from jarma._frames.roles import Request

if TYPE_CHECKING:
    from dask.delayed import Delayed
    from distributed import Client

    from jarma._results.forecast import Forecast

_SERIES_TO_NAME = 5


@dataclass(frozen=True)
class Part:
    """What comes back of one partition. `table` is None once a worker has written it."""

    table: pa.Table | None
    statuses: Counter[str]
    failed: Counter[str]
    warnings: list[str]


def forecast(args: Namespace) -> Exit:
    folder = _check(args)
    try:
        from jarma._calls.options import Options
        from jarma.distributed import _forecast, _panel
    except ImportError as error:
        raise UsageError(f"--scheduler: {error}") from None

    request = Request.of(*(_names(getattr(args, role)) for role in ("id", "time", "value", "exog")))
    with _drafting(args, folder) as draft, _connected(args) as client:
        if draft and not all(client.run(os.access, str(draft), os.W_OK).values()):
            raise OSError(
                errno.EACCES, "the workers cannot write there; name a file, or a shared folder", args.output
            )
        source, future = (path and _absolute(path) for path in (args.file, args.future))
        panel = _panel.read(source, future, request, args.freq, None, inputs.dialect_of(args))
        for warning in panel.blank.warnings:
            say(f"warning: {warning}")
        labels, survey = panel.blank.labels, panel.reader.survey
        inputs.note(args, inputs.columns_used(panel.blank))
        calendar = f", {labels.calendar}" * bool(survey)
        inputs.note(args, f"{panel.series:,} series in {len(panel.parts):,} partitions{calendar}")
        with commands.engine():
            job = _forecast.Job(
                Options.read(chosen=args.order is None, **commands.model_options(args, panel.blank)),
                args.horizon,
                {
                    "level": args.level,
                    "point": "median",
                    "parameter_uncertainty": False,
                    "bounds": args.bounds,
                },
            )
            job.rehearse(panel)
        timed = survey is not None and bool((labels.calendar.own_scale(survey.stamps) % DAY).any())
        tasks = job.spread(panel, partial(_part, timed))
        parts = _stream(args, client, tasks) if draft is None else _scatter(args, client, tasks, draft)
    return _outcome(args, parts)


def _check(args: Namespace) -> Path | None:
    """Refuse what a cluster cannot do. Returns the folder of the output, if it is to be one."""
    for flag in ("load", "save", "plot", "report", "outliers-to"):
        if getattr(args, flag.replace("-", "_")):
            raise UsageError(f"--{flag} needs the whole fit in one process; leave out it or --scheduler")
    if "-" in (args.file, args.future):
        raise UsageError("workers cannot read standard input; with --scheduler, name Parquet files")
    if args.exog and not args.future:
        raise UsageError("with --scheduler, --exog needs --future, a Parquet file or a folder of them")
    if not args.output or not (args.output.endswith(("/", os.sep)) or os.path.isdir(args.output)):
        destinations.check_destinations(args)
        if format_of(args.output or "") == "xlsx":
            raise UsageError("a workbook cannot be written in parts; write .csv, .parquet or a folder/")
        return None
    folder = Path(args.output).resolve()
    if folder.exists() and (not folder.is_dir() or not all(map(_is_litter, folder.iterdir()))):
        raise UsageError(f"--output: {args.output} is not an empty folder; name a new one")
    if not folder.parent.is_dir():
        raise OSError(errno.ENOENT, "its folder does not exist", args.output)
    destinations.check_outside_inputs(args, "--output", folder / "part.parquet")
    return folder


def _is_litter(entry: Path) -> bool:
    """What a new disk holds, or a run that did not finish has left."""
    return entry.name == "lost+found" or entry.match(".*.tmp")


@contextmanager
def _drafting(args: Namespace, folder: Path | None) -> Iterator[Path | None]:
    """A hidden folder for the parts, which appear in `folder` if the block ends well.

    A folder that exists may be a mount point, and has an owner and a mode, so it is never replaced.
    """
    if folder is None:
        yield None
        return
    draft = (folder if folder.exists() else folder.parent) / draft_name(folder)
    try:
        draft.mkdir()
    except OSError as error:
        raise OSError(error.errno, error.strerror, args.output) from None
    try:
        yield draft
    except BaseException:
        if finished := len(list(draft.glob("part-*"))):
            say(f"the {finished:,} partitions that were finished are kept in {draft}")
        else:
            shutil.rmtree(draft, ignore_errors=True)
        raise
    try:
        for leftover in draft.glob(".*"):  # of a worker that died while writing
            leftover.unlink()
        if folder.exists():
            _move_parts(draft, folder)
        else:
            os.rename(draft, folder)
    except OSError as error:
        raise kept_at(error, draft, args.output) from None


def _move_parts(draft: Path, folder: Path) -> None:
    """All or none, since some of the parts would be taken for the whole."""
    with ExitStack() as undo:
        for part in sorted(draft.iterdir()):
            if (folder / part.name).exists():
                raise OSError(errno.EEXIST, "another run has written there")
            shutil.move(part, folder / part.name)
            undo.callback(shutil.move, folder / part.name, part)
        undo.pop_all()
    shutil.rmtree(draft, ignore_errors=True)


def _names(given: list[str] | None) -> list[str] | None:
    return given and [name.strip() for text in given for name in text.split(",") if name.strip()]


def _absolute(path: str) -> str:
    """Workers have a current folder of their own."""
    return path if "://" in path else os.path.abspath(path)


@contextmanager
def _connected(args: Namespace) -> Iterator[Client]:
    import distributed

    from jarma._runtime.cores import cores
    from jarma.distributed._cluster import local_cluster

    with ExitStack() as stack:
        if not args.debug:  # Dask would log each error that the command goes on to report in one line.
            stack.callback(logging.disable, logging.root.manager.disable)
            logging.disable(logging.CRITICAL)
        if not args.scheduler.strip():
            raise UsageError("--scheduler is empty; give tcp://HOST:PORT, or local")
        if args.scheduler == "local":
            cluster = stack.enter_context(local_cluster(cores()))
            client = stack.enter_context(distributed.Client(cluster))
            client.run(_prepare_worker, args.debug)
        else:
            try:
                client = stack.enter_context(distributed.Client(args.scheduler))
            except ValueError as error:
                raise UsageError(f"--scheduler: {error}; give tcp://HOST:PORT, or local") from None
            except OSError:
                raise OSError(f"no Dask scheduler answers at {args.scheduler}; check --scheduler") from None
        if not client.nthreads():
            say("warning: the cluster has no workers yet; waiting for one")
        try:
            yield client
        except distributed.KilledWorker:
            raise OSError(
                "workers died each time they took one partition, most likely for lack of memory; "
                "split the input into more files"
            ) from None


def _prepare_worker(debug: bool) -> None:
    if not debug:
        logging.disable(logging.CRITICAL)


def _part(timed: bool, result: Forecast) -> Part:
    from jarma._checking import oddities
    from jarma._panel.status import Status, words
    from jarma._results import display
    from jarma._results.forecast import positions_of

    state, numbers = state_of(result), {"forecast": result.mean}
    for level in result.level:
        numbers |= {f"lower_{level}": result.lower[level], f"upper_{level}": result.upper[level]}
    labels, models, statuses = state.sample.labels, state.models, words(state.models.status)
    columns = outputs.forecast_table(
        labels, positions_of(result), numbers, display.model_names(state), statuses
    )
    times = pa.array(columns["time"])
    if timed and pa.types.is_date(times.type):  # Other partitions have times of day.
        style, midnights = labels.calendar.style, times.cast(pa.timestamp("us")).cast(pa.int64()).to_numpy()
        columns["time"] = time_column(style, style.from_clock(midnights), whole_days=False)
    failed, warnings = np.flatnonzero(~models.ok), []
    if len(failed):
        some = state.take(failed[:_SERIES_TO_NAME])
        ahead = (some.models.status == Status.BAD_EXOG) & (some.models.position < 0)
        messages = np.where(ahead, "--future lacks a regressor for some step", display.messages(some))
        warnings = [
            f"series {quoted(a)}: {b}" for a, b in zip(some.sample.labels.names(), messages, strict=True)
        ]
    warnings += oddities.withheld_summary(state.sample) + commands.doubts(result)
    table = pa.table({name: pa.array(column, from_pandas=True) for name, column in columns.items()})
    return Part(table, Counter(statuses.tolist()), Counter(statuses[failed].tolist()), warnings)


def _finished(args: Namespace, client: Client, tasks: list[Delayed]) -> Iterator[Part]:
    """Each partition just once and in order, however often the cluster had to compute it."""
    from tqdm import tqdm

    futures = client.compute(tasks)[::-1]
    for _ in tqdm(range(len(futures)), unit=" partitions", leave=False, disable=args.quiet or None):
        if part := futures.pop().result():
            yield part


def _stream(args: Namespace, client: Client, tasks: list[Delayed]) -> list[Part]:
    """Write one table, holding a partition at a time."""
    from pyarrow import parquet

    kind, writer = format_of(args.output or ""), None
    parts: list[Part] = []
    with ExitStack() as stack:
        sys.stdout.flush()
        file: BinaryIO = stack.enter_context(atomic_write(args.output)) if args.output else sys.stdout.buffer
        for part in _finished(args, client, tasks):
            assert part.table is not None
            if kind == "parquet":
                writer = writer or stack.enter_context(parquet.ParquetWriter(file, part.table.schema))
                writer.write_table(part.table)
            else:
                header = len(_as_bytes(part.table[:0], kind)) if parts else 0
                file.write(_as_bytes(part.table, kind)[header:])
                file.flush()
            parts.append(Part(None, part.statuses, part.failed, part.warnings))
    return parts


def _as_bytes(table: pa.Table, kind: str) -> bytes:
    buffer = io.BytesIO()
    write_table({name: table[name].combine_chunks() for name in table.column_names}, buffer, kind)
    return buffer.getvalue()


def _scatter(args: Namespace, client: Client, tasks: list[Delayed], draft: Path) -> list[Part]:
    """Have the workers write a file for each partition."""
    import dask

    saved = [dask.delayed(_save)(task, str(draft / f"part-{i:06}.parquet")) for i, task in enumerate(tasks)]
    return list(_finished(args, client, saved))


def _save(part: Part | None, path: str) -> Part | None:
    if part is None:
        return None
    with atomic_write(path) as file:
        file.write(_as_bytes(part.table, "parquet"))
    return Part(None, part.statuses, part.failed, part.warnings)


def _outcome(args: Namespace, parts: list[Part]) -> Exit:
    for warning in [warning for part in parts for warning in part.warnings][:_SERIES_TO_NAME]:
        say(f"warning: {warning}")
    statuses = sum((part.statuses for part in parts), Counter[str]())
    failed = sum((part.failed for part in parts), Counter[str]())
    return commands.summed_up(args, statuses - failed, failed)
