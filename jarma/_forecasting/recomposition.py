"""A remainder's forecast with the trend and the season put back."""

from __future__ import annotations

from statistics import NormalDist

import numpy as np

from jarma._descriptive.decomposition import Decomposition, Scheme
from jarma._door import state_of
from jarma._forecasting.data_scale import Outlook
from jarma._panel import transforms
from jarma._panel.models import DIFFERENCES, Models


def recomposed(
    parts: Decomposition,
    models: Models,
    lam: np.ndarray,
    centre: np.ndarray,
    stderr: np.ndarray,
    outlook: Outlook,
) -> list[np.ndarray]:
    """The arrays of `data_scale.ahead`, from the forecast (series, horizon) of the remainder's `models`."""
    held, horizon = state_of(parts), centre.shape[1]
    trend, season = map(np.atleast_2d, parts.extrapolate(horizon))
    time = held.future(horizon)
    if outlook.uncertain:
        stderr = _with_estimation_error(stderr, held.curves.leverage(time), models, held.scheme)
    wander = held.curves.wander_stderr(time)
    if held.scheme.multiplicative:
        centre, stderr = trend * season * (1 + centre), season * np.hypot(trend * stderr, wander)
    else:
        centre, stderr = trend + season + centre, np.hypot(stderr, wander)
    zs = [sign * NormalDist().inv_cdf(0.5 + level / 200) for level in outlook.levels for sign in (-1, 1)]
    median, *ends = (outlook.bounds.clip(transforms.backward(centre + z * stderr, lam)) for z in (0, *zs))
    average, spread = outlook.bounds.moments(centre, stderr, lam)
    return [average if outlook.mean else median, spread, *ends]


def _with_estimation_error(
    stderr: np.ndarray, leverage: np.ndarray, models: Models, scheme: Scheme
) -> np.ndarray:
    """The remainder's standard errors, widened for the trend and the indices that were fitted before it.

    A fitted trend is off by its leverage times the long-run variance. The remainder's own forecast takes
    back part of that, and leaves σ² (ψ₀ + … + ψₕ₋₁)² in place of the long-run variance.
    """
    from scipy.signal import lfilter

    steps, sums = np.ones(stderr.shape[1]), np.zeros(stderr.shape)
    for i in np.flatnonzero(models.ok & ~models.orders[:, DIFFERENCES].any(axis=1)):
        ar, ma = (models.coefs[i, factor] for factor in models.shape.factors[:2])
        sums[i] = models.sigma[i] * lfilter(np.append(1, ma), np.append(1, -ar), steps)
    n, indices = np.maximum(models.nobs, 1)[:, None], scheme.period - 1
    spare = np.maximum(n - indices - (scheme.degree or 0) - 1, 1)
    return np.hypot(stderr * np.sqrt(1 + indices / n), sums * np.sqrt(leverage)) * np.sqrt(n / spare)
