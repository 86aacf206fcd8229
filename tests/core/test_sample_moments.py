import json
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import pytest
import scipy.signal
from numpy.testing import assert_allclose, assert_array_equal

import jarma
from tests.support.traced import check_transformations, compiled

R = json.loads((Path(__file__).parents[1] / "stats" / "reference.json").read_text())["correlations"]


def moments(y, max_lag=15):
    return [f(y, max_lag) for f in (jarma.sample_acvf, jarma.sample_acf, jarma.sample_pacf)]


def test_equals_r_for_a_batch_with_gaps_and_padding():
    y = np.full((len(R), 120), np.nan)
    for row, case in zip(y, R, strict=True):
        row[: len(case["y"])] = np.array(case["y"], float)
    acvf, acf, pacf = compiled(jax.vmap(moments))(y)
    assert_allclose(acvf, [case["acvf"] for case in R])
    assert_allclose(acf, [case["acf"] for case in R])
    assert_allclose(pacf, [[1, *case["pacf"]] for case in R])


@pytest.mark.parametrize(("n", "max_lag"), [(1, 0), (7, 6), (53, 3), (100, 99), (5000, 2)])
def test_the_autocovariance_is_its_sums(n, max_lag):
    y = np.random.default_rng(0).normal(5, size=n)
    sums = np.correlate(y - y.mean(), y - y.mean(), "full")[n - 1 : n + max_lag]
    assert_allclose(compiled(lambda y: jarma.sample_acvf(y, max_lag))(y), sums / n, atol=1e-14)


def test_units_do_not_matter_and_a_series_without_variation_is_nan():
    y = np.round(np.random.default_rng(0).normal(size=30) * 1024)
    batch = np.stack([y, y * 1e-200, y * 1e200, y + 1e9, np.full(30, 0.1), np.full(30, np.nan)])
    acf = compiled(jax.vmap(lambda y: jarma.sample_acf(y, 4)))(batch)
    assert_allclose(acf[1:4], acf[[0, 0, 0]], rtol=1e-12)
    assert np.isnan(acf[4:]).all()


@pytest.mark.parametrize("n", [20, 21])
def test_the_periodogram_equals_scipy_and_sums_to_the_squares(n):
    y = np.random.default_rng(0).normal(3, size=n)
    freqs, power = compiled(jarma.periodogram)(y)
    cycles, expected = scipy.signal.periodogram(y, detrend=False, return_onesided=False)
    assert_allclose([freqs, power], [2 * np.pi * abs(cycles[: n // 2 + 1]), expected[: n // 2 + 1]])
    assert_allclose(power.sum() + power[1 : (n + 1) // 2].sum(), y @ y)
    assert freqs[-1] <= np.pi


def test_the_periodogram_sums_over_the_observed_points():
    y = np.random.default_rng(0).normal(3, size=20)
    y[[2, 11]] = np.nan
    freqs, power = compiled(jarma.periodogram)(y)
    sums = np.nansum((y - np.nanmean(y)) * np.exp(-1j * freqs[:, None] * np.arange(20)), axis=1)
    assert_allclose(power, [18 * np.nanmean(y) ** 2, *abs(sums[1:]) ** 2 / 18])


@pytest.mark.parametrize(
    "function", [lambda y: jarma.sample_acvf(y, 2), lambda y: jarma.sample_pacf(y, 2), jarma.periodogram]
)
def test_gradients_and_dtypes_with_a_gap(function):
    x = np.random.default_rng(0).normal(size=32)
    check_transformations(lambda x: function(jnp.where(np.arange(32) == 4, jnp.nan, x)), x)


def test_integers_are_read_as_floats():
    assert_array_equal(jarma.sample_acvf([1, 2, 3, 4], 1), [1.25, 0.3125])


def test_wrong_calls():
    with pytest.raises(ValueError, match="use at most 2"):
        jarma.sample_acf([1.0, 2.0, 3.0], 3)
    with pytest.raises(ValueError, match=r"jax\.vmap"):
        jarma.periodogram(np.ones((2, 3)))
    with pytest.raises(TypeError, match="static_argnames"):
        jax.jit(jarma.sample_acf)(np.ones(3), 1)
