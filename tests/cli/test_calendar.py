"""Periods, holidays, the calendar and bounds reach the library from the command line and from Dask."""

import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import jarma
from jarma import distributed

DAYS = pd.date_range("2019-01-01", "2021-12-20")
OPTIONS = {"holidays": "DE-BY", "calendar": True, "transform": "auto"}


@pytest.fixture(scope="module")
def shops():
    y = 50 + np.random.default_rng(0).normal(size=(2, len(DAYS)))
    y[0] -= 30 * ((DAYS.month == 12) & (DAYS.day == 25))
    return pd.DataFrame(
        {"shop": np.repeat(["a", "b"], len(DAYS)), "date": np.tile(DAYS, 2), "value": y.ravel()}
    )


def test_the_command_and_dask_give_what_the_library_does(command, shops):
    expected = jarma.fit(shops, (1, 0, 0), **OPTIONS).forecast(7, bounds=(20, 51)).to_frame()
    assert expected.forecast[4] < 22 and expected.lower_95[4] == 20 and expected.upper_95.max() == 51
    flags = "--horizon 7 --order 1,0,0 --holidays DE-BY --calendar --transform auto --bounds 20,51"
    with dask.config.set({"dataframe.shuffle.method": "tasks"}, scheduler="sync"):
        parts = dd.from_pandas(shops, npartitions=2)
        spread = distributed.forecast(parts, 7, order=(1, 0, 0), bounds=(20, 51), **OPTIONS).compute()
    for found in (command("forecast", shops, flags).table, spread.sort_values(["shop", "date"])):
        assert_allclose(found[["forecast", "lower_95"]], expected[["forecast", "lower_95"]], rtol=1e-6)


def test_holidays_from_a_file(command, shops):
    listed = pd.DataFrame({"day": [f"25.12.{year}" for year in range(2019, 2022)], "name": "Weihnachten"})
    run = command("fit", shops, "--order 1,0,0 --holidays", listed)
    assert_allclose(run.table.Weihnachten, [-30, 0], atol=2)


def test_several_periods(command, shops):
    run = command("fit", shops[:60], "--period 7,365.25")
    assert "a season of 7 and 365.25 steps" in run.err
    assert "no Fourier terms" in run.table.message[0]


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--holidays Narnia", "no calendar 'Narnia'"),
        ("--period 7,x", "--period"),
        ("--period 52.18 --order 1,0,0", "one whole number"),
        ("--bounds 0", "LOW,HIGH"),
        ("--bounds 5,1 --order 1,0,0", "lower < upper"),
    ],
)
def test_wrong_flags(command, shops, flags, words):
    run = command("forecast", shops, "--horizon 1", flags)
    assert run.code == 2 and words in run.err
