import numpy as np
from hypothesis import given
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter
from statsmodels.tsa.arima_process import arma_pacf

from jarma._core import polynomials
from jarma._core.differences import Differencing
from tests.support.lag_algebra import stable, vectors
from tests.support.traced import compiled

product = compiled(lambda regular, seasonal: polynomials.seasonal_product([regular, seasonal], [2]))
to_partials, from_partials = compiled(polynomials.to_partials), compiled(polynomials.from_partials)
LANES = np.random.default_rng(0).normal(size=(15, 3))


@given(vectors(3, 2), vectors(2, 2))
def test_seasonal_product_when_the_lags_overlap(regular, seasonal):
    expected = np.convolve(np.r_[1, regular], [1, 0, seasonal[0], 0, seasonal[1]])
    assert_allclose(product(regular, seasonal), expected, atol=1e-14)


def test_the_lags_of_the_airline_model():
    assert polynomials.product_lags((1, 1), (1, 12)) == (1, 12, 13)
    assert polynomials.product_lags((0, 0), (1, 12)) == ()


def test_differencing_applies_its_polynomial():
    differencing = Differencing.of(2, 1, 4)
    delta = differencing.polynomial
    assert_array_equal(delta, [1, -2, 1, 0, -1, 2, -1])
    assert_allclose(differencing.apply(LANES.T).T, lfilter(delta, 1, LANES, axis=0)[6:])


def test_multiply_and_divide_are_filters_with_a_polynomial_for_each_lane():
    a = np.array([[1.0, 1.0, 1.0], [0.5, -0.2, 0.9], [0.0, 0.0, 0.0], [0.1, 0.3, -0.4]])
    both = compiled(lambda a, x: (polynomials.multiply(a, x, (1, 3)), polynomials.divide(x, a)))(a, LANES)
    for lane in range(3):
        assert_allclose(both[0][:, lane], lfilter(a[:, lane], 1, LANES[:, lane]))
        assert_allclose(both[1][:, lane], lfilter([1], a[:, lane], LANES[:, lane]))


def test_a_delay_beyond_the_end_leaves_zeros():
    assert_array_equal(compiled(lambda a: polynomials.delay(a, 5))(np.ones(3)), np.zeros(3))


@given(stable(4, 0.8))
def test_partials_are_the_pacf_and_map_back(phi):
    partials = to_partials(phi)
    assert_allclose(partials, arma_pacf(np.r_[1, -phi], [1], 5)[1:], atol=1e-9)
    assert_allclose(from_partials(partials), phi, atol=1e-12)
