"""Outliers together with the other options."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import jarma
from tests.support.series import AR, airline, holed, simulated

DAYS = pd.date_range("2019-01-01", periods=1100, freq="D")
T = np.arange(1100)
PRICE = np.random.default_rng(0).uniform(1, 2, 1100)
FAIR = pd.DataFrame(
    {"holiday": "fair", "date": pd.to_datetime([f"{year}-12-20" for year in range(2019, 2023)])}
)
TRUTH = {
    "regressors": -0.2 * PRICE,
    "holidays": 0.5 * DAYS.isin(FAIR.date),
    "seasons": 0.4 * np.sin(2 * np.pi * T / 365.25),
    "outliers": 0.6 * (T == 200) - 0.4 * (T >= 700) + 0.5 * (T >= 1059),
}
LOGS = 5 + 0.3 * (DAYS.day_of_week > 4) + sum(TRUTH.values()) + 0.03 * simulated(0, 1100, ar=[0.4])
SHOP = pd.DataFrame({"date": DAYS, "sales": holed(np.exp(LOGS), [50, 201, 698]), "price": PRICE})


def listed(fit):
    return list(fit.outliers().iloc[:, 1:3].itertuples(index=False, name=None))


@pytest.mark.slow
def test_all_options_at_once(tmp_path):
    options = {"holidays": FAIR, "calendar": True, "transform": "auto", "p": range(2), "q": range(2)}
    fit = jarma.auto(SHOP[:1060], (7, 365.25), exog="price", outliers=True, **options)
    earlier = [(DAYS[200], "additive"), (DAYS[700], "level_shift")]
    assert (fit.boxcox_lambda, listed(fit)) == (0, [*earlier, (DAYS[1059], "additive")])
    fit.save(tmp_path / "fit")
    future = SHOP[1070:].drop(columns="sales")
    for refit in (False, True):
        later = jarma.load(tmp_path / "fit").update(SHOP[1060:1070], refit=refit)
        assert listed(later) == [*earlier, (DAYS[1059], "level_shift")]
        parts, forecast = later.components(30, future), later.forecast(30, exog=future).mean
        for name, values in TRUTH.items():
            assert_allclose(parts[name], values, atol=0.06, err_msg=name)
        whole = np.exp(parts.iloc[:, 2:].sum(axis=1, skipna=False))
        assert_allclose(whole, np.r_[SHOP.sales[:1070], forecast])
        assert_allclose(np.log(forecast), LOGS[1070:], atol=0.15)
        assert later.forecast(30, exog=future, bounds=(0, 200)).upper[95].max() <= 200


def test_a_holiday_is_no_outlier_once_it_is_named():
    shop = SHOP[["date"]].assign(
        sales=simulated(1, 1100, ar=[0.4]) + 20 * TRUTH["holidays"] + 12 * (T == 200)
    )
    assert len(jarma.fit(shop, **AR, outliers=True).outliers()) == 4
    assert listed(jarma.fit(shop, **AR, holidays=FAIR, outliers=True)) == [(DAYS[200], "additive")]


@pytest.mark.slow
@pytest.mark.parametrize("seasons", [[(0, 1, 1, 52)], [(1, 0, 0, 4), (0, 1, 1, 12)]], ids=["long", "several"])
def test_long_and_several_seasons(seasons):
    t = np.arange(260)
    y = 20 * np.sin(2 * np.pi * t / seasons[-1][-1]) + simulated(2, 260, ar=[0.5])
    fit = jarma.fit(holed(y + 12 * (t == 9) + 9 * (t >= 170), [8, 100]), (1, 0, 0), seasons, outliers=True)
    assert listed(fit) == [(9, "additive"), (170, "level_shift")]
    assert_allclose(fit.outliers().effect, [12, 9], atol=2.5)


def test_what_a_fit_offers_allows_for_them():
    t = np.arange(84)
    y = holed(simulated(1, 84, ar=[0.5]) + 30 * (t == 20) + 15 * (t >= 60), [21, 70])
    fit = jarma.fit(y, **AR, outliers=True)
    assert_allclose(fit.interpolate(before=1).mean[[0, 22, 71]], [0, 0, 15], atol=2.5)
    assert_allclose(fit.sample_paths(3, 64, bootstrap=True), 15, atol=5)
    assert np.nanmax(np.abs(fit.residuals)) < 4
    plain, doubting = (fit.forecast(3, parameter_uncertainty=doubt).stderr for doubt in (False, True))
    assert ((plain < doubting) & (doubting < 1.2 * plain)).all()


def test_a_classical_estimator():
    y = simulated(1, 84, ar=[0.5]) + 30 * (T[:84] == 20) + 15 * (T[:84] >= 60)
    assert listed(jarma.fit(y, **AR, outliers=True, method="yule_walker")) == [
        (20, "additive"),
        (60, "level_shift"),
    ]


@pytest.mark.slow
def test_the_preset_carries_a_shift_that_an_update_shows():
    y = airline(1) + 40 * (T[:84] >= 71)
    fit = jarma.auto(y[:72], 12, preset="accurate").update(y[72:78])
    assert listed(fit) == [(71, "level_shift")]
    assert_allclose(fit.forecast(6).mean, y[78:], atol=6)
    assert_allclose(fit.components(6).iloc[:, 2:].sum(axis=1), np.r_[y[:78], fit.forecast(6).mean])


def test_dask_gives_what_one_process_does():
    import dask
    import dask.dataframe as dd

    y = simulated(4, 84, 4, ar=[0.5]) + 15 * (T[:84] >= [[60], [70], [83], [99]])
    frame = pd.DataFrame({"id": np.repeat(np.arange(4), 84), "time": np.tile(T[:84], 4), "value": y.ravel()})
    with dask.config.set({"dataframe.shuffle.method": "tasks"}, scheduler="sync"):
        found = jarma.distributed.forecast(dd.from_pandas(frame, 2), 3, **AR, outliers=True).compute()
    expected = jarma.fit(frame, **AR, outliers=True).forecast(3).to_frame()
    found = found.sort_values(["id", "time"], ignore_index=True)
    assert_frame_equal(found[expected.columns], expected, check_dtype=False)
    assert_allclose(found.groupby("id").forecast.last(), [15, 15, 0, 0], atol=1.5)


@pytest.mark.slow
def test_pooled_series_keep_their_own():
    y = simulated(4, 84, 4, ar=[0.5]) + [[15], [-9], [0], [0]] * (T[:84] >= [[60], [70], [0], [0]])
    fit = jarma.fit(y, **AR, pool="full", outliers=True)
    assert listed(fit) == listed(jarma.fit(y, **AR, outliers=True))
    assert listed(fit[:2]) == [(60, "level_shift"), (70, "level_shift")]
    assert_allclose(fit[:2].outliers().effect, [15, -9], atol=1.5)
    assert np.ptp(fit.params[:, 0]) == 0
