"""Choosing d and D by tests."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from jarma._ragged import Ragged
from jarma.stats import kpss, seasonal_strength

STRONG_SEASON = 0.64  # the threshold of Wang, Smith and Hyndman's strength that R's forecast package uses
SIGNIFICANCE = 0.05
_MOST_DIFFERENCES = 2  # d + D, unless the user asks for more
_FEWEST_POINTS = 6  # for a test


class Differences(NamedTuple):
    """The choices, and what they rest on. A test that was not run is NaN."""

    d: np.ndarray
    D: np.ndarray
    strength: np.ndarray
    pvalues: np.ndarray  # (series, tests): KPSS after 0, 1, … differences
    few_cycles: np.ndarray


def choose_differences(
    x: Ragged, period: int, d_choices: Sequence[int], D_choices: Sequence[int]
) -> Differences:
    """D by the strength of the season, and then d by KPSS tests, each within its sorted choices."""
    count = len(x)
    observed = _without_gaps(x).lengths
    few_cycles = (observed < 2 * period) & (period > 1)
    D, strength = np.full(count, D_choices[0]), np.full(count, np.nan)
    for _ in range(D_choices[0]):
        x = _differenced(x, np.full(count, period))
    if len(D_choices) > 1:
        strength = np.asarray(seasonal_strength(x, period))
        D[(strength > STRONG_SEASON) & _every_season_seen(x, period)] = D_choices[1]
    for j in range(D_choices[0], D.max()):
        x = _differenced(x, np.where(j < D, period, 0))

    # Across a gap the difference is taken between the observations on its two sides.
    x, d, pvalues = (
        _without_gaps(x),
        np.full(count, d_choices[0]),
        np.full((count, _MOST_DIFFERENCES), np.nan),
    )
    for j in range(min(d_choices[-1], _MOST_DIFFERENCES)):
        rows = np.flatnonzero((d == j) & (j + D < _MOST_DIFFERENCES) & (x.lengths >= _FEWEST_POINTS))
        if len(rows):
            # The first test has the short window of R's, which leans towards a difference. Growth rates are
            # persistent, and make that test reject too often; a needless second difference is costly.
            lags = (3 * np.sqrt(x.lengths[rows]) / 13).astype(int) if j == 0 else None
            pvalues[rows, j] = kpss(x.take(rows), lags=lags).pvalue
            d[pvalues[:, j] < SIGNIFICANCE] = min(choice for choice in d_choices if choice > j)
        x = _differenced(x, np.ones(count, int))
    return Differences(d, D, strength, pvalues, few_cycles & (D == 0))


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
