"""A path is linear in its shocks, so its mean and its Jacobian give its whole distribution."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import toeplitz
from scipy.signal import lfilter, lfiltic

import jarma
from jarma import Process
from tests.support import oracle
from tests.support.traced import check_transformations, compiled

N = 7
SEASONAL = Process([0.6], [0.4], [0.3], [-0.5], mean=0.3, sigma2=2.0, seasonal_d=1, period=4)
PAST = oracle.sample(np.random.default_rng(0), SEASONAL, 14)
SHOCKS = np.random.default_rng(1).standard_normal(N)


def law(proc, past, mask=None):
    """The mean of the paths, and the lower triangular root of their covariance."""

    def path(shocks):
        return jarma.simulate(None, proc, N, shocks, past, mask=mask)

    return compiled(lambda zeros: (path(zeros), jax.jacfwd(path)(zeros)))(np.zeros(N))


def test_without_a_past_the_shocks_are_the_standardised_innovations():
    proc = SEASONAL.replace(seasonal_d=0)
    mean, root = law(proc, None)
    assert_allclose(mean, 0.3)
    assert_allclose(root, np.linalg.cholesky(toeplitz(oracle.autocovariance(proc, N))), atol=1e-12)


@pytest.mark.parametrize(
    ("length", "holes"), [(6, []), pytest.param(14, [0, 1, 6, 13], marks=pytest.mark.slow)]
)
def test_paths_have_the_exact_distribution_given_the_past(length, holes):
    mask = ~np.isin(np.arange(length), holes)
    exact = oracle.condition(SEASONAL, np.where(mask, PAST[:length], np.nan), after=N)
    mean, root = law(SEASONAL, PAST[:length], mask)
    assert_allclose(mean, exact.mean[length:])
    assert_allclose(root, np.linalg.cholesky(exact.cov[length:, length:]), atol=1e-10)


def test_any_autoregression_follows_its_difference_equation():
    ar = np.array([[-1.0, 0], [1.02, 0], [1.5, -0.5], [0.5, 0.2], [2.0, -1.0]])
    stack = Process(ar=ar, mean=1.0, sigma2=4.0)
    paths = compiled(jax.vmap(lambda proc: jarma.simulate(None, proc, N, SHOCKS, PAST)))(stack)
    for path, phi in zip(paths, np.c_[np.ones(5), -ar], strict=True):
        start = lfiltic([1.0], phi, PAST[::-1] - 1)
        assert_allclose(path, 1 + lfilter([1.0], phi, 2 * SHOCKS, zi=start)[0])


@pytest.mark.slow
def test_a_unit_root_among_the_coefficients_acts_as_a_difference():
    exact = oracle.condition(Process(ma=[0.9], d=1), PAST[:4], after=N)
    for past in (PAST[:4], np.r_[np.nan, PAST[:4]]):
        mean, root = law(Process(ar=[1.0], ma=[0.9]), past)
        assert_allclose(mean, exact.mean[4:])
        assert_allclose(root @ root.T, exact.cov[4:, 4:])


@pytest.mark.slow
def test_an_explosive_process_needs_the_end_of_its_past():
    explosive = Process(ar=[0.1, 1.2])
    for past in (None, [1.0], [1.0, 2.0, np.nan]):
        assert np.isnan(
            compiled(lambda shocks, past=past: jarma.simulate(None, explosive, N, shocks, past))(SHOCKS)
        ).all()


@pytest.mark.slow
@pytest.mark.parametrize("phi", [0.6, 1.02])
def test_derivatives_in_the_process_the_shocks_and_the_past(phi):
    def path(x):
        proc = Process(ar=x[:1], ma=x[1:2], mean=x[2], sigma2=x[3], d=1)
        return jarma.simulate(None, proc, 3, x[4:7], x[7:], mask=jnp.arange(6) != 2)

    check_transformations(path, np.r_[phi, 0.4, 0.3, 2.0, SHOCKS[:3], PAST[:6]])


def test_a_key_draws_standard_normal_shocks():
    key, proc = jax.random.key(0), Process(ar=[0.5], sigma2=4.0)
    path = jarma.simulate(key, proc, N, past=[2.0])
    assert_allclose(path - 0.5 * np.r_[2.0, path[:-1]], 2 * jax.random.normal(key, (N,)))


@pytest.mark.parametrize(
    ("keywords", "error", "message"),
    [
        ({}, TypeError, "key is None"),
        ({"shocks": np.zeros(3)}, ValueError, "shocks has 3 values; pass 7"),
        ({"shocks": np.zeros((2, N))}, ValueError, "jax.vmap"),
        ({"shocks": SHOCKS, "past": [1.0]}, ValueError, "past has 1 points"),
        ({"shocks": SHOCKS, "mask": [True]}, ValueError, "pass past too"),
    ],
)
def test_wrong_arguments_are_named(keywords, error, message):
    with pytest.raises(error, match=message):
        jarma.simulate(None, SEASONAL, N, **keywords)
