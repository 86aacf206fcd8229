"""Calendars whose days differ or change, times that jitter, retail months, and the advice of refusals."""

import json
import re
import shlex
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import jarma
from jarma._calendar.opening import closed_times
from jarma._calendar.times import Times, days_a_step
from jarma._cli.main import main
from jarma._frames.saved_labels import from_state, to_state
from jarma._frames.to_table import read_continuation, read_frame
from jarma._selection.periods import default_periods, implied_periods, read_periods

DAYS = pd.date_range("2021-01-04", periods=7 * 80)
HOURS = pd.date_range("2023-01-02", periods=168 * 22, freq="h")


def read(dates, values=None, **options):
    values = np.arange(len(dates), dtype=float) if values is None else values
    return read_frame(pd.Series(values, dates), **options)


def panel(**dates):
    return pd.concat(pd.DataFrame({"id": name, "ds": own, "y": 1.0}) for name, own in dates.items())


def following(table, count, row=0):
    return table.labels.times(row, table.values.lengths[row] + np.arange(count)).tolist()


def continued(table, dates, **options):
    rows = pd.Series(np.arange(len(dates), dtype=float), pd.DatetimeIndex(dates))
    return read_continuation(rows, table.labels, table.values.lengths, **options).values[0]


def restored(labels, **changes):
    meta, arrays = to_state(labels)
    return from_state(json.loads(json.dumps(meta | changes)), arrays)


def opening(times, hours):
    """Which of `times` lie in the hours (from, to) that each weekday has."""
    first, stop = np.array([hours.get(day, (0, 0)) for day in range(7)])[times.day_of_week].T
    return (times.hour >= first) & (times.hour < stop)


OFFICE = dict.fromkeys(range(5), (7, 17))
SHORT_SATURDAY = OFFICE | {5: (9, 13)}


@pytest.mark.parametrize(("weeks", "skipped"), [(3, 0), (11, 0), (20, 0.15)])
@pytest.mark.parametrize(
    ("hours", "period"),
    [
        (SHORT_SATURDAY, 54),
        (OFFICE | {3: (7, 21)}, 54),
        (OFFICE | {5: (18, 24)}, 56),
        (dict.fromkeys(range(4), (0, 24)) | {4: (0, 22), 6: (22, 24)}, 24),  # a currency market
    ],
)
def test_each_weekday_has_its_own_hours(hours, period, weeks, skipped):
    times = HOURS[opening(HOURS, hours)]
    week = len(times) // 22
    kept = np.flatnonzero(np.r_[True, np.random.default_rng(0).random(weeks * week - 2) >= skipped, True])
    table = read(times[kept])
    np.testing.assert_array_equal(np.flatnonzero(~np.isnan(table.values[0])), kept)
    assert following(table, week) == times[weeks * week :][:week].tolist()
    assert table.labels.period == period and not table.warnings
    assert implied_periods(table.labels.calendar, None) == tuple(sorted({period, week}))
    assert restored(table.labels).calendar == table.labels.calendar


def test_a_short_day_is_forecast_in_its_own_hours():
    times = HOURS[opening(HOURS, SHORT_SATURDAY)][: 12 * 54]
    truth = np.array((50 + 35 * (abs(times.hour - 12.5) < 2)) * (1 + 0.5 * (times.day_of_week == 5)))
    y = pd.Series(truth + np.random.default_rng(0).normal(size=len(times)), times)[:-54]
    found = jarma.fit(y, (0, 0, 0), (0, 1, 0)).forecast(54).to_frame()
    assert found.time.tolist() == times[-54:].tolist()
    np.testing.assert_allclose(found.forecast, truth[-54:], atol=4)


def test_a_timetable_needs_no_common_step():
    mondays = pd.date_range("2023-01-02", periods=9, freq="7D")
    times = pd.DatetimeIndex([day + pd.Timedelta(at) for day in mondays for at in ("9h", "62h10min", "107h")])
    assert following(read(times[:-3]), 3) == times[-3:].tolist()


