"""Fits and forecasts against R's `arima` and `predict`, as recorded by reference/arima.R.

Both sides stop an optimiser near the same maximum, so estimates are compared in units of their
standard errors. R's own standard errors come from finite differences.
"""

import json
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import jarma

CASES = json.loads((Path(__file__).parent / "reference" / "arima.json").read_text())["cases"]
ARRAYS = ("y", "exog", "future_exog", "params", "stderr", "residuals", "forecast", "forecast_stderr")


@pytest.fixture(scope="module", params=CASES)
def r(request):
    case = CASES[request.param]
    arrays = {name: np.array(case[name], dtype=float) for name in ARRAYS if case[name] is not None}
    return SimpleNamespace(**case | arrays)


@pytest.fixture(scope="module")
def fit(r):
    model = {"order": tuple(r.order), "seasonal_order": tuple(r.seasonal_order)}
    return jarma.fit(r.y, **model, include_mean=r.include_mean, exog=r.exog, fixed=r.fixed)


def test_coefficients(r, fit):
    named = len(r.params) - (0 if r.exog is None else r.exog.shape[1])
    assert list(fit.param_names[:named]) == r.param_names[:named]
    free = ~np.isnan(r.stderr)
    assert_allclose((fit.params - r.params)[free] / r.stderr[free], 0, atol=0.01)
    assert_allclose(fit.params[~free], r.params[~free], rtol=0, atol=0)
    assert_allclose(fit.sigma2, r.sigma2, rtol=1e-3)


def test_standard_errors(r, fit):
    free = ~np.isnan(r.stderr)
    assert_allclose(fit.stderr[free], r.stderr[free], rtol=0.01)


def test_likelihood(r, fit):
    assert fit.ok
    assert fit.nobs == r.nobs
    assert_allclose(fit.loglik, r.loglik, rtol=0, atol=1e-4)
    assert_allclose(fit.aic, r.aic, rtol=0, atol=2e-4)


def test_residuals(r, fit):
    assert_allclose(fit.residuals, r.residuals, rtol=0, atol=0.005 * np.sqrt(r.sigma2), equal_nan=True)


def test_forecasts(r, fit):
    ahead = fit.forecast(len(r.forecast), exog=r.future_exog)
    assert_allclose((ahead.mean - r.forecast) / r.forecast_stderr, 0, atol=0.005)
    assert_allclose(ahead.stderr, r.forecast_stderr, rtol=0.002)
