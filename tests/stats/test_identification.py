"""The correlogram, the interval for the mean, the criteria, seasonal strength and Box-Cox's λ."""

import numpy as np
import pytest
import scipy.stats
import statsmodels.api as sm
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter
from statsmodels.tools import eval_measures

from jarma import stats


def arma(ar, ma, shape, seed=0):
    noise = np.random.default_rng(seed).standard_normal((shape[0], shape[1] + 100))
    return lfilter([1, *ma], [1, *-np.array(ar)], noise)[:, 100:]


def test_the_correlogram_equals_r_with_and_without_gaps(r):
    found = stats.correlogram([case["y"] for case in r["correlations"]], 15)
    assert_allclose(found.acvf, [case["acvf"] for case in r["correlations"]])
    assert_allclose(found.acf, [case["acf"] for case in r["correlations"]])
    assert_allclose(found.pacf, [[1, *case["pacf"]] for case in r["correlations"]])
    assert_array_equal(found.nobs, [120, 48, 90, 31, 112])


@pytest.mark.filterwarnings("ignore::FutureWarning")
@pytest.mark.parametrize("max_lag", [10, 70])
def test_the_bands_equal_statsmodels(max_lag):
    (y,) = arma([0.7], [], (1, 150))
    found = stats.correlogram(y, max_lag, level=90)
    for band, bartlett in ((found.band, False), (found.bartlett_band, True)):
        acf, interval = sm.tsa.acf(y, nlags=max_lag, alpha=0.1, bartlett_confint=bartlett)[:2]
        assert_allclose(band[1:], (interval[:, 1] - acf)[1:])
    assert_allclose(found.acf, acf)


def test_lags_beyond_a_series_are_nan():
    found = stats.correlogram([1.0, 3.0, 2.0], 5)
    assert_allclose(found.acf, [1, -0.5, 0, np.nan, np.nan, np.nan], atol=1e-15)


@pytest.mark.parametrize(
    ("ar", "ma", "name"), [([], [], "ar"), ([], [], "ma"), ([0.5, -0.4], [], "ar"), ([], [0.6, 0.5], "ma")]
)
def test_cut_offs_find_the_order(ar, ma, name):
    orders = getattr(stats.correlogram(arma(ar, ma, (500, 500))), f"{name}_order")
    assert np.mean(orders == len(ar + ma)) > 0.85


def test_a_constant_has_no_covariance_and_no_order():
    found = stats.correlogram(np.full(30, 0.1), 3)
    assert_array_equal(found.acvf, 0)
    assert found.ar_order == found.ma_order == -1


def test_the_standard_error_of_the_mean_is_newey_and_wests():
    (y,) = arma([0.5], [], (1, 80))
    expected = sm.OLS(y, np.ones(80)).fit(cov_type="HAC", cov_kwds={"maxlags": 8, "use_correction": False})
    found = stats.mean_interval(y)
    assert_allclose([found.mean, found.stderr], [expected.params[0], expected.bse[0]])
    half = scipy.stats.t.ppf(0.9, 79) * y.std() / np.sqrt(80)
    assert_allclose(stats.mean_interval(y, level=80, lags=0).upper, y.mean() + half)


@pytest.mark.parametrize(("phi", "gaps"), [(0, 0), (0.4, 0), (0.4, 0.2)])
def test_the_interval_for_the_mean_covers(phi, gaps):
    y = 3 + arma([phi], [], (2000, 400))
    y[np.random.default_rng(1).random(y.shape) < gaps] = np.nan
    found = stats.mean_interval(y)
    assert abs(np.mean((found.lower < 3) & (found.upper > 3)) - 0.95) < 0.02


def test_criteria_equal_statsmodels_and_broadcast():
    loglik, k, n = np.array([[-100.0], [12.5]]), np.array([1, 3, 6]), 40
    assert_allclose(stats.aic(loglik, k), eval_measures.aic(loglik, n, k))
    for name in ("aicc", "bic", "hqic"):
        expected = [[getattr(eval_measures, name)(one, n, size) for size in k] for one in loglik[:, 0]]
        assert_allclose(getattr(stats, name)(loglik, k, n), expected)


