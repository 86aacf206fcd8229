"""What the past cannot tell: far regressors, unseen times, cycles left out, and running totals."""

import re
from ast import literal_eval
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter

import jarma
from jarma._door import state_of
from jarma._report import notes, review
from tests.support.series import ARMA, arma, holed, warned

N = 60
T = np.arange(N + 12.0)
PRICE = pd.Series(np.where(np.isin(T[:N], [10, 30, 45]), 49.8, 49.9), name="price")
WHITE = {"p": 0, "q": 0, "P": 0, "Q": 0}


def noise(*shape, seed=0):
    return np.random.default_rng(seed).normal(size=shape)


def as_released(fit):
    state = state_of(fit)
    return jarma.Fit(replace(state, recipe=state.recipe._replace(rules=2)))


def note(fit, forecast):
    return notes.notes_of(review.review(fit, forecast), None)[0]


def test_a_far_regressor_gains_the_error_of_least_squares():
    fit = jarma.fit(100 + 8 * noise(N), exog=PRICE)
    said = r"'price' is 51.9 at step 2, far outside its past range of 49.8 to 49.9.*wider limits"
    ahead = warned(said, fit.forecast, 2, exog=[49.9, 51.9])
    leverage = 1 / N + (51.9 - PRICE.mean()) ** 2 / (N * PRICE.var(ddof=0))
    assert_allclose(ahead.stderr**2, fit.sigma2 * np.array([1, 1 + leverage]), rtol=1e-6)
    assert_allclose(fit.sample_paths(2, 4000, exog=[49.9, 51.9]).std(0), ahead.stderr, rtol=0.05)
    drawn = warned("price", fit.forecast, 2, exog=[49.9, 51.9], parameter_uncertainty=True)
    assert_allclose(drawn.stderr[1], ahead.stderr[1], rtol=0.1)
    old = warned("is a guess; check", as_released(fit).forecast, 2, exog=[49.9, 51.9])
    assert_allclose(old.stderr**2, fit.sigma2)
    assert_array_equal(old.mean, ahead.mean)
    assert "'price' is 51.9" in note(fit, ahead).reason


@pytest.mark.parametrize("options", [{}, pytest.param({"preset": "accurate"}, marks=pytest.mark.slow)])
def test_the_limits_hold_a_level_that_the_price_does_not_move(options):
    fit = jarma.auto(100 + 8 * noise(40, N), exog=PRICE, **WHITE, **options)
    ahead = warned("40 forecasts are for regressors unlike the past", fit.forecast, 1, exog=[51.9])
    assert ((ahead.lower[95] < 100) & (ahead.upper[95] > 100)).mean() >= 0.9
    paths = fit.sample_paths(1, 2000, exog=[51.9])
    assert_allclose((paths < ahead.upper[80][:, None]).mean(), 0.9, atol=0.01)
    assert "51.9" in repr(ahead[3])


def test_regressors_that_part_company_and_one_that_never_varied():
    x = noise(N)
    y, ordinary = 10 + 3 * x + noise(N, seed=1), [0.5, 0.5]
    close = jarma.fit(y, exog=np.c_[x, x + 0.01 * noise(N, seed=2)])
    same, constant = (warned("dropped", jarma.fit, y, exog=np.c_[x, z]) for z in (x, np.full(N, 0.5)))
    for fit, said in ((close, "past relation"), (same, "past relation"), (constant, "never varied from 0.5")):
        ahead = warned(f"step 2.*{said}", fit.forecast, 2, exog=[ordinary, [0.5, -0.5]])
        assert_allclose(ahead.stderr[0] ** 2, fit.sigma2)
        assert ahead.stderr[1] > 2.5 * ahead.stderr[0]


@pytest.mark.parametrize("horizon", [1, 12, 120])
def test_ordinary_regressors_keep_their_limits(horizon):
    t = np.arange(N + horizon)
    waves = np.c_[np.sin(t * np.pi / 6), np.cos(t * np.pi / 6)]
    for x in (np.c_[t, t**2], waves, np.c_[np.log1p(t), t % 50 == 11], noise(len(t), 2)):
        fit = jarma.fit(arma(n=N) + x[:N, 1] / 1000, **ARMA, exog=x[:N])
        ahead, old = (one.forecast(horizon, exog=x[N:], bounds=(0, 20)) for one in (fit, as_released(fit)))
        assert_array_equal(ahead.stderr, old.stderr)


def test_a_missing_future_regressor_is_named_with_its_time():
    days = pd.date_range("2020", periods=N + 3)
    x = pd.DataFrame({"price": noise(N + 3), "rain": holed(noise(N + 3, seed=1), [N + 1])}, days)
    fit = jarma.fit(pd.Series(arma(n=N), days[:N]), **ARMA, exog=x)
    for call in (fit.forecast, fit.sample_paths):
        warned(r"first of 'rain' at step 2 \(2020-03-02\)", call, 3, exog=x)


