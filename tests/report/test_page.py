import re
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import jarma
from jarma import plots
from jarma._report.review import review
from tests.support import figures
from tests.support.reports import Page

AR = {"order": (1, 0, 0), "starts": 1}
pytestmark = pytest.mark.filterwarnings("ignore::jarma.JarmaWarning")


@pytest.fixture
def written(tmp_path):
    def written(fit, forecast=None, **options):
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            plots.report(fit, tmp_path / "report.html", forecast, **options)
        return Page(tmp_path / "report.html")

    return written


def noise(count=10, n=96):
    return 50 + np.random.default_rng(0).normal(size=(count, n))


def dated(y, freq="MS", start="2001-01-01"):
    return pd.DataFrame(y.T, pd.date_range(start, periods=y.shape[1], freq=freq)).add_prefix("s")


def test_the_first_screen_has_the_figures_of_a_backtest(written):
    frame = dated(noise())
    fit = jarma.fit(frame, **AR)
    page = written(fit, fit.forecast(6))
    test = jarma.backtest(frame, 6, 3, step=3, refit=False, period=12, **AR)
    overall, each = test.to_frame(by="all").iloc[0], test.to_frame()
    assert "10 series, monthly · history from Jan 2001 to Dec 2008" in page.text("facts")
    assert "6 months ahead Jan 2009 to Jun 2009." in page.text("outlook")
    for words in (
        f"{100 - 100 * (each.mae / each.naive_mae).median():.0f}% less error than a naive forecast",
        f"Mean MASE {overall.mase:.2f} {overall.naive_mase:.2f}",
        f"beat it for {(each.mae < each.naive_mae).sum()} of 10 series",
        f"80% range held {overall.coverage_80:.0f}%, and the 95% range held {overall.coverage_95:.0f}%",
        "hid the last 12 months",
    ):
        assert words in page.text("accuracy")
    assert "Nothing" in page.text("look")


@pytest.mark.parametrize(
    ("fitting", "forecasting"),
    [
        ({"order": (1, 0, 0), "transform": "log", "fixed": {"ar1": np.linspace(0, 0.5, 4), "mean": 3.9}}, {}),
        ({"order": (1, 0, 0), "method": "burg"}, {"bounds": (49.5, 50), "point": "mean", "level": 50}),
        pytest.param({"order": (1, 0, 0), "outliers": True, "calendar": True}, {}, marks=pytest.mark.slow),
        pytest.param(
            {"combine": True, "criterion": "bic", "d": 1, "period": (4, 12.5)}, {}, marks=pytest.mark.slow
        ),
        pytest.param({"order": (1, 0, 0), "pool": "partial"}, {}, marks=pytest.mark.slow),
        pytest.param({"order": (1, 0, 0), "pool": "full"}, {}, marks=pytest.mark.slow),
        pytest.param({"preset": "accurate"}, {}, marks=pytest.mark.slow),
    ],
)
def test_the_backtest_repeats_the_options_also_of_a_saved_fit(fitting, forecasting, tmp_path, written):
    frame = dated(noise(4))
    frame.iloc[30] += 15
    (jarma.fit if "order" in fitting else jarma.auto)(frame, **fitting).save(tmp_path / "fit")
    fit = jarma.load(tmp_path / "fit")
    forecast = fit.forecast(6, **forecasting)
    expected = jarma.backtest(frame, 6, 3, step=3, refit=False, **fitting, **forecasting)
    bands = review(fit, forecast).trial.bands
    assert_allclose(bands[0], expected.predicted, rtol=1e-9)
    assert_allclose(bands[-1], expected.upper[max(forecast.level)], rtol=1e-9)
    assert len(written(fit, forecast).series) == 4


def test_it_says_where_the_naive_forecast_wins_or_nothing_can_be_told(written):
    fit = jarma.fit(dated(noise() + 9 * np.sin(np.arange(96) * np.pi / 6)), **AR)
    assert "Worse than a naive forecast" in written(fit, fit.forecast(6)).text("accuracy")
    assert "hid the last 12 months" in written(fit, fit.forecast(1)).text("accuracy")
    fit = jarma.fit(noise(1, 8)[0], **AR)
    assert "Too short to tell" in written(fit, fit.forecast(6)).text("accuracy")
    fit = jarma.fit([*noise(2, 40), noise(1, 9)[0]], **AR)
    text = written(fit, fit.forecast(30)).text("accuracy")
    assert "10 steps ahead. The history is too short to test further" in text
    assert "1 series is too short to test" in text


def test_consequence_is_flagged_and_significance_is_not():
    y = noise()
    y[1] += 0.8 * np.sin(np.arange(96) * 2)  # The residuals fail their tests, and it hardly matters.
    y[2, -8:] += 25 * np.random.default_rng(1).normal(size=8)
    y[3] = np.nan
    fit = jarma.fit(y, **AR)
    found = review(fit, fit.forecast(6)).triage
    assert fit.diagnose().verdict[1] == "suspect"
    assert np.flatnonzero(found.flagged).tolist() == [2, 3]
    assert found.worst_first[:2].tolist() == [3, 2]
    scaled = jarma.fit(y * np.logspace(-9, 9, 10)[:, None], **AR)
    assert_allclose(review(scaled, scaled.forecast(6)).triage.risk, found.risk, rtol=1e-4)


