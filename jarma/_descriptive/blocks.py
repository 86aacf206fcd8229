"""How every statistic is vectorised: series of similar length are stacked in small blocks."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from numbers import Real
from typing import NamedTuple, TypeAlias

import numpy as np

from jarma._checks import whole_number
from jarma._ragged import Layout, Ragged, as_ragged
from jarma._types import Arrays, Counts

# A block and its few temporaries stay in the processor's cache.
BLOCK_POINTS = 1 << 16
# Variation below this share of a series' size is rounding error.
ROUNDING = 4 * np.finfo(np.float64).eps
TRENDS = ("constant", "linear")

Series: TypeAlias = "Arrays | Ragged"  # as a user gives them, or as the package holds them


@dataclass(frozen=True)
class Batch:
    """A user's series, and the way to hand results back in the same layout."""

    series: Ragged
    layout: Layout

    @classmethod
    def read(cls, y: Series, name: str = "y") -> Batch:
        if hasattr(y, "columns"):  # as an array it would be read the wrong way round
            raise TypeError(
                f"{name} is a data frame; pass one column, a list of series or, for one series a column, "
                f"{name}.to_numpy().T"
            )
        return cls(*as_ragged(y, name))

    def __len__(self) -> int:
        return len(self.series)

    def observed(self) -> Batch:
        """The same series without their gaps."""
        seen = ~np.isnan(self.series.values)
        if seen.all():
            return self
        offsets = np.searchsorted(np.flatnonzero(seen), self.series.offsets)
        return Batch(Ragged(self.series.values[seen], offsets), self.layout)

    def blocks(self, same_length: bool = False) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Pairs of row numbers and their series, padded with NaN by at most 50%. Never write to a block."""
        series = self.series
        if not len(series):
            yield np.arange(0), np.empty((0, 1))
        elif series.common_length:
            matrix = series.values.reshape(len(series), -1).astype(np.float64, copy=False)
            step = max(1, BLOCK_POINTS // series.common_length)
            for first in range(0, len(series), step):
                yield np.arange(first, min(first + step, len(series))), matrix[first : first + step]
        else:
            order = np.argsort(series.lengths, kind="stable")
            lengths, first = series.lengths[order], 0
            while first < len(order):
                longest = lengths[first] if same_length else lengths[first] * 3 // 2
                stop = int(np.searchsorted(lengths, longest, side="right"))
                stop = min(stop, first + max(1, BLOCK_POINTS // max(longest, 1)))
                rows = order[first:stop]
                yield rows, series.padded(rows, max(lengths[stop - 1], 1)).astype(np.float64, copy=False)
                first = stop

    def map(
        self, kernel: Callable[..., tuple[np.ndarray, ...]], *options: np.ndarray, same_length: bool = False
    ) -> list[np.ndarray]:
        """Gather ``kernel(block, *options of its rows)``. Every result has one row per series.

        A series that cannot support a statistic divides zero by zero on its way to NaN, quietly.
        """
        results: list[np.ndarray] = []
        with np.errstate(all="ignore"):
            for rows, block in self.blocks(same_length):
                parts = kernel(block, *(option[rows] for option in options))
                results = results or [np.empty((len(self), *part.shape[1:]), part.dtype) for part in parts]
                for result, part in zip(results, parts, strict=True):
                    result[rows] = part
        return [self.present(result) for result in results]

    def present(self, result: np.ndarray) -> np.ndarray:
        """`result` without its batch axis if the user gave one series."""
        return result[0] if self.layout == "single" else result

    def counts(self, value: Counts, name: str, least: int = 0) -> np.ndarray:
        """An option that is one whole number, or one per series, as one per series."""
        if np.ndim(value) == 0:
            return np.full(len(self), whole_number(value, name, least, most=2**31))
        array = np.asarray(value)
        if array.dtype.kind not in "iu":
            raise TypeError(f"{name} must hold whole numbers, not {array.dtype}; use .astype(int)")
        if array.shape != (len(self),):
            raise ValueError(f"{name} has shape {array.shape}; give one number, or {len(self)}: one a series")
        whole_number(array.min(initial=least), name, least)
        return array.astype(np.int64)


def flag(value: object, name: str) -> bool:
    """`value`, which must be True or False."""
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, got {value!r}")
    return bool(value)


def tail_probability(level: float) -> float:
    """What a two-sided interval of `level` per cent leaves on each side."""
    if isinstance(level, bool) or not isinstance(level, Real):
        raise TypeError(f"level must be one number, a percentage such as 95; got {level!r}")
    if not 1 <= float(level) < 100:
        raise ValueError(f"level is a percentage, from 1 to under 100, such as 95; got {level!r}")
    return (100 - float(level)) / 200


class Centred(NamedTuple):
    """A block with x = mean + scale * z where `seen`, and z = 0 elsewhere."""

    z: np.ndarray  # (series, time), of order one; zero throughout for a constant or infinite series
    seen: np.ndarray  # (series, time)
    n: np.ndarray  # the number of observed points, as floats
    mean: np.ndarray  # NaN for an empty or infinite series
    scale: np.ndarray  # 0 for a constant series, NaN for an empty or infinite one
    noise: np.ndarray  # the rounding error of x, in the units of z


def centre(x: np.ndarray) -> Centred:
    """Free each row of its units. The midrange goes first, so that a large level costs no digits."""
    seen = x == x
    complete = seen.all()
    n = np.full(len(x), float(x.shape[1])) if complete else seen.sum(axis=1, dtype=np.float64)
    low, high = np.fmin.reduce(x, axis=1) / 2, np.fmax.reduce(x, axis=1) / 2
    middle, scale, noise = low + high, high - low, 2 * ROUNDING * np.maximum(-low, high)
    varies = scale > noise
    scale = np.where(varies, scale, 0 * scale)
    z = x - middle[:, None]
    z *= 1 / scale[:, None]
    if not complete:
        z[~seen] = 0
    z[~varies] = 0
    shift = z.sum(axis=1) / n
    z -= shift[:, None]
    if not complete:
        z[~seen] = 0
    return Centred(z, seen, n, middle + scale * shift, scale, noise / scale)


def close_gaps(x: np.ndarray) -> np.ndarray:
    """Each row's observed points in order, followed by NaN."""
    seen = x == x
    if not (seen[:, 1:] > seen[:, :-1]).any():
        return x
    closed = np.full(x.shape, np.nan)
    closed[np.arange(x.shape[1]) < seen.sum(axis=1)[:, None]] = x[seen]
    return closed