def test_months_that_were_never_seen():
    months = pd.date_range("2018-03", "2024-04", freq="MS")
    truth = pd.Series(100 + 30 * np.cos(np.pi * (months.month - 7) / 6), months)
    y = (truth + noise(len(months)))[:"2023"].where(lambda y: y.index.month > 2)
    fit = jarma.auto(y, 1, d=0, **WHITE)
    said = r"step 1 \(2024-01-01\) lies in a part of the year that was never observed"
    ahead, old = (warned(said, one.forecast, 4) for one in (fit, as_released(fit)))
    assert (ahead.stderr[:2] > 1.3 * old.stderr[:2]).all()
    assert_array_equal(ahead.stderr[2:], old.stderr[2:])
    assert_allclose(fit.sample_paths(4, 4000).std(0), ahead.stderr, rtol=0.05)
    assert "never observed" in fit.message
    assert "by hand" in note(fit, ahead).advice.text
    assert "never observed" not in fit.update([70.0, 74.0]).message


@pytest.mark.slow
def test_fourier_terms_do_not_know_the_months_that_were_never_seen():
    days = pd.date_range("2020-03-01", "2024-02-29")
    day = days.day_of_year.to_numpy()
    truth = 100 + 30 * np.cos(2 * np.pi * (day - 200) / 365.25) + 25 * np.exp(-(((day - 210) / 15) ** 2))
    y = pd.Series(truth + 3 * noise(len(days)), days)[days.month > 2]
    ahead = warned("part of the year", jarma.auto(y, 365.25).forecast, 60)
    assert ((ahead.lower[95] < truth[-60:]) & (truth[-60:] < ahead.upper[95])).mean() > 0.9


def cyclic(freq, n, period):
    y = 20 + 9 * np.cos(2 * np.pi * np.arange(n) / period) + lfilter([1], [1, -0.7], noise(n))
    return y if freq is None else pd.Series(y, pd.date_range("2020", periods=n, freq=freq))


@pytest.mark.parametrize(
    ("y", "given", "advised"),
    [
        (cyclic("D", 930, 365.25), None, (7, 365.25)),
        (cyclic("W", 160, 52.18), 1, 52.18),
        (cyclic("W", 160, 52.18) + 5 * noise(160, seed=1), None, 52.18),
        (cyclic("h", 700, 168), None, (24, 168)),
        (cyclic(None, 100, 11), None, 11),
    ],
    ids=["days", "weeks", "noisy weeks", "hours", "undated"],
)
def test_a_cycle_that_is_left_out_is_named_with_advice_that_works(y, given, advised):
    fit = jarma.auto(y, given, **WHITE, D=0)
    ahead = warned("repeats strongly", fit.forecast, 3)
    assert literal_eval(re.search(r"pass period=(.*)$", fit.message)[1]) == advised
    assert "repeats" not in jarma.auto(y, advised, **WHITE).message
    assert "repeats strongly" in repr(ahead)


def test_the_report_advises_the_period():
    fit = jarma.auto(cyclic(None, 100, 11), **WHITE)
    ahead = warned("period=11", fit.forecast, 3)
    assert note(fit, ahead).advice.code == "period=11"
    command = notes.Command(("sales.csv",), loaded=False)
    assert notes.notes_of(review.review(fit, ahead), command)[0].advice.code == "--period 11"


def test_a_wandering_series_has_no_cycle_and_a_regressor_may_explain_one():
    assert not any("repeats" in text for text in jarma.auto(noise(50, 100).cumsum(1), **WHITE).message)
    x = np.cos(2 * np.pi * np.arange(100) / 11)
    assert jarma.auto(cyclic(None, 100, 11), exog=x, **WHITE).message == ""


def test_a_peak_after_a_week_53():
    weeks = pd.date_range("2017-01-02", "2020-12-28", freq="W-MON")
    y = pd.Series(100 + 200 * (weeks.isocalendar().week.to_numpy(int) == 47) + noise(len(weeks)), weeks)
    order = {"order": (0, 0, 0), "seasonal_order": (0, 1, 0, 52)}
    fit = jarma.fit(y, **order)
    ahead = warned("53 weeks.*step 46.*calendar=True", fit.forecast, 52)
    assert note(fit, ahead).advice.code == "calendar=True"
    assert jarma.fit(y, **order, calendar=True).forecast(52).mean.argmax() == 46
    assert jarma.fit(y[:"2019"], **order).message == ""


def test_a_running_total():
    y = np.random.default_rng(1).poisson(200 * np.exp(-(((T[:N] - 22) / 10) ** 2))).cumsum()
    fit = jarma.fit(holed(y, [7]), (0, 2, 0))
    ahead = warned(rf"never fell.*bounds=\({y[-1]}, None\)", fit.forecast, 12)
    assert note(fit, ahead).title == "below a running total"
    assert fit.forecast(12, bounds=(y[-1], None)).lower[95].min() == y[-1]
    assert jarma.fit(y - 5 * (T[:N] == 50), (0, 2, 0)).message == ""
