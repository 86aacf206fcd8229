"""The report's advice, pasted into the command that it came from."""

import numpy as np
import pandas as pd
import pytest

from tests.support.reports import Page

AR = "--order 1,0,0"


def shops(first):
    """Three monthly series of 48 points, of which the first is changed in place by `first`."""
    y = 50 + np.random.default_rng(0).normal(size=(3, 48))
    first(y[0])
    dates = np.tile(pd.date_range("2018-01-31", periods=48, freq="ME"), 3)
    return pd.DataFrame({"shop": np.repeat(list("abc"), 48), "date": dates, "sales": y.ravel()})


def spike(y):
    y[-1] = 900


def zero(y):
    y[5] = 0


def decline(y):
    y += np.linspace(150, -46, 48)


def erratic(y):
    y[-8:] += [20, -15, 30, 5, -25, 28, -10, 3]


def surge(y):
    y[36:] += 60 * np.sin(np.arange(12) / 4)


def reported(command, *words):
    run = command("forecast", *words, "--horizon 6 --report page.html")
    assert run.code in (0, 3), run.err
    return Page("page.html")


@pytest.mark.parametrize(
    ("change", "flags", "code"),
    [
        (spike, AR, "--outliers"),
        (zero, f"{AR} --transform log", "--transform auto"),
        (decline, "--order 0,1,0 --seasonal-order 0,0,0,1 --mean", "--bounds 0,"),
    ],
)
def test_the_flag_runs_and_is_not_advised_again(command, change, flags, code):
    page = reported(command, shops(change), flags)
    assert page.advice == {"a": ("Add", code)}
    assert code in page.text("series-0")
    assert "Forecast of input1.csv" in page.html and "“sales”" in page.text("facts")
    assert code not in str(reported(command, shops(change), flags, code).advice)


@pytest.mark.slow
def test_a_change_of_the_clocks_is_answered_by_the_calendar(command):
    times = pd.date_range("2023-10-15", periods=360, freq="h", tz="Europe/Berlin")
    load = 50 + 9 * np.sin(times.hour * np.pi / 12) + np.random.default_rng(0).normal(size=360)
    frame = pd.DataFrame({"time": times, "load": load})
    flags = f"{AR} --seasonal-order 0,1,0,24 --timezone Europe/Berlin"
    assert reported(command, frame, flags).advice == {"load": ("Add", "--calendar")}
    assert reported(command, frame, flags, "--calendar").advice == {}


def test_a_saved_fit_is_told_to_refit(command):
    frame = shops(surge)
    command("fit", frame[frame.date < "2021"], AR, "--save old.jarma")
    page = reported(command, frame, "--load old.jarma")
    assert page.advice == {"a": ("Add", "--refit")}
    assert "old.jarma" in page.text("facts")
    page = reported(command, frame, "--load old.jarma --refit")
    assert "go back to the command that made it" in page.text("series-0")


@pytest.mark.slow
def test_the_preset_is_the_last_flag_and_keeps_the_season(command):
    how, code = reported(command, shops(erratic), AR, "--seasonal-order 1,0,0,4").advice["a"]
    assert how.startswith("Leave out --order") and code == "--preset accurate --period 4"
    assert reported(command, shops(erratic), code).advice == {"a": ("", "")}
