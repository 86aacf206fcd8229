"""`preset="accurate"`: its members, their consensus, and the verbs of a fit."""

import pickle
import re
import zlib
from base64 import b64decode
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.stats import trim_mean

import jarma
from jarma._cli.main import main
from jarma._door import state_of
from jarma._forecasting import consensus, working_scale
from jarma._panel.indices import adjustment
from jarma._panel.reading import read_sample
from jarma._results.fit import Fit
from jarma._selection.periods import implied_periods
from jarma._selection.preset.adjustment import seasonal_indices

H = 12


def sales(seed, n=72):
    """The series, and its mean over the next H points."""
    t = np.arange(n + H)
    mean = (1000 + 3 * t) * (1 + 0.15 * np.sin(t * np.pi / 6))
    return mean[:n] + 25 * np.random.default_rng(seed).normal(size=n), mean[n:]


def accurate(y, period=12, **options):
    return jarma.auto(y, period, preset="accurate", **options)


def arrays(forecast):
    return np.array([forecast.mean, forecast.stderr, *forecast.lower.values(), *forecast.upper.values()])


@pytest.fixture(scope="module")
def panel():
    rng, y = np.random.default_rng(1), sales(0)[0]
    return {
        "sales": y,
        "launched": np.where(np.arange(72) < 30, 0, sales(1)[0]),
        "stopped": rng.poisson(300 * np.exp(-np.arange(60) / 11)).astype(float),
        "spare part": np.r_[np.zeros(20), rng.poisson(0.4, 40) * 1.0],
        "signed": rng.normal(size=70).cumsum() - 2,
        "gaps": np.where(np.isin(np.arange(72), [9, 71]), np.nan, y),
        "short": y[:7],
        "constant": np.full(30, 4.0),
    }


@pytest.fixture(scope="module")
def fit(panel):
    return accurate(list(panel.values()))


def test_the_trimmed_mean_is_that_of_the_values_repeated_by_their_weights():
    rng = np.random.default_rng(0)
    for _ in range(20):
        values, counts = rng.normal(size=7), rng.multinomial(100, np.ones(7) / 7)
        expected = trim_mean(np.repeat(values, counts), consensus.TRIM)
        found = consensus.trimmed(np.append(values, np.nan), np.append(counts, 50.0))
        assert found == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize("period", [4, 7])
def test_indices_find_a_pattern_on_a_line_and_shrink_noise(period):
    rng, t = np.random.default_rng(0), np.arange(-10 * period - 3, 0)
    pattern = rng.normal(size=period)
    pattern -= pattern.mean()
    exact = 5 + 0.3 * t + pattern[t % period]
    late, brief = (np.where(t < -start, np.nan, exact) for start in (3 * period + 1, 2 * period - 1))
    indices, leverage = seasonal_indices(np.vstack([exact, late, brief]), period)
    np.testing.assert_allclose(indices, [pattern, pattern, 0 * pattern], atol=1e-10)
    assert leverage[2] == 0 < leverage[0] < leverage[1]
    noise = rng.normal(size=(200, 10 * period))
    classical = noise.reshape(200, 10, period).mean(1)
    assert seasonal_indices(noise, period)[0].var() < classical.var() / 2


@pytest.mark.filterwarnings("ignore::jarma.JarmaWarning")
def test_the_theta_member_is_smoothing_with_half_the_slope_on_the_adjusted_logs(fit, panel):
    state = state_of(fit[0])
    members = state.members
    theta = members.fixed[:, members.shape.size] & (members.lam == 0)
    model = members.take(theta & adjustment(state.sample, members)[0])
    season = np.resize(state.sample.terms[0].values[0, 1], 72 + H)
    x = np.log(panel["sales"]) - season[:72]
    drift, ma = np.polyfit(np.arange(72), x, 1)[0] / 2, model.coefs[0, members.shape.factors[1]][0]
    w = np.diff(x) - drift
    cov = (1 + ma**2) * np.eye(71) + ma * (np.eye(71, k=1) + np.eye(71, k=-1))
    expected = x[-1] + ma * np.linalg.solve(cov, w)[-1] + drift * np.arange(1, H + 1) + season[72:]
    found = working_scale.ahead(state.run._replace(models=model), np.zeros((1, 0, H)))[0]
    np.testing.assert_allclose(found[0], expected, atol=1e-8)


