"""The preset's floor, and its limits for series that die."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import jarma

RNG = np.random.default_rng(0)
T = np.arange(48)
SERIES = {
    "falling": np.linspace(200, 15, 48) + RNG.normal(size=48),
    "noisy": np.maximum(np.linspace(200, 15, 48) + 3 * RNG.normal(size=48), 1),
    "stopped": (200 + 15 * RNG.normal(size=48)) * (T < 24),
    "decayed": RNG.poisson(200 * np.exp(-T / 7)),
}


@pytest.fixture(scope="module")
def fit():
    return jarma.auto([*SERIES.values(), RNG.poisson(0.4, 48) * (T < 40)], 12, preset="accurate")


def test_the_limits_of_a_dying_series_stay_low(fit):
    ahead = fit.forecast(36)
    assert ahead.upper[95][:4].max() < 35
    assert ahead.upper[95][:2, -1].max() < 5
    assert ahead.upper[95][4].min() > 0.5  # Zeros are usual in an intermittent series.
    paths = fit.sample_paths(36, 2000)
    assert_allclose(np.percentile(paths, 90, axis=1), ahead.upper[80], rtol=0.2, atol=1)


def test_an_upper_bound_alone_keeps_the_floor(fit):
    assert_array_equal(fit.forecast(36, bounds=(None, 300)).lower[95], fit.forecast(36).lower[95])
    assert fit.sample_paths(36, 20, bounds=(None, 300)).min() == 0
    for bounds in ((None, None), (-np.inf, 300), (None, 0), (None, -1)):
        with pytest.warns(jarma.JarmaWarning, match="below zero"):
            assert fit[0].forecast(36, bounds=bounds).mean.min() < -50
