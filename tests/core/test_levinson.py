import numpy as np
from hypothesis import given
from numpy.testing import assert_allclose
from scipy.linalg import solve_toeplitz

from jarma._core.levinson import levinson
from tests.support.lag_algebra import reference_acvf, seasonal_processes
from tests.support.traced import compiled

recursion = compiled(levinson)


@given(seasonal_processes())
def test_every_order_solves_its_toeplitz_system(proc):
    gamma = reference_acvf(proc, 6)
    phi, partials, errors = recursion(gamma)
    solutions = [solve_toeplitz(gamma[:m], gamma[1 : m + 1]) for m in range(1, 7)]
    assert_allclose(phi, solutions[-1], atol=1e-8)
    assert_allclose(partials, [a[-1] for a in solutions], atol=1e-8)
    assert_allclose(errors[1:], [gamma[0] - a @ gamma[1 : len(a) + 1] for a in solutions])


def test_lanes_are_independent():
    phi = np.array([0.5, -0.8])
    assert_allclose(recursion(phi ** np.arange(4)[:, None])[0], [phi, [0, 0], [0, 0]], atol=1e-15)


def test_order_zero():
    phi, partials, errors = recursion(np.array([3.0]))
    assert (phi.size, partials.size, errors.tolist()) == (0, 0, [3.0])
