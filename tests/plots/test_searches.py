import numpy as np
import pytest
from matplotlib import pyplot
from numpy.testing import assert_allclose

import jarma
from jarma import plots
from jarma._results.surface import Surface
from tests.support import figures, oracle

Y = oracle.sample(np.random.default_rng(0), jarma.Process([0.7]), 96, 3)


@pytest.fixture(scope="module")
def grid():
    with pytest.warns(jarma.JarmaWarning):
        return jarma.grid_search([*Y, [1.0]], p=[0, 1], q=[0, 1])


def table(grid, scores):
    out = np.empty((2, 2))
    out[grid.orders[:, 0], grid.orders[:, 1]] = scores
    return out


def test_the_heat_map_has_p_down_and_frames_the_best(grid):
    ax = plots.criteria(grid[0], "bic").axes[0]
    assert_allclose(ax.images[0].get_array(), table(grid, grid.bic[0] - grid.bic[0].min()))
    p, _, q = grid[0].best("bic").order
    assert p != q
    assert ax.patches[0].get_xy() == (q - 0.5, p - 0.5)
    assert (ax.get_ylabel(), ax.get_xlabel()) == ("p", "q")


def test_a_panel_is_averaged_over_its_fitted_series_and_errors_are_relative(grid):
    ax = plots.criteria(grid, "fpe").axes[0]
    excess = 100 * (grid.fpe[:3] / np.nanmin(grid.fpe[:3], axis=1, keepdims=True) - 1)
    assert_allclose(ax.images[0].get_array().filled(np.nan), table(grid, excess.mean(0)))
    assert ax.get_title("left").endswith("mean of 3 of 4 series")


def surface(**axes):
    """A quadratic, whose likelihood-ratio region is known, in place of a computed surface."""
    mesh = np.meshgrid(*axes.values(), indexing="ij")
    loglik = -50 - sum((100 * (x - centre) ** 2 / 2 for x, centre in zip(mesh, (0.5, -0.2, 0), strict=False)))
    return Surface(tuple(axes), tuple(axes.values()), np.where(mesh[0] < 1, loglik, np.nan))


def test_the_region_of_a_quadratic_is_a_circle_whatever_the_order_of_the_axes():
    values = np.random.default_rng(0).permutation(np.linspace(-1, 1, 101))
    ax = plots.likelihood_surface(surface(ar1=np.linspace(1.2, 0, 121), ma1=values)).axes[0]
    assert_allclose(figures.line(ax, "Highest"), [[0.5], [-0.2]])
    outline = ax.collections[1].get_paths()[0].vertices
    assert_allclose(np.hypot(*(outline - [0.5, -0.2]).T), np.sqrt(-2 * np.log(0.05)) / 10, rtol=2e-3)


def test_one_coefficient_of_one_series_of_a_panel():
    found = jarma.likelihood_surface(Y, {"ar1": np.linspace(0, 0.9, 10)})
    curve, limit, _ = plots.likelihood_surface(found, series=2).axes[0].lines
    assert_allclose(curve.get_ydata(), found.loglik[2])
    assert_allclose(limit.get_ydata(), found.loglik[2].max() - 1.959964**2 / 2)
    with pytest.raises(ValueError, match="holds 3 series"):
        plots.likelihood_surface(found)


def test_wrong_arguments_are_named_and_leave_no_figure_open(grid):
    two = np.array([0.1, 0.2])
    for call, error, message in [
        (lambda: plots.criteria(Y), TypeError, "jarma.grid_search"),
        (lambda: plots.criteria(grid, "loglik"), ValueError, "criterion must be one of"),
        (lambda: plots.criteria(grid, "holdout_mae"), ValueError, "pass holdout="),
        (lambda: plots.criteria(grid[3]), ValueError, "no series with a finite aicc"),
        (lambda: plots.likelihood_surface(surface(ar1=two, ar2=two, ma1=two)), ValueError, "one or two"),
        (lambda: plots.likelihood_surface(surface(ar1=two), series=1), ValueError, "series is 1"),
        (lambda: plots.likelihood_surface(surface(ar1=two + 1)), ValueError, "no finite value"),
    ]:
        with pytest.raises(error, match=message):
            call()
    assert not pyplot.get_fignums()