@pytest.mark.parametrize(("times", "count"), [(DAYS, 30), (DAYS, 400), (HOURS, 500), (HOURS, 2000)])
def test_random_gaps_close_nothing(times, count):
    rng = np.random.default_rng(0)
    for share in np.repeat([0.02, 0.1, 0.3], 8):
        kept = times[:count][np.r_[rng.random(count - 1) >= share, True]]
        table = read(kept)
        assert following(table, 7) == times[count : count + 7].tolist() and not table.warnings


def test_quiet_hours_with_few_rows_are_not_closed():
    chance = np.clip(abs(HOURS.hour - 3) / 6, 0.1, 1)
    table = read(HOURS[np.random.default_rng(0).random(len(HOURS)) < chance])
    assert str(table.labels.calendar) == "hourly" and not table.warnings


WORKING, SATURDAY = DAYS.day_of_week < 5, DAYS.day_of_week == 5
WEEK = np.arange(len(DAYS)) // 7


@pytest.mark.parametrize(
    ("has", "calendar", "lost"),
    [
        (WORKING | SATURDAY & (WEEK < 20), "business days", 20),
        (WORKING | SATURDAY & (WEEK < 73), "business days", 73),
        (WORKING | (WEEK < 60), "business days", 120),
        (WORKING | SATURDAY & np.isin(WEEK, (10, 77)), "business days", 2),
        (WORKING | SATURDAY & (WEEK < 77), "Mon, Tue, Wed, Thu, Fri, Sat", 0),
        (WORKING | SATURDAY & (WEEK >= 77), "Mon, Tue, Wed, Thu, Fri, Sat", 0),
        (
            WORKING | SATURDAY & (WEEK % 52 < 20) | SATURDAY & (WEEK % 52 > 29),
            "Mon, Tue, Wed, Thu, Fri, Sat",
            0,
        ),
        (np.where(WEEK < 40, WORKING, np.roll(WORKING, 1)), "Tue, Wed, Thu, Fri, Sat", 40),
    ],
    ids=["ended", "lately", "weekends", "strays", "a pause", "began", "each summer", "moved"],
)
def test_the_calendar_is_that_in_force_at_the_end(has, calendar, lost):
    table = read(DAYS[has])
    assert str(table.labels.calendar) == calendar
    assert np.isfinite(table.values[0]).sum() == has.sum() - lost
    assert len(table.warnings) == bool(lost)
    if lost:
        assert re.search(rf"freq='D'.* left out, {lost} in all", table.warnings[0])
        assert np.isfinite(read(DAYS[has], freq="D").values[0]).sum() == has.sum()


@pytest.mark.parametrize("zone", [None, "Europe/Berlin"])
@pytest.mark.parametrize("since", [6, 18])
def test_opening_hours_may_change(since, zone):
    later = np.arange(len(HOURS)) >= 168 * since
    times = HOURS[np.where(later, opening(HOURS, dict.fromkeys(range(5), (9, 20))), opening(HOURS, OFFICE))]
    table = read(times[:-55].tz_localize(zone))
    assert following(table, 55) == times[-55:].tolist() and table.labels.period == 11
    assert f"left out, {10 * since} in all" in table.warnings[0]


def test_a_panel_keeps_the_days_that_any_series_has_at_its_own_end():
    ended, six = DAYS[WORKING | SATURDAY & (WEEK < 20)], DAYS[WORKING | SATURDAY]
    table = read_frame(panel(ended=ended, never=DAYS[WORKING], gone=six[:200], new=six[-3:]))
    assert table.labels.period == 6 and np.isfinite(table.values[0]).sum() == len(ended)
    closed = closed_times(table.labels.calendar, table.labels.starts, table.values)
    assert np.argwhere(closed).tolist() == [[0, 5], [1, 5]]
    assert read_frame(panel(ended=ended, never=DAYS[WORKING])).labels.period == 5


def test_new_rows_at_a_time_that_has_ended():
    past = DAYS[WORKING | SATURDAY & (WEEK < 20)]
    table = read(past[:-5])
    np.testing.assert_array_equal(continued(table, past, skip_held=True), np.arange(len(past))[-5:])
    with pytest.raises(
        ValueError, match=r"not on the fit's calendar \(business days\).*fit again on all rows"
    ):
        continued(table, DAYS[-7:-1])
    assert read(past[:-5].append(DAYS[-7:-1])).labels.period == 6
    prices = pd.DataFrame({"price": np.arange(10.0)}, DAYS[-10:])
    ahead = read_continuation(prices, table.labels, table.values.lengths, exog=["price"], with_values=False)
    assert ahead.exog[0].ravel().tolist() == [3, 4, 5, 6, 7]


