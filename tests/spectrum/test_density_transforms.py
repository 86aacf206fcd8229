import numpy as np
import pytest
from hypothesis import given
from numpy.testing import assert_allclose, assert_array_equal

import jarma
from jarma import Process, spectrum
from tests.support import lag_algebra as algebra
from tests.support.traced import check_transformations, compiled

FREQS = np.array([-np.pi, -1.0, 0, 1e-7, 0.5, np.pi / 2, 3.0, np.pi])
GRID = np.linspace(0, np.pi, 513)
distribution = compiled(spectrum.spectral_distribution)
to_acvf = compiled(lambda density, freqs: spectrum.acvf_from_density(density, freqs, 6))


@given(algebra.seasonal_processes())
def test_the_distribution_is_the_integrated_fourier_series(proc):
    gamma, h = algebra.reference_acvf(proc, 1500), np.arange(1, 1501)
    expected = gamma[0] * (FREQS + np.pi) / (2 * np.pi) + np.sin(np.outer(FREQS, h)) @ (gamma[1:] / h) / np.pi
    assert_allclose(distribution(proc, FREQS), expected, atol=1e-10 * gamma[0])


@pytest.mark.parametrize("phi", [0.0, 0.5, 1 - 1e-7, -0.9999, 2.0])
def test_the_distribution_of_ar_1_in_closed_form(phi):
    angle = np.arctan(abs((1 + phi) / (1 - phi)) * np.tan(FREQS / 2))
    variance = 1 / abs((1 - phi) * (1 + phi))
    assert_allclose(distribution(Process(ar=[phi]), FREQS) / variance, 0.5 + angle / np.pi, atol=1e-8)


def test_the_distribution_is_nan_at_a_unit_root_and_out_of_range():
    for factor in ({"ar": [1.0, 0]}, {"ar": [2.0, -1]}, {"ar": [0.7, -1]}, {"seasonal_ar": [-1.0]}):
        assert np.isnan(distribution(algebra.SEASONAL.replace(**factor), FREQS)).all()
    assert_array_equal(np.isnan(distribution(algebra.SEASONAL, 1.1 * FREQS)), np.abs(FREQS) >= 3)


def test_from_density_to_acvf_and_back():
    gamma, density = (
        algebra.reference_acvf(algebra.SEASONAL, 300),
        algebra.reference_density(algebra.SEASONAL, GRID),
    )
    assert_allclose(to_acvf(density, GRID), gamma[:7])
    assert_allclose(compiled(spectrum.density_from_acvf)(gamma, GRID), density)


def test_an_uneven_grid():
    freqs = GRID**2 / np.pi
    assert_allclose(to_acvf(np.pi - freqs, freqs)[:3], [np.pi**2, 4, 0], atol=1e-4)


@pytest.mark.parametrize("n", [14, 15])
def test_the_periodogram_gives_the_circular_acvf(n):
    y = np.random.default_rng(n).normal(size=n)
    freqs, power = compiled(jarma.periodogram)(y)
    assert_allclose(to_acvf(power / (2 * np.pi), freqs), [y @ np.roll(y, h) / n for h in range(7)])


def test_a_grid_that_is_unsorted_too_wide_or_too_short_gives_nan():
    for freqs in (GRID[::-1], 2 * GRID, GRID - 1):
        assert np.isnan(to_acvf(GRID, freqs)).all()
    assert np.isnan(to_acvf(GRID, GRID / (2 * np.pi))[1:]).all()


def test_transformations():
    def everything(x):
        proc, grid = Process(x[:1], x[1:2], sigma2=x[2]), GRID[::16].astype(x.dtype)
        return (
            spectrum.spectral_distribution(proc, x[3:]),
            spectrum.acvf_from_density(proc, grid, 2),
            spectrum.density_from_acvf(x[:3], x[3:]),
        )

    check_transformations(everything, [0.8, 0.4, 1.5, 0.0, 1.0, -2.0])


def test_wrong_arguments_are_named():
    with pytest.raises(ValueError, match="max_lag is 513"):
        spectrum.acvf_from_density(GRID, GRID, 513)
    with pytest.raises(ValueError, match=r"density has shape \(512,\)"):
        spectrum.acvf_from_density(GRID[1:], GRID, 1)
