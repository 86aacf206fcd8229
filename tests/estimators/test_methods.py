"""The estimates of each method, against R, statsmodels, dense matrices and closed forms."""

import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import toeplitz
from scipy.optimize import least_squares, minimize
from statsmodels.tsa.arima.estimators.hannan_rissanen import hannan_rissanen
from statsmodels.tsa.arima.estimators.innovations import innovations
from statsmodels.tsa.arima.estimators.yule_walker import yule_walker
from statsmodels.tsa.stattools import acovf

import jarma
from jarma import Process
from tests.support import oracle

R = json.loads((Path(__file__).parents[1] / "reference" / "methods.json").read_text())
LAKE, PRESIDENTS = np.array(R["LakeHuron"]), np.array(R["presidents"], float)
PASSENGERS = np.log(R["AirPassengers"][:140])
N = len(LAKE)
AR2, ARMA, MA2 = (2, 0, 0), (1, 0, 1), (0, 0, 2)
AIRLINE = (0, 1, 1), (0, 1, 1, 12)
MOVING = oracle.sample(np.random.default_rng(3), Process(ma=[0.5, 0.2], mean=3.0), 120)


def polish(objective, start):
    """SciPy's minimum, from a start that is some way off."""
    options = {"xatol": 1e-7, "fatol": 1e-12}
    return minimize(objective, start + 0.03, method="Nelder-Mead", options=options).x


def test_yule_walker_against_r():
    fit, r = jarma.fit(LAKE, AR2, method="yule_walker"), R["yule_walker"]
    correction = N / (N - 3)  # R's, which Brockwell and Davis do not make
    assert_allclose(fit.params, r["params"], 1e-10)
    assert_allclose(fit.sigma2 * correction, r["sigma2"], 1e-10)
    assert_allclose(fit.stderr[:2] * correction**0.5, r["stderr"], 1e-10)


def test_burg_against_r():
    fit, r = jarma.fit(LAKE, AR2, method="burg"), R["burg"]
    assert_allclose(fit.params, r["params"], 1e-10)
    assert_allclose(fit.sigma2, r["sigma2"], 1e-10)
    gamma = toeplitz(oracle.autocovariance(fit.process, 2))
    assert_allclose(fit.cov[:2, :2], fit.sigma2 * np.linalg.inv(gamma) / N, 1e-9)


def test_ols_against_r():
    fit, r = jarma.fit(LAKE, AR2, method="ols"), R["ols"]
    assert_allclose(fit.params, r["params"], 1e-10)
    assert_allclose(fit.sigma2, r["sigma2"], 1e-10)
    assert_allclose(fit.stderr[:2], r["stderr"], 1e-10)


def test_ols_has_the_covariance_of_the_regression_in_the_mean():
    fit = jarma.fit(LAKE, AR2, method="ols")
    *phi, mean = fit.params
    slopes = np.column_stack([LAKE[1:-1] - mean, LAKE[:-2] - mean, np.full(N - 2, 1 - sum(phi))])
    assert_allclose(fit.cov, fit.sigma2 * np.linalg.inv(slopes.T @ slopes), 1e-8)


def test_css_against_r():
    fit, r = jarma.fit(LAKE, ARMA, method="css"), R["css"]
    assert_allclose(fit.params, r["params"], atol=2e-4)
    assert_allclose(fit.sigma2, r["sigma2"], 1e-7)
    # R divides the Hessian by n, though the sum has n − p terms.
    assert_allclose(fit.stderr * np.sqrt((N - 1) / N), r["stderr"], 1e-3)


@pytest.mark.parametrize(
    ("method", "case", "y", "orders", "mean"),
    [
        ("css", "css_airline", PASSENGERS, AIRLINE, False),
        ("css", "css_gaps", PRESIDENTS, [(1, 1, 0)], True),
        ("ols", "css_gaps", PRESIDENTS, [(1, 1, 0)], True),
        ("ols", "css_seasonal_ar", PASSENGERS, [(1, 1, 0), (1, 1, 0, 12)], False),
    ],
)
def test_seasons_and_gaps_against_r_css(method, case, y, orders, mean):
    fit = jarma.fit(y, *orders, include_mean=mean, method=method)
    assert_allclose(fit.params, R[case]["params"], atol=2e-4)
    assert_allclose(fit.sigma2, R[case]["sigma2"], 1e-7)
    observed = y[np.argmax(~np.isnan(y)) :]
    assert_allclose(fit.loglik, oracle.condition(fit.process, observed).loglik, 1e-9)


