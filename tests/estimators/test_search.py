"""The optimisers, and the search for the global maximum."""

from functools import partial

import jax
import numpy as np
import optax
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import cho_factor, cho_solve, toeplitz
from statsmodels.tsa.statespace.tests.results import results_sarimax
from threadpoolctl import threadpool_limits

import jarma
from benchmarks import likelihood, workloads
from jarma._core.objective import Rows, Value
from jarma._core.shape import Shape
from jarma._estimators import starts
from jarma._optimisers import bfgs
from jarma._optimisers.coordinates import Coordinates, roots_within
from jarma._optimisers.descent import Descent
from tests.support import oracle
from tests.support.series import ARMA, arma, holed, process, simulated

SHAPE = Shape(3, 2, 1, 2, 4)


def lattice_maximum(y):
    """The best ARMA(1,1) log-likelihood with a mean on a lattice that is finest near ±1, by dense algebra."""
    count, n = y.shape
    best, columns = np.full(count, -np.inf), np.vstack([np.ones(n), y]).T
    for phi in np.sin(np.linspace(-1.5, 1.5, 41)):
        for theta in np.sin(np.linspace(-np.pi / 2, np.pi / 2, 41)):
            gamma = (1 + phi * theta) * (phi + theta) / (1 - phi**2) * phi ** np.arange(n - 1)
            root = cho_factor(toeplitz(np.r_[1 + (phi + theta) ** 2 / (1 - phi**2), gamma]))
            solved = cho_solve(root, columns)
            S = (columns * solved).sum(0)[1:] - solved[:, 1:].sum(0) ** 2 / solved[:, 0].sum()
            best = np.maximum(best, -n / 2 * (np.log(2 * np.pi * S / n) + 1) - np.log(np.diag(root[0])).sum())
    return best


def test_the_default_finds_the_global_maximum_where_one_start_does_not():
    y = simulated(0, 60, 150, ar=[0.4], ma=[-0.3])
    with threadpool_limits(1):
        best = lattice_maximum(y)
    one, default, many = (jarma.fit(y, **ARMA, starts=starts).loglik for starts in (1, None, 40))
    assert (one < best - 0.05).mean() > 0.15
    assert (default < best - 0.05).mean() <= 0.03
    assert (many > best - 0.006).all()
    assert (default >= one).all()
    assert (many >= default).all()


@pytest.mark.parametrize(
    "optimizer",
    [optax.adam(0.05), optax.lbfgs(), optax.lookahead(optax.adam(0.05), 5, 0.5)],
    ids=["adam", "lbfgs", "lookahead"],
)
@pytest.mark.slow
def test_optax_optimisers_reach_the_maximum(optimizer):
    y = [*arma(size=5), arma(1, 40), np.diff(np.random.default_rng(0).normal(size=90))]
    built_in, other = (jarma.fit(y, **ARMA, starts=1, optimizer=one) for one in (None, optimizer))
    assert other.ok.all()
    np.testing.assert_allclose(other.loglik, built_in.loglik, atol=1e-4)
    np.testing.assert_allclose(other.params, built_in.params, atol=5e-3)


def test_an_optimiser_that_needs_more_is_told_which_are_taken():
    with pytest.raises(TypeError, match=r"as do adam.*obj_fn"):
        jarma.fit(arma(), **ARMA, optimizer=optax.contrib.sophia(0.1))


@pytest.mark.parametrize(
    ("order", "seasonal_order", "mean", "stata"),
    [((3, 0, 2), (0, 2, 0, 4), False, -179.129), ((0, 0, 0), (0, 0, 3, 4), True, -407.958)],
)
def test_it_reaches_statas_maximum_on_the_wholesale_price_index(order, seasonal_order, mean, stata):
    fit = jarma.fit(results_sarimax.wpi1_data, order, seasonal_order, include_mean=mean)
    assert fit.loglik == pytest.approx(stata, abs=1e-3)


def test_trending_series_under_a_moving_average_reach_the_maximum_of_many_starts():
    y = np.random.default_rng(0).normal(0.5, 1, (40, 50)).cumsum(1)
    one, default, many = (jarma.fit(y, (0, 0, 2), (0, 0, 2, 4), starts=n).loglik for n in (1, None, 64))
    assert (one < many - 0.05).sum() >= 6
    assert (default < many - 0.05).sum() <= 2


def test_the_reported_likelihood_is_exact_where_unit_roots_cancel():
    work = workloads.load("quarterly")
    work = work.take([25, 90, 106, 293, 295, 433, 452, 558, 565, 732])
    fit = jarma.fit(work.y, **work.model)
    nearest = np.minimum(abs(1 - fit.params[:, 3]), abs(1 - abs(fit.params[:, 0]) - fit.params[:, 1]))
    assert (nearest < 1e-3).sum() >= 8
    np.testing.assert_allclose(fit.loglik, likelihood.logliks(work, fit.params), rtol=0, atol=1e-3)


