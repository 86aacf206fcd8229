"""`preset="accurate"`: its members, their consensus, and the verbs of a fit."""

import pickle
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
from jarma._results.fit import Fit
from jarma._selection.adjustment import seasonal_indices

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
