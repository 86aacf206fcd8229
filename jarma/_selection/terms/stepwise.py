"""Choosing among many regressors for many series, by least squares on prewhitened columns.

An exact likelihood for each subset would cost far too much. So the errors are taken to follow a sparse
autoregression, about a line and a fixed season. It and the subset are estimated in turn, as by Cochrane and
Orcutt. Nothing is compiled, and a subset costs only a part of one Gram matrix.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from jarma._selection.terms.evidence import convincing

_ROUNDS = 2
_RIDGE = 1e-10  # on columns of unit size
_NOTHING = 1e-7  # the share of a sum of squares at which nothing is left of it
_CHARGE = 2.0  # for a column of a family, and once more for the family
# An autoregression fitted to what slow waves leave flatters them, so whole subsets pay more for each.
_FLATTERY = 2.0
_REBATE = 4.0  # for a coefficient within a quarter of what was expected
# For one that goes part of the way. A dip seen only on working days fits as well flat, and would then take
# as much off a day that is quiet already.
_PREFERENCE = 0.25
# A coefficient of many times what was expected has only magnified the noise in the shape of its column.
_MOST_SHARE = 3.0
_ROBUST_Z = 2.0


class Regression(NamedTuple):
    """The first column of `z` (series, time, columns) is the series. The rest are regressors."""

    z: np.ndarray
    seen: np.ndarray  # (series, time); the first point is
    forced: np.ndarray  # (columns,): in every subset
    allowed: np.ndarray  # (series, columns)
    charges: np.ndarray  # (columns,): in −2 ln L, of a column that is chosen by itself; else infinite
    expected: np.ndarray  # (series, columns): a coefficient that is likely beforehand, or NaN
    doubted: np.ndarray  # (columns,): kept only where they are `convincing`
    exclusive: np.ndarray  # (series, columns): of those with the same number, one is taken at most
    sturdy: np.ndarray  # (columns,): kept even if they rest on one point
    families: Sequence[Sequence[np.ndarray]]  # sets of columns, of which each family gives one at most
    filters: np.ndarray  # (terms of the autoregression, lags)


class Subset(NamedTuple):
    used: np.ndarray  # (series, columns)
    beta: np.ndarray
    score: np.ndarray  # like AICC


def filters(seasons: Sequence[int], length: int) -> np.ndarray:
    """The terms of an autoregression that `length` points support. Means of many lags stand for MA terms."""
    base = max(min(seasons), 6)
    terms = [[1], [2]] + [[3]] * (length >= 64)
    terms += [list(range(1, span + 1)) for span in (base, 4 * base, 16 * base) if length >= 8 * span]
    for period, cycles in product(sorted(set(seasons) - {1}), ([1], [2, 3, 4])):
        if length >= 4 * cycles[-1] * period:
            terms += [[cycle * period + more for cycle in cycles] for more in (0, 1)]
    out = np.zeros((len(terms), max(map(max, terms)) + 1))
    for row, lags in zip(out, terms, strict=True):
        row[lags] = 1 / len(lags)
    return out


def best_subset(problem: Regression, phase: np.ndarray, starts: Sequence[np.ndarray]) -> Subset:
    """The subset of each series, beside a mean for each `phase` (series, time).

    Slow waves and persistent errors can stand in for each other, so there may be several `starts`.
    """
    from scipy import fft

    seen, lags = problem.seen, problem.filters.shape[1]
    count, width = seen.shape
    unit = np.abs(problem.z).max(1)
    unit[unit == 0] = 1
    z = _centring(seen, phase)(problem.z / unit[:, None])
    counted = seen & (np.arange(width) > 0)
    centred, n = _centring(counted, phase), counted.sum(1)
    phases = (np.diff(np.sort(np.where(counted, phase, -1)), prepend=-1) > 0).sum(1)
    spare = n - phases - len(problem.filters)

    # Across a gap, and before the start, a lag is the nearest earlier point: the same map for all columns.
    latest = np.maximum.accumulate(np.where(seen, np.arange(width), 0), axis=1)
    size = fft.next_fast_len(lags + width, real=True)
    spectra = fft.rfft(z[np.arange(count)[:, None], np.pad(latest, [(0, 0), (lags, 0)])], size, axis=1)
    gains = fft.rfft(np.vstack([np.eye(1, lags), problem.filters]), size).T

    def filtered(spectra: np.ndarray) -> np.ndarray:
        return fft.irfft(spectra, size, axis=1)[:, lags : lags + width]

    found, plain = [], _Gram.of(z)
    for start in starts:
        used = (start & problem.allowed) | problem.forced
        beta = plain.beta(used)
        for _ in range(_ROUNDS):
            errors = spectra[..., :1] - spectra @ beta[..., None]
            lagged = _Gram.of(centred(filtered(errors * gains)))
            ar = lagged.beta(np.broadcast_to(np.arange(gains.shape[1]) > 0, lagged.size.shape))
            white = centred(filtered(spectra * (1 - ar @ gains.T)[..., None]))
            gram = _Gram.of(white)
            sizes = np.where(gram.size > 0, gram.size, np.nan) * unit
            scaled = problem._replace(expected=problem.expected * sizes / sizes[:, :1])
            used = _chosen(gram, scaled, used, spare)
            used &= ~(np.isfinite(problem.charges) & ~problem.sturdy & _fragile(gram, white, used))
            beta = gram.beta(used)
        if len(columns := np.flatnonzero(used.any(0) & problem.doubted)):
            errors = (white[..., :1] - white @ beta[..., None])[..., 0]
            effects = white[..., columns] * beta[:, None, columns]
            rivals = np.where(problem.allowed & problem.doubted, problem.charges, np.inf)
            keep = convincing(errors, effects, problem.charges[columns], rivals, counted, phase, spare)
            used[:, columns] &= keep
            beta = gram.beta(used)
        k = n - spare + used.sum(1)
        rss = np.maximum(gram.without(used)[:, 0, 0], _NOTHING) * gram.size[:, 0] ** 2
        with np.errstate(divide="ignore", invalid="ignore"):
            score = n * np.log(rss + 1e-22 * n) + 2 * k * n / (n - k - 1)
        members = (used & ~problem.forced & np.isinf(problem.charges)).sum(1)
        score += _FLATTERY * (members + 2 * (members > 0))
        found.append(Subset(used, beta * unit[:, :1] / unit, np.where(n > k + 1, score, np.inf)))
    return best_of(found)


def best_of(subsets: Sequence[Subset]) -> Subset:
    """For each series the subset of the least score."""
    which = earliest_least(np.array([subset.score for subset in subsets]))
    return Subset(*(np.array(field)[which, np.arange(len(which))] for field in zip(*subsets, strict=True)))


def earliest_least(scores: np.ndarray) -> np.ndarray:
    """Which of `scores` (subsets, series) is least for each series; the earliest among equals."""
    return np.asarray((scores <= scores.min(0) + 1e-6).argmax(0))


def _centring(seen: np.ndarray, phase: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
    """What takes the mean of each phase off (series, time, columns), and leaves zeros where not `seen`."""
    from scipy.sparse import csr_array

    group = (phase + (phase.max() + 1) * np.arange(len(seen))[:, None]).ravel()
    weight = seen.ravel() / np.maximum(np.bincount(group, seen.ravel()), 1)[group]
    means = csr_array((weight, (group, np.arange(len(group)))))

    def centred(z: np.ndarray) -> np.ndarray:
        out = z - (means @ z.reshape(len(group), -1))[group].reshape(z.shape)
        out[~seen] = 0
        return out

    return centred


class _Gram(NamedTuple):
    """The products (series, columns, columns) of columns brought to unit size, and their sizes before."""

    products: np.ndarray
    size: np.ndarray

    @classmethod
    def of(cls, z: np.ndarray) -> _Gram:
        products = z.mT @ z
        size = np.sqrt(np.diagonal(products, axis1=1, axis2=2))
        size = np.where(size > 1e-11, size, 0)  # The columns began with a peak of 1, so this is rounding.
        inverse = np.divide(1, size, out=np.zeros(size.shape), where=size > 0)
        return cls(products * inverse[:, None] * inverse[..., None], size)

    def inverse(self, used: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The columns that any series uses, and the inverse of each series' part of their products."""
        columns = np.flatnonzero(used.any(0))
        both = used[:, columns, None] & used[:, None, columns]
        block = self.products[:, columns[:, None], columns] * both
        return columns, np.linalg.inv(block + _RIDGE * np.eye(len(columns))) * both

    def beta(self, used: np.ndarray) -> np.ndarray:
        (columns, inverse), beta = self.inverse(used), np.zeros(used.shape)
        beta[:, columns] = np.vecdot(inverse, self.products[:, :1, columns])
        return np.divide(beta * self.size[:, :1], self.size, out=np.zeros(beta.shape), where=self.size > 0)

    def without(self, used: np.ndarray) -> np.ndarray:
        """The products of what the columns `used` leave of each column."""
        columns, inverse = self.inverse(used)
        return self.products - self.products[..., columns] @ inverse @ self.products[:, columns]


