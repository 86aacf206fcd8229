import numpy as np
import pytest
from hypothesis import given
from numpy.testing import assert_allclose, assert_array_equal
from scipy.linalg import solve_toeplitz, toeplitz
from statsmodels.tsa.stattools import innovations_algo, levinson_durbin

from jarma import theory
from tests.support.lag_algebra import reference_acvf, seasonal_processes
from tests.support.traced import check_transformations, compiled

durbin_levinson, innovations = compiled(theory.durbin_levinson), compiled(theory.innovations_algorithm)
two_steps = compiled(lambda gamma: theory.linear_predictor(gamma, 2))
definite = compiled(lambda g: [theory.is_nonnegative_definite(g, zero_beyond=z) for z in (False, True)])
SINUSOID = np.cos(0.7 * np.arange(6))
IMPOSSIBLE = np.array([1, 0.9, 0, 0, 0, 0])


@given(seasonal_processes())
def test_the_recursions_agree_with_statsmodels_and_scipy(proc):
    gamma = reference_acvf(proc, 5)
    variance, phi, pacf, *_ = levinson_durbin(gamma, 5, isacov=True)
    found = durbin_levinson(gamma)
    assert_allclose(np.r_[found.coefficients, found.pacf], np.r_[phi, pacf], atol=1e-8)
    assert_allclose(found.variances[-1], variance)

    theta, variances = innovations_algo(gamma)
    form = innovations(toeplitz(gamma))
    assert_allclose(form.coefficients[:, 1 : theta.shape[1] + 1], theta[:, :5], atol=1e-8)
    assert_allclose(form.variances, variances)

    weights = solve_toeplitz(gamma[:4], gamma[2:])
    assert_allclose(two_steps(gamma).coefficients, weights, atol=1e-8)
    assert_allclose(two_steps(gamma).variance, gamma[0] - weights @ gamma[2:])


def test_the_innovations_of_a_random_walk():
    times = np.arange(1.0, 7)
    form = innovations(np.minimum.outer(times, times))
    assert_allclose(form.coefficients, np.tril(np.ones((6, 6))))
    assert_allclose(form.variances, 1)


def test_a_sinusoid_is_predicted_exactly_from_two_values():
    predictor = two_steps(SINUSOID)
    assert_allclose(predictor.coefficients, np.array([np.sin(2.1), -np.sin(1.4), 0, 0]) / np.sin(0.7))
    assert predictor.variance == 0
    assert_allclose(innovations(toeplitz(SINUSOID)).variances, [1, np.sin(0.7) ** 2, 0, 0, 0, 0])


def test_what_is_no_covariance_gives_nan_from_where_it_fails():
    failed = np.arange(6) >= 2
    assert_array_equal(np.isnan(durbin_levinson(IMPOSSIBLE).pacf), failed)
    assert_array_equal(np.isnan(innovations(toeplitz(IMPOSSIBLE)).variances), failed)
    assert np.isnan(two_steps(IMPOSSIBLE).coefficients).all()
    assert np.isnan(innovations(toeplitz([1, 1, 0, 0, 0, 0.0])).variances[2:]).all()


@pytest.mark.parametrize(
    ("gamma", "expected"),
    [
        ([1, 0.5, 0, 0, 0, 0], [True, True]),
        ([1, 0.5001, 0, 0, 0, 0], [True, False]),
        (SINUSOID, [True, False]),
        (IMPOSSIBLE, [False, False]),
        (np.zeros(6), [True, True]),
        ([-1, 0, 0, 0, 0, 0], [False, False]),
        ([1, np.nan, 0, 0, 0, 0], [False, False]),
    ],
)
def test_nonnegative_definiteness(gamma, expected):
    for scale in (1e-9, 1.0, 1e9):
        assert_array_equal(definite(scale * np.array(gamma)), expected)


def test_transformations():
    def everything(gamma):
        kappa = gamma[toeplitz(np.arange(4))]
        return (
            theory.durbin_levinson(gamma),
            theory.linear_predictor(gamma),
            theory.innovations_algorithm(kappa),
        )

    check_transformations(everything, [2.0, 0.9, 0.2, -0.1])


def test_wrong_arguments_are_named():
    with pytest.raises(ValueError, match="acvf has 2 values and needs at least 3"):
        theory.linear_predictor([1.0, 0.5], 2)
    with pytest.raises(ValueError, match="square matrix"):
        theory.innovations_algorithm([1.0, 0.5])
