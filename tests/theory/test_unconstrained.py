import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given
from numpy.testing import assert_allclose, assert_array_equal

from jarma import Process, theory
from tests.support import lag_algebra as algebra
from tests.support.traced import check_transformations, compiled

LIKE = Process(np.zeros(4), np.zeros(3), [0.0], [0.0, 0.0], d=1, period=4)
to_numbers = compiled(theory.to_unconstrained)


@compiled
def from_numbers(x):
    def flat(x):
        return jnp.hstack(jax.tree.leaves(theory.from_unconstrained(x, LIKE)))

    return theory.from_unconstrained(x, LIKE), theory.log_jacobian(x, LIKE), jax.jacfwd(flat)(x)


@given(algebra.vectors(12, 4))
def test_any_numbers_give_a_causal_invertible_process_and_come_back(x):
    proc, log_jacobian, jacobian = from_numbers(x)
    assert all(np.abs(np.roots(c)).max() < 1 for c in algebra.polynomials(proc))
    assert (proc.d, proc.period) == (1, 4)
    assert_allclose(to_numbers(proc), x, atol=1e-7)
    assert_allclose(log_jacobian, np.linalg.slogdet(jacobian)[1], atol=1e-8)


def test_huge_numbers_stay_inside_with_a_finite_jacobian():
    proc, log_jacobian, _ = from_numbers(np.r_[np.full(10, 1e200), 0, 0])
    assert 0.999 < proc.seasonal_ar[0] < 1
    assert np.isfinite(log_jacobian)


def test_only_a_factor_outside_the_region_is_nan():
    x = to_numbers(LIKE.replace(ma=[-1.0, 0, 0]))
    assert_array_equal(np.flatnonzero(np.isnan(x)), [4, 5, 6])


def test_transformations():
    def everything(x):
        like = algebra.seasonal_from(x)
        return theory.from_unconstrained(x, like), theory.log_jacobian(x, like), theory.to_unconstrained(like)

    check_transformations(everything, algebra.SEASONAL_VECTOR)


def test_wrong_arguments_are_named():
    with pytest.raises(ValueError, match="x has 3 numbers; pass 12"):
        theory.from_unconstrained(np.zeros(3), LIKE)
    with pytest.raises(TypeError, match="like must be"):
        theory.log_jacobian(np.zeros(3), (1, 0, 0))
