"""Laying records out on their calendar, with NaN for the dates that they skip."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from jarma._calendar import calendar as cal
from jarma._calendar.calendar import DAY, MONDAY, WEEK, Calendar, weekday_names
from jarma._calendar.frequency import Freq, given, name_of
from jarma._calendar.inference import Found, Timeline, in_force, infer
from jarma._frames.cells import quoted
from jarma._frames.headings import TOTAL_NAMES
from jarma._frames.labels import Labels, Table
from jarma._frames.layouts import read_records
from jarma._frames.left_out import without
from jarma._frames.records import Records
from jarma._frames.roles import Request
from jarma._frames.sentinels import warn_of_sentinels
from jarma._frames.sheet import Sheet
from jarma._frames.steps import in_even_steps, timeline
from jarma._ragged import Ragged

# A mistyped year must not ask for all the memory there is.
_MOST_SKIPPED = 50_000_000
_FEWEST_TO_SHOW_OWN_STEP = 8
LIFETIME = 80 * 365 * DAY  # A longer leap in a series of many dates is a mistyped year.


def read_panel(sheet: Sheet, request: Request, freq: Freq = None) -> Table:
    if not sheet.height and not sheet.from_file and len(sheet.names) == sheet.index_columns + 1:
        ids = (np.array(sheet.names[-1:], object),)
        return no_rows(replace(Labels.default(1), ids=ids, kind=sheet.library), ())
    records = read_records(sheet, request)
    _tell_of_totals(sheet, records)
    return tabulate(sheet, in_order(records), freq)


def _tell_of_totals(sheet: Sheet, records: Records) -> None:
    """A total may be wanted, as the top of a hierarchy. As a row under the others it comes unasked."""
    labels = [set(ids) for ids in records.ids if ids.dtype == object]
    if totals := sorted(
        one for ids in labels if len(ids) > 1 for one in ids if one.casefold() in TOTAL_NAMES
    ):
        (sheet.notes if records.columns.value else sheet.warnings).append(
            f"{quoted(totals[0])} is read as a series like the others; remove it if it only adds them up"
        )


def in_order(records: Records) -> Records:
    """Sorted, and on the times that their calendar goes by."""
    times = records.times and records.times.rounded(3)
    records = replace(records, times=times)
    if (
        times
        and times.clock is not None
        and len(np.unique(times.clock % DAY)) == 1 < len(np.unique(times.clock))
    ):
        offsets = times.clock - times.stamps
        if (offsets != offsets[0]).any():  # whole days across a clock change, in a zone that has no name
            records = replace(records, times=times.without_zone())
    return records.sorted()


def find_calendar(line: Timeline, freq: Freq, own_freq: str | None) -> Found | None:
    """`freq` is the user's, and `own_freq` that of a column of periods."""
    found = infer(line) if freq is None else given(line, freq)
    if freq is not None:
        return found
    shown = line.moves[2].sum() >= _FEWEST_TO_SHOW_OWN_STEP if own_freq else False
    if own_freq and not (found and shown and line.fill(found[0]) == 1):
        found = given(line, own_freq)
    return found and in_force(line, found)


def tabulate(
    sheet: Sheet, records: Records, freq: Freq, find: Callable[..., Found | None] = find_calendar
) -> Table:
    """The table of records that are `in_order`. A part of a panel has a `find` that knows the rest."""
    if records.times is None:
        if freq is not None:
            raise ValueError(
                f"{sheet.option('freq')} needs a column of times; name it with {sheet.option('time')}, "
                f"or leave out {sheet.option('freq')}"
            )
        zeros = np.zeros(records.count, np.int64)
        # People number the rows of a file from 1.
        calendar, starts, anchors, positions = Calendar(), zeros + sheet.from_file, zeros, records.ranks()
    else:
        records, calendar, starts, anchors, positions = _place(sheet, records, freq, find)
    names = records.columns.time
    time_name = names[0] if len(names) == 1 and names[0] else "time"
    labels = Labels(
        records.ids, starts, anchors, calendar, records.id_names, time_name, sheet.library, records.columns
    )
    single = not records.columns.id and len(records.columns.value) == 1
    table = lay_out(sheet, records, records.series, positions, labels, single, _or_in_order(sheet, freq))
    return replace(table, warnings=tuple(sheet.warnings))


