import jax
import numpy as np
from hypothesis import given
from numpy.testing import assert_allclose

from jarma import Process, spectral_density
from tests.support import lag_algebra as algebra
from tests.support.traced import check_transformations, compiled

FREQS = np.linspace(0, np.pi, 33)
density = compiled(spectral_density)


@given(algebra.seasonal_processes())
def test_it_is_the_ratio_of_the_polynomials_on_the_circle(proc):
    assert_allclose(density(proc, FREQS), algebra.reference_density(proc, FREQS))


def test_long_polynomials_and_a_matrix_of_frequencies():
    proc, freqs = Process(ma=np.random.default_rng(0).normal(size=20)), FREQS.reshape(3, 11)
    assert_allclose(density(proc, freqs), algebra.reference_density(proc, freqs))


def test_an_ma_unit_root_gives_zero_with_a_finite_gradient():
    value, gradient = compiled(jax.value_and_grad(lambda p: spectral_density(p, 0.0)))(Process(ma=[-1.0]))
    assert (value, gradient.ma[0]) == (0, 0)


def test_transformations():
    check_transformations(
        lambda x: spectral_density(algebra.seasonal_from(x), x[7:]), [*algebra.SEASONAL_VECTOR, 0.3, 2.0]
    )
