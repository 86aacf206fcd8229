import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.ndimage import correlate1d
from scipy.stats import chi2

from jarma import spectrum
from tests.support.traced import check_transformations, compiled

weighted = compiled(lambda y, weights, level: spectrum.smoothed_periodogram(y, weights=weights, level=level))
NOISE = np.random.default_rng(0).normal(size=(4000, 64))


@pytest.mark.parametrize("n", [20, 7])
def test_it_is_a_circular_average_without_the_mean(n):
    y, weights = 100 + NOISE[0, :n], np.array([1.0, 2, 4, 3, 0])
    power = np.abs(np.fft.fft(y)) ** 2 / n
    power[0] = power[1]
    found = weighted(y, weights, 95.0)
    assert_allclose(found.freqs, 2 * np.pi * np.fft.rfftfreq(n))
    assert_allclose(found.density, correlate1d(power, weights / 10, mode="wrap")[: n // 2 + 1] / (2 * np.pi))


@pytest.mark.parametrize("level", [1.0, 80.0, 95.0, 99.9999])
@pytest.mark.parametrize("weights", [[1.0, 2, 4, 2, 1], [0.0, 0, 1, 0, 0]])
def test_the_band_has_scipys_quantiles(level, weights):
    found = weighted(NOISE[0, :20], np.array(weights), level)
    nu, tail = found.degrees_of_freedom, (100 - level) / 200
    assert_allclose(nu[5], 2 * np.sum(weights) ** 2 / np.sum(np.square(weights)))
    assert_allclose(found.lower, nu * found.density / chi2.isf(tail, nu))
    assert_allclose(found.upper, nu * found.density / chi2.ppf(tail, nu))


def test_the_band_covers_white_noise_at_every_frequency_the_ends_included():
    found, truth = compiled(jax.vmap(spectrum.smoothed_periodogram))(NOISE), 1 / (2 * np.pi)
    assert_allclose(found.degrees_of_freedom[0, 16], 2 * 9)
    assert_allclose(found.density.mean(0), truth, rtol=0.04)
    assert_allclose(2 * truth**2 / found.density.var(0), found.degrees_of_freedom[0], rtol=0.12)
    assert_allclose(((found.lower < truth) & (truth < found.upper)).mean(0), 0.95, atol=0.02)


def test_traced_values_that_are_wrong_give_nan():
    assert np.isnan(weighted(NOISE[0, :20], np.array([-1.0, 2, 4, 2, 1]), 95.0).density).all()
    assert np.isnan(weighted(NOISE[0, :20], np.ones(5), 0.95).upper).all()


def test_transformations():
    check_transformations(
        lambda x: spectrum.smoothed_periodogram(x[3:], weights=x[:3], level=80), [1, 2, 1, *NOISE[0, :10]]
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"half_width": 32}, "at most 31"),
        ({"half_width": 1, "weights": [1, 1, 1]}, "one of them"),
        ({"weights": [1.0, 1.0]}, "odd number"),
        ({"level": 0.95}, "percentage"),
    ],
)
def test_wrong_arguments_are_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        spectrum.smoothed_periodogram(NOISE[0], **arguments)
