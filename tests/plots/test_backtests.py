import numpy as np
import pytest
from numpy.testing import assert_allclose

import jarma
from jarma import plots
from tests.support import figures

Y = np.random.default_rng(0).normal(size=(5, 40)).cumsum(1)
ORIGINS = np.arange(34, 38)
# A random walk forecasts its last value: (series, windows, horizon).
ERRORS = Y[:, ORIGINS[:, None] + np.arange(3)] - Y[:, ORIGINS - 1, None]
STDERR = np.sqrt(np.cumsum(np.diff(Y) ** 2, 1) / np.arange(1, 40))[:, ORIGINS - 2, None] * np.sqrt([1, 2, 3])


@pytest.fixture(scope="module")
def result():
    return jarma.backtest(Y, 3, 4, step=1, order=(0, 1, 0), period=4, level=95)


def test_errors_are_pooled_over_series_and_windows(result):
    ax = plots.backtest(result, "rmse").axes[0]
    seasonal = (Y[:, 4:] - Y[:, :-4])[:, ORIGINS[:, None] + np.arange(3) - 4]
    assert_allclose(figures.line(ax, "Model"), [[1, 2, 3], np.sqrt((ERRORS**2).mean((0, 1)))])
    assert_allclose(figures.line(ax, "Seasonal naive")[1], np.sqrt((seasonal**2).mean((0, 1))))


def test_coverage_is_set_beside_its_level(result):
    found, nominal = plots.backtest(result, "coverage").axes[0].lines
    assert_allclose(found.get_ydata(), 100 * (abs(ERRORS) < 1.959964 * STDERR).mean((0, 1)))
    assert_allclose(nominal.get_ydata(), 95)


def test_rolling_forecasts_stand_at_the_times_that_they_forecast(result):
    ax = plots.rolling_forecasts(result[1], 2, history=4).axes[0]
    assert_allclose(figures.line(ax, "Actual"), [np.arange(30, 40), Y[1, 30:]])
    assert_allclose(figures.line(ax, "Forecast"), [ORIGINS + 1, Y[1, ORIGINS - 1]])
    assert_allclose(figures.stems(ax)[1], Y[1, ORIGINS - 1] + 1.95996398 * STDERR[1, :, 1])


def test_wrong_arguments_are_named(result):
    for call, error, message in [
        (lambda: plots.backtest(Y), TypeError, "jarma.backtest"),
        (lambda: plots.backtest(result, "r2"), ValueError, "measure must be one of"),
        (lambda: plots.rolling_forecasts(result), ValueError, "has 5 series"),
        (lambda: plots.rolling_forecasts(result[0], 4), ValueError, "at most 3"),
    ]:
        with pytest.raises(error, match=message):
            call()
