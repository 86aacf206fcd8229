"""A test that the variance does not change."""

from __future__ import annotations

import numpy as np

from jarma._descriptive.blocks import Batch, Series, centre, dot
from jarma.stats._results import TestResult


def constant_variance(x: Series) -> TestResult:
    """The variance of the last third over that of the first, against F(h − 1, h − 1), two-sided.

    A third is h = round(n/3) observed points, about their own mean. The test is exact for independent
    normal data and rejects too often under heavy tails. Needs n ≥ 5.

    >>> float(constant_variance([1, -1, 0, 0, 3, -3]).statistic)
    9.0
    """
    from scipy.special import fdtr

    def kernel(block: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        data = centre(block)
        h, n, place = np.round(data.n / 3), data.n, data.seen.cumsum(axis=1)
        first, last = (
            centre(np.where(third, block, np.nan))
            for third in (place <= h[:, None], place > (n - h)[:, None])
        )
        before, after = (dot(part.z, part.z) * (part.scale / data.scale) ** 2 for part in (first, last))
        ratio = np.where(h >= 2, after / before, np.nan)
        degrees = np.maximum(h - 1, 1)
        return ratio, np.minimum(2 * fdtr(degrees, degrees, np.minimum(ratio, 1 / ratio)), 1.0)

    return TestResult(*Batch.read(x, "x").map(kernel))