def test_only_the_worst_fifth_is_flagged(written):
    y = noise(20)
    y[:, -8:] += np.linspace(30, 90, 20)[:, None] * (-1) ** np.arange(8) * np.random.default_rng(1).random(8)
    fit = jarma.fit(y, **AR)
    page = written(fit, fit.forecast(6))
    assert "4 of 20 series" in page.text("look")
    assert "16 more with lesser doubts" in page.text("look")


def test_advice_is_an_argument_that_has_not_been_used(written):
    y = noise(3)
    y[0, -1] = 500
    fit = jarma.fit(y, **AR)
    assert written(fit, fit.forecast(6)).advice == {"0": ("Pass", "outliers=True")}
    fit = jarma.fit(y, outliers=True, **AR)
    assert "outliers=" not in str(written(fit, fit.forecast(6)).data)


def test_the_numbers_and_dates_of_every_series_are_there(panel, written):
    forecast = panel.forecast(6)
    page = written(panel, forecast, max_series=2)
    for name in ("s59", figures.MARKUP, "flat"):
        one, own = page.series[name], forecast[name]
        expected = [own.mean, own.lower[80], own.upper[80], own.lower[95], own.upper[95]]
        assert_allclose([page.values(name, band) for band in one["bands"]], expected, atol=0.005)
        assert_allclose(page.values(name, one["history"]), panel[name].interpolate().mean, atol=0.005)
    assert page.times("s59")[95:97] == ["Dec 2008", "Jan 2009"]
    assert page.times("新")[:2] == ["Jan 2001", "Feb 2001"]
    assert page.advice["新"] == ("Call jarma.auto with no order.", "")
    assert "<i id" not in page.html


def test_outliers_and_holidays_are_marked_at_their_dates(written):
    frame = dated(noise(1, 1085), "D", "2021-01-01")
    frame.loc[(frame.index.month == 12) & (frame.index.day == 25)] -= 20
    frame.loc["2023-03-07"] += 20
    days = {f"{year}-12-25": "<b>Noël" for year in range(2021, 2025)}
    fit = jarma.fit(frame, holidays=days, outliers=True, **AR)
    page = written(fit, fit.forecast(6))
    times, one = page.times("s0"), page.series["s0"]
    assert ("2023-03-07", "spike") in [(times[t], kind) for t, _, kind in one["outliers"]]
    assert [(times[a], times[b], name) for a, b, name in one["holidays"]] == [
        (day, day, "<b>Noël") for day in list(days)[:3]
    ]


def test_what_is_left_out_is_told(written, monkeypatch):
    monkeypatch.setattr("jarma._report.packing._NUMBERS", 900)
    fit = jarma.fit(y := noise(), **AR)
    page = written(fit, fit.forecast(12), max_series=0)
    assert re.search("the last 48 steps.*the first 7 steps", page.text("left-out"))
    assert_allclose(page.values("9", page.series["9"]["history"]), y[9, -48:], atol=0.005)
    assert page.times("9") == [str(t) for t in range(48, 103)]


def test_series_of_every_awkward_kind(written):
    y = noise()
    y[0], y[1], y[2, 5], y[3, :-1], y[4, 40:] = np.nan, 0, np.inf, np.nan, np.nan
    y[5] *= 1e298
    y[6] *= 1e-298
    y[7] += 1e12
    fit = jarma.fit([*y, []], **AR)
    page = written(fit, fit.forecast(6, level=()))
    assert set(page.advice) >= {"0", "2", "3", "10"}
    assert_allclose(page.values("6", page.series["6"]["history"]), y[6], rtol=1e-3)
    assert "No forecast" in written(fit).text("outlook")
    assert "Too short to tell" in written(fit[[0, 10]], fit[[0, 10]].forecast(2)).text("accuracy")


def test_regressors_and_the_orders_of_a_grid_are_owned_up_to(written):
    y, x = noise(2), noise(1, 102).T
    future = np.stack([x[96:], np.nan * x[96:]])
    fit = jarma.fit(y + x[:96].T, exog=x[:96], **AR)
    page = written(fit, fit.forecast(6, exog=future))
    assert "true values of the regressors" in page.text("about")
    assert "A regressor has no value" in page.text("series-1")
    best = jarma.grid_search(y, p=range(2), q=0).best()
    assert "orders were chosen on all the data" in written(best, best.forecast(6)).text("about")


def test_a_failure_leaves_the_old_page(panel, tmp_path, monkeypatch):
    (path := tmp_path / "report.html").write_text("old")

    def interrupt(*args, **options):
        raise KeyboardInterrupt

    monkeypatch.setattr("jinja2.Template.render", interrupt)
    with pytest.raises(KeyboardInterrupt):
        plots.report(panel["flat"], path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_wrong_arguments_are_named(panel, tmp_path):
    with pytest.raises(ValueError, match="forecast is of other data"):
        plots.report(panel["s1"], tmp_path / "a.html", panel["s2"].forecast(1))
    with pytest.raises(TypeError, match="path must be"):
        plots.report(panel, None)
    with pytest.raises(FileNotFoundError, match=r"a\.html"):
        plots.report(panel, tmp_path / "nowhere" / "a.html")
