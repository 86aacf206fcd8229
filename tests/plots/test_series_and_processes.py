import matplotlib as mpl
import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal
from statsmodels.tsa import seasonal, stattools

from jarma import Process, plots, stats
from tests.support import figures, oracle
from tests.support.lag_algebra import reference_density

PROC = Process([0.6], [0.3])
Y = 10 + oracle.sample(np.random.default_rng(0), PROC, 96)


def test_the_histogram_counts_the_observed_points_and_a_lone_point_gets_a_dot():
    y = Y.copy()
    y[[4, 6]] = np.nan
    path, spread = plots.series(y).axes
    assert_array_equal(path.lines[0].get_ydata(), y)
    assert_array_equal(np.flatnonzero(path.lines[0].get_markevery()), [5])
    assert sum(bar.get_width() for bar in spread.patches) == 94


@pytest.mark.parametrize("y", [[0.0], [1e9] * 5, [0.1 + 0.2, 0.3], [*Y, 1e15]])
def test_a_constant_or_an_outlier_leaves_few_bins(y):
    bars = plots.series(y).axes[1].patches
    assert len(bars) <= 60
    assert sum(bar.get_width() for bar in bars) == len(y)


def test_dates_are_drawn_and_a_name_is_not_mathtext():
    dates = pd.date_range("2001-01-01", periods=96, freq="MS")
    settings = dict(mpl.rcParams)
    figure = plots.series(pd.Series(Y, dates, name=figures.DOLLARS))
    figure.draw_without_rendering()
    assert_array_equal(figure.axes[0].lines[0].get_xdata(), dates.to_numpy())
    assert {figures.DOLLARS, "2004"} <= set(figures.texts(figure))
    assert dict(mpl.rcParams) == settings


@pytest.mark.parametrize(
    "index",
    [np.arange("0001", "0097", dtype="M8[Y]").astype("M8[s]"), pd.to_timedelta(np.arange(1, 97), "h")],
)
def test_times_that_matplotlib_has_no_axis_for_become_years_or_hours(index):
    assert_allclose(
        plots.series(pd.Series(Y, index)).axes[0].lines[0].get_xdata(), np.arange(1, 97), atol=0.01
    )


def test_the_correlogram_is_that_of_statsmodels_with_the_closed_form_over_it():
    left, right = plots.correlogram(Y, 6, level=90, model=Process([0.6])).axes
    acf = stattools.acovf(Y)[:7] / Y.var()
    bartlett = 1.6448536 * np.sqrt((2 * np.cumsum(acf[:6] ** 2) - 1) / 96)
    assert_allclose(figures.stems(left), [np.arange(1, 7), acf[1:]])
    assert_allclose(figures.edges(figures.bands(left)[0], np.arange(6) + 0.5)[1], bartlett)
    assert_allclose(figures.stems(right)[1], stattools.pacf(Y, 6, method="ldb")[1:])
    assert_allclose(figures.bands(right)[0][:, 1].max(), 1.6448536 / np.sqrt(96))
    assert_allclose(figures.line(left, "Model")[1], 0.6 ** np.arange(1, 7))
    assert_allclose(figures.line(right, "Model")[1], [0.6, 0, 0, 0, 0, 0], atol=1e-14)


def test_the_three_spectra_share_one_scale_and_describe_the_differences():
    ax = plots.periodogram(np.r_[0, Y.cumsum()], 2, model=PROC.replace(d=1)).axes[0]
    expected = signal.periodogram(Y, fs=2 * np.pi, return_onesided=False)[1][1:49]
    assert_allclose(figures.line(ax, "Periodogram")[1], expected)
    assert_allclose(figures.line(ax, "Smoothed")[1][10], expected[7:12].mean())
    freqs, density = figures.line(ax, "Model")
    assert_allclose(density, reference_density(PROC, freqs))


def test_a_process_alone_shows_its_own_correlations():
    left, right = plots.correlogram(Process([0.6], d=1), 6, model=Process([-0.6])).axes
    assert_allclose(figures.stems(left), [np.arange(1, 7), 0.6 ** np.arange(1, 7)])
    assert_allclose(figures.stems(right)[1], [0.6, 0, 0, 0, 0, 0], atol=1e-14)
    assert_allclose(figures.line(left, "Model")[1], (-0.6) ** np.arange(1, 7))
    assert left.get_title("left") == "Process, differenced: ACF"
    assert not figures.bands(left)


