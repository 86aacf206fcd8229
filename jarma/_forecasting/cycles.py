"""The cycles that a series may have, and the parts of them that it has never seen."""

from __future__ import annotations

import numpy as np

from jarma._calendar.calendar import WEEK, Calendar
from jarma._panel.state import State
from jarma._ragged import Ragged

YEAR = 365.25  # days
_FEWEST_CYCLES = 1.5  # A shorter series has no season, and its message says so.
_NARROWEST = 1 / 24  # of a cycle: its neighbours tell enough of a part that is shorter
_CHANCE = 0.01


def natural_cycles(calendar: Calendar) -> dict[str, float]:
    """The steps in a day, a week and a year, for those that have at least two."""
    if not calendar.style.dated:
        return {}
    if calendar.unit == "month":
        steps = {"year": 12 * max(len(calendar.pattern), 1) / calendar.step}
    else:
        week = (len(calendar.pattern) if calendar.unit == "week" else WEEK) / calendar.step
        day = calendar.cycle * (calendar.cycle < week) if calendar.unit == "week" else week / 7
        steps = {"day": day, "week": week, "year": week * YEAR / 7}
    return {name: length for name, length in steps.items() if length >= 2}


def asked_periods(state: State) -> tuple[float, ...]:
    """The periods that the fit was given, or took from the dates, the shortest first."""
    waves = state.recipe.choice.waves if state.recipe.choice else ()
    return tuple(sorted({*state.models.periods, *waves} - {1}))


def unseen(state: State, horizon: int) -> np.ndarray:
    """For each series and step ahead, the length of a cycle in which the series never saw that part, or 0.

    The part must be too wide for gaps that fall by chance.
    """
    sample, models = state.sample, state.models
    extent, found = sample.extent, np.zeros((len(sample), horizon))
    waves = state.recipe.choice.waves if state.recipe.choice else ()
    periods = {*asked_periods(state), *natural_cycles(sample.labels.calendar).values()}
    for period in sorted(periods, reverse=True) if horizon else ():
        able = (extent.length >= _FEWEST_CYCLES * period) & (extent.gaps >= _NARROWEST * period)
        if not len(rows := np.flatnonzero(able & models.ok & (models.sigma > 0))):
            continue
        values, length = sample.values.take(rows), extent.length[rows, None]
        # Fourier terms learn nothing from an update that does not estimate them again.
        empty = _never_observed(values.window(0, models.span[rows]) if period in waves else values, period)
        width = _run_lengths(empty)
        chance = period * (extent.gaps[rows, None] / length) ** (width * (length // period))
        empty &= (width >= _NARROWEST * period) & (chance < _CHANCE)
        ahead = _phase(values.lengths[:, None] + np.arange(horizon), period)
        found[rows] = np.where(np.take_along_axis(empty, ahead, 1), period, found[rows])
    return found


def _never_observed(values: Ragged, period: float) -> np.ndarray:
    """(series, phases): where in the cycle each series has no value."""
    seen = np.flatnonzero(~np.isnan(values.values))
    owner = np.searchsorted(values.offsets, seen, "right") - 1
    empty = np.ones((len(values), int(period)), bool)
    empty[owner, _phase(seen - values.offsets[owner], period)] = False
    return empty


def _run_lengths(flags: np.ndarray) -> np.ndarray:
    """For each flag that is set, the length of its run around the circle of its row."""
    size, thrice = flags.shape[1], np.tile(flags, 3)
    place = np.arange(3 * size)
    before = np.maximum.accumulate(np.where(thrice, 0, place), axis=1)
    after = np.minimum.accumulate(np.where(thrice, 3 * size, place)[:, ::-1], axis=1)[:, ::-1]
    return np.asarray(np.maximum(after - before - 1, 0)[:, size : 2 * size])


def _phase(t: np.ndarray, period: float) -> np.ndarray:
    """The place of each position among the ⌊period⌋ parts of a cycle."""
    return (t % period * (int(period) / period)).astype(int)