def test_forecasts_are_near_the_truth_and_the_limits_are_ordered(fit):
    forecast = fit.forecast(H, level=(50, 80, 95, 99))
    assert np.abs(forecast.mean[0] - sales(0)[1]).mean() < 20
    ladder = [*list(forecast.lower.values())[::-1], forecast.mean, *forecast.upper.values()]
    assert np.isfinite(ladder).all() and (np.diff(ladder, axis=0) >= -1e-9).all()
    np.testing.assert_allclose(np.array(ladder)[:, -1], 4)
    np.testing.assert_allclose(arrays(fit.forecast(5)), arrays(fit.forecast(H))[..., :5], atol=1e-9)


def test_paths_agree_with_the_limits_and_the_moments(fit):
    part = fit[:6]
    forecast, paths = part.forecast(H, point="mean"), part.sample_paths(H, 4000)
    for level, tail in ((80, 0.1), (95, 0.025)):
        below, above = paths < forecast.lower[level][:, None], paths > forecast.upper[level][:, None]
        error = 4.5 * np.sqrt(tail / 4000)
        assert np.abs(above.mean(1) - tail)[forecast.upper[level] > 0].max() < error
        assert np.abs(below.mean(1) - tail)[forecast.lower[level] != 0].max() < error
    assert (np.abs(paths.mean(1) - forecast.mean) < 0.08 * forecast.stderr).all()
    np.testing.assert_allclose(paths.std(1)[[0, 1, 4, 5]], forecast.stderr[[0, 1, 4, 5]], rtol=0.06)
    assert np.corrcoef(paths[4, :, -2:].T)[0, 1] > 0.7  # A random walk stays where it went.


def test_one_wild_member_moves_neither_the_forecast_nor_the_limits(fit):
    state = state_of(fit[0])
    members = state.members.copy()
    row = np.flatnonzero(members.fixed[:, members.shape.size] & (members.lam == 0))[0]
    members.beta[row, 0], members.sigma[row] = 0.02, 50.0
    wild, sound = Fit(replace(state, members=members)).forecast(240), fit[0].forecast(240)
    np.testing.assert_allclose(wild.mean, sound.mean, rtol=0.15)
    assert (wild.upper[95] < 2 * sound.upper[95]).all()


def test_a_series_starts_at_its_launch_unless_its_zeros_are_data(fit, panel):
    assert "launch, at position 30" in fit.message[1] and "position 30" in fit[1].explain()
    assert "position 30" in fit[1].update([1300.0], refit=True).message
    assert not any("launch" in fit.message[i] for i in (0, 2, 3))
    np.testing.assert_allclose(
        arrays(fit[1].forecast(H)), arrays(accurate(panel["launched"][30:]).forecast(H))
    )


def test_only_a_series_that_was_never_negative_is_floored_and_bounds_override_that(fit):
    assert fit[2].forecast(H).lower[95].min() == 0 == fit[2].sample_paths(H, 200).min()
    assert fit[4].forecast(H).lower[95].min() < 0
    with pytest.warns(jarma.JarmaWarning, match="below zero"):
        assert fit[2].forecast(H, bounds=(None, None)).lower[95].min() < 0
    np.testing.assert_array_equal(arrays(fit[2].forecast(H, bounds=(0, None))), arrays(fit[2].forecast(H)))
    assert fit[0].sample_paths(H, 200, bounds=(0, 1200)).max() == 1200


def test_a_series_does_not_depend_on_its_neighbours_or_its_unit(fit, panel):
    together = arrays(fit.forecast(H))
    for i, y in enumerate(panel.values()):
        np.testing.assert_allclose(arrays(accurate(y).forecast(H)), together[:, i], rtol=1e-6, atol=1e-9)
    for unit in (1e-120, 1e120):
        found = arrays(accurate(panel["sales"] * unit).forecast(H)) / unit
        np.testing.assert_allclose(found, together[:, 0], rtol=1e-3)


def test_bad_series_get_a_status_and_spare_the_rest(fit, panel):
    with pytest.warns(jarma.JarmaWarning):
        mixed = accurate([np.full(5, np.nan), panel["sales"], np.array([1, np.inf, 3, 4]), np.array([3.0])])
    assert mixed.status.tolist()[::2] == ["empty", "infinite"]
    mean = mixed.forecast(H).mean
    assert (
        np.isnan(mean[::2]).all() and np.isnan(mixed.sample_paths(H, 5)[::2]).all() and (mean[3] == 3).all()
    )
    np.testing.assert_allclose(mean[1], fit[0].forecast(H).mean, rtol=1e-6)
    assert mixed.explain()[0].startswith("No model")