def test_ls_minimises_the_dense_quadratic_form():
    def S(params):
        phi, theta, mean = params
        if max(abs(phi), abs(theta)) >= 1:
            return np.inf
        rho = (1 + phi * theta) * (phi + theta) * phi ** np.arange(N - 1)
        gamma = np.r_[1 + 2 * phi * theta + theta**2, rho] / (1 - phi**2)
        return (LAKE - mean) @ np.linalg.solve(toeplitz(gamma), LAKE - mean)

    fit = jarma.fit(LAKE, ARMA, method="ls")
    assert_allclose(fit.params, polish(S, fit.params), atol=2e-4)
    assert_allclose(fit.sigma2, S(fit.params) / (N - 2), 1e-9)


@pytest.mark.parametrize("n", [N - 1, N])
def test_whittle_minimises_the_sum_over_all_frequencies(n):
    y = LAKE[:n]
    power, z = np.abs(np.fft.fft(y)[1:]) ** 2 / n, np.exp(2j * np.pi * np.arange(1, n) / n)

    def shape(coefs):
        return np.abs((1 + coefs[1] * z) / (1 - coefs[0] * z)) ** 2

    fit = jarma.fit(y, ARMA, method="whittle")
    best = polish(lambda c: np.log(np.mean(power / shape(c))) + np.log(shape(c)).mean(), fit.params[:2])
    assert_allclose(fit.params, [*best, y.mean()], atol=2e-4)
    assert_allclose(fit.sigma2, np.mean(power / shape(fit.params)), 1e-9)


def test_seasonal_whittle_with_a_fixed_coefficient():
    x = np.diff(PASSENGERS[12:] - PASSENGERS[:-12])
    power, z = np.abs(np.fft.fft(x)[1:]) ** 2, np.exp(2j * np.pi * np.arange(1, len(x)) / len(x))

    def objective(seasonal):
        g = np.abs((1 - 0.3 * z) * (1 + seasonal * z**12)) ** 2
        return np.log(np.mean(power / g)) + np.log(g).mean()

    fit = jarma.fit(PASSENGERS, *AIRLINE, method="whittle", fixed={"ma1": -0.3})
    assert_allclose(fit.params, [-0.3, *polish(objective, fit.params[1:])], atol=2e-4)


def test_innovations_of_a_moving_average_against_statsmodels():
    fit = jarma.fit(MOVING, MA2, method="innovations")
    theta = innovations(MOVING, 17)[0][17].ma_params[:2]
    assert_allclose(fit.params, [*theta, MOVING.mean()], 1e-9)
    assert_allclose(fit.stderr[:2], np.sqrt(np.array([1, 1 + theta[0] ** 2]) / 120), 1e-9)


def test_innovations_of_a_mixed_model_as_in_brockwell_and_davis():
    fit = jarma.fit(LAKE, ARMA, method="innovations")
    psi = innovations(LAKE, 17)[0][17].ma_params
    assert_allclose(fit.params[:2], [psi[1] / psi[0], psi[0] - psi[1] / psi[0]], 1e-9)
    gamma = toeplitz(oracle.autocovariance(fit.process, N)) / fit.sigma2
    assert_allclose(fit.sigma2, (LAKE - LAKE.mean()) @ np.linalg.solve(gamma, LAKE - LAKE.mean()) / N, 1e-9)


@pytest.mark.parametrize(
    ("y", "order", "fixed"),
    [(LAKE, ARMA, {}), (MOVING, MA2, {}), (LAKE, AR2, {}), (LAKE, ARMA, {"ar1": 0.6})],
)
def test_hannan_rissanen_against_statsmodels(y, order, fixed):
    fit = jarma.fit(y, order, method="hannan_rissanen", fixed=fixed)
    theirs = {"ar.L1": fixed["ar1"]} if fixed else None
    params, more = hannan_rissanen(y, order[0], order[2], unbiased=False, fixed_params=theirs)
    assert_allclose(fit.params, [*params.ar_params, *params.ma_params, y.mean()], 1e-9)
    assert_allclose(fit.sigma2, np.mean(more.resid**2), 1e-9)