@pytest.mark.parametrize("proc", [PROC, PROC.replace(ma=[-1.0]), PROC.replace(ar=[1.0])])
def test_a_process_alone_shows_its_own_density_on_a_finite_scale(proc):
    ax = plots.periodogram(proc).axes[0]
    freqs, density = figures.line(ax, "Process")
    assert_allclose(density[1:], reference_density(proc, freqs[1:]))
    low, high = ax.get_ylim()
    assert low < np.quantile(density[1:], 0.05) < np.quantile(density[1:], 0.99) < high < 1e9 * low


def test_a_zero_of_the_density_does_not_stretch_the_scale():
    low, high = plots.periodogram(Y, 2, model=PROC.replace(ma=[-1.0])).axes[0].get_ylim()
    assert high / low < 1e7


def test_a_constant_series_is_said_to_have_no_variation():
    assert "No variation to correlate" in figures.texts(plots.correlogram(np.ones(96)))
    assert "No variation to analyse" in figures.texts(plots.periodogram(np.ones(96), 2))


def test_roots_outside_the_circle_are_in_view_and_zero_coefficients_have_none():
    ax = plots.inverse_roots(Process([0.0], [2.0])).axes[0]
    assert_allclose(figures.line(ax, "MA"), [[-2], [0]])
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["MA"]
    assert ax.get_xlim()[0] < -2


def test_the_impulse_response_on_given_axes():
    figure = mpl.figure.Figure()
    ax = figure.subfigures(1, 2)[1].subplots()
    assert plots.impulse_response(Process([0.5], [0.4]), 5, ax=ax) is figure
    assert_allclose(figures.stems(ax)[1], np.r_[1, 0.9 * 0.5 ** np.arange(5)])
    assert not pyplot.get_fignums()


def test_the_decomposition_is_that_of_statsmodels():
    top, middle, bottom = plots.decomposition(Y, stats.decompose(Y, 12, kind="multiplicative")).axes
    expected = seasonal.seasonal_decompose(Y, "multiplicative", period=12)
    assert_allclose(figures.line(top, "Trend")[1], expected.trend)
    assert_allclose(middle.lines[1].get_ydata(), expected.seasonal)
    assert_allclose(bottom.lines[1].get_ydata(), expected.resid)
    assert_array_equal(bottom.lines[0].get_ydata(), 1)


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: plots.series([Y, Y]), ValueError, "y holds 2 series"),
        (lambda: plots.series([np.nan]), ValueError, "no observed point"),
        (lambda: plots.series([1, np.inf]), ValueError, "infinite at position 1"),
        (lambda: plots.series(Y, ax="left"), TypeError, "ax must be"),
        (lambda: plots.series(Y, ax=mpl.figure.Figure().subplots()), ValueError, "this picture has 2"),
        (lambda: plots.correlogram(Y, 96), ValueError, "at most 95"),
        (lambda: plots.correlogram(Y, level=0.95), ValueError, "percentage"),
        (lambda: plots.periodogram(Y[:3]), ValueError, "at least 4"),
        (lambda: plots.correlogram(Process([1.2]), 6), ValueError, "not causal"),
        (lambda: plots.periodogram(PROC, 3), ValueError, "half_width smooths"),
        (lambda: plots.periodogram(Process([[0.1], [0.2]])), ValueError, "holds 2"),
        (lambda: plots.inverse_roots(Y), TypeError, "model must be"),
        (lambda: plots.impulse_response(Process([[0.1], [0.2]])), ValueError, "holds 2"),
        (lambda: plots.decomposition(Y, 12), TypeError, "parts must be"),
        (lambda: plots.decomposition(Y[1:], stats.decompose(Y, 12)), ValueError, "not the decomposition"),
        (lambda: plots.decomposition(Y, stats.decompose(Y, 60)), ValueError, "too_short"),
    ],
)
def test_wrong_arguments_are_named_and_leave_no_figure_open(call, error, message):
    with pytest.raises(error, match=message):
        call()
    assert not pyplot.get_fignums()
