import numpy as np
import pytest
from hypothesis import given
from numpy.testing import assert_allclose, assert_array_equal

from jarma import theory
from tests.support import lag_algebra as algebra
from tests.support.traced import check_transformations, compiled

ORDERS = {"d": 2, "seasonal_d": 1, "period": 4}


@compiled
def there_and_back(y):
    differences = theory.difference(y, **ORDERS)
    return differences, theory.undifference(differences, y[:6], **ORDERS)


def test_the_airline_differences_are_a_product():
    product = compiled(lambda a: theory.polynomial_product(a, theory.seasonal_polynomial(a, 12)))
    expected = [1, -1, *[0] * 10, -1, 1]
    assert_array_equal(product(np.array([1, -1])), expected)
    assert_array_equal(theory.differencing_polynomial(1, seasonal_d=1, period=12), expected)


def test_expansion_keeps_the_polynomials_and_the_differencing():
    proc = algebra.SEASONAL.replace(seasonal_d=1)
    flat, *found = compiled(lambda p: (theory.expand(p), theory.ar_polynomial(p), theory.ma_polynomial(p)))(
        proc
    )
    assert (flat.seasonal_ar.size, flat.seasonal_ma.size, flat.seasonal_d, flat.period) == (0, 0, 1, 4)
    assert_allclose(np.concatenate(found), np.concatenate(algebra.polynomials(proc)))
    assert_allclose(np.concatenate(found), np.r_[1, -flat.ar, 1, flat.ma])


@given(algebra.vectors(17, 10))
def test_undifference_inverts_difference(y):
    differences, restored = there_and_back(y)
    assert_allclose(differences, np.diff(y[4:] - y[:-4], 2), atol=1e-12)
    assert_allclose(restored, y, atol=1e-11)


def test_a_gap_spoils_only_the_differences_that_touch_it():
    y = np.where(np.arange(17) == 8, np.nan, 1.0)
    assert_array_equal(np.flatnonzero(np.isnan(there_and_back(y)[0])), [2, 3, 4, 6, 7, 8])


def test_transformations():
    def everything(x):
        product = theory.polynomial_product(x, theory.seasonal_polynomial(x[:2], 3))
        integrated = theory.undifference(x[1:], x[:1])
        return product, theory.expand(algebra.seasonal_from(x)), theory.difference(x), integrated

    check_transformations(everything, algebra.SEASONAL_VECTOR)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: theory.polynomial_product(), "factors is empty"),
        (lambda: theory.polynomial_product([1.0], [[1.0]]), r"factors\[1\]"),
        (lambda: theory.difference([1.0], 2), "y has 1 values"),
        (lambda: theory.difference([1.0, 2.0], seasonal_d=1), "period is 1"),
        (lambda: theory.undifference([1.0], [1.0, 2.0]), "start has 2"),
    ],
)
def test_wrong_arguments_are_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
