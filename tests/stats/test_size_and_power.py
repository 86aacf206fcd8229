"""Every test rejects a true hypothesis about as often as it says, and a false one nearly always."""

from functools import partial

import numpy as np
import pytest
from scipy.signal import lfilter

from jarma import stats

SERIES, N = 2000, 200


def noise(rng):
    return rng.standard_normal((SERIES, N))


def autoregression(rng, phi=0.5):
    return lfilter([1], [1, -phi], noise(rng))


def walk(rng):
    return noise(rng).cumsum(axis=1)


def skewed(rng):
    return rng.gamma(4, size=(SERIES, N))


def clustered(rng):
    return noise(rng) * np.exp(0.2 * autoregression(rng, 0.95))


def sloped(make, slope):
    return lambda rng: make(rng) + slope * np.arange(N)


CASES = {
    "box_pierce": (partial(stats.box_pierce, lags=10), noise, autoregression),
    "ljung_box": (partial(stats.ljung_box, lags=10), noise, autoregression),
    "mcleod_li": (partial(stats.mcleod_li, lags=10), noise, clustered),
    "turning_point": (stats.turning_point, noise, partial(autoregression, phi=0.8)),
    "difference_sign": (stats.difference_sign, noise, sloped(noise, 0.4)),
    "rank": (stats.rank, noise, sloped(noise, 0.006)),
    "jarque_bera": (stats.jarque_bera, noise, skewed),
    "shapiro_wilk": (stats.shapiro_wilk, noise, skewed),
    "shapiro_francia": (stats.shapiro_francia, noise, skewed),
    "cramer_von_mises": (stats.cramer_von_mises, noise, skewed),
    "truncated": (partial(stats.cramer_von_mises, truncated=True), noise, skewed),
    "adf": (partial(stats.adf, lags=2), walk, autoregression),
    "adf_linear": (partial(stats.adf, trend="linear", lags=2), sloped(walk, 1), sloped(autoregression, 1)),
    "kpss": (stats.kpss, noise, walk),
    "kpss_linear": (partial(stats.kpss, trend="linear"), sloped(noise, 1), sloped(walk, 1)),
    "constant_variance": (stats.constant_variance, noise, lambda rng: noise(rng) * np.linspace(1, 2.2, N)),
}


def rejections(test, x, level=0.05):
    pvalue = test(x).pvalue
    assert np.isfinite(pvalue).all()
    return np.mean(pvalue < level)


@pytest.mark.parametrize("name", CASES)
def test_size(name):
    """Four standard errors of the simulation are 0.02."""
    test, null, _ = CASES[name]
    assert abs(rejections(test, null(np.random.default_rng(1))) - 0.05) < 0.02


# The truncated test would simulate every length anew; it skips gaps as the plain one does.
@pytest.mark.parametrize("name", [name for name in CASES if name != "truncated"])
def test_size_with_gaps(name):
    test, null, _ = CASES[name]
    rng = np.random.default_rng(2)
    x = np.where(rng.random((SERIES, N)) < 0.15, np.nan, null(rng))
    assert abs(rejections(test, x) - 0.05) < 0.02


@pytest.mark.parametrize("name", CASES)
def test_power(name):
    test, _, alternative = CASES[name]
    assert rejections(test, alternative(np.random.default_rng(3))[:300]) > 0.85


@pytest.mark.parametrize("test", [stats.turning_point, stats.difference_sign, stats.rank])
def test_counting_tests_keep_their_size_on_counts(test):
    assert abs(rejections(test, np.random.default_rng(4).poisson(0.7, (SERIES, N))) - 0.05) < 0.02


@pytest.mark.parametrize("test", [stats.shapiro_wilk, stats.shapiro_francia, stats.cramer_von_mises])
def test_approximate_pvalues_are_uniform_in_small_samples(test):
    pvalue = test(np.random.default_rng(5).standard_normal((20_000, 15))).pvalue
    levels = np.array([0.01, 0.05, 0.25, 0.5, 0.9])
    np.testing.assert_allclose((pvalue[:, None] < levels).mean(axis=0), levels, rtol=0.05, atol=0.003)


def test_choosing_the_lags_of_adf_keeps_its_size_under_correlated_steps():
    """The choice itself costs a point or two, as it does in statsmodels."""
    walks = autoregression(np.random.default_rng(6), -0.6).cumsum(axis=1)
    assert rejections(stats.adf, walks) < 0.08 < 0.3 < rejections(partial(stats.adf, lags=0), walks)
