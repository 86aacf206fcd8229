"""Series that trouble ARIMA libraries, through every call that fits."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import jarma
from tests.support import oracle
from tests.support.series import AIRLINE, ARMA, airline, arma, holed, simulated, warned

CALLS = {
    "fit": (jarma.fit, ARMA),
    "auto": (jarma.auto, {}),
    "combine": (jarma.auto, {"combine": True}),
    "grid": (jarma.grid_search, {"p": [0, 1], "q": [0, 1]}),
}
SEASONAL = {
    "fit": (jarma.fit, AIRLINE),
    "auto": (jarma.auto, {"period": 12}),
    "combine": (jarma.auto, {"period": 12, "combine": True}),
    "grid": (jarma.grid_search, {"p": 0, "q": 1, "d": 1, "Q": 1, "D": 1, "period": 12}),
}
every_call = pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
every_seasonal_call = pytest.mark.parametrize("call", SEASONAL.values(), ids=SEASONAL)
T = np.arange(63.0)


def fitted(call, y, warns=None, **options):
    function, defaults = call
    result = (
        warned(warns, function, y, **defaults, **options) if warns else function(y, **defaults, **options)
    )
    return result.best() if isinstance(result, jarma.Grid) else result


def check_exact(call, whole):
    fit, future = fitted(call, whole[:, :60]), whole[:, 60:]
    assert set(fit.status) == {"perfect"}
    assert all("perfect" in message for message in fit.message)
    for forecast in (fit.forecast(3), fit.forecast(3, parameter_uncertainty=True)):
        assert_allclose([forecast.mean, forecast.lower[95], forecast.upper[95]], [future] * 3, atol=1e-9)
    assert_allclose(fit.fitted[:, 13:], whole[:, 13:60])
    assert_array_equal(fit.sigma2, 0)
    assert "perfect" in fit[-1].summary()
    return fit


@every_call
def test_constants_and_lines_are_continued_exactly(call):
    whole = np.array([0 * T, 0 * T - 0.1, 0.3 + 0.1 * T, 1e9 - T, holed(2 * T, [0, 20, 59])])
    check_exact(call, whole)


@every_seasonal_call
def test_seasonal_patterns_are_continued_exactly(call):
    season = np.sin(T * np.pi / 6) + (T % 12 == 3)
    check_exact(call, np.array([0 * T + 7, T / 3, season, season + 0.1 * T]))


def test_a_model_that_replaces_the_one_asked_for_is_named():
    assert "the model is ARIMA(0,2,0)" in jarma.fit(T, **ARMA).message
    growth = jarma.fit(2 ** T[:20], **ARMA, transform="log")
    assert_allclose(growth.sample_paths(2, bootstrap=True)[0], 2 ** T[20:22])


@pytest.mark.filterwarnings("ignore:.*(not_converged|in doubt):jarma.JarmaWarning")
@pytest.mark.parametrize("call", [*CALLS.values(), *SEASONAL.values()])
def test_spikes_and_jumps_get_finite_forecasts(call):
    places = (1, 30, 61, 62)
    y = np.array([at == T for at in places] + [at <= T for at in places]) * 1000
    fit = fitted(call, y)
    forecast = fit.forecast(12)
    assert fit.ok.all()
    assert np.isfinite([forecast.lower[95], forecast.upper[95]]).all()
    assert np.abs(forecast.mean).max() < 25_000


@pytest.mark.parametrize(
    ("call", "y"),
    [(call, arma()) for call in CALLS.values()] + [(call, airline()) for call in SEASONAL.values()],
)
def test_units_do_not_matter(call, y):
    scale, shift = np.array([[1, 1e-9, 1e9, 1, 1e-250, 1e250], [0, 0, 0, 1e9, 0, 0]])[..., None]
    fit = fitted(call, y * scale + shift)
    forecast, k = fit.forecast(6), len(fit.param_names) - ("mean" in fit.param_names)
    assert len(set(fit.model)) == len(set(fit.status)) == 1
    for same in (
        fit.params[:, :k],
        fit.stderr[:, :k],
        fit.loglik + fit.nobs * np.log(scale[:, 0]),
        (forecast.mean - shift) / scale,
        (forecast.upper[95] - shift) / scale,
        forecast.stderr / scale,
    ):
        assert_allclose(same, np.broadcast_to(same[0], same.shape), atol=1e-4)
    assert "6 series" in fit.summary()
    assert np.isfinite(fit.update(y[-1] * scale + shift).loglik).all()


FEW = [[], [np.nan] * 9, [3.0], [3.0, 5.0], [3.0, 5.0, 4.5], [3.0, np.nan, 5.0, 4.5], [3.0, 5.0, 4.5, 1.0]]


@pytest.mark.parametrize("model", [ARMA, AIRLINE])
def test_fit_names_the_cause_of_too_few_points(model):
    fit = warned("2 empty, 4 too_short", jarma.fit, FEW[:6], **model)
    assert fit.status.tolist() == ["empty"] * 2 + ["too_short"] * 4
    assert np.isnan([fit.forecast(1).mean[:, 0], fit.params[:, 0], fit.stderr[:, 0], fit.aicc]).all()
    for y in FEW[:3]:
        alone = warned("status (empty|too_short)", jarma.fit, y, **model)
        assert np.isnan(alone.forecast(2).upper[95]).all()
        assert len(alone.residuals) == len(alone.interpolate().mean) == len(y)


def test_a_grid_fits_the_orders_that_few_points_support():
    grid = warned("2 empty, 1 too_short", jarma.grid_search, FEW[:5], p=[0, 1], q=[0, 1])
    assert grid.status[3].tolist() == ["ok", "too_short", "too_short", "too_short"]
    assert_allclose(grid.best()[3].params, [4])


@pytest.mark.parametrize("options", [{}, {"period": 12}, {"combine": True}, {"transform": "boxcox"}])
def test_auto_takes_the_largest_model_that_few_points_support(options):
    fit = warned("1 one_point, 2 empty", jarma.auto, FEW, **options)
    forecast = fit.forecast(3)
    assert fit.ok.tolist() == [False] * 2 + [True] * 5
    assert_allclose(forecast.mean[2], 3)
    assert np.isnan([*forecast.upper[95][2], *fit.sample_paths(1, bootstrap=True)[2, 0]]).all()
    assert np.isfinite(forecast.upper[95][3:]).all()
    assert (forecast.upper[95] > forecast.mean + 1)[3:].all()
    assert "one point" in fit.explain()[2]
    assert "one point" in fit[2].summary()
    assert fit.diagnose().verdict[2] == "too_short"
    for y in FEW[:2]:
        assert "empty" in warned("empty", jarma.auto, y, **options).explain()


@pytest.mark.parametrize("combine", [False, True])
def test_auto_drops_regressors_that_few_points_cannot_support(combine):
    ys, x = [arma(n=60), FEW[4], FEW[2]], np.c_[np.cos(T), np.sin(T)]
    exog = [x[: len(y)] for y in ys]
    fit = warned("2 with a regressor dropped", jarma.auto, ys, exog=exog, combine=combine)
    assert fit.status.tolist()[1:] == ["ok", "one_point"]
    assert fit.message[1] == "dropped for want of points: x1, x2"
    alone = jarma.auto(ys[0], exog=x[:60], combine=combine).forecast(3, exog=x[60:])
    plain = jarma.auto(ys[1], combine=combine).forecast(3)
    assert_allclose(fit.forecast(3, exog=x[60:]).upper[95][:2], [alone.upper[95], plain.upper[95]], rtol=1e-5)


def test_a_transposed_panel_gets_a_hint():
    warned(r"pass y\.T", jarma.fit, arma()[:, None], **ARMA)


def test_under_two_cycles_nothing_seasonal_is_tried():
    y = airline(n=23)
    for fit in (jarma.auto(y, 12), jarma.auto([y, airline()], 12)[0]):
        assert fit.seasonal_order == (0, 0, 0, 12)
        assert "under two seasonal cycles" in fit.message
        assert "under two seasonal cycles" in fit.explain()
        assert_allclose(fit.forecast(3).mean, jarma.auto(y).forecast(3).mean, rtol=1e-4)


def test_a_season_that_is_never_seen():
    y = holed(airline(), slice(5, None, 12))
    assert warned("unseen_season", jarma.fit, y, **AIRLINE).status == "unseen_season"


@every_call
def test_a_bad_series_changes_no_other(call):
    y = arma(n=40, size=2000 if call is CALLS["fit"] else 70)
    clean = fitted(call, y).forecast(2).upper[95]
    y[5, [7, 20]], y[6], y[8, 3] = np.inf, np.nan, -np.inf
    fit = fitted(call, y, "1 empty, 2 infinite")
    assert np.flatnonzero(~fit.ok).tolist() == [5, 6, 8]
    assert "position 7 is infinite" in fit.message[5]
    assert_allclose(fit.forecast(2).upper[95], np.where(fit.ok[:, None], clean, np.nan), rtol=1e-5)
    assert_allclose(fitted(call, y[7]).forecast(2).upper[95], clean[7], rtol=1e-5)


@every_call
def test_batch_position_and_padding_do_not_matter(call):
    y = arma()
    alone = fitted(call, y)
    others = [arma(1, 30), np.r_[np.full(500, np.nan), y], arma(2, 128), y]
    fit = fitted(call, others)
    assert fit.model[1] == fit.model[3] == alone.model
    assert_allclose(fit.forecast(3).upper[95][1::2], [alone.forecast(3).upper[95]] * 2, rtol=1e-5)
    assert_array_equal(fitted(call, others).params, fit.params)


def test_a_strongly_cyclic_ar2_has_its_interior_maximum():
    from statsmodels.tsa.arima.model import ARIMA

    y = simulated(3, 120, ar=[1.8, -0.9])
    peer = ARIMA(y, order=(2, 0, 0)).fit(start_params=[0, 1.8, -0.9, 1])
    for fit in (jarma.fit(y, (2, 0, 0)), jarma.auto(y, criterion="bic")):
        assert (fit.order, fit.status) == ((2, 0, 0), "ok")
        assert_allclose(fit.params[:2], peer.params[1:3], atol=1e-3)
        assert fit.loglik > peer.llf - 1e-4


def test_a_root_next_to_the_unit_circle():
    y, phi = simulated(0, 100, d=1), 1 - 1e-7
    fit = jarma.fit(y, **ARMA, fixed=[phi, 0, 0])
    S = (1 - phi**2) * y[0] ** 2 + ((y[1:] - phi * y[:-1]) ** 2).sum()
    assert_allclose(fit.loglik, np.log(1 - phi**2) / 2 - 50 * (np.log(2 * np.pi * S / 100) + 1), atol=1e-5)
    assert np.isfinite(jarma.fit(y, **ARMA, fixed={"ar1": phi}).stderr[1])


@every_call
def test_explosive_data_whose_preliminary_estimate_is_not_stationary(call):
    y = 1.08**T + 0.3 * np.random.default_rng(0).normal(size=len(T))
    assert np.polyfit(y[:-1], y[1:], 1)[0] > 1
    fit = fitted(call, y)
    assert fit.ok
    assert (np.abs(np.roots(np.r_[1, -fit.process.ar])) < 1).all()
    assert_allclose(fit.forecast(1).mean, y[-1], rtol=0.15)


def test_a_maximum_on_the_ma_boundary():
    y = 5 * np.sin(T * np.pi / 6) + np.random.default_rng(1).normal(size=(12, len(T)))
    fit = jarma.fit(y, **AIRLINE)
    one = fit[int(np.argmin(fit.params.max(1)))]
    assert (one.status, one.ok) == ("boundary", True)
    assert_allclose(one.params, -1, atol=1e-3)
    assert set(one.coefficients().note) == {"rough: the model has an MA root on the unit circle"}
    assert_allclose(one.forecast(12).mean, 5 * np.sin((len(T) + T[:12]) * np.pi / 6), atol=2)


def test_standard_errors_that_do_not_exist_have_a_reason():
    # With every other point missing, an MA(1) series is white noise whatever its coefficient.
    y = holed(simulated(0, 99), slice(1, None, 2))
    fit = jarma.fit(y, (0, 0, 1), include_mean=False)
    assert_allclose(fit.forecast(2).stderr[1] ** 2, np.nanmean(y**2))
    assert np.isfinite(fit.forecast(2, parameter_uncertainty=True).upper[95]).all()
    assert np.isnan(fit.stderr).all()
    assert fit.coefficients().note.tolist() == ["the Hessian is not positive definite"]


@every_call
def test_up_to_half_the_points_missing(call):
    half = np.random.default_rng(0).permutation(100)[:50]
    ys = [holed(arma(), places) for places in (slice(50), slice(25, 75), slice(50, None), half)]
    fit = fitted(call, ys)
    for y, one in zip(ys, fit, strict=True):
        law = oracle.condition(one.process, y, after=2)
        assert_allclose(one.loglik, law.loglik)
        if call is not CALLS["combine"]:
            assert_allclose([one.forecast(2).mean, one.forecast(2).stderr], [law.mean[-2:], law.stderr[-2:]])


USELESS = {"constant": 0 * T + 3, "zero": 0 * T, "duplicate": 2 * np.cos(T)}


@every_call
def test_a_regressor_that_adds_nothing_is_dropped_and_named(call):
    y = arma(n=60) + 2 * np.cos(T[:60])
    exog = np.array([np.c_[np.cos(T), other] for other in (*USELESS.values(), np.sin(T))])
    fit = fitted(call, [y] * 4, "3 with a regressor dropped", exog=exog[:, :60])
    assert [message.endswith(": x2") for message in fit.message] == [True, True, True, False]
    without = fitted(call, y, exog=np.cos(T[:60]))
    expected = without.forecast(3, exog=np.cos(T[60:]))
    assert_allclose(fit.forecast(3, exog=exog[:, 60:]).upper[95][:3], [expected.upper[95]] * 3, rtol=1e-5)
    exog[:3, 60:, 1] = 99
    changed = warned("3 forecasts are for regressors unlike the past", fit.forecast, 3, exog=exog[:, 60:])
    assert_allclose(changed.mean[:3], [expected.mean] * 3, rtol=1e-5)
    assert (changed.upper[95][:3] > expected.upper[95]).all()
    assert_allclose(fit.aicc[:3], without.aicc, atol=1e-4)


def test_a_regressor_that_differencing_removes():
    y, exog = airline(n=60), np.c_[0.1 * T, np.sin(T * np.pi / 6)]
    fit = warned("dropped.*: x1, x2", jarma.fit, y, **AIRLINE, exog=exog[:60])
    assert fit.coefficients().note.tolist()[2:] == ["dropped"] * 2
    assert_allclose(fit.forecast(3, exog=exog[60:]).mean, jarma.fit(y, **AIRLINE).forecast(3).mean)


@every_call
def test_a_trend_and_a_regressor_constant_in_new_data_are_accepted(call):
    y = np.r_[arma(n=60, size=4), simulated(1, 60, 8, d=1, sigma2=0.25)] + 2 * T[:60]
    fit = fitted(call, y, exog=T[:60] + 1)
    assert_allclose(fit.params[:, -1], 2, atol=0.3)
    new = fit.update(y[:, -3:], np.ones(3))
    assert_array_equal(new.params, fit.params)
    assert np.isfinite(warned("contradict", new.forecast, 2, exog=[5, 5]).mean).all()


COUNTS = np.round(3 * arma(n=40))
KINDS = {
    "int8": COUNTS.astype(np.int8),
    "uint64": COUNTS.astype(np.uint64),
    "bool": COUNTS > 30,
    "float32": arma(n=40).astype(np.float32),
    "big-endian": COUNTS.astype(">f8"),
    "read-only": np.broadcast_to(COUNTS, 40),
    "reversed view": COUNTS[::-1],
    "nullable": pd.Series(holed(COUNTS, [0])).astype("Int64"),
    "masked": np.ma.masked_array(COUNTS, np.arange(40) == 0),
    "None": [None, *COUNTS[1:]],
}


@every_call
@pytest.mark.parametrize("y", KINDS.values(), ids=KINDS)
def test_every_kind_of_number_is_read_as_float64(call, y):
    before = pd.Series(y).astype("Float64").to_numpy(float, na_value=np.nan, copy=True)
    assert_array_equal(fitted(call, y).params, fitted(call, before).params)
    assert_array_equal(pd.Series(y).astype("Float64").to_numpy(float, na_value=np.nan), before)


@every_call
@pytest.mark.parametrize("transform", ["log", "boxcox", -0.5])
def test_values_that_a_transform_cannot_take(call, transform):
    y = np.array([arma()] * 4)
    y[0, [4, 9]], y[1, [2, 6]], y[2, [3, 5]] = 0, (-1, np.inf), (np.inf, 0)
    fit = fitted(call, y, "1 infinite, 2 non_positive", transform=transform)
    assert fit.status.tolist()[:3] == ["non_positive", "non_positive", "infinite"]
    assert all(f"position {at} " in message for at, message in zip((4, 2, 3), fit.message, strict=False))
    assert np.isnan(fit.forecast(1, point="mean").mean[:, 0]).tolist() == [True, True, True, False]
    assert np.isnan(fit.fitted[:3]).all()


@every_call
def test_a_positive_power_takes_zeros(call):
    y = np.array([arma()] * 2)
    y[0, [4, 9]], y[1, [2, 6]] = 0, (0, -1)
    fit = fitted(call, y, "1 non_positive.*position 6", transform=0.5)
    roots = fitted(call, np.sqrt(y[0])).forecast(3)
    assert_allclose(fit.forecast(3).upper[95][0], roots.upper[95] ** 2, rtol=1e-4)


@every_call
@pytest.mark.parametrize("lam", [2, -2])
def test_powers_beyond_the_range_of_float64(call, lam):
    y = arma() * np.array([[1e200], [1e-200], [1e100], [1]])
    forecast = fitted(call, y, "2 out_of_range", transform=lam).forecast(1).mean[:, 0]
    assert_allclose(forecast, np.array([np.nan, np.nan, 1e100, 1]) * forecast[3], rtol=1e-5)
