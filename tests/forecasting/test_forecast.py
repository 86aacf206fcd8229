"""Forecasts, sample paths, interpolation and updates."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import norm, skew, t

import jarma
from tests.support import oracle
from tests.support.series import AIRLINE, AR, ARMA, airline, arma, holed, simulated, warned

CASES = {
    "arma": (arma(), ARMA),
    "arma, gaps": (holed(arma(), [0, 1, 40, 41, 97, 99]), ARMA),
    "airline": (airline(), AIRLINE),
    "airline, gaps at the ends": (holed(airline(), [0, 1, 2, 82, 83]), AIRLINE),
    "airline, gaps": (holed(airline(), [0, 3, 15, 27, 50, 51, 81, 83]), AIRLINE),
    "drift": (holed(arma().cumsum(), [0, 99]), {"order": (1, 1, 1), "include_mean": True}),
}
cases = pytest.mark.parametrize(("y", "model"), CASES.values(), ids=CASES)


@cases
def test_forecasts_and_interpolation_are_the_conditional_law(y, model):
    fit = jarma.fit(y, **model)
    law, forecast = oracle.condition(fit.process, y, 3, 15), fit.forecast(15, level=(50, 99.5))
    assert_allclose([forecast.mean, forecast.stderr], [law.mean[-15:], law.stderr[-15:]])
    assert_allclose(forecast.lower[50], norm.ppf(0.25, law.mean[-15:], law.stderr[-15:]))
    assert_allclose(forecast.upper[99.5], norm.ppf(0.9975, law.mean[-15:], law.stderr[-15:]))
    filled = fit.interpolate(before=3)
    assert_allclose([filled.mean, filled.stderr], [law.mean[:-15], law.stderr[:-15]], rtol=1e-6)
    assert_array_equal(fit.interpolate().mean[~np.isnan(y)], y[~np.isnan(y)])
    assert filled.to_frame().time.tolist() == list(range(-3, len(y)))


@cases
def test_paths_have_the_joint_law(y, model):
    fit = jarma.fit(y, **model)
    law, paths = oracle.condition(fit.process, y, after=6), fit.sample_paths(6)
    white = np.linalg.solve(np.linalg.cholesky(law.cov[-6:, -6:]), (paths - law.mean[-6:]).T)
    assert_allclose(white.mean(1), 0, atol=4 / 1000**0.5)
    assert_allclose(np.cov(white), np.eye(6), atol=4 * (2 / 1000) ** 0.5)


def test_a_ragged_panel_with_a_failure_gives_each_series_its_own():
    ys = [holed(airline(), [0, 83]), [], airline(1, 50), holed(airline(2), [20, 82, 83])]
    fit = warned("1 empty", jarma.fit, ys, **AIRLINE)
    forecast, filled = fit.forecast(4), fit.interpolate(before=2)
    for i in (0, 2, 3):
        law = oracle.condition(fit[i].process, ys[i], 2, 4)
        assert_allclose(np.r_[filled.mean[i], forecast.mean[i]], law.mean)
        assert_allclose(np.r_[filled.stderr[i], forecast.stderr[i]], law.stderr, rtol=1e-6)
    assert np.isnan([*forecast.mean[1], *filled.mean[1], *fit.sample_paths(4, bootstrap=True)[1, 0]]).all()
    table = forecast.to_frame()
    assert " ".join(table) == "id time forecast lower_80 upper_80 lower_95 upper_95 model status"
    assert table.time[::4].tolist() == [84, 0, 50, 84]
    assert_array_equal(table.upper_80, forecast.upper[80].ravel())


@pytest.mark.parametrize(("level", "keys"), [(None, ()), (90, (90,)), (np.array([95.0, 95, 80]), (95, 80))])
def test_levels(level, keys):
    assert jarma.fit(arma(), **ARMA).forecast(1, level).level == keys


@pytest.mark.parametrize("bootstrap", [False, True])
def test_the_seed_decides_the_paths(bootstrap):
    fit = jarma.fit([arma(), arma()], **ARMA)
    paths = fit.sample_paths(3, seed=5, bootstrap=bootstrap)
    assert paths.shape == (2, 1000, 3)
    assert_array_equal(fit.sample_paths(3, seed=5, bootstrap=bootstrap), paths)
    assert_allclose(fit[0].sample_paths(3, seed=5, bootstrap=bootstrap), paths[0])
    for other in (paths[1], fit.sample_paths(3, seed=6, bootstrap=bootstrap)[0]):
        assert abs(np.corrcoef(paths[0, :, 0], other[:, 0])[0, 1]) < 0.13


def test_the_bootstrap_draws_the_residuals():
    y = np.exp(np.random.default_rng(0).exponential(size=100))
    fit = jarma.fit(y, **AR, transform="log")
    shocks = np.log(fit.sample_paths(1, bootstrap=True) / fit.forecast(1).mean)
    assert np.abs(shocks - (fit.residuals - fit.residuals.mean())).min(1).max() < 1e-9
    assert skew(shocks[:, 0]) > 1 > abs(skew(np.log(fit.sample_paths(1)[:, 0])))


@pytest.mark.parametrize("n", [5, 30])
def test_parameter_uncertainty_gives_students_interval_for_a_mean(n):
    y = arma(n=n)
    forecast = jarma.fit(y).forecast(1, parameter_uncertainty=True)
    for level in (80, 95):
        half = t.ppf(0.5 + level / 200, n - 1) * y.std(ddof=1) * (1 + 1 / n) ** 0.5
        assert_allclose([forecast.upper[level] - y.mean(), y.mean() - forecast.lower[level]], half, rtol=0.01)


def test_parameter_uncertainty_covers_better_on_short_series():
    y = simulated(0, 26, 1000, ar=[0.6], mean=5)
    fit = jarma.fit(y[:, :20], **AR)
    plain, wider = fit.forecast(6), fit.forecast(6, parameter_uncertainty=True)
    assert_array_equal(wider.mean, plain.mean)
    for level, least in ((80, 76), (95, 92)):
        before, after = (
            100 * ((one.lower[level] < y[:, 20:]) & (y[:, 20:] < one.upper[level])).mean()
            for one in (plain, wider)
        )
        assert before + 4 < after
        assert least < after < level + 2
    assert_allclose(fit[7].forecast(6, parameter_uncertainty=True).upper[95], wider.upper[95][7])


@cases
def test_an_update_equals_filtering_the_whole_series(y, model):
    old = jarma.fit(y[:49], **model)
    for new in (old.update(y[49:]), old.update(y[49]).update([]).update(list(y[50:]))):
        assert_array_equal(new.params, old.params)
        law = oracle.condition(new.process, y, after=3)
        assert_allclose([new.loglik, new.sigma2], [law.loglik, np.nanmean(new.residuals**2)])
        assert_allclose([new.forecast(3).mean, new.forecast(3).stderr], [law.mean[-3:], law.stderr[-3:]])
        assert_allclose(new.fitted[:49], old.fitted)
        assert_allclose(new.fitted[60], oracle.condition(new.process, y[:60], after=1).mean[-1])
    again, afresh = old.update(y[49:], refit=True), jarma.fit(y, **model)
    assert_allclose([again.loglik, *again.params], [afresh.loglik, *afresh.params], atol=1e-3)


def test_an_update_is_a_fit_with_fixed_coefficients_and_the_old_standard_errors():
    y = arma()
    old = jarma.fit(y[:49], **ARMA)
    new, whole = old.update(y[49:]), jarma.fit(y, **ARMA, fixed=old.params)
    for name in ("loglik", "sigma2", "nobs", "fitted", "residuals"):
        assert_allclose(getattr(new, name), getattr(whole, name))
    assert_allclose(new.stderr, old.stderr)
    assert_allclose(old.update(y[49:], refit=True).stderr, jarma.fit(y, **ARMA).stderr, rtol=1e-3)


def test_updating_a_panel():
    y = arma(size=3)
    fit = jarma.fit(y[:, :90], **ARMA, transform="boxcox", fixed={"mean": [2, 3, np.nan]})
    assert_allclose(fit.update(y[:, 90]).loglik, fit.update(y[:, 90:91]).loglik)
    assert_allclose(fit.update([]).loglik, fit.loglik)
    ragged = fit.update([y[0, 90:], [], [None, y[2, 91]]])
    assert ragged.nobs.tolist() == [100, 90, 91]
    assert_allclose(ragged.forecast(1).mean[1], fit.forecast(1).mean[1])
    again = fit.update(y[:, 90:], refit=True)
    assert_array_equal(again.boxcox_lambda, fit.boxcox_lambda)
    assert_allclose(again.params[:2, 2], [2, 3])
    spoilt = warned("1 infinite, 1 non_positive.*position 90", fit.update, [np.inf, -1, 10])
    assert np.isnan(spoilt.forecast(1).mean[:, 0]).tolist() == [True, True, False]
    with pytest.raises(ValueError, match="new_y has 2 series and the fit has 3"):
        fit.update([1.0, 2.0])


@pytest.mark.parametrize("call", [lambda y: jarma.fit(y, **ARMA), jarma.auto], ids=["fit", "auto"])
def test_series_that_had_no_estimates_get_them_on_a_refit(call):
    y = arma(size=5)
    y[1, :9], y[2, :9], y[3, :9], y[4, :8] = np.nan, 10, np.arange(9), np.nan
    with pytest.warns(jarma.JarmaWarning, match="1 empty"):
        old = call(y[:, :9])
    kept = warned("1 empty.*pass refit=True", old.update, y[:, 9:])
    assert "perfect" not in kept.status
    assert (warned("was perfect", kept.forecast, 1).stderr[2:4] > 0.1).all()
    again, afresh = old.update(y[:, 9:], refit=True), call(y)
    assert_array_equal(again.model[1:], afresh.model[1:])
    assert_allclose(again.forecast(2).mean[1:], afresh.forecast(2).mean[1:], rtol=1e-4)
    assert again.model[0] == old.model[0]


def test_a_pattern_that_goes_on_stays_perfect():
    line = 0.1 * np.arange(40)
    fit = jarma.fit(line[:30], **ARMA).update(line[30:38])
    assert (fit.status, fit.sigma2) == ("perfect", 0)
    assert_allclose(fit.forecast(2).upper[95], line[38:])
