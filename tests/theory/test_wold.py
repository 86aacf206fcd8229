import jax
import numpy as np
import pytest
from hypothesis import given
from numpy.testing import assert_allclose

import jarma
from jarma import Process, theory
from tests.support import lag_algebra as algebra
from tests.support.traced import check_transformations, compiled

factorise, add = compiled(theory.ma_from_acvf), compiled(theory.independent_sum)
FREQS = np.linspace(0.1, 3, 9)


def ma_acvf(theta):
    return np.correlate(np.r_[1, theta], np.r_[1, theta], "full")[len(theta) :]


@given(algebra.stable(4, 0.8))
def test_an_invertible_ma_is_recovered(phi):
    proc = factorise(3e-9 * ma_acvf(-phi))
    assert_allclose(proc.ma, -phi, atol=1e-7)
    assert_allclose(proc.sigma2, 3e-9)


@pytest.mark.parametrize("theta", [[-1, 0, 0, 0], [0, 0, 0, -1], [-2, 1, 0, 0], [1, 1, 1, 1], [2.5, 1, 0, 3]])
def test_unit_roots_and_roots_inside_keep_their_acvf(theta):
    proc = factorise(ma_acvf(theta))
    assert_allclose(proc.sigma2 * ma_acvf(proc.ma), ma_acvf(theta), atol=1e-11)
    assert np.abs(np.roots(np.r_[1, proc.ma])).max() < 1 + 1e-6


def test_no_process_and_no_variance():
    assert np.isnan(factorise(np.array([1, 0.500001, 0, 0, 0])).ma).all()
    silent = factorise(np.zeros(5))
    assert_allclose([*silent.ma, silent.sigma2], 0)


def test_the_spectra_of_independent_processes_add():
    parts = algebra.SEASONAL, Process(ar=[-0.7], ma=[2.0], mean=1.0, sigma2=0.5)
    total = add(*parts)
    expected = sum(algebra.reference_density(part, FREQS) for part in parts)
    assert_allclose(algebra.reference_density(total, FREQS), expected)
    assert total.mean == 3.0


def test_a_drifting_random_walk_seen_through_noise():
    total = add(Process(d=1, mean=0.3), Process(mean=5.0, sigma2=2.0))
    assert total.d == 1
    assert_allclose([*total.ma, total.sigma2, total.mean], [-0.5, 4.0, 0.3])


def test_transformations():
    def everything(x):
        return theory.ma_from_acvf(x), theory.independent_sum(Process(ar=x[1:2], d=1), Process(ma=x[2:]))

    check_transformations(everything, [2.0, 0.7, 0.2])


def test_the_derivative_rules_keep_float32():
    def root(gamma):
        return abs(theory.inverse_roots(theory.ma_from_acvf(gamma)).ma)

    assert jax.eval_shape(jax.jacfwd(root), np.ones(3, np.float32)).dtype == np.float32


def test_wrong_arguments_are_named():
    with pytest.raises(ValueError, match="procs is empty"):
        theory.independent_sum()


def test_a_sum_of_seasonal_walks_of_two_periods():
    """Both differences leave (1 − B¹²)Z + (1 − B⁴)W."""
    total = theory.independent_sum(Process(seasonal_d=1, period=4), Process(seasonal_d=1, period=12))
    expected = np.zeros(14)
    expected[[0, 4, 12]] = 4, -1, -1
    assert (total.seasonal_d, total.period) == ((1, 1), (4, 12))
    np.testing.assert_allclose(jarma.acvf(total, 13), expected, atol=1e-5)