def test_seasonal_hannan_rissanen_is_a_regression_with_a_product_term():
    x = np.diff(PASSENGERS[12:] - PASSENGERS[:-12])
    phi = yule_walker(x, 26, demean=False)[0].ar_params
    z, t = np.convolve(x, np.r_[1, -phi]), np.arange(26 + 13, len(x))
    best = least_squares(
        lambda c: x[t] - c[0] * z[t - 1] - c[1] * z[t - 12] - c[0] * c[1] * z[t - 13],
        [0, 0],
        gtol=1e-14,
        ftol=1e-14,
    )
    assert_allclose(jarma.fit(PASSENGERS, *AIRLINE, method="hannan_rissanen").params, best.x, 1e-6)


def test_yule_walker_with_a_fixed_coefficient_solves_the_other_equation():
    gamma = acovf(LAKE, nlag=2)
    fit = jarma.fit(LAKE, AR2, method="yule_walker", fixed={"ar1": 0.9})
    assert_allclose(fit.params[:2], [0.9, (gamma[2] - 0.9 * gamma[1]) / gamma[0]], 1e-10)
    assert_allclose(fit.cov[:2, :2], [[0, 0], [0, fit.sigma2 / gamma[0] / N]], 1e-10)


@pytest.mark.parametrize(("y", "order"), [(LAKE, ARMA), (MOVING, MA2), (LAKE, AR2)])
def test_moments_reproduce_the_sample_autocovariances(y, order):
    fit = jarma.fit(y, order, method="moments")
    assert_allclose(oracle.autocovariance(fit.process, 3), acovf(y, nlag=2), 1e-9)


def test_moments_of_an_autoregression_are_as_precise_as_yule_walker():
    cycle = oracle.sample(np.random.default_rng(0), Process(ar=[0.0, 0.99]), 128)
    moments, walker = (jarma.fit([LAKE, cycle], AR2, method=name) for name in ("moments", "yule_walker"))
    assert_allclose(moments.stderr, walker.stderr, 1e-3)


def test_regressors_are_taken_off_by_least_squares_with_a_sandwich_covariance():
    X = np.column_stack([np.ones(N), np.arange(N), np.sin(np.arange(N))])
    fit = jarma.fit(LAKE, AR2, exog=X[:, 1:], method="burg")
    hat = np.linalg.pinv(X)
    rest = LAKE - X @ hat @ LAKE
    assert_allclose(fit.params[2:], hat @ LAKE, 1e-9)
    assert_allclose(fit.params[:2], jarma.fit(rest, AR2, include_mean=False, method="burg").params, 1e-9)
    gamma = toeplitz(oracle.autocovariance(fit.process, N))
    gamma *= rest @ np.linalg.solve(gamma, rest) / N
    assert_allclose(fit.cov[2:, 2:], hat @ gamma @ hat.T, 1e-8)


def test_hannan_rissanen_at_the_depth_of_brockwell_and_davis(tmp_path):
    options = {"order": ARMA, "method": "hannan_rissanen", "depth": 22}
    fit = jarma.fit(LAKE, **options)
    assert_allclose(fit.params[:2], [0.6961, 0.3788], atol=5e-5)
    jarma.fit(LAKE[:90], **options).save(tmp_path / "lake")
    again = jarma.load(tmp_path / "lake").update(LAKE[90:], refit=True)
    assert_allclose([again.params, again.stderr], [fit.params, fit.stderr])
    assert_allclose(jarma.backtest(np.r_[LAKE, 0], 1, **options).predicted.ravel(), fit.forecast(1).mean)


@pytest.mark.parametrize("depth", [2, 30])
def test_innovations_at_a_given_depth(depth):
    expected = innovations(MOVING, depth)[0][-1].ma_params[:2]
    assert_allclose(jarma.fit(MOVING, MA2, method="innovations", depth=depth).params[:2], expected)


@pytest.mark.parametrize("method", ["innovations", "hannan_rissanen"])
def test_a_depth_must_suit_the_method_the_order_and_the_series(method):
    with pytest.warns(jarma.JarmaWarning):
        fit = jarma.fit([LAKE, LAKE[:22]], ARMA, method=method, depth=22)
    assert fit.status.tolist() == ["ok", "too_short"]
    assert np.isfinite(fit.stderr[0]).all()
    with pytest.raises(ValueError, match="depth is 1, and"):
        jarma.fit(LAKE, (2, 0, 1), method=method, depth=1)
    with pytest.raises(ValueError, match="depth is for"):
        jarma.fit(LAKE, ARMA, depth=22)
