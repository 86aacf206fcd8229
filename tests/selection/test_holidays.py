"""Holidays as they are: effects that scale and reach, closed days, skipped days, and calendars that end."""

import json
import pickle
from dataclasses import replace

import holidays
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter

import jarma
from jarma._calendar.events import Event
from jarma._calendar.holiday_dates import events
from jarma._cli.main import main
from jarma._descriptive.local_level import local_level
from jarma._door import state_of
from jarma._panel.closures import always_absent, always_zero
from jarma._panel.reading import read_sample
from jarma._panel.recipe import Recipe
from jarma._ragged import Ragged
from jarma._selection.terms.choice import select
from tests.released.fits import rewritten
from tests.support.reports import Page
from tests.support.series import AR, warned

SMALL = {"p": (0, 1), "q": (0, 1), "P": 0, "Q": (0, 1)}
DAYS = pd.date_range("2019-01-01", "2022-12-31")
PAST = len(DAYS) - 45
TRADING = pd.bdate_range("2020-01-06", "2024-01-31")
TRADING = TRADING[~TRADING.isin(pd.to_datetime(list(holidays.NYSE(years=range(2020, 2025)))))]
TRADED = int(TRADING.searchsorted("2023-12-19"))


def noise(*shape, seed=0):
    return np.random.default_rng(seed).normal(size=shape)


def on(name, shift=0, dates=DAYS, calendar=holidays.US):
    days = calendar(years=range(2015, 2026), observed=False).get_named(name)
    return dates.isin(pd.to_datetime(days) + pd.Timedelta(days=shift))


def ahead(truth, sd=1.0, **options):
    """The forecast of the last 45 days, from the others with noise."""
    y = pd.Series(truth + sd * noise(len(truth)), DAYS)[:PAST]
    return jarma.auto(y, **SMALL, **options).forecast(45)


def times(table):
    return pd.DatetimeIndex(table["time"])


# Effects


@pytest.mark.parametrize("preset", [None, pytest.param("accurate", marks=pytest.mark.slow)])
def test_an_effect_grows_with_the_level_and_is_found_days_away(preset):
    level = 100 * np.exp(0.3 * np.arange(len(DAYS)) / 365)
    truth = level * (1 + 4 * on("Thanksgiving", 1) + 3 * on("Thanksgiving", 4))
    found = ahead(truth, 0.01 * level, holidays="US", preset=preset)
    assert_allclose(found.mean, truth[PAST:], rtol=0.04)


def test_an_effect_that_stays_the_same_does_not_grow():
    truth = 100 * np.exp(0.3 * np.arange(len(DAYS)) / 365) + 80 * on("Thanksgiving", 1)
    assert_allclose(ahead(truth, holidays="US").mean, truth[PAST:], atol=6)


def test_a_large_effect_days_away_hides_no_small_one():
    truth = 100 + 500 * on("Thanksgiving", 1) + 400 * on("Thanksgiving", 4) - 8 * on("Christmas")
    assert_allclose(ahead(truth, holidays="US").mean, truth[PAST:], atol=2)


def test_weekends_that_the_model_leaves_out_are_no_effects_of_holidays():
    y = pd.Series(100 - 60 * (DAYS.day_of_week > 4) + 30 * on("Thanksgiving") + noise(len(DAYS)), DAYS)
    assert jarma.fit(y[:PAST], **AR, holidays="US").param_names == ["ar1", "mean", "Thanksgiving Day"]


def test_a_build_up_of_three_weeks_is_followed():
    truth = 100 + sum((22 + day) * 4.0 * on("Christmas", day) for day in range(-21, 0))
    assert_allclose(ahead(truth, holidays="US").mean, truth[PAST:], atol=2)


def test_a_scaled_effect_is_saved_carried_on_and_split_off(tmp_path):
    level = 100 * np.exp(0.3 * np.arange(len(DAYS)) / 365)
    y = pd.Series(level * (1 + 4 * on("Thanksgiving", 1) + 0.01 * noise(len(DAYS))), DAYS)
    early = jarma.fit(y[: PAST - 60], (0, 1, 1), holidays="US")
    assert early.param_names == ["ma1", "Thanksgiving Day +1d × level"]
    assert early.params[1] == pytest.approx(4, abs=0.1)
    early.save(tmp_path / "fit")
    fit = jarma.load(tmp_path / "fit").update(y[PAST - 60 : PAST - 20]).update(y[PAST - 20 : PAST])
    assert_allclose(fit.forecast(45).mean, early.update(y[PAST - 60 : PAST]).forecast(45).mean)
    parts = fit.components(45)[PAST:]
    assert np.ptp(parts.arima) < 1e-8 and parts.holidays.max() == pytest.approx(4 * level[-37], rel=0.02)


