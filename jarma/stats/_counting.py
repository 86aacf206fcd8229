"""Tests of independence that only count: turning points, rises and rising pairs.

Each skips gaps, returns the standardised count with its two-sided normal p-value, and is NaN for a
constant series or one of fewer than three points.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from jarma._descriptive.blocks import Batch, Series, centre, close_gaps
from jarma.stats._results import TestResult


def turning_point(x: Series) -> TestResult:
    """The number of peaks and troughs, against its mean 2(n − 2)/3 and variance (16n − 29)/90.

    Too few mean positive correlation between neighbours. Equal neighbours are ordered by a fixed
    pseudo-random ranking of their positions, under which those moments hold for discrete data too.

    >>> round(float(turning_point([1, 5, 2, 6, 3, 7, 4, 8]).statistic), 3)
    1.907
    """

    def standardised(x: np.ndarray, n: np.ndarray) -> np.ndarray:
        rises, ties = x[:, 1:] > x[:, :-1], x[:, 1:] == x[:, :-1]
        if ties.any():
            rises |= ties & (np.diff(np.random.default_rng(0).random(x.shape[1])) > 0)
        turns = ((rises[:, 1:] != rises[:, :-1]) & ~np.isnan(x[:, 2:])).sum(axis=1)
        return (turns - 2 * (n - 2) / 3) / np.sqrt((16 * n - 29) / 90)

    return _counting_test(x, standardised)


def difference_sign(x: Series) -> TestResult:
    """The number of rises, against its mean (n − 1)/2 and variance (n + 1)/12: a test for trend.

    A tie counts one half, and the variance is then that over all orderings of the values.
    """

    def standardised(x: np.ndarray, n: np.ndarray) -> np.ndarray:
        balance = (x[:, 1:] > x[:, :-1]).sum(axis=1) - (x[:, 1:] < x[:, :-1]).sum(axis=1)
        unequal, spread = _tie_sums(x, n)
        return balance / np.sqrt(((n + 1) * unequal - 2 * spread) / (n * (n - 1)))

    return _counting_test(x, standardised)


def rank(x: Series) -> TestResult:
    """The number of pairs s < t with xₛ < xₜ, against its mean n(n − 1)/4 and variance n(n − 1)(2n + 5)/72.

    This is the Mann-Kendall test for trend, with its correction for ties. Cost n log² n.
    """

    def standardised(x: np.ndarray, n: np.ndarray) -> np.ndarray:
        unequal, spread = _tie_sums(x, n)
        falling = _inversions(np.argsort(x, axis=1, kind="stable"))
        return (unequal / 2 - 2 * falling) / np.sqrt(unequal / 6 + spread / 3)

    return _counting_test(x, standardised)


def _counting_test(x: Series, standardised: Callable[[np.ndarray, np.ndarray], np.ndarray]) -> TestResult:
    from scipy.special import ndtr

    def kernel(block: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        data = centre(block)
        z = np.where((data.scale > 0) & (data.n >= 3), standardised(close_gaps(block), data.n), np.nan)
        return z, 2 * ndtr(-np.abs(z))

    return TestResult(*Batch.read(x, "x").map(kernel))


def _tie_sums(x: np.ndarray, n: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Σᵢⱼ sᵢⱼ² = n² − Σt² and Σᵢ (Σⱼ sᵢⱼ)² = (n³ − Σt³)/3, for sᵢⱼ = sign(xᵢ − xⱼ) and ties of sizes t."""
    ordered, place = np.sort(x, axis=1), np.arange(1.0, x.shape[1])
    tied = ordered[:, 1:] == ordered[:, :-1]
    earlier = place - np.maximum.accumulate(place * ~tied, axis=1)  # equal values before this one
    return n * (n - 1) - 2 * earlier.sum(axis=1), n * (n * n - 1) / 3 - (earlier * (earlier + 1)).sum(axis=1)


def _inversions(permutation: np.ndarray) -> np.ndarray:
    """How many pairs of each row are out of order, by merging runs of doubling length."""
    count, width = permutation.shape
    size = 1 << (width - 1).bit_length()
    keys = np.tile(np.arange(size, dtype=np.int32), (count, 1))
    keys[:, :width] = permutation
    keys *= 2  # the last bit marks the right half of a run
    total, half = np.zeros(count, np.int64), 1
    while half < size:
        runs, place = keys.reshape(count, size // (2 * half), 2 * half), np.arange(2 * half)
        runs[:, :, half:] |= 1
        runs.sort(axis=2)
        # A key from the right half moves left by one place for each larger key that it passes.
        total += (place[half:].sum() - (runs & 1) @ place).sum(axis=1)
        runs &= ~1
        half *= 2
    return total
