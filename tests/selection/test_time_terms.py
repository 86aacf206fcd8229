"""Waves, holidays, the calendar and the choice of the logarithm, on series whose truth is known."""

import pickle

import holidays
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter

import jarma
from jarma.regressors import fourier
from tests.support import oracle
from tests.support.series import AIRLINE, AR, airline, holed, warned

SMALL = {"p": (0, 1), "q": 0, "P": 0, "Q": (0, 1)}
DAYS = pd.date_range("2019-01-01", "2022-12-31")
PAST = len(DAYS) - 45
MONTHS = pd.date_range("2008-01-01", periods=204, freq="MS")


def noise(n, seed=0, size=()):
    return lfilter([1], [1, -0.5], np.random.default_rng(seed).normal(size=(*size, n)))


def on(name, dates=DAYS, shift=0):
    days = holidays.US(years=range(2000, 2030), observed=False).get_named(name)
    return dates.isin(pd.to_datetime(days) + pd.Timedelta(days=shift)) * 1.0


def wide(rows, dates):
    return pd.DataFrame(np.transpose(rows), dates[: len(rows[0])]).add_prefix("s")


def terms(fit):
    return [name for name in fit.param_names if name.rstrip("0123456789") not in "mean sar sma"]


SHOP = 100 + 20 * on("Thanksgiving", shift=1) - 30 * on("Christmas")


def test_a_fractional_period_gets_its_harmonics_and_the_exact_likelihood():
    waves = fourier(52.18, 3)
    truth = 50 + waves.past(300) @ [8, 3, 0, -4, 2, 2]
    y = holed(truth[:260] + noise(260), [0, 17, 100])
    fit = jarma.auto(y, 52.18, d=0, p=1, q=0)
    assert terms(fit) == list(waves.names)
    own = jarma.fit(y, **AR, exog=waves.past(y))
    assert_allclose([fit.loglik, fit.candidates().aicc[0]], [own.loglik, own.aicc], rtol=1e-8)
    assert_allclose(fit.forecast(40).mean, own.forecast(40, exog=waves.future(y, 40)).mean, rtol=1e-5)
    rest = y - waves.past(y) @ fit.params[2:]
    assert_allclose(fit.forecast(40).stderr, oracle.condition(fit.process, rest, 0, 40).stderr[-40:])


def test_the_shortest_whole_period_is_the_season_and_each_series_has_its_own_waves():
    t = np.arange(PAST)
    week, year = 8 * (t % 7 > 4), 10 * np.sin(2 * np.pi * t / 365.25)
    fit = jarma.auto(week + np.outer([1, 0], year) + noise(PAST, size=(2,)), (365.25, 7), **SMALL)
    assert fit.seasonal_order[:, 1:].tolist() == [[1, 1, 7]] * 2
    assert terms(fit[0])[:2] == ["sin(1/365.25)", "cos(1/365.25)"] and terms(fit[1]) == []


def test_holidays_are_found_estimated_and_forecast_from_the_calendar():
    y = wide(holed(np.array([SHOP, 100 + 0 * SHOP]) + noise(len(DAYS), size=(2,)), [3, 500])[:, :PAST], DAYS)
    fit = jarma.fit(y, **AR, holidays="US")
    assert terms(fit[0]) == ["Christmas Day", "Thanksgiving Day +1d"] and terms(fit[1]) == []
    x = np.column_stack([on("Christmas"), on("Thanksgiving", shift=1)])
    own = jarma.fit(y.s0.to_numpy(), **AR, exog=x[:PAST])
    assert_allclose(fit.forecast(45).mean[0], own.forecast(45, exog=x[PAST:]).mean, rtol=1e-6)
    assert_allclose(fit[0].stderr, own.stderr, rtol=1e-3)


def test_a_holiday_seen_once_or_never_or_beside_one_wild_point_does_no_harm():
    y = pd.Series(100 + noise(PAST), DAYS[:PAST])
    y["2020-12-01"] += 40
    dates = {"once": ["2020-12-01", "2022-12-01"], "never": ["2022-12-05"]}
    dates["wild"] = ["2019-12-03", "2020-12-01", "2021-12-07", "2022-12-06"]
    listed = pd.DataFrame([(name, day) for name in dates for day in dates[name]], columns=["name", "date"])
    assert_array_equal(
        jarma.fit(y, **AR, holidays=listed).forecast(45).mean, jarma.fit(y, **AR).forecast(45).mean
    )


def test_a_closed_day_is_a_day_off_whatever_the_weekday():
    truth = 100 * (DAYS.day_of_week < 6) * (1 - on("Christmas"))  # In 2022 it is a Sunday.
    y = pd.Series(truth + noise(len(DAYS)), DAYS)[:PAST]
    fit = jarma.auto(y, holidays=holidays.US(observed=False), **SMALL)
    assert "Christmas Day as a day off" in terms(fit)
    assert np.abs(fit.forecast(45).mean - truth[PAST:]).max() < 2


