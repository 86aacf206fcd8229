"""The automatic choice of a model, and mixtures of models."""

from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import norm

import jarma
from jarma._core.shape import Shape
from jarma._forecasting.mixture import Mixture
from jarma._selection import automatic
from jarma._selection.ranking import Doubt, doubts
from tests.support import oracle
from tests.support.series import airline, arma, simulated

PANEL = [simulated(0, 100, ar=[0.9, -0.5], mean=5), simulated(1, 70, ma=[0.7], d=1, mean=1), airline()]


@pytest.fixture(scope="module")
def chosen():
    return jarma.auto(PANEL, 12)


@pytest.fixture(scope="module")
def combined():
    return jarma.auto(PANEL, 12, combine=True)


@pytest.mark.parametrize(
    ("truth", "model"),
    [
        ({"mean": 3}, "ARIMA(0,0,0) with mean"),
        ({"ar": [0.9, -0.5]}, "ARIMA(2,0,0) with mean"),
        ({"ma": [0.7]}, "ARIMA(0,0,1) with mean"),
        ({"d": 1}, "ARIMA(0,1,0)"),
        ({"d": 1, "ma": [0.7], "mean": 1}, "ARIMA(0,1,1) with drift"),
        ({"d": 2}, "ARIMA(0,2,0)"),
    ],
)
def test_simulated_models_are_recovered(truth, model):
    assert (jarma.auto(simulated(0, 128, 60, **truth), criterion="bic").model == model).mean() > 0.6


def test_seasons_are_recovered():
    fit = jarma.auto([*airline(n=128, size=12), *arma(size=12)], 12, criterion="bic")
    assert fit.seasonal_order[:, 1].tolist() == [1] * 12 + [0] * 12
    assert (fit.model[:12] == "ARIMA(0,1,1)(0,1,1)[12]").mean() >= 0.5
    assert fit.seasonal_order[12:, ::2].any(1).mean() <= 0.25


def test_orders_can_be_bounded_or_fixed():
    y = arma(size=8)
    fit = jarma.auto(y, p=[2, 3], d=1, q=range(4), include_mean=True)
    table = fit.candidates()
    assert (set(table.p), set(table.d)) == ({2, 3}, {1})
    assert table.model.str.endswith("with drift").all()
    assert "d = 1, as asked" in fit.explain()[0]
    assert "mean" not in jarma.auto(y - 10, include_mean=False).param_names
    assert set(jarma.auto(y.cumsum(1), d=0, combine=True).candidates().d) == {0}
    plain = {"p": 0, "q": 0, "P": 0, "Q": 0}
    assert jarma.auto(airline(), 12, D=0, **plain).seasonal_order == (0, 0, 0, 12)
    assert jarma.auto(airline(), 12, D=[1, 2], **plain).seasonal_order == (0, 1, 0, 12)


@pytest.mark.parametrize("criterion", ["aic", "aicc", "bic", "hqic"])
def test_the_choice_is_the_best_sound_candidate(criterion):
    fit = jarma.auto(arma(size=30), criterion=criterion)
    table = fit.candidates()
    first = table[table["rank"] == 1]
    assert_array_equal(first.model, fit.model)
    assert_allclose(first[criterion], getattr(fit, criterion))
    assert (table.delta[table.doubt == ""] >= 0).all()
    assert (table.doubt[table.delta < 0] != "").all()


def test_roots_near_the_circle_or_each_other_are_passed_over():
    fit = jarma.auto(simulated(0, 60, 150), criterion="aic")
    table, sound = fit.candidates(), []
    for proc in fit.process:
        ar, ma = np.roots(np.r_[1, -proc.ar]), np.roots(np.r_[1, proc.ma])
        sound.append(np.abs([0, *ar, *ma]).max() < 0.99 and np.abs(ar[:, None] - ma).min(initial=1) > 0.01)
    assert np.mean(sound) > 0.97
    passed = table[table.delta < 0]
    assert passed.id.nunique() > 5
    assert f"but has {passed.doubt.iloc[0]}" in fit.explain()[passed.id.iloc[0]]


@pytest.mark.parametrize(
    ("coefs", "doubt"),
    [
        ([0.5, 0.4, 0.3, -1.0], Doubt.NONE),
        ([0.995, 0, 0, 0], Doubt.AR_ROOT),
        ([0, 0, -0.995, 0], Doubt.AR_ROOT),
        ([0, -0.995, 0, 0], Doubt.MA_ROOT),
        ([0.5, -0.45, 0, 0], Doubt.CANCELLING),
        ([0, 0, 0.5, -0.45], Doubt.CANCELLING),
        ([0.95, -0.9, 0, 0], Doubt.NONE),
    ],
)
def test_doubts(coefs, doubt):
    models = SimpleNamespace(coefs=np.array([coefs], float), shape=Shape(1, 1, 1, 1, 12), status=np.zeros(1))
    assert doubts(models, np.array([False])) == doubt


def test_the_explanation_gives_the_tests_and_the_rivals(chosen):
    level, drifting, seasonal = chosen.explain()
    assert "D = 0, since the seasonal strength" in level
    assert "d = 0, since KPSS accepts" in level
    assert "d = 1, since KPSS rejects stationarity at d = 0" in drifting
    assert (
        f"D = 1, since the seasonal strength of {jarma.stats.seasonal_strength(PANEL[2], 12):.2f}" in seasonal
    )
    assert f"{chosen.model[2]} is the best" in seasonal
    assert chosen[2].candidates().model[1] in seasonal
    assert chosen[2].explain() == seasonal


