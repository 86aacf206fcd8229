import jax
import numpy as np
import pytest
from hypothesis import given
from numpy.testing import assert_allclose
from scipy.signal import lfilter

import jarma
from jarma import Process
from tests.support import lag_algebra as algebra
from tests.support.traced import check_transformations, compiled

LAGS = np.arange(13)
acvf = compiled(lambda proc: jarma.acvf(proc, 12))
weights = compiled(lambda proc: (jarma.psi_weights(proc, 12), jarma.pi_weights(proc, 12)))


def test_weights_of_arma_1_1():
    psi, pi = weights(Process(ar=[0.5], ma=[0.4]))
    assert_allclose(psi, np.r_[1, 0.9 * 0.5 ** LAGS[:-1]])
    assert_allclose(pi, np.r_[1, -0.9 * (-0.4) ** LAGS[:-1]])


def test_weights_include_differencing():
    phi, theta = algebra.polynomials(algebra.SEASONAL)
    phi = np.convolve(phi, [1, -1, 0, 0, -1, 1])
    psi, pi = weights(algebra.SEASONAL.replace(d=1, seasonal_d=1))
    assert_allclose(psi, lfilter(theta, phi, 1.0 * (LAGS == 0)))
    assert_allclose(pi, lfilter(phi, theta, 1.0 * (LAGS == 0)))


def test_acf_and_pacf_of_ma_1_whatever_the_variance():
    theta = 0.7
    rho, alpha = compiled(lambda p: (jarma.acf(p, 12), jarma.pacf(p, 12)))(Process(ma=[theta], sigma2=0.0))
    assert_allclose(rho, np.r_[1, theta / (1 + theta**2), np.zeros(11)])
    assert_allclose(alpha, np.r_[1, (-((-theta) ** LAGS) / np.cumsum(theta ** (2 * LAGS)))[1:]])


@given(algebra.seasonal_processes())
def test_acvf_agrees_with_statsmodels(proc):
    expected = algebra.reference_acvf(proc, 12)
    assert_allclose(acvf(proc), expected, atol=1e-10 * expected[0])


def test_acvf_near_the_unit_circle_and_beyond():
    phi = 1 - 1e-7
    assert_allclose(acvf(Process(ar=[phi])), phi**LAGS / ((1 - phi) * (1 + phi)), rtol=1e-12)
    assert np.isnan(acvf(Process(ar=[1.0]))).all()
    assert np.isnan(acvf(algebra.SEASONAL.replace(seasonal_ar=[1.5]))).all()


def test_white_noise():
    assert_allclose(acvf(Process(sigma2=3.0)), 3.0 * (LAGS == 0))


def test_transformations():
    functions = jarma.acvf, jarma.pacf, jarma.psi_weights, jarma.pi_weights
    check_transformations(
        lambda x: [f(algebra.seasonal_from(x), 5) for f in functions], algebra.SEASONAL_VECTOR
    )


def test_wrong_arguments_are_named():
    with pytest.raises(ValueError, match="max_lag must be at least 0"):
        jarma.acvf(Process(), -1)
    with pytest.raises(TypeError, match="proc must be"):
        jarma.psi_weights([0.5], 3)
    with pytest.raises(TypeError, match="static_argnames"):
        jax.jit(jarma.acf)(Process(), 3)
