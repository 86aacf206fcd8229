"""Strong cycles that a series has and that its model leaves out."""

from __future__ import annotations

import numpy as np

from jarma._calendar.times import is_weekly
from jarma._descriptive.trends import bridge
from jarma._forecasting.cycles import YEAR, asked_periods, natural_cycles
from jarma._panel import transforms
from jarma._panel.state import State
from jarma._ragged import slabs

_STRONG, _STRONG_IN_CHANGES = 0.4, 0.25  # the share of the variance within a cycle that may fail to repeat
_NEARLY_AS_STRONG = 0.1  # A multiple of a period must repeat better by this much, to be preferred.
_LUCK = 5.0  # over the points: what the best of many lengths gains in that share by chance
_LAPS = 3  # the cycles back that must all agree, as far as the series reaches
_SLOW, _ABOVE_NOISE = 24, 1.5  # the lags in a slow cycle, and its variance over that of the first lag
_FEWEST_POINTS = 24
_RECENT = 4096  # points, of a series without dates
_NEAR = 0.02  # Periods that differ by this share are the same.
_USUAL = (168, 336, YEAR)  # Noise hides the exact length of a long cycle.


def left_out_cycles(state: State) -> np.ndarray:
    """For each series of `auto` the length of a strong cycle that none of its periods covers, or 0.

    With dates that is a day, a week or a year, seen twice. Without, it is any length that was seen thrice.
    """
    sample, models, found = state.sample, state.models, np.zeros(len(state.sample))
    if state.recipe.choice is None or state.recipe.decomposition:
        return found
    able = models.ok & (models.sigma > 0) & (sample.extent.count >= _FEWEST_POINTS)
    # The model's own season cancels at the multiples of its period.
    strides = np.where(models.orders[:, 3:].any(1), models.period, 1)
    calendar, asked = sample.labels.calendar, asked_periods(state)
    for stride in np.unique(strides[able]).tolist():
        # Where a season of 52 weeks was not taken, Fourier terms for the year may still be.
        idle = stride == 1 and is_weekly(calendar) and not state.recipe.preset
        covering = state.recipe.choice.waves if idle else asked
        natural, reach = None, np.full(len(sample), _RECENT)
        if calendar.style.dated:
            natural = np.array(
                [one for one in natural_cycles(calendar).values() if not _covered(one, covering)]
            )
            longest = np.append(0, natural)[np.searchsorted(2 * natural * (1 - _NEAR), sample.extent.length)]
            reach = np.maximum((_LAPS + 1) * longest, _RECENT).astype(int) * (longest > 0)
        length = np.minimum(sample.extent.length, reach)
        rows = np.flatnonzero(able & (strides == stride) & (length >= 4 * stride))
        rows = rows[np.argsort(length[rows], kind="stable")]
        for some in slabs(rows, length[rows] * (4 + len(sample.regressor_names))):
            period = _strong_period(_unexplained(state, some, length[some]), length[some], stride, natural)
            found[some] = np.where(_covered(np.maximum(period, 1), covering), 0, period)
    return found


def _strong_period(x: np.ndarray, length: np.ndarray, stride: int, among: np.ndarray | None) -> np.ndarray:
    """For each row of `x` a strong period, `among` these or of any length; or 0."""
    found, changes = np.zeros(len(x)), np.diff(x) * (np.arange(1, x.shape[1]) < length[:, None])
    # A sharp season on a wandering level shows only in the changes.
    for z, n, bar in ((changes, length - 1, _STRONG_IN_CHANGES), (x, length, _STRONG)):
        gamma = _variogram(z, n)[:, ::stride]
        period, share = _any_length(gamma, n, stride) if among is None else _among(gamma, n, stride, among)
        found = np.where(share < bar, period, found)
    return found


def _covered(period: float | np.ndarray, asked: tuple[float, ...]) -> np.ndarray:
    """Whether `period` is one of those `asked`, or one of their first harmonics."""
    ratio = np.divide.outer(np.array(asked, float), period)
    return np.asarray(((np.abs(ratio - ratio.round()) < _NEAR * ratio) & (ratio < 8)).any(0))


