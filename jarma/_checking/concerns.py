"""Forecasts that an analyst would reject at a glance: which, why, and what mends them."""

from __future__ import annotations

from dataclasses import replace
from enum import IntEnum, auto
from typing import NamedTuple

import numpy as np

from jarma._calendar.calendar import DAY
from jarma._calendar.times import is_weekly, slips
from jarma._checking import holiday_gaps
from jarma._checking.left_out import left_out_cycles
from jarma._checking.oddities import places, step_ahead
from jarma._descriptive.wild import wild_excess
from jarma._forecasting import data_scale, extrapolation
from jarma._forecasting.cycles import asked_periods, natural_cycles
from jarma._forecasting.data_scale import Outlook
from jarma._forecasting.extrapolation import Unknown
from jarma._panel import transforms
from jarma._panel.closures import picked, spread_out
from jarma._panel.limits import SEASONS
from jarma._panel.state import State
from jarma._panel.time_terms import times_of
from jarma._ragged import SLAB, Ragged

_MISFIT = np.log(3)  # the growth of σ, over the whole series, since the model was estimated
_WILD = 15.0  # standard deviations of the noise
_FLAT_POINTS = 6  # the fewest, before the last, that give a range
_RECENT, _RECENT_CYCLES = 120, 6  # the points that a last one is compared with
_FAR, _FAR_A_LENGTH = 2.0, 3.0  # ranges of the data beyond them, and more for each length of the series ahead
_FAR_LIMIT = 10.0  # sizes of the data beyond them, and as much again for each length ahead
_ROUNDING, _OVERFLOW = 1e-9, 1e307
_SHORTEST_LOOK, _LONGEST_LOOK = 12, 192
_SHARP = 4.0  # σ from one week to the next
_RISES, _FALL = 10, 2.0  # the fewest rises of a running total, and how many mean steps below it are far


class Concern(IntEnum):
    """Causes come before their effects."""

    STALE = 0
    LAST_POINT = auto()
    FEW_POINTS = auto()
    REGRESSOR = auto()
    UNSEEN = auto()
    FAR = auto()
    NEGATIVE = auto()
    CLOCK = auto()
    WEEK_53 = auto()
    CALENDAR_ENDS = auto()
    CYCLE = auto()
    TOTAL = auto()


TITLES = (
    "contradicted by new data",
    "driven by the last point",
    "from too few points",
    "for regressors unlike the past",
    "for times that were never seen",
    "far outside the data",
    "below zero",
    "out of step with the local clock",
    "out of step after a week 53",
    "beyond the calendar of holidays",
    "without a strong cycle of the data",
    "below a running total",
)


class Concerns(NamedTuple):
    """Arrays (series, `Concern`)."""

    found: np.ndarray
    where: np.ndarray  # the position of the last point, or the step ahead counted from 1
    value: np.ndarray  # the number at fault, on the data's scale, or the length of a cycle
    regressor: np.ndarray  # (series,): the one at fault. Its `value` is NaN if only the combination is new.

    def take(self, rows: np.ndarray) -> Concerns:
        return Concerns(*(array[rows] for array in self))