def test_the_level_of_steady_growth_with_a_season_is_that_growth():
    t = np.arange(4 * 52)
    y = np.exp(0.004 * t) * np.resize(np.repeat([1.0, 2.0, 1.0, 0.5], 13), len(t))
    positions = np.array([[10, 100, 207, 250, 400]])
    expected = np.exp(0.004 * np.minimum(positions, 207.5 + 52))
    assert_allclose(local_level(Ragged.from_rows([y]), positions, 13), expected, rtol=1e-3)
    assert not local_level(Ragged.from_rows([-y, y[:0]]), positions.repeat(2, 0), 13).any()


def test_days_moved_for_long_weekends_are_off_and_worked():
    days, china = pd.date_range("2019-10-31", "2023-10-30"), holidays.CN(years=range(2019, 2024))
    truth = 30 + 70.0 * np.array([china.is_working_day(day) for day in days])
    assert truth[days.get_indexer(["2023-10-06", "2023-10-07"])].tolist() == [30, 100]
    y = pd.Series(truth + noise(len(days)), days)[:PAST]
    assert_allclose(jarma.auto(y, holidays="CN", **SMALL).forecast(45).mean, truth[PAST:], atol=3)


def test_one_year_of_data_learns_from_all_its_holidays_together():
    off = DAYS.isin(pd.to_datetime(list(holidays.US(years=range(2019, 2023)))))
    truth = 20 + 80.0 * ((DAYS.day_of_week < 5) & ~off)
    y = pd.Series(truth + noise(len(DAYS)), DAYS)[PAST - 300 : PAST]
    assert_allclose(jarma.auto(y, holidays="US", **SMALL).forecast(45).mean, truth[PAST:], atol=3)


@pytest.mark.parametrize("later", [[], ["2023-11-08"]], ids=["once", "again next year"])
def test_a_listed_closure_that_has_just_ended_is_not_carried_on(later):
    dates = pd.to_datetime(["2022-11-08", *later])
    storm = pd.DataFrame({"holiday": "storm", "ds": dates, "lower_window": 0, "upper_window": 8})
    found = ahead(100 - 60.0 * ((DAYS >= "2022-11-08") & (DAYS <= "2022-11-16")), holidays=storm)
    assert_allclose(found.mean, 100, atol=1)


def test_an_event_seen_too_seldom_is_named():
    y = pd.Series(100 + noise(PAST), DAYS[:PAST])
    fit = jarma.fit(y, **AR, holidays={"2021-12-01": "fair", "2022-12-01": "fair", "2020-05-05": "strike"})
    assert fit.message == "seen too seldom to estimate an effect: 'fair'"


NOISES = {
    "autoregressive": lambda e, t: 100 + 5 * np.sin(t * 2 * np.pi / 7) + lfilter([1], [1, -0.7], e),
    "walk": lambda e, t: 300 + e.cumsum(1),
    "heavy tails": lambda e, t: 100 + e / np.sqrt((noise(3, *e.shape, seed=1) ** 2).mean(0)),
    "growing": lambda e, t: 100 * np.exp(0.8 * t / len(t) + 0.05 * e),
}


@pytest.mark.parametrize(
    ("freq", "n", "period", "code"),
    [
        ("W", 260, 1, "US"),
        ("MS", 120, 12, "DE"),
        pytest.param("D", 800, 7, "US", marks=pytest.mark.slow),
        pytest.param("D", 800, 7, "CN", marks=pytest.mark.slow),
    ],
)
def test_at_most_one_series_in_twenty_gets_an_effect_that_it_lacks(freq, n, period, code):
    y = np.vstack([make(noise(60, n), np.arange(n)) for make in NOISES.values()])
    sample = read_sample(pd.DataFrame(y.T, pd.date_range("2018", periods=n, freq=freq)).add_prefix("s"))
    found = select(replace(sample, lam=np.full(len(y), np.nan)), Recipe(holidays=code), (period,)).found
    assert found.used.any(1).mean() <= 0.05


