"""Backtests against R (backtest.R), against sums worked by hand, and against one plain call a window."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter

import jarma
from jarma._calls import rolling_origin
from jarma._calls.options import Options

AR1, WALK = (1, 0, 0), (0, 1, 0)
MEASURES = ("mae", "mse", "rmse", "mape", "smape", "mase")
SMALL = {"p": [0, 1], "q": [0, 1]}


def panel(*lengths, seed=0):
    random = np.random.default_rng(seed)
    return [20 + lfilter([1, 0.3], [1, -0.6], random.normal(size=n)) for n in lengths]


def assert_window(result, series, window, forecast):
    assert_allclose(result.predicted[series, window], forecast.mean, rtol=1e-5)
    assert_allclose(result.lower[80][series, window], forecast.lower[80], rtol=1e-5)
    assert_allclose(result.upper[95][series, window], forecast.upper[95], rtol=1e-5)


def test_airline_holdout_is_as_in_r():
    cases = json.loads((Path(__file__).parents[1] / "reference" / "arima.json").read_text())["cases"]
    y = np.array(next(case["y"] for case in cases.values() if len(case["y"]) == 144))
    y = np.round(np.exp(y)) if y.max() < 10 else y
    result = jarma.backtest(y, 24, order=(0, 1, 1), seasonal_order=(0, 1, 1, 12), transform="log")
    row, names = result.to_frame(by="all").iloc[0], ["mae", "rmse", "mape", "mase"]
    assert_allclose(row[names], [39.44847, 43.18490, 8.51659, 1.38057], rtol=1e-3)
    naive = row[[f"naive_{name}" for name in names]]
    assert_allclose(naive, [71.25, 76.9945885544, 15.5233551624, 2.4935191186], rtol=1e-10)
    assert_allclose(result.naive.upper[95][0, [0, 12]], [403.710833844, 430.100725292], rtol=1e-10)


def test_measures_worked_by_hand():
    # The origins follow 4 and 8, with in-sample changes of 1, 2 and of 1, 2, 4.
    result = jarma.backtest([1, 2, 4, 8, 6, 16], 2, 2, step=1, order=WALK, level=80)
    assert result.origins.tolist() == [3, 4]
    assert result.actual.tolist() == [[8, 6], [6, 16]]
    for side in (result, result.naive):
        assert_allclose(side.predicted, [[4, 4], [8, 8]])
        assert_allclose(side.mae, [3, 5])
        assert_allclose(side.mse, [10, 34])
        assert_allclose(side.rmse, np.sqrt([10, 34]))
        assert_allclose(side.mape, [50 * (4 / 8 + 2 / 6), 50 * (2 / 6 + 8 / 16)])
        assert_allclose(side.smape, [100 * (4 / 12 + 2 / 14), 100 * (2 / 10 + 8 / 24)])
        assert_allclose(side.mase, [(4 / 1.5 + 2 * 3 / 7) / 2, (2 / 1.5 + 8 * 3 / 7) / 2])
        assert_allclose(side.upper[80], [[4], [8]] + 1.281551566 * np.sqrt(np.outer([5 / 2, 7], [1, 2])))
        assert side.coverage[80].tolist() == [50, 50]
    assert_allclose(result.to_frame().loc[0, ["points", "mae", "rmse"]].tolist(), [4, 4, np.sqrt(22)])


@pytest.mark.parametrize("refit", [True, False])
def test_windows_equal_plain_calls(refit):
    ys = panel(70, 45, 58)
    xs = [np.random.default_rng(i).normal(size=(len(y), 1)) for i, y in enumerate(ys)]
    ys = [y + x[:, 0] for y, x in zip(ys, xs, strict=True)]
    model = {"order": AR1, "transform": "boxcox"}
    result = jarma.backtest(ys, 4, 3, step=5, exog=xs, refit=refit, point="mean", **model)
    for i, (y, x) in enumerate(zip(ys, xs, strict=True)):
        first = len(y) - 14
        for window, origin in enumerate(range(first, len(y), 5)):
            stop = origin if refit else first
            fit = jarma.fit(y[:stop], exog=x[:stop], **model)
            fit = fit.update(y[stop:origin], x[stop:origin]) if origin > stop else fit
            assert_window(result, i, window, fit.forecast(4, exog=x[origin : origin + 4], point="mean"))
            assert_array_equal(result.actual[i, window], y[origin : origin + 4])


@pytest.mark.parametrize(("combine", "refit"), [(False, True), (True, True), (True, False)])
def test_auto_windows_equal_plain_calls(combine, refit):
    ys = np.array(panel(60, 60))
    result = jarma.backtest(ys, 5, 2, combine=combine, refit=refit, **SMALL)
    early = jarma.auto(ys[:, :50], combine=combine, **SMALL)
    late = jarma.auto(ys[:, :55], combine=combine, **SMALL) if refit else early.update(ys[:, 50:55])
    for window, fit in enumerate((early, late)):
        assert_window(result, slice(None), window, fit.forecast(5))
        assert_array_equal(result.model[:, window], fit.model)


@pytest.mark.parametrize("refit", [True, False])
@pytest.mark.parametrize("model", [{"order": AR1}, {"combine": True, **SMALL}], ids=["fixed", "auto"])
def test_nothing_after_an_origin_reaches_its_window(model, refit):
    y = np.array(panel(80, 80))
    changed = y.copy()
    changed[:, 60:] *= np.exp(np.linspace(0.1, 4, 20))
    a, b = (jarma.backtest(z, 10, 3, transform="boxcox", refit=refit, **model) for z in (y, changed))
    assert a.origins[0].tolist() == [50, 60, 70]
    for one, other in ((a, b), (a.naive, b.naive)):
        assert_allclose(one.predicted[:, :2], other.predicted[:, :2], rtol=1e-9)
        assert_allclose(one.upper[95][:, :2], other.upper[95][:, :2], rtol=1e-9)
        assert (np.abs(one.predicted[:, 2] - other.predicted[:, 2]) > 0.01).any(1).all()
    assert_array_equal(a.model[:, :2], b.model[:, :2])
    # The change is one that would move λ and the order.
    seen, unseen = (jarma.auto(z, transform="boxcox", **SMALL) for z in (y, changed))
    assert (seen.boxcox_lambda != unseen.boxcox_lambda).any() and (seen.model != unseen.model).any()


def test_mase_is_scaled_by_the_past_alone():
    y = panel(60)[0]
    y[50:] *= 100
    result = jarma.backtest(y, 10, order=AR1, period=4)
    assert_allclose(result.mae / result.mase, np.abs(y[4:50] - y[:46]).mean())


def test_all_windows_are_one_batch_unless_they_outgrow_it(monkeypatch):
    ys, sizes, fitted = panel(60, 50, 40), [], Options.fit
    monkeypatch.setattr(Options, "fit", lambda model, s: sizes.append(len(s)) or fitted(model, s))
    whole = [jarma.backtest(ys, 3, 5, order=AR1, refit=refit) for refit in (True, False)]
    assert sizes == [15, 3]
    monkeypatch.setattr(rolling_origin, "_NUMBERS_AT_ONCE", 200)
    for refit, expected in zip((True, False), whole, strict=True):
        assert_allclose(jarma.backtest(ys, 3, 5, order=AR1, refit=refit).mase, expected.mase, rtol=1e-5)
    assert sum(sizes[2:-1]) == 15 and max(sizes[2:]) < 8


def test_holdout_choice_of_a_grid_agrees():
    ys = panel(60, 50, 70, 65, seed=3)
    grid = jarma.grid_search(ys, p=[0, 1], q=[0, 1], holdout=8)
    tables = [jarma.backtest(ys, 8, order=(p, 0, q)).to_frame() for p, q, _, _ in grid.orders]
    for name in ("mae", "rmse"):
        errors = np.column_stack([table[name] for table in tables])
        assert_allclose(getattr(grid, f"holdout_{name}"), errors, rtol=1e-3)
        assert_array_equal(grid.best(f"holdout_{name}").order[:, ::2], grid.orders[errors.argmin(1), :2])


def test_gaps_are_not_scored_and_the_naive_forecast_steps_over_them():
    y = panel(48)[0]
    y[[10, 36, 39, 41]] = np.nan
    result = jarma.backtest(y, 8, order=AR1, period=4)
    assert_allclose(result.predicted[0], jarma.fit(y[:40], AR1).forecast(8).mean, rtol=1e-6)
    assert_array_equal(result.naive.predicted[0], y[[32, 37, 38, 35] * 2])
    changes = y[4:40] - y[:36]
    stderr = np.sqrt(np.nanmean(changes**2) * np.array([2, 1, 1, 2, 3, 2, 2, 3]))
    assert_allclose(result.naive.upper[95] - result.naive.predicted, [1.959963985 * stderr])
    assert_allclose(result.mase, np.abs(y[40:] - result.predicted[0]) / np.nanmean(np.abs(changes)))
    assert np.isnan(result.coverage[95]).nonzero()[0].tolist() == [1]
    assert result.to_frame().points[0] == 7


def test_under_one_cycle_the_naive_forecast_has_no_season():
    result = jarma.backtest([1, 2, 4, 8, 6], 2, order=WALK, period=12)
    assert result.naive.predicted.tolist() == [[4, 4]]
    assert_allclose(result.mase, [4 / 1.5, 2 / 1.5])


@pytest.mark.parametrize("refit", [True, False])
def test_bad_series_get_a_status_and_change_nothing(refit):
    good, short, broken = panel(50, 7, 50)
    broken[44] = np.inf
    with pytest.warns(jarma.JarmaWarning, match="Series 1, window 0: .* too short.* 1 values") as told:
        result = jarma.backtest([good, short, broken, []], 4, 2, order=AR1, refit=refit)
    assert len(told) == 1 and told[0].filename == __file__
    assert result.status[[0, 2, 3]].tolist() == [["ok", "ok"], ["ok", "infinite"], ["empty", "empty"]]
    assert result.status[1, 0] == "too_short" and result.ok[1, 1] == refit
    assert result.to_frame().points.tolist() == [8, 4 * refit, 3, 0]
    assert_allclose(result[0].mase, jarma.backtest(good, 4, 2, order=AR1, refit=refit).mase, rtol=1e-6)
    assert np.isfinite(result.to_frame(by="all").to_numpy()).all()


def test_zeros_and_exact_series():
    result = jarma.backtest([np.zeros(20), 0.1 * np.arange(20), [*range(1, 18), 0, 0, 0]], 3, order=WALK)
    assert_allclose(result.mae[:2], 0, atol=1e-14)
    assert (result.coverage[80] == [[100], [100], [0]]).all()
    assert np.isnan(result.mase[0]).all() and np.isnan(result.mape[[0, 2]]).all()
    assert_allclose(result.smape, np.repeat([[0], [0], [200]], 3, 1), atol=1e-10)
    assert "mape leaves out 6 more" in result.summary() and "mase leaves out 3 more" in result.summary()


def test_a_missing_regressor_costs_its_own_point():
    y, x = panel(50)[0], np.random.default_rng(1).normal(size=50)
    whole = jarma.backtest(y, 4, order=AR1, exog=x)
    x[47] = np.nan
    with pytest.warns(jarma.JarmaWarning, match="1 values are not scored"):
        result = jarma.backtest(y, 4, order=AR1, exog=x)
    assert_allclose(result.mae, whole.mae * [1, np.nan, 1, 1])
    assert np.isnan(result.naive.mae[1])


def test_fixed_values_follow_their_series():
    ys = np.array(panel(40, 40))
    for fixed in ({"ar1": [0.5, -0.5], "mean": 20}, [[0.5, 20], [-0.5, 20]]):
        result = jarma.backtest(ys, 1, 3, order=AR1, fixed=fixed)
        assert_allclose(result.predicted[..., 0], 20 + np.array([[0.5], [-0.5]]) * (ys[:, -4:-1] - 20))


@pytest.mark.parametrize("library", [pd, pl], ids=["pandas", "polars"])
def test_frames_keep_their_ids_and_dates(library):
    dates = pd.date_range("2010-03-31", periods=40, freq="QE")
    columns = {"shop": ["a"] * 40 + ["b"] * 30, "date": [*dates, *dates[:30]]}
    frame = pd.DataFrame(columns | {"sales": np.concatenate(panel(40, 30))})
    result = jarma.backtest(frame if library is pd else pl.from_pandas(frame), 3, 2, order=AR1)
    tables = [result.forecasts(), *(result.to_frame(by=by) for by in ("series", "horizon", "both", "all"))]
    assert all(isinstance(table, library.DataFrame) for table in tables)
    assert [len(table) for table in tables] == [12, 2, 3, 6, 1] and result.period == 4
    points, series, steps, both, _ = (table if library is pd else table.to_pandas() for table in tables)
    points = points.merge(frame, on=["shop", "date"]).eval("mae = abs(sales - forecast)")
    assert_array_equal(points.actual, points.sales)
    for table, keys in ((series, ["shop"]), (steps, ["horizon"]), (both, ["shop", "horizon"])):
        pd.testing.assert_frame_equal(table[[*keys, "mae"]], points.groupby(keys).mae.mean().reset_index())
    for name in MEASURES:
        assert_array_equal(both[f"naive_{name}"], getattr(result.naive, name).ravel())
        assert_array_equal(getattr(result["b"], name), getattr(result, name)[1])


def test_displays_are_short():
    result = jarma.backtest(np.array(panel(*[120] * 20)), 60, order=AR1, period=12)
    lines = repr(result).splitlines()
    assert lines[0] == "Backtest of ARIMA(1,0,0) with mean: 20 series, 1 window, 60 steps ahead"
    assert len(lines) == 5 and f"{result.mase.mean():.4f}" in lines[2] and "period 12" in lines[3]
    assert f"{result.mase.mean():.4f}" in result._repr_html_()
    assert "step 60 " in result.summary() and len(result.summary().splitlines()) < 45


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"horizon": 0}, ValueError, "horizon must be at least 1"),
        ({"horizon": 30}, ValueError, "longest series has 30; lower horizon$"),
        ({"windows": 3, "step": 10**30}, ValueError, "lower horizon, windows or step"),
        ({"windows": 1.5}, TypeError, "windows must be a whole number"),
        ({"step": 0}, ValueError, "step must be at least 1"),
        ({"refit": "no"}, TypeError, "refit must be"),
        ({"level": 0.95}, ValueError, "percentages"),
        ({"order": AR1, "combine": True}, ValueError, "combine= is for models that jarma chooses"),
        ({"starts": 1}, ValueError, "starts= is for a fixed order"),
        ({"seasonal_order": (0, 1, 1, 12)}, ValueError, "needs order"),
        ({"widows": 2}, TypeError, "widows= is an option of neither"),
        ({"windows": 2, "order": AR1, "fixed": {"ar1": [0.1, 0.2]}}, ValueError, "fixed has values for 2"),
    ],
)
def test_wrong_calls(options, error, message):
    with pytest.raises(error, match=message):
        jarma.backtest(panel(30)[0], **{"horizon": 3} | options)
