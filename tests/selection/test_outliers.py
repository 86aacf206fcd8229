"""`outliers=True`, from the calls that take it."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal

import jarma
from tests.support.counting import counting
from tests.support.series import AIRLINE, AR, airline, holed, simulated, warned

T = np.arange(84)
SHAPES = {"additive": 0.0, "temporary_change": 0.7, "level_shift": 1.0}


def event(kind, time, t=T):
    return (t >= time) * SHAPES[kind] ** np.maximum(t - time, 0)


def listed(fit):
    return list(fit.outliers()[["time", "kind"]].itertuples(index=False, name=None))


def sales(count):
    noise = np.random.default_rng(0).normal(0, 25, (count, 84))
    return (1000 + 3 * T) * (1 + 0.15 * np.sin(T * np.pi / 6)) + noise


EVENTS = [(20, "additive"), (45, "level_shift"), (68, "temporary_change")]
COLUMNS = np.column_stack([event(kind, time) for time, kind in EVENTS])
STRUCK = airline(1) + COLUMNS @ [12, -15, 20]


def test_the_fit_is_that_with_the_outliers_as_regressors():
    y = holed(STRUCK[:72], [3, 21, 50])
    found, told = jarma.fit(y, **AIRLINE, outliers=True), jarma.fit(y, **AIRLINE, exog=COLUMNS[:72])
    assert listed(found) == EVENTS
    assert found.param_names == ["ma1", "sma1", "outlier1", "outlier2", "outlier3"]
    assert_allclose([found.loglik, found.aicc], [told.loglik, told.aicc], rtol=1e-6)
    assert_allclose(found.stderr, told.stderr, rtol=1e-2)
    assert_allclose(found.outliers().effect, told.params[2:], rtol=1e-3)
    assert_allclose(found.forecast(12).mean, told.forecast(12, exog=COLUMNS[72:]).mean, rtol=1e-4)


def test_white_noise_has_the_t_of_least_squares():
    y = simulated(1, 84, mean=5) + 9 * event("additive", 30)
    row = jarma.fit(y, outliers=True).outliers().iloc[0]
    rest = np.delete(y, 30)
    assert row.effect == pytest.approx(y[30] - rest.mean())
    assert row.statistic == pytest.approx(row.effect / rest.std(ddof=1) / np.sqrt(1 + 1 / 83))


def test_clean_series_seldom_get_one_and_otherwise_keep_their_fit():
    y = airline(2, size=60)
    fit, plain = jarma.fit(y, **AIRLINE, outliers=True), jarma.fit(y, **AIRLINE)
    clean = np.setdiff1d(np.arange(60), fit.outliers().id)
    assert len(clean) >= 54
    assert_array_equal(fit.params[clean, :2], plain.params[clean])


@pytest.mark.parametrize("unit", [1e-150, 1e150])
def test_units_do_not_matter(unit):
    assert listed(jarma.fit(STRUCK * unit, **AIRLINE, outliers=True)) == EVENTS


def test_a_sentinel_does_not_hide_the_others():
    y = STRUCK + 999_999_999 * event("additive", 33)
    assert listed(jarma.fit(y, **AIRLINE, outliers=True)) == sorted([*EVENTS, (33, "additive")])


def test_each_series_has_its_own_without_a_compilation():
    y = np.stack([STRUCK, airline(1) + 15 * event("level_shift", 60), airline(2)])
    jarma.fit(y, **AIRLINE, outliers=True)
    y[1] += 14 * event("additive", 9)
    with counting() as counts:
        fit = jarma.fit(y, **AIRLINE, outliers=True)
    assert counts.kernels == 0
    assert [listed(one) for one in fit] == [EVENTS, [(9, "additive"), (60, "level_shift")], []]
    assert list(fit[1].coefficients().term) == ["ma1", "sma1", "outlier1", "outlier2"]


def test_awkward_series_in_a_batch():
    spiked, parts = np.full(40, 3.0) + 50 * event("additive", 7, T[:40]), np.tile([0, 0, 0, 1, 0, 9.0, 0], 8)
    late = np.r_[np.nan, np.nan, simulated(3, 40) + 12 * event("additive", 39, T[:40]), np.nan]
    y = [spiked, parts, late, np.ones(20), np.array([1.0, 2.0, 90.0]), np.array([1.0, np.inf, 2.0])]
    fit = warned("1 infinite", jarma.fit, y, outliers=True)
    assert [listed(one) for one in fit] == [[(7, "additive")], [], [(41, "additive")], [], [], []]
    assert_allclose(fit[0].forecast(2).upper[95], 3)
    assert "no outliers were sought" in fit.message[1]
    assert "the last point is an outlier" in fit.message[2]


@pytest.mark.slow
def test_many_gaps():
    t = np.arange(900)
    y = simulated(4, 900, ar=[0.6]) + 12 * event("additive", 400, t) + 6 * event("level_shift", 700, t)
    assert listed(jarma.fit(holed(y, t[2::3]), **AR, outliers=True)) == [
        (400, "additive"),
        (700, "level_shift"),
    ]


def test_regressors_a_transform_and_fixed_coefficients():
    promotion = event("additive", 10) + event("additive", 55)
    y = np.exp((STRUCK + 25 * promotion) / 50)
    fit = jarma.fit(
        y, **AIRLINE, exog=promotion[:, None], transform="log", fixed={"ma1": -0.4}, outliers=True
    )
    assert (listed(fit), fit.params[0]) == (EVENTS, -0.4)
    assert_allclose(fit.outliers().effect * 50, [12, -15, 20], atol=2.5)


@pytest.mark.parametrize(
    ("times", "factors", "allowance"),
    [([30], 4, 1.15), ([26, 27, 28, 29], [0.4, 0.1, 0.3, 0.7], 1.3), ([71], 4, 1.5), (T[45:], 1.3, 1.3)],
    ids=["spike", "dip", "last point", "step"],
)
def test_auto_forecasts_nearly_as_well_as_on_clean_data(times, factors, allowance):
    clean, options = sales(8), {"p": range(2), "q": range(2), "transform": "log"}
    y = clean.copy()
    y[:, times] *= factors
    fit = jarma.auto(y[:, :72], 12, outliers=True, **options)
    assert all(times[0] in set(one.outliers().time) for one in fit)
    assert (fit.seasonal_order[:, 1] == 1).all()
    errors = [
        fit.forecast(12).mean / y[:, 72:],
        jarma.auto(clean[:, :72], 12, **options).forecast(12).mean / clean[:, 72:],
    ]
    assert np.abs(errors[0] - 1).mean() < allowance * np.abs(errors[1] - 1).mean()


def test_every_member_of_a_combination_has_the_outliers():
    y = simulated(5, 84, ar=[0.5], mean=20) + 12 * event("level_shift", 60) + 30 * event("additive", 70)
    fit = jarma.auto(y[:71], p=range(2), q=range(2), combine=True, outliers=True)
    assert "more" in fit.model
    for one in (fit, fit.update(y[71:]), fit.update(y[71:], refit=True)):
        assert listed(one) == [(60, "level_shift"), (70, "additive")]
        assert_allclose(one.forecast(3).mean, 32, atol=2)
        assert (one.forecast(3).stderr < 1.6).all()


@pytest.mark.parametrize("refit", [False, True])
@pytest.mark.parametrize("kind", SHAPES)
def test_update_looks_again_at_the_last_point(kind, refit):
    y = airline() + 12 * event("additive", 20) + 25 * event(kind, 71)
    fit = first = jarma.fit(y[:72], **AIRLINE, outliers=True)
    assert listed(fit) == [(20, "additive"), (71, "additive")]
    assert "the last point is an outlier" in fit.message
    assert_allclose(fit.forecast(3).mean, airline()[72:75], atol=4)
    for point in y[72:75]:
        fit = fit.update([point], refit=refit)
    assert listed(fit) == [(20, "additive"), (71, kind)]
    assert "last point" not in fit.message
    assert_allclose(fit.forecast(3).mean, y[75:78], atol=4)
    assert refit or (fit.params[:3] == first.params[:3]).all()


def test_update_finds_new_ones_and_a_refit_starts_short_series_afresh():
    grown = jarma.fit(airline()[:60], **AIRLINE, outliers=True).update((airline() + 20 * COLUMNS[:, 2])[60:])
    assert listed(grown) == [(68, "temporary_change")]
    assert grown.coefficients().note.iloc[-1] == "found by an update; refit for its error"
    y = simulated(1, 84, mean=5) + 9 * event("additive", 30)
    fit = warned("empty", jarma.auto, [y[:50], y[:1] * np.nan], p=range(2), q=range(2), outliers=True)
    fit = fit.update([y[50:], y[1:]], refit=True)
    assert [listed(one) for one in fit] == [[(30, "additive")]] * 2


@pytest.mark.parametrize("refit", [False, True])
def test_a_backtest_sees_nothing_after_an_origin(refit):
    y = airline() + 25 * event("level_shift", 71)
    table = jarma.backtest(y, 6, 2, **AIRLINE, outliers=True, refit=refit)
    first = jarma.fit(y[:72], **AIRLINE, outliers=True)
    second = jarma.fit(y[:78], **AIRLINE, outliers=True) if refit else first.update(y[72:78])
    assert_allclose(table.predicted, [first.forecast(6).mean, second.forecast(6).mean], rtol=1e-6)


def test_dates_and_saving(tmp_path):
    dates = pd.date_range("2015-01-01", periods=84, freq="MS")
    fit = jarma.fit(pd.DataFrame({"a": airline(), "b": STRUCK}, dates), **AIRLINE, outliers=True)
    found = fit.outliers()
    assert list(found.columns) == ["id", "time", "kind", "effect", "statistic"]
    assert (list(found.id), list(found.time)) == (["b"] * 3, list(dates[[20, 45, 68]]))
    fit.save(tmp_path / "fit")
    for again in (jarma.load(tmp_path / "fit"), pickle.loads(pickle.dumps(fit))):
        assert_frame_equal(again.outliers(), found)
        assert_array_equal(again.forecast(4).mean, fit.forecast(4).mean)
        assert len(again["a"].update([1e3]).outliers()) == 1


def test_refusals():
    with pytest.raises(ValueError, match="pass outliers=True"):
        jarma.fit(airline()).outliers()
    with pytest.raises(TypeError, match=r"outliers must be .*True or False"):
        jarma.fit(airline(), outliers="yes")


@pytest.mark.slow
@pytest.mark.parametrize(("n", "fields"), [(30, {}), (72, {"ar": [0.8]}), (72, {"ma": [-0.5], "d": 1})])
def test_auto_gives_few_clean_series_an_outlier(n, fields):
    assert jarma.auto(simulated(6, n, 150, **fields), outliers=True).outliers().id.nunique() <= 15