# Days that are always zero


def bavarian_shop():
    off = DAYS.isin(pd.to_datetime(list(holidays.DE(subdiv="BY", years=range(2019, 2023)))))
    opened = (DAYS.day_of_week < 6) & ~off & ~((DAYS.month == 12) & (DAYS.day == 24))
    return pd.Series(opened * (300 + 0.2 * np.arange(len(DAYS)) + 10 * noise(len(DAYS))), DAYS), opened


@pytest.mark.parametrize("preset", [None, pytest.param("accurate", marks=pytest.mark.slow)])
def test_a_shop_that_always_shuts_is_forecast_to_sell_nothing(preset):
    y, opened = bavarian_shop()
    fit = pickle.loads(pickle.dumps(jarma.auto(y[:PAST], holidays="DE-BY", preset=preset, **SMALL)))
    found, shut = fit.forecast(45, point="mean"), ~opened[PAST:]
    for values in (found.mean, found.stderr, found.lower[95], found.upper[95], *fit.sample_paths(45, 3)):
        assert not values[shut].any() and (values[~shut] > 0).all()
    assert_allclose(found.mean[~shut], 300 + 0.2 * np.arange(PAST, len(DAYS))[~shut], rtol=0.03)
    assert_array_equal(fit.forecast(45, bounds=(5, None)).upper[95][shut], 5)


def test_one_sale_on_a_closed_day_ends_its_closure_and_a_bare_model_has_none():
    y, _ = bavarian_shop()
    y["2022-11-20"] = 200  # a Sunday
    fit = jarma.auto(y[:PAST], **SMALL)
    assert fit.forecast(7).stderr[3] == 0 < fit.update(y[PAST : PAST + 7]).forecast(7).stderr[3]
    assert jarma.fit(y[:PAST], **AR).forecast(7).stderr.all()


@pytest.mark.parametrize(("find", "mark"), [(always_zero, 0), (always_absent, np.nan)])
@pytest.mark.parametrize("n", [60, 400, 1200])
def test_zeros_and_gaps_at_random_close_nothing(find, mark, n):
    rng, shares = np.random.default_rng(n), np.resize([0.002, 0.02, 0.1, 0.4, 0.8, 0.95], 300)
    y = np.where(rng.random((n, 300)) < shares, mark, 1.5)
    sample = read_sample(pd.DataFrame(y, DAYS[:n]).add_prefix("s"))
    assert len(find(sample.values, sample.labels, "US").rows) <= 0.03 * 300


# Days that never have a value


@pytest.fixture(scope="module")
def market():
    """Busier on the day after a closure, and with the price of the day before."""
    reopened = np.append(False, np.busday_count(TRADING[:-1].date.tolist(), TRADING[1:].date.tolist()) > 1)
    price = noise(len(TRADING), seed=1)
    truth = 1000 + 400 * reopened + 30 * price
    table = pd.DataFrame({"time": TRADING, "units": truth + 5 * noise(len(TRADING)), "price": price})
    return table, truth, jarma.fit(table[:TRADED], **AR, exog="price", holidays="NYSE")


def test_holidays_that_a_series_skips_are_not_forecast(market):
    table, truth, fit = market
    later = table[TRADED : TRADED + 12]
    every_day = later.set_index("time").price.asfreq("D", fill_value=99)
    for future in (later.drop(columns="units"), later[["price"]], later.price.to_numpy(), every_day):
        found = fit.forecast(12, exog=future)
        assert times(found.to_frame()).equals(TRADING[TRADED : TRADED + 12])
        assert_allclose(found.mean, truth[TRADED : TRADED + 12], atol=12)
    assert_allclose(fit.sample_paths(12, 400, exog=later.price.to_numpy()).mean(0), found.mean, atol=1.5)
    parts = fit.components(12, later.price.to_numpy())[-12:]
    assert times(parts).equals(times(later))
    assert_allclose(parts.iloc[:, 2:].sum(axis=1), found.mean)
    drawn = found.plot().axes[0].lines
    assert list(next(line for line in drawn if line.get_label() == "Forecast").get_xdata()[1:]) == list(
        later.time
    )


def test_a_missing_regressor_is_named_with_the_time_that_is_forecast(market):
    future = np.where(np.arange(6) == 4, np.nan, 0)
    warned(r"'price' at step 5 \(2023-12-26\)", market[2].forecast, 6, exog=future)