def test_it_is_saved_whole(fit, tmp_path):
    fit.save(tmp_path / "fit.jarma")
    for copy in (jarma.load(tmp_path / "fit.jarma"), pickle.loads(pickle.dumps(fit))):
        np.testing.assert_array_equal(arrays(copy.forecast(H)), arrays(fit.forecast(H)))
        assert copy.explain() == fit.explain()


def test_update_keeps_the_season_in_step_and_refit_starts_afresh(fit, panel):
    y, truth = sales(0, 77)
    assert np.abs(fit[0].update(y[72:]).forecast(H).mean - truth).mean() < 20
    refitted = fit[0].update(y[72:], refit=True)
    np.testing.assert_array_equal(arrays(refitted.forecast(H)), arrays(accurate(y).forecast(H)))


@pytest.mark.filterwarnings("ignore::jarma.JarmaWarning")
def test_an_update_that_has_no_logarithm_leaves_the_other_members(fit):
    later = fit[0].update([-5.0])
    table = later.candidates()
    assert later.ok and np.isfinite(arrays(later.forecast(H))).all()
    assert (
        table.weight[table.model.str.contains("logs")] == 0
    ).all() and table.weight.sum() == pytest.approx(1)


def test_backtest_sees_nothing_after_its_origin(fit, panel):
    y = np.append(panel["sales"], np.full(H, -1e6))
    table = jarma.backtest(y, H, period=12, preset="accurate").forecasts()
    np.testing.assert_allclose(table["forecast"], fit[0].forecast(H).mean, rtol=1e-6)


def test_explain_and_candidates_name_the_members(fit):
    text, table = fit[0].explain(), fit[0].candidates()
    assert f"combines {len(table)} models" in text and "leading model" in text
    assert table.weight.sum() == pytest.approx(1) and table.weight.is_monotonic_decreasing
    for words in ("in logs", "seasonally adjusted", "(Theta)", "(damped trend)", "(0,1,1)(0,1,1)[12]"):
        assert table.model.str.contains(words, regex=False).any()
    assert fit[2].candidates().model.str.contains("square roots").any()
    assert not fit[4].candidates().model.str.contains("logs|roots").any()
    assert not any("indices" in name for name in fit.param_names)


def test_keywords_override_it(panel):
    y = panel["sales"]
    assert accurate(y, transform="log").candidates().model.str.contains("in logs").all()
    bounded = accurate(y, d=1, q=(0, 1), include_mean=False).candidates()
    assert (bounded.d == 1).all() and (bounded.q < 2).all() and not bounded.model.str.contains("drift").any()
    with pytest.raises(ValueError, match=r"preset.*accurate"):
        jarma.auto(y, preset="best")
    with pytest.raises(ValueError, match="preset="):
        jarma.backtest(y, H, order=(0, 1, 1), preset="accurate")


def test_regressors_reach_every_member():
    (y, truth), price = sales(2), np.random.default_rng(3).integers(0, 2, (72 + H, 1)).astype(float)
    fit = accurate(y - 200 * price[:72, 0], exog=price[:72])
    assert np.abs(fit.forecast(H, exog=price[72:]).mean - truth + 200 * price[72:, 0]).mean() < 25


def test_the_command_line_gives_the_same(panel, tmp_path):
    frame = pd.DataFrame({"month": pd.date_range("2015", periods=72, freq="MS"), "sales": panel["sales"]})
    frame.to_csv(source := tmp_path / "sales.csv", index=False)
    out = tmp_path / "out.csv"
    assert not main(
        ["forecast", str(source), "--horizon", "12", "--preset", "accurate", "-q", "-o", str(out)]
    )
    expected = jarma.auto(frame, preset="accurate").forecast(H).mean
    np.testing.assert_allclose(pd.read_csv(out)["forecast"], expected.ravel(), rtol=1e-6)


@pytest.mark.slow
def test_intervals_hold_on_simulated_series():
    rng = np.random.default_rng(0)
    y = (
        100
        + (rng.normal(0.3, 1, (300, 36)) + rng.normal(0, 0.3, (300, 1))).cumsum(1)
        + rng.normal(size=(300, 36))
    )
    forecast = accurate(y[:, :30], 1).forecast(6)
    held = {
        level: ((forecast.lower[level] < y[:, 30:]) & (y[:, 30:] < forecast.upper[level])).mean()
        for level in (80, 95)
    }
    assert 0.76 < held[80] < 0.88 and 0.93 < held[95] < 0.985