def test_a_dip_seen_only_on_working_days_leaves_a_quiet_day_alone():
    days = pd.date_range("2012-01-01", "2015-12-31")  # Boxing Day is a Saturday only in the last year.
    truth = 20 + 80 * (days.day_of_week < 5) * (1 - on("Christmas", days) - 0.6 * on("Christmas", days, 1))
    y = wide((truth + noise(len(days), size=(4,)))[:, :-10], days)
    ahead = jarma.auto(y, holidays=holidays.US(observed=False), **SMALL).forecast(10).mean
    assert np.abs(ahead - truth[-10:]).max() < 5


def test_weekly_data_get_the_week_of_a_moving_holiday():
    weeks = pd.Series(on("Thanksgiving"), DAYS).resample("W").sum()
    fit = jarma.fit((50 + 20 * weeks + noise(len(weeks)))[:-20], **AR, holidays="US")
    assert terms(fit) == ["Thanksgiving Day"]
    assert fit.forecast(20).mean.argmax() == weeks[-20:].argmax()


def by_month(daily):
    days = pd.date_range(MONTHS[0], MONTHS[-1] + pd.offsets.MonthEnd())
    return pd.Series(daily(days) * 1.0, days).resample("MS").sum().to_numpy()


def before_easter(days):
    sundays = pd.DatetimeIndex([pd.Timestamp(year, 1, 1) + pd.offsets.Easter() for year in range(2008, 2025)])
    return sum(days.isin(sundays - pd.Timedelta(days=n)) for n in range(1, 9)) / 8


@pytest.mark.parametrize("freq", ["MS", "ME"])
def test_trading_days_leap_years_and_easter(freq):
    rules = (lambda d: np.where(d.day_of_week < 5, 1, -2.5), lambda d: d.day > 0, before_easter)
    x = np.column_stack([by_month(rule) for rule in rules])
    y = airline(n=192, size=2) + np.outer([1, 0], x[:192] @ [1, 5, 12])
    fit = jarma.fit(wide(y, pd.date_range("2008", periods=192, freq=freq)), **AIRLINE, calendar=True)
    assert terms(fit[0]) == ["trading days", "month length", "Easter[8]"] and terms(fit[1]) == []
    own = jarma.fit(y[0], **AIRLINE, exog=x[:192])
    assert_allclose(fit.forecast(12).mean[0], own.forecast(12, exog=x[192:]).mean, rtol=1e-6)


def test_monthly_data_get_only_moving_holidays():
    y = airline(n=192) + (12 * by_month(before_easter) + 30 * (MONTHS.month == 12))[:192]
    names = terms(jarma.fit(pd.Series(y, MONTHS[:192]), **AIRLINE, holidays="DE"))
    assert names and all(name.startswith(("Easter", "Good Friday")) for name in names)


@pytest.mark.parametrize(
    ("start", "sd"), [("2021-03-06", 0), ("2021-03-06", 1), ("2021-03-20", 1), ("2021-10-09", 1)]
)
def test_a_season_follows_the_local_clock(start, sd):
    hours = pd.date_range(start, periods=24 * 24, freq="h", tz="Europe/Berlin")
    truth = np.where((hours.hour >= 8) & (hours.hour < 16), 100, 20)
    y = pd.Series(truth + sd * noise(len(hours)), hours)[:-72]
    fit = pickle.loads(pickle.dumps(jarma.auto(y, calendar=True, **SMALL)))
    assert_allclose(fit.forecast(72).mean, truth[-72:], atol=1e-6 + 3 * sd)


@pytest.mark.slow
def test_a_week_follows_the_clock_too_and_without_the_option_there_is_a_warning():
    hours = pd.date_range("2021-03-01", periods=30 * 24, freq="h", tz="Europe/Berlin")
    truth = np.where((hours.hour >= 8) & (hours.hour < 16) & (hours.day_of_week < 5), 100, 20)
    y = pd.Series(truth + noise(len(hours)), hours)[:-120]
    assert_allclose(jarma.auto(y, (24, 168), calendar=True, **SMALL).forecast(120).mean, truth[-120:], atol=4)
    plain = jarma.fit(y, (0, 0, 0), (0, 1, 0))
    plain.forecast(24)
    warned("clocks change.*calendar=True", plain.forecast, 120)


def test_a_season_that_ignores_the_clock_is_left_alone():
    hours = pd.date_range("2021-03-20", periods=21 * 24, freq="h", tz="Europe/Berlin")
    y = pd.Series(80 * (np.arange(len(hours)) % 24 < 8) + noise(len(hours)), hours)
    assert terms(jarma.auto(y, calendar=True, **SMALL)) == []


