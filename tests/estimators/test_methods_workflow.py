"""Every method gives a full Fit, refuses what does not suit it, and names what it cannot serve."""

import numpy as np
import optax
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.linalg import toeplitz
from scipy.signal import lfilter

import jarma
from jarma import JarmaWarning, Process
from tests.support import oracle

AR2, ARMA = (2, 0, 0), (1, 0, 1)
ORDERS = dict.fromkeys(["ls", "css", "whittle", "innovations", "hannan_rissanen", "moments"], ARMA)
ORDERS |= dict.fromkeys(["yule_walker", "ols", "burg"], AR2)
SEARCHING = ("ls", "css", "whittle")
Y = oracle.sample(np.random.default_rng(1), Process(ar=[0.5], ma=[0.3], mean=4.0, sigma2=9.0), 120)
NOISE, TIME = np.random.default_rng(2).standard_normal(100), np.arange(100)
GAPPY = np.where(np.isin(np.arange(120), [7, 50, 51]), np.nan, Y)

every_method = pytest.mark.parametrize("method", ORDERS)


def fit_by(method, y=Y, **options):
    return jarma.fit(y, ORDERS[method], method=method, **options)


def assert_same(method, a, b):
    assert_allclose(a, b, atol=5e-4 if method in SEARCHING else 1e-9, rtol=0)


@every_method
def test_likelihood_and_forecasts_are_exact_at_the_estimates(method):
    fit = fit_by(method)
    dense, forecast = oracle.condition(fit.process, Y, after=3), fit.forecast(3)
    assert (fit.status, fit.method, fit.nobs) == ("ok", method, 120)
    assert_allclose(fit.loglik, dense.loglik, 1e-10)
    assert_allclose(fit.aic, 8 - 2 * dense.loglik, 1e-10)
    assert_allclose(forecast.mean, dense.mean[-3:], 1e-9)
    assert_allclose(forecast.stderr, dense.stderr[-3:], 1e-9)


@every_method
@pytest.mark.slow
def test_a_series_gets_the_same_in_a_ragged_panel_as_alone(method):
    panel = [Y[:75], np.r_[np.nan, Y, np.nan], Y[:2], np.full(30, 2.0), Y[30:] * 1e9]
    with pytest.warns(JarmaWarning, match="1 too_short"):
        fit = fit_by(method, panel)
    assert fit.status.tolist() == ["ok", "ok", "too_short", "perfect", "ok"]
    for row, y, unit in ((0, Y[:75], 1), (1, Y, 1), (4, Y[30:], 1e9)):
        alone = fit_by(method, y)
        assert_same(method, fit.params[row] / [1, 1, unit], alone.params)
        assert_same(method, fit.stderr[row] / [1, 1, unit], alone.stderr)
        assert_same(method, fit.sigma2[row] / unit**2, alone.sigma2)


@every_method
def test_differences_and_a_fixed_mean(method):
    p, _, q = ORDERS[method]
    summed = lfilter([1.0], [1, -1, 0, 0, -1, 1], np.r_[np.zeros(5), Y])
    fit = jarma.fit(summed, (p, 1, q), (0, 1, 0, 4), include_mean=True, method=method)
    plain = fit_by(method)
    assert_same(method, [*fit.params, *fit.stderr, fit.loglik], [*plain.params, *plain.stderr, plain.loglik])
    if method not in SEARCHING:
        held, centred = fit_by(method, fixed={"mean": 4.0}), fit_by(method, Y - 4, include_mean=False)
        assert_same(method, held.params, [*centred.params, 4])


@every_method
def test_update_keeps_the_method(method):
    old, whole = fit_by(method, Y[:100]), fit_by(method)
    new = old.update(Y[100:])
    assert_array_equal(new.params, old.params)
    assert_allclose(new.stderr, old.stderr, 1e-12)
    assert_allclose(new.loglik, oracle.condition(new.process, Y).loglik, 1e-10)
    divisor = 100 - {"ls": 2, "css": 1, "ols": 2}.get(method, 0)
    squares = divisor * old.sigma2 + np.sum(new.residuals[100:] ** 2)
    assert_allclose(new.sigma2, squares / (divisor + 20), 1e-10)
    again = old.update(Y[100:], refit=True)
    assert_same(method, [*again.params, again.sigma2], [*whole.params, whole.sigma2])


def test_update_of_ls_gives_the_sum_of_squares_of_each_whole_series():
    new = fit_by("ls", [Y[:60], Y[:100]]).update([Y[60:70], Y[100:]])
    for fit, n in zip(new, (70, 120), strict=True):
        x, gamma = Y[:n] - fit.params[2], toeplitz(oracle.autocovariance(fit.process, n)) / fit.sigma2
        assert_allclose(fit.sigma2, x @ np.linalg.solve(gamma, x) / (n - 2), 1e-9)


@every_method
def test_saving_and_summary(method, tmp_path):
    fit = fit_by(method)
    fit.save(tmp_path / "fit")
    loaded = jarma.load(tmp_path / "fit")
    assert (loaded.method, loaded.sigma2, loaded.loglik) == (method, fit.sigma2, fit.loglik)
    assert_array_equal(loaded.cov, fit.cov)
    assert f"by method {method}" in loaded.summary()
    assert f"{fit.stderr[0]:.4f}" in loaded.summary()


