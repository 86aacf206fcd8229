"""A float32 gradient of the likelihood is right or NaN. The reference is float64 on the same numbers."""

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter

import jarma
from jarma import Process
from tests.support import oracle
from tests.support.traced import compiled

N, COUNT = 200, 400


def process(x):
    return Process(ar=x[:2], ma=x[2:4], mean=x[4], sigma2=x[5])


def gradients(function, gaps):
    return compiled(jax.vmap(jax.grad(lambda x, y: function(process(x), y, gaps=gaps), (0, 1))))


COMPLETE = gradients(jarma.loglik, False)


def factor(rng):
    """A quadratic with roots from far off to within 1e-4 of the unit circle: double, real or complex."""
    r, turn = 1 - 10 ** rng.uniform(-4, 0, 2), np.exp(1j * np.pi * rng.random() ** 2)
    kinds = [
        r[[0, 0]],
        r * [1, -1],
        r[0] * np.array([turn, 1 / turn]),
        r * [1, 0],
        *rng.uniform(-0.6, 0.6, (3, 2)),
    ]
    return np.poly(kinds[rng.integers(len(kinds))]).real


def sweep():
    """Parameters, series that follow them or are white noise, and the unit of each."""
    rng, points, series = np.random.default_rng(0), [], []
    units = rng.choice([1, 1e-10, 1e10], COUNT)
    for i, unit in enumerate(units):
        phi, theta = (np.poly([0.99, 0.99]), np.eye(3)[0]) if i < 12 else (factor(rng), factor(rng))
        noise = rng.standard_normal(3000)
        series.append(unit * (10 + (lfilter(theta, phi, noise) if i % 2 else noise)[-N:]))
        points.append(np.r_[-phi[1:], theta[1:], 10 * unit, unit**2])
    return np.float32(points), np.float32(series), units[:, None]


@pytest.mark.parametrize(
    ("function", "gaps"),
    [(jarma.loglik, False), pytest.param(jarma.reduced_likelihood, True, marks=pytest.mark.slow)],
)
def test_no_gradient_is_finite_and_wrong(function, gaps):
    x, y, units = sweep()
    y[:, 7::20] = np.nan if gaps else y[:, 7::20]
    program, weight = (gradients(function, gaps), N / 2) if gaps else (COMPLETE, 1)

    def parts(dx, dy):
        """Free of units, and with about the standard error of the score as 1."""
        found = dx[:, :4] / N**0.5, dx[:, 4:5] * units, dx[:, 5:] * units**2 * 2 / N**0.5, dy * units
        return [weight * part for part in found]

    expected = parts(*program(x.astype(float), y.astype(float)))
    with jax.enable_x64(False):
        found = parts(*program(x, y))
    mild = np.array(
        [abs(np.r_[np.roots(np.r_[1, -c[:2]]), np.roots(np.r_[1, c[2:4]])]).max() < 0.85 for c in x]
    )
    for narrow, wide in zip(found, expected, strict=True):
        error = np.linalg.norm(narrow - wide, axis=1) / np.maximum(np.linalg.norm(wide, axis=1), 1)
        assert np.nanmax(error) < 0.03
        assert np.isfinite(error[mild]).all() and np.isfinite(error[~mild]).mean() > 1 / 3


def test_the_unit_of_the_data_does_not_matter():
    point, units = np.array([0.5, 0.2, 0.3, 0.0, 1.0, 2.0]), np.resize([1, 1e-10, 1e10], COUNT)[:, None]
    y = oracle.sample(np.random.default_rng(1), process(point).replace(sigma2=3.0), N)
    scales, steps = units ** np.array([0, 0, 0, 0, 1, 2]), 1e-5 * np.eye(6)
    up, down = (
        np.array([oracle.condition(process(point + h), y).loglik for h in side]) for side in (steps, -steps)
    )
    with jax.enable_x64(False):
        found = COMPLETE(np.float32(point * scales), np.float32(y * units))[0]
    assert_allclose((found * scales)[:3], np.tile((up - down) / 2e-5, (3, 1)), rtol=1e-3, atol=1e-3)