def of_forecast(
    state: State, point: np.ndarray, limits: list[np.ndarray], future: np.ndarray | None = None
) -> Concerns:
    """The concerns about the `point` forecasts (series, horizon) and their `limits`. It runs no kernel.

    `future` holds their regressors, if they have any.
    """
    models, shape = state.models, (len(state.sample), len(Concern))
    found, where, value = np.zeros(shape, bool), np.zeros(shape, np.int64), np.zeros(shape)
    found[:, Concern.STALE] = state.evidence.get("misfit", 0) > _MISFIT
    if not state.recipe.decomposition:  # Its models are of the remainders, and not of these series.
        rows = _wild_last(state)
        last = state.sample.extent.stop[rows] - 1
        at = rows, Concern.LAST_POINT
        found[at], where[at], value[at] = True, last, state.sample.values.peek(rows, last)
        free = models.free
        regressed = np.any([free[:, factor].any(1) for factor in models.shape.factors[::2]], axis=0)
        found[:, Concern.FEW_POINTS] = regressed & (models.spare <= 1) & (models.sigma > 0)

    def note(concern: Concern, array: np.ndarray, wrong: np.ndarray, worst: np.ndarray | None = None) -> None:
        """The first step that is `wrong`, or of those the `worst`."""
        rows = np.flatnonzero(wrong.any(1))
        if len(rows):
            step = (wrong[rows] if worst is None else np.where(wrong[rows], np.abs(worst[rows]), -1)).argmax(
                1
            )
            at = rows, concern
            found[at], where[at], value[at] = True, step + 1, array[rows, step]

    low, high = (extreme[:, None] for extreme in state.sample.values.extremes())
    with np.errstate(all="ignore"):
        lengths = point.shape[1] / state.sample.extent.length[:, None]
        lengths = np.where(models.sigma[:, None] > 0, lengths, np.inf)  # A perfect fit may go anywhere.
        reach = _FAR_LIMIT * (1 + lengths) * np.maximum(high - low, np.maximum(high, -low))
        reach = np.minimum(reach, _OVERFLOW)
        for array in limits:
            note(Concern.FAR, array, (array < low - reach) | (array > high + reach), array)
        reach = np.minimum((_FAR + _FAR_A_LENGTH * lengths) * (high - low), _OVERFLOW)
        note(Concern.FAR, point, (point < low - reach) | (point > high + reach), point)
        note(Concern.NEGATIVE, point, point < np.where(low >= 0, -_ROUNDING * high, -np.inf))
    steps = state.absences.open_steps(point.shape[1])
    note(Concern.CALENDAR_ENDS, point, holiday_gaps.beyond_the_calendar(state, steps))
    if not state.recipe.calendar and point.size:
        found[:, Concern.CLOCK] = _near_clock_change(state, int(steps.max()) + 1)
        note(Concern.WEEK_53, point, _slipped_peaks(state, point))
    lowest = np.fmin(point, limits[0]) if limits else point
    note(Concern.TOTAL, lowest, _below_a_total(state, lowest), lowest - high)

    regressor = np.zeros(len(models), np.int64)
    if not state.recipe.decomposition:
        every_step = spread_out(np.zeros((1, 0, point.shape[1])) if future is None else future, steps)
        unknown = Unknown(*(picked(array, steps) for array in extrapolation.unknown(state, every_step)))
        note(Concern.UNSEEN, unknown.cycle, unknown.cycle > 0)
        note(Concern.REGRESSOR, point, unknown.regressor >= 0)
        if future is not None and len(rows := np.flatnonzero(found[:, Concern.REGRESSOR])):
            step = where[rows, Concern.REGRESSOR] - 1
            regressor[rows] = unknown.regressor[rows, step]
            given = future[rows * (len(future) > 1), regressor[rows], step]
            value[rows, Concern.REGRESSOR] = np.where(unknown.alone[rows, step], given, np.nan)
    value[:, Concern.CYCLE] = left_out_cycles(state)
    found[:, Concern.CYCLE] = value[:, Concern.CYCLE] > 0
    return Concerns(found & models.ok[:, None], where, value, regressor)


def of_fit(state: State, ahead: bool) -> Concerns:
    """The concerns about any forecast and, `ahead`, about the next season or 12 steps if they can be told."""
    count, horizon = len(state.sample), int(np.clip(max(state.models.periods), _SHORTEST_LOOK, _LONGEST_LOOK))
    if not ahead or state.sample.exog_names:
        return of_forecast(state, np.zeros((count, 0)), [])
    outlook = Outlook.read(95, "median", False, None, count)
    point, _, *limits = data_scale.ahead(state, np.zeros((1, 0, horizon)), outlook)
    return of_forecast(state, point, limits)


def sentences(state: State, concerns: Concerns) -> np.ndarray:
    """For each series the causes and their mends, or no text."""
    texts = np.full(len(concerns.found), "", object)
    for row in np.flatnonzero(concerns.found.any(1)).tolist():
        found = [concern for concern in Concern if concerns.found[row, concern]]
        texts[row] = "; ".join(sentence(state, concerns, row, concern) for concern in found)
    return texts