STEPS = [("QS", "MS"), ("QE", "ME"), ("YS", "QS"), ("MS", "W-MON"), ("W", "D"), ("W-FRI", "B"), ("D", "h")]


@pytest.mark.parametrize(("coarse", "fine"), STEPS)
def test_totals_of_longer_steps_before_the_rest_are_left_out(coarse, fine):
    early = pd.date_range("1990-01-01", periods=29, freq=coarse)
    late = pd.date_range(early[-1], periods=71, freq=fine)
    ratio = (early[-1] - early[0]) / 28 / ((late[-1] - late[0]) / 70)
    ends = coarse in ("QE", "W", "W-FRI")
    early, late = (early, late[1:]) if ends else (early[:-1], late)
    table = read(
        early.append(late[:-1]), np.r_[np.full(len(early), 100 * ratio), np.full(len(late) - 1, 100)]
    )
    assert table.values[0].tolist() == [100] * (len(late) - 1) and following(table, 1) == [late[-1]]
    assert re.search(rf"coarser steps.* {len(early)} in all", table.warnings[0])


def test_levels_in_longer_steps_stay_as_they_are():
    months = pd.date_range("2010", periods=96, freq="MS")
    table = read(months[:36:3].append(months[36:]), 100.0)
    assert np.isfinite(table.values[0]).sum() == 72 and not table.warnings


def test_quarterly_totals_in_a_monthly_table_are_left_out():
    values = np.r_[np.tile([300, np.nan, np.nan], 12), np.full(60, 100)]
    assert read(pd.date_range("2010", periods=96, freq="MS"), values).values[0].tolist() == [100] * 60


@pytest.mark.parametrize(("later", "count"), [(300, 12), (100, 32)])
def test_a_series_goes_on_in_its_later_longer_steps(later, count):
    months = pd.date_range("2010", periods=96, freq="MS")
    table = read(months[:60].append(months[60::3]), np.r_[np.full(60, 100), np.full(12, later)])
    assert table.values[0].tolist() == [later] * count
    assert following(table, 1) == [pd.Timestamp("2018-01-01")] and "finer steps" in table.warnings[0]


def shaken(times, most, least=None):
    moves = np.random.default_rng(0).integers(-most if least is None else least, most + 1, len(times))
    return times + pd.to_timedelta(moves, "s")


@pytest.mark.parametrize(
    ("grid", "most", "least", "freq"),
    [
        (pd.date_range("2021-03-01", periods=300, freq="20min"), 4, None, None),
        (pd.date_range("2021-03-01", periods=300, freq="20min"), 4, None, "20min"),
        (pd.date_range("2021-03-01", periods=300, freq="10s"), 1, None, None),
        (pd.date_range("2021-03-01", periods=300, freq="7min"), 20, 1, None),
        (pd.date_range("2021-10-25 00:07", periods=300, freq="h", tz="Europe/Berlin"), 15, None, None),
        (pd.date_range("2021-03-01 08:00", periods=300, tz="Europe/Berlin"), 7200, None, None),
        (pd.date_range("2021-03-01", periods=300, freq="B"), 60, None, None),
        (pd.date_range("2021-03-01", periods=300, freq="B"), 60, None, "B"),
        (HOURS[opening(HOURS, SHORT_SATURDAY)][:300], 90, None, None),
    ],
)
def test_times_that_jitter(grid, most, least, freq):
    times = shaken(grid, most, least)
    table = read(times[:280].delete([40, 41]), freq=freq)
    assert np.flatnonzero(np.isnan(table.values[0])).tolist() == [40, 41]
    assert following(table, 20) == grid[280:].tz_localize(None).tolist()
    assert "jitter" in table.warnings[0]
    table = replace(table, labels=restored(table.labels))
    np.testing.assert_array_equal(continued(table, times[280:]), np.arange(20))


