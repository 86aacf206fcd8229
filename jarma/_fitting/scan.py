"""Stepwise regression on events at every time, under known ARIMA errors (Chen and Liu 1993; X-13).

An event at T is the regressor rateᵗ⁻ᵀ from T on. Its statistic allows exactly for the start of the series,
its gaps, its regressors and the events found before.
"""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np

from jarma._fitting.whitening import Whitening, orthonormal

FALSE_ALARMS = 0.05  # Bonferroni's bound on the share of clean series that get an event
_FEWEST_FREE = 6  # degrees of freedom, for a test
_LENIENCE = 0.8
_CLOSE = 3  # steps between events
_DEPENDENT, _ROUNDING = 1e-6, 1e-10
_QUARTILE = 0.6744897501960817
_NUMBERS_AT_ONCE = 2**18


def critical_value(candidates: np.ndarray, freedom: np.ndarray) -> np.ndarray:
    """What the largest |t| of so many `candidates` passes with a probability of at most FALSE_ALARMS."""
    from scipy.special import stdtrit

    value = -stdtrit(np.maximum(freedom, 1), FALSE_ALARMS / 2 / np.maximum(candidates, 1))
    return np.where(freedom >= _FEWEST_FREE, value, np.inf)


class _Regression(NamedTuple):
    """Of each series on its events. `inverse` is that of their products, and `squares` is what is left."""

    effects: np.ndarray
    inverse: np.ndarray
    squares: np.ndarray
    freedom: np.ndarray

    @property
    def statistics(self) -> np.ndarray:
        variances = (self.squares / self.freedom)[:, None] * np.einsum("sii->si", self.inverse)
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.asarray(self.effects / np.sqrt(variances))

    def without(self, column: np.ndarray) -> _Regression:
        rows = np.arange(len(column))
        own, effect = self.inverse[rows, column], self.effects[rows, column]
        share = own / own[rows, column, None]
        inverse, squares = self.inverse - share[..., None] * own[:, None], effect**2 / own[rows, column]
        return _Regression(
            self.effects - share * effect[:, None], inverse, self.squares + squares, self.freedom + 1
        )


