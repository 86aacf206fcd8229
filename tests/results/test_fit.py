"""What a Fit reports, against dense linear algebra and statsmodels."""

import os
import subprocess
import sys

import jax
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import minimize_scalar
from scipy.stats import norm

import jarma
from tests.support import oracle
from tests.support.series import AIRLINE, ARMA, airline, arma, holed, process, warned

GAPS = [0, 1, 7, 30, 31, 32, 50, 83]


@pytest.mark.parametrize("gaps", [[], GAPS], ids=["complete", "gaps"])
@pytest.mark.parametrize(("y", "model"), [(arma(), ARMA), (airline(), AIRLINE)], ids=["arma", "airline"])
def test_the_likelihood_is_exact_and_at_its_maximum(y, model, gaps):
    y = holed(y, gaps)
    fit = jarma.fit(y, **model)
    assert_allclose(fit.loglik, oracle.condition(fit.process, y).loglik, atol=1e-7)
    for name in ("ar", "ma", "seasonal_ma", "sigma2", "mean")[: 4 + (model is ARMA)]:
        for factor in (0.98, 1.02):
            moved = fit.process.replace(**{name: getattr(fit.process, name) * factor})
            assert oracle.condition(moved, y).loglik < fit.loglik + 1e-7

    k, n = len(fit.params) + 1, len(y) - len(gaps) - 13 * (model is AIRLINE)
    penalties = [2 * k, 2 * k * n / (n - k - 1), k * np.log(n), 2 * k * np.log(np.log(n))]
    assert_allclose([fit.aic, fit.aicc, fit.bic, fit.hqic], np.array(penalties) - 2 * fit.loglik)
    assert fit.nobs == n == np.isfinite(fit.residuals).sum()
    assert_allclose(np.nanmean(fit.residuals**2), fit.sigma2)
    assert np.isnan([fit.residuals[gaps], fit.fitted[gaps]]).all()
    for t in (40, 51, 82):
        step = oracle.condition(fit.process, y[:t], after=1)
        assert_allclose(fit.fitted[t], step.mean[-1])
        assert_allclose(fit.residuals[t], (y[t] - step.mean[-1]) * fit.sigma2**0.5 / step.stderr[-1])


def test_agrees_with_statsmodels():
    from statsmodels.tsa.arima.model import ARIMA

    peer, fit = ARIMA(arma(), order=(1, 0, 1)).fit(cov_type="approx"), jarma.fit(arma(), **ARMA)
    assert fit.param_names == ["ar1", "ma1", "mean"]
    assert_allclose(fit.params, peer.params[[1, 2, 0]], atol=1e-3)
    assert_allclose(fit.stderr, peer.bse[[1, 2, 0]], rtol=1e-2)
    assert_allclose(fit.constant, fit.params[2] * (1 - fit.params[0]))
    table = fit.coefficients()
    assert table.term.tolist() == fit.param_names
    assert_allclose(table.pvalue, 2 * norm.sf(np.abs(fit.params / fit.stderr)))


def test_a_drift_is_the_mean_of_the_differences():
    y = arma().cumsum()
    fit, plain = jarma.fit(y, (1, 1, 1), include_mean=True), jarma.fit(np.diff(y), **ARMA)
    assert fit.model == "ARIMA(1,1,1) with drift"
    assert_allclose(fit.params, plain.params, atol=1e-6)
    assert_allclose(fit.forecast(5).mean, y[-1] + plain.forecast(5).mean.cumsum())


def test_results_take_the_layout_of_the_input():
    y = airline(size=3)
    one, matrix, listed = (jarma.fit(data, **AIRLINE) for data in (y[1], y, [y[0], list(y[1]), y[2, :50]]))
    assert (one.order, one.seasonal_order, one.status, one.ok) == ((0, 1, 1), (0, 1, 1, 12), "ok", True)
    assert (one.params.shape, one.cov.shape, type(one.loglik)) == ((2,), (2, 2), float)
    assert (matrix.params.shape, matrix.cov.shape, matrix.fitted.shape) == ((3, 2), (3, 2, 2), (3, 84))
    assert [len(row) for row in listed.residuals] == [84, 84, 50]
    assert_array_equal(np.isnan(one.fitted), np.arange(84) < 13)
    assert jarma.fit(y[:1], **AIRLINE).params.shape == (1, 2)
    assert_allclose(matrix.process.seasonal_ma[:, 0], matrix.params[:, 1])
    assert_allclose(matrix.to_frame()[["ma1", "sma1", "aicc"]], np.c_[matrix.params, matrix.aicc])


