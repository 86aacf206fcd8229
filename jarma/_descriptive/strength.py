"""The strength of a season, by an STL decomposition."""

from __future__ import annotations

import numpy as np

from jarma._descriptive.blocks import Batch, centre, detrend, dot, trim
from jarma._descriptive.stl import stl


def season_strength(batch: Batch, period: int, fewest: int) -> np.ndarray:
    """The strength of each series that spans two cycles and has the `fewest` points, and otherwise NaN."""

    def kernel(x: np.ndarray) -> tuple[np.ndarray]:
        data = centre(x)
        strength = np.full(len(x), np.nan)
        usable = (data.n >= fewest) & (x.shape[1] >= 2 * period)
        usable &= detrend(data, np.arange(x.shape[1], dtype=float)).any(axis=1)
        if usable.any():
            z, seen = data.z[usable], data.seen[usable]
            gappy = ~seen.all(axis=1)
            if gappy.any():
                z[gappy] = _fill(z[gappy], seen[gappy], period)
            season, trend = (part.T for part in stl(np.ascontiguousarray(z.T), period))
            unexplained = _sum_of_squares(z - trend - season, seen) / _sum_of_squares(z - trend, seen)
            strength[usable] = np.maximum(1 - unexplained, 0)
        return (strength,)

    return Batch(trim(batch.series), batch.layout).map(kernel, same_length=True)[0]


def _sum_of_squares(x: np.ndarray, seen: np.ndarray) -> np.ndarray:
    deviations = (x - ((x * seen).sum(axis=1) / seen.sum(axis=1))[:, None]) * seen
    return dot(deviations, deviations)


def _fill(z: np.ndarray, seen: np.ndarray, period: int) -> np.ndarray:
    """Bridge the gaps of the seasonally adjusted rows by straight lines. Each row's ends are observed."""
    known, missing = np.flatnonzero(seen), np.flatnonzero(~seen)
    phase = np.arange(len(z))[:, None] * period + np.arange(z.shape[1]) % period
    visits = np.maximum(np.bincount(phase[seen], minlength=len(z) * period), 1)

    def bridged(season: np.ndarray) -> np.ndarray:
        filled = z.copy()
        filled[~seen] = np.interp(missing, known, (z - season)[seen]) + season[~seen]
        return filled

    season = np.zeros_like(z)
    for _ in range(4):
        season, trend = (part.T for part in stl(np.ascontiguousarray(bridged(season).T), period))
        # The bridges pull the season towards its last value; the observed points say how far.
        season = season + (np.bincount(phase[seen], (z - season - trend)[seen], len(visits)) / visits)[phase]
    return bridged(season)
