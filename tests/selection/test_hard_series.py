"""What `auto` chooses for short series, and for those with wild points."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import jarma
from benchmarks.hard import coverage, sales
from jarma._panel.status import Status
from jarma._selection import lattice
from tests.support.series import arma, holed


def drawn(count, n, period=12):
    return sales(np.random.default_rng(0), count, n, period)


@pytest.mark.parametrize("gaps", [0, 0.1])
@pytest.mark.parametrize(
    ("period", "lengths"),
    [
        (4, range(4, 17, 2)),
        (12, [12, 24, 25, 27]),
        pytest.param(7, range(7, 29), marks=pytest.mark.slow),
        pytest.param(12, range(13, 49, 3), marks=pytest.mark.slow),
        pytest.param(52, [52], marks=pytest.mark.slow),
        pytest.param(24, [25, 34, 45, 47, 49, 60], marks=pytest.mark.slow),
    ],
)
def test_from_one_season_up_intervals_hold_and_none_collapses(period, lengths, gaps):
    held, narrowest = coverage(period, lengths, 15, gaps)
    assert held.min() >= 0.85
    assert narrowest.min() > 25


@pytest.mark.parametrize("period", [4, 12])
def test_no_seasonal_term_rests_on_a_pair_or_two(period):
    fit = jarma.auto([y[: 2 * period + 1 + i % 3] for i, y in enumerate(drawn(30, 27, period))], period)
    assert (fit.seasonal_order[:, 1] == 1).all()
    assert not fit.candidates()[["P", "Q"]].to_numpy().any()


def test_a_search_that_has_not_converged_never_wins(monkeypatch):
    record = lattice.record

    def runaway(models, *arguments):
        record(models, *arguments)
        rows = models.ok & (models.orders[:, 0] == 2)
        models.status[rows], models.loglik[rows] = Status.NOT_CONVERGED, 1000

    monkeypatch.setattr(lattice, "record", runaway)
    fit = jarma.auto(arma(size=3), combine=True)
    table = fit.candidates()
    assert 2 not in {*fit.order[:, 0], *table.p[table.weight > 0]}


def test_few_points_about_a_mean_get_students_interval():
    y = np.array([3.0, 7.0, 4.0, 6.0, 2.0, 5.5])
    fit = jarma.auto(y, p=0, q=0)
    for one, n in ((fit, 6), (fit.update([4.0, 5.0], refit=True), 8)):
        known = np.r_[y, 4, 5][:n]
        limits = stats.t.interval(0.95, n - 1, known.mean(), known.std(ddof=1) * np.sqrt(1 + 1 / n))
        assert_allclose([one.forecast(1).lower[95][0], one.forecast(1).upper[95][0]], limits)
    assert_allclose(fit.sample_paths(1, 4000).std(), fit.forecast(1).stderr[0], rtol=0.05)


def test_a_few_rising_points_are_not_forecast_by_their_mean():
    rng = np.random.default_rng(0)
    whole = 100 + 3 * np.arange(23) + 3 * rng.normal(size=(40, 23))
    fit = jarma.auto([holed(y[:15], 1 + rng.permutation(13)[:8]) for y in whole], 4)
    ahead = fit.forecast(8)
    assert (fit.order[:, 1] == 1).all()
    assert ((ahead.lower[95] < whole[:, 15:]) & (whole[:, 15:] < ahead.upper[95])).mean() > 0.85
    assert "d = 1, since the points are few" in jarma.auto([1.0, 3.0, 4.0, 7.0]).explain()


def test_under_two_cycles_the_intervals_allow_for_the_last_season():
    y = drawn(1, 18)[0]
    y[11] += 600
    fit, plain = jarma.auto(y, 12), jarma.auto(y).forecast(12)
    ahead = fit.forecast(12)
    away = y[6:] + (y[-3:] - y[3:6]).mean() - plain.mean
    assert_allclose(ahead.stderr**2, np.maximum(plain.stderr**2, (plain.stderr**2 + away**2) / 2), rtol=1e-4)
    assert ahead.stderr[5] > 1.3 * plain.stderr[5]
    assert_allclose(fit.sample_paths(12, 4000).std(0), ahead.stderr, rtol=0.05)


def test_the_intervals_allow_for_a_season_whose_gaps_rule_out_a_difference():
    y = holed(drawn(1, 27)[0] + 600 * (np.arange(27) % 12 == 8), [5, 17])
    fit = jarma.auto(y, 12, P=0, Q=0)
    assert fit.seasonal_order[1] == 0
    assert fit.forecast(6).upper[95][-1] > y[20] + 100 > jarma.auto(y).forecast(6).upper[95][-1]


@pytest.mark.parametrize(("period", "gaps"), [(4, []), (12, []), (12, [7])])
def test_exactly_two_cycles_do_as_well_as_repeating_the_last(period, gaps):
    past, last, actual = np.split(drawn(30, 3 * period, period), 3, axis=1)
    mean = jarma.auto(holed(np.c_[past, last], gaps), period).forecast(period).mean
    assert np.abs(mean - actual).mean() <= 1.02 * np.abs(last - actual).mean()


def test_two_cycles_of_noise_are_seldom_taken_for_a_season():
    fit = jarma.auto(np.random.default_rng(0).normal(size=(40, 24)), 12, p=0, q=0)
    assert fit.seasonal_order[:, 1].mean() <= 0.05
    assert "is not above 0.82" in fit.explain()[0]


@pytest.mark.parametrize(("start", "factors"), [(30, [4]), (26, [0.4, 0.1, 0.3, 0.6])])
def test_wild_points_leave_the_season_and_the_drift_and_are_named(start, factors):
    y, actual = np.split(drawn(8, 84), [72], axis=1)
    places = start + np.arange(len(factors))
    y[:, places] *= factors
    fit = jarma.auto(y, 12)
    assert (fit.seasonal_order[:, 1] == 1).all()
    assert all(
        f" {', '.join(map(str, places))}: " in text and "outliers=True" in text for text in fit.message
    )
    assert np.abs(fit.forecast(12).mean - actual).mean() < 90


def test_a_spike_does_not_make_a_walk_stationary(tmp_path):
    y = np.random.default_rng(0).normal(size=(8, 100)).cumsum(1)
    spiked = y + 300 * (np.arange(100) == 40)
    assert (jarma.stats.kpss(spiked).pvalue > 0.05).sum() > 4
    assert (jarma.auto(spiked, p=0, q=0).order[:, 1] == 1).all()
    dated = pd.Series(spiked[0], pd.date_range("2020-01-01", periods=100))
    jarma.auto(dated, 1, p=0, q=0).save(tmp_path / "fit")
    assert "wild value at position 40 (2020-02-10)" in jarma.load(tmp_path / "fit").message


def test_a_late_wild_point_is_not_taken_for_a_change_of_slope():
    rng = np.random.default_rng(0)
    y = np.tile((np.arange(100) / 10) ** 2 + 0.05 * rng.normal(size=100), (3, 1))
    y[1, 30] += 50
    y[2, -1] += 50
    assert jarma.auto(y, p=0, q=0).order[:, 1].tolist() == [2, 2, 1]


def test_zeros_before_a_launch_are_named():
    y = drawn(3, 72)
    y[0, :36], y[1, :2] = 0, 0
    y[2] = np.r_[np.zeros(6), np.random.default_rng(0).poisson(0.7, 66)]
    messages = jarma.auto(y, 12).message
    assert "the first 36 values are zero" in messages[0]
    assert not any("are zero" in text for text in messages[1:])
