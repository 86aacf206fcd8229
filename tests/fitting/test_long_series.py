"""Long seasons and long series, whose answers have closed forms."""

import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose

import jarma
from tests.support.series import AR, simulated


def with_peak(call):
    tracemalloc.start()
    try:
        return call(), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("period", [24, 52, 168, 365])
def test_a_long_season_is_found_and_continued(period):
    t = np.arange(4 * period)
    y = 10 * np.sin(2 * np.pi * t / period) + np.random.default_rng(0).normal(size=len(t))
    fit = jarma.auto(y, period, p=0, q=0, P=0, Q=0, d=0, include_mean=False)
    assert fit.seasonal_order == (0, 1, 0, period)
    assert_allclose(fit.sigma2, np.mean((y[period:] - y[:-period]) ** 2))


def test_a_seasonal_ma_at_period_365_is_that_of_365_short_series():
    y = simulated(0, 4 * 365, seasonal_ma=[-0.5], seasonal_d=1, period=365)
    fit, peak = with_peak(lambda: jarma.fit(y, (0, 0, 0), (0, 1, 1, 365)))
    theta, x = fit.params[0], np.diff(y.reshape(4, 365), axis=0)
    cov = fit.sigma2 * ((1 + theta**2) * np.eye(3) + theta * (np.eye(3, k=1) + np.eye(3, k=-1)))
    dense = 365 * np.linalg.slogdet(2 * np.pi * cov)[1] + (x * np.linalg.solve(cov, x)).sum()
    assert_allclose(theta, -0.5, atol=0.1)
    assert_allclose(fit.loglik, -dense / 2)
    assert peak < 200e6


@pytest.mark.slow
def test_100_000_points_with_a_regressor():
    x = np.random.default_rng(1).normal(size=100_000)
    y = simulated(0, len(x), ar=[0.7], mean=3) + 2 * x
    fit, peak = with_peak(lambda: jarma.fit(y, **AR, exog=x))
    assert_allclose(fit.params, [0.7, 3, 2], atol=0.03)
    phi, u, n = fit.params[0], y - fit.params[1] - fit.params[2] * x, len(y)
    S = (1 - phi**2) * u[0] ** 2 + ((u[1:] - phi * u[:-1]) ** 2).sum()
    assert_allclose(fit.loglik, np.log(1 - phi**2) / 2 - n * (np.log(2 * np.pi * S / n) + 1) / 2)
    assert peak < 200 * y.nbytes
