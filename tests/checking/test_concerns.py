"""Forecasts that an analyst would reject, and limits that must always be finite."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose

import jarma
from benchmarks.hard import CALLS, SEASONAL, sales, ugly, unsound
from tests.support.series import AIRLINE, ARMA, arma, holed, warned

T = np.arange(72.0)


def drawn(count, n=72):
    return sales(np.random.default_rng(0), count, n)


@pytest.mark.parametrize("transform", [None, "boxcox"])
def test_a_wild_last_point_is_named(transform):
    y = drawn(4)
    y[1, -1], y[2, -2:], y[3, 30] = 4360, (4000, np.nan), 4000
    fit = jarma.auto(y, 12, transform=transform)
    ahead = warned(r"2 of 4 forecasts.*\(1, 2\).*4360 at position 71.*outliers=True", fit.forecast, 12)
    assert ["the last point" in text for text in fit.message] == [False, True, True, False]
    assert "4000 at position 70" in repr(ahead[2])
    assert "last point" not in repr(ahead[0])


def test_a_last_point_that_the_model_expects_is_no_concern():
    offer = 1.0 * np.isin(T, [20, 71])
    y = arma(n=72) + 100 * offer
    warned("the last point", jarma.fit(y, **ARMA).forecast, 2)
    assert jarma.fit(y, **ARMA, exog=offer).forecast(2, exog=[0, 0]).mean.max() < 15
    warned("the last point", jarma.fit(5 + 20 * (T == 71), (0, 1, 0)).forecast, 2)
    assert "last" not in jarma.fit(drawn(1)[0] + 3000 * (T % 12 == 11), **AIRLINE).message


def test_below_zero_for_a_series_that_never_was():
    stopped = drawn(1)[0] * (T < 66)
    fit = jarma.fit([stopped, stopped - 1], **AIRLINE)
    ahead = warned(r"1 of 2 forecasts is .*Series 0: .*below zero.*bounds=\(0, None\)", fit.forecast, 12)
    assert f"below zero at step {np.argmax(ahead.mean[0] < 0) + 1}," in fit.message[0]
    assert "below zero" not in fit.message[1]
    assert fit.to_frame().message.tolist() == fit.message.tolist()
    assert fit.forecast(12, bounds=(0, None)).mean.min() == 0


def test_limits_far_outside_the_data():
    y = drawn(1, 18)[0]
    y[:4] *= [0.001, 0.02, 0.2, 0.6]
    fit = jarma.auto(y, 12, transform="log")
    assert warned("far outside the data; the transform", fit.forecast, 12).upper[95].max() > 1e10
    assert "far outside the data" in fit.message


def test_a_trend_carried_far_is_no_concern_but_a_regressor_in_another_unit_is():
    price = np.cos(T)
    assert jarma.auto(drawn(1)[0], 12).forecast(190).mean[-1] > 1500
    fit = jarma.fit(arma(n=72) + 3 * price, **ARMA, exog=price)
    warned("missing or infinite.*far outside.*future regressors", fit.forecast, 2, exog=[100, np.nan])


@pytest.mark.parametrize("call", [jarma.auto, lambda y: jarma.fit(y, **ARMA)])
def test_a_perfect_fit_that_new_data_contradict(call):
    new = [[49.0, 51.0, 50.0, 52.0, 48.0, 50.0], np.zeros(6)]
    fit = pickle.loads(pickle.dumps(call(np.zeros((2, 46))).update(new).update([50.0, 0.0])))
    warned("1 of 2 .*was perfect.*refit=True", fit.forecast, 1)
    assert ["refit=True" in text for text in fit.message] == [True, False]
    assert_allclose(fit.update([], refit=True).forecast(1).mean[:, 0], [50, 0], atol=3)


def test_any_fit_that_new_data_contradict():
    fit = jarma.fit(arma(), **ARMA)
    assert fit.update(arma(1, 20)).message == ""
    moved = fit.update(arma(1, 20) + 60)
    warned("^the new data contradict the model", moved.forecast, 1)
    assert "contradict" not in moved.update([], refit=True).message


def test_an_order_that_was_given_may_have_too_few_points():
    fit = jarma.fit([y[:n] for y, n in zip(drawn(2), (26, 72), strict=True)], (0, 0, 0), (1, 1, 0, 12))
    warned("1 of 2 .*Series 0: .*much too narrow", fit.forecast, 12)


def test_a_decomposition_is_judged_by_its_whole_forecast():
    y = arma(n=72) + 144 - 2 * T
    warned("below zero", jarma.fit_decomposed(y, 12, (1, 0, 1), trend="linear").forecast, 12)


def test_a_backtest_scores_such_forecasts_without_a_warning():
    assert jarma.backtest(arma(n=72) + 120 - 2 * np.minimum(T, 60), 12, order=(0, 2, 0)).ok.all()


def test_a_value_that_leaves_no_room_to_forecast():
    y = holed(arma(size=2), [3])
    y[1, 50] = np.finfo(float).max
    assert warned("1 out_of_range", jarma.auto, y).ok.tolist() == [True, False]


@pytest.mark.filterwarnings("ignore::jarma.JarmaWarning")
def test_the_limits_of_a_model_on_the_unit_circle_are_finite():
    rng = np.random.default_rng(0)
    spikes = [np.eye(7)[i % 7] + 10 ** rng.uniform(-12, -3) * rng.normal(size=7) for i in range(70)]
    smooth = [np.polyval(rng.normal(size=3), np.arange(7)) for _ in range(30)]
    usable, wrong = unsound([*np.eye(7), *spikes, *smooth], SEASONAL)
    assert usable.all()
    assert not wrong.any()


@pytest.mark.filterwarnings("ignore::jarma.JarmaWarning")
@pytest.mark.parametrize(
    "options",
    [
        pytest.param(options, marks=[pytest.mark.slow] * ("order" not in options), id=str(options))
        for _, options in [*CALLS[1:-1], (0, ARMA | {"starts": 1, "transform": -1})]
    ],
)
def test_a_usable_status_has_finite_ordered_limits(options):
    rng = np.random.default_rng(1)
    usable, wrong = unsound([ugly(rng) for _ in range(250)], options)
    assert usable.sum() > 100
    assert not wrong.any()
