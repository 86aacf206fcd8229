import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import assume, given
from numpy.testing import assert_allclose, assert_array_equal

from jarma import Process, theory
from tests.support import lag_algebra as algebra
from tests.support.traced import check_transformations, compiled


@compiled
def describe(proc):
    return {
        "inverse": theory.inverse_roots(proc),
        "roots": theory.roots(proc),
        "periods": theory.cycle_periods(proc),
        "causal": theory.is_causal(proc),
        "invertible": theory.is_invertible(proc),
    }


def padded(ar=(), seasonal_ma=(0.0, 0.0)):
    """One shape for every case, so that they share a compilation."""
    return Process(ar=np.r_[ar, np.zeros(8 - len(ar))], seasonal_ma=seasonal_ma, period=3)


@given(algebra.vectors(8, 1.5), algebra.vectors(2, 1.5))
def test_the_roots_rebuild_their_polynomials(ar, seasonal_ma):
    proc = padded(ar, seasonal_ma)
    for r, polynomial in zip(describe(proc)["inverse"], algebra.polynomials(proc), strict=True):
        assert_allclose(np.poly(r), polynomial, atol=1e-11)


@given(algebra.vectors(8, 0.4), algebra.vectors(2, 1.5))
def test_causal_and_invertible_agree_with_numpy(ar, seasonal_ma):
    proc = padded(ar, seasonal_ma)
    radii = np.array([np.abs(np.roots(c)).max() for c in algebra.polynomials(proc)])
    assume((np.abs(radii - 1) > 1e-6).all())
    found = describe(proc)
    assert_array_equal([found["causal"], found["invertible"]], radii < 1)


@pytest.mark.parametrize(
    "c",
    [
        algebra.from_inverse_roots(*[0.5] * 8),
        algebra.from_inverse_roots(*[0.9j, -0.9j] * 3),
        algebra.from_inverse_roots(1e3, 1, 1e-3),
        [0] * 7 + [-1],
        [0] * 7 + [1e-12],
        [0, 0.5],
    ],
)
def test_repeated_spread_and_evenly_spaced_roots(c):
    proc = padded(-np.array(c))
    assert_allclose(np.poly(describe(proc)["inverse"].ar), np.r_[1, -proc.ar], rtol=1e-11, atol=1e-13)


def test_real_roots_are_real_sorted_and_infinite_for_zero_coefficients():
    found = describe(padded([1.2, -0.35], [-0.125, 0]))["roots"]
    assert_allclose(found.ar[:2], [1 / 0.7, 2])
    assert (found.ar.imag == 0).all()
    assert np.isinf(found.ar[2:]).all()
    assert_allclose(found.ma[:3] ** 3, 8)
    assert found.ma[0].imag == 0


def test_periods_of_a_complex_pair_and_of_real_roots():
    pair = 0.9 * np.exp(2j * np.pi / 11)
    proc = padded(-algebra.from_inverse_roots(pair, pair.conjugate(), -0.6, 0.3))
    assert_allclose(describe(proc)["periods"][:4], [11, 11, 2, np.inf])


def test_unit_roots_and_nan_are_neither_causal_nor_invertible():
    for c in ([1.0, 0.0], [2.0, -1.0], [0.5, 0.5], [np.nan, 0.0]):
        found = describe(padded(c, -np.array(c)))
        assert not found["causal"]
        assert not found["invertible"]
    assert np.isnan(found["inverse"].ar).all()


def test_the_triangle_agrees_with_the_roots():
    phi = np.random.default_rng(0).uniform(-2, 2, (200, 2))
    r = np.array([np.roots([1, -a, -b]) for a, b in phi], complex)
    triangle = compiled(theory.ar2_triangle)(*phi.T)
    assert_array_equal(triangle.inside, np.abs(r).max(1) < 1)
    assert_array_equal(triangle.margin > 0, triangle.inside)
    assert_array_equal(triangle.cyclic, r[:, 0].imag != 0)


def test_transformations():
    def everything(x):
        proc = algebra.seasonal_from(x)
        return theory.roots(proc), theory.cycle_periods(proc)[:2], theory.ar2_triangle(x[0], x[1]).margin

    check_transformations(everything, algebra.SEASONAL_VECTOR)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_a_unit_root_is_found_whichever_way_its_coefficients_were_rounded(dtype):
    rng = np.random.default_rng(0)

    def with_others(*inverse_roots):
        return -algebra.from_inverse_roots(*inverse_roots, *rng.uniform(-0.6, 0.6, rng.integers(4)))

    pairs = [(z, z.conjugate()) for z in np.exp(1j * rng.uniform(0.5, 2.6, 100))]
    simple = [(1,), (-1,), (1, -1, 1j, -1j)] * 50 + pairs
    on = [[0.9, 0.1], [0.6, 0.3, 0.1], *(with_others(*unit) for unit in simple + [(1, 1)] * 50)]
    near = [with_others(*(1 - 1000 * np.finfo(dtype).eps) * np.array(unit, complex)) for unit in simple]
    phi = np.array([np.r_[c, np.zeros(7 - len(c))] for c in on + near], dtype)

    def verdicts(c):
        numbers = theory.to_unconstrained(Process(ar=c))
        causal = theory.is_causal(Process(seasonal_ar=c, period=4))
        return causal, theory.is_invertible(Process(ma=-c)), jnp.isfinite(numbers).all()

    for found in compiled(jax.vmap(verdicts))(phi):
        assert_array_equal(found, np.arange(len(phi)) >= len(on))


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_the_boundaries_of_the_triangle_hold_their_decimal_points(dtype):
    a = np.arange(-199, 200)
    sides = compiled(theory.ar2_triangle)(dtype(a / 100), dtype((100 - abs(a)) / 100))
    assert not sides.inside.any() and not sides.margin.any()
    assert not compiled(theory.ar2_triangle)(dtype(a / 100), dtype(-(a**2) / 40_000)).cyclic.any()
