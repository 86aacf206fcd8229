import runpy
import subprocess
import sys
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import pytest
from numpy.testing import assert_allclose
from numpyro import distributions as dist
from numpyro.distributions.transforms import biject_to
from numpyro.infer.util import log_density
from scipy import stats

from jarma import JarmaWarning, Process
from jarma.integrations.numpyro import ARIMA
from tests.support import oracle
from tests.support.traced import compiled

STACK = Process(ar=[[0.6], [-0.3]], ma=[0.4], mean=0.2, sigma2=[1.0, 2.0], d=1)
Y = oracle.sample(np.random.default_rng(0), STACK[0], 12, size=3)


def test_the_density_broadcasts_and_integrates_gaps_out():
    mask, y = np.arange(12) != np.array([[0], [5], [11]]), Y.copy()
    y[0, 7] = np.nan
    arima = ARIMA(STACK, 12, mask=mask[:, None])
    assert (arima.batch_shape, arima.event_shape) == ((3, 2), (12,))
    expected = [[oracle.condition(proc, row).loglik for proc in STACK] for row in np.where(mask, y, np.nan)]
    assert_allclose(compiled(lambda arima: arima.log_prob(y[:, None]))(arima), expected)


def test_gaps_are_in_the_support_and_so_work_in_a_mixture():
    y = np.where(np.arange(12) == 7, np.nan, Y[0])
    mixture = dist.MixtureSameFamily(
        dist.Categorical(jnp.array([0.3, 0.7])), ARIMA(STACK, 12, validate_args=True), validate_args=True
    )
    found = compiled(lambda y: (mixture.log_prob(y), mixture.component_distribution.log_prob(y)))
    expected = np.dot([0.3, 0.7], [np.exp(oracle.condition(proc, y).loglik) for proc in STACK])
    assert_allclose(found(y)[0], np.log(expected))
    assert (found(np.nan_to_num(y, nan=np.inf))[1] == -np.inf).all()
    assert_allclose(biject_to(mixture.support)(Y[0]), Y[0])
    assert ARIMA(STACK, 12, gaps=False).support is dist.constraints.real_vector


@pytest.mark.parametrize("masked", [False, True])
def test_a_transform_of_a_series_with_gaps_is_warned_of(masked):
    seen, scale = np.arange(12) != 7, dist.transforms.AffineTransform(1.0, 3.0)
    base = ARIMA(STACK[0], 12, mask=seen if masked else None)
    y = Y[0] if masked else np.where(seen, Y[0], np.nan)
    with pytest.warns(JarmaWarning, match="Jacobian at gaps"):
        jax.eval_shape(lambda: dist.TransformedDistribution(base, scale, validate_args=False).log_prob(y))
    jax.eval_shape(lambda: dist.TransformedDistribution(ARIMA(STACK[0], 12), scale).log_prob(Y[0]))


@pytest.mark.slow
@pytest.mark.parametrize("length", [None, 9])
def test_the_variance_is_that_of_the_draws(length):
    past = None if length is None else Y[0, :length]
    found = compiled(lambda arima: arima.variance)(ARIMA(STACK, 3, past=past))
    given = np.zeros(1) if past is None else past
    assert_allclose(found, [oracle.condition(proc, given, after=3).stderr[-3:] ** 2 for proc in STACK])


@pytest.mark.slow
@pytest.mark.parametrize("length", [1, 9])
def test_given_a_past_it_is_the_exact_forecast_distribution(length):
    past, future = Y[0, :length], Y[1:, :3]
    arima = ARIMA(STACK, 3, past=past)
    found = compiled(lambda key: (arima.log_prob(future), arima.mean, arima.sample(key, (20_000,))))
    density, mean, draws = found(jax.random.key(0))
    for i, proc in enumerate(STACK):
        exact = oracle.condition(proc, past, after=3)
        centre, cov = exact.mean[length:], exact.cov[length:, length:]
        assert_allclose(density[i], stats.multivariate_normal(centre, cov).logpdf(future[i]))
        assert_allclose(mean[i], centre)
        assert_allclose(np.cov(draws[:, i].T), cov, rtol=0.06)


@pytest.mark.slow
def test_it_works_in_a_plate_with_its_priors():
    def model(y=None):
        with numpyro.plate("series", 3):
            ar = numpyro.sample("ar", ARIMA.ar_prior(1))
            return numpyro.sample("y", ARIMA(Process(ar=ar), 12), obs=y)

    ar = np.array([[0.1], [0.5], [0.9]])
    expected = sum(
        oracle.condition(Process(ar=a), y).loglik for a, y in zip(ar, Y, strict=True)
    ) - 3 * np.log(2)
    assert_allclose(compiled(lambda ar: log_density(model, (Y,), {}, {"ar": ar})[0])(ar), expected)
    assert jax.eval_shape(lambda key: numpyro.handlers.seed(model, key)(), jax.random.key(0)).shape == (3, 12)


