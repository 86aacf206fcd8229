"""Arrays that are too large to copy. The limit is lowered here, so that small ones count."""

import pickle
import tracemalloc

import numpy as np
import pytest

import jarma
from jarma._panel import borrowed
from jarma._panel.reading import read_sample
from tests.support.series import ARMA, arma, warned


@pytest.fixture(autouse=True)
def _low_limit(monkeypatch):
    monkeypatch.setattr(borrowed, "LARGEST_COPY", 100)
    monkeypatch.setattr(borrowed, "_SLAB", 250)


def untidy():
    y = arma(size=7)
    y[1, :20], y[2, -5:], y[3], y[4, 50] = np.nan, np.nan, 3.0, np.inf
    return y


@pytest.mark.parametrize(
    "form",
    [np.array, np.asfortranarray, lambda y: y.astype(np.float32), lambda y: np.hstack([y, y])[::-1, :100]],
    ids=["plain", "transposed", "float32", "sliced"],
)
def test_results_are_those_of_a_copy(form, tmp_path):
    y = form(untidy())
    fit, expected = (warned("infinite", jarma.fit, data, **ARMA) for data in (y, list(y)))
    assert isinstance(fit._state.sample.values, borrowed.Borrowed)
    fit.save(tmp_path / "fit.jarma")
    for found in (fit, jarma.load(tmp_path / "fit.jarma"), fit[:]):
        for name in ("params", "status", "message", "stderr", "fitted", "residuals"):
            np.testing.assert_array_equal(getattr(found, name), getattr(expected, name))
        ahead = pickle.loads(pickle.dumps(found.forecast(3)))
        np.testing.assert_array_equal(ahead[5].upper[95], expected.forecast(3).upper[95][5])
    np.testing.assert_array_equal(fit.interpolate().mean, expected.interpolate().mean)


def test_a_read_only_memory_map_is_read_in_place(tmp_path):
    y = arma(size=5)
    np.save(tmp_path / "y.npy", y)
    fit = jarma.fit(np.load(tmp_path / "y.npy", mmap_mode="r"), **ARMA)
    assert isinstance(fit._state.sample.values, borrowed.Borrowed)
    np.testing.assert_array_equal(fit.forecast(3).mean, jarma.fit(list(y), **ARMA).forecast(3).mean)


def test_auto_and_update_take_it_too():
    y = np.round(100 * arma(size=4)).astype(np.int16)
    fit, expected = (jarma.auto(data, p=1, q=1, d=0, transform="boxcox") for data in (y, list(y)))
    np.testing.assert_array_equal(fit.params, expected.params)
    np.testing.assert_array_equal(*(one.update(y[:, :2]).forecast(3).mean for one in (fit, expected)))


@pytest.mark.parametrize(
    "change",
    [lambda row: -row, lambda row: row[::-1], lambda row: 2 * row, lambda row: np.nextafter(row, 0)],
    ids=["negated", "reversed", "doubled", "last digit"],
)
def test_a_changed_series_is_refused_and_nothing_is_lost(change, tmp_path):
    y = arma(size=5)
    fit, original = jarma.fit(y, **ARMA), y.copy()
    expected, params = fit.forecast(3).mean, fit.params
    y[3] = change(original[3])
    uses = (
        lambda: fit.forecast(3),
        lambda: fit.stderr,
        lambda: fit.fitted,
        lambda: fit[3],
        lambda: fit.update(y[:, :1]),
        lambda: fit.save(tmp_path / "fit.jarma"),
    )
    for use in uses:
        with pytest.raises(ValueError, match=r"series 3 of y has changed.*y\.copy\(\)"):
            use()
    np.testing.assert_array_equal(fit.params, params)
    np.testing.assert_array_equal(fit[2].forecast(3).mean, expected[2])
    y[3] = original[3]
    np.testing.assert_array_equal(fit.forecast(3).mean, expected)


def test_reading_and_screening_hold_little_beside_the_array():
    y = np.ones((200, 5000), np.float32)
    tracemalloc.start()
    try:
        read_sample(y, borrow=True).faults(np.arange(200), np.zeros(200))
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < y.nbytes / 10