def test_all_that_a_fit_does_when_orders_differ(chosen):
    assert len(set(chosen.model)) == 3
    forecast, filled, paths = chosen.forecast(4), chosen.interpolate(before=2), chosen.sample_paths(4)
    table, longer = chosen.coefficients(), chosen.update([5.0, 70.0, 200.0])
    for i, (y, proc) in enumerate(zip(PANEL, chosen.process, strict=True)):
        law, one = oracle.condition(proc, y, 2, 4), chosen[i]
        assert one.order == (len(proc.ar), proc.d, len(proc.ma)) == tuple(chosen.order[i])
        assert_allclose(chosen.loglik[i], law.loglik)
        assert_allclose(np.r_[filled.mean[i], forecast.mean[i]], law.mean)
        assert_allclose(np.r_[filled.stderr[i], forecast.stderr[i]], law.stderr)
        assert_allclose(paths[i].std(0), forecast.stderr[i], rtol=0.1)
        assert_allclose(chosen.fitted[i][-1], oracle.condition(proc, y[:-1], after=1).mean[-1])
        assert_allclose(longer.loglik[i], oracle.condition(longer.process[i], [*y, [5, 70, 200][i]]).loglik)
        assert table.term[table.id == i].tolist() == one.param_names
        assert_allclose(table.stderr[table.id == i], one.stderr)
        lacking = ~np.isin(chosen.param_names, one.param_names)
        assert not chosen.params[i, lacking].any()
    assert longer.explain() == chosen.explain()
    assert_allclose(chosen.update([], refit=True).loglik, chosen.loglik, atol=1e-2)
    assert all(name in chosen.summary() for name in chosen.model)


def test_slabs_of_a_large_panel_join_up(monkeypatch, combined):
    monkeypatch.setattr(automatic, "_SERIES_AT_ONCE", 2)
    joined = jarma.auto(PANEL, 12, combine=True)
    assert joined.explain() == combined.explain()
    assert_allclose(joined.forecast(3).upper[95], combined.forecast(3).upper[95], rtol=1e-6)


def test_a_combined_forecast_is_the_mixture_of_its_candidates(combined, chosen):
    forecast, table, members = combined.forecast(4), combined.candidates(), combined._state.members
    assert_allclose(combined.loglik, chosen.loglik)
    for i, y in enumerate(PANEL):
        listed = table[(table.id == i) & (table.weight > 0)]
        assert combined.model[i] == f"{chosen.model[i]} + {len(listed) - 1} more"
        for _, family in listed.groupby("d"):
            akaike = np.exp(-(family.aicc + 10 * (family.doubt != "") - family.aicc.min()) / 2)
            assert_allclose(family.weight, akaike / akaike.sum() / listed.d.nunique())
        laws = []
        for row in np.flatnonzero(members.series == i):
            ar, ma, sar, sma = (members.coefs[row, factor] for factor in members.shape.factors)
            rest = members.beta[row, 0], members.sigma[row] ** 2, *members.orders[row, 1::3].tolist(), 12
            law = oracle.condition(jarma.Process(ar, ma, sar, sma, *rest), y, after=4)
            laws.append([law.mean[-4:], law.stderr[-4:]])
        (mean, stderr), weight = np.swapaxes(laws, 0, 1), listed.weight.to_numpy()
        assert_allclose(forecast.mean[i], weight @ mean)
        assert_allclose(forecast.stderr[i] ** 2, weight @ (stderr**2 + (mean - weight @ mean) ** 2))
        assert_allclose(weight @ norm.cdf(forecast.lower[80][i], mean, stderr), 0.1)
        assert_allclose(weight @ norm.cdf(forecast.upper[95][i], mean, stderr), 0.975)
    assert set(table.d[(table.id == 0) & (table.weight > 0)]) == {0, 1}
    assert "50% on d = 0 and 50% on d = 1" in combined.explain()[0]


def test_a_mixture_goes_on_through_paths_updates_and_selection(combined):
    forecast = combined.forecast(4)
    assert_allclose((combined.sample_paths(4) < forecast.upper[80][:, None]).mean(1), 0.9, atol=0.04)
    assert_allclose(combined[[2, 0]].forecast(4).lower[95], forecast.lower[95][[2, 0]])
    for refit in (False, True):
        later = combined.update([np.nan] * 3, refit=refit).forecast(3)
        assert_allclose(later.upper[95], forecast.upper[95][:, 1:], rtol=1e-3 if refit else 1e-7)
    assert (combined.forecast(4, parameter_uncertainty=True).stderr > forecast.stderr).all()


def test_quantiles_of_mixtures_with_parts_far_apart():
    rng = np.random.default_rng(0)
    mean, stderr = rng.normal(size=(4, 200)) * 100, np.exp(3 * rng.normal(size=(4, 200)))
    mixture = Mixture(np.zeros(4, int), np.array([0.6, 0.3, 0.09, 0.01]), mean, stderr)
    for z in (-3, -1.96, 0, 1.28):
        assert_allclose(mixture.weight @ norm.cdf(mixture.quantile(z), mean, stderr), norm.cdf(z), atol=1e-8)