def _or_in_order(sheet: Sheet, freq: Freq) -> str:
    """The advice that works for any times at all."""
    return f", or {sheet.by_order}" + f", and leave out {sheet.option('freq')}" * (freq is not None)


def _with_freq(sheet: Sheet, name: str) -> str:
    return f"--freq {name}" if sheet.from_file else f"freq={name!r}"


def no_rows(labels: Labels, exog_names: tuple[str, ...]) -> Table:
    lengths = np.zeros(len(labels), np.int64)
    exog = Ragged.from_lengths(np.empty((0, len(exog_names))), lengths) if exog_names else None
    return Table(Ragged.from_lengths(np.empty(0), lengths), exog, exog_names, labels, len(labels) == 1)


def lay_out(
    sheet: Sheet,
    records: Records,
    series: np.ndarray,
    positions: np.ndarray,
    labels: Labels,
    single: bool,
    way_on: str = "",
) -> Table:
    """The table in which sorted record i is point `positions[i]` of the series `series[i]`.

    `way_on` ends the advice if the table would be nearly empty.
    """
    lengths = np.zeros(len(labels), np.int64)
    np.maximum.at(lengths, series, positions + 1)
    skipped = lengths.sum(dtype=np.float64) - len(positions)
    if skipped > max(_MOST_SKIPPED, 10 * len(positions)):
        far = int(np.argmax(positions))
        raise ValueError(
            f"{records.cite(far)} lies {positions[far]:,} "
            f"steps on ({labels.calendar}), and nearly all of them are skipped; correct the date{way_on}"
        )
    if skipped > 20 * len(positions) > 200:
        sheet.warnings.append(
            f"{int(skipped):,} dates are skipped ({labels.calendar}) and only {len(positions):,} have a row; "
            "check the dates"
        )
    elif skipped:
        sheet.notes.append(f"skipped dates that became gaps: {int(skipped):,}")

    def spread(values: np.ndarray) -> Ragged:
        if not skipped and (series[1:] >= series[:-1]).all():
            return Ragged.from_lengths(np.ascontiguousarray(values), lengths)
        full = np.full((lengths.sum(), *values.shape[1:]), np.nan)
        full[(np.cumsum(lengths) - lengths)[series] + positions] = values
        return Ragged.from_lengths(full, lengths)

    exog = None if records.exog is None else spread(records.exog)
    values = spread(records.values)
    warn_of_sentinels(sheet, values, exog, records.exog_names, labels)
    return Table(values, exog, records.exog_names, labels, single, tuple(sheet.warnings))


def refuse_repeats(
    sheet: Sheet, records: Records, steps: np.ndarray, calendar: Calendar | None = None, way_on: str = ""
) -> None:
    """Raise if two successive records of a series are at the same one of `steps`."""
    repeats = np.flatnonzero((steps[1:] == steps[:-1]) & (records.series[1:] == records.series[:-1]))
    if not len(repeats):
        return
    first, times = int(repeats[0]), records.times
    assert times is not None
    stamp = times.stamps[times.codes[first]]
    mend = "keep one row for each"
    local = times.style.form == "datetime" and times.style.zone is None
    if calendar is None and not records.columns.id and len(repeats) > len(steps) / 4:
        mend += f", or name the column that tells the series apart with {sheet.option('id')}"
    elif calendar is None and local and 0 < stamp % DAY < 4 * cal.HOUR:
        zone = "pass --timezone" if sheet.from_file else "give the column its time zone"
        mend += f", or {zone} if the clocks went back"
    more = f" (and {len(repeats) - 1:,} more)" if len(repeats) > 1 else ""
    if calendar is None:
        rows = f"{records.place(first)} and {records.place(first + 1)}"
        problem = f"has the time {times.style.show(stamp)} twice, in {rows}"
    else:
        problem = f"has {records.describe(first)} and {records.describe(first + 1)} in one step ({calendar})"
    raise ValueError(f"series {records.name(records.series[first])} {problem}{more}; {mend}{way_on}")