def test_each_sensor_keeps_its_own_minute():
    grid = pd.date_range("2021-03-01", periods=101, freq="15min")
    table = read_frame(panel(a=shaken(grid[:-1], 3), b=shaken(grid[:-1], 3) + pd.Timedelta("8min")))
    assert following(table, 1) + following(table, 1, 1) == [grid[-1], grid[-1] + pd.Timedelta("8min")]


def test_a_timetable_does_not_jitter():
    times = pd.DatetimeIndex([day + pd.Timedelta(at) for day in DAYS[:30] for at in ("9h", "10h", "11h5min")])
    assert following(read(times[:-3]), 3) == times[-3:].tolist()


@pytest.mark.parametrize("weeks", [(4, 4, 5), (4, 5, 4), (5, 4, 4)])
@pytest.mark.parametrize(("month", "variation"), [(1, "nearest"), (9, "last")])
@pytest.mark.parametrize(("step", "freq"), [(1, None), (1, "M"), (3, None)])
def test_retail_months_and_quarters(weeks, month, variation, step, freq):
    years = pd.date_range("2008", periods=16, freq=pd.offsets.FY5253(1, False, 5, month, variation))
    ends = pd.DatetimeIndex(
        [y + pd.Timedelta(weeks=w) for y in years for w in np.cumsum([0, *weeks * 4])[:12]]
    )
    ends, held = ends[::step], 108 // step
    table = read(ends[:held], freq=freq)
    np.testing.assert_array_equal(table.values[0], np.arange(held))
    assert table.labels.period == 12 // step and following(table, len(ends) - held) == ends[held:].tolist()
    assert restored(table.labels).calendar == table.labels.calendar
    np.testing.assert_array_equal(continued(table, ends[held:]), np.arange(len(ends) - held))


def days_of(labels, count):
    times = Times(labels.calendar, labels.starts[:, None], labels.anchors[:, None], np.arange(count))
    first, stop, which = times.spans
    return first[which[0]], stop[which[0]]


@pytest.mark.parametrize("months", [2, 3, 6, 12])
@pytest.mark.parametrize("first", [1, 2, 3, 7, 10])
@pytest.mark.parametrize("dated", ["start", "end", "last Friday"])
def test_a_fiscal_step_has_its_own_days(months, first, dated):
    bounds = pd.date_range(f"2012-{first}", periods=21, freq=f"{months}MS")
    friday = pd.offsets.LastWeekOfMonth(weekday=4)
    dates = {"start": bounds[:-1], "end": bounds[1:] - pd.Timedelta("1D")}
    dates = dates.get(dated, pd.DatetimeIndex([day - friday for day in bounds[1:]]))
    days = bounds.to_numpy("M8[D]").astype(int)
    np.testing.assert_array_equal(days_of(read(dates).labels, 20), (days[:-1], days[1:]))


def test_older_files_and_middle_days_keep_the_quarters_of_the_calendar():
    starts = pd.date_range("2012-02", periods=20, freq="3MS")
    meta, arrays = to_state(read(starts).labels)
    old = from_state({k: v for k, v in meta.items() if k not in ("rules", "jittered", "retail")}, arrays)
    expected = pd.date_range("2012", periods=20, freq="QS").to_numpy("M8[D]").astype(int)
    for labels in (old, restored(old), read(starts + pd.Timedelta("14D")).labels):
        np.testing.assert_array_equal(days_of(labels, 20)[0], expected)


def test_a_week_whose_day_moves_stands_for_seven_days():
    weeks = pd.date_range("2020-01-03", periods=40, freq="7D")
    assert (
        days_a_step(read(weeks.where(weeks != weeks[9], weeks[9] - pd.Timedelta("1D"))).labels.calendar) == 7
    )


@pytest.mark.parametrize(
    "damage",
    [{"rules": 4}, {"jittered": 1}, {"jittered": True}, {"retail": [0, 0, 5, 4, 4, 4]}, {"retail": 3}],
)
def test_a_damaged_calendar_is_refused(damage):
    with pytest.raises(ValueError, match="damaged calendar"):
        restored(read(pd.date_range("2020", periods=9, freq="MS")).labels, **damage)


