"""`auto` on series that are screened, and with a second season."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import jarma
from jarma._selection import screening
from tests.support import oracle
from tests.support.series import holed, process

DAILY = process(ar=[0.5, -0.4], seasonal_ma=[-0.7], seasonal_d=1, period=7)
TWO = jarma.Process(
    ar=[0.5], seasonal_ar=([], [0.8]), seasonal_ma=([-0.6], []), seasonal_d=(1, 0), period=(4, 14)
)


def test_screening_finds_about_what_the_whole_search_does(monkeypatch):
    y = oracle.sample(np.random.default_rng(0), DAILY, 520, size=5)
    screened = jarma.auto(y, period=7)
    monkeypatch.setattr(screening, "_LONG", 10**6)
    whole = jarma.auto(y, period=7)
    assert len(screened.candidates()) < len(whole.candidates())
    assert np.median(screened.aicc - whole.aicc) < 1e-3
    assert np.max(screened.aicc - whole.aicc) < 4


@pytest.mark.parametrize("gaps", [12, pytest.param(40, marks=pytest.mark.slow)])
def test_a_screened_fit_is_exact_with_gaps_and_a_regressor(gaps):
    rng = np.random.default_rng(1)
    z = rng.normal(size=300)
    y = holed(oracle.sample(rng, DAILY, 300) + 3 * z, rng.choice(np.arange(1, 299), gaps, replace=False))
    fit = jarma.auto(y, period=7, exog=z)
    beta = fit.params[-1]
    assert beta == pytest.approx(3, abs=0.15)
    assert fit.loglik == pytest.approx(oracle.condition(fit.process, y - beta * z).loglik, abs=1e-6)
    again = jarma.fit(y, fit.order, fit.seasonal_order, exog=z, include_mean=" with " in fit.model, starts=1)
    assert fit.loglik > again.loglik - 1e-3


@pytest.mark.slow
def test_a_second_season_is_taken_where_the_data_show_it(tmp_path):
    rng = np.random.default_rng(2)
    one = oracle.sample(rng, process(ar=[0.5], seasonal_ma=[-0.6], seasonal_d=1, period=4), 140)
    y = [oracle.sample(rng, TWO, 140), one, one[:30]]
    fit = jarma.auto(y, period=(4, 14), D=1, d=0)
    assert ["(1,0,1)[14]" in name for name in fit.model] == [True, False, False]
    assert fit.loglik[0] == pytest.approx(oracle.condition(fit[0].process, y[0]).loglik, abs=1e-8)
    assert fit.candidates().model[0] == fit.model[0]
    assert f"{fit.aicc[0]:.2f}" in fit.explain()[0]
    fit.save(tmp_path / "fit")
    assert_allclose(jarma.load(tmp_path / "fit").forecast(5).mean, fit.forecast(5).mean)
    assert_allclose(
        jarma.auto(y[0], period=(4, 14), D=1, d=0).forecast(5).mean, fit.forecast(5).mean[0], atol=1e-3
    )


@pytest.mark.slow
def test_a_second_season_with_outliers_a_mixture_and_an_update():
    y = oracle.sample(np.random.default_rng(3), TWO, 150)
    y[60] += 15
    fit = jarma.auto(holed(y[:140], [30]), period=(4, 14), outliers=True, combine=True)
    assert "[14]" in fit.model
    assert 60 in list(fit.outliers().time)
    later = fit.update(y[140:145], refit=True).forecast(5, level=99)
    assert (abs(later.mean - y[145:]) < 4 * later.stderr).all()


@pytest.mark.slow
@pytest.mark.parametrize("days", [2, 6])
def test_five_minutes_are_forecast_with_their_day(days):
    times = pd.date_range("2023-05-01", periods=288 * (days + 1), freq="5min")
    truth = np.array(50 + 120 * np.exp(-(((times.hour + times.minute / 60 - 14) / 4) ** 2)))
    y = pd.Series(truth + 2 * np.random.default_rng(0).normal(size=len(times)), times)[:-288]
    assert_allclose(jarma.auto(y).forecast(288).mean, truth[-288:], atol=6)
    assert jarma.fit(y, (0, 0, 0), (0, 1, 0)).seasonal_order == (0, 1, 0, 12)
