import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sktime.forecasting.base import ForecastingHorizon
from sktime.utils import check_estimator

import jarma
from jarma._calls.options import Options
from jarma.integrations.sktime import JarmaForecaster
from tests.support import oracle

# sktime itself sets this off, for dates without a frequency.
pytestmark = pytest.mark.filterwarnings("ignore:A future version of pandas will return a BaseOffset")

N, AR = 48, (1, 0, 0)
RNG = np.random.default_rng(0)
Z = RNG.normal(size=(3, N + 6, 1))
Y = 20 + 2 * Z[..., 0] + oracle.sample(RNG, jarma.Process(ar=[0.6]), N + 6, size=3)
MONTHS = pd.period_range("2020-01", periods=N + 6, freq="M", name="month")
INDEX = pd.MultiIndex.from_product([["a", "b", "c"], MONTHS], names=["shop", "month"])
PANEL, PRICES = pd.DataFrame({"units": Y.ravel()}, INDEX), pd.DataFrame({"price": Z.ravel()}, INDEX)


def during(frame, start, stop):
    return frame[frame.index.get_level_values(-1).isin(MONTHS[start:stop])]


def matrix(frame):
    return frame.to_numpy().reshape(3, -1)


def test_a_panel_with_regressors_is_one_batch_and_has_the_forecasts_of_fit(monkeypatch):
    expected = jarma.fit(Y[:, :N], AR, exog=Z[:, :N]).forecast(6, 90, Z[:, N:])
    batches, fit = [], Options.fit
    monkeypatch.setattr(Options, "fit", lambda self, sample: batches.append(len(sample)) or fit(self, sample))
    model = JarmaForecaster(AR).fit(during(PANEL, 0, N), during(PRICES, 0, N), fh=[2, 5])
    assert batches == [3]
    assert model.fit_.ids == ["a", "b", "c"]
    X = pd.concat([during(PRICES, N + step, N + step + 1) for step in (1, 4)]).sort_index()
    points, intervals = model.predict(X=X), model.predict_interval(X=X, coverage=0.9)
    assert points.index.equals(X.index) and points.index.names == INDEX.names
    assert_allclose(matrix(points), expected.mean[:, [1, 4]])
    assert_allclose(matrix(intervals["units", 0.9, "lower"]), expected.lower[90][:, [1, 4]])
    assert_allclose(matrix(intervals["units", 0.9, "upper"]), expected.upper[90][:, [1, 4]])
    assert_allclose(model.predict_quantiles(X=X, alpha=[0.5]), points)
    assert_allclose(matrix(model.predict_var(X=X)), expected.stderr[:, [1, 4]] ** 2)
    with pytest.raises(ValueError, match="pass X"):
        model.predict()


def test_a_ragged_hierarchy_of_several_columns_keeps_each_series_in_its_place():
    frame = pd.concat(
        {"north": during(PANEL, 0, N).assign(twice=lambda rows: 2 * rows["units"])}, names=["region"]
    )
    frame = frame.drop([("north", "a", MONTHS[0]), ("north", "b", MONTHS[9]), ("north", "c", MONTHS[N - 1])])
    gappy = Y[:, :N].copy()
    gappy[[0, 1, 2], [0, 9, N - 1]] = np.nan
    expected = jarma.fit(gappy, AR).forecast(2, 80)
    model = JarmaForecaster(AR).fit(frame, fh=[1, 2])
    assert_allclose(matrix(model.predict()["twice"]), 2 * expected.mean, rtol=1e-6)
    assert_allclose(matrix(model.predict_quantiles(alpha=[0.1, 0.9])["units", 0.9]), expected.upper[80])
    assert model.fit_.ids[:2] == ["north/a/units", "north/a/twice"]


