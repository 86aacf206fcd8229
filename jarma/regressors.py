"""Regressors that are functions of time alone: polynomial trends and Fourier terms.

The terms are stated once, and give both the rows of the data and the rows of a forecast:

>>> terms = polynomial(1) + fourier(7, 2)
>>> terms.names
('t', 'sin(1/7)', 'cos(1/7)', 'sin(2/7)', 'cos(2/7)')
>>> terms.past(100).shape, terms.future(100, 14).shape
((100, 5), (14, 5))
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from jarma._checks import whole_number
from jarma._ragged import as_floats, as_ragged
from jarma._types import Aligned, Arrays, Counts, Ints

__all__ = ["Terms", "fourier", "polynomial"]

_MAX_DEGREE, _MAX_HARMONICS, _MAX_ROWS = 10, 1000, 10**8


@dataclass(frozen=True)
class Terms:
    """Columns of a design, made by `polynomial` and `fourier` and joined by ``+``.

    Time counts 1, 2, … from the first row of each series, gaps included. The powers come first.
    """

    _degree: int = 0
    _waves: tuple[tuple[int, float], ...] = ()  # (harmonic, period)

    def __add__(self, other: Terms) -> Terms:
        """The columns of both. One that they share, such as the waves 1/24 and 7/168, is kept once."""
        if not isinstance(other, Terms):
            return NotImplemented
        known = [k / period for k, period in self._waves]
        new = [(k, period) for k, period in other._waves if not any(_same(k / period, f) for f in known)]
        return Terms(max(self._degree, other._degree), (*self._waves, *new))

    def __repr__(self) -> str:
        return f"Terms({', '.join(self.names)})"

    @property
    def names(self) -> tuple[str, ...]:
        """A name for each column. ``sin(2/7)`` is the sine with 2 cycles in 7 steps."""
        powers = ["t" if power == 1 else f"t^{power}" for power in range(1, self._degree + 1)]
        waves = [f"{f.__name__}({k}/{period:.12g})" for k, period in self._waves for f in _pair(k, period)]
        return (*powers, *waves)

    def at(self, time: ArrayLike) -> np.ndarray:
        """The rows at any times, whole or not: the shape of `time`, and then one axis of columns."""
        t = as_floats(time, "time")
        if not np.isfinite(t).all():
            raise ValueError("time must be finite; give the number of each row, from 1")
        columns = [t**power for power in range(1, self._degree + 1)]
        for k, period in self._waves:
            # Whole cycles go first, so that a late row is as exact as an early one.
            angle = 2 * np.pi * (k * t % period) / period
            columns += [f(angle) for f in _pair(k, period)]
        return np.stack(columns, axis=-1) if columns else np.empty((*t.shape, 0))

    def past(self, y: Arrays | int) -> Aligned:
        """`exog` for fitting `y`, which is one series, a 2-D array, a list of series or just a length.

        It is one array (time, k), or for a list of series a list with one such for each.
        """
        lengths = _lengths(y)
        rows = self.at(np.arange(1, np.max(lengths) + 1))
        return rows if isinstance(lengths, int) else [rows[:length].copy() for length in lengths]

    def future(self, y: Arrays | int, horizon: int) -> np.ndarray:
        """`exog` for the `horizon` steps after `y`: (horizon, k), or (series, horizon, k) for a list."""
        steps = np.arange(1, whole_number(horizon, "horizon", 1, _MAX_ROWS) + 1)
        return self.at(np.add.outer(_lengths(y), steps))


def polynomial(degree: int = 1) -> Terms:
    """The trend t, t², … up to `degree`. The constant is left to the model's mean.

    >>> polynomial(2).future(3, 2).tolist()
    [[4.0, 16.0], [5.0, 25.0]]
    """
    return Terms(whole_number(degree, "degree", 0, _MAX_DEGREE))


def fourier(period: float | Sequence[float] | np.ndarray, harmonics: Counts) -> Terms:
    """sin(2πkt/period) and cos(2πkt/period) for k = 1…harmonics, as R's ``forecast::fourier`` gives them.

    `period` is in steps and need not be whole. Several periods take one number of harmonics, or one each.
    The sine at k = period/2 is zero at every step, and is left out.

    >>> fourier([4, 52.18], [2, 1]).names
    ('sin(1/4)', 'cos(1/4)', 'cos(2/4)', 'sin(1/52.18)', 'cos(1/52.18)')
    """
    periods = np.atleast_1d(as_floats(period, "period"))
    if periods.ndim != 1 or not periods.size or not ((periods >= 2) & (periods < np.inf)).all():
        raise ValueError(f"period must be a number of steps, at least 2, or a list of such; got {period!r}")
    counts = np.asarray(harmonics, object).tolist() if np.ndim(harmonics) else [harmonics] * len(periods)
    if len(counts) != len(periods):
        raise ValueError(f"harmonics has {len(counts)} entries; give one, or {len(periods)}: one a period")
    terms = Terms()
    for steps, given in zip(periods.tolist(), counts, strict=True):
        count = whole_number(given, "harmonics", 0, _MAX_HARMONICS)
        if 2 * count > steps:
            raise ValueError(
                f"harmonics is {count}, but faster waves than half the period {steps:g} repeat slower ones; "
                f"use at most {int(steps / 2)}"
            )
        terms += Terms(0, tuple((k, steps) for k in range(1, count + 1)))
    return terms


def _same(frequency: float, other: float) -> bool:
    return math.isclose(frequency, other, rel_tol=1e-12)


def _pair(k: int, period: float) -> tuple[np.ufunc, ...]:
    return (np.cos,) if _same(k / period, 0.5) else (np.sin, np.cos)


def _lengths(y: Arrays | int) -> Ints:
    """The number of rows of `y`: one for each series if it is a list of them."""
    if np.isscalar(y):
        return whole_number(y, "y, as a length,", 0, _MAX_ROWS)
    if hasattr(y, "columns"):
        raise TypeError("y is a data frame; pass the number of time steps, or a list of its series")
    series, layout = as_ragged(y)
    return series.lengths if layout == "list" else int(series.lengths[0])
