"""The standard errors of each method against the spread of its estimates."""

import runpy
import warnings
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import jarma
from jarma import Process
from tests.support import oracle


def assert_stderr_is_the_spread(y, *orders, **options):
    with warnings.catch_warnings(action="ignore", category=jarma.JarmaWarning):
        fit = jarma.fit(y, *orders, **options)
    ok = fit.status == "ok"
    assert ok.mean() > 0.99
    # The spread of 1,000 estimates has a relative error of 2.2%.
    assert_allclose(np.median(fit.stderr[ok], 0), fit.params[ok].std(0), 0.08)
    return fit


@pytest.mark.parametrize(
    ("method", "phi", "theta"),
    [("hannan_rissanen", 0.5, 0.8), ("innovations", 0.5, 0.8), ("moments", 0.8, -0.4)],
)
def test_inefficient_estimators_with_a_mean_and_a_regressor(method, phi, theta):
    n, rng = 1000, np.random.default_rng(0)
    regressor = np.sin(np.arange(n) / 20) + np.arange(n) / n
    y = 5 + 3 * regressor + 2 * oracle.sample(rng, Process(ar=[phi], ma=[theta]), n, 1000)
    fit = assert_stderr_is_the_spread(y, (1, 0, 1), exog=regressor[:, None], method=method)
    efficient = abs((1 + phi * theta) / (phi + theta)) * np.sqrt((1 - theta**2) / n)
    assert np.nanmedian(fit.stderr[:, 1]) > 1.15 * efficient


def test_seasonal_hannan_rissanen():
    process = Process(ma=[-0.6], seasonal_ma=[-0.4], period=12)
    y = oracle.sample(np.random.default_rng(0), process, 1000, 1000)
    assert_stderr_is_the_spread(y, (0, 0, 1), (0, 0, 1, 12), include_mean=False, method="hannan_rissanen")


@pytest.mark.parametrize("method", ["ols", "yule_walker"])
def test_seasonal_autoregression(method):
    y = oracle.sample(np.random.default_rng(0), Process(ar=[0.5], seasonal_ar=[0.3], period=12), 128, 1000)
    assert_stderr_is_the_spread(y, (1, 0, 0), (1, 0, 0, 12), include_mean=False, method=method)


def test_ols_with_gaps_and_a_drift():
    rng = np.random.default_rng(0)
    y = oracle.sample(rng, Process(ar=[0.4], mean=1.0, d=1), 128, 1000)
    y[rng.random(y.shape) < 0.05] = np.nan
    assert_stderr_is_the_spread(y, (1, 1, 0), include_mean=True, method="ols")


@pytest.mark.slow
def test_the_monte_carlo_study(capsys):
    study = runpy.run_path(str(Path(__file__).parents[2] / "examples" / "monte_carlo.py"))
    printed, arma, ar = capsys.readouterr().out, study["arma_table"], study["ar_table"]
    assert len(study["fits"]["ml"]) == 10_000
    for table in (arma, ar):
        assert all(method in printed for method, _ in table.index)
        assert (table["usable"] > 0.98).all()
        assert_allclose(table["stderr"], table["sd"], 0.15)
    assert len({method for method, _ in [*arma.index, *ar.index]}) == 10
    assert (arma["coverage"] > 0.9).all()
    assert_allclose(ar["coverage"][["burg", "ols"]], 0.95, atol=0.02)
    sd = arma["sd"].unstack()["ma1"]
    assert sd["ml"] < min(sd["hannan_rissanen"], sd["innovations"], sd["moments"])
    # Yule-Walker shrinks a strong cycle, and that bias costs its intervals some coverage.
    assert ar["coverage"]["yule_walker", "ar1"] < 0.9
    assert abs(ar["bias"]["yule_walker", "ar2"]) > 2 * abs(ar["bias"]["burg", "ar2"])
    empirical, hessian, asymptotic = study["covariances"].values()
    assert_allclose(hessian, empirical, 0.1)
    # In a short series the estimates vary more than in the limit, and the Hessian sees most of that.
    assert (abs(hessian - empirical) < abs(asymptotic - empirical)).all()
    assert "2H^-1/n" in printed
