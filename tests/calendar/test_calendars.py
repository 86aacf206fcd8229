"""Inferred calendars, against the dates that pandas generates."""

import json

import numpy as np
import pandas as pd
import pytest

from jarma._frames.saved_labels import from_state, to_state
from jarma._frames.to_table import read_frame

PERIODS = {
    **{"s": 60, "min": 60, "5min": 12, "15min": 96, "30min": 48, "h": 24, "6h": 4, "D": 7, "2D": 1, "B": 5},
    **{"W-SUN": 52, "W-WED": 52, "2W": 26, "4W": 13, "SMS": 24, "SME": 24, "bh": 8},
    **{"MS": 12, "ME": 12, "BME": 12, "BMS": 12, "WOM-3FRI": 12, "LWOM-THU": 12, "2MS": 6},
    **{"QS": 4, "QE": 4, "QE-NOV": 4, "BQE": 4, "6MS": 2, "YS": 1, "YE": 1, "YE-FEB": 1, "YS-JUL": 1},
}


def read(dates, **options):
    return read_frame(pd.Series(np.arange(len(dates), dtype=float), dates), **options)


def following(table, count, row=0):
    positions = table.values.lengths[row] + np.arange(count)
    return table.labels.frame(np.full(count, row), {}, positions).iloc[:, -1].tolist()


@pytest.mark.parametrize("skipped", [[], [3, 4, 17, 40]])
@pytest.mark.parametrize("freq", PERIODS)
def test_future_dates_follow_the_calendar(freq, skipped):
    last_thursday = pd.offsets.LastWeekOfMonth(weekday=3)  # pandas 2 does not know it by name
    dates = pd.date_range("1990-01-01", periods=90, freq=last_thursday if freq == "LWOM-THU" else freq)
    kept = np.random.default_rng(0).permutation(np.delete(np.arange(60), skipped))
    table = read_frame(pd.Series(kept, dates[kept]))
    expected = np.arange(60.0)
    expected[skipped] = np.nan
    np.testing.assert_array_equal(table.values[0], expected)
    assert table.labels.period == PERIODS[freq]
    assert following(table, 30) == dates[60:].tolist()
    meta, arrays = to_state(table.labels)
    assert from_state(json.loads(json.dumps(meta)), arrays).calendar == table.labels.calendar


@pytest.mark.parametrize("freq", ["h", "D", "B", "W", "MS", "QE"])
@pytest.mark.parametrize("seed", range(3))
def test_half_of_the_dates_may_be_skipped(freq, seed):
    dates = pd.date_range("2001-01-01", periods=121, freq=freq)
    kept = np.sort(np.r_[0, 119, 1 + np.random.default_rng(seed).choice(118, 58, replace=False)])
    table = read(dates[kept])
    np.testing.assert_array_equal(np.flatnonzero(~np.isnan(table.values[0])), kept)
    assert following(table, 1) == [dates[120]]


@pytest.mark.parametrize("zone", ["Europe/Berlin", "America/Sao_Paulo", "dateutil/America/New_York"])
@pytest.mark.parametrize(("freq", "count"), [("h", 6000), ("D", 400), ("MS", 30)])
def test_a_clock_change_leaves_no_gap(zone, freq, count):
    try:
        pd.Timestamp("2017-02-01", tz=zone)
    except AttributeError:
        pytest.skip("pandas 2 cannot use dateutil's reading of this system's time zones")
    if freq == "h":
        dates = pd.date_range("2017-02-01", periods=2 * count, freq=freq, tz=zone)
    else:
        dates = pd.date_range("2017-02-01", periods=2 * count, freq=freq)
        dates = dates.tz_localize(zone, nonexistent="shift_forward")
    table = read(dates[:count])
    np.testing.assert_array_equal(table.values[0], np.arange(count))
    assert (
        pd.DatetimeIndex(following(table, count)).tz_convert("UTC") == dates[count:].tz_convert("UTC")
    ).all()


@pytest.mark.parametrize(
    ("days", "period"), [("Mon Tue Wed Thu Fri Sat", 6), ("Sun Mon Tue Wed Thu", 5), ("Mon Wed Fri", 3)]
)
def test_other_working_weeks(days, period):
    dates = pd.bdate_range("2021-01-04", periods=50, freq="C", weekmask=days)
    table = read(dates[:40])
    assert table.labels.period == period
    assert following(table, 10) == dates[40:].tolist()


def test_the_last_trading_day_may_move_for_a_holiday():
    dates = pd.date_range("2020-01-01", periods=26, freq="BME")
    moved = dates.where(dates != "2021-05-31", pd.Timestamp("2021-05-28"))
    table = read(moved[:24])
    np.testing.assert_array_equal(table.values[0], np.arange(24))
    assert following(table, 2) == dates[24:].tolist()


