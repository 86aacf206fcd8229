"""`Fit.conf_int` against closed forms, a brute-force profile, and coverage by simulation."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize, stats

import jarma
from jarma import Process
from jarma._checking import bootstrap, profiles
from tests.support import oracle

CRITICAL = stats.chi2.ppf(0.95, 1)


def series(seed, n=100, size=None, **fields):
    return oracle.sample(np.random.default_rng(seed), Process(**fields), n, size)


def covered(intervals, truth):
    return ((intervals.lower <= truth) & (truth <= intervals.upper)).mean(0)


def test_hessian_intervals_are_the_estimate_and_its_standard_errors():
    fit = jarma.fit(series(0, ar=[0.6], ma=[0.3]), (1, 0, 1))
    lower, upper = fit.conf_int(80)
    assert_allclose([lower, upper], stats.norm.interval(0.8, fit.params, fit.stderr))


def test_the_dense_deviance_at_each_profile_limit_is_the_critical_value():
    y = series(1, 40, ar=[0.6], ma=[0.3], mean=3.0)
    fit = jarma.fit(y, (1, 0, 1))

    def deviance(others, column, value):
        ar, ma, mean, log_sigma2 = np.insert(others, column, value)
        return 2 * (
            fit.loglik - oracle.condition(Process([ar], [ma], (), (), mean, np.exp(log_sigma2)), y).loglik
        )

    start, box = (
        np.append(fit.params, np.log(fit.sigma2)),
        np.array([[-0.99, 0.99], [-1, 1], [-9, 9], [-3, 3]]),
    )
    for (_, column), value in np.ndenumerate(fit.conf_int(method="profile")):
        least = optimize.minimize(
            deviance, np.delete(start, column), (column, value), bounds=np.delete(box, column, 0)
        )
        at_edge = column == 1 and value == 1
        assert least.fun < CRITICAL if at_edge else least.fun == pytest.approx(CRITICAL, abs=0.04)


def regression():
    """A regression with white noise, gaps and a copied regressor, and its exact t statistics."""
    rng = np.random.default_rng(2)
    z = rng.standard_normal((40, 1))
    y = 5 + 0.5 * z[:, 0] + 0.3 * rng.standard_normal(40)
    y[[0, 7, 8, 39]] = np.nan
    X = np.c_[np.ones(40), z][~np.isnan(y)]
    beta, S = np.linalg.lstsq(X, y[~np.isnan(y)])[:2]
    return y, np.c_[z, 2 * z], beta, np.sqrt(S * np.diag(np.linalg.inv(X.T @ X))), len(X)


@pytest.mark.parametrize("lam", [None, 0.0, 0.5])
def test_a_regression_with_gaps_under_a_transform(lam):
    y, z, beta, spread, n = regression()
    y = y if lam is None else np.exp(y) if lam == 0 else (1 + lam * y) ** (1 / lam)
    with pytest.warns(jarma.JarmaWarning, match="x2"):
        fit = jarma.fit(y, exog=z, transform=lam)
    profile, drawn = (np.array(fit.conf_int(method=m, replications=3999)) for m in ("profile", "bootstrap"))
    assert np.isnan(profile[:, 2]).all() and np.isnan(drawn[:, 2]).all()
    sides = np.array([[-1], [1]])
    assert_allclose(
        (profile[:, :2] - beta) / spread / np.sqrt(np.expm1(CRITICAL / n)), sides * [1, 1], rtol=2e-3
    )
    assert_allclose((drawn[:, :2] - beta) / spread * np.sqrt(n), sides * [1.96, 1.96], atol=0.15)


def test_the_bootstrap_draws_exactly_from_a_differenced_model_with_drift():
    y = series(3, 30, ar=[0.8], ma=[0.3], mean=2.0, d=1)
    fit = jarma.fit(y, (1, 1, 1), include_mean=True, fixed={"ar1": 0.9, "ma1": 0.3})
    lower, upper = fit.conf_int(method="bootstrap", replications=3999)
    assert np.isnan([lower[:2], upper[:2]]).all()
    # With the coefficients known, the drift is a generalised least-squares estimate, and exactly Gaussian.
    assert_allclose(
        (np.array([lower[2], upper[2]]) - fit.params[2]) / fit.stderr[2], [-1.96, 1.96], atol=0.15
    )


def test_profile_limits_stop_at_the_edge_of_the_region():
    fit = jarma.fit(np.diff(series(0, 101, ar=[0.3])), (1, 0, 1))
    lower, upper = fit.conf_int(method="profile")
    assert fit.status == "boundary" and fit.conf_int().lower[1] < -1
    assert lower[1] == -1 and -1 < upper[1] < -0.7


@pytest.mark.parametrize("method", ["hessian", "profile", "bootstrap"])
def test_a_series_has_the_same_intervals_alone_in_a_panel_and_in_small_batches(method, monkeypatch):
    good = [series(4, 90, ar=[0.6], ma=[0.3]), series(5, 60, ar=[-0.5], ma=[-0.3], mean=1e6)]
    with pytest.warns(jarma.JarmaWarning):
        fit = jarma.fit(
            [good[0], np.array([1.0, np.inf, 2.0]), np.ones(30), good[1], np.array([])], (1, 0, 1)
        )
    options = {"method": method, "replications": 49}
    whole = np.array(fit.conf_int(**options))
    assert whole.shape == (2, *fit.params.shape)
    assert np.isnan(whole[:, [1, 2, 4]]).all() and np.isfinite(whole[:, [0, 3]]).all()
    assert_allclose(fit[3].conf_int(**options), whole[:, 3], atol=1e-3, rtol=0)
    monkeypatch.setattr(bootstrap, "_NUMBERS", 1000)
    monkeypatch.setattr(profiles, "_RAYS", 2)
    assert_allclose(fit.conf_int(**options), whole, atol=1e-3, rtol=0)


@pytest.mark.parametrize("method", ["profile", "bootstrap"])
def test_orders_that_differ_by_series(method):
    y = np.array([series(6, ar=[0.7]), series(7, ar=[0.6], ma=[0.7]), series(8)])
    fit = jarma.grid_search(y, p=range(2), q=range(2)).best("bic")
    assert_array_equal(fit.order, [(1, 0, 0), (1, 0, 1), (0, 0, 0)])
    found = np.array(fit.conf_int(method=method, replications=99))
    assert_array_equal(np.isnan(found[0]), fit.params == 0)
    for i in (1, 2):
        alone = jarma.fit(y[i], tuple(fit.order[i])).conf_int(method=method, replications=99)
        assert_allclose(found[:, i, fit.params[i] != 0], alone, atol=2e-3)


@pytest.mark.parametrize("method", ["profile", "bootstrap"])
def test_an_update_keeps_the_intervals_of_the_estimates(method):
    y = series(9, ar=[0.6], ma=[0.3])
    fit, options = jarma.fit(y[:70], (1, 0, 1)), {"method": method, "replications": 49}
    assert_allclose(fit.update(y[70:]).conf_int(**options), fit.conf_int(**options), atol=1e-4)


def test_the_seed_decides_the_bootstrap():
    fit = jarma.fit(series(9, ar=[0.6], ma=[0.3]), (1, 0, 1))
    first, again, other = (fit.conf_int(method="bootstrap", replications=49, seed=seed) for seed in (1, 1, 2))
    assert_array_equal(first, again)
    assert (first.lower != other.lower).all()


def test_replications_without_an_estimate_are_reported():
    fit = jarma.fit(series(0, ma=[0.7]), (0, 0, 1), method="moments")
    with pytest.warns(jarma.JarmaWarning, match="replications with no estimate"):
        assert np.isfinite(fit.conf_int(method="bootstrap", replications=99)).all()
    with pytest.raises(ValueError, match="maximum likelihood"):
        fit.conf_int(method="profile")


@pytest.mark.slow
def test_near_cancellation_profile_and_bootstrap_cover_and_the_hessian_does_not():
    fit = jarma.fit(series(0, size=200, ar=[0.6], ma=[-0.4]), (1, 0, 1))
    found = {m: fit.conf_int(method=m, replications=79) for m in ("hessian", "profile", "bootstrap")}
    coverage = {method: covered(intervals, [0.6, -0.4, 0.0])[:2] for method, intervals in found.items()}
    for method, (lower, upper) in found.items():
        width = np.nanmedian(upper - lower, 0)[:2].round(2)
        print(f"{method}: coverage {coverage[method]}, median width {width}")
    assert (coverage["hessian"] < 0.8).all()
    assert (coverage["profile"] > 0.9).all() and (coverage["bootstrap"] > 0.9).all()


@pytest.mark.parametrize(
    ("options", "error", "words"),
    [
        ({"level": 0.95}, ValueError, "percentages"),
        ({"level": (80, 95)}, ValueError, "one percentage"),
        ({"method": "wald"}, ValueError, "method must be one of"),
        ({"method": "bootstrap", "replications": 38}, ValueError, "use 39 or more"),
        ({"seed": 0.5}, TypeError, "seed"),
    ],
)
def test_wrong_calls_name_the_argument(options, error, words):
    with pytest.raises(error, match=words):
        jarma.fit([3.0, 5.0, 4.0, 6.0, 2.0]).conf_int(**options)
