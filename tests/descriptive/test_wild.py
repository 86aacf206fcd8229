"""Wild points, against those that were planted."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from benchmarks.hard import sales
from jarma._descriptive.wild import wild_excess
from jarma._ragged import Ragged


def excess(y, period):
    return wild_excess(Ragged.from_matrix(y), period).values.reshape(y.shape)


@pytest.mark.parametrize("gaps", [0, 0.1])
@pytest.mark.parametrize(("period", "n"), [(4, 24), (7, 30), (12, 36), (24, 100), (52, 170), (168, 600)])
def test_a_spike_is_found_anywhere_with_its_size(period, n, gaps):
    rng = np.random.default_rng(0)
    y, planted = sales(rng, n, n, period), np.diag(rng.choice([-1500, 3000], n))
    y[(rng.random(y.shape) < gaps) & (planted == 0)] = np.nan
    found = excess(y + planted, period)
    assert ((found != 0) == (planted != 0)).all(1).mean() > 0.85
    assert np.median(np.abs(np.diag(found - planted))) < 50
    assert excess(y, period).any(1).mean() < 0.05


def test_what_is_not_wild():
    rng, t = np.random.default_rng(0), np.arange(96)
    noise = rng.normal(size=(20, 96))
    kinds = {
        "a step": noise + 100 * (t > 50),
        "fast growth": np.exp(t / 8 + 0.02 * noise),
        "a swelling peak": np.exp(t / 30) * (100 + 300 * (t % 12 == 11) + noise),
        "rare sales": 1.0 * rng.poisson(0.2, noise.shape),
        "a walk": noise.cumsum(1),
        "a line, to the last digit": 0 * noise + 0.1 * t + 1e6,
    }
    assert [name for name, y in kinds.items() if excess(y, 12).any()] == []


def test_units_and_neighbours_do_not_matter():
    y = sales(np.random.default_rng(0), 1, 60)[0]
    y[[0, 33]] *= 3
    rows = [
        y[:3],
        y * 1e-250,
        np.full(70, np.nan),
        y + 1e9,
        np.r_[y[:20], np.inf],
        np.zeros(0),
        np.r_[y, y[:9]] * 0,
    ]
    found = wild_excess(Ragged.from_rows(rows), 12)
    assert_array_equal(np.flatnonzero(found[1]), [0, 33])
    assert_allclose(found[1] * 1e250, found[3], rtol=1e-6)
    assert np.count_nonzero(found.values) == 4