@pytest.mark.parametrize("refit", [False, True])
@pytest.mark.parametrize("start", [N, N - 5])
def test_an_update_may_repeat_the_past(start, refit):
    expected = jarma.fit(Y[:, :N], AR, exog=Z[:, :N]).update(Y[:, N:-1], Z[:, N:-1], refit=refit)
    model = JarmaForecaster(AR).fit(during(PANEL, 0, N), during(PRICES, 0, N))
    model = pickle.loads(pickle.dumps(model)).update(during(PANEL, start, -1), PRICES, update_params=refit)
    assert_allclose(matrix(model.predict(1)), expected.forecast(1, exog=Z[:, -1:]).mean)


def test_an_update_may_revise_the_past_and_move_the_cutoff_back():
    y = pd.Series(Y[0, :N], MONTHS[:N])
    model = JarmaForecaster(AR).fit(y)
    phi, mean = model.fit_.params[0]
    found = model.update(y[-8:-3] + 1, update_params=False).predict([0, 1])
    assert found.index.equals(MONTHS[N - 4 : N - 2])
    assert_allclose(found, mean + phi * (y[-5:-3] + 1 - mean))
    revised = np.r_[y[:-8], y[-8:-3] + 2]
    assert_allclose(model.update(y[-8:-3] + 2).fit_.params[0], jarma.fit(revised, AR).params)


@pytest.mark.parametrize(
    ("index", "period"),
    [
        (MONTHS, 12),
        (pd.date_range("2020-03-31", periods=N + 6, freq="QE"), 4),
        (
            pd.DatetimeIndex(
                pd.date_range("2021-03-27", periods=N + 6, freq="h", tz="Europe/Berlin"), freq=None
            ),
            24,
        ),
        (
            pd.bdate_range(
                "2020-01-01", periods=N + 6, freq="C", weekmask="Mon Tue Fri", holidays=["2020-01-07"]
            ),
            None,
        ),
        (pd.RangeIndex(-3, N + 3), None),
    ],
)
def test_times_go_on_and_give_the_period(index, period):
    model = JarmaForecaster(AR).fit(pd.Series(Y[0, :N], index[:N]))
    expected = jarma.fit(Y[0, :N], AR)
    found = model.predict(ForecastingHorizon(index[N - 2 :], is_relative=False))
    assert_allclose(found, np.r_[expected.fitted[-2:], expected.forecast(6).mean])
    assert model.predict([1, 2]).index.equals(index[N : N + 2])
    assert period is None or model._layout.labels().period == period


@pytest.mark.parametrize("panel", [False, True])
def test_business_days_stay_so_after_an_update_from_monday_to_thursday(panel):
    days = pd.DatetimeIndex(pd.bdate_range("2024-01-01", periods=N + 3), freq=None)
    y = pd.DataFrame({"units": Y[0, : N + 3]}, days)

    def part(start, stop):
        return pd.concat({"a": y[start:stop]}) if panel else y[start:stop]

    model = JarmaForecaster(AR).fit(part(0, 40), fh=[1, 2])
    first = model.update(part(40, 44), update_params=False).predict()
    second = model.update(part(44, 45), update_params=False).update_predict_single(
        part(45, 49), ForecastingHorizon([1, 2], freq="B"), update_params=False
    )
    phi, mean = model.fit_.params[0]
    for found, end in (first, 44), (second, 49):
        assert list(found.index.get_level_values(-1)) == list(days[end : end + 2])
        assert_allclose(found["units"], mean + phi ** np.array([1, 2]) * (Y[0, end - 1] - mean))


def test_the_horizon_skips_the_holidays_of_the_frequency():
    days = pd.bdate_range("2024-01-01", periods=N + 2, freq="C", holidays=["2024-03-07"])
    found = JarmaForecaster(AR).fit(pd.Series(Y[0, :N], days[:N])).predict([1, 2])
    assert list(found.index) == list(pd.to_datetime(["2024-03-08", "2024-03-11"]))


