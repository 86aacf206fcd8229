"""Each test's statistic and p-value against R, SciPy, statsmodels or a count written out."""

from itertools import permutations

import numpy as np
import pytest
import scipy.stats
from numpy.testing import assert_allclose, assert_array_equal
from scipy.integrate import quad
from statsmodels.stats.diagnostic import acorr_ljungbox
from statsmodels.tsa.stattools import adfuller

from jarma import stats
from jarma._descriptive.brownian import limit_survival


def pairs(result):
    return np.stack([result.statistic, result.pvalue], axis=-1)


def samples(lengths, seed=0):
    rng = np.random.default_rng(seed)
    return [rng.gamma(12, size=n) for n in lengths]


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("ljung_box", {"lags": 10, "fitted_df": 2}),
        ("box_pierce", {"lags": 10, "fitted_df": 2}),
        ("mcleod_li", {"lags": 10}),
        ("shapiro_wilk", {}),
        ("jarque_bera", {}),
        ("rank", {}),
    ],
)
def test_equals_r(r, name, options):
    result = getattr(stats, name)([case["y"] for case in r["tests"]], **options)
    assert_allclose(pairs(result), [case[name] for case in r["tests"]], rtol=1e-9, atol=1e-15)


@pytest.mark.parametrize(("column", "trend"), [(0, "constant"), (1, "linear")])
def test_unit_root_statistics_equal_urca(r, column, trend):
    y = [case["y"] for case in r["tests"]]
    assert_allclose(stats.kpss(y, trend=trend).statistic, [case["kpss"][column] for case in r["tests"]])
    assert_allclose(stats.adf(y, trend=trend, lags=3).statistic, [case["adf"][column] for case in r["tests"]])


@pytest.mark.filterwarnings("ignore::FutureWarning")
@pytest.mark.parametrize(("trend", "regression"), [("none", "n"), ("constant", "c"), ("linear", "ct")])
def test_adf_chooses_the_lags_of_statsmodels(trend, regression):
    noise = samples([15, 22, 40, 41, 99, 100, 250, 251])
    series = [np.convolve(np.cumsum(z - 12) if len(z) % 2 else z, [1, 0.7, 0.4], "valid") for z in noise]
    if trend == "none":  # For 20 points statsmodels then tries, and takes, as many regressors as rows.
        del series[1]
    result = stats.adf(series, trend=trend)
    expected = np.array([adfuller(y, regression=regression)[:3] for y in series])
    assert_array_equal(result.lags, expected[:, 2])
    assert_allclose(pairs(result), expected[:, :2], rtol=1e-8)


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_adf_without_a_trend_keeps_the_level_and_closes_gaps():
    z = np.random.default_rng(0).normal(size=80)
    series = [z, 1e4 + z, 1e-9 * z.cumsum(), np.where(np.arange(80) % 9, z + 1, np.nan)]
    result = stats.adf([*series, np.full(80, 3.0), np.full(80, np.nan)], trend="none", lags=2)
    expected = [adfuller(y[y == y], 2, "n", autolag=None)[:2] for y in series]
    assert_allclose(pairs(result), [*expected, [np.nan] * 2, [np.nan] * 2], rtol=1e-7)


def test_kpss_pvalues_agree_with_the_published_tables():
    """Anderson and Darling's quantiles of the Cramér-von Mises law, and Kwiatkowski's simulated ones."""
    assert_allclose(limit_survival(np.array([0.34730, 0.46136, 0.74346]), False), [0.1, 0.05, 0.01], 1e-4)
    assert_allclose(limit_survival(np.array([0.119, 0.146, 0.216]), True), [0.1, 0.05, 0.01], 0.05)


@pytest.mark.parametrize(("linear", "mean"), [(False, 1 / 6), (True, 1 / 15)])
def test_the_kpss_limit_has_the_mean_of_its_bridge(linear, mean):
    x = np.linspace(0, 4, 4001)
    assert_allclose(np.trapezoid(limit_survival(x, linear), x), mean, rtol=1e-6)


@pytest.mark.parametrize("lags", [5, 60])
def test_portmanteau_tests_equal_statsmodels_by_sums_and_by_fft(lags):
    (x,) = samples([150])
    expected = acorr_ljungbox(x, [lags], boxpierce=True, model_df=3).to_numpy()[0]
    found = [pairs(test(x, lags, 3)) for test in (stats.ljung_box, stats.box_pierce)]
    assert_allclose(np.ravel(found), expected)