def test_selecting_series():
    fit = jarma.fit(pd.DataFrame(arma(size=3).T, columns=["a", "b", "c"]), **ARMA)
    for key, rows in [
        (-1, 2),
        ("b", 1),
        (slice(1, None), [1, 2]),
        (["c", "a"], [2, 0]),
        ([2, 2], [2, 2]),
        (np.array([True, False, True]), [0, 2]),
    ]:
        assert_array_equal(fit[key].params, fit.params[rows])
        assert_allclose(fit[key].forecast(2).mean, fit.forecast(2).mean[rows])
        assert_array_equal(fit.forecast(2)[key].upper[95], fit.forecast(2).upper[95][rows])
    assert [part.ids for part in fit] == [["a"], ["b"], ["c"]]
    for key, error in [(3, IndexError), ([], IndexError), ([True], IndexError), ("z", KeyError)]:
        with pytest.raises(error):
            fit[key]


def test_summaries_hold_the_estimates_and_the_failures():
    fit = warned("1 empty", jarma.fit, [arma(), [], arma(1)], **ARMA)
    assert f"{fit.stderr[0, 0]:.4f}" in fit[0].summary()
    assert f"{fit.params[0, 0]:.4f}" in repr(fit[0])
    assert "2 ok, 1 empty" in repr(fit)
    assert "1: the series is empty" in fit.summary()
    assert "empty" in fit[1].summary()
    assert set(fit.coefficients().note) == {"", "not fitted: empty"}
    named = jarma.fit(pd.DataFrame({"<b>": arma(), "c": arma(1)}), **ARMA)
    assert "&lt;b&gt;" in named.forecast(2)._repr_html_()


@pytest.mark.parametrize("size", [None, 2])
def test_no_array_leads_back_into_the_fit(size):
    y, x = arma(size=size), arma(1)[:, None]
    fit = jarma.fit(y, **ARMA, exog=x)
    names = [name for name in dir(fit) if name[0] != "_" and not callable(getattr(fit, name))]

    def results():
        forecast, filled = fit.forecast(2, exog=[1, 2]), fit.interpolate()
        found = [getattr(fit, name) for name in names if name != "process"]
        return [*found, forecast.mean, forecast.stderr, filled.mean, fit.process.ar]

    before = [np.array(result) for result in results()]
    assert not any(isinstance(result, jax.Array) for result in results())
    for result in [y, x, *results()]:
        if isinstance(result, list) or (isinstance(result, np.ndarray) and result.flags.writeable):
            result[:] = np.zeros_like(result)
    for old, new in zip(before, results(), strict=True):
        assert_array_equal(new, old)