def _place(
    sheet: Sheet, records: Records, freq: Freq, find: Callable[..., Found | None]
) -> tuple[Records, Calendar, np.ndarray, np.ndarray, np.ndarray]:
    """The records that are used, the calendar, each series' start and anchor, and each record's position."""
    times = records.times
    assert times is not None
    refuse_repeats(sheet, records, times.codes)
    _refuse_strays(sheet, records)
    mended, line, jittered = in_even_steps(sheet, records, freq)
    found = find(line, freq, times.freq)
    if found is None:
        raise _no_calendar(sheet, records, timeline(records))
    records = mended
    calendar, anchors = replace(found[0], jittered=jittered and found[0].unit != "month"), found[1]
    if freq is None and calendar.unit == "week" and not calendar.weekly:
        records, line = _at_open_times(sheet, records, line, calendar)
    starts, positions = _positions(line, calendar)
    way_on = _or_in_order(sheet, freq)
    if calendar.snap:
        refuse_repeats(sheet, records, positions, calendar, way_on)
    elif freq is not None and (off := np.diff(line.stamps[line.codes])[line.follows] % calendar.step).any():
        record = int(np.flatnonzero(line.follows)[np.argmax(off != 0)]) + 1
        raise ValueError(f"{records.cite(record)} is not on the calendar ({calendar}); correct it{way_on}")
    if calendar.weekly:
        dates = calendar.stamps(starts[records.series] + positions, anchors[records.series])
        if moved := np.count_nonzero(dates != line.clock[line.codes]):
            sheet.tell(
                f"the day of the week changes, and dates are moved to their series' latest one: {moved:,}"
            )
    if freq is None and line.follows.any():
        _refuse_mixed_calendars(sheet, records, line, positions, calendar)
    elif freq is None and times.style.dated:
        sheet.notes.append(f"one date does not show a calendar; set it with {sheet.option('freq')}")
    return records, calendar, starts, anchors, positions


def _positions(line: Timeline, calendar: Calendar) -> tuple[np.ndarray, np.ndarray]:
    """Each series' first tick and each row's position. If rows lie between steps, these are round."""
    ticks, sizes = line.ticks(calendar)[line.codes], np.diff(line.firsts, append=len(line.codes))
    starts = ticks[line.firsts]
    positions = ticks - np.repeat(starts, sizes)
    if calendar.step == 1:
        return starts, positions
    positions, off = np.divmod(positions, calendar.step)
    if not off.any():
        return starts, positions
    starts = starts - (starts - (MONDAY if calendar.step % WEEK == 0 else 0)) % calendar.step
    return starts, (ticks - np.repeat(starts, sizes)) // calendar.step


def _at_open_times(
    sheet: Sheet, records: Records, line: Timeline, calendar: Calendar
) -> tuple[Records, Timeline]:
    """Leave out the records at times of the week that the calendar no longer has, and warn of them."""
    times = (line.clock - MONDAY) % WEEK
    whole_days = not any(slot % DAY for slot in calendar.pattern)
    closed = ~np.isin(times - times % DAY * whole_days, calendar.pattern)
    if not closed.any():
        return records, line
    step = DAY if whole_days else int(np.gcd.reduce(line.jumps(line.stamps)))
    keep, gone = _with_freq(sheet, str(name_of(Calendar("clock", step)))), line.clock[closed]
    when = "at some hours " * (not whole_days) + f"on {weekday_names(gone)}"
    what = f"values {when}, which the calendar at the end ({calendar}) does not have and {keep} would keep,"
    records = without(sheet, records, closed[line.codes], what)
    return records, timeline(records)