@every_method
def test_without_arma_terms_it_is_the_regression(method):
    fit = jarma.fit(Y, method=method)
    assert_allclose([*fit.params, fit.sigma2, *fit.stderr], [Y.mean(), Y.var(), Y.std() / 120**0.5])


@pytest.mark.parametrize(
    ("methods", "options", "message"),
    [
        ("yule_walker ols burg", {"order": ARMA}, "AR models only, but the order has q = 1"),
        ("yule_walker ols burg", {"seasonal_order": (0, 0, 1, 4)}, "AR models only.*Q = 1"),
        ("burg innovations moments", {"seasonal_order": (1, 0, 0, 4)}, "no seasonal terms"),
        ("burg innovations moments", {"order": AR2, "fixed": {"ar1": 0}}, "take it out of fixed"),
        ("burg hannan_rissanen", {"order": AR2, "starts": 3}, "starts has no meaning"),
        ("ols moments", {"order": AR2, "optimizer": optax.adam(0.1)}, "optimizer has no meaning"),
        ("yw", {}, "method.*yule_walker"),
    ],
)
def test_refusals(methods, options, message):
    for method in methods.split():
        with pytest.raises(ValueError, match=message):
            jarma.fit(Y, method=method, **options)


@pytest.mark.parametrize("method", sorted(set(ORDERS) - {"ls", "ols"}))
def test_gaps_get_a_status_where_the_method_cannot_take_them(method):
    with pytest.warns(JarmaWarning, match="has gaps"):
        fit = fit_by(method, [GAPPY, Y])
    assert fit.status.tolist() == ["has_gaps", "ok"]
    assert np.isnan([*fit.params[0], *fit.stderr[0], *fit.forecast(1).mean[0], fit.loglik[0]]).all()


@pytest.mark.slow
def test_ls_with_gaps_minimises_the_quadratic_form_of_the_observed_points():
    y, lags = np.where(np.isnan(GAPPY), np.nan, Y.cumsum()), np.arange(119)
    seen = np.flatnonzero(~np.isnan(y))
    sums = (lags >= seen[:-1, None]) & (lags < seen[1:, None])  # from the differences to the observed steps

    def S(phi, drift):
        x = np.diff(y[seen]) - drift * sums.sum(1)
        return x @ np.linalg.solve(sums @ toeplitz(phi**lags) @ sums.T, x) * (1 - phi**2)

    fit = jarma.fit(y, (1, 1, 0), include_mean=True, method="ls")
    assert all(S(*fit.params) < S(*fit.params + step) for step in 5e-4 * np.r_[np.eye(2), -np.eye(2)])
    assert_allclose(fit.sigma2, S(*fit.params) / 115, 1e-9)


def test_too_few_terms_for_the_method():
    with pytest.warns(JarmaWarning, match="too short"):
        fit = fit_by("hannan_rissanen", [Y[:8], Y])
    assert fit.status.tolist() == ["too_short", "ok"]


def test_moments_say_when_there_is_no_solution():
    # No MA(2) has ρ(1) above cos(π/4).
    with pytest.warns(JarmaWarning, match="moment equations have no solution"):
        fit = jarma.fit([NOISE.cumsum(), NOISE], (0, 0, 2), method="moments")
    assert fit.status.tolist() == ["no_moment_solution", "ok"]
    assert fit.ok.tolist() == [False, True]


def test_an_explosive_root_is_mirrored(tmp_path):
    y = lfilter([1.0], [1, -1.6, 0.55], NOISE[:60])
    raw = np.linalg.lstsq(np.column_stack([y[1:-1], y[:-2]]), y[2:])[0]
    small, large = np.sort(np.roots([1, *-raw]))
    with pytest.warns(JarmaWarning, match="not causal and invertible, so it was repaired"):
        fit = fit_by("ols", y, include_mean=False)
    assert large > 1.04
    assert (fit.status, fit.ok) == ("repaired", True)
    assert_allclose(fit.params, -np.poly([small, 1 / large])[1:], 1e-7)
    assert_allclose(fit.loglik, oracle.condition(fit.process, y).loglik, 1e-9)
    assert_allclose(fit.sigma2, np.mean(fit.residuals**2), 1e-9)
    assert set(fit.coefficients()["note"]) == {"repaired"}
    fit.save(tmp_path / "fit")
    assert "repaired" in jarma.load(tmp_path / "fit").summary()


def test_a_repair_keeps_fixed_coefficients():
    with pytest.warns(JarmaWarning, match="repaired"):
        fit = fit_by("ols", 1.05**TIME + NOISE, fixed={"ar2": 0.2})
    assert fit.params[1] == 0.2
    assert_allclose(np.abs(np.roots([1, *-fit.params[:2]])).max(), 0.99, 1e-6)


@pytest.mark.parametrize("method", ["css", "whittle"])
def test_a_minimum_at_an_ar_unit_root_is_repaired(method):
    with pytest.warns(JarmaWarning, match="repaired"):
        fit = fit_by(method, (-1.03) ** TIME + NOISE if method == "css" else (-1.0) ** TIME)
    assert_allclose(fit.params[0], -0.99)
    assert np.isfinite(fit.forecast(2).stderr).all()


def test_ls_reaches_the_ma_boundary():
    fit = fit_by("ls", np.diff(NOISE))
    assert fit.status == "boundary"
    assert_allclose(fit.params[1], -1, atol=1e-6)


def test_float32_leaves_a_direct_method_its_digits():
    assert_allclose(fit_by("burg", dtype="float32").params, fit_by("burg").params, 1e-6)
