import numpy as np
from hypothesis import assume, given
from numpy.testing import assert_allclose

from jarma import Process, theory
from tests.support import lag_algebra as algebra
from tests.support.traced import check_transformations, compiled

covariance = compiled(theory.asymptotic_covariance)


def whittle_information(proc):
    """(4π)⁻¹ ∫ ∇ln f ∇ln f′, by the trapezoid rule and central differences."""
    freqs = np.linspace(0, 2 * np.pi, 4096, endpoint=False)
    x = np.r_[proc.ar, proc.ma, proc.seasonal_ar, proc.seasonal_ma, 0, 1]

    def log_density(x):
        return np.log(algebra.reference_density(algebra.seasonal_from(x), freqs))

    scores = np.array([log_density(x + step) - log_density(x - step) for step in 1e-6 * np.eye(7)[:5]]) / 2e-6
    return scores @ scores.T / (2 * len(freqs))


def test_arma_1_1_in_closed_form():
    phi, theta = 0.999, 0.4
    a, b, c = 1 - phi**2, 1 - theta**2, 1 + phi * theta
    expected = c / (phi + theta) ** 2 * np.array([[a * c, -a * b], [-a * b, b * c]])
    assert_allclose(covariance(Process([phi], [theta])), expected)


@given(algebra.seasonal_processes())
def test_it_inverts_whittles_information(proc):
    information = whittle_information(proc)
    assume(np.linalg.cond(information) < 1e5)
    assert_allclose(np.linalg.inv(covariance(proc)), information, atol=1e-6 * information.max())


def test_it_is_nan_where_the_theory_fails():
    for phi, theta in [(0.5, -0.5), (0.0, 0.0), (1.0, 0.2), (0.2, -1.0), (0.2, 3.0)]:
        assert np.isnan(covariance(Process([phi], [theta]))).all()


def test_models_without_regular_terms():
    assert_allclose(covariance(Process(seasonal_ma=[-0.6], period=12)), [[0.64]])
    assert covariance(Process()).shape == (0, 0)


def test_transformations():
    check_transformations(
        lambda x: theory.asymptotic_covariance(algebra.seasonal_from(x)), algebra.SEASONAL_VECTOR
    )
