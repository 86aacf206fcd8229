import jax
import numpy as np
import pytest
from hypothesis import assume, given
from numpy.testing import assert_allclose, assert_array_equal

from jarma import Process, theory
from tests.support import lag_algebra as algebra
from tests.support.lag_algebra import SEASONAL, from_inverse_roots
from tests.support.traced import check_transformations, compiled

FREQS = np.linspace(0.1, 3, 9)
reflect = compiled(theory.causal_invertible)


@compiled
def simplify(proc, tolerance):
    return theory.common_factors(proc), theory.cancel_common_factors(proc, tolerance=tolerance)


def with_roots(ar, ma):
    return Process(-from_inverse_roots(*ar), from_inverse_roots(*ma))


@given(algebra.vectors(5, 3))
def test_reflection_keeps_the_spectrum_and_leaves_no_root_inside(c):
    proc = SEASONAL.replace(ar=c[:2], ma=c[2:3], seasonal_ar=c[3:4], seasonal_ma=c[4:])
    assume((np.abs(np.abs(np.roots(algebra.polynomials(proc)[0])) - 1) > 1e-6).all())
    result = reflect(proc)
    assert_allclose(algebra.reference_density(result, FREQS), algebra.reference_density(proc, FREQS))
    assert all(np.abs(np.roots(c)).max() < 1 + 1e-7 for c in algebra.polynomials(result))
    assert result.mean == proc.mean


def test_a_repeated_root_is_reflected_accurately():
    result = reflect(SEASONAL.replace(ar=[4.0, -4.0]))
    assert_allclose([*result.ar, result.sigma2], [1, -0.25, 1.7 / 16], rtol=1e-12)


def test_what_needs_no_reflection_is_untouched():
    proc = SEASONAL.replace(ma=[-1.0])
    for before, after in zip(jax.tree.leaves(proc), jax.tree.leaves(reflect(proc)), strict=True):
        assert_array_equal(after, before)


@pytest.mark.parametrize("ar", [[1.0, 0.0], [2.0, -1.0], [-2.0, -1.0], [3.0, -2.0], [1.0, -1.0]])
def test_an_ar_unit_root_has_no_stationary_equivalent(ar):
    result = reflect(SEASONAL.replace(ar=ar))
    assert np.isnan([*result.ar, result.sigma2]).all()


def test_the_textbook_common_factor():
    pairs, simpler = simplify(Process(ar=[1.2, -0.35, 0], ma=[-0.7, 0, 0]), 1e-3)
    assert_allclose([pairs.ar[0], pairs.ma[0]], 0.7)
    assert_allclose(pairs.distance, [0, np.inf, np.inf], atol=1e-14)
    short = theory.trim(simpler)
    assert_allclose(short.ar, [0.5])
    assert short.ma.shape == (0,)


def test_a_complex_pair_cancels():
    pair = [0.3 + 0.6j, 0.3 - 0.6j]
    simpler = simplify(with_roots([*pair, 0.8], [*pair, -0.4]), 1e-6)[1]
    assert_allclose([simpler.ar, simpler.ma], [[0.8, 0, 0], [0.4, 0, 0]])


def test_a_repeated_root_cancels_only_as_often_as_it_is_shared():
    simpler = simplify(with_roots([0.5, 0.5, -0.2], [0.5, 0.9, -0.7]), 1e-3)[1]
    assert_allclose(simpler.ar, -from_inverse_roots(0.5, -0.2, 0), atol=1e-7)
    assert_allclose(simpler.ma, from_inverse_roots(0.9, -0.7, 0))


def test_near_factors_are_ranked_and_cancel_only_within_the_tolerance():
    proc = with_roots([0.9, 0.5, -0.8], [0.52, 0.1, -0.6])
    pairs, same = simplify(proc, 0.01)
    assert_allclose(pairs.distance, [0.02, 0.2, 0.8])
    assert_array_equal(same.ar, proc.ar)
    assert_allclose(simplify(proc, 0.05)[1].ar, -from_inverse_roots(0.9, -0.8, 0))


def test_seasonal_factors_cancel():
    proc = Process(ar=[0.3], seasonal_ar=[0.6], seasonal_ma=[-0.6], period=4)
    pairs, simpler = simplify(proc, 1e-3)
    assert_allclose(pairs.distance, np.zeros(4), atol=1e-14)
    assert_array_equal([simpler.ar, simpler.seasonal_ar, simpler.seasonal_ma], [[0.3], [0], [0]])


def test_transformations():
    def everything(x):
        proc = Process(x[:2], x[2:3], mean=x[3], sigma2=x[3])
        simpler = theory.cancel_common_factors(proc, tolerance=0.1)
        return theory.causal_invertible(proc), theory.common_factors(proc), simpler

    check_transformations(everything, [2.5, -1.0, -1.95, 1.3])


def test_wrong_arguments_are_named():
    with pytest.raises(ValueError, match="tolerance"):
        theory.cancel_common_factors(SEASONAL, tolerance=-1)
    with pytest.raises(TypeError, match="outside jit"):
        jax.jit(theory.trim)(SEASONAL)