@pytest.mark.slow
@pytest.mark.parametrize(("make", "sign"), [(ARIMA.ar_prior, -1), (ARIMA.ma_prior, 1)])
def test_the_default_prior_is_uniform_over_the_region(make, sign):
    """The region of order 3 has volume 16/3."""
    prior = make(3)
    points = np.random.default_rng(0).uniform(-1, 1, (400, 3)) * [3, 3, 1]
    inside = np.array([abs(np.roots(np.r_[1, sign * c])).max() < 1 for c in points])
    found = compiled(lambda key, x: (prior.sample(key, (2000,)), prior.log_prob(x), prior.support(x)))
    draws, density, allowed = found(jax.random.key(0), points)
    assert (allowed == inside).all() and inside.any()
    assert_allclose(density[inside], -np.log(16 / 3))
    assert max(abs(np.roots(np.r_[1, sign * c])).max() for c in draws) < 1
    assert stats.kstest(draws[:, 2], stats.beta(2, 2, -1, 2).cdf).pvalue > 0.01


def test_a_sampler_stays_within_the_support_of_the_given_partials():
    prior = ARIMA.ar_prior(2, dist.Uniform(jnp.array([0.0, -0.5]), 1.0))

    def parts(prior, x):
        transform = biject_to(prior.support)
        ar = transform(x)
        return (
            ar,
            transform.inv(ar),
            transform.log_abs_det_jacobian(x, ar),
            jax.jacfwd(transform)(x),
            prior.log_prob(ar),
        )

    ar, back, log_det, jacobian, density = compiled(parts)(prior, np.array([-9.0, 0.3]))
    assert 0 < ar[0] < 1e-3
    assert_allclose(back, [-9.0, 0.3])
    assert_allclose(log_det, np.linalg.slogdet(jacobian)[1])
    assert_allclose(density, -np.log(1.5 * (1 - ar[1])))
    assert ARIMA.ma_prior(2, dist.Uniform(-np.ones((5, 1)), 1)).batch_shape == (5,)


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: ARIMA([0.5], 12), TypeError, "jarma.Process"),
        (lambda: ARIMA(STACK, 12, past=Y), ValueError, "do not broadcast"),
        (lambda: ARIMA(STACK, 12, past=1.0), ValueError, "last axis"),
        (lambda: ARIMA(STACK, 12, mask=np.ones(12)), ValueError, "booleans"),
        (lambda: ARIMA(STACK, 11).log_prob(Y[0]), ValueError, r"pass \(\.\.\., 11\)"),
        (lambda: ARIMA.ar_prior(2, dist.Normal()), ValueError, r"within \(-1, 1\)"),
        (lambda: ARIMA.ar_prior(2, dist.Uniform(-np.ones(3), 1)), ValueError, "or 2 on its last axis"),
    ],
)
def test_wrong_calls(call, error, message):
    with pytest.raises(error, match=message):
        call()


def test_the_hosts_load_on_first_use_and_name_their_extra():
    script = """
import sys, jarma
jarma.integrations
assert not {"numpyro", "sktime", "jax"} & set(sys.modules)
for name in ("numpyro", "sktime"):
    sys.modules[name] = None
    try:
        getattr(jarma.integrations, name)
    except ImportError as error:
        print(error)
"""
    output = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    assert "jarma[numpyro]" in output and "jarma[sktime]" in output


@pytest.mark.slow
def test_nuts_recovers_the_process_and_forecasts_it():
    with jax.enable_x64(False):
        found = runpy.run_path(
            str(Path(__file__).parents[2] / "examples" / "bayesian.py"), run_name="__main__"
        )
    draws, truth, paths = found["posterior"], found["truth"], np.asarray(found["paths"])
    for name in ("ar", "ma", "mean", "sigma2"):
        assert (abs(draws[name].mean(0) - getattr(truth, name)) < 3 * draws[name].std(0)).all()
    assert draws["ar"].std(0).max() < 0.1
    assert not found["mcmc"].get_extra_fields()["diverging"].any()
    exact = oracle.condition(truth, found["y"], after=paths.shape[1])
    ahead = slice(len(found["y"]), None)
    assert (abs(paths.mean(0) - exact.mean[ahead]) < 0.4 * exact.stderr[ahead]).all()
    assert_allclose(paths.std(0), exact.stderr[ahead], rtol=0.2)
