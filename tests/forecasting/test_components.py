"""The parts of a series and of its forecast."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import boxcox

import jarma
from tests.support.series import AR, holed, simulated, warned

T = np.arange(66)
PRICE = np.random.default_rng(0).uniform(1, 2, (66, 1))
Y = holed(simulated(1, 66, ar=[0.5], mean=50) - 6 * PRICE[:, 0] + 15 * (T >= 40), [7])[:60]


@pytest.mark.parametrize("lam", [None, 0.0, 0.5])
def test_the_parts_are_the_regression_and_add_up(lam):
    fit = jarma.fit(Y, **AR, exog=PRICE[:60], transform=lam, outliers=True)
    parts, whole = fit.components(6, PRICE[60:]), np.r_[Y, fit.forecast(6, exog=PRICE[60:]).mean]
    assert list(parts.columns) == ["id", "time", "regressors", "outliers", "arima"]
    assert list(parts.time) == list(T)
    assert_allclose(parts.iloc[:, 2:].sum(axis=1, skipna=False), whole if lam is None else boxcox(whole, lam))
    assert_allclose(parts.regressors, fit.params[2] * PRICE[:, 0])
    assert_allclose(parts.outliers, fit.params[3] * (T >= 40))
    ar, mean = fit.params[:2]
    assert_allclose(parts.arima[60:] - mean, (parts.arima[59] - mean) * ar ** np.arange(1, 7), atol=1e-9)
    assert fit.components().equals(parts[:60])


def test_a_panel_with_a_failed_series():
    fit = warned("infinite", jarma.fit, [Y, np.array([1, np.inf, 2.0]), Y[:30]], **AR)
    parts = fit.components(2)
    assert list(parts.columns) == ["id", "time", "arima"]
    assert_allclose(parts.arima[parts.id == 2], np.r_[Y[:30], fit[2].forecast(2).mean])
    assert parts.arima[parts.id == 1].isna().tolist() == [True] * 5


def test_a_forecast_needs_its_regressors():
    with pytest.raises(ValueError, match="exog"):
        jarma.fit(Y, **AR, exog=PRICE[:60]).components(3)
