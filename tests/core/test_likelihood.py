import jax
import jax.numpy as jnp
import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.linalg import toeplitz

import jarma
from jarma import Process
from tests.support import oracle

ORDERS = [
    (0, 0, 0, 0, 0, 0, 1),
    (3, 0, 2, 0, 0, 0, 1),
    (1, 2, 1, 0, 0, 0, 1),
    (0, 1, 1, 0, 1, 1, 12),
    (2, 1, 1, 2, 1, 1, 4),
]


def random_process(rng, p, d, q, P, D, Q, s):
    ar, ma, sar, sma = (oracle.coefficients(rng, order) for order in (p, q, P, Q))
    return Process(ar, -ma, sar, -sma, rng.normal(), rng.uniform(0.5, 2), d, D, s)


@pytest.mark.parametrize("share", [0, 0.25])
@pytest.mark.parametrize("order", ORDERS)
@settings(max_examples=12)
@given(seed=st.integers(0, 2**32))
def test_likelihood_and_forecasts_equal_the_dense_oracle(order, share, seed):
    rng = np.random.default_rng(seed)
    proc = random_process(rng, *order)
    y = oracle.sample(rng, proc, 72)
    gaps = rng.random(72) < share
    gaps[40:53] = False  # Every season is seen.
    y[gaps] = np.nan
    exact = oracle.condition(proc, y, after=15)
    assert_allclose(jarma.loglik(proc, y, gaps=share > 0), exact.loglik, rtol=0, atol=1e-8)
    forecast = jarma.predict(proc, y, 15, gaps=share > 0)
    assert_allclose(forecast.mean, exact.mean[72:], rtol=1e-8, atol=1e-8)
    assert_allclose(forecast.stderr, exact.stderr[72:], rtol=1e-8)


def test_innovations_are_the_cholesky_factorisation():
    rng = np.random.default_rng(0)
    proc = random_process(rng, *ORDERS[1])
    y = oracle.sample(rng, proc, 72)
    root = np.linalg.cholesky(toeplitz(oracle.autocovariance(proc, 72)))
    errors, variances = jarma.innovations(proc, y)
    assert_allclose(variances, np.diag(root) ** 2)
    assert_allclose(errors / np.sqrt(variances), np.linalg.solve(root, y - proc.mean), atol=1e-10)
    best = proc.replace(sigma2=proc.sigma2 * np.mean(errors**2 / variances))
    reduced = jarma.reduced_likelihood(proc, y)
    assert_allclose(-36 * (reduced + 1 + np.log(2 * np.pi)), oracle.condition(best, y).loglik)


def test_points_that_lie_symmetrically_fix_no_starting_value():
    rng = np.random.default_rng(1)
    proc = Process(ma=[0.3], d=2, seasonal_d=1, period=4)
    y = oracle.sample(rng, proc, 30)
    y[[1, 3, 4, 5, 7]] = np.nan  # The pairs (2, 6) and (0, 8) give the slope at the same time.
    assert_allclose(jarma.loglik(proc, y), oracle.condition(proc, y).loglik, atol=1e-8, rtol=0)
    y[1::4] = np.nan
    assert np.isnan(jarma.loglik(proc, y))


def precise_loglik(ar, ma, y):
    """Durbin-Levinson in 60 digits for an ARMA(2,1) or ARMA(1,1)."""
    with mpmath.workdps(60):
        a, b, theta = (mpmath.mpf(float(value)) for value in (*np.r_[ar, 0][:2], ma))
        pure = [(1 - b) / ((1 + b) * ((1 - b) ** 2 - a**2))]
        pure.append(pure[0] * a / (1 - b))
        for _ in y:
            pure.append(a * pure[-1] + b * pure[-2])
        gamma = [
            (1 + theta**2) * pure[h] + theta * (pure[abs(h - 1)] + pure[h + 1]) for h in range(len(y) + 1)
        ]
        phi, v, total = [], gamma[0], 0
        for t, value in enumerate(y):
            error = value - mpmath.fdot(phi, y[:t][::-1])
            total -= (mpmath.log(2 * mpmath.pi * v) + error**2 / v) / 2
            k = (gamma[t + 1] - mpmath.fdot(phi, gamma[t:0:-1])) / v
            phi, v = [x - k * z for x, z in zip(phi, phi[::-1], strict=True)] + [k], v * (1 - k**2)
        return float(total)


