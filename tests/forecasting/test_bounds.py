"""Forecasts within bounds."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.integrate import quad
from scipy.stats import norm

import jarma
from jarma._forecasting.bounds import Bounds
from tests.support.series import ARMA, arma


def test_limits_paths_and_moments_describe_one_law():
    fit, bounds = jarma.fit(arma(), **ARMA), (9.5, 11)
    free, held = fit.forecast(6), fit.forecast(6, bounds=bounds)
    paths = fit.sample_paths(6, 20_000, bounds=bounds)
    assert_array_equal(paths, fit.sample_paths(6, 20_000).clip(*bounds))
    assert_array_equal(held.mean, free.mean.clip(*bounds))
    assert_array_equal([held.lower[80], held.upper[95]], np.clip([free.lower[80], free.upper[95]], *bounds))
    assert_allclose(fit.forecast(6, bounds=bounds, point="mean").mean, paths.mean(0), atol=0.015)
    assert_allclose(held.stderr, paths.std(0), atol=0.01)


def test_the_mean_above_a_floor_is_the_closed_form():
    fit = jarma.fit(arma(), **ARMA)
    free = fit.forecast(6)
    z = (free.mean - 10) / free.stderr
    expected = 10 + free.stderr * (z * norm.cdf(z) + norm.pdf(z))
    assert_allclose(fit.forecast(6, bounds=(10, None), point="mean").mean, expected, rtol=1e-12)


@pytest.mark.parametrize(
    ("lam", "w", "sd", "lower", "upper"),
    [
        (0, 1, 0.5, 2, 4),
        (0, 1, 2, 3, np.inf),
        (0.5, 1, 2, -1, 3),
        (-1, -0.3, 0.2, 1, 9),
        (np.nan, -9, 1, 0, 1),
    ],
)
def test_moments_under_a_transform_are_the_integrals(lam, w, sd, lower, upper):
    def value(z):
        x = w + sd * z
        y = x if np.isnan(lam) else np.exp(x) if lam == 0 else max(lam * x, 1e-300) ** (1 / lam)
        return min(max(y, lower), upper)

    def expectation(f):
        return quad(lambda z: f(value(z)) * norm.pdf(z), -14, 14, points=range(-3, 4), limit=200)[0]

    mean = expectation(lambda y: y)
    found = Bounds.read((lower, upper), 1).moments(*np.array([[[w]], [[sd]]], float), np.array([lam], float))
    assert_allclose(np.ravel(found), [mean, expectation(lambda y: (y - mean) ** 2) ** 0.5], 1e-6, 1e-9)


@pytest.mark.filterwarnings("ignore:.*reaches 30 .*far outside:jarma.JarmaWarning")
def test_each_series_may_have_its_own_in_mixtures_and_backtests():
    y, bounds = arma(size=3), ([10, -np.inf, 30], None)
    fit = jarma.fit(y, **ARMA)
    held = fit.forecast(4, bounds=bounds, parameter_uncertainty=True)
    free = fit.forecast(4, parameter_uncertainty=True)
    assert_array_equal(held.lower[95], [[10] * 4, free.lower[95][1], [30] * 4])
    assert_allclose(held.stderr[1:], [free.stderr[1], [0] * 4], atol=1e-12)
    tried = jarma.backtest(y, 2, 2, **ARMA, bounds=bounds)
    assert (tried.predicted[2] == 30).all() and tried.predicted[0].min() >= 10 > tried.lower[95][1].min()


def test_a_series_without_error_is_cut_off_too():
    forecast = jarma.fit(np.arange(20.0, 1, -1), (0, 1, 0)).forecast(4, bounds=(0, None), point="mean")
    assert_allclose([forecast.mean, forecast.stderr], [[1, 0, 0, 0], [0] * 4], atol=1e-12)


@pytest.mark.parametrize("bounds", [0, (0,), "01", (1, 0), (np.nan, 1), ("a", None), ([0, 1], None)])
def test_wrong_bounds_are_named(bounds):
    with pytest.raises((TypeError, ValueError), match="bound"):
        jarma.fit(arma(), **ARMA).forecast(2, bounds=bounds)
