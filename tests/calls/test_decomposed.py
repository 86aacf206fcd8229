import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter
from statsmodels.tsa.seasonal import seasonal_decompose

import jarma

N, HORIZON, AR = 96, 12, (1, 0, 0)
TIME = np.arange(N + HORIZON)
SEASON = np.resize([4, 2, -1, -5, -3, 0, 1, 6, 2, -2, -3, -1], N + HORIZON)


def remainder(series, phi=0.6):
    noise = np.random.default_rng(0).standard_normal((series, N + HORIZON + 100))
    return lfilter([1], [1, -phi], noise)[:, 100:]


def simulated(series, kind="additive"):
    if kind == "additive":
        return 50 + TIME + SEASON + remainder(series)
    return (50 + TIME) * (1 + SEASON / 30) * (1 + remainder(series) / 50)


@pytest.mark.parametrize("kind", ["additive", "multiplicative"])
def test_the_forecast_equals_the_steps_done_by_hand(kind):
    y, product = simulated(1, kind)[0, :N], kind == "multiplicative"
    season = np.resize(seasonal_decompose(y, kind, period=12).seasonal, N + HORIZON)
    adjusted = y / season[:N] if product else y - season[:N]
    trend = np.polyval(np.polyfit(TIME[:N], adjusted, 1), TIME)
    rest = adjusted / trend[:N] - 1 if product else adjusted - trend[:N]
    model = jarma.fit_decomposed(y, 12, AR, kind=kind)
    (phi,), steps = model.remainder.params, np.arange(1, HORIZON + 1)
    assert_allclose(phi, jarma.fit(rest, AR, include_mean=False).params[0], atol=1e-6)

    predicted = np.concatenate([[0], phi * rest[:-1], phi**steps * rest[-1]])
    stderr = np.sqrt(model.remainder.sigma2 * (1 - phi ** (2 * steps)) / (1 - phi**2))
    base, unit = (trend * season,) * 2 if product else (trend + season, np.ones_like(trend))
    forecast = model.forecast(HORIZON, 95)
    assert_allclose(np.append(model.fitted, forecast.mean), base + unit * predicted)
    assert_allclose(forecast.stderr, unit[N:] * stderr)
    assert_allclose(forecast.upper[95] - forecast.mean, 1.959964 * forecast.stderr, rtol=1e-6)


def test_a_transform_comes_first_and_is_undone():
    y = simulated(3, "multiplicative")[:, :N]
    model, plain = jarma.fit_decomposed(y, 12, AR, transform="log"), jarma.fit_decomposed(np.log(y), 12, AR)
    forecast, logs = model.forecast(5), plain.forecast(5)
    assert_allclose(np.log([forecast.mean, forecast.lower[80]]), [logs.mean, logs.lower[80]])
    assert_allclose(np.log(model.forecast(5, point="mean").mean), logs.mean + logs.stderr**2 / 2)
    assert_allclose(np.log(model.fitted), plain.fitted)


@pytest.mark.parametrize(
    ("y", "options"),
    [
        (simulated(400), {}),
        (simulated(400, "multiplicative"), {"kind": "multiplicative"}),
        (simulated(400) + remainder(400, 0)[::-1].cumsum(axis=1) / 2, {"trend": "moving_average"}),
    ],
)
def test_intervals_cover_once_the_estimates_are_in_doubt(y, options):
    model = jarma.fit_decomposed(y[:, :N], 12, AR, **options)
    plain, wide = (model.forecast(HORIZON, parameter_uncertainty=doubt) for doubt in (False, True))
    assert (wide.stderr > plain.stderr).all()
    assert abs(np.mean((wide.lower[95] < y[:, N:]) & (y[:, N:] < wide.upper[95])) - 0.95) < 0.025


@pytest.mark.parametrize("trend", ["linear", "moving_average"])
def test_an_exact_pattern_is_continued_exactly(trend):
    y = 1e6 + 0.1 * TIME + SEASON / 3
    y[[20, 21]] = np.nan
    model = jarma.fit_decomposed(y[:N], 12, AR, trend=trend)
    forecast = model.forecast(HORIZON, parameter_uncertainty=True)
    assert model.status == "perfect"
    assert_allclose([forecast.mean, forecast.upper[95]], [y[N:]] * 2, rtol=1e-13)


