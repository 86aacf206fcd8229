import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from jarma import stats

SEASON = np.array([3.0, -1.0, 0.5, -2.5])
TIME = np.arange(45.0)


@pytest.mark.parametrize("kind", ["additive", "multiplicative"])
def test_equals_r(r, kind):
    for case in r["seasons"]:
        parts = stats.decompose(case["y"], case["period"], kind=kind)
        assert_allclose(parts.trend, np.array(case[kind]["trend"], float), rtol=1e-10)
        assert_allclose(parts.indices, case[kind]["indices"], rtol=1e-10)
        combine = np.sum if kind == "additive" else np.prod
        whole = combine([parts.trend, parts.seasonal, parts.remainder], axis=0)
        assert_allclose(whole, np.where(np.isnan(parts.trend), np.nan, case["y"]))


@pytest.mark.parametrize("degree", [0, 1, 3])
def test_a_polynomial_trend_is_least_squares_on_the_adjusted_series(r, degree):
    y = np.array(r["seasons"][0]["y"])
    y[[0, 30, 31, 143]] = np.nan
    parts = stats.decompose(y, 12, kind="multiplicative", trend=degree)
    seen = np.flatnonzero(y == y)
    curve = np.polynomial.Polynomial.fit(seen, (y / parts.seasonal)[seen], degree)
    assert_allclose(parts.trend, curve(np.arange(144)))
    assert_allclose(parts.extrapolate(5)[0], curve(np.arange(144, 149)))


@pytest.mark.parametrize("options", [{"trend": "linear"}, {"trend": 2}, {}, {"window": 7}])
@pytest.mark.parametrize("gaps", [[], [0, 5, 6, 7, 20, 33, 44]])
def test_a_line_and_a_season_are_recovered_and_continued(options, gaps):
    y = (5 + 0.3 * TIME + np.resize(SEASON, 45))[:45]
    y[gaps] = np.nan
    parts = stats.decompose(y, 4, extend_trend=True, **options)
    assert_allclose(parts.indices, SEASON, atol=1e-9)
    assert_allclose(parts.trend, 5 + 0.3 * TIME, atol=1e-9)
    assert_allclose(parts.remainder, 0 * y, atol=1e-9)
    trend, season = parts.extrapolate(3)
    assert_allclose([trend, season], [5 + 0.3 * np.arange(45, 48), SEASON[1:]], atol=1e-9)


def test_without_a_season_the_window_is_a_plain_moving_average():
    y = np.random.default_rng(0).normal(size=30)
    parts = stats.decompose(y, 1, window=5)
    assert_allclose(parts.trend[2:-2], np.convolve(y, np.ones(5) / 5, "valid"))
    assert_array_equal(parts.seasonal, 0)


def test_each_series_gets_a_status_and_its_own_length():
    good = 20 + TIME + np.resize(SEASON, 45)
    falling = np.exp(-TIME / 3)
    y = [good, good[:7], good - 30, np.append(good, np.inf), falling, good[:8]]
    parts = stats.decompose(y, 4, kind="multiplicative", trend="linear")
    assert list(parts.status) == ["ok", "too_short", "not_positive", "not_finite", "trend_not_positive", "ok"]
    assert [len(row) for row in parts.trend] == [len(row) for row in y]
    assert [np.isnan(row).all() for row in parts.remainder] == [False, True, True, True, True, False]


def test_a_phase_that_is_never_seen_leaves_the_season_unknown():
    y = TIME.copy()
    y[1::4] = np.nan
    assert stats.decompose(y, 4).status == "too_short"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"period": 0}, "period must be at least 1"),
        ({"period": 1}, "pass window="),
        ({"kind": "log"}, "kind must be one of"),
        ({"trend": "cubic"}, "a polynomial's degree"),
        ({"trend": 11}, "use at most 10"),
        ({"trend": "linear", "window": 5}, "pass trend='moving_average'"),
    ],
)
def test_wrong_calls(options, message):
    with pytest.raises(ValueError, match=message):
        stats.decompose(TIME, **({"period": 4} | options))
