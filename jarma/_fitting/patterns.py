"""Finding the series that are a constant, a line or a seasonal pattern, to the last digit."""

from __future__ import annotations

import numpy as np

from jarma._estimators.design import ROUNDING
from jarma._panel import transforms
from jarma._panel.sample import Sample

_PROBES = 6


def exact_differences(sample: Sample, series: np.ndarray, lam: np.ndarray, period: int) -> np.ndarray:
    """For each of `series` the d and D that leave nothing of it, or -1 and -1."""
    found = np.full((len(series), 2), -1)
    for i in np.flatnonzero(_suspects(sample, series, lam, period)):
        found[i] = _differences(transforms.forward(sample.values[series[i]][None], lam[i, None])[0], period)
    return found


def _suspects(sample: Sample, series: np.ndarray, lam: np.ndarray, period: int) -> np.ndarray:
    """Those whose ∇∇ₛ vanishes, or is not known, at a few places: any pattern does, and hardly another."""
    start, length = sample.extent.first[series], sample.extent.length[series]
    lag = np.where(length >= 2 * period, period, 1)
    suspects = np.ones(len(series), bool)
    for probe in range(_PROBES):
        rows = np.flatnonzero(suspects & (length > lag + 1))
        if not len(rows):
            break
        t = start[rows] + (length[rows] - lag[rows] - 2) * probe // (_PROBES - 1)
        places = np.stack([t, t + 1, t + lag[rows], t + lag[rows] + 1], 1)
        y = transforms.forward(sample.values.peek(series[rows, None], places), lam[rows])
        with np.errstate(over="ignore", invalid="ignore"):
            suspects[rows] = ~(np.abs(y @ [1.0, -1.0, -1.0, 1.0]) > 1e-6 * np.abs(y).max(1))
    return suspects


def _differences(y: np.ndarray, period: int) -> tuple[int, int]:
    t = np.flatnonzero(~np.isnan(y))
    v = y[t] / (np.abs(y[t]).max() or 1.0)
    for lag in dict.fromkeys((1, period)):
        phases, first = np.unique(t % lag, return_index=True)
        # A pattern must be seen to repeat, whole.
        if len(phases) < lag or len(t) < 2 * lag:
            continue
        rise, run = v - v[first[t % lag]], (t - t[first[t % lag]]).astype(float)
        if np.abs(rise).max() <= ROUNDING:
            return (1, 0) if lag == 1 else (0, 1)
        if len(t) > lag + 1 and np.abs(rise - run * (rise @ run) / (run @ run)).max() <= ROUNDING:
            return (2, 0) if lag == 1 else (1, 1)
    return -1, -1
