"""The search for outliers under known coefficients, against stepwise regression with dense matrices."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import toeplitz
from scipy.signal import lfilter

import jarma
from jarma._core.process import differencing, packed
from jarma._fitting.scan import Scan
from jarma._fitting.whitening import Whitening
from jarma._panel.outliers import RATES
from tests.support import oracle

SEASON = {"period": 4, "seasonal_d": 1}
PROCESSES = {
    "white": {},
    "arma": {"ar": [0.5, -0.3], "ma": [0.4]},
    "persistent": {"ar": [0.995]},
    "airline": {"ma": [-0.4], "seasonal_ma": [-0.6], "d": 1, **SEASON},
    "unit roots": {"ma": [-1.0], "seasonal_ma": [-1.0], "d": 1, **SEASON},
    "not invertible": {"ma": [2.0], "d": 2},
    "all factors": {"ar": [0.6], "ma": [0.3], "seasonal_ar": [-0.4], "seasonal_ma": [0.5], **SEASON},
}


def dense(proc, y, x, events):
    """The effects of `events` (kind, time) and their t at σ = 1, and the sum of squares."""
    delta, t = oracle.polynomials(proc)[2], np.arange(len(y))
    differences = lfilter(delta, [1.0], np.eye(len(y)), axis=0)[len(delta) - 1 :]
    root = np.linalg.cholesky(toeplitz(oracle.autocovariance(proc, len(differences))))
    shapes = [(t >= time) * RATES[kind] ** np.maximum(t - time, 0) for kind, time in events]
    design = differences @ np.column_stack([*shapes, x, np.eye(len(y))[:, np.isnan(y)]])
    design, white = np.linalg.solve(root, design), np.linalg.solve(root, differences @ np.nan_to_num(y))
    beta = np.linalg.lstsq(design, white)[0]
    size = beta / np.sqrt(np.diag(np.linalg.pinv(design.T @ design)))
    return beta[: len(events)], size[: len(events)], ((white - design @ beta) ** 2).sum()


@pytest.mark.parametrize("name", PROCESSES)
def test_each_step_takes_the_event_that_dense_regression_would(name):
    rng, proc, lengths = np.random.default_rng(1), jarma.Process(**PROCESSES[name]), np.array([30, 23])
    y, x = rng.standard_t(3, (2, 30)) + 1000 * bool(proc.d), rng.normal(size=(2, 30))
    gaps = np.zeros((2, 30), bool)
    gaps[0, [2, 14, 15]] = True
    seen, (shape, coefs) = ~gaps & (np.arange(30) < lengths[:, None]), packed(proc)
    white = Whitening(shape, np.tile(coefs, (2, 1)), differencing(proc), lengths)
    freedom = seen.sum(1) - differencing(proc).lost - 1
    scan = Scan(white, RATES, y, white.of_levels(x[:, None]), gaps, freedom)
    allowed = np.repeat(seen[:, None], 3, axis=1)
    allowed[:, 1:] &= (np.arange(30) > 3) & (np.arange(30) < lengths[:, None, None] - 1)
    events = scan.forward(scan.rows, seen, allowed, np.full(2, 1e-3), np.array([3, 3]))
    effects, statistics = scan.estimates(events)
    for row, n in enumerate(lengths):
        data, taken = (proc, np.where(gaps, np.nan, y)[row, :n], x[row, :n]), []
        for event in events[row]:
            least = min(dense(*data, [*taken, one])[2] for one in np.argwhere(allowed[row]))
            taken.append(divmod(event, 30))
            assert dense(*data, taken)[2] == pytest.approx(least, rel=1e-8)
        beta, size, squares = dense(*data, taken)
        assert_allclose(effects[row], beta, rtol=1e-7)
        assert_allclose(statistics[row], size / np.sqrt(squares / (freedom[row] - 3)), rtol=1e-7)
        bar = np.sort(np.abs(statistics[row]))[0] * 1.001
        kept = [divmod(event, 30) for event in scan.backward(events, np.full(2, bar))[row] if event >= 0]
        while taken:
            _, size, squares = dense(*data, taken)
            if np.abs(size).min() >= bar * np.sqrt(squares / (freedom[row] - len(taken))):
                break
            taken.pop(np.abs(size).argmin())
        assert kept == taken
