"""Frames through the library's calls, against the same numbers as plain arrays."""

import datetime

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import jarma

AR = (1, 0, 0)
KINDS = {
    "long": lambda frame: frame.sort_values("date", kind="stable"),
    "wide": lambda frame: frame.pivot(index="date", columns="shop", values="value"),
    "polars": lambda frame: pl.from_pandas(frame).cast({"date": pl.Date}),
    "polars wide": lambda frame: pl.from_pandas(frame).pivot("shop", index="date", values="value"),
}


@pytest.fixture
def units(sales):
    """Without the prices, which a call would warn of as unused."""
    return sales.drop(columns="price")


@pytest.fixture
def y(sales):
    return sales.value.to_numpy().reshape(2, -1)


@pytest.mark.parametrize("kind", KINDS)
def test_fit_update_save_and_forecast(units, y, kind, tmp_path):
    late = units.date > "2021-06-30"
    fit = jarma.fit(KINDS[kind](units[~late]), AR)
    fit.save(tmp_path / "fit")
    fit = jarma.load(tmp_path / "fit").update(KINDS[kind](units[late]))
    expected = jarma.fit(y[:, :42], AR).update(y[:, 42:])
    assert_array_equal(fit["=east"].params, expected.params[1])
    frame = fit.forecast(2).to_frame()
    for table in (frame, fit.to_frame(), fit.coefficients(), fit["007"].forecast(1).to_frame()):
        assert isinstance(table, pl.DataFrame if "polars" in kind else pd.DataFrame)
    assert_array_equal(frame["forecast"], expected.forecast(2).mean.ravel())
    assert list(frame[frame.columns[0]]) == ["007", "007", "=east", "=east"]
    day = datetime.date if kind == "polars" else datetime.datetime
    assert list(frame["date"]) == [day(2022, 1, 31), day(2022, 2, 28)] * 2


def test_a_series_has_no_batch_axis_and_its_calendar_gives_the_period(sales, y):
    series = pd.Series(y[0], pd.period_range("2018-01", periods=48, freq="M"), name="sales")
    fit = jarma.fit(series, (0, 1, 1), (0, 1, 1))
    assert fit.seasonal_order == (0, 1, 1, 12)
    assert_array_equal(fit.params, jarma.fit(y[0], (0, 1, 1), (0, 1, 1, 12)).params)
    assert fit.forecast(1).to_frame().iloc[0, :2].tolist() == ["sales", pd.Period("2022-01")]


def test_skipped_dates_are_gaps(units, y):
    holed = y.copy()
    holed[0, [5, 6]] = np.nan
    fit = jarma.fit(units.drop([5, 6]), AR)
    assert_array_equal(fit.params, jarma.fit(holed, AR).params)
    assert fit.interpolate().to_frame().date.tolist() == units.date.tolist()


def test_regressors_are_named_columns(sales, y):
    late, price = sales.date > "2021-09-30", sales.price.to_numpy().reshape(2, -1, 1)
    fit = jarma.fit(sales[~late], AR, exog="price")
    expected = jarma.fit(y[:, :45], AR, exog=price[:, :45])
    assert fit.param_names == ["ar1", "mean", "price"]
    future = sales[late].drop(columns="value")[::-1]
    assert_allclose(
        fit.forecast(3, exog=future).mean, expected.forecast(3, exog=price[:, 45:]).mean, rtol=1e-12
    )
    assert_allclose(
        fit.update(sales[late]).loglik, expected.update(y[:, 45:], price[:, 45:]).loglik, rtol=1e-12
    )


def test_an_id_of_two_columns_selects_by_tuple(units, y):
    fit = jarma.fit(units.assign(item=3), AR, id=["shop", "item"])
    assert_array_equal(fit["=east", 3].params, jarma.fit(y, AR).params[1])
    assert list(fit.to_frame())[:2] == ["shop", "item"]


@pytest.mark.parametrize("kind", ["long", "polars"])
def test_auto_takes_its_period_from_the_calendar(units, y, kind):
    fit, expected = jarma.auto(KINDS[kind](units)), jarma.auto(y, 12)
    assert fit["=east"].seasonal_order == expected[1].seasonal_order
    assert_array_equal(fit.forecast(2).to_frame()["forecast"], expected.forecast(2).mean.ravel())


@pytest.mark.parametrize("kind", ["wide", "polars"])
def test_a_grid_keeps_the_ids(units, y, kind):
    grid = jarma.grid_search(KINDS[kind](units), p=[0, 1], q=[0])
    assert_array_equal(grid.aicc, jarma.grid_search(y, p=[0, 1], q=[0]).aicc)
    frame = grid.to_frame()
    assert isinstance(frame, pl.DataFrame if kind == "polars" else pd.DataFrame)
    assert set(frame[frame.columns[0]]) == set(grid.best("bic").ids) == {"007", "=east"}


@pytest.mark.parametrize("kind", ["wide", "polars"])
def test_a_backtest_keeps_the_ids_and_dates(units, y, kind):
    result = jarma.backtest(KINDS[kind](units), horizon=2, order=AR)
    assert_array_equal(result["=east"].mase, jarma.backtest(y, horizon=2, order=AR, period=12).mase[1])
    assert isinstance(result.to_frame(), pl.DataFrame if kind == "polars" else pd.DataFrame)
    assert [str(day)[:10] for day in result.forecasts()["date"]] == ["2021-11-30", "2021-12-31"] * 2
