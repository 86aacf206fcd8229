"""Times that are easily misread, and the option that takes any rows in their order."""

import dateutil.tz
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from numpy.testing import assert_array_equal

from jarma._files.opening import read_bytes
from jarma._frames.cells import Dialect, tidy
from jarma._frames.to_table import read_continuation, read_frame
from jarma._panel.reading import read_future, read_sample, read_update

VALUES = np.random.default_rng(0).normal(100, 9, (2, 36)).round(2)
MONTHS = pd.date_range("2017-10-01", periods=36, freq="MS")
NAMES = list(MONTHS[:12].strftime("%b"))
STEPS = np.arange(36)
ISO = list(MONTHS.strftime("%Y-%m-%d"))
UNREADABLE = {
    "a stray cell": ({"date": [*ISO[:9], "soon", *ISO[10:]]}, "is not a date"),
    "an empty cell": ({"date": [*ISO[:9], None, *ISO[10:]]}, "is no time"),
    "two columns": ({"from": MONTHS, "to": MONTHS + pd.Timedelta("9D")}, "may be any"),
    "two counts": ({"step": STEPS, "week": STEPS + 3}, "may be any"),
    "words": ({"period": [f"term {'i' * k}" for k in STEPS]}, "is not a date"),
    "thirteen periods": (
        {"year": 2018 + STEPS // 13, "period": [f"P{k % 13 + 1:02}" for k in STEPS]},
        "not a date",
    ),
    "weeks from Sunday": ({"year": 2014 + (STEPS > 19), "week": np.r_[34:54, 1:17]}, "ISO weeks"),
    "a week 0": ({"year": 2016, "week": STEPS}, "ISO weeks"),
    "fiscal years": ({"year": 2018 + STEPS // 12, "month": NAMES * 3}, "fiscal"),
    "split years": (
        {"year": np.repeat(["2017-18", "2018-19", "2019-20"], 12), "month": NAMES * 3},
        "not a date",
    ),
    "a 25th hour": ({"date": np.repeat(ISO[:2], 18), "hour": np.r_[8:26, 1:19]}, "time of day"),
}
READABLE = {
    "uneven dates": {"when": MONTHS + pd.to_timedelta(STEPS**2 % 17, "D")},
    "dates twice": {"when": MONTHS[STEPS // 2], "weekday": MONTHS[STEPS // 2].day_name()},
    "dates and their parts": {"when": MONTHS, "year": MONTHS.year, "month": MONTHS.month},
    "uneven numbers": {"t": np.cumsum(STEPS % 7 + 0.37)},
    "codes": {"label": [f"FY{18 + k // 13}-P{k % 13 + 1:02}" for k in STEPS]},
}
ALL_TIMES = {name: times for name, (times, _) in UNREADABLE.items()} | READABLE


@pytest.fixture(params=["pandas", "shell"])
def way(request):
    return request.param


def wide(times):
    return pd.DataFrame(times | {"Avon": VALUES[0], "Brent": VALUES[1]})


def long(times):
    return wide(times).melt(list(times), var_name="town", value_name="sales")


@pytest.mark.parametrize("name", UNREADABLE)
def test_a_refusal_of_times_advises_the_order_of_the_rows(read, name):
    times, problem = UNREADABLE[name]
    table = read(wide(times), **read.advised(wide(times), problem))
    assert_array_equal(table.values.padded(), VALUES)


@pytest.mark.parametrize("name", ALL_TIMES)
def test_rows_are_taken_in_order_whatever_their_times(read, name):
    times = ALL_TIMES[name]
    by_time = long(times).iloc[np.arange(72).reshape(2, 36).T.ravel()]
    for frame in (
        wide(times),
        long(times),
        by_time,
        by_time.assign(town=[7, 8] * 36).rename(columns={"town": "id"}),
    ):
        table = read(frame, time=[])
        assert_array_equal(table.values.padded(), VALUES)
        assert table.labels.columns.time == ()
        assert "not used" not in read.said


@pytest.mark.parametrize("name", ALL_TIMES)
@pytest.mark.filterwarnings("ignore:the rows are taken in their order")
def test_new_rows_and_regressors_follow_in_order(name):
    times = ALL_TIMES[name]
    for frame in (wide(times), long(times)):
        old, frame = np.arange(len(frame)) % 36 < 8, frame.assign(price=np.arange(len(frame)) % 36 / 2)
        sample = read_sample(frame[old], "price", time=[])
        assert_array_equal(read_update(sample, frame[~old], None).values.padded(), VALUES)
        assert_array_equal(read_future(sample, frame[~old], 3), [[[4, 4.5, 5]]] * 2)


def test_future_regressors_get_advice_that_needs_no_option():
    sample = read_sample(wide({"date": MONTHS}), "Brent")
    future = pd.DataFrame({"date": ["2020-10-01", "2020-11-31"], "Brent": [1.0, 2.0]})
    with pytest.raises(ValueError, match="or leave the times out"):
        read_future(sample, future, 2)
    assert_array_equal(read_future(sample, future.drop(columns="date"), 2), [[[1, 2]]])


def test_a_series_of_longer_periods_can_be_taken_in_order(read):
    frame = long({"when": MONTHS.strftime("%Y-%m")})
    frame = frame.rename(columns={"town": "id"})
    frame.loc[36:, "when"] = [f"{2010 + k // 4}Q{k % 4 + 1}" for k in STEPS]
    assert_array_equal(read(frame, **read.advised(frame, "longer periods")).values.padded(), VALUES)


def test_the_years_of_a_table_go_on_in_order():
    frame = by_year([2018, 2019, 2020], NAMES)
    assert_array_equal(read_update(read_sample(frame[:2], time=[]), frame[2:], None).values[0], VALUES[0])


def test_calendar_years_in_another_order_are_not_taken_for_fiscal_ones():
    weeks = pd.DataFrame(
        {"year": [2020, 2021] * 52, "week": np.arange(104) // 2 + 1, "x": np.arange(104) + 0.5}
    )
    assert_array_equal(read_frame(weeks).values[0][:52], weeks.x[::2])


def test_times_in_an_index_are_passed_over():
    uneven = 1990 + STEPS**2 // 12 + STEPS
    for index in (pd.Index(uneven), pd.Index(uneven, name="n"), pd.DatetimeIndex([None, *ISO[1:]])):
        table = read_frame(pd.Series(VALUES[0], index), time=[])
        assert_array_equal(table.values[0], VALUES[0])
        assert_array_equal(table.labels.times(0, STEPS), STEPS)


@pytest.mark.parametrize("ids", [["A1-2", "B1-3"], ["Jan", "May"]])
def test_ids_that_look_like_times_stay_ids(read, ids):
    frame = pd.DataFrame({"who": np.repeat(ids, 36), "sales": VALUES.ravel()})
    for rows in (
        frame,
        frame.assign(unit="kg"),
        frame.assign(when=np.tile(MONTHS, 2)).sort_values(["when", "who"]),
    ):
        assert read(rows, time=[]).labels.names() == ids


def test_the_newest_row_first_is_warned_of(read):
    read(wide({"date": MONTHS})[::-1], time=[])
    assert "their times do not rise" in read.said


def test_headings_are_passed_over_too(read):
    frame = pd.DataFrame(VALUES, columns=[*ISO[:9], "2018-06-31", *ISO[10:]]).assign(town=["a", "b"])
    assert_array_equal(read(frame, **read.advised(frame, "heading of column 10")).values.padded(), VALUES)


def by_year(years, names):
    return pd.DataFrame(VALUES[0].reshape(len(years), -1), columns=names).assign(Year=years)[["Year", *names]]


@pytest.mark.parametrize(
    "frame",
    [
        by_year([2018, 2019, 2020], NAMES),
        by_year([2018, 2019, 2020], [f"m{month}" for month in MONTHS[:12].month]),
        by_year(range(2011, 2020), ["Q3", "Q4", "Q1", "Q2"]),
        by_year([f"{year}/{year + 1}" for year in range(2011, 2020)], ["Q1", "Q2", "Q3", "Q4"]),
    ],
)
def test_years_that_do_not_start_in_january_are_not_guessed_at(read, frame):
    assert_array_equal(read(frame, **read.advised(frame, "years")).values.padded(), VALUES[:1])


def test_years_that_name_both_their_halves_date_their_months(read):
    with pytest.raises(ValueError, match="write it as 2018-19 or 2017-18"):
        read(by_year([2018, 2019, 2020], NAMES))
    table = read(by_year(["2017-18", "2018-19", "2019-20"], NAMES))
    assert_array_equal(table.values[0], VALUES[0])
    assert_array_equal(table.labels.times(0, STEPS), MONTHS)


@pytest.mark.parametrize("names", [NAMES, NAMES[1:6], [f"W{week}" for week in [50, 51, 52, 1, 2, 3]]])
def test_headings_that_pass_new_year_keep_their_order(read, names):
    values = VALUES[:, : len(names)]
    assert_array_equal(
        read(pd.DataFrame(values, columns=names).assign(item=["a", "b"])).values.padded(), values
    )


@pytest.mark.parametrize("form", ["{0}-{2:02}", "{0}/{1}", "FY {0}–{2:02}"])
@pytest.mark.parametrize("years", [range(2001, 2012), range(1995, 2023)])
def test_split_years_are_years(read, form, years):
    labels, values = (
        [form.format(year, year + 1, (year + 1) % 100) for year in years],
        VALUES[0, : len(years)],
    )
    down = pd.DataFrame({"season": labels, "x": values})
    for frame in (down, pd.DataFrame([["a", *values]], columns=["town", *labels])):
        table = read(frame)
        assert_array_equal(table.values[0], values)
        assert_array_equal(table.labels.times(0, np.arange(len(years))), years)
    held = read(down[:-1])
    assert read_continuation(down[-1:], held.labels, held.values.lengths).values[0].tolist() == [values[-1]]


@pytest.mark.parametrize("freq", ["MS", "ME", "BME", "QS"])
def test_a_spreadsheets_months_are_dates_under_any_name_of_time(read, freq):
    dates = pd.date_range("2015-01-01", periods=36, freq=freq)
    frame = wide({"month": (dates - pd.Timestamp("1899-12-30")).days})
    held = read(frame[:35])
    assert_array_equal(held.labels.times(0, STEPS), dates)
    assert_array_equal(
        read_continuation(frame[35:], held.labels, held.values.lengths).values.values, VALUES[:, 35]
    )


@pytest.mark.parametrize("step", [1, 30, 365])
def test_other_numbers_of_five_digits_stay_numbers(step):
    times = 43831 + step * STEPS
    assert_array_equal(read_frame(wide({"month": times})[:4]).labels.times(0, STEPS), times)


@pytest.mark.parametrize("form", ["%Y%m%d%H%M", "%Y%m%d%H%M%S"])
def test_compact_times(read, form):
    hours = pd.date_range("2020-01-31", periods=36, freq="h")
    assert_array_equal(read(wide({"time": hours.strftime(form).astype(int)})).labels.times(0, STEPS), hours)


@pytest.mark.parametrize("step", ["1h", "15min"])
@pytest.mark.parametrize(
    ("zone", "day"),
    [("America/New_York", "2021-11-07"), ("America/New_York", "2021-03-14"), ("Europe/Berlin", "2021-10-31")],
)
def test_local_times_that_mark_the_ends_of_their_steps(zone, day, step):
    starts = pd.date_range(day, periods=36, freq=step, tz=zone)
    frame = long({"time": starts.tz_localize(None) + pd.Timedelta(step)})
    for rows, expected in ((frame, VALUES), (frame[::-1], VALUES[::-1])):
        table = read_frame(read_bytes(rows.to_csv(index=False).encode(), Dialect(timezone=zone)))
        assert_array_equal(table.values.padded(), expected)
        assert_array_equal(table.labels.times(0, STEPS), (starts + pd.Timedelta(step)).tz_localize(None))


@pytest.mark.parametrize("source", ["Europe/Berlin", "/usr/share/zoneinfo/Europe/Berlin"])
def test_a_zone_of_dateutil_keeps_its_summer_time(source):
    zone = dateutil.tz.gettz.nocache("Europe/Berlin")
    zone._filename = source  # Its bundled zones have their bare names here.
    days = pd.date_range("2021-03-10", periods=36, tz=zone)
    assert read_frame(pd.Series(VALUES[0], days)).labels.calendar.style.zone == "Europe/Berlin"


def test_accents_are_composed():
    assert tidy(pa.array(["Ma\u0308rz 2020", "May", "２０２０"])).to_pylist() == ["märz 2020", "may", "2020"]