def test_lags_and_degrees_can_differ_by_series():
    x = samples([50, 60, 70])
    found = pairs(stats.ljung_box(x, [5, 12, 2], np.array([1, 0, 2])))
    assert_allclose(found[:2], [pairs(stats.ljung_box(x[0], 5, 1)), pairs(stats.ljung_box(x[1], 12))])
    assert np.isnan(found[2]).all()


def test_normality_tests_equal_scipy():
    x = samples([3, 4, 5, 6, 11, 12, 50, 2000])
    assert_allclose(pairs(stats.shapiro_wilk(x)), [scipy.stats.shapiro(row) for row in x], rtol=2e-5)
    assert_allclose(pairs(stats.jarque_bera(x)), [scipy.stats.jarque_bera(row) for row in x])
    for row in x[4:]:
        known = scipy.stats.cramervonmises(scipy.stats.zscore(row, ddof=1), scipy.stats.norm.cdf)
        assert_allclose(stats.cramer_von_mises(row).statistic, known.statistic)
        scores = scipy.stats.norm.ppf((np.arange(len(row)) + 0.625) / (len(row) + 0.25))
        assert_allclose(stats.shapiro_francia(row).statistic, np.corrcoef(np.sort(row), scores)[0, 1] ** 2)


def test_shapiro_pvalues_stop_where_their_approximation_does():
    (x,) = samples([5001])
    for test in (stats.shapiro_wilk, stats.shapiro_francia):
        assert 0.9 < test(x).statistic < 1
        assert np.isnan(test(x).pvalue)


@pytest.mark.parametrize("n", [8, 40])
def test_the_truncated_statistic_is_its_integral(n):
    (x,) = samples([n])
    z, normal = scipy.stats.zscore(x, ddof=1), scipy.stats.norm
    edge = normal.ppf(1 - 1 / n)
    integral, _ = quad(
        lambda u: (np.mean(z <= u) - normal.cdf(u)) ** 2 / normal.pdf(u),
        -edge,
        edge,
        points=z[abs(z) < edge],
        limit=200,
    )
    assert_allclose(stats.cramer_von_mises(x, truncated=True).statistic, n * integral, rtol=1e-5)


def test_the_simulated_pvalue_follows_its_seed_and_is_never_zero():
    (x,) = samples([30])
    first, again, other = (stats.cramer_von_mises(x, truncated=True, seed=seed).pvalue for seed in (1, 1, 2))
    assert first == again != other
    assert_allclose(stats.cramer_von_mises(np.exp(x), truncated=True, replications=99).pvalue, 0.01)


def test_counting_tests_equal_their_counts():
    (x,) = samples([37])
    n, rises = len(x), np.diff(x) > 0
    counts = {
        stats.turning_point: (np.sum(rises[1:] != rises[:-1]), 2 * (n - 2) / 3, (16 * n - 29) / 90),
        stats.difference_sign: (rises.sum(), (n - 1) / 2, (n + 1) / 12),
        stats.rank: (np.triu(x[:, None] < x).sum(), n * (n - 1) / 4, n * (n - 1) * (2 * n + 5) / 72),
    }
    for test, (count, mean, variance) in counts.items():
        z = (count - mean) / np.sqrt(variance)
        assert_allclose(pairs(test(x)), [z, 2 * scipy.stats.norm.sf(abs(z))])


@pytest.mark.parametrize(
    ("test", "values"),
    [
        (stats.turning_point, range(6)),
        (stats.difference_sign, range(6)),
        (stats.rank, range(6)),
        (stats.difference_sign, [0, 0, 0, 1, 1, 2]),
        (stats.rank, [0, 0, 0, 1, 1, 2]),
    ],
)
def test_counts_are_exactly_standardised_over_all_orderings(test, values):
    z = test(np.array(list(permutations(values)))).statistic
    assert_allclose([z.mean(), z.var()], [0, 1], atol=1e-12)


def test_constant_variance_is_an_f_test_of_the_outer_thirds():
    (x,) = samples([50])
    ratio = x[-17:].var() / x[:17].var()
    law = scipy.stats.f(16, 16)
    assert_allclose(pairs(stats.constant_variance(x)), [ratio, 2 * min(law.cdf(ratio), law.sf(ratio))])
