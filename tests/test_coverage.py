"""On simulated series, intervals hold the truth about as often as their level says."""

from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal, stats

import jarma

SERIES, POINTS, HORIZON, BURN_IN = 2000, 256, 14, 200


def noise(seed):
    return np.random.default_rng(seed).standard_normal((SERIES, BURN_IN + POINTS + HORIZON))


def arma():
    y = 10 + signal.lfilter([1, 0.3], [1, -0.6], 2 * noise(0))
    return y, [0.6, 0.3, 10], {"order": (1, 0, 1)}


def airline():
    def product(plain, seasonal):
        return np.convolve([1, plain], [1, *[0] * 11, seasonal])

    y = signal.lfilter(product(-0.4, -0.6), product(-1, -1), noise(1))
    return y, [-0.4, -0.6], {"order": (0, 1, 1), "seasonal_order": (0, 1, 1, 12)}


@pytest.fixture(scope="module", params=[arma, airline])
def simulated(request):
    y, params, model = request.param()
    fit = jarma.fit(y[:, BURN_IN:-HORIZON], **model)
    assert fit.ok.all()
    return SimpleNamespace(fit=fit, params=params, future=y[:, -HORIZON:])


def assert_covers(inside, level):
    """Each column's share is within 3.5 binomial standard errors of the level."""
    share = level / 100
    chance = 3.5 * np.sqrt(share * (1 - share) / SERIES)
    assert_allclose(inside.mean(axis=0), share, rtol=0, atol=chance)


@pytest.mark.parametrize("level", [80, 95])
def test_coefficient_intervals(simulated, level):
    half_width = stats.norm.ppf(0.5 + level / 200) * simulated.fit.stderr
    assert_covers(np.abs(simulated.fit.params - simulated.params) <= half_width, level)


@pytest.mark.parametrize("level", [80, 95])
@pytest.mark.filterwarnings("ignore:.*forecasts are in doubt")
def test_forecast_intervals_at_each_horizon(simulated, level):
    ahead = simulated.fit.forecast(HORIZON, level=(80, 95))
    assert_covers((ahead.lower[level] <= simulated.future) & (simulated.future <= ahead.upper[level]), level)