def trim(series: Ragged) -> Ragged:
    """Each series from its first observed point to its last."""
    observed = np.flatnonzero(series.values == series.values)
    if len(observed) == len(series.values):
        return series
    edges = np.searchsorted(observed, series.offsets)
    some, observed = edges[1:] > edges[:-1], np.append(observed, 0)
    start, stop = observed[edges[:-1]], observed[edges[1:] - 1] + 1
    return series.window(some * (start - series.offsets[:-1]), some * (stop - series.offsets[:-1]))


def dot(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """The inner product of each row of `a` with the same row of `b`."""
    return np.vecdot(a, b)


def detrend(data: Centred, time: np.ndarray) -> np.ndarray:
    """Residuals from each row's least-squares line in `time`; zero throughout for an exact line."""
    t = time * data.seen
    t = (t - (t.sum(axis=1) / data.n)[:, None]) * data.seen
    residuals = data.z - (dot(data.z, t) / dot(t, t))[:, None] * t
    exact = ~(dot(residuals, residuals) > data.n * (4 * data.noise) ** 2)
    residuals[exact] = 0
    return residuals


def closed_residuals(data: Centred, linear: bool) -> np.ndarray:
    """Each row's residuals from its mean or its line in time, with the gaps closed up, then zeros."""
    time = np.arange(data.z.shape[1], dtype=float)
    residuals = detrend(data, time) if linear else data.z
    inside = time < data.n[:, None]
    if (inside == data.seen).all():
        return residuals
    closed = np.zeros_like(residuals)
    closed[inside] = residuals[data.seen]
    return closed


def pair_counts(data: Centred, max_lag: int) -> np.ndarray:
    """How many pairs of observed points lie h = 0…max_lag apart: (series, max_lag + 1)."""
    pairs = np.maximum(data.n[:, None] - np.arange(max_lag + 1), 0)
    if (data.n < data.seen.shape[1]).any():
        gappy = (data.seen[:, 1:] > data.seen[:, :-1]).sum(axis=1) + data.seen[:, 0] > 1
        pairs[gappy] = np.round(lagged_products(data.seen[gappy].astype(float), max_lag))
    return pairs


def lagged_products(z: np.ndarray, max_lag: int) -> np.ndarray:
    """Σₜ zₜ zₜ₊ₕ for h = 0…max_lag: (series, max_lag + 1). Cost n · min(max_lag, log n) a row."""
    width = z.shape[1]
    reach = min(max_lag, width - 1)
    sums = np.zeros((len(z), max_lag + 1))
    if reach <= 48:
        for lag in range(reach + 1):
            sums[:, lag] = dot(z[:, lag:], z[:, : width - lag])
    else:
        from scipy.fft import next_fast_len

        size = next_fast_len(width + reach, real=True)
        transform = np.fft.rfft(z, size)
        sums[:, : reach + 1] = np.fft.irfft(transform.real**2 + transform.imag**2, size)[:, : reach + 1]
    return sums


def bartlett_sum(z: np.ndarray, lags: np.ndarray) -> np.ndarray:
    """Σ (1 − |h|/(lags + 1)) Σₜ zₜ zₜ₊ₕ over |h| ≤ lags: n times the Newey-West long-run variance."""
    sums = lagged_products(z, min(int(lags.max(initial=0)), z.shape[1] - 1))
    weights = np.maximum(1 - np.arange(sums.shape[1]) / (lags[:, None] + 1), 0)
    return 2 * dot(weights, sums) - sums[:, 0]