@pytest.mark.parametrize("model", [SMALL, SMALL | {"D": 1}, {"period": 52.18, "p": (0, 1), "q": 0}])
def test_a_peak_stays_in_its_week_after_a_week_53(model):
    weeks = pd.date_range("2017-01-02", "2021-12-27", freq="W-MON")
    y = pd.Series(100 + 50 * (weeks.isocalendar().week == 47).to_numpy(float) + noise(len(weeks)), weeks)
    forecast = jarma.auto(y[:-52], calendar=True, **model).forecast(52).mean
    assert_allclose(forecast, 100 + 50 * (np.arange(1, 53) == 47), atol=4)


def test_the_logarithm_is_chosen_by_the_likelihood_with_its_jacobian():
    z = airline(size=6) + 2 * np.arange(84)
    y = holed(np.vstack([np.exp(z[:3] / 100), z[3:]]), [30])
    y[5, 7] = 0
    fit = jarma.fit(y, **AIRLINE, transform="auto")
    plain, logs = jarma.fit(y, **AIRLINE), jarma.fit(y[:5], **AIRLINE, transform="log")
    better = logs.loglik - np.nansum(np.log(y[:5, 13:]), axis=1) > plain.loglik[:5]
    assert better.tolist() == [True, True, True, False, False]
    assert_array_equal(fit.boxcox_lambda, [0, 0, 0, np.nan, np.nan, np.nan])
    assert_array_equal(jarma.auto(y * 1e9, 12, transform="auto", **SMALL).boxcox_lambda, fit.boxcox_lambda)
    found, *each = (one.forecast(6, point="mean") for one in (fit, logs[:3], plain[3:]))
    for name in ("mean", "stderr"):
        assert_allclose(getattr(found, name), np.vstack([getattr(one, name) for one in each]), rtol=1e-4)


@pytest.mark.parametrize(
    "model", [AR, {"period": (7, 365.25), "combine": True, **SMALL}], ids=["fit", "auto"]
)
def test_all_options_cross_gaps_regressors_updates_saving_and_backtests(model, tmp_path):
    price = np.random.default_rng(1).normal(size=len(DAYS))
    y = holed(np.array([SHOP, 2 * SHOP]) + 3 * price + noise(len(DAYS), size=(2,)), [9, 358, 700])
    y[1, : PAST - 1] = np.nan
    frame, options = wide(y, DAYS), model | {"holidays": "US", "calendar": True, "transform": "auto"}
    call = jarma.fit if "order" in model else jarma.auto
    with pytest.warns(jarma.JarmaWarning):
        fit = call(frame[:PAST], exog=price[:PAST], **options)
    fit.save(tmp_path / "fit")
    loaded, ahead = jarma.load(tmp_path / "fit"), fit[0].forecast(45, exog=price[PAST:]).mean
    assert_array_equal(loaded[0].forecast(45, exog=price[PAST:]).mean, ahead)
    assert np.abs(ahead - (SHOP + 3 * price)[PAST:]).max() < 4

    later = loaded.update(y[:, PAST : PAST + 30], price[PAST : PAST + 30], refit=True)
    assert later.ok.all() and terms(later[0]) == terms(fit[0])
    assert np.abs(later.forecast(15, exog=price[-15:]).mean[0] - (SHOP + 3 * price)[-15:]).max() < 4

    frame.iloc[PAST:] *= 50  # A backtest must not see it.
    assert_allclose(jarma.backtest(frame.s0, 45, exog=price, **options).predicted.ravel(), ahead, rtol=1e-5)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"holidays": "US"}, "holidays= needs dates"),
        ({"calendar": True}, "calendar= needs dates"),
        ({"calendar": "US"}, "calendar must be .*True or False"),
        ({"holidays": "Narnia"}, "no calendar 'Narnia'"),
        ({"holidays": "DE-XX"}, "no region 'XX'; it has BB"),
        ({"holidays": True}, "holidays must be a code"),
        ({"holidays": pd.DataFrame({"name": ["a"], "date": ["soon"]})}, "one column of dates"),
        ({"holidays": {"2020-01-01": "a", "2020-02-31": "b"}}, "'2020-02-31'"),
        ({"period": (1, 7)}, "at least 2"),
        ({"period": 1.5}, "at least 2"),
        ({"period": ()}, "1 to 4"),
        ({"period": (7, "year")}, "number of steps"),
        ({"period": 52.18, "D": 1}, "and whole"),
    ],
)
def test_wrong_calls_are_named(options, words):
    with pytest.raises((TypeError, ValueError), match=words):
        jarma.auto(np.arange(30.0), **options)
