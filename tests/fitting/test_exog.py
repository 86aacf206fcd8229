"""Regression with ARIMA errors."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose

import jarma
from tests.support import oracle
from tests.support.series import ARMA, arma, dense_hessian, holed, process, warned

N = 60
X = np.random.default_rng(1).normal(size=(N + 3, 2)) + np.c_[np.arange(N + 3) / 20]
PAST, FUTURE = X[:N], X[N:]
Y = arma(n=N, size=3) + PAST @ [2, -1]
NAMES = ["price", "promo"]


@pytest.fixture(scope="module")
def fit():
    return jarma.fit(Y, **ARMA, exog=PAST)


@pytest.mark.parametrize(("d", "gaps"), [(0, []), (1, []), (1, [0, 5, 6, 40, 59])])
def test_estimates_errors_and_forecasts_against_dense_algebra(d, gaps):
    y = holed((arma(n=N).cumsum() if d else arma(n=N)) + PAST @ [2, -1], gaps)
    fit = jarma.fit(y, (1, d, 1), include_mean=True, exog=PAST)

    def law(v, **span):
        noise = process(ar=v[:1], ma=v[1:2], mean=v[2], sigma2=v[5], d=d)
        return oracle.condition(noise, y - PAST @ v[3:5], **span)

    at = np.r_[fit.params, fit.sigma2]
    assert fit.param_names == ["ar1", "ma1", "mean", "x1", "x2"]
    assert_allclose(fit.loglik, law(at).loglik)
    cov = np.linalg.inv(-dense_hessian(lambda v: law(v).loglik, at, 2e-4))
    assert_allclose(fit.cov, cov[:5, :5], rtol=1e-3, atol=1e-5)
    slope = [(law(at + step).loglik - law(at - step).loglik) / 2e-5 for step in 1e-5 * np.eye(6)]
    assert slope @ cov @ slope < 1e-4

    whole, forecast = law(at, before=2, after=3), fit.forecast(3, exog=FUTURE)
    assert_allclose(forecast.mean, whole.mean[-3:] + FUTURE @ at[3:5])
    assert_allclose(forecast.stderr, whole.stderr[-3:])
    filled = fit.interpolate(before=2, exog_before=FUTURE[:2])
    assert_allclose(filled.mean, whole.mean[:-3] + np.r_[FUTURE[:2], PAST] @ at[3:5])
    paths = fit.sample_paths(3, exog=FUTURE)
    assert_allclose(paths.mean(0), forecast.mean, atol=forecast.stderr.max() * 4 / 1000**0.5)


FORMS = {
    "nested lists": lambda x: x.tolist(),
    "one for each": lambda x: np.stack([x] * 3),
    "list": lambda x: [x] * 3,
    "pandas": lambda x: pd.DataFrame(x, columns=NAMES),
    "polars": lambda x: pl.DataFrame(x, schema=NAMES),
    "list of frames": lambda x: [pd.DataFrame(x, columns=NAMES)] * 3,
    "fortran": np.asfortranarray,
}


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_every_form_gives_the_same_fit(fit, form):
    other = jarma.fit(Y, **ARMA, exog=form(PAST))
    assert_allclose(other.params, fit.params)
    for future in (form(FUTURE), FUTURE):
        assert_allclose(other.forecast(3, exog=future).mean, fit.forecast(3, exog=FUTURE).mean)
    new = other.update(Y[:, :3], form(FUTURE))
    assert_allclose(new.loglik, fit.update(Y[:, :3], FUTURE).loglik)


def test_named_columns_go_by_name(fit):
    named = jarma.fit(Y, **ARMA, exog=pd.DataFrame(PAST, columns=NAMES))
    assert named.param_names[3:] == NAMES
    future = pd.DataFrame({"other": 0, "promo": FUTURE[:, 1], "price": FUTURE[:, 0]})
    assert_allclose(named.forecast(3, exog=future).mean, fit.forecast(3, exog=FUTURE).mean)
    with pytest.raises(ValueError, match=r"it needs \['price', 'promo'\]"):
        named.forecast(3, exog=future.drop(columns="price"))


def test_regressors_follow_the_rows_of_a_frame(fit):
    dates = pd.date_range("2020", periods=N, freq="D")
    frame = pd.DataFrame(PAST, dates, NAMES).assign(sales=Y[0]).sample(frac=1, random_state=0)
    for y, exog in [
        (frame, NAMES),
        (frame, frame[NAMES]),
        (frame.sales, frame[NAMES].to_numpy()),
        (frame.sales, frame[NAMES].sort_index()),
    ]:
        assert_allclose(jarma.fit(y, **ARMA, exog=exog).params, fit.params[0])
    with pytest.raises(ValueError, match="other dates"):
        jarma.fit(frame.sales, **ARMA, exog=frame[NAMES].shift(3, freq="D"))


def test_a_regressor_never_overwrites_a_series(fit):
    wide = pd.DataFrame(Y.T, columns=["x1", "x2", "x3"])
    other = jarma.fit(wide, **ARMA, exog=PAST)
    assert other.ids == ["x1", "x2", "x3"]
    assert_allclose(other.forecast(3, exog=FUTURE).mean, fit.forecast(3, exog=FUTURE).mean)
    with pytest.raises(ValueError, match="both have a column 'x1'"):
        jarma.fit(wide, **ARMA, exog=pd.DataFrame({"x1": PAST[:, 0]}))


def test_each_series_of_a_ragged_panel_has_its_own():
    ys, xs = [Y[0], Y[1, 10:]], [PAST, 2 * PAST[10:]]
    fit = jarma.fit(ys, **ARMA, exog=xs)
    forecast = fit.forecast(3, exog=[FUTURE, 2 * FUTURE]).mean
    assert_allclose(forecast[1], jarma.fit(ys[1], **ARMA, exog=PAST[10:]).forecast(3, exog=FUTURE).mean)
    assert fit.update([[], [9.0]], [[], FUTURE[:1]]).nobs.tolist() == [N, N - 9]
    with pytest.raises(ValueError, match="a list of 2 arrays"):
        jarma.fit(ys, **ARMA, exog=PAST)
    with pytest.raises(ValueError, match="for series 1, of 50 points"):
        jarma.fit(ys, **ARMA, exog=[PAST, PAST[5:]])


def test_shapes_that_coincide_are_told_apart_by_the_number_of_regressors(fit):
    single = jarma.fit(Y, **ARMA, exog=PAST[:, 0])
    square = np.arange(9.0).reshape(3, 3)
    assert_allclose(single.forecast(3, exog=square).mean, single.forecast(3, exog=square[..., None]).mean)
    assert_allclose(
        fit[:2].forecast(2, exog=FUTURE[:2].tolist()).mean, fit.forecast(2, exog=FUTURE[:2]).mean[:2]
    )
    assert_allclose(fit.forecast(1, exog=FUTURE).mean, fit.forecast(1, exog=FUTURE[:, None]).mean)
    assert_allclose(fit.forecast(1, exog=FUTURE[0]).mean, fit.forecast(1, exog=FUTURE[:1]).mean)
    assert_allclose(single[0].update(9.0, 1.0).loglik, single[0].update([9.0], [[1.0]]).loglik)


@pytest.mark.parametrize("exog", [None, FUTURE[:2], FUTURE[:, 0], FUTURE.T, np.zeros((2, 3, 2))])
def test_the_error_says_what_shape_is_needed(fit, exog):
    with pytest.raises(ValueError, match=r"exog.*shape \(3, 2\) for all series, or of shape \(3, 3, 2\)"):
        fit.forecast(3, exog=exog)


def test_missing_regressors(fit):
    exog = np.stack([PAST] * 3)
    exog[1:, 7, 0] = np.inf
    y = Y.copy()
    y[2, 7] = np.nan
    other = warned("1 bad_exog.*position 7", jarma.fit, y, **ARMA, exog=exog)
    assert other.ok.tolist() == [True, False, True]
    assert_allclose(other.params[2], jarma.fit(y[2], **ARMA, exog=PAST).params)
    forecast = warned("missing or infinite", fit.forecast, 3, exog=holed(FUTURE.T, [1]).T)
    assert np.isnan(forecast[0].upper[95]).tolist() == [False, True, False]


def test_a_fixed_regressor_is_an_offset():
    held = jarma.fit(Y[0], **ARMA, exog=PAST, fixed={"x2": -1})
    plain = jarma.fit(Y[0] + PAST[:, 1], **ARMA, exog=PAST[:, 0])
    assert_allclose(held.params, [*plain.params, -1], atol=1e-6)
    assert_allclose(held.stderr, [*plain.stderr, np.nan], rtol=1e-5)
    assert_allclose(
        held.forecast(3, exog=FUTURE).mean, plain.forecast(3, exog=FUTURE[:, 0]).mean - FUTURE[:, 1]
    )


def test_white_noise_errors_give_least_squares():
    fit, design = jarma.fit(Y[0], exog=PAST), np.c_[np.ones(N), PAST]
    assert_allclose(fit.params, np.linalg.lstsq(design, Y[0])[0])
    assert_allclose(fit.cov, fit.sigma2 * np.linalg.inv(design.T @ design))