def test_new_values_without_dates_pass_over_the_skipped_days(market):
    table, _, fit = market
    new = table[TRADED : TRADED + 10]
    on_the_grid = new.set_index("time").asfreq("B")
    expected = fit.update(new).forecast(2, exog=[0, 0]).to_frame()
    for rows in (new, on_the_grid):
        found = fit.update(rows.units.to_numpy(), rows.price.to_numpy()).forecast(2, exog=[0, 0])
        pd.testing.assert_frame_equal(found.to_frame(), expected)
    pd.testing.assert_frame_equal(
        fit.update(new[["units", "price"]]).forecast(2, exog=[0, 0]).to_frame(), expected
    )


def test_the_shell_and_its_report_skip_them_too(market, tmp_path, monkeypatch):
    table, _, fit = market
    monkeypatch.chdir(tmp_path)
    table.assign(units=table.units[:TRADED]).to_csv("all.csv", index=False)
    words = "forecast all.csv --horizon 12 --order 1,0,0 --exog price --holidays NYSE -o out.csv -q"
    assert main([*words.split(), "--report", "report.html"]) == 0
    written, expected = pd.read_csv("out.csv"), fit.forecast(12, exog=table[["time", "price"]]).to_frame()
    assert times(written).equals(times(expected))
    assert_allclose(written.forecast, expected.forecast, rtol=1e-6)
    assert pd.DatetimeIndex(Page("report.html").times("units")[-12:]).equals(times(expected))


def test_each_series_of_a_panel_gets_only_its_own_days():
    frame = pd.DataFrame(100 + noise(PAST, 3), DAYS[:PAST], ["all", "weekdays", "christmas"])
    frame.loc[frame.index.day_of_week > 4, "weekdays"] = np.nan
    frame.loc[on("Christmas")[:PAST], "christmas"] = np.nan
    found, later = jarma.fit(frame, **AR, holidays="US").forecast(40), pd.date_range(DAYS[PAST], periods=60)
    expected = later, later[later.day_of_week < 5], later.drop("2022-12-25")
    for row, days in enumerate(expected):
        assert times(found[row].to_frame()).equals(days[:40])
    assert times(found.to_frame()).equals(expected[0][:40].append([days[:40] for days in expected[1:]]))
    assert np.isfinite(found.upper[95]).all()


def test_a_fit_of_format_2_keeps_its_days_and_its_table_of_holidays(market, tmp_path):
    market[2].save(tmp_path / "fit")
    with np.load(tmp_path / "fit") as archive:
        recipe = json.loads(archive["jarma.json"])["recipe"]
    rows = [["fair", 18_000, 0, 1], ["fair", 18_365, 0, 1], ["fair", 19_900, 0, 1]]
    header = {"format": 2, "recipe": recipe | {"holidays": rows}}
    old = jarma.load(rewritten(tmp_path / "old", header, source=tmp_path / "fit"))
    assert times(old.forecast(6, exog=np.zeros(6)).to_frame()).equals(pd.bdate_range("2023-12-19", periods=6))
    assert state_of(old).recipe.holidays == (Event("fair", (18_000, 18_365, 19_900), after=1),)


# Calendars that end


def test_a_table_that_ends_before_the_horizon_is_told_of():
    y = pd.Series(100 - 30 * on("Christmas") + noise(len(DAYS)), DAYS)[:PAST]
    fit = jarma.fit(y, **AR, holidays={f"{year}-12-25": "Christmas" for year in (2019, 2020, 2021)})
    fit.forecast(38)
    warned(r"no date for .* after 2021-12-25.* step 39 \(2022-12-25\)", fit.forecast, 39)


def test_a_lunar_holiday_past_the_years_of_the_package_is_told_of():
    listed = next(event.days for event in events("IN") if event.name.startswith("Diwali"))
    last = listed[-1]
    days = pd.date_range(end=np.datetime64(last + 30, "D"), periods=PAST)
    diwali = np.isin(days.to_numpy().astype("M8[D]").astype(int), listed)
    fit = jarma.fit(pd.Series(100 + 30 * diwali + noise(PAST), days), **AR, holidays="IN")
    fit.forecast(300)
    warned(f"no date for 'Diwali.* after {np.datetime64(last, 'D')}", fit.forecast, 365)