def _refuse_strays(sheet: Sheet, records: Records) -> None:
    """A date far from all the others is a slip of the hand, whatever the calendar. A nearer one may be."""
    assert records.times is not None
    stamps, codes = records.times.stamps.astype(np.float64), records.times.codes
    few = min(3, len(stamps) // 5)
    if not few:
        return
    gaps = np.diff(stamps)
    span, usual = stamps[-1 - few] - stamps[few], np.median(gaps)
    span += 2 * few * usual
    lifetime = LIFETIME if records.times.style.dated else np.inf
    for gap in sorted([*range(few), *range(len(gaps) - few, len(gaps))], key=lambda gap: -gaps[gap]):
        if gaps[gap] <= max(min(span, lifetime), 20 * usual):
            return
        beyond = codes <= gap if gap < few else codes > gap
        beyond &= np.isin(records.series, records.series[~beyond])  # A series of its own may lie anywhere.
        if beyond.any():
            record, near = int(np.argmax(beyond)), records.times.stamps[gap + (gap < few)]
            problem = (
                f"{records.cite(record)} lies far from "
                f"the others, which {'begin' if gap < few else 'end'} at {records.times.style.show(near)}"
            )
            if gaps[gap] > max(min(3 * span, lifetime), 100 * usual):
                raise ValueError(f"{problem}; correct it, or remove the row")
            sheet.warnings.append(f"{problem}; check it")
            return


def _refuse_mixed_calendars(
    sheet: Sheet, records: Records, line: Timeline, positions: np.ndarray, calendar: Calendar
) -> None:
    """A quarterly series among monthly ones is not a monthly series with gaps."""
    counts = np.diff(line.firsts, append=len(positions))
    if (positions[line.firsts + counts - 1] < 2 * (counts - 1)).all():
        return
    jumps = np.diff(positions, append=0)
    inside = np.append(line.follows, False)
    shortest = np.minimum.reduceat(np.where(inside, jumps, np.iinfo(np.int64).max), line.firsts)
    longest = np.maximum.reduceat(np.where(inside, jumps, 0), line.firsts)
    coarser = (counts > _FEWEST_TO_SHOW_OWN_STEP) & (shortest > 1) & (longest <= 1.2 * shortest)
    if coarser.any():
        series = int(np.argmax(coarser))
        first, name = line.firsts[series], name_of(calendar)
        raise ValueError(
            f"series {records.name(series)} is not on the calendar of the others ({calendar}): it goes from "
            f"{records.describe(first)} to {records.describe(first + 1)}, and on in such steps; "
            f"fit it apart"
            + (f", or pass {_with_freq(sheet, name)} to take the dates between as gaps" if name else "")
        )


def _no_calendar(sheet: Sheet, records: Records, line: Timeline) -> ValueError:
    """The error for dates that fit no calendar, naming the first two rows that break the usual step."""
    rows = np.flatnonzero(line.follows)
    before, after = line.clock[line.codes[rows]], line.clock[line.codes[rows + 1]]
    jumps = after - before
    sizes, counts = np.unique(jumps, return_counts=True)
    usual = max(int(sizes[np.argmax(counts)]), 1)
    odd = jumps % usual != 0
    if line.style.dated and usual >= 28 * DAY:
        days = [stamps - cal.first_day(cal.month_of(stamps)) * DAY for stamps in (before, after)]
        ends = [cal.month_of(stamps + DAY) > cal.month_of(stamps) for stamps in (before, after)]
        odd_by_month = (days[0] != days[1]) & ~(ends[0] & ends[1])
        odd = min(odd, odd_by_month, key=np.count_nonzero)
    record = int(rows[np.argmax(odd) if odd.any() else np.argmax(jumps)])
    more = f" (and {odd.sum() - 1:,} more)" if odd.sum() > 1 else ""
    name = _freq_that_holds(line, usual)
    named = (
        f"pass {_with_freq(sheet, name)} to count each time for the step that it lies in, " if name else ""
    )
    return ValueError(
        f"the times of series {records.name(records.series[record])} fit no calendar: the step from "
        f"{records.describe(record)} to {records.describe(record + 1)} is unlike the others{more}; "
        f"correct the times, {named}or {sheet.by_order}"
    )


def _freq_that_holds(line: Timeline, usual: int) -> str | None:
    """The coarsest `freq` that gives each row a step of its own, and a row to a twentieth of its steps."""
    jumps = line.jumps(line.stamps)
    if line.style.form in ("integer", "decimal"):
        names = [name_of(Calendar("number", int(np.gcd.reduce(jumps)), (), line.style))]
    else:
        months = ["Y", "Q", "M"] * line.style.dated
        names = [*months, "W", "D", "h", "15min", "5min", "min", "s", name_of(Calendar("elapsed", usual))]
    steps = {}
    for name in filter(None, names):
        calendar = given(line, name)[0]
        jumps = np.diff(_positions(line, calendar)[1])[line.follows]
        if jumps.min() > 0 and jumps.mean() <= 20:
            steps[name] = jumps.mean()
    return min(steps, key=steps.__getitem__, default=None)