def _unexplained(state: State, rows: np.ndarray, length: np.ndarray) -> np.ndarray:
    """The last `length` points on the working scale, less the regression, centred, and then zeros."""
    y, exog = state.sample.cut(rows, state.sample.extent.stop[rows] - length, length)
    beta = state.models.beta[rows, 1:, None]
    with np.errstate(all="ignore"):
        x = transforms.forward(y, state.models.lam[rows]) - np.where(beta == 0, 0, beta * exog).sum(1)
        x = bridge(x / np.fmax.reduce(np.abs(x), axis=1, keepdims=True))
        return np.nan_to_num(x - np.nansum(x, axis=1, keepdims=True) / (x == x).sum(1, keepdims=True))


def _variogram(x: np.ndarray, length: np.ndarray) -> np.ndarray:
    """The variance of xₜ₊ₗ − xₜ at each lag l from 0, which a linear trend does not change. Cost n ln n."""
    from scipy.fft import irfft, next_fast_len, rfft

    size, lags = next_fast_len(2 * x.shape[1], True), np.arange(x.shape[1])
    products = irfft(np.abs(rfft(x, size)) ** 2, size)[:, lags]
    pairs = np.maximum(length[:, None] - lags, 1)
    sums, squares = (np.pad(np.cumsum(one, axis=1), [(0, 0), (1, 0)]) for one in (x, x * x))
    early, early_squares = (np.take_along_axis(one, pairs, 1) for one in (sums, squares))
    late, late_squares = (one[:, -1:] - one[:, :-1] for one in (sums, squares))
    return np.asarray((early_squares + late_squares - 2 * products) / pairs - ((late - early) / pairs) ** 2)


def _unrepeated(
    gamma: np.ndarray, length: np.ndarray, stride: int, periods: np.ndarray, slow: np.ndarray | bool = False
) -> np.ndarray:
    """(series, periods): the variogram some cycles back, over its mean at the lags within one cycle.

    That is 1 for noise, more for a series that wanders, and 0 for one that repeats exactly. A `slow` cycle
    shows through noise, so where it stands out the variogram at the first lag is taken off both.
    """
    lags = np.round(periods * np.arange(1, _LAPS + 1)[:, None] / stride).astype(int)
    last = gamma.shape[1] - 1
    within = np.cumsum(gamma, axis=1)[:, np.clip(lags[0] - 1, 0, last)] / np.maximum(lags[0] - 1, 1)
    reached = (lags + lags[0]) * stride * (1 - _NEAR) <= length[:, None, None]
    worst = np.where(reached, gamma[:, np.minimum(lags, last)], 0).max(1)
    able = reached[:, 0] & (lags[0] > 1) & (within > 1e-12)
    noise = gamma[:, 1:2] * (slow & (within > _ABOVE_NOISE * gamma[:, 1:2]))
    return np.divide(worst - noise, within - noise, out=np.full(worst.shape, np.inf), where=able)


def _among(
    gamma: np.ndarray, length: np.ndarray, stride: int, periods: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The shortest of the sorted `periods` that is strong, if any is, and the share that does not repeat."""
    share = _unrepeated(gamma, length, stride, periods, periods >= _SLOW * stride)
    first = (share < _STRONG).argmax(1)
    return periods[first], share[np.arange(len(share)), first]


def _any_length(gamma: np.ndarray, length: np.ndarray, stride: int) -> tuple[np.ndarray, np.ndarray]:
    """The period that repeats best, or the shortest that does nearly as well, and its share."""
    periods = stride * np.arange(2, max(gamma.shape[1] // _LAPS, 2) + 1)
    share = np.where(_LAPS * periods <= length[:, None], _unrepeated(gamma, length, stride, periods), np.inf)
    near = share <= share.min(1, keepdims=True) + _NEARLY_AS_STRONG
    share = np.where(periods < 1.5 * periods[near.argmax(1), None], share, np.inf)
    best = periods[share.argmin(1)].astype(float)
    for usual in _USUAL:
        best[np.abs(best - usual) < _NEAR * usual] = usual
    return best, share.min(1) + _LUCK / length
