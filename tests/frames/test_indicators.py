"""Categorical regressors, against the indicators of pandas.get_dummies."""

import pickle

import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import jarma
from jarma._cli.main import main
from jarma._panel.reading import read_future, read_sample, read_update
from tests.support.downloads import LONG, VALUES

LEVELS = np.array(["dry", "rain", "snow"])
CODES = np.tile(np.r_[np.random.default_rng(0).integers(0, 3, 33), 2, 2, 1], 2)
DUMMIES = pd.get_dummies(CODES[:36]).to_numpy(float)[:, 1:]
FRAME = LONG.assign(sales=LONG.sales + 40 * (CODES == 1) - 25 * (CODES == 2), weather=LEVELS[CODES])
OLD = (FRAME.date < "2020-10").to_numpy()
KINDS = {
    "text": (LEVELS[CODES], ["rain", "snow"]),
    "categories": (pd.Categorical.from_codes(CODES, ["z", "b", "a", "unused"]), ["b", "a"]),
    "whole numbers": (pd.Categorical(CODES * 5 + 2), ["7", "12"]),
    "holidays": (np.array([None, "Easter", "Yule"])[CODES * (np.arange(72) % 36 > 20)], ["Easter", "Yule"]),
}


@pytest.mark.parametrize("library", ["pandas", "polars"])
@pytest.mark.parametrize("kind", KINDS)
def test_levels_are_matched_in_the_future_and_in_new_rows(kind, library):
    column, levels = KINDS[kind]
    expected = np.array([pd.Series(column[:36]).astype(str) == level for level in levels], float).T
    past, later = FRAME.assign(weather=column)[OLD], FRAME.assign(weather=np.asarray(column))[~OLD]
    if library == "polars":
        if kind in ("categories", "whole numbers"):
            names = list(map(str, column.categories))
            past = pl.from_pandas(past.astype({"weather": str})).cast({"weather": pl.Enum(names)})
        else:
            past = pl.from_pandas(past)
        later = pl.from_pandas(later)
    sample = read_sample(past, "weather", value="sales")
    assert sample.exog_names == tuple(f"weather={level}" for level in levels)
    assert_array_equal(sample.exog[1], expected[:33])
    assert_array_equal(read_future(sample, later, 3)[1].T, expected[33:])
    assert_array_equal(read_update(sample, later, None).exog[1], expected)


@pytest.mark.parametrize("y", [VALUES[0], pd.Series(VALUES[0], LONG.date[:36]), FRAME[:36]], ids=type)
@pytest.mark.parametrize("form", ["frame", "series", "array"])
def test_regressors_beside_the_series(y, form):
    weather = FRAME[["weather"]][:36].set_axis(getattr(y, "index", range(36)))
    exog = {"frame": weather, "series": weather.weather, "array": LEVELS[CODES[:36]]}[form]
    if form == "array" and isinstance(y, pd.DataFrame):
        y = y.drop(columns="weather")
    sample = read_sample(y[:33], exog[:33])
    assert_array_equal(sample.exog[0], DUMMIES[:33])
    for future in (exog[33:], ["snow", "snow", "rain"], DUMMIES[33:]):
        assert_array_equal(read_future(sample, future, 3)[0].T, DUMMIES[33:])
    assert_array_equal(read_update(sample, y[33:], exog[33:]).exog[0], DUMMIES)


def test_a_frame_for_each_series_shares_the_levels():
    parts = [pd.DataFrame({"w": list(word), "x": [1, 2, 3]}) for word in ("aab", "ccb")]
    sample = read_sample(VALUES[:, :3], parts)
    assert sample.exog_names == ("w=b", "w=c", "x")
    assert_array_equal(sample.exog[1], [[0, 1, 1], [0, 1, 2], [1, 0, 3]])


def test_faults_are_named():
    sample = read_sample(FRAME[OLD], "weather")
    with pytest.raises(ValueError, match=r"row 0, column 'weather': 'hail' is not among .* 'dry', 'rain'"):
        read_future(sample, FRAME[~OLD].assign(weather="hail"), 3)
    with pytest.raises(ValueError, match=r"row 5, column 'price': '1\.O' is not a number"):
        read_sample(FRAME.assign(price=["1.5"] * 5 + ["1.O"] + ["2"] * 66), "price", value="sales")
    with pytest.raises(ValueError, match="201 levels"):
        read_sample(np.zeros(201), pd.Series([f"k{k}" for k in range(201)]))


@pytest.mark.slow
def test_the_fit_is_that_of_the_indicators_everywhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    plain = jarma.fit(FRAME.sales[OLD].to_numpy().reshape(2, 33), (1, 0, 0), exog=DUMMIES[:33])
    expected = plain.forecast(3, exog=DUMMIES[33:]).mean
    past, future = FRAME[OLD], FRAME[~OLD].drop(columns="sales")
    fit = jarma.fit(past, (1, 0, 0), exog="weather")
    fit.save("fit.jarma")
    for one in (fit, jarma.load("fit.jarma"), pickle.loads(pickle.dumps(fit))):
        assert_allclose(one.forecast(3, exog=future).mean, expected, rtol=1e-9)
    assert_allclose(fit["Brent"].forecast(3, exog=future).mean, expected[1], rtol=1e-9)

    past.to_csv("past.csv", index=False)
    past.assign(weather=pd.Categorical(CODES[OLD])).to_parquet("past.parquet")
    future.to_csv("future.csv", index=False)
    future.assign(weather=CODES[~OLD]).to_csv("codes.csv", index=False)
    for words in (
        "--load fit.jarma --future future.csv",
        "past.csv --order 1,0,0 --exog weather --future future.csv",
        "past.parquet --order 1,0,0 --exog weather --future codes.csv",
    ):
        assert main(f"forecast {words} --horizon 3 -o out.csv".split()) == 0
        assert_allclose(pd.read_csv("out.csv").forecast, expected.ravel(), rtol=1e-9)

    # Sorted so, a partition lacks some of the levels.
    with dask.config.set({"dataframe.shuffle.method": "tasks"}, scheduler="sync"):
        for rows, ahead in (
            (past, future),
            (pd.read_parquet("past.parquet").astype({"weather": "category"}), pd.read_csv("codes.csv")),
        ):
            parts = dd.from_pandas(rows.sort_values("weather", ignore_index=True), npartitions=3)
            found = jarma.distributed.forecast(
                parts, 3, order=(1, 0, 0), id="town", exog="weather", future=ahead
            )
            assert_allclose(
                found.compute().sort_values(["town", "date"]).forecast, expected.ravel(), rtol=1e-6
            )