def test_each_series_keeps_its_own_day():
    days = {"a": ["2021-01-30", "2021-02-28", "2021-03-30"], "b": ["2021-02-28", "2021-03-31", "2021-04-30"]}
    frame = pd.DataFrame(
        [(key, pd.Timestamp(day), 1.0) for key in days for day in days[key]], columns=["id", "ds", "y"]
    )
    table = read_frame(frame)
    assert following(table, 2, 0) == [pd.Timestamp("2021-04-30"), pd.Timestamp("2021-05-30")]
    assert following(table, 2, 1) == [pd.Timestamp("2021-05-31"), pd.Timestamp("2021-06-30")]


@pytest.mark.parametrize("freq", ["M", "Q-NOV", "Y", "W-WED", "D", "h"])
@pytest.mark.parametrize("kept", [[0, 1, 2, 3, 4], [0, 2, 4], [4]])
def test_periods_come_back_as_periods(freq, kept):
    periods = pd.period_range("2020-01-01", periods=8, freq=freq)
    assert following(read(periods[kept]), 3) == periods[5:].tolist()


@pytest.mark.parametrize(
    ("times", "expected"),
    [
        ([2001, 2002, 2004], 2005),
        ([10, 20, 30], 40),
        ([0.5, 1.0, 1.5], 2.0),
        ([202011, 202012, 202101], pd.Timestamp("2021-02-01")),
        ([20201230, 20201231, 20210101], pd.Timestamp("2021-01-02")),
        ([202151, 202152, 202201], pd.Timestamp("2022-01-10")),
        ([1949.833, 1949.917, 1950.0], pd.Timestamp("1950-02-01")),
        (pd.to_timedelta([0, 2, 4], "h"), pd.Timedelta(6, "h")),
    ],
)
def test_times_that_are_numbers(times, expected):
    assert following(read_frame(pd.DataFrame({"time": times, "y": [1, 2, 3]})), 1) == [expected]


@pytest.mark.parametrize(
    ("freq", "shift"), [("MS", "14D"), ("ME", "-9D"), ("W", "5h"), ("D", "12h"), ("h", "7min")]
)
def test_a_date_off_the_calendar_is_named(freq, shift):
    dates = pd.Series(pd.date_range("2020-01-01", periods=30, freq=freq))
    dates[11] += pd.Timedelta(shift)
    with pytest.raises(ValueError, match=r"series 'shop' fit no calendar.*row 10 .*row 11 "):
        read_frame(pd.DataFrame({"id": "shop", "ds": dates, "y": 1.0}))


def test_scattered_dates_fit_no_calendar_unless_it_is_named():
    offsets = np.cumsum(np.random.default_rng(1).integers(1, 20, 40))
    dates = pd.Timestamp("2020-01-01") + pd.to_timedelta(offsets, "D")
    with pytest.raises(ValueError, match=r"fit no calendar.*freq="):
        read(dates)
    np.testing.assert_array_equal(
        np.flatnonzero(~np.isnan(read(dates, freq="D").values[0])), offsets - offsets[0]
    )


def test_a_named_calendar_takes_each_date_for_its_step():
    dates = pd.to_datetime(["2020-01-17", "2020-02-03", "2020-04-29"])
    table = read(dates, freq="monthly")
    np.testing.assert_array_equal(table.values[0], [0, 1, np.nan, 2])
    assert following(table, 1) == [pd.Timestamp("2020-05-01")]
    with pytest.raises(ValueError, match=r"row 0 .* and row 1 .* in one step \(quarterly\)"):
        read(dates, freq="Q")
    with pytest.raises(ValueError, match="freq must be like"):
        read(dates, freq="fortnightly")


def test_a_mistyped_year_is_named():
    dates = pd.date_range("2020-01-01", periods=30).append(pd.DatetimeIndex(["2202-01-31"]))
    with pytest.raises(ValueError, match=r"row 30 \(2202-01-31\)"):
        read(dates)


def test_a_date_twice_is_named():
    frame = pd.DataFrame(
        {"id": list("aabbb"), "ds": pd.to_datetime(["2020-01", "2020-02"] * 2 + ["2020-01"]), "y": 1}
    )
    with pytest.raises(ValueError, match="series 'b' has the time 2020-01-01 twice, in row 2 and row 4"):
        read_frame(frame)


def test_a_quarterly_series_among_monthly_ones_is_named():
    parts = [
        pd.DataFrame({"id": freq, "ds": pd.date_range("2020", periods=count, freq=freq), "y": 1.0})
        for freq, count in (("MS", 40), ("QS", 12))
    ]
    with pytest.raises(ValueError, match=r"series 'QS' is not on the calendar of the others \(monthly\)"):
        read_frame(pd.concat(parts))
