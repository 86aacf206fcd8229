"""A confidence interval for the mean of a stationary series."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from jarma._descriptive.blocks import Batch, Series, bartlett_sum, centre, tail_probability
from jarma._types import Counts, Floats


@dataclass(frozen=True)
class MeanInterval:
    """The result of `mean_interval`: floats for one series, arrays (series,) for a batch."""

    mean: Floats
    stderr: Floats
    lower: Floats
    upper: Floats


def mean_interval(y: Series, *, level: float = 95, lags: Counts | None = None) -> MeanInterval:
    """ȳ ± t √(v/n), with the long-run variance v = Σ (1 − |h|/(lags + 1)) γ̂(h) over |h| ≤ lags.

    `lags` is one number or one per series; the default is ⌊√n⌋. As v is itself an estimate, t is the
    quantile of Student's distribution with (n − 1)/Σ weights² degrees of freedom. Under strong positive
    correlation the interval is still too narrow; more lags help. Needs n > lags + 1.

    >>> float(mean_interval([1.0, 2.0, 3.0, 4.0, 5.0]).mean)
    3.0
    """
    from scipy.special import stdtrit

    batch, tail = Batch.read(y), tail_probability(level)

    def kernel(x: np.ndarray, given: np.ndarray | None = None) -> tuple[np.ndarray, ...]:
        data = centre(x)
        used = np.sqrt(data.n).astype(np.int64) if given is None else given
        stderr = np.where(
            data.n > used + 1, data.scale * np.sqrt(bartlett_sum(data.z, used)) / data.n, np.nan
        )
        squared_weights = 1 + used * (2.0 * used + 1) / (3 * (used + 1))
        degrees, which = np.unique(np.maximum(data.n - 1, 1) / squared_weights, return_inverse=True)
        half = -stdtrit(degrees, tail)[which] * stderr
        return data.mean, stderr, data.mean - half, data.mean + half

    return MeanInterval(*batch.map(kernel, *([] if lags is None else [batch.counts(lags, "lags")])))
