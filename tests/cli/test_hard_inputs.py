"""Series that trouble ARIMA libraries, all in one file, with a given order and with a chosen one."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import jarma

AIRLINE = "--order 0,1,1 --seasonal-order 0,1,1,12"
STEPS = np.arange(51.0)
EXACT = {"zero": 0 * STEPS, "constant": 0 * STEPS + 7, "line": 3 + 2 * STEPS, "season": STEPS % 12 * 5}


def long(series):
    parts = [
        pd.DataFrame({"id": name, "date": pd.date_range("2018", periods=len(y), freq="MS"), "value": y})
        for name, y in series.items()
    ]
    return pd.concat(parts)


def by_id(run, column):
    return {name: part.to_numpy() for name, part in run.table.groupby("id")[column]}


@pytest.fixture
def plain(sales):
    return sales.value.to_numpy()[:48] + 4 * np.sin(STEPS[:48] * np.pi / 6)


@pytest.mark.parametrize("model", [AIRLINE, ""], ids=["given", "chosen"])
def test_hard_series_in_one_file(command, plain, model):
    series = {name: y[:48] for name, y in EXACT.items()} | {
        "plain": plain,
        "tiny": plain * 1e-9,
        "huge": plain * 1e9,
        "far": plain + 1e9,
        "late": np.r_[np.full(5, np.nan), plain],
        "spike": 9.0 * (STEPS[:48] == 30),
        "jump": 9.0 * (STEPS[:48] > 40),
        "one": plain[:1],
        "three": plain[:3],
        "nothing": np.full(48, np.nan),
        "infinite": np.where(STEPS[:48] == 4, np.inf, plain),
    }
    run = command("forecast", long(series), "--horizon 3", model)
    forecast, upper = by_id(run, "forecast"), by_id(run, "upper_95")
    status, models = (
        {name: part[0] for name, part in by_id(run, key).items()} for key in ("status", "model")
    )
    assert run.code == 3

    for name, y in EXACT.items():
        assert status[name] == "perfect"
        assert_allclose([forecast[name], upper[name]], [y[48:]] * 2, atol=1e-9)
    alone = jarma.fit(plain, (0, 1, 1), (0, 1, 1, 12)) if model else jarma.auto(plain, 12)
    undone = [forecast["plain"], forecast["late"], forecast["tiny"] * 1e9, forecast["huge"] / 1e9]
    assert_allclose([*undone, forecast["far"] - 1e9], [alone.forecast(3).mean] * 5, rtol=1e-5)
    assert {models[name] for name in ("plain", "tiny", "huge", "far", "late")} == {alone.model}
    assert np.isfinite([upper["spike"], upper["jump"]]).all()

    assert (status["nothing"], status["infinite"]) == ("empty", "infinite")
    assert np.isnan([forecast["nothing"], forecast["infinite"]]).all()
    assert "series 'infinite': the value at position 4 is infinite" in run.err
    assert "position 4 is 2018-05-01" in run.err
    if model:
        assert status["one"] == status["three"] == "too_short"
    else:
        assert np.isfinite(upper["three"]).all()


def test_under_two_cycles_is_said(command, plain):
    table = command("fit", long({"short": plain[:20]})).table
    assert "under two seasonal cycles" in table.message[0]


def test_when_every_series_fails(command, plain):
    run = command("forecast", long({"a": plain - 50}), "--horizon 1 --transform log", AIRLINE)
    assert (run.code, run.table.status.tolist()) == (4, ["non_positive"])
    assert f"position {np.argmax(plain <= 50)} is not positive" in run.err


def test_gaps_skipped_dates_and_unsorted_rows(command, plain):
    holed = np.where(np.isin(STEPS[:48], [7, 8, 20, 46, 47]), np.nan, plain)
    frame = long({"a": holed}).drop([7, 20]).sample(frac=1, random_state=0)
    table = command("forecast", frame, "--horizon 2 --order 1,0,0").table
    assert table.time.tolist() == ["2022-01-01", "2022-02-01"]
    assert_array_equal(table.forecast, jarma.fit(holed, (1, 0, 0)).forecast(2).mean)


def test_a_regressor_that_adds_nothing_is_named(command, plain):
    frame = long({"a": np.r_[plain, np.nan]}).assign(promo=np.r_[np.zeros(48), 1])
    run = command("forecast", frame, "--horizon 1 --order 1,0,0 --exog promo")
    assert run.code == 0
    assert "series 'a': dropped" in run.err
    assert_allclose(run.table.forecast, jarma.fit(plain, (1, 0, 0)).forecast(1).mean, rtol=1e-6)


@pytest.mark.parametrize(
    ("freq", "last", "flags", "expected"),
    [
        ("B", "2021-01-07", "", ["2021-01-08", "2021-01-11"]),
        ("ME", "2023-12-31", "", ["2024-01-31", "2024-02-29"]),
        ("h", "2021-01-07 22:00", "", ["2021-01-07 23:00:00", "2021-01-08 00:00:00"]),
        (
            "h",
            "2021-03-28 00:00",
            "--timezone Europe/Berlin",
            ["2021-03-28 01:00:00+01:00", "2021-03-28 03:00:00+02:00"],
        ),
        ("D", "2021-03-27", "--timezone Europe/Berlin", ["2021-03-28", "2021-03-29"]),
    ],
)
def test_future_dates_follow_the_calendar(command, plain, freq, last, flags, expected):
    frame = pd.DataFrame({"date": pd.date_range(end=last, periods=48, freq=freq), "value": plain})
    assert command("forecast", frame, "--horizon 2 --order 1,0,0", flags).table.time.tolist() == expected


@pytest.mark.parametrize(
    ("date", "message"),
    [
        ("2018-03-01", "series 'a' has the time 2018-03-01 twice, in row 4 and row 5"),
        ("2018-04-11", "series 'a' fit no calendar: the step from row 4 (2018-03-01) to row 5 (2018-04-11)"),
    ],
)
def test_bad_dates_name_the_series_and_the_rows(command, plain, date, message):
    Path("in.csv").write_text(long({"a": plain}).to_csv(index=False).replace("2018-04-01", date))
    run = command("forecast in.csv --horizon 1")
    assert (run.code, run.out) == (1, "")
    assert message in run.err


def test_the_summary_of_failures_counts_only_them(command, sales):
    frame = sales.assign(value=sales.value.mask(sales.shop == "007")).drop(columns="price")
    run = command("forecast", frame, "--horizon 2 --order 1,0,0")
    assert run.code == 3 and run.err.endswith("1 of 2 series failed: 1 empty\n")


def test_a_forecast_in_doubt_is_named_with_the_flag_that_mends_it(command):
    falling = pd.DataFrame({"sales": 85 - 2 * STEPS[:40] + np.cos(STEPS[:40] ** 2)})
    words = "forecast", falling, "--horizon 12 --order 0,1,0 --mean"
    run = command(*words)
    assert run.code == 0 and run.table.forecast.min() < 0
    assert "warning: Series sales: the forecast falls below zero" in run.err and "--bounds 0," in run.err
    mended = command(*words, "--bounds 0,")
    assert mended.table.forecast.min() == 0 and "warning" not in mended.err
