"""A panel in parts of whole series, each of which reads just as it would within the whole."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from operator import getitem
from typing import NamedTuple

import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd
from dask.delayed import Delayed

from jarma._checks import whole_number
from jarma._frames.alignment import find_calendar, in_order, no_rows, refuse_repeats, tabulate
from jarma._frames.cells import Dialect
from jarma._frames.indicators import levels_of, may_have_levels
from jarma._frames.labels import Categories, Table
from jarma._frames.layouts import on_their_clock, read_records
from jarma._frames.records import Records
from jarma._frames.roles import Request, look_up
from jarma._frames.steps import in_even_steps
from jarma._frames.time_column import Times, read_times
from jarma._frames.to_table import read_continuation
from jarma.distributed import _cluster, _rows
from jarma.distributed._rows import KEY, PLACE, PartSheet, Source
from jarma.distributed._survey import Survey, merged

_MOST_PARTITIONS = 1_000_000


@dataclass(frozen=True, eq=False)
class Reader:
    """What a worker must know of the whole panel to read its part.

    Times are parsed once for all, since it takes all of them to tell whether 01/02/03 is in January.
    """

    request: Request
    freq: str | None
    dialect: Dialect | None
    cells: pd.Index | None = None  # the distinct times as they are written
    times: Times | None = None  # of `cells`
    survey: Survey | None = None

    def records(self, rows: pd.DataFrame) -> tuple[PartSheet, Records]:
        sheet = PartSheet(rows, self.dialect)
        records = read_records(sheet, replace(self.request, time=()))
        if self.times is not None and self.cells is not None:
            cells = self.cells.copy(deep=True)  # An index builds its table at first use, and not for threads.
            codes = self.times.codes[cells.get_indexer(_time_cells(sheet.frame, self.request))]
            times = replace(self.times, codes=np.tile(codes, len(records.series) // len(codes)))
            records = replace(
                records, times=times, columns=replace(records.columns, time=self.request.time or ())
            )
        return sheet, in_order(on_their_clock(sheet, records))

    def table(self, rows: pd.DataFrame) -> Table:
        return tabulate(*self.records(rows), self.freq, self.survey.find if self.survey else find_calendar)

    def future(self, table: Table, rows: pd.DataFrame, ahead: pd.DataFrame) -> Table:
        """The regressors that `ahead` has for the times after the `table` of `rows`."""
        if KEY in ahead:
            ahead = ahead[ahead[KEY].isin(rows[KEY])]
        sheet, lengths = PartSheet(ahead, self.dialect), table.values.lengths
        return read_continuation(sheet, table.labels, lengths, exog=table.exog_names, with_values=False)


class Panel(NamedTuple):
    """`parts` and `futures` are delayed frames.

    `blank` is a table like theirs, of one empty series. It has the warnings of the part that has the most.
    """

    parts: list[Delayed]
    futures: Sequence[Delayed | None]
    reader: Reader
    blank: Table
    series: int


def read(
    data: Source,
    future: Source | pd.DataFrame | None,
    request: Request,
    freq: str | None,
    partitions: int | None,
    dialect: Dialect | None,
) -> Panel:
    """Shuffle the panel by series, and read it through, so that a fault in it is told before any fitting."""
    if partitions is not None:
        partitions = whole_number(partitions, "partitions", 1, _MOST_PARTITIONS)
    with _rows.as_given():
        frame, warnings = _rows.opened(data, "data")
        sample = _rows.first_rows(frame, "data")
        request, unused = _rows.settled(sample, request, dialect)
        client, ids = _cluster.current_client(), list(request.id or ())
        count = partitions or max(frame.npartitions, sum(client.nthreads().values()) if client else 1)
        columns = [*ids, *(request.time or ()), *(request.value or ()), *request.exog]
        parts = _rows.by_series(frame, sample, ids, columns, count)
        futures: Sequence[Delayed | None] = [None] * count
        if future is not None:
            ahead, more = _rows.opened(_rows.as_source(future), "future")
            futures, warnings = _futures(ahead, ids, count, dialect), warnings + more
    reader = Reader(replace(request, levels=_levels(frame, sample, request, parts, dialect)), freq, dialect)
    if request.time:
        reader = _with_calendar(_with_times(reader, parts), parts)
    node = _cluster.shared(reader)
    checked = [dask.delayed(_check)(node, *pair) for pair in zip(parts, futures, strict=True)]
    series, blank = _cluster.reduced(checked, _total)
    assert blank is not None  # `first_rows` refuses a table without rows
    return Panel(
        parts, futures, reader, replace(blank, warnings=(*warnings, *unused, *blank.warnings)), series
    )


def _levels(
    frame: dd.DataFrame, sample: pd.DataFrame, request: Request, parts: list[Delayed], dialect: Dialect | None
) -> Categories:
    """Those of the whole panel's regressors, since a part may lack some."""
    sheet = PartSheet(sample.assign(**{PLACE: 0}), dialect)
    found: Categories = ()
    for name in request.exog:
        # Categories that Dask does not know yet are in the sample. Partitions that differ in them lose them.
        dtype = sample[name].dtype if sample[name].dtype == "category" else frame[name].dtype
        if dtype == "category" or may_have_levels(sheet, sheet.names.index(name)):
            counts = _cluster.reduced([dask.delayed(_counted)(part, name) for part in parts], _added)
            found += levels_of(sheet, name, dtype, counts[counts.index.notna()], counts.sum())
    return found