def test_float64_is_used_without_changing_the_global_setting():
    code = (
        "import jax, jarma, numpy as np; from tests.support.series import *\n"
        "fit = jarma.fit(arma(), **ARMA); mean = fit.forecast(1).mean\n"
        "assert not jax.config.jax_enable_x64 and jax.numpy.ones(1).dtype == np.float32\n"
        "assert fit.process.ar.dtype == mean.dtype == np.float64; print(repr(fit.loglik))"
    )
    expected = jarma.fit(arma(), **ARMA).loglik
    env = os.environ | {
        "JAX_ENABLE_X64": "0",
        "JAX_COMPILATION_CACHE_DIR": jax.config.jax_compilation_cache_dir,
        "PYTHONPATH": os.pathsep.join(sys.path),
    }
    done = subprocess.run([sys.executable, "-c", code], env=env, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert_allclose(float(done.stdout), expected, rtol=1e-12)


def profile(y, **fields):
    """The dense log-likelihood at the best σ²."""
    one, four = (oracle.condition(process(**fields, sigma2=s), y).loglik for s in (1, 4))
    n = np.isfinite(y).sum()
    S = (four - one + n * np.log(2)) * 8 / 3
    return one + S / 2 - n * (1 + np.log(S / n)) / 2


def test_a_subset_model_maximises_over_what_is_free():
    y = arma()
    fit = jarma.fit(y, (2, 0, 0), fixed={"ar1": 0.0, "mean": 10})
    best = minimize_scalar(lambda c: -profile(y, ar=[0, c], mean=10), bounds=(-0.9, 0.9), method="bounded")
    assert_allclose(fit.params, [0, best.x, 10], atol=1e-3)
    assert_allclose([fit.loglik, fit.aic], [-best.fun, 2 * best.fun + 4], atol=1e-4)
    assert np.isnan(fit.stderr).tolist() == [True, False, True]
    assert fit.coefficients().note.tolist() == ["fixed", "", "fixed"]


def test_all_coefficients_fixed_and_for_each_series():
    y, values = arma(size=3), np.array([[0.5, 0.2, 10], [-0.3, 1.5, 9], [1.2, 0, 10]])
    fit = warned("1 not_causal", jarma.fit, y, **ARMA, fixed=values)
    assert_array_equal(fit.params[:2], values[:2])
    expected = [profile(y[i], ar=[a], ma=[b], mean=c) for i, (a, b, c) in enumerate(values[:2])]
    assert_allclose(fit.loglik, [*expected, np.nan])
    mixed = jarma.fit(y, **ARMA, fixed={"ar1": [0.5, np.nan, 0.1], "ma1": [0.2, np.nan, 0.2]})
    assert_array_equal(mixed.params[[0, 2], :2], [[0.5, 0.2], [0.1, 0.2]])
    assert_allclose(mixed.params[1], jarma.fit(y[1], **ARMA).params, atol=1e-4)


@pytest.mark.parametrize("lam", [0, 0.5, -1, 0.001])
def test_a_transform_is_a_fit_of_the_transformed_series(lam):
    from scipy.special import boxcox, inv_boxcox

    y = holed(arma(), [0, 99])
    fit, plain = jarma.fit(y, **ARMA, transform=lam or "log"), jarma.fit(boxcox(y, lam), **ARMA)
    assert fit.boxcox_lambda == lam
    for name in ("params", "stderr", "loglik", "sigma2", "constant", "residuals"):
        assert_allclose(getattr(fit, name), getattr(plain, name), rtol=1e-5, atol=1e-9)
    got, inner = fit.forecast(3), plain.forecast(3)
    assert_allclose([got.mean, got.lower[80]], inv_boxcox([inner.mean, inner.lower[80]], lam))
    assert_allclose(fit.fitted, inv_boxcox(plain.fitted, lam))
    assert_allclose(fit.interpolate().mean, inv_boxcox(plain.interpolate().mean, lam))

    z = norm.ppf((np.arange(100_000) + 0.5) / 100_000)[:, None]
    spread, average = inv_boxcox(inner.mean + z * inner.stderr, lam), fit.forecast(3, point="mean")
    # For λ < 0 the moments are expansions.
    assert_allclose(average.mean, spread.mean(0), rtol=2e-3 if lam < 0 else 1e-5)
    assert_allclose(average.stderr, spread.std(0), rtol=0.1 if lam < 0 else 1e-3)
    held = jarma.fit(y, **ARMA, transform=lam, fixed={"mean": plain.params[2]})
    assert_allclose(held.params, plain.params, atol=1e-3)


def test_lambda_is_estimated_for_each_series():
    base = np.linspace(1, 4, 120) + 0.05 * np.random.default_rng(0).normal(size=120)
    y = np.array([np.exp(base), base**2, base])
    fit = jarma.fit(y, (0, 1, 0), (0, 0, 0, 12), transform="boxcox")
    assert_allclose(fit.boxcox_lambda, [0, 0.5, 1], atol=0.25)
    tiny = jarma.fit(y * 1e-9, (0, 1, 0), (0, 0, 0, 12), transform="boxcox")
    assert_allclose(tiny.forecast(2).upper[95] * 1e9, fit.forecast(2).upper[95], rtol=1e-4)