def _gain(rss: np.ndarray, explained: np.ndarray, spare: np.ndarray) -> np.ndarray:
    """The fall in −2 ln L, with the degrees of freedom that are left in place of the length."""
    ratio = np.maximum(rss, _NOTHING) / np.maximum(rss - explained, _NOTHING)
    return np.maximum(spare - 2, 0) * np.log(ratio)


def _chosen(gram: _Gram, problem: Regression, used: np.ndarray, spare: np.ndarray) -> np.ndarray:
    """Each family's best set given the other columns `used`, and then single columns by forward steps."""
    used, series = used.copy(), np.arange(len(used))
    for family in problem.families:
        used[:, np.concatenate(family)] = False
        left, free = gram.without(used), spare - used.sum(1)
        sets, gains = np.zeros((len(family) + 1, used.shape[1]), bool), [np.zeros(len(used))]
        for mask, columns in zip(sets[1:], family, strict=True):
            mask[columns], k, cross = True, len(columns), left[:, columns, :1]
            block = left[:, columns[:, None], columns] + _NOTHING * np.eye(k)
            explained = (cross * np.linalg.solve(block, cross)).sum((1, 2))
            gain = _gain(left[:, 0, 0], explained, free - k) - _CHARGE * (k + 1)
            gains.append(np.where(problem.allowed[:, columns].all(1) & (2 * k < free), gain, -np.inf))
        used |= sets[np.argmax(gains, axis=0)]

    singles = np.isfinite(problem.charges)
    used &= ~singles
    left, rows = gram.without(used), series if singles.any() else series[:0]
    allowed = problem.allowed.copy()
    while len(rows):
        size, free = np.diagonal(left, axis1=1, axis2=2), (spare - used.sum(1))[rows, None]
        explained = left[:, 0] ** 2 / np.maximum(size, _NOTHING)
        gain = _gain(size[:, :1], explained, free - 1) - problem.charges
        share = left[:, 0] / np.maximum(size, _NOTHING) / problem.expected[rows]
        gain += _REBATE * (np.abs(share - 1) < 0.25)
        gain *= 1 + _PREFERENCE * ((share > 0) & (share < 1.25))
        gain[~allowed[rows] | (size < 1e3 * _NOTHING) | (np.abs(share) > _MOST_SHARE)] = -np.inf
        better = gain.max(1) > 0
        rows, left, best = rows[better], left[better], gain.argmax(1)[better]
        used[rows, best], own = True, np.arange(len(rows))
        allowed[rows] &= problem.exclusive[rows] != problem.exclusive[rows, best, None]
        pivot = left[own, best] / np.sqrt(left[own, best, best])[:, None]
        left -= pivot[:, None] * pivot[..., None]
    return used


def _fragile(gram: _Gram, white: np.ndarray, used: np.ndarray) -> np.ndarray:
    """The coefficients that rest on one wild point: they are small beside their jackknife errors."""
    (columns, inverse), beta = gram.inverse(used), gram.beta(used)
    size = np.where(gram.size > 0, gram.size, 1)[:, None, columns]
    errors, weights = white[..., :1] - white @ beta[..., None], (white[..., columns] / size) @ inverse
    leverage = weights**2 / np.maximum(np.diagonal(inverse, axis1=1, axis2=2), _RIDGE)[:, None]
    stderr = np.sqrt(((weights * errors / np.maximum(1 - leverage, 1e-3)) ** 2).sum(1)) / size[:, 0]
    fragile = np.zeros(used.shape, bool)
    fragile[:, columns] = np.abs(beta[:, columns]) < _ROBUST_Z * stderr
    return fragile