@pytest.mark.slow
def test_the_given_optimiser_is_the_one_that_moves():
    with pytest.warns(jarma.JarmaWarning, match="not_converged"):
        still = jarma.fit(arma(), **ARMA, starts=1, optimizer=optax.sgd(0.0))
    assert still.loglik < jarma.fit(arma(), **ARMA).loglik - 0.01


@pytest.mark.parametrize("minimiser", [bfgs.minimise, Descent(optax.sgd(0.4))], ids=["bfgs", "optax"])
def test_each_job_gets_its_own_result_when_the_lanes_do_not_divide_them(minimiser):
    def bowl(coefs, rows):
        f = (coefs[0] - rows.x[0, 0]) ** 2
        return Value(f, 2 * (coefs - rows.x[0]), coefs[:0], f, f, f)

    bottoms, count = np.array([0.1, -0.2, 0.3, 0.4]), np.int32(4)
    table = Rows(bottoms[:, None, None], np.ones(4, np.int32), np.full(4, 100.0))
    jobs = bfgs.Jobs(
        np.arange(4, dtype=np.int32),
        np.zeros((4, 1)),
        np.ones((4, 1), bool),
        0 * bottoms + 1e-9,
        bottoms + np.inf,
    )
    solve = jax.jit(partial(minimiser, Coordinates(Shape(1, 0, 0, 0, 1)), bowl, 3))
    np.testing.assert_allclose(bfgs.unpacked(solve(table, jobs, count), 1).coefs[:4, 0], bottoms, atol=1e-5)


def test_coefficients_held_at_zero_give_white_noise():
    y = [arma(), holed(arma(1), [5, 30])]
    fit = jarma.fit(y, **ARMA, fixed={"ar1": 0, "ma1": 0})
    expected = -np.array([100, 98]) / 2 * (np.log(2 * np.pi * np.nanvar(y, axis=1)) + 1)
    np.testing.assert_allclose(fit.loglik, expected, rtol=1e-12)


def test_a_start_that_cannot_be_evaluated_keeps_its_fixed_values():
    with pytest.warns(jarma.JarmaWarning, match="2 no_solution"):
        fit = jarma.fit([arma()] * 3, **ARMA, fixed={"ma1": [0.3, 1e10, 1e200]})
    assert fit.ok.tolist() == [True, False, False]


@given(st.integers(0, 10_000))
def test_coordinates_reach_just_the_causal_invertible_models(seed):
    coordinates, x = Coordinates(SHAPE), np.random.default_rng(seed).uniform(-5, 5, SHAPE.size)
    coefs = np.asarray(coordinates.coefficients(x))
    for factor, sign in zip(SHAPE.factors, (-1, 1, -1, 1), strict=True):
        assert np.abs(np.roots(np.r_[1, sign * coefs[factor]])).max() < 1 + 1e-6
    back = coordinates.locate(coefs[None], limit=1 - 1e-12)[0]
    np.testing.assert_allclose(coordinates.coefficients(back), coefs, atol=1e-5)


@given(st.integers(0, 10_000), st.floats(0.3, 1.5))
def test_the_root_test_agrees_with_the_roots(seed, radius):
    c = np.random.default_rng(seed).normal(0, 0.5, (20, 4))
    np.testing.assert_array_equal(
        roots_within(c, radius), [np.abs(np.roots(np.r_[1, -row])).max() < radius for row in c]
    )


def test_the_preliminary_estimate_is_consistent():
    x = simulated(0, 20_000, 1, ar=[0.5, -0.3], ma=[0.4])
    found = starts.preliminary(Shape(2, 1, 0, 0, 1), x, np.array([20_000]), np.ones((1, 3), bool))
    np.testing.assert_allclose(found[0], [0.5, -0.3, 0.4], atol=0.04)


def test_a_common_factor_leaves_the_process_as_it_is():
    coefs, factor = np.array([[0.5, 0, 0, 0.3, 0, 0, 0, 0]]), np.array([[-0.8]])
    wider = starts.with_factors(SHAPE, coefs, False, factor, factor)[0]
    assert wider[1] != 0
    expected = oracle.autocovariance(process(ar=[0.5], ma=[0.3]), 10)
    np.testing.assert_allclose(oracle.autocovariance(process(ar=wider[:3], ma=wider[3:5]), 10), expected)


def test_cycles_are_sought_where_the_spectrum_has_a_peak():
    x = np.random.default_rng(0).normal(size=(1, 200)) + np.sin(1.2 * np.arange(200))
    ar = starts.cycles(Shape(2, 2, 0, 0, 1), np.zeros((1, 4)), x, 2)[0][0]
    assert np.abs(np.angle(np.roots(np.r_[1, ar[0]]))) == pytest.approx([1.2, 1.2], abs=0.05)