def sentence(state: State, concerns: Concerns, row: int, concern: Concern) -> str:
    where, value = int(concerns.where[row, concern]), concerns.value[row, concern]
    if concern == Concern.STALE:
        perfect = "the fit was perfect, but " * bool(np.isinf(state.evidence["misfit"][row]))
        return f"{perfect}the new data contradict the model; update with refit=True"
    if concern == Concern.LAST_POINT:
        place = places(state.sample.labels, row, [where])
        return (
            f"the last point, {value:.6g} at {place}, is far from those before it and drives the forecast; "
            "make it NaN" + ", or pass outliers=True" * (not state.recipe.outliers)
        )
    if concern == Concern.FEW_POINTS:
        return (
            "the AR terms reach back over nearly all the points, so the intervals may be much too narrow; "
            "try a smaller model"
        )
    if concern == Concern.CLOCK:
        return (
            "the clocks change near the end of the series, and its season does not follow them; "
            "pass calendar=True, or give the times in UTC if it should not"
        )
    if concern == Concern.WEEK_53:
        return (
            "a year of 53 weeks has moved the calendar against the season of 52, so peaks such as that near "
            f"step {where} may come a week early; pass calendar=True"
        )
    if concern == Concern.CALENDAR_ENDS:
        return (
            f"{holiday_gaps.calendar_ending(state, row)}, so the forecast may lack its effect from "
            f"{step_ahead(state, row, where)} on; list the later dates in a table of holidays"
        )
    if concern == Concern.REGRESSOR:
        return _of_regressor(state, row, int(concerns.regressor[row]), where, value)
    if concern == Concern.UNSEEN:
        return (
            f"{step_ahead(state, row, where)} lies in a part of {_cycle(state, value)} that was "
            f"never observed, so the forecast there is a guess{_widened(state)}"
        )
    if concern == Concern.CYCLE:
        return (
            f"the series repeats strongly over {_cycle(state, value)}, and the model leaves that out; "
            f"pass period={as_value(periods_with(state, value))}"
        )
    if concern == Concern.TOTAL:
        last = state.sample.values[row][state.sample.extent.stop[row] - 1]
        return (
            f"the series never fell, like a running total, but the forecast or a limit falls to {value:.6g} "
            f"at step {where}; forecast with bounds=({last:.15g}, None), or use its changes as the series"
        )
    if concern == Concern.NEGATIVE:
        return (
            f"the forecast falls below zero at step {where}, though the series never did; "
            "forecast with bounds=(0, None)"
        )
    if not np.isnan(state.models.lam[row]):
        mend = "the transform magnifies the errors of small values, so make those NaN or leave it out"
    elif state.sample.exog_names:
        mend = "check that the future regressors are like the past ones, or forecast with bounds="
    else:
        tried = state.recipe.outliers or state.recipe.decomposition
        mend = "try " + "outliers=True or " * (not tried) + "fewer differences, or forecast with bounds="
    return f"the forecast or a limit reaches {value:.3g} at step {where}, far outside the data; {mend}"


def periods_with(state: State, cycle: float) -> list[str]:
    """The value of `period` that adds `cycle` to those of the fit, as text."""
    kept = [period for period in asked_periods(state) if period != round(cycle)][: SEASONS - 1]
    return [f"{round(period, 2):.12g}" for period in sorted({*kept, cycle})]


def as_value(periods: list[str]) -> str:
    """The `periods` as Python writes one number, or several."""
    return periods[0] if len(periods) == 1 else f"({', '.join(periods)})"


def _cycle(state: State, period: float) -> str:
    """Such as "the year", or "a cycle of 12 steps"."""
    natural = natural_cycles(state.sample.labels.calendar)
    names = [f"the {name}" for name, steps in natural.items() if abs(steps - period) < 0.01 * period]
    return names[0] if names else f"a cycle of {period:.6g} steps"


def _widened(state: State) -> str:
    return ", with wider limits" * (state.recipe.rules >= 3)


def _of_regressor(state: State, row: int, column: int, step: int, value: float) -> str:
    sample = state.sample
    assert sample.exog is not None
    span = state.models.span[row]
    past = sample.exog[row * (len(sample.exog) > 1)][:span, column][~np.isnan(sample.values[row][:span])]
    name, when = f"the regressor {sample.exog_names[column]!r}", step_ahead(state, row, step)
    if np.isnan(value):
        cause = f"at {when} {name} is far outside its past relation to the other regressors"
    elif past.min() == past.max():
        cause = f"{name} is {value:.6g} at {when}, and never varied from {past.min():.6g} in the past"
    else:
        known = f"{past.min():.6g} to {past.max():.6g}"
        cause = f"{name} is {value:.6g} at {when}, far outside its past range of {known}"
    return f"{cause}, so its effect there is a guess{_widened(state)}; check the future regressors"


