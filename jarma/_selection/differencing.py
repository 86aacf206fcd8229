"""Choosing d and D by tests."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from jarma._descriptive.blocks import Batch, bartlett_sum, centre, dot, trim
from jarma._descriptive.strength import season_strength
from jarma._descriptive.wild import wild_excess
from jarma._ragged import Ragged
from jarma.stats import kpss

STRONG_SEASON = 0.64  # the threshold of Wang, Smith and Hyndman's strength that R's forecast package uses
SIGNIFICANCE = 0.05
SMOOTH = 1.5  # von Neumann's ratio, which is 2 for noise
_MOST_DIFFERENCES = 2  # d + D, unless the user asks for more
_FEWEST_POINTS = 6  # for a test
_PLAIN_DRIFT = 3.0  # standard errors
_LATE = 8  # points from the end
_POWERFUL = 12  # Under so many points KPSS misses plain trends.


class Differences(NamedTuple):
    """The choices, and what they rest on. A test that was not run is NaN."""

    d: np.ndarray
    D: np.ndarray
    strength: np.ndarray
    pvalues: np.ndarray  # (series, tests): KPSS after 0, 1, … differences
    few_cycles: np.ndarray
    allowance: np.ndarray  # what few cycles add to the threshold of the strength
    smooth: np.ndarray  # the first difference was taken for von Neumann's ratio
    wild: np.ndarray  # (series, points): the positions, counted from 1, that the tests passed over; then 0
    drifting: np.ndarray  # a plain drift, which the wild points would hide from the criterion
    missed: np.ndarray  # a strong season with no difference, as gaps or few cycles allow none

    def evidence(self) -> dict[str, np.ndarray]:
        return {"kpss" if name == "pvalues" else name: getattr(self, name) for name in self._fields[2:]}


def choose_differences(
    x: Ragged, period: int, d_choices: Sequence[int], D_choices: Sequence[int]
) -> Differences:
    """D by the strength of the season, and then d by KPSS tests, each within its sorted choices.

    The tests see a wild point as the value that its neighbours and its season suggest.
    """
    count, excess = len(x), wild_excess(x, period)
    wild = _places(excess)
    # A second difference would take a late wild point for a change of slope, and run off with it.
    most = np.where(wild.max(1) > np.maximum(x.lengths - _LATE, 0), 1, _MOST_DIFFERENCES)
    x = Ragged(x.values - excess.values, x.offsets)
    observed = _without_gaps(x).lengths
    fewest = period + min(period, max(period // 2, _FEWEST_POINTS))  # Gaps may take some of two cycles.
    few_cycles = ((observed < fewest) | (trim(x).lengths < 2 * period)) & (period > 1)
    # The season of two cycles takes up half of any noise, so it must leave half as much unexplained.
    allowance = (1 - STRONG_SEASON) * np.maximum(1 - observed / (4 * period), 0)
    D, strength = np.full(count, D_choices[0]), np.full(count, np.nan)
    for _ in range(D_choices[0]):
        x = _differenced(x, np.full(count, period))
    if len(D_choices) > 1:
        strength = season_strength(Batch(x, "list"), period, fewest)
        D[(strength > STRONG_SEASON + allowance) & _every_season_seen(x, period)] = D_choices[1]
    for j in range(D_choices[0], D.max()):
        x = _differenced(x, np.where(j < D, period, 0))

    # Across a gap the difference is taken between the observations on its two sides.
    x, d, smooth = _without_gaps(x), np.full(count, d_choices[0]), np.zeros(count, bool)
    adjusted, pvalues = x, np.full((count, _MOST_DIFFERENCES), np.nan)
    for j in range(min(d_choices[-1], _MOST_DIFFERENCES)):
        more = min(choice for choice in d_choices if choice > j)
        rows = np.flatnonzero(
            (d == j) & (j < most) & (j + D < _MOST_DIFFERENCES) & (x.lengths >= _FEWEST_POINTS)
        )
        if len(rows):
            # The first test has the short window of R's, which leans towards a difference. Growth rates are
            # persistent, and make that test reject too often; a needless second difference is costly.
            lags = (3 * np.sqrt(x.lengths[rows]) / 13).astype(int) if j == 0 else None
            pvalues[rows, j] = kpss(x.take(rows), lags=lags).pvalue
            d[pvalues[:, j] < SIGNIFICANCE] = more
        if j == 0 and more == 1:
            rows = np.flatnonzero((d + D == 0) & (x.lengths < _POWERFUL))
            smooth[rows] = Batch(x.take(rows), "list").map(_von_neumann)[0] < SMOOTH
            d[smooth] = 1
        x = _differenced(x, np.ones(count, int))

    drifting = np.zeros(count, bool)
    rows = np.flatnonzero(wild.any(1) & (d + D == 1))
    drifting[rows] = Batch(_differenced(adjusted.take(rows), d[rows]), "list").map(_t_ratio)[0] > _PLAIN_DRIFT
    few_cycles, missed = few_cycles & (D == 0), (strength > STRONG_SEASON) & (D == 0)
    return Differences(d, D, strength, pvalues, few_cycles, allowance, smooth, wild, drifting, missed)


def _t_ratio(x: np.ndarray) -> tuple[np.ndarray]:
    """The size of each row's mean, over its standard error by Newey and West."""
    data = centre(x)
    return (np.abs(data.mean / data.scale) * data.n / np.sqrt(bartlett_sum(data.z, np.full(len(x), 3))),)


def _von_neumann(x: np.ndarray) -> tuple[np.ndarray]:
    """The mean square of each row's steps, over its variance."""
    data = centre(x)
    steps = np.diff(data.z) * data.seen[:, 1:]
    return (dot(steps, steps) / dot(data.z, data.z),)


def _places(excess: Ragged) -> np.ndarray:
    found = np.flatnonzero(excess.values)
    owner = np.searchsorted(excess.offsets, found, "right") - 1
    rank = np.arange(len(owner)) - np.searchsorted(owner, owner)
    places = np.zeros((len(excess), rank.max(initial=0) + 1), np.int64)
    places[owner, rank] = found - excess.offsets[owner] + 1
    return places


def _differenced(x: Ragged, lag: np.ndarray) -> Ragged:
    """Each series differenced at its own `lag`, or left as it is for 0."""
    later, earlier = (
        x.window(np.minimum(lag, x.lengths), x.lengths),
        x.window(0, np.maximum(x.lengths - lag, 0)),
    )
    return Ragged(
        later.values - np.where(np.repeat(lag > 0, later.lengths), earlier.values, 0), later.offsets
    )


def _without_gaps(x: Ragged) -> Ragged:
    seen = np.flatnonzero(~np.isnan(x.values))
    return x if len(seen) == len(x.values) else Ragged(x.values[seen], np.searchsorted(seen, x.offsets))


def _every_season_seen(x: Ragged, period: int) -> np.ndarray:
    seen = np.flatnonzero(~np.isnan(x.values))
    if len(seen) == len(x.values):
        return x.lengths >= period
    owner = np.searchsorted(x.offsets, seen, "right") - 1
    return np.bincount(np.unique(owner * period + seen % period) // period, minlength=len(x)) == period