class Scan:
    """The series `y` (series, time), less their regression on `columns`, `gaps` and the start.

    `columns` are whitened already, and `gaps` is a mask. An event is the number kind · width + time, or −1.
    `freedom` is each series' degrees of freedom without events.
    """

    def __init__(
        self,
        white: Whitening,
        rates: np.ndarray,
        y: np.ndarray,
        columns: np.ndarray,
        gaps: np.ndarray,
        freedom: np.ndarray,
    ) -> None:
        self.white, self.freedom, self.rows = white, freedom, np.arange(len(y))
        with np.errstate(under="ignore"):
            shapes = np.vstack([rates[:, None] ** np.arange(white.width), np.eye(1, white.width)])
        patterns = white.of_differences(white.differenced(shapes[None]))
        self._patterns, self._spectra = patterns[:, :-1], white.spectrum(patterns[:, :-1])
        holes = np.argsort(~gaps, axis=1, kind="stable")[:, : gaps.sum(1).max()]
        holes = np.where(np.take_along_axis(gaps, holes, 1), holes, -1)
        start, self._priors = white.start()
        columns = np.concatenate([start, columns, self._shifted(patterns[:, -1:], self.rows, holes)], axis=1)
        columns = self._padded(columns)
        columns[:, : self._priors, white.width :] = np.eye(self._priors)
        self._basis = orthonormal(columns)
        self._errors = _without(self._padded(white.of_levels(y[:, None])), self._basis)
        self._floor = _ROUNDING * np.abs(self._errors).max((1, 2))

    def search(
        self, seen: np.ndarray, allowed: np.ndarray, critical: np.ndarray, most: np.ndarray, lenient: bool
    ) -> np.ndarray:
        """At `most` so many events (series, columns) of those `allowed` (series, kinds, time).

        A run of spikes draws a greedy search to one lasting event, which further ones must then undo. So
        where events lie close, it is tried with spikes for those, and by a search that takes spikes first.
        A `lenient` search keeps those that may yet pass once the ARMA coefficients have allowed for them.
        """
        rules, bar = (seen, allowed, critical, most), critical * (_LENIENCE if lenient else 1)
        events = self.backward(self.forward(self.rows, *rules), bar)
        times = np.where(events >= 0, events % self.white.width, np.nan)
        ahead = times[:, None] - times[..., None]
        rows = np.flatnonzero((np.abs(ahead) <= _CLOSE).sum(2).max(1, initial=0) > 1)
        if not len(rows):
            return events
        whole, left = (np.take_along_axis(a[:, 0], events % self.white.width, 1) for a in self._squares)
        undone = (ahead == 1).any(2) & ((ahead == 0).sum(2) == 1) & (left > _DEPENDENT * whole)
        others = (
            np.where(undone, events % self.white.width, events),
            self.forward(rows, *rules, spikes_first=True),
        )
        for other in others:
            events = self._better(rows, events, self.backward(other, bar), critical)
        return events

    def forward(
        self,
        rows: np.ndarray,
        seen: np.ndarray,
        allowed: np.ndarray,
        critical: np.ndarray,
        most: np.ndarray,
        spikes_first: bool = False,
    ) -> np.ndarray:
        """Events for the series `rows`, added while the largest passes, by a robust scale."""
        white, width, (whole, left) = self.white, self.white.width, self._squares
        events = np.full((len(self.rows), most.max()), -1)
        errors, left, fixed = self._errors[rows], left[rows], self._basis.shape[1]
        least = np.where(allowed, _DEPENDENT * whole, np.inf)[rows]
        basis = np.pad(self._basis[rows], [(0, 0), (0, events.shape[1]), (0, 0)])
        products = white.products(rows, self._spectra, errors)[:, 0]
        share = 1 - (basis[:, :fixed, :width] ** 2).sum(1)
        for j in range(events.shape[1]):
            squares = products**2 / np.where(left > least, left, np.inf)
            scale = np.maximum(_robust_scale(errors[:, 0, :width], share, seen[rows]), self._floor[rows])
            passing = squares.max(2) / critical[rows, None] ** 2 > scale[:, None] ** 2
            if spikes_first:
                squares[passing[:, 0], 1:] = 0
            go = passing.any(1) & (j < most[rows])
            if not go.any():
                return events[:, :j]
            if not go.all():
                held = rows, errors, left, least, basis, products, share, squares
                rows, errors, left, least, basis, products, share, squares = (a[go] for a in held)
            events[rows, j] = squares.reshape(len(rows), -1).argmax(1)
            new = _without(self._whitened(rows, events[rows, j, None]), basis[:, : fixed + j])
            new /= np.sqrt(np.vecdot(new, new))[..., None]
            along, size = white.products(rows, self._spectra, new)[:, 0], errors @ new.mT
            basis[:, fixed + j] = new[:, 0]
            errors -= size * new
            products -= size * along
            left -= along**2
            share -= new[:, 0, :width] ** 2
        return events

    def backward(self, events: np.ndarray, critical: np.ndarray) -> np.ndarray:
        """`events`, with the weakest taken out while it does not pass, by the ordinary scale."""
        events, rows = events.copy(), np.flatnonzero((events >= 0).any(1))
        found = self._regressed(rows, events[rows])
        while len(rows):
            size = np.where(events[rows] >= 0, np.abs(found.statistics), np.inf)
            weak = size.min(1) < critical[rows]
            rows, weakest = rows[weak], size.argmin(1)[weak]
            events[rows, weakest], found = -1, _Regression(*(a[weak] for a in found)).without(weakest)
        return events

    def estimates(self, events: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The effects of `events` by generalised least squares, and their t statistics."""
        found = self._regressed(self.rows, events)
        return found.effects, found.statistics

    @cached_property
    def _squares(self) -> tuple[np.ndarray, np.ndarray]:
        """The sum of squares of each event, and what the regression leaves of it."""
        white = self.white
        ages = np.maximum(white.live.sum(2)[..., None] - 1 - np.arange(white.width), 0)
        whole = np.take_along_axis(np.cumsum(self._patterns**2, 2), ages, 2)
        left, step = whole.copy(), max(_NUMBERS_AT_ONCE // whole.size, 1)
        for i in range(0, self._basis.shape[1], step):
            left -= (white.products(self.rows, self._spectra, self._basis[:, i : i + step]) ** 2).sum(1)
        return whole, left

    def _better(self, rows: np.ndarray, old: np.ndarray, new: np.ndarray, critical: np.ndarray) -> np.ndarray:
        """`old`, with `new` for those `rows` that it fits as well. An event costs a critical gain."""
        width = max(old.shape[1], new.shape[1])
        old, new = (np.pad(a, [(0, 0), (0, width - a.shape[1])], constant_values=-1) for a in (old, new))
        price = np.log1p(critical[rows] ** 2 / self.freedom[rows])
        costs = [
            np.log(self._regressed(rows, a[rows]).squares) + price * (a[rows] >= 0).sum(1) for a in (old, new)
        ]
        better = rows[costs[1] < costs[0] + 1e-9]
        old[better] = new[better]
        return old

    def _regressed(self, rows: np.ndarray, events: np.ndarray) -> _Regression:
        columns, errors = _without(self._whitened(rows, events), self._basis[rows]), self._errors[rows]
        gram, freedom = columns @ columns.mT, np.maximum(self.freedom[rows] - (events >= 0).sum(1), 1)
        size = np.einsum("sii->si", gram)
        size += np.where(size > 0, 1e-15 * size, 1)
        inverse = np.linalg.inv(gram)
        effects = errors @ columns.mT @ inverse
        errors = (errors - effects @ columns)[:, 0]
        squares = np.vecdot(errors, errors) + freedom * self._floor[rows] ** 2
        return _Regression(effects[:, 0], inverse, squares, freedom)

    def _whitened(self, rows: np.ndarray, events: np.ndarray) -> np.ndarray:
        return self._padded(self._shifted(self._patterns, rows, events))

    def _shifted(self, patterns: np.ndarray, rows: np.ndarray, events: np.ndarray) -> np.ndarray:
        kind, time = np.divmod(events[..., None], self.white.width)
        age = np.arange(self.white.width) - time
        return patterns[rows[:, None, None], kind, age] * ((age >= 0) & (kind >= 0) & self.white.live[rows])

    def _padded(self, x: np.ndarray) -> np.ndarray:
        """`x` with the rows of the priors."""
        return np.concatenate([x, np.zeros((*x.shape[:2], self._priors))], axis=2)


def _without(x: np.ndarray, basis: np.ndarray) -> np.ndarray:
    for _ in range(2):  # The second pass removes what cancellation left behind in the first.
        x = x - (x @ basis.mT) @ basis
    return x


def _robust_scale(errors: np.ndarray, share: np.ndarray, seen: np.ndarray) -> np.ndarray:
    """σ by the median size of the `errors`, each of which has this `share` of σ² left."""
    counted = seen & (share > 0.25)
    sizes = np.sort(np.where(counted, np.abs(errors) / np.sqrt(np.maximum(share, 0.25)), np.inf), axis=1)
    count, rows = counted.sum(1), np.arange(len(errors))
    return np.asarray(sizes[rows, (count - 1) // 2] + sizes[rows, count // 2 % sizes.shape[1]]) / (
        2 * _QUARTILE
    )
