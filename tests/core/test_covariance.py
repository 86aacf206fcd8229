import jax.numpy as jnp
import numpy as np
from hypothesis import given
from numpy.testing import assert_allclose
from statsmodels.tsa.arima_process import arma_acovf

from jarma._core.covariance import acvf_numerator, self_product, solve_causal
from tests.support.lag_algebra import stable, vectors
from tests.support.traced import compiled

solve, numerator = compiled(lambda a, c: solve_causal(a, c)[0]), compiled(acvf_numerator)


def test_self_product_with_and_without_a_run_time_degree():
    a = np.array([1, -0.4, 0, 0, 0.6, -0.24])
    for result in compiled(lambda a: (self_product(a), self_product(a, jnp.int32(5))))(a):
        assert_allclose(result, np.correlate(a, a, "full")[5:])


@given(stable(3), vectors(6, 3))
def test_causal_part_solves_its_equation(phi, c):
    a = np.r_[1, -phi, 0, 0]
    x = solve(a[:4], c)
    assert_allclose((np.correlate(x, a, "full") + np.correlate(a, x, "full"))[5:], c, atol=1e-10)


def test_causal_part_is_nan_with_a_root_on_or_inside_the_circle():
    for a in ([1, -1.0, 0, 0], [1, -2.5, 1, 0], [1, 0, 0, 1.1]):
        assert np.isnan(solve(np.array(a), np.ones(6))).all()


@given(stable(2), vectors(3, 2))
def test_numerator_is_phi_times_the_acvf(phi, theta):
    a, b = np.r_[1, -phi], np.r_[1, theta]
    assert_allclose(numerator(a, b), np.convolve(a, arma_acovf(a, b, 4))[:4], atol=1e-9)
