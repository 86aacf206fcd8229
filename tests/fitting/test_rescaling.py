"""Zeros that arrive in a series whose transform jarma chose."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose

import jarma
from tests.support.series import AIRLINE, holed, warned

T = np.arange(96)
WHOLE = (
    (1000 + 8 * T)
    * (1 + 0.15 * np.sin(T * np.pi / 6))
    * np.exp(0.015 * np.random.default_rng(0).normal(size=96))
)
Y = WHOLE[:84]


@pytest.mark.parametrize("refit", [False, True])
@pytest.mark.parametrize(("transform", "low"), [("auto", 0.0), ("auto", -5.0), ("boxcox", 0.0)])
def test_a_few_low_values_become_gaps(transform, low, refit):
    fit = jarma.fit(Y, **AIRLINE, transform=transform)
    later = warned("too low for the transform .* position 84, so", fit.update, [low], refit=refit)
    assert later.boxcox_lambda == fit.boxcox_lambda < 0.5
    assert_allclose(later.forecast(6).mean, fit.update([np.nan], refit=refit).forecast(6).mean)
    assert later.interpolate().mean[-1] == low


@pytest.mark.parametrize("transform", ["auto", "boxcox"])
def test_with_more_the_series_goes_on_without_its_transform(transform):
    fit = jarma.fit(Y, **AIRLINE, transform=transform)
    two = warned("2 points", fit.update, [0.0, 0.0])
    raw = jarma.fit(Y, **AIRLINE, fixed=fit.params).update(np.zeros(3))
    for later in (two.update([0.0]), fit.update(np.zeros(3))):
        assert np.isnan(later.boxcox_lambda)
        assert "the series now has none" in later.message
        assert_allclose([*later.params, later.loglik], [*raw.params, raw.loglik])
    assert_allclose(
        two.update([0.0], refit=True).loglik, jarma.fit(np.r_[Y, 0, 0, 0], **AIRLINE).loglik, rtol=1e-5
    )


@pytest.mark.parametrize(("transform", "low"), [("log", 0.0), (0.5, -1.0), ("boxcox", -1.0)])
def test_a_transform_that_the_user_chose_gives_its_status(transform, low):
    assert not warned("non_positive", jarma.fit(Y, **AIRLINE, transform=transform).update, [low]).ok


def test_a_backtest_carries_on():
    y = np.where(T == 85, 0, WHOLE)
    test = jarma.backtest(y, 4, 3, **AIRLINE, transform="auto", refit=False)
    assert test.ok.all()
    assert_allclose(test.predicted[1:].ravel(), y[88:], rtol=0.08)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::jarma.JarmaWarning")
@pytest.mark.parametrize(
    "call",
    [
        lambda y: jarma.auto(y, 12, transform="auto", combine=True),
        lambda y: jarma.auto(y, 12, preset="accurate"),
        lambda y: jarma.auto(y, 12, preset="accurate", transform="boxcox"),
        lambda y: jarma.fit_decomposed(y, 12, transform="boxcox"),
    ],
    ids=["combined", "preset", "preset with Box-Cox", "decomposed"],
)
def test_every_kind_of_fit_carries_on(call):
    fit = call([Y] * 3)
    for refit in (False, True):
        ahead = fit.update([[0.0], np.zeros(6), WHOLE[84:85]], refit=refit).forecast(6)
        assert_allclose(ahead.mean[[0, 2]], [WHOLE[85:91]] * 2, rtol=0.1)
        assert ahead.mean[1, 0] < 0.7 * WHOLE[90]
        assert np.isfinite(ahead.upper[95]).all()


def test_a_saved_fit_keeps_the_values_that_became_gaps():
    fit = warned("missing", jarma.fit, Y, **AIRLINE, exog=holed(np.cos(T[:84]), [40]), transform="auto")
    fit = warned("missing.*too low", fit.update, [0.0], [1.0])
    again = pickle.loads(pickle.dumps(fit))
    assert again.message == fit.message
    assert again.interpolate().mean.tolist() == [*Y, 0]
    assert again.forecast(1, exog=[1.0]).mean == fit.forecast(1, exog=[1.0]).mean