def _counted(rows: pd.DataFrame, name: str) -> pd.Series:
    return rows[name].value_counts(dropna=False)


def _added(counts: list[pd.Series]) -> pd.Series:
    return (
        pd.concat([part for part in counts if len(part)] or counts[:1]).groupby(level=0, dropna=False).sum()
    )


def _futures(frame: dd.DataFrame, ids: list[str], count: int, dialect: Dialect | None) -> list[Delayed]:
    """The future regressors for each part: those of its series, or without ids those of all."""
    sample = _rows.first_rows(frame, "future")
    sheet = PartSheet(sample.assign(**{PLACE: 0}), dialect)
    own = [sheet.names[column] for name in ids for column in look_up(sheet, name)[:1]]
    if len(own) == len(ids):
        return _rows.by_series(frame, sample, own, sheet.names, count)
    if own:
        raise ValueError(f"future has only some of the ids {', '.join(ids)}; give it all of them, or none")
    rows = frame.compute()
    return [_cluster.shared(rows.assign(**{PLACE: np.arange(len(rows))}))] * count


def _time_cells(rows: pd.DataFrame, request: Request) -> pd.Index:
    names = list(request.time or ())
    return pd.MultiIndex.from_frame(rows[names]) if len(names) > 1 else pd.Index(rows[names[0]])


def _with_times(reader: Reader, parts: list[Delayed]) -> Reader:
    names = list(reader.request.time or ())
    own = [dask.delayed(_distinct)([dask.delayed(getitem)(part, [*names, PLACE])]) for part in parts]
    sheet = PartSheet(_cluster.reduced(own, _distinct), reader.dialect)
    times = read_times(sheet, range(len(names)))
    return replace(reader, cells=_time_cells(sheet.frame, reader.request), times=times)


def _distinct(frames: list[pd.DataFrame]) -> pd.DataFrame:
    """The first row that has each time."""
    rows = pd.concat([frame for frame in frames if len(frame)] or frames[:1]).sort_values(PLACE)
    return rows.drop_duplicates(rows.columns.drop(PLACE))


def _with_calendar(reader: Reader, parts: list[Delayed]) -> Reader:
    node = _cluster.shared(reader)
    survey = _cluster.reduced([dask.delayed(_survey)(node, part) for part in parts], merged)
    assert survey is not None and reader.times is not None
    if survey.find(None, reader.freq, reader.times.freq) is None:
        # A part that has no calendar even on its own raises, and names the series and the rows.
        _cluster.reduced([dask.delayed(_check)(node, part, None) for part in parts], _total)
        option = "freq=" if reader.dialect is None else "--freq"
        raise ValueError(f"the series share no calendar; forecast each kind apart, or name one with {option}")
    return replace(reader, survey=survey)


def _survey(reader: Reader, rows: pd.DataFrame) -> Survey | None:
    if not len(rows):
        return None
    sheet, records = reader.records(rows)
    assert records.times is not None
    refuse_repeats(sheet, records, records.times.codes)
    return Survey.of(in_even_steps(sheet, records, reader.freq)[1])


def _check(reader: Reader, rows: pd.DataFrame, ahead: pd.DataFrame | None) -> tuple[int, Table | None]:
    if not len(rows):
        return 0, None
    table = reader.table(rows)
    if ahead is not None:
        reader.future(table, rows, ahead)
    blank = no_rows(table.labels.take([0]), table.exog_names)
    return len(table.labels), replace(blank, single=False, warnings=table.warnings)


def _total(parts: list[tuple[int, Table | None]]) -> tuple[int, Table | None]:
    blanks = [blank for _, blank in parts if blank is not None]
    blank = max(blanks, key=lambda blank: len(blank.warnings), default=None)
    return sum(count for count, _ in parts), blank
