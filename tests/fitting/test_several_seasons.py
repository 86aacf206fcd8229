"""A list of seasonal orders, against dense algebra."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import freqz, lfilter

import jarma
from jarma import theory
from tests.support import oracle
from tests.support.series import holed

PROCESS = jarma.Process(
    ar=[0.5], seasonal_ar=([], [0.4]), seasonal_ma=([-0.6], [-0.5]), seasonal_d=(1, 1), period=(3, 10)
)
ORDERS = (1, 0, 0), [(0, 1, 1, 3), (1, 1, 1, 10)]
Y = oracle.sample(np.random.default_rng(0), PROCESS, 150)


@pytest.mark.parametrize("gaps", [[], [2, 40, 41, 50, 147]])
def test_likelihood_forecasts_and_standard_errors(gaps):
    y = holed(Y, gaps)
    fit = jarma.fit(y, *ORDERS)
    assert list(fit.param_names) == ["ar1", "sma1_3", "sar1_10", "sma1_10"]
    law, ahead = oracle.condition(fit.process, y, after=12), fit.forecast(12)
    assert fit.loglik == pytest.approx(law.loglik, abs=1e-8)
    assert_allclose([ahead.mean, ahead.stderr], [law.mean[-12:], law.stderr[-12:]], atol=1e-8)

    def loglik(x):
        fields = {"seasonal_ar": ([], x[2:3]), "seasonal_ma": (x[1:2], x[3:4]), "sigma2": x[4]}
        return oracle.condition(PROCESS.replace(ar=x[:1], **fields), y).loglik

    x, steps = np.r_[fit.params, fit.sigma2], 1e-4 * np.eye(5)
    H = [
        [loglik(x + a + b) - loglik(x + a - b) - loglik(x - a + b) + loglik(x - a - b) for a in steps]
        for b in steps
    ]
    assert_allclose(fit.stderr, np.sqrt(np.diag(np.linalg.inv(-np.array(H) / 4e-8)))[:4], rtol=1e-3)


def test_the_pure_functions_and_the_theory_follow():
    phi, theta, delta = oracle.polynomials(PROCESS)
    assert float(jarma.loglik(PROCESS, Y)) == pytest.approx(oracle.condition(PROCESS, Y).loglik, abs=1e-8)
    assert_allclose(jarma.acvf(PROCESS, 25), oracle.autocovariance(PROCESS, 26), atol=1e-10)
    impulse = lfilter(theta, np.convolve(phi, delta), np.eye(26)[0])
    assert_allclose(jarma.psi_weights(PROCESS, 25), impulse, atol=1e-10)
    angles = np.linspace(0.1, 3, 7)
    assert_allclose(
        jarma.spectral_density(PROCESS, angles), abs(freqz(theta, phi, angles)[1]) ** 2 / 2 / np.pi
    )
    assert_allclose(np.poly(theory.inverse_roots(PROCESS).ma), theta, atol=1e-10)


@pytest.mark.parametrize(
    "seasons", [[(0, 1, 1, 3), (0, 1, 1, 3)], [(0, 1, 1, 3), (0, 1, 1)], [(0, 1, 1, 3), (0, 0, 1, 1)]]
)
def test_each_season_needs_a_period_of_its_own(seasons):
    with pytest.raises(ValueError, match="seasonal_order"):
        jarma.fit(Y, (1, 0, 0), seasons)
