"""The few models that the workflow's tests share, so that they share kernels, and their dense answers."""

from types import SimpleNamespace

import numpy as np
import pytest

import jarma
from tests.support import oracle

AR = {"order": (1, 0, 0)}
ARMA = {"order": (1, 0, 1)}
AIRLINE = {"order": (0, 1, 1), "seasonal_order": (0, 1, 1, 12)}


def process(**fields):
    """What the oracle takes for a process."""
    lags = dict.fromkeys(("ar", "ma", "seasonal_ar", "seasonal_ma"), ())
    return SimpleNamespace(**lags | {"mean": 0, "sigma2": 1, "d": 0, "seasonal_d": 0, "period": 1} | fields)


def simulated(seed, n, size=None, **fields):
    return oracle.sample(np.random.default_rng(seed), process(**fields), n, size)


def arma(seed=0, n=100, size=None):
    return simulated(seed, n, size, ar=[0.6], ma=[0.3], mean=10)


def airline(seed=0, n=84, size=None):
    y = simulated(seed, n, size, ma=[-0.4], seasonal_ma=[-0.6], d=1, seasonal_d=1, period=12)
    return y + 200 + 20 * np.sin(np.arange(n) * np.pi / 6)


def holed(y, places):
    y = np.array(y, float)
    y[..., places] = np.nan
    return y


def warned(match, call, *arguments, **options):
    """The result of a call that gives one warning, at the caller's line."""
    with pytest.warns(jarma.JarmaWarning, match=match) as caught:
        result = call(*arguments, **options)
    assert [warning.filename for warning in caught] == [__file__]
    return result


def dense_hessian(function, x, step=1e-3):
    """By central differences."""
    shifts = step * np.eye(len(x))
    corners = [
        [
            function(x + a + b) - function(x + a - b) - function(x - a + b) + function(x - a - b)
            for b in shifts
        ]
        for a in shifts
    ]
    return np.array(corners) / (4 * step**2)
