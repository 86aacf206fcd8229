"""Holidays that a forecast leaves out: those past the end of their calendar, and those seen too seldom."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from jarma._calendar.events import first_unlisted
from jarma._calendar.holiday_dates import events
from jarma._panel.state import State
from jarma._panel.time_terms import Holiday, TimeTerms, times_of

_ABOLISHED = 730  # days: a holiday that the series has gone without for longer is not missed
_NAMED = 3


def beyond_the_calendar(state: State, steps: np.ndarray) -> np.ndarray:
    """(series, horizon): which of the `steps` ahead may have a holiday that the calendar does not list."""
    due = np.full(len(state.sample), np.inf)
    for _, _, day in _endings(state):
        due = np.minimum(due, day)
    if not steps.size or np.isinf(due).all():
        return np.zeros((len(due), steps.shape[1]), bool)
    return (
        np.take_along_axis(_last_days(state, state.sample.values.lengths, steps.max() + 1), steps, 1)
        >= due[:, None]
    )


def calendar_ending(state: State, row: int) -> str:
    """Such as "the holidays end on 2023-12-25": the first ending that the series `row` meets."""
    subject, last, _ = min(_endings(state.take(np.array([row]))), key=lambda ending: ending[2][0])
    return f"the calendar has no date for {subject} after {np.datetime64(last, 'D')}"


def seen_too_seldom(state: State) -> tuple[np.ndarray, np.ndarray]:
    """The series with coming events of the user's that they have too little past of, and a sentence each."""
    listed, sample = state.recipe.holidays, state.sample
    own = [event for event in listed if not event.public] if isinstance(listed, tuple) else []
    if not own:
        return np.zeros(0, int), np.zeros(0, object)
    first, last = (
        _last_days(state, position, 1)[:, 0] for position in (sample.extent.first, sample.extent.stop - 1)
    )
    lacking = np.zeros((len(sample), len(own)), bool)
    for j, event in enumerate(own):
        begin, stop = np.searchsorted(event.days, first), np.searchsorted(event.days, last, "right")
        needed = 1 if event.before or event.after or len(event.runs()[0]) == 1 else 2
        lacking[:, j] = (stop - begin < needed) & (stop < len(event.days)) & state.models.ok
    rows, texts = np.flatnonzero(lacking.any(1)), []
    for row in rows.tolist():
        names = [repr(own[j].name) for j in np.flatnonzero(lacking[row])]
        shown = ", ".join(names[:_NAMED] + ["…"] * (len(names) > _NAMED))
        texts.append(f"seen too seldom to estimate an effect: {shown}")
    return rows, np.array(texts, object)


def _endings(state: State) -> Iterator[tuple[str, int, np.ndarray]]:
    """What ends, its last listed day, and for each series the first day on which it may be missed, or ∞.

    That is the whole calendar, and each effect that a series has.
    """
    listed, sample = events(state.recipe.holidays), state.sample
    if not listed:
        return
    last = max(event.days[-1] for event in listed)
    later = [day for event in listed if (day := first_unlisted(event.days)) is not None and day > last]
    if later:
        yield "any holiday", last, np.full(len(sample), float(min(later)))
    end = _last_days(state, sample.values.lengths - 1, 1)[:, 0]
    for terms in sample.terms:
        if isinstance(terms, TimeTerms) and terms.kind == "holidays":
            for column, used in zip(terms.each, terms.used.T, strict=True):
                if isinstance(column, Holiday) and (day := first_unlisted(tuple(sorted(column.days)))):
                    missed = np.where(used & (day > end - _ABOLISHED), day + column.first, np.inf)
                    yield repr(column.name), max(column.days), missed


def _last_days(state: State, start: np.ndarray, width: int) -> np.ndarray:
    """(series, width): the last day that each point stands for, from the positions `start`."""
    times, which = times_of(state.sample.labels, np.arange(len(start)), start, width)
    _, stop, span = times.spans
    return stop[span][which] - 1