def test_fpe_and_akaikes_bic_by_hand():
    assert_allclose(stats.fpe(2.0, 2, 10), 3.0)
    constant = 10 + 5 * np.log(2 * np.pi)
    assert_allclose(stats.akaike_bic(0.8, 2, 10, 8 + 2 * np.e), constant + 2)
    assert_allclose(stats.akaike_bic(np.e, 0, 10, 10 * np.e), constant + 10)


def test_criteria_find_the_order_of_an_autoregression():
    n, p = 400, np.arange(6)
    found = stats.correlogram(arma([0.5, -0.4], [], (300, n)), 5)
    sigma2 = found.acvf[:, :1] * np.cumprod(1 - (found.pacf * (p > 0)) ** 2, axis=1)
    assert np.mean(stats.fpe(sigma2, p, n).argmin(axis=1) == 2) > 0.65
    assert np.mean(stats.akaike_bic(sigma2, p, n, n * found.acvf[:, :1]).argmin(axis=1) == 2) > 0.9


def test_a_model_too_large_for_its_data_is_never_chosen():
    assert_array_equal(stats.aicc(-1.0, 4, [3, 5]), np.inf)
    assert stats.fpe(1.0, 5, 5) == np.inf
    assert np.isnan(stats.hqic(-1.0, 1, 1))


def test_criteria_refuse_swapped_or_mismatched_arguments():
    with pytest.raises(ValueError, match="the order of arguments is loglik, k"):
        stats.aic(3, -100.0)
    with pytest.raises(ValueError, match="must broadcast"):
        stats.bic([1.0, 2.0], [1, 2, 3], 10)


def test_seasonal_strength_and_lambda_equal_the_forecast_package(r):
    for case in r["seasons"]:
        assert_allclose(stats.seasonal_strength(case["y"], case["period"]), case["strength"], rtol=1e-9)
        # R's `optimize` stops within about 1e-4 of the minimum.
        assert_allclose(stats.boxcox_lambda(case["y"], case["period"]), case["lambda"], atol=2e-4)


def test_gaps_hardly_move_the_seasonal_strength():
    rng = np.random.default_rng(0)
    y = np.tile(rng.normal(size=12), 10) * np.linspace(0, 3, 40)[:, None] + arma([0.3], [], (40, 120))
    gappy = np.where(rng.random(y.shape) < 0.1, np.nan, y)
    assert np.abs(stats.seasonal_strength(gappy, 12) - stats.seasonal_strength(y, 12)).mean() < 0.03


def test_seasonal_strength_needs_over_two_cycles_and_more_than_a_line():
    (y,) = arma([], [], (1, 9))
    assert_array_equal(np.isnan(stats.seasonal_strength([y[:8], y, 0.1 * np.arange(30)], 4)), [1, 0, 1])


@pytest.mark.parametrize("lam", [-0.5, 0.0, 0.5, 1.0])
def test_lambda_undoes_a_known_power_in_any_units(lam):
    level = np.repeat(np.linspace(10, 50, 15), 4)
    y = level + level ** (1 - lam) * np.tile([0.01, -0.02, 0.02, -0.01], 15)
    assert_allclose(stats.boxcox_lambda(np.stack([y, y * 1e-9, y * 1e9]), 4), lam, atol=1e-6)
    assert_allclose(stats.boxcox_lambda(y, 4, bounds=(0.2, 0.8)), np.clip(lam, 0.2, 0.8), atol=1e-6)


def test_lambda_is_one_without_evidence_and_nan_without_positive_data():
    found = stats.boxcox_lambda([np.ones(20), np.tile([1.0, 2.0], 10), np.array([1.0, 5.0]), np.arange(20)])
    assert_array_equal(found, [1, 1, 1, np.nan])
