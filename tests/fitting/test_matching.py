"""Regressors that are matched by their index, that have missing values, or that are too many."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import jarma
from tests.support.series import holed, warned

N = 60
RNG = np.random.default_rng(0)
X = RNG.normal(size=N + 10)
Y = 3 * X + 0.1 * RNG.normal(size=N + 10)
SLOPE, LEVEL = np.polyfit(X[:N], Y[:N], 1)
AHEAD = LEVEL + SLOPE * X[N : N + 3]
INDEXES = {
    "default": pd.RangeIndex(N + 10),
    "years": pd.RangeIndex(1950, 2020),
    "named years": pd.RangeIndex(1950, 2020, name="year"),
    "days": pd.date_range("2020", periods=N + 10),
    "periods": pd.period_range("2020", periods=N + 10, freq="M"),
    "zoned": pd.date_range("2020", periods=N + 10, freq="h", tz="Asia/Tokyo"),
}
FORMS = {"series": lambda x: x, "frame": lambda x: x.to_frame(), "list": lambda x: [x]}
DAYS = INDEXES["days"]
REFUSED = "other dates or labels|rows after the end"


def shuffled(x):
    return x.sample(frac=1, random_state=0)


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
@pytest.mark.parametrize("index", INDEXES.values(), ids=INDEXES)
def test_an_index_is_matched_or_refused(index, form):
    x, y = pd.Series(X, index, name="x"), pd.Series(Y, index)
    fit = jarma.fit(y.iloc[:N], exog=form(shuffled(x)))
    assert_allclose(fit.params, [LEVEL, SLOPE])
    with pytest.raises(ValueError, match=REFUSED):
        jarma.fit(y.iloc[5 : N + 5], exog=form(x.iloc[:N]))

    for future in (x.iloc[N : N + 3], shuffled(x), x, x.iloc[N : N + 3].reset_index(drop=True)):
        assert_allclose(fit.forecast(3, exog=form(future)).mean, AHEAD)
    with pytest.raises(ValueError, match=REFUSED):
        fit.forecast(3, exog=form(x.iloc[N - 1 : N + 2]))

    expected = fit.update(Y[N : N + 3], X[N : N + 3]).loglik
    for new in (y.iloc[N : N + 3], Y[N : N + 3]):
        assert_allclose(fit.update(new, form(shuffled(x))).loglik, expected)
        with pytest.raises(ValueError, match=REFUSED):
            fit.update(new, form(x.iloc[N + 1 : N + 4]))
    assert_allclose(fit.update(y.iloc[N : N + 3], form(pd.Series(X[N : N + 3], name="x"))).loglik, expected)


def test_a_list_of_series_is_matched_part_by_part():
    x, y = pd.Series(X, DAYS), pd.Series(Y, DAYS)
    ys = [y[:N], y[10:]]
    expected = jarma.fit([Y[:N], Y[10:]], exog=[X[:N], X[10:]]).params
    for exog in (x, [shuffled(x), x[5:]], [x.to_frame()] * 2):
        assert_allclose(jarma.fit(ys, exog=exog).params, expected)
    with pytest.raises(ValueError, match="each label of series 1"):
        jarma.fit(ys, exog=[x[:N], x[:N]])


def test_each_column_of_a_wide_frame_takes_its_own_by_the_rows():
    frame = shuffled(pd.DataFrame({"day": DAYS, "a": Y, "b": Y, "x": X})[10:].drop(30))
    exog = [frame.x.sort_index(), 2 * frame.x[::-1]]
    fit = jarma.fit(frame.drop(columns="x"), exog=exog)
    slope = np.polyfit(frame.x, frame.a, 1)[0]
    assert_allclose(fit.params[:, 1], [slope, slope / 2])
    with pytest.raises(ValueError, match=REFUSED):
        jarma.fit(frame.drop(columns="x"), exog=[one.reset_index(drop=True) for one in exog])


def test_a_long_frame_takes_regressors_by_its_times_or_by_its_rows():
    x = pd.Series(X, DAYS, name="x")
    long = pd.concat(
        [pd.DataFrame({"id": name, "day": DAYS[:N], "y": Y[:N]}) for name in "ab"], ignore_index=True
    )
    slices = [part.x[::-1] for _, part in long.assign(x=np.tile(X[:N], 2)).groupby("id")]
    for y, exog in [(long, x[:N][::-1]), (long, [x, shuffled(x)]), (long, slices), (pl.from_pandas(long), x)]:
        fit = jarma.fit(y, exog=exog)
        assert_allclose(fit.params, [[LEVEL, SLOPE]] * 2)
    with pytest.raises(ValueError, match="no row for 2020-01-01"):
        jarma.fit(long, exog=x[1 : N + 1])

    fit = jarma.fit(long, exog=x)
    stacked = pd.concat({"b": 2 * x[N:], "a": x[N:]}, names=["id", "day"])
    for future in (stacked, [shuffled(x), 2 * x]):
        assert_allclose(fit.forecast(3, exog=future).mean, [AHEAD, 2 * AHEAD - LEVEL])
    assert_allclose(fit.forecast(1, exog=pd.Series({"b": 0, "a": 1})).mean[:, 0], [LEVEL + SLOPE, LEVEL])


@pytest.mark.parametrize(
    "times", [DAYS, np.arange(1, N + 11), np.arange(1950, 2020)], ids=["days", "t", "years"]
)
def test_the_row_numbers_of_a_sliced_frame_are_no_times(times):
    frame = pd.DataFrame({"time": times, "y": Y, "x": X})
    fit = jarma.fit(frame[:N], exog="x", value="y")
    for future in (frame.x[N : N + 3], frame[["x"]][N:], frame[["x"]], frame[N:]):
        assert_allclose(fit.forecast(3, exog=future).mean, AHEAD)
    assert_allclose(fit.forecast(1, exog=frame.iloc[N]).mean, AHEAD[:1])
    assert fit.update(Y[N], frame.iloc[N]).loglik == fit.update(Y[N], X[N]).loglik


def test_backcasts_a_backtest_and_a_grid_match_too():
    x, y = shuffled(pd.Series(X, DAYS)), pd.Series(Y, DAYS)[10:]
    fit = jarma.fit(y, exog=x)
    assert_allclose(
        fit.interpolate(before=2, exog_before=x).mean[:2], fit.params[0] + fit.params[1] * X[8:10]
    )
    assert jarma.backtest(y, 5, order=(0, 0, 0), exog=x).mae.max() < 0.4
    assert_allclose(jarma.grid_search(y, 0, 0, exog=x).best().params, fit.params)


def test_a_missing_regressor_makes_a_gap_and_keeps_the_value():
    x = pd.Series(holed(X[:N], [40]), DAYS[:N], name="price")
    said = r"'price' is missing at position 40 \(2020-02-10\), so that point is a gap"
    fit = warned(said, jarma.fit, pd.Series(Y[:N], DAYS[:N]), exog=x)
    assert (fit.status, fit.nobs) == ("ok", N - 1)
    assert_allclose(fit.params, jarma.fit(holed(Y[:N], [40]), exog=X[:N]).params)
    assert_array_equal(fit.interpolate().mean, Y[:N])
    for refit in (False, True):
        later = warned("2 points, first at position 40", fit.update, Y[N:], holed(X[N:], [9]), refit=refit)
        assert later.nobs == N + 8
        assert_array_equal(later.interpolate().mean, Y)
        assert np.isfinite(later.forecast(1, exog=[0.0]).upper[95])


def test_a_regressor_that_is_never_known_fails_its_series():
    exog = np.stack([X[:N], holed(X[:N], [3]), np.full(N, np.nan)])
    fit = warned(
        "1 bad_exog and 1 with values that became gaps", jarma.fit, np.tile(Y[:N], (3, 1)), exog=exog
    )
    assert fit.status.tolist() == ["ok", "ok", "bad_exog"]


@pytest.mark.parametrize("refit", [True, False])
def test_a_backtest_tells_of_missing_regressors(refit):
    options = {"order": (0, 0, 0), "exog": holed(X, [7, N + 2]), "refit": refit}
    test = warned(
        "1 values are not scored.*2 points, first at position 7", jarma.backtest, Y, 5, 2, **options
    )
    assert test.ok.all()
    assert_array_equal(test.actual.ravel(), Y[N:])


@pytest.mark.parametrize("options", [{}, pytest.param({"preset": "accurate"}, marks=pytest.mark.slow)])
def test_too_many_regressors_are_dropped(options):
    y, x = np.array([120.0, 90, 150, 110, 200]), RNG.normal(size=(12, 3))
    fit = warned("for want of points: x1, x2, x3", jarma.auto, y, exog=x[:5], transform="log", **options)
    assert np.isfinite(fit.aicc)
    assert 90 < fit.forecast(1, exog=10 * x[5:6]).mean[0] < 200
    assert warned("for want of points", fit.update, [130.0], x[5:6], refit=True).ok
    assert fit.update(100 + 30 * RNG.random(7), x[5:], refit=True).params[-3:].all()


def test_a_given_order_with_too_many_regressors_fails():
    fit = warned("1 too_short", jarma.fit, [Y[:4], Y[:5]], exog=[X[:4], X[:5]])
    assert fit.ok.tolist() == [False, True]
    assert np.isfinite(fit.aicc[1])
    assert jarma.fit([1.0, 2.0]).ok
