"""Intervals for the series that had few points when `auto` chose their model.

Plain intervals take σ̂ and the coefficients for true. On ten points those of 95% hold about 85%.
"""

from __future__ import annotations

from dataclasses import replace
from statistics import NormalDist

import numpy as np

from jarma._panel.models import Models
from jarma._panel.state import State

_ENOUGH = 30  # spare points, at which Student's interval is within 5% of the Gaussian one
_TAIL = 0.975


def are_short(models: Models) -> np.ndarray:
    return (models.spare < _ENOUGH) & (models.sigma > 0)


def widened(state: State) -> Models:
    """The models that forecast, with a larger σ for the short series."""
    models = state.forecasters
    if "short" not in state.evidence:
        return models
    with np.errstate(over="ignore"):
        sigma = models.sigma * np.where(state.evidence["short"][models.series], inflation(models), 1)
    return replace(models, sigma=sigma)


def inflation(models: Models) -> np.ndarray:
    """The factor on σ that allows for the errors of the estimates.

    With n points and k estimates the factor is √((n + k)/(n − k)), as in Akaike's final prediction error,
    times the ratio of Student's 95% quantile on the spare points to the Gaussian one. For noise about a
    mean, the 95% interval is then exact. The factor falls towards 1 as updates bring more points.
    """
    from scipy.special import stdtrit

    n, k = models.nobs, models.free.sum(1)
    student = stdtrit(np.maximum(models.spare, 1), _TAIL) / NormalDist().inv_cdf(_TAIL)
    return np.asarray(student * np.sqrt((n + k) / np.maximum(n - k, 1)))