@pytest.mark.parametrize("ma", [0.4, -0.6, 0.95])
@pytest.mark.parametrize("roots", [(0.9999, 0.9999), (0.999, 0.999), (1 - 1e-7, 0.0)])
def test_roots_near_the_unit_circle(roots, ma):
    proc = Process(ar=-np.poly(roots)[1:], ma=[ma])
    y = oracle.sample(np.random.default_rng(2), proc, 200)
    value, gradient = jax.value_and_grad(jarma.loglik)(proc, y)
    assert abs(value - precise_loglik(proc.ar, ma, list(y))) < 1e-3
    step = (precise_loglik(proc.ar, ma + 1e-6, list(y)) - precise_loglik(proc.ar, ma - 1e-6, list(y))) / 2e-6
    assert_allclose(gradient.ma[0], step, rtol=1e-2, atol=1e-2)
    assert np.isfinite(gradient.ar).all()


@pytest.mark.slow
def test_derivatives_under_jit_and_vmap_with_and_without_gaps():
    rng = np.random.default_rng(3)

    def build(x):
        return Process(ar=x[:1], ma=x[1:2], mean=x[2], d=1)

    points = np.array([[0.5, 0.3, 0.1], [-0.2, -1.0, 0.0]])
    panel = oracle.sample(rng, build(points[0]), 30, size=3)

    def derivatives(x, y):
        def f(x):
            return jarma.loglik(build(x), y)

        return f(x), jax.grad(f)(x), jax.hessian(f)(x)

    table = jax.jit(jax.vmap(jax.vmap(derivatives, (0, None)), (None, 0)))
    for holes in ([], [0, 7, 8, 29]):
        panel[1, holes] = np.nan
        values, gradients, hessians = table(points, panel)
        for i, j in np.ndindex(3, 2):

            def f(step, i=i, j=j):
                return oracle.condition(build(points[j] + step), panel[i]).loglik

            steps = 1e-4 * np.eye(3)
            assert_allclose(values[i, j], f(0))
            assert_allclose(gradients[i, j], [(f(h) - f(-h)) / 2e-4 for h in steps], rtol=1e-4, atol=1e-4)
            second = [[(f(h + k) - f(h - k) - f(k - h) + f(-h - k)) / 4e-8 for h in steps] for k in steps]
            assert_allclose(hessians[i, j], second, rtol=1e-3, atol=1e-2)


def test_the_gradient_of_a_forecast_in_the_data_gives_its_weights():
    proc, y = Process(ar=[0.5], ma=[0.4]), np.array([0.3, np.nan, 1.0, -0.5, 0.2])
    weights = jax.grad(lambda y: jarma.predict(proc, y, 1).mean[0])(y)
    gamma, seen = oracle.autocovariance(proc, 6), [0, 2, 3, 4]
    expected = np.linalg.solve(toeplitz(gamma)[np.ix_(seen, seen)], toeplitz(gamma)[5, seen])
    assert_allclose(weights, np.insert(expected, 1, 0), atol=1e-12)


def test_simulation_starts_in_the_stationary_distribution():
    proc = Process(ar=[0.9], ma=[0.4], seasonal_ma=[-0.5], mean=2.0, sigma2=3.0, period=4)
    keys = jax.random.split(jax.random.key(0), 40_000)
    draws = jax.vmap(lambda key: jarma.simulate(key, proc, 8))(keys)
    gamma = oracle.autocovariance(proc, 8)
    assert_allclose(np.cov(draws.T), toeplitz(gamma), atol=0.03 * gamma[0])
    assert_allclose(draws.mean(0), 2.0, atol=0.08)
    summed = jarma.simulate(keys[0], proc.replace(seasonal_d=1), 8)
    assert_allclose(summed[4:] - summed[:4], draws[0, 4:])


def test_results_take_the_dtype_of_the_series():
    proc, y = Process(ar=[0.5], ma=[0.4], d=1), np.array([0.1, 0.5, np.nan, 0.2, 0.9])
    narrow = jax.jit(jarma.loglik)(proc, y.astype(np.float32))
    assert narrow.dtype == jnp.float32
    assert_allclose(narrow, oracle.condition(proc, y).loglik, rtol=1e-5)


def test_a_process_that_is_not_causal_has_no_likelihood():
    assert np.isnan(jarma.loglik(Process(ar=[1.2]), np.ones(5)))


@pytest.mark.parametrize(
    ("y", "message"),
    [(np.ones((2, 9)), "jax.vmap"), (np.ones(2), "differencing takes 2"), ([], "at least 1")],
)
def test_wrong_series_are_refused(y, message):
    with pytest.raises(ValueError, match=message):
        jarma.loglik(Process(d=2), y)
