"""Series of like length, made ready for the choice of their terms."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from jarma._calendar.calendar import DAY
from jarma._calendar.times import Times, days_a_step
from jarma._panel import transforms
from jarma._panel.sample import Sample
from jarma._panel.time_terms import level_at, times_of
from jarma._selection.terms import stepwise
from jarma._selection.terms.candidates import Candidates


class Block(NamedTuple):
    """Series of like length, from their first points. `y` counts in each one's `unit`, and is 0 at gaps."""

    y: np.ndarray
    exog: np.ndarray
    seen: np.ndarray
    unit: np.ndarray
    length: np.ndarray
    times: Times
    which: np.ndarray  # each series' row of `times`
    phases: list[np.ndarray]  # the ways in which a fixed season may run
    filters: np.ndarray
    week: np.ndarray
    level: np.ndarray  # 0 for a series whose holidays cannot scale with it
    relative_week: np.ndarray  # the mean week in shares of the level


def block_of(
    sample: Sample,
    rows: np.ndarray,
    offered: Candidates,
    seasons: tuple[int, int],
    least: int,
    local: bool,
    slots: int,
) -> Block:
    """The series `rows`, which have at `least` so many points, with a mean week of so many `slots`.

    `seasons` are the shortest of the model and the longest multiple of it, such as a day and a week.
    """
    assert sample.lam is not None
    (short, period), calendar = seasons, sample.labels.calendar
    first, length = sample.extent.first[rows], sample.extent.length[rows]
    given, exog = sample.cut(rows, first, length)
    y = transforms.forward(given, sample.lam[rows])
    seen = np.isfinite(y) & np.isfinite(exog).all(1)
    y = np.where(seen, y, 0)
    # Neither the units nor a large offset may matter.
    unit = np.maximum(np.abs(y).max(1, keepdims=True), 1e-300)
    y = np.where(seen, y / unit - y[:, :1] / unit, 0)
    times, which = times_of(sample.labels, rows, first, y.shape[1])

    level = np.zeros(y.shape)
    if offered.table.scaled.any():  # Under a transform, a fixed effect grows with the level already.
        positive = np.flatnonzero(np.isnan(sample.lam[rows]) & ~(given < 0).any(1))
        level[positive] = level_at(
            calendar, sample.values.take(rows[positive]), times.positions[which[positive]]
        )
    week, relative_week = np.zeros((2, len(rows), slots))
    if slots:
        steps = max(round(7 / days_a_step(calendar)), 2)
        ordinary = seen & ~np.isin(times.clock // DAY, offered.holidays)[which]
        week = unit * _mean_cycle(y, ordinary, times.slot[which], slots, steps)
        if level.any():
            shares = np.divide(given, level, out=np.zeros(y.shape), where=seen & (level > 0))
            relative_week = _mean_cycle(shares, ordinary, times.slot[which], slots, steps)

    # A season keeps to the calendar or to the count of steps. With few cycles it may not repay its cost.
    t = np.broadcast_to(np.arange(y.shape[1]), y.shape)
    phases = [times.phase(period)[which] % period, t % period] if local else [t % period]
    phases += [phases[0] % short] * (short < period)
    if period > 1 and calendar.unit != "month" and (local or least < 8 * short):
        phases.append(0 * t)
    filters = stepwise.filters(seasons, least)
    return Block(y, exog, seen, unit, length, times, which, phases, filters, week, level, relative_week)


def mean_season(y: np.ndarray, seen: np.ndarray, phase: np.ndarray, short: int, period: int) -> np.ndarray:
    """The mean cycle, with what it adds to the `short` one shrunk by its noise, as by James and Stein."""
    cycle = _mean_cycle(y, seen, phase, period, period)
    if short == period:
        return cycle
    inner = np.tile(_mean_cycle(y, seen, phase % short, short, period), period // short)
    rest = y - np.take_along_axis(cycle, phase, 1)
    pairs = seen[:, period:] & seen[:, :-period]
    variance = ((rest[:, period:] - rest[:, :-period]) ** 2 * pairs).sum(1) / np.maximum(2 * pairs.sum(1), 1)
    noise, added = variance * period / np.maximum(seen.sum(1), 1), ((cycle - inner) ** 2).mean(1)
    return inner + (cycle - inner) * (1 - noise / np.maximum(added, noise + 1e-300))[:, None]


def _mean_cycle(y: np.ndarray, seen: np.ndarray, phase: np.ndarray, size: int, steps: int) -> np.ndarray:
    """(series, size): the mean of each phase about a moving average of `steps`, by backfitting."""
    from scipy.ndimage import uniform_filter1d

    group = phase + size * np.arange(len(y))[:, None]
    visits = np.bincount(group[seen], minlength=size * len(y))
    weight, trend = uniform_filter1d(seen * 1.0, steps, mode="constant"), np.zeros(y.shape)
    for _ in range(5):
        cycle = np.bincount(group[seen], (y - trend)[seen], len(visits)) / np.maximum(visits, 1)
        rest = np.where(seen, y - cycle[group], 0)
        trend = uniform_filter1d(rest, steps, mode="constant") / np.maximum(weight, 0.5 / steps)
    cycle, met = cycle.reshape(-1, size), visits.reshape(-1, size) > 0
    return met * (cycle - cycle.sum(1, keepdims=True) / np.maximum(met.sum(1, keepdims=True), 1))
