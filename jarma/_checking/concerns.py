"""Forecasts that an analyst would reject at a glance: which, why, and what mends them."""

from __future__ import annotations

from dataclasses import replace
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from jarma._calendar.calendar import DAY
from jarma._calendar.times import is_weekly, slips
from jarma._checking.oddities import places
from jarma._descriptive.wild import wild_excess
from jarma._forecasting import data_scale
from jarma._forecasting.data_scale import Outlook
from jarma._panel import transforms
from jarma._panel.state import State
from jarma._panel.time_terms import times_of
from jarma._ragged import Ragged

_MISFIT = np.log(3)  # the growth of σ, over the whole series, since the model was estimated
_WILD = 15.0  # standard deviations of the noise
_FLAT_POINTS = 6  # the fewest, before the last, that give a range
_RECENT, _RECENT_CYCLES = 120, 6  # the points that a last one is compared with
_FAR, _FAR_A_LENGTH = 2.0, 3.0  # ranges of the data beyond them, and more for each length of the series ahead
_FAR_LIMIT = 10.0  # sizes of the data beyond them, and as much again for each length ahead
_ROUNDING, _OVERFLOW = 1e-9, 1e307
_SHORTEST_LOOK, _LONGEST_LOOK = 12, 192


class Concern(IntEnum):
    """Causes come before their effects."""

    STALE = 0
    LAST_POINT = 1
    FEW_POINTS = 2
    FAR = 3
    NEGATIVE = 4
    CLOCK = 5


TITLES = (
    "contradicted by new data",
    "driven by the last point",
    "from too few points",
    "far outside the data",
    "below zero",
    "out of step with the local clock",
)


class Concerns(NamedTuple):
    """Arrays (series, `Concern`)."""

    found: np.ndarray
    where: np.ndarray  # the position of the last point, or the step ahead counted from 1
    value: np.ndarray  # the number at fault, on the data's scale

    def take(self, rows: np.ndarray) -> Concerns:
        return Concerns(*(array[rows] for array in self))


def of_forecast(state: State, point: np.ndarray, limits: list[np.ndarray]) -> Concerns:
    """The concerns about the `point` forecasts (series, horizon) and their `limits`. It runs no kernel."""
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
    if not state.recipe.calendar and point.size:
        found[:, Concern.CLOCK] = _near_clock_change(state, point.shape[1])
    return Concerns(found & models.ok[:, None], where, value)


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
