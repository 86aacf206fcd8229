import pickle

import numpy as np
import pandas as pd
import pytest
import scipy.stats
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter
from statsmodels.regression.linear_model import yule_walker
from statsmodels.stats.diagnostic import acorr_ljungbox

import jarma

SERIES, N = 200, 120
AIRLINE = (0, 1, 1), (0, 1, 1, 12)


def arma(ar=(), ma=(), series=SERIES, seed=0):
    noise = np.random.default_rng(seed).standard_normal((series, N + 200))
    return lfilter([1, *ma], [1, *-np.array(ar)], noise)[:, 200:]


def airline(seasonal_ma):
    seasonal = np.eye(1, 13, 12)[0]
    ma = np.convolve([1, -0.4], np.eye(1, 13)[0] + seasonal_ma * seasonal)
    return lfilter([1], np.convolve([1, -1], np.eye(1, 13)[0] - seasonal), arma(ma=ma[1:], series=100))


def noise(seed=1):
    return np.random.default_rng(seed).standard_normal((SERIES, N))


TRUE = {
    "arma": (lambda: 5 + arma([0.6], [0.3]), (1, 0, 1)),
    "integrated": (lambda: arma([0.5]).cumsum(axis=1), (1, 1, 0)),
    "airline": (lambda: airline(-0.5), *AIRLINE),
}
FALSE = {
    "underfitted": ("autocorrelation", "Try a larger p or q", lambda: arma([0.6, -0.6]), (1, 0, 0)),
    "differenced": ("over_differenced", "d = 0", lambda: arma([0.3]), (1, 1, 0)),
    "differenced, with an MA term": ("over_differenced", "MA root 1.0", lambda: arma([0.3]), (1, 1, 1)),
    "common factor": ("common_factor", "p and q by 1", lambda: arma([0.5], [-0.5]), (1, 0, 1)),
    "growing": ("changing_variance", "too narrow", lambda: arma([0.5]) * np.linspace(1, 4, N), (1, 0, 0)),
    "random walk": ("unit_root", "a difference", lambda: noise().cumsum(axis=1), (1, 0, 0)),
    "drift": ("nonzero_mean", "include_mean=True", lambda: (noise() + 1.5).cumsum(axis=1), (0, 1, 0)),
    "slope": ("trend", "rise", lambda: noise() + np.arange(N) / 50, (0, 0, 0)),
    "skewed": ("not_normal", "outliers", lambda: np.exp(noise()), (0, 0, 0)),
    "spell": ("volatility", "clusters", lambda: noise() * np.where(np.arange(N) // 20 == 2, 6, 1), (0, 0, 0)),
    "season": ("autocorrelation", "if 12 is a season", lambda: arma([0] * 11 + [0.7]), (1, 0, 0)),
}


@pytest.mark.parametrize("name", TRUE)
def test_a_true_model_rarely_alarms(name):
    make, *orders = TRUE[name]
    assert jarma.fit(make(), *orders, include_mean=name != "airline").diagnose().ok.mean() >= 0.88


@pytest.mark.parametrize("name", FALSE)
def test_a_wrong_model_is_caught_and_told_what_to_try(name):
    problem, words, make, order = FALSE[name]
    found = jarma.fit(make(), order, include_mean=name != "drift").diagnose()
    caught = found.problems[problem]
    assert caught.mean() > 0.8
    assert (found.verdict[caught] == "suspect").all()
    assert np.mean([words in " ".join(found.advice[i]) for i in np.flatnonzero(caught)]) > 0.8


def test_a_fixed_season_is_over_differenced():
    y = noise().cumsum(axis=1)[:100] + 3 * np.sin(np.arange(N) * np.pi / 6)
    found = jarma.fit(y, *AIRLINE).diagnose()
    assert found.problems["over_differenced"].mean() > 0.5
    assert "D = 0" in str(found[int(found.problems["over_differenced"].argmax())])


def test_the_partial_sums_test_has_its_size():
    found = jarma.fit(
        np.random.default_rng(0).standard_normal((2000, N)).cumsum(axis=1), (0, 1, 0)
    ).diagnose()
    assert abs(np.mean(found.tests["partial_sums"].pvalue < 0.05) - 0.05) < 0.02
    assert np.mean(found.tests["yule_walker"].pvalue < 0.05) < 0.05
    assert np.mean(found.ar_order == 0) > 0.65


def test_the_tests_equal_statsmodels_and_scipy_on_the_residuals():
    fit = jarma.fit(arma([0.3, 0, 0, -0.6], series=1)[0], (1, 0, 1))
    found, x = fit.diagnose(lags=15), fit.residuals
    assert found.lags == 15
    assert_allclose(found.tests["ljung_box"].pvalue, acorr_ljungbox(x, [15], model_df=2)["lb_pvalue"].item())
    assert_allclose(found.tests["mean"].pvalue, scipy.stats.ttest_1samp(x, 0).pvalue)
    sigma = [x.std()] + [yule_walker(x, p, "mle", result_object=True).sigma for p in range(1, 27)]
    aicc = [2 * N * np.log(s) + 2 * (p + 1) * N / (N - p - 2) for p, s in enumerate(sigma)]
    assert found.ar_order == np.argmin(aicc) > 0
    assert_allclose(found.tests["yule_walker"].statistic, aicc[0] - min(aicc))


def test_an_insignificant_coefficient_is_a_remark_and_no_alarm():
    fit = jarma.fit(5 + arma([0.7]), (1, 0, 1))
    found = fit.diagnose()
    assert_array_equal(found.insignificant, fit.coefficients()["pvalue"].to_numpy().reshape(-1, 3) > 0.05)
    quiet = found[int(np.argmax(found.insignificant[:, 1] & found.ok))]
    assert quiet.ok is True
    assert "Not significant at 5%: ma1." in repr(quiet)


@pytest.fixture(scope="module")
def mixed():
    """Thirty sound series, and then one of each sort of trouble."""
    series = list(arma([0.5], series=30))
    series += [arma([0.6, -0.8], series=1)[0], np.full(9, np.nan), np.full(40, 2.0), series[0][:6]]
    series[3] = np.where(np.arange(N) % 9 == 4, np.nan, series[3])
    with pytest.warns(jarma.JarmaWarning):
        return series, jarma.fit(series, (1, 0, 0)).diagnose()


def test_the_table_brings_the_worst_first(mixed):
    _, found = mixed
    assert found.verdict[30:].tolist() == ["suspect", "failed", "perfect", "too_short"]
    frame = found.to_frame()
    assert frame["id"].tolist() == found.worst_first.tolist()
    assert frame["id"].tolist()[:2] == [31, 30]
    assert frame["verdict"].drop_duplicates().tolist() == ["failed", "suspect", "too_short", "ok", "perfect"]
    assert "empty" in frame["advice"][0] and "autocorrelation" in frame["problems"][1]
    assert_array_equal(frame["ljung_box_pvalue"], found.tests["ljung_box"].pvalue[found.worst_first])
    assert len(repr(found).splitlines()) <= 12
    assert repr(found).splitlines()[2].split()[::4] == ["31", "empty"]


@pytest.mark.parametrize("i", [3, 30, 32, 33])
def test_a_series_gets_the_diagnosis_that_it_gets_alone(mixed, i):
    series, found = mixed
    alone = jarma.fit(series[i], (1, 0, 0)).diagnose()
    assert (found[i].verdict, found[i].problems) == (alone.verdict, alone.problems)
    assert found[i].advice == found.advice[i] == found[2:][i - 2].advice == alone.advice
    for name, test in alone.tests.items():
        assert_allclose(found[i].tests[name].pvalue, test.pvalue, atol=1e-4)


def test_orders_can_differ_by_series():
    y = np.vstack([arma([0.6, -0.6], series=10), noise()[:10], noise()[10:20].cumsum(axis=1)])
    fit = jarma.auto(y)
    found, own = fit.diagnose(lags=12), fit.order[:, 0] + fit.order[:, 2]
    assert len(set(own)) > 1 and found.ok.mean() > 0.8
    assert_allclose(found.tests["ljung_box"].pvalue, jarma.stats.ljung_box(fit.residuals, 12, own).pvalue)
    assert_array_equal(np.isnan(found.tests["partial_sums"].pvalue), fit.order[:, 1] == 0)
    assert not found.insignificant[fit.params == 0].any()
    assert_array_equal(found[12].insignificant.shape, fit[12].params.shape)


def test_it_pickles(mixed):
    _, found = mixed
    assert repr(pickle.loads(pickle.dumps(found))) == repr(found)


def test_a_frame_keeps_its_ids_and_calendar_and_its_text_is_escaped():
    dates = pd.date_range("2010-01-01", periods=N, freq="MS")
    y = arma([0] * 11 + [0.8], series=2)
    frame = pd.DataFrame(
        {"id": np.repeat(["<b>a", "\x1b[2Jb"], N), "date": np.tile(dates, 2), "y": y.ravel()}
    )
    found = jarma.fit(frame, (1, 0, 0)).diagnose()
    assert set(found.to_frame()["id"]) == {"<b>a", "\x1b[2Jb"}
    assert "&lt;b&gt;a" in found._repr_html_() and "<b>a" not in found._repr_html_()
    assert "\x1b" not in repr(found)
    assert "of period 12" in " ".join(found["<b>a"].advice)


@pytest.mark.parametrize(
    ("options", "message"),
    [({"alpha": 5}, "alpha is"), ({"lags": 1}, "lags must exceed"), ({"lags": [5, 6]}, "one a series")],
)
def test_wrong_calls(options, message):
    with pytest.raises(ValueError, match=message):
        jarma.fit(arma(series=3), (1, 0, 0)).diagnose(**options)


def test_advice_neither_clashes_nor_asks_for_what_cannot_be_done():
    rng = np.random.default_rng(0)
    y = rng.uniform(0, 4, (SERIES, N)) * (rng.random((SERIES, N)) < np.linspace(0.9, -0.4, N))
    found = jarma.fit(y, (0, 1, 1), starts=1).diagnose()
    both = found.problems["over_differenced"] & found.problems["trend"]
    assert both.any() and found.problems["changing_variance"].any()
    assert not any("one more difference" in " ".join(found.advice[i]) for i in np.flatnonzero(both))
    assert "transform" not in str(found.advice)
