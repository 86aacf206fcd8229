from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from matplotlib.dates import date2num
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import norm
from statsmodels.stats.diagnostic import acorr_ljungbox

import jarma
from jarma import plots
from tests.support import figures, oracle

Y = 10 + oracle.sample(np.random.default_rng(0), jarma.Process([0.6]), 96)


@pytest.fixture(scope="module")
def fit():
    return jarma.fit(Y, (1, 0, 0), starts=1)


def test_the_fan_opens_from_the_last_point_with_the_closed_form_bands(fit):
    ax = fit.forecast(3).plot(history=10, actual=[9, np.nan, 11]).axes[0]
    (phi, mu), steps = fit.params, np.arange(4)
    mean = mu + phi**steps * (Y[-1] - mu)
    stderr = np.sqrt(fit.sigma2 * (1 - phi ** (2 * steps)) / (1 - phi**2))
    assert_array_equal(ax.lines[0].get_data(), [np.arange(86, 96), Y[86:]])
    assert_allclose(figures.line(ax, "Forecast"), [95 + steps, mean])
    assert_array_equal(figures.line(ax, "Actual"), [[96, 97, 98], [9, np.nan, 11]])
    for band, level in zip(figures.bands(ax), (0.8, 0.95), strict=True):
        reach = norm.interval(level)[1] * stderr
        assert_allclose(figures.edges(band, 95 + steps), [mean - reach, mean + reach])
    assert ax.get_title("left") == "ARIMA(1,0,0) with mean"


def test_one_step_after_a_gap_still_has_visible_intervals(fit):
    forecast = fit.update([np.nan]).forecast(1, 90)
    (bar,) = plots.forecast(forecast).axes[0].collections
    assert_allclose(bar.get_segments()[0], [[97, forecast.lower[90][0]], [97, forecast.upper[90][0]]])


def test_an_infinite_limit_is_drawn_beyond_everything_else(fit):
    forecast = fit.forecast(3, 95)
    ax = plots.forecast(replace(forecast, upper={95: np.array([13, 14, np.inf])})).axes[0]
    assert max(14, Y.max()) < figures.edges(figures.bands(ax)[0], [98])[1, 0] < np.inf


def test_a_panel_shows_its_first_series_with_dates_names_and_failures(panel):
    panel = panel[[figures.DOLLARS, "新", "flat", "s1", "s2", "s3"]]
    figure = plots.forecast(panel.forecast(2), max_series=5)
    assert len(figure.axes) == 5
    dates = pd.date_range("2008-12-01", periods=3, freq="MS")
    assert_array_equal(np.unique(figures.bands(figure.axes[0])[0][:, 0]), date2num(dates))
    assert figure.get_suptitle() == "The first 5 of 6 series"
    assert "too short" in figure.axes[1].texts[0].get_text()
    assert figure.axes[0].get_title("left").startswith(figures.DOLLARS)
    figure.axes[1].remove()  # Matplotlib's own font may lack its title's glyph.
    figure.draw_without_rendering()


def test_the_diagnostics_agree_with_statsmodels(fit):
    path, acf, tests, quantiles, density = fit.plot(max_lag=8).axes
    z = fit.residuals / np.sqrt(fit.sigma2)
    assert_allclose(path.lines[1].get_ydata(), z)
    assert_allclose(figures.stems(acf)[1][0], (z[1:] - z.mean()) @ (z[:-1] - z.mean()) / (96 * z.var()))
    expected = acorr_ljungbox(z, range(2, 9), model_df=1).lb_pvalue
    assert_allclose(tests.collections[0].get_offsets(), np.c_[expected.index, expected])
    positions, ordered = figures.line(quantiles, "Residuals")
    assert_allclose(ordered, np.sort(z))
    assert_allclose(norm.cdf(positions), (np.arange(96) + 0.625) / 96.25)
    assert_allclose(sum(bar.get_height() for bar in density.patches) * np.ptp(z) / len(density.patches), 1)


def test_a_panel_gets_the_diagnostics_of_its_worst_series_with_residuals(panel):
    heading = panel.plot().axes[0].get_title("left")
    assert heading.startswith(figures.MARKUP[:15])
    assert heading.endswith("(the worst of 63)")


@pytest.mark.parametrize(("name", "reason"), [("flat", "the fit is perfect"), ("新", "too short")])
def test_without_residuals_the_diagnostics_say_why(panel, name, reason):
    assert reason in plots.diagnostics(panel[name]).axes[0].texts[0].get_text()


def test_a_fit_brings_its_model_and_its_transformed_differenced_series():
    fit = jarma.fit(
        np.exp(np.r_[0, Y.cumsum()] / 100), (1, 1, 0), include_mean=True, transform="log", starts=1
    )
    ax = plots.correlogram(fit, 6).axes[0]
    assert_allclose(figures.stems(ax)[1], jarma.stats.correlogram(Y, 6).acf[1:])
    assert_allclose(figures.line(ax, "Model")[1], fit.params[0] ** np.arange(1, 7))


def test_wrong_arguments_are_named_and_leave_no_figure_open(fit, panel):
    for call, error, message in [
        (lambda: plots.forecast(fit), TypeError, "result of Fit.forecast"),
        (lambda: plots.forecast(fit.forecast(3), actual=[1, 2]), ValueError, r"actual has shape \(2,\)"),
        (lambda: plots.forecast(fit.forecast(3), max_series=25), ValueError, "max_series"),
        (lambda: plots.diagnostics(Y), TypeError, "fit must be"),
        (lambda: plots.diagnostics(fit, 96), ValueError, "at most 95"),
        (lambda: plots.inverse_roots(panel), ValueError, "has 63 series"),
        (lambda: plots.periodogram(panel["新"]), ValueError, "too short"),
    ]:
        with pytest.raises(error, match=message):
            call()
    assert not pyplot.get_fignums()