@pytest.mark.parametrize("start", [N, 0])
@pytest.mark.parametrize("panel", [False, True])
def test_numpy_arrays_go_on_from_the_cutoff_unless_they_repeat_the_history(panel, start):
    y, X = (Y[:, None], Z.mT) if panel else (Y[0], Z[0])

    def exog(start, stop):
        return X[..., start:stop] if panel else X[start:stop]

    expected = jarma.fit(Y[:, :N], AR, exog=Z[:, :N]).update(Y[:, N:-2], Z[:, N:-2], refit=False)
    model = JarmaForecaster(AR).fit(y[..., :N], exog(0, N))
    model.update(y[..., start:-2], exog(start, -2), update_params=False)
    assert model.cutoff[0] == N + 3
    found = model.predict([1, 2], exog(-2, None)).reshape(-1, 2)
    assert_allclose(found, expected.forecast(2, exog=Z[:, -2:]).mean[: len(found)], rtol=1e-6)


def test_a_day_that_the_series_always_skipped_keeps_its_place():
    days = pd.date_range("2024-01-01", periods=N + 2)
    y = pd.Series(Y[0, : N + 2], days).mask(days.day_of_week == 6)
    model = JarmaForecaster(AR).fit(y[:N])
    phi, mean = model.fit_.params[0]
    assert days[N].day_of_week == 6
    assert_allclose(model.predict([1, 2]), mean + phi ** np.array([1, 2]) * (y.iloc[N - 1] - mean))
    model.update(pd.Series([25.0, 22.0], days[N:]), update_params=False)
    assert_allclose(model.predict([0, 1]), mean + phi * (np.array([25, 22]) - mean))


def test_a_missing_regressor_makes_a_gap():
    prices = PRICES.copy()
    prices.iloc[5] = np.nan
    with pytest.warns(jarma.JarmaWarning, match="regressor"):
        model = JarmaForecaster(AR).fit(during(PANEL, 0, N), prices)
    assert list(model.fit_.nobs) == [N - 1, N, N]


def test_a_panel_of_plain_dates_is_chosen_for_with_its_season():
    dates = pd.DatetimeIndex(MONTHS.to_timestamp().to_numpy())
    y, options = (
        Y + np.resize([5, -5, 0, 9, 1, -7, 0, 0, 3, -3, 8, -8], N + 6),
        {"p": 1, "d": 0, "q": 0, "P": 0, "Q": 0},
    )
    frame = pd.DataFrame({"units": y[:, :N].ravel()}, pd.MultiIndex.from_product([[1, 2, 3], dates[:N]]))
    found = JarmaForecaster(options=options).fit(frame).predict([1, 2])
    assert found.loc[2].index.equals(dates[N : N + 2])
    assert_allclose(matrix(found), jarma.auto(y[:, :N], 12, **options).forecast(2).mean)


def test_a_failed_series_warns_and_spoils_no_other():
    frame = during(PANEL, 0, N).copy()
    frame.loc["b"] = np.nan
    with pytest.warns(jarma.JarmaWarning, match="b"):
        model = JarmaForecaster(AR).fit(frame)
    assert np.isnan(model.predict(1)["units"]).tolist() == [False, True, False]


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda y: JarmaForecaster(options={"colour": 1}).fit(y), TypeError, "colour"),
        (lambda y: JarmaForecaster(options={"transform": "log"}).fit(y), TypeError, "out of options"),
        (lambda y: JarmaForecaster(AR, point="mode").fit(y), ValueError, "point must be"),
        (lambda y: JarmaForecaster(AR).fit(y).update(y.rename({"c": "d"})), ValueError, "fit anew"),
        (lambda y: JarmaForecaster(AR).fit(y, PRICES).predict(1, PANEL), ValueError, "it needs"),
        (lambda y: JarmaForecaster(AR).fit(y, during(PRICES, 0, N)).update(PANEL), ValueError, "pass X"),
        (lambda y: JarmaForecaster().fit(pd.Series([1.0, 2], [0, 10**9])), ValueError, "far apart"),
    ],
)
def test_wrong_calls(call, error, message):
    with pytest.raises(error, match=message):
        call(during(PANEL, 0, N))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
def test_sktime_finds_no_fault():
    results = check_estimator(JarmaForecaster, verbose=False)
    assert {name: outcome for name, outcome in results.items() if outcome != "PASSED"} == {}
    assert len(results) > 100