def test_a_zero_hands_the_lead_from_logs_to_the_raw_scale():
    y = np.exp(np.linspace(0, 4, 40) + 0.1 * np.random.default_rng(0).normal(size=40))
    fit = accurate(y, 1)
    later = fit.update([0.0])
    assert fit.boxcox_lambda == 0 and np.isnan(later.boxcox_lambda)
    assert later.ok and np.isfinite(later.sample_paths(3, 10)).all()


def test_gross_outliers_are_taken_out_and_mild_ones_only_on_request(fit, panel):
    y, truth = sales(0)
    spiked, bumped = y.copy(), y.copy()
    spiked[66] *= 4
    bumped[40] += 200
    assert accurate(spiked).outliers().time.tolist() == [66]
    assert "an outlier, at position 66" in accurate(spiked).explain()
    assert np.abs(accurate(spiked).forecast(H).mean - truth).mean() < 20
    assert (
        accurate(bumped).outliers().empty and 40 in accurate(bumped, outliers=True).outliers().time.tolist()
    )
    with pytest.raises(ValueError, match="did not look"):
        accurate(y, outliers=False).outliers()


@pytest.mark.parametrize(
    ("freq", "periods"),
    [
        ("MS", (12,)),
        ("YS", (1,)),
        ("W", (52,)),
        ("D", (7, 365.25)),
        ("h", (24, 168)),
        ("5min", (12, 288, 2016)),
    ],
)
def test_the_dates_imply_the_seasons(freq, periods):
    calendar = read_sample(pd.Series(1.0, pd.date_range("2020", periods=30, freq=freq)), None).labels.calendar
    assert implied_periods(calendar, None) == periods and implied_periods(calendar, (24,)) == (24,)


@pytest.mark.slow
def test_hours_get_their_week_and_follow_the_local_clock():
    time = pd.date_range("2021-02-20", "2021-03-31", freq="h", tz="Europe/Berlin")
    mean = np.where((time.hour >= 8) & (time.hour < 16), 100, 20) - 10.0 * (time.day_of_week == 1)
    y = pd.Series(mean + np.random.default_rng(0).normal(size=len(time)), time)[:-120]
    fit = jarma.auto(y, preset="accurate")
    assert fit.candidates().model.str.contains("(0,1,1)[168]", regex=False).any()
    assert np.abs(fit.forecast(120).mean - mean[-120:]).max() < 12
    assert np.abs(fit.forecast(120).mean - mean[-120:]).mean() < 2
    copy = pickle.loads(pickle.dumps(fit))
    np.testing.assert_array_equal(copy.sample_paths(5, 8), fit.sample_paths(5, 8))


@pytest.mark.slow
def test_a_peak_stays_in_its_week_after_a_week_53():
    time = pd.date_range("2017-01-02", "2021-12-27", freq="W-MON")
    week = time.isocalendar().week.to_numpy(int)
    y = pd.Series(100 + 50 * (week == 47) + np.random.default_rng(0).normal(size=len(time)), time)
    assert week[-52:][jarma.auto(y[:-52], preset="accurate").forecast(52).mean.argmax()] == 47


@pytest.mark.slow
def test_dask_and_the_report_take_it(tmp_path):
    import dask
    import dask.dataframe as dd

    import jarma.distributed
    from jarma import plots

    time = pd.date_range("2015", periods=72, freq="MS")
    frame = pd.concat(pd.DataFrame({"id": f"s{i}", "time": time, "value": sales(i)[0]}) for i in range(3))
    fit = jarma.auto(frame, preset="accurate")
    with dask.config.set({"dataframe.shuffle.method": "tasks"}, scheduler="sync"):
        parts = dd.from_pandas(frame.reset_index(drop=True), npartitions=2)
        found = jarma.distributed.forecast(parts, H, preset="accurate").compute().sort_values(["id", "time"])
    np.testing.assert_allclose(found["forecast"], fit.forecast(H).mean.ravel(), rtol=1e-6)
    plots.report(fit, tmp_path / "report.html", fit.forecast(H))
    packed = re.search(r"eJ[\w+/=]{200,}", (tmp_path / "report.html").read_text())[0]
    assert fit.model[0] in zlib.decompress(b64decode(packed)).decode()
