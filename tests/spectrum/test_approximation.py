import numpy as np
import pytest
from numpy.testing import assert_allclose

from jarma import Process, spectrum
from tests.support.lag_algebra import reference_acvf, reference_density
from tests.support.traced import check_transformations, compiled

GRID = np.linspace(0, np.pi, 513)
TRIANGLE = np.pi - GRID


def approximations(order):
    return compiled(
        lambda f: (spectrum.ar_approximation(f, GRID, order), spectrum.ma_approximation(f, GRID, order))
    )


low, high = approximations(2), approximations(30)


def test_a_process_of_the_same_kind_is_recovered():
    ar = low(reference_density(Process(ar=[1.0, -0.5], sigma2=2.0), GRID))[0]
    ma = low(reference_density(Process(ma=[0.6, -0.3], sigma2=2.0), GRID))[1]
    assert_allclose([[*ar.ar, ar.sigma2], [*ma.ma, ma.sigma2]], [[1.0, -0.5, 2], [0.6, -0.3, 2]])


def test_an_ma_unit_root_is_recovered():
    assert_allclose(low(reference_density(Process(ma=[-1.0]), GRID))[1].ma, [-1, 0], atol=1e-6)


def test_an_acvf_that_cannot_be_cut_still_gives_an_invertible_ma_of_the_same_variance():
    target = Process(ar=[0.9])
    ma = low(reference_density(target, GRID))[1]
    assert np.abs(np.roots(np.r_[1, ma.ma])).max() < 0.99
    assert_allclose(reference_acvf(ma, 2)[0], 1 / 0.19)


def test_the_error_falls_with_the_order_for_a_density_that_is_not_rational():
    for coarse, fine in zip(low(TRIANGLE + 1), high(TRIANGLE + 1), strict=True):
        errors = [np.abs(reference_density(proc, GRID) - TRIANGLE - 1).max() for proc in (coarse, fine)]
        assert errors[1] < min(errors[0] / 5, 0.03)


def test_a_negative_density_gives_nan():
    assert np.isnan([proc.sigma2 for proc in low(TRIANGLE - 0.1)]).all()


def test_transformations():
    def both(x):
        target, grid = Process(x[:1], sigma2=x[1]), GRID[::16].astype(x.dtype)
        return spectrum.ar_approximation(target, grid, 2), spectrum.ma_approximation(target, grid, 2)

    check_transformations(both, [0.75, 1.5])


def test_too_coarse_a_grid_is_named():
    with pytest.raises(ValueError, match="order is 600"):
        spectrum.ar_approximation(TRIANGLE, GRID, 600)