def test_the_order_is_chosen_for_each_series():
    y = np.vstack([TIME + SEASON + remainder(20, phi) for phi in (0, 0.7)])
    model = jarma.fit_decomposed(y, 12, criterion="bic")
    assert np.mean((model.remainder.order[:20] == 0).all(axis=1)) > 0.7
    assert np.mean((model.remainder.order[20:] == AR).all(axis=1)) > 0.7
    assert np.isfinite(model[::7].forecast(3).upper[95]).all()


def test_units_do_not_matter():
    y = simulated(1)[0, :N]
    scales = np.array([[1], [1e-9], [1e9]])
    forecast = jarma.fit_decomposed(y * scales, 12, AR, trend="moving_average").forecast(3)
    assert_allclose(forecast.upper[95] / scales, forecast.upper[95][[0, 0, 0]], rtol=1e-7)


def test_bad_series_get_their_cause_and_one_warning_and_change_no_other():
    good = simulated(2)[:, :N]
    good[1, [7, 94, 95]] = np.nan
    y = [good[0], good[0, :20], np.where(TIME[:N] == 5, 0, good[0]), np.empty(0), good[1]]
    with pytest.warns(jarma.JarmaWarning) as caught:
        model = jarma.fit_decomposed(y, 12, AR, transform="log")
    assert len(caught) == 1 and caught[0].filename == __file__
    assert model.status.tolist() == ["ok", "too_short", "non_positive", "empty", "ok"]
    assert "position 5" in model.remainder.message[2]
    forecast = model.forecast(4)
    assert_array_equal(np.isfinite(forecast.lower[80]).all(axis=1), model.ok)
    for same in (model[4], jarma.fit_decomposed(good[1], 12, AR, transform="log")):
        assert_allclose(same.forecast(4).lower[80], forecast.lower[80][4])
    part = model[:4]
    assert part.diagnose().verdict[1] == "failed"
    assert_array_equal(np.isfinite(part.forecast(1, parameter_uncertainty=True).stderr[:, 0]), part.ok)


def test_dates_give_the_period_and_go_on_in_the_forecast():
    y = pd.Series(simulated(1)[0, :N], pd.date_range("2010-01-01", periods=N, freq="MS"))
    model = pickle.loads(pickle.dumps(jarma.fit_decomposed(y, order=AR)))
    assert "a linear trend and a season of 12" in repr(model)
    assert "stderr" in model.summary()
    frame = model.forecast(2).to_frame()
    assert frame["model"][0] == "decomposition + ARIMA(1,0,0)"
    assert frame["time"].tolist() == [pd.Timestamp("2018-01-01"), pd.Timestamp("2018-02-01")]
    assert_allclose(frame["forecast"], jarma.fit_decomposed(y.to_numpy(), 12, AR).forecast(2).mean)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"period": None}, "pass period="),
        ({"criterion": "mdl"}, "criterion must be one of"),
        ({"order": (0, 1, 1)}, r"\(p, 0, q\)"),
        ({"kind": "multiplicative", "transform": "log"}, "only one of them"),
    ],
)
def test_wrong_calls(options, message):
    with pytest.raises(ValueError, match=message):
        jarma.fit_decomposed(simulated(1), **({"period": 12, "order": AR} | options))


@pytest.mark.parametrize("kind", ["additive", "multiplicative"])
def test_an_update_holds_the_trend_the_season_and_the_coefficients(kind):
    y = simulated(3, kind)
    model = jarma.fit_decomposed(y[:, :N], 12, AR, kind=kind)
    trend, season = model.decomposition.extrapolate(6)
    base, unit = (trend * season,) * 2 if kind == "multiplicative" else (trend + season, np.ones_like(trend))
    last = (y[:, N + 2] - base[:, 2]) / unit[:, 2]
    expected = base[:, 3:] + unit[:, 3:] * last[:, None] * model.remainder.params ** np.arange(1, 4)
    updated = model.update(y[:, N : N + 2]).update(y[:, N + 2])
    assert_allclose(updated.forecast(3).mean, expected)
    assert_allclose(updated[1].forecast(3).mean, expected[1])
    assert_allclose(updated.fitted[:, :N], model.fitted)


