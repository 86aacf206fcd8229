"""Grids of orders, and surfaces over coefficients."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import jarma
from jarma._runtime.hardware import Hardware
from tests.support import oracle
from tests.support.series import AR, ARMA, airline, arma, holed, simulated, warned

# The orders that `auto` compiles for.
WIDE = {"p": range(4), "q": range(4)}
SMALL = {"p": [0, 1], "q": [0, 1]}


def worst_violation(grid):
    larger, smaller = np.nonzero((grid.orders[:, None] >= grid.orders).all(2))
    return (grid.loglik[:, smaller] - grid.loglik[:, larger]).max()


@pytest.mark.filterwarnings("ignore:.*not_converged:jarma.JarmaWarning")
@pytest.mark.parametrize(
    ("y", "options", "most"),
    [
        (np.r_[arma(n=50, size=20), simulated(1, 50, 20)], WIDE, 2),
        (airline(size=4), {**WIDE, "d": 1, "P": [0, 1], "Q": [0, 1], "D": 1, "period": 12}, 4),
    ],
    ids=["plain", "seasonal"],
)
def test_no_model_scores_below_one_within_it_and_few_kernels_serve(monkeypatch, y, options, most):
    kernels, run = set(), Hardware.run

    def noted(self, kernel, static, *arrays):
        kernels.add((kernel, static))
        return run(self, kernel, static, *arrays)

    monkeypatch.setattr(Hardware, "run", noted)
    grid = jarma.grid_search(y, **options)
    assert grid.loglik.shape == (len(y), len(grid.orders))
    assert worst_violation(grid) < 1e-9
    assert 0 < len(kernels) <= 2 * most < len(grid.orders)


def test_cells_equal_fit_and_criteria_their_formulas():
    y = arma(size=3)
    grid, n = jarma.grid_search(y, **SMALL), 100
    assert grid.orders.tolist() == [[0, 0, 0, 0], [0, 1, 0, 0], [1, 0, 0, 0], [1, 1, 0, 0]]
    for column, model in ((0, {}), (2, AR), (3, ARMA)):
        fit = jarma.fit(y, **model)
        assert_allclose([grid.loglik[:, column], grid.sigma2[:, column]], [fit.loglik, fit.sigma2], atol=1e-4)
    m, s2, deviance = grid.orders.sum(1), grid.sigma2, -2 * grid.loglik
    k, explained = m + 2, (n * y.var(1)[:, None] - n * s2) / np.maximum(m, 1) + (m == 0)
    expected = {
        "aic": deviance + 2 * k,
        "aicc": deviance + 2 * k * n / (n - k - 1),
        "bic": deviance + k * np.log(n),
        "hqic": deviance + 2 * k * np.log(np.log(n)),
        "fpe": np.where(grid.orders[:, 1], np.nan, s2 * (n + m) / (n - m)),
        "akaike_bic": (n - m) * np.log(n * s2 / (n - m))
        + n * (1 + np.log(np.sqrt(2 * np.pi)))
        + m * np.log(explained),
    }
    for name, values in expected.items():
        assert_allclose(getattr(grid, name), values)
        assert_allclose(grid.to_frame()[name], values.ravel())
        assert_array_equal(grid.best(name).order[:, ::2], grid.orders[np.nanargmin(values, 1), :2])
    best = grid.best()[1]
    assert_allclose(best.loglik, oracle.condition(best.process, y[1]).loglik)
    assert_array_equal(pickle.loads(pickle.dumps(grid))[1].bic, grid.bic[1])
    assert "4 orders for 3 series" in repr(grid)
    assert best.model in repr(grid[1])


def test_an_order_can_be_chosen_by_its_error_on_a_holdout():
    y, x = holed(arma(size=3), [99]), np.cos(np.arange(100.0))
    grid = jarma.grid_search(y, **SMALL, holdout=5, exog=x, transform="log")
    errors = (
        jarma.fit(y[:, :95], **ARMA, exog=x[:95], transform="log").forecast(4, exog=x[95:99]).mean
        - y[:, 95:99]
    )
    assert_allclose(grid.holdout_mae[:, 3], np.abs(errors).mean(1), rtol=1e-3)
    assert_allclose(grid.holdout_rmse[:, 3], np.sqrt((errors**2).mean(1)), rtol=1e-3)
    best = grid.best("holdout_rmse")
    assert_array_equal(best.order[:, ::2], grid.orders[grid.holdout_rmse.argmin(1), :2])
    assert best.nobs.tolist() == [99] * 3


def test_a_criterion_that_is_not_there():
    warned(
        "1 series have no holdout_mae", jarma.grid_search(arma(n=9), **SMALL, holdout=9).best, "holdout_mae"
    )
    grid = jarma.grid_search(arma(), p=1, q=1)
    for criterion, message in [("holdout_mae", "pass holdout="), ("fpe", "include q=0"), ("AIC", "one of")]:
        with pytest.raises(ValueError, match=message):
            grid.best(criterion)


def test_a_surface_is_the_profile_likelihood():
    y, ar, ma = arma(size=2), [-0.5, 0.6, 1.0], [-1.0, 0.3, 2.0, 0.0]
    surface = warned("1 empty", jarma.likelihood_surface, [*y, []], {"ma1": ma, "ar1": ar})
    assert (surface.names, surface.loglik.shape) == (("ma1", "ar1"), (3, 4, 3))
    assert np.isnan(surface.loglik[..., 2]).all()
    assert np.isnan(surface.loglik[2]).all()
    for row, i, j in np.ndindex(2, 4, 2):
        fit = jarma.fit(y[row], **ARMA, fixed={"ma1": ma[i], "ar1": ar[j]})
        assert_allclose(surface.loglik[row, i, j], oracle.condition(fit.process, y[row]).loglik)


def test_a_fine_surface_peaks_at_the_estimate():
    fit, axis = jarma.fit(arma(), **ARMA), np.linspace(-0.99, 0.99, 520)
    surface = jarma.likelihood_surface(arma(), {"ar1": axis, "ma1": axis}).loglik
    assert_allclose(axis[list(np.unravel_index(surface.argmax(), surface.shape))], fit.params[:2], atol=0.005)
    assert fit.loglik - 0.01 < surface.max() <= fit.loglik + 1e-6
    cut = jarma.likelihood_surface(arma(), {"ar1": [fit.params[0], 0]}, **ARMA).loglik
    assert_allclose(cut, [fit.loglik, jarma.fit(arma(), **ARMA, fixed=[0, fit.params[1], np.nan]).loglik])
