import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from jarma.regressors import fourier, polynomial

R = json.loads((Path(__file__).parent / "stats" / "reference.json").read_text())["fourier"]


def test_fourier_terms_equal_the_forecast_package():
    terms = fourier([4, 10.5], 2)
    assert_allclose(terms.past(30), R["past"], atol=1e-11)
    assert_allclose(terms.future(np.zeros(30), 5), R["future"], atol=1e-11)


def test_a_trend_is_the_powers_of_time():
    assert_array_equal(polynomial(3).past(6), np.vander(np.arange(1, 7), 4, increasing=True)[:, 1:])
    assert polynomial(3).names == ("t", "t^2", "t^3")
    assert polynomial(0).past(6).shape == (6, 0)


def test_the_future_continues_each_series_from_its_own_end():
    terms, y = fourier(52.18, 3) + polynomial(2), [np.zeros(10), np.full(25, np.nan)]
    for past, future in zip(terms.past(y), terms.future(y, 4), strict=True):
        assert_array_equal(np.vstack([past, future]), terms.past(len(past) + 4))
    assert [len(past) for past in terms.past(y)] == [10, 25]
    assert terms.past(np.zeros((3, 10))).shape == (10, 8)
    assert terms.future(np.zeros((3, 10)), 4).shape == (4, 8)


def test_waves_that_two_periods_share_are_kept_once():
    terms = fourier([24, 168], [12, 15])
    assert len(terms.names) == len(set(terms.names)) == 23 + 26
    assert np.linalg.matrix_rank(np.column_stack([np.ones(336), terms.past(336)])) == 50


def test_late_rows_lose_no_digits():
    terms = fourier(365.25, 4)
    assert_array_equal(terms.at(1461 * 10**9 + np.arange(5)), terms.at(np.arange(5)))


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: fourier(12, 7), ValueError, "use at most 6"),
        (lambda: fourier(1.5, 0), ValueError, "period must be"),
        (lambda: fourier(np.nan, 1), ValueError, "period must be"),
        (lambda: fourier([7, 365.25], [1, 2, 3]), ValueError, "one a period"),
        (lambda: fourier(12, 2.0), TypeError, "harmonics must be a whole number"),
        (lambda: polynomial(-1), ValueError, "degree must be at least 0"),
        (lambda: polynomial().future(5, 0), ValueError, "horizon must be at least 1"),
        (lambda: polynomial().at([np.nan]), ValueError, "time must be finite"),
        (lambda: polynomial().past(pd.DataFrame({"y": [1.0]})), TypeError, "data frame"),
    ],
)
def test_wrong_calls(call, error, message):
    with pytest.raises(error, match=message):
        call()