def test_a_moving_average_moves_on_with_an_update():
    y = simulated(3) + 30 * (TIME >= N - 12)
    model = jarma.fit_decomposed(y[:, : N - 12], 12, AR, trend="moving_average")
    updated = model.update(y[:, N - 12 :])
    assert_allclose(updated.decomposition.indices, model.decomposition.indices)
    assert_allclose(updated.decomposition.trend[2, 6:-6], seasonal_decompose(y[2], period=12).trend[6:-6])


def test_a_refit_is_a_new_fit_and_gives_a_failed_series_its_chance():
    y = simulated(3)[:, :N]
    with pytest.warns(jarma.JarmaWarning):
        model = jarma.fit_decomposed([y[0, :90], y[1, :9], y[2, :90]], 12, AR, transform="log")
    new = [y[0, 90:], y[1, 9:], [-1.0]]
    with pytest.warns(jarma.JarmaWarning):
        held, again = model.update(new), model.update(new, refit=True)
    assert held.status.tolist() == ["ok", "too_short", "non_positive"]
    assert again.status.tolist() == ["ok", "ok", "non_positive"]
    assert np.isnan(held.forecast(1).mean[1:]).all()
    expected = jarma.fit_decomposed(y, 12, AR, transform="log").forecast(3).upper[95]
    assert_allclose(again.forecast(3).upper[95][:2], expected[:2], rtol=1e-5)


@pytest.mark.parametrize("options", [{"order": AR, "transform": "boxcox"}, {"trend": "moving_average"}])
def test_a_saved_model_forecasts_and_updates_as_before(options, tmp_path):
    y = pd.DataFrame(simulated(3).T, pd.date_range("2010-01-01", periods=len(TIME), freq="MS"), list("abc"))
    model = jarma.fit_decomposed(y[:N], **options).update(y[N : N + 2])
    model.save(tmp_path / "model")
    for copy in (jarma.load(tmp_path / "model"), pickle.loads(pickle.dumps(model))):
        assert repr(copy) == repr(model)
        pd.testing.assert_frame_equal(copy.forecast(2).to_frame(), model.forecast(2).to_frame())
    later = [one.update(y[N + 2 :], refit=True)["b"].forecast(2).mean for one in (copy, model)]
    assert_array_equal(*later)
    assert b"_results" not in pickle.dumps(model)
    model.remainder.save(tmp_path / "rest")
    assert_array_equal(jarma.load(tmp_path / "rest").forecast(2).mean, model.remainder.forecast(2).mean)


@pytest.mark.parametrize("refit", [True, False])
def test_a_backtest_decomposes_the_past_of_each_window(refit):
    y, options = simulated(3), {"period": 12, "order": AR, "trend": 2, "transform": "log"}
    result = jarma.backtest(y, 6, 2, refit=refit, **options)
    first = jarma.fit_decomposed(y[:, :N], **options)
    second = jarma.fit_decomposed(y[:, : N + 6], **options) if refit else first.update(y[:, N : N + 6])
    expected = np.stack([model.forecast(6).upper[95] for model in (first, second)], 1)
    assert_allclose(result.upper[95], expected, rtol=1e-7)
    assert result.period == 12
    assert result.model[0, 0] == "decomposition + ARIMA(1,0,0)"


@pytest.mark.parametrize("option", [{"exog": TIME}, {"seasonal_order": (0, 1, 0, 12)}, {"combine": True}])
def test_a_backtest_refuses_what_a_decomposition_does_not_take(option):
    with pytest.raises(TypeError, match=f"has no {next(iter(option))}="):
        jarma.backtest(simulated(1), 6, period=12, kind="additive", **option)