@pytest.mark.parametrize(
    ("freq", "count", "first", "periods"),
    [
        ("15min", 50, 96, (96,)),
        ("10min", 500, 6, (144,)),
        ("5min", 2880, 12, (288,)),
        ("5min", 500, 12, (12, 288)),
        ("min", 4320, 60, (1440,)),
        ("7min", 4320, 1, (1440 / 7,)),
        ("s", 500, 60, (60, 86400)),
    ],
)
def test_minutes_and_seconds_get_the_day(freq, count, first, periods):
    table = read(pd.date_range("2020", periods=count, freq=freq))
    assert default_periods(table.labels.calendar, table.values) == pytest.approx(periods)
    assert table.labels.period == first  # which a seasonal order of three numbers takes


def test_an_open_day_of_seconds_goes_by_waves():
    seconds = pd.date_range("2020-01-06", periods=4 * 86400, freq="s")
    table = read(seconds[(seconds.hour >= 9) & (seconds.hour < 12)])
    assert default_periods(table.labels.calendar, table.values) == (60, 10800)


def test_the_limits_of_periods_are_named():
    assert read_periods((48, 17532)) == (48, 17532)
    with pytest.raises(ValueError, match=r"at most 10,000.*a shorter period beside it"):
        read_periods(17532)
    with pytest.raises(ValueError, match="at most 1,000,000,000"):
        read_periods((7, 10**9 + 1))


@pytest.mark.parametrize(
    ("freq", "same"),
    [
        ("w-fri", "W-FRI"),
        ("BM", "BME"),
        ("1H30T", "90min"),
        ("AS-jul", "YS-JUL"),
        ("10L", "10ms"),
        ("BH", "bh"),
    ],
)
def test_older_spellings_of_pandas_give_no_warning(freq, same):
    dates = pd.date_range("2020", periods=12, freq=same)
    assert following(read(dates[:3], freq=freq), 9) == dates[3:].tolist()


def scattered(unit, most):
    return pd.Timestamp("2020") + pd.to_timedelta(
        np.random.default_rng(1).integers(1, most, 40).cumsum(), unit
    )


MONTHS = pd.date_range("2020", periods=40, freq="MS")
REFUSED = {
    "days": (panel(a=scattered("D", 20)), None),
    "events": (panel(a=scattered("s", 9000)), None),
    "any day of each month": (panel(a=MONTHS + pd.to_timedelta(np.arange(40) * 11 % 28, "D")), None),
    "new moons": (panel(a=DAYS[0] + pd.to_timedelta((29.53 * np.arange(40)).round(), "D")), None),
    "numbers": (panel(a=np.arange(40) ** 2), None),
    "a quarterly series": (panel(a=MONTHS, b=MONTHS[::3]), None),
    "too coarse": (panel(a=MONTHS), "Q"),
    "too fine": (panel(a=MONTHS), "s"),
    "off the step": (panel(a=np.arange(40)), "2"),
}


@pytest.mark.parametrize(("frame", "freq"), REFUSED.values(), ids=REFUSED)
def test_each_advised_option_works(frame, freq):
    with pytest.raises(ValueError, match=r"time=\[\]|freq='") as refusal:
        read_frame(frame, freq=freq)
    advised = [{"freq": name} for name in re.findall(r"freq='(\w+)'", str(refusal.value))]
    for options in advised + [{"time": []}] * ("time=[]" in str(refusal.value)):
        assert np.isfinite(read_frame(frame, **options).values.values).sum() == len(frame)


@pytest.mark.parametrize("name", ["days", "new moons"])
def test_each_advised_flag_works(name, tmp_path, capsys):
    REFUSED[name][0].assign(y=np.arange(40) % 7).to_csv(tmp_path / "in.csv", index=False)
    words = ["forecast", str(tmp_path / "in.csv"), "--horizon", "1", "--order", "0,0,0"]
    assert main(words) == 1
    flags = re.findall(r"--(?:freq|time) [\w']+", capsys.readouterr().err)
    assert [main(words + shlex.split(flag)) for flag in flags] == [0, 0]