def _slipped_peaks(state: State, point: np.ndarray) -> np.ndarray:
    """The sharp changes of weekly forecasts that most years of the series had before a week 53."""
    sample, models = state.sample, state.models
    wrong, rows = (
        np.zeros(point.shape, bool),
        np.flatnonzero(models.orders[:, 3:].any(1) & (models.sigma > 0)),
    )
    calendar = sample.labels.calendar
    if (
        not (is_weekly(calendar) and slips(calendar, models.period) and len(rows))
        or state.recipe.decomposition
    ):
        return wrong
    back = np.maximum(sample.extent.length[rows] // 2, models.period)
    reach, horizon = int(back.max()), point.shape[1]
    times, which = times_of(sample.labels, rows, sample.values.lengths[rows] - reach, reach + horizon)
    passed = (times.iso_week == 53)[which] & (np.arange(reach + horizon) >= (reach - back)[:, None])
    y = np.column_stack([sample.values.peek(rows, sample.extent.stop[rows] - 1), point[rows]])
    with np.errstate(all="ignore"):
        sharp = np.abs(np.diff(transforms.forward(y, models.lam[rows]))) > _SHARP * models.sigma[rows, None]
    wrong[rows] = sharp & np.logical_or.accumulate(passed, axis=1)[:, reach:]
    return wrong


def _below_a_total(state: State, lowest: np.ndarray) -> np.ndarray:
    """Where the `lowest` limits are far below a series that often rose and never fell.

    A given order without a difference is not meant to continue a series from its last value.
    """
    sample, models = state.sample, state.models
    wrong = np.zeros(lowest.shape, bool)
    rows = np.flatnonzero(models.ok & ((models.lost > 0) | (state.recipe.choice is not None)))
    if state.recipe.decomposition or not lowest.size:
        return wrong
    first, last = (sample.values.peek(rows, t[rows]) for t in (sample.extent.first, sample.extent.stop - 1))
    with np.errstate(all="ignore"):
        floor = last - _FALL * (last - first) / sample.extent.length[rows]
        wrong[rows] = (lowest[rows] < floor[:, None]) & (last > first)[:, None]
        rows = np.flatnonzero(wrong.any(1))
        for some in np.array_split(rows, sample.values.lengths[rows].sum() // SLAB + 1) if len(rows) else ():
            y = sample.values.padded(some)
            highest = np.fmax.accumulate(y, axis=1)
            wrong[some[(y < highest).any(1) | ((np.diff(highest) > 0).sum(1) < _RISES)]] = False
    return wrong


def _near_clock_change(state: State, horizon: int) -> np.ndarray:
    """The seasonal models whose series meet a change of the clocks in their last week, or ahead."""
    labels, models = state.sample.labels, state.models
    if is_weekly(labels.calendar) or not slips(labels.calendar, models.period) or state.recipe.decomposition:
        return np.zeros(len(models), bool)
    daily, lengths = DAY // labels.calendar.step, state.sample.values.lengths
    steps = np.append(np.arange(-7 * daily, min(horizon, 366 * daily), daily), horizon - 1)
    times, which = times_of(labels, np.arange(len(lengths)), lengths, 1)
    ahead = replace(times, positions=np.maximum(times.positions + steps, 0)).ahead_of_utc
    return (np.ptp(ahead, axis=1) > 0)[which] & models.orders[:, 3:].any(1)


def _wild_last(state: State) -> np.ndarray:
    """The series whose last point is wild, on the working scale and with any regressors taken off."""
    sample, models = state.sample, state.models
    first, stop, period = sample.extent.first, sample.extent.stop, models.period
    rows = _jumping(state)
    if not len(rows):
        return rows

    length = np.minimum(stop - first, max(_RECENT, _RECENT_CYCLES * period))[rows]
    y, exog = sample.cut(rows, stop[rows] - length, length)
    beta = models.beta[rows, 1:, None]
    with np.errstate(all="ignore"):
        x = transforms.forward(y, models.lam[rows]) - np.where(beta == 0, 0, beta * exog).sum(1)
    series, each = Ragged.from_matrix(x, length), np.arange(len(rows))
    # A series that is mostly flat has no noise to measure by, but it has a range.
    last, (low, high) = x[each, length - 1], series.window(0, length - 1).extremes()
    flat = np.maximum(last - high, low - last) > _WILD * (high - low) + _ROUNDING * np.abs(last)
    flat &= sample.extent.count[rows] > _FLAT_POINTS
    return rows[flat | (wild_excess(series, period, _WILD).peek(each, length - 1) != 0)]


def _jumping(state: State) -> np.ndarray:
    """The few series whose last point could be wild, told from eight points of each.

    A wild point raises σ̂ by about its own size over √n. So it is far, beside σ̂, from one of the three points
    before it, from the point a season earlier, and from where the steps of that season would have led.
    """
    sample, models = state.sample, state.models
    rows, lap = np.flatnonzero(models.ok & (models.sigma > 0)), models.period if models.period > 1 else 4
    back = np.arange(4)
    t = sample.extent.stop[rows, None] - 1 - np.append(back, back + lap)
    y = sample.values.peek(rows[:, None], np.maximum(t, sample.extent.first[rows, None]))
    now, before = np.split(transforms.forward(y, models.lam[rows]), 2, axis=1)
    laps = now - before
    least = (models.sigma[rows] * np.minimum(_WILD, np.sqrt(models.nobs[rows])) / 2)[:, None]
    changes = now[:, 1:] - now[:, :1], laps[:, 1:] - laps[:, :1], laps[:, :1]
    return rows[~np.any([(np.abs(change) < least).all(1) for change in changes], axis=0)]
