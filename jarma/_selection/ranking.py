"""Ranking the fitted candidates of each series, and weighing them for a combined forecast."""

from __future__ import annotations

from enum import IntEnum

import numpy as np

from jarma._optimisers.coordinates import roots_within
from jarma._panel.models import LEAST_SPARE, Models
from jarma._panel.status import Status

ROOT_LIMIT = 0.99
# A doubtful model must beat the others by this much: the gap at which Burnham and Anderson find that they
# have essentially no support. So it wins only where nothing sound describes the series.
HANDICAP = 10.0
_CANCELLING = 0.1
_LEAST_PAIRS = 6
_LEAST_WEIGHT = 0.005


class Doubt(IntEnum):
    """Why a model may forecast badly. The numbers are saved in files."""

    NONE = 0
    AR_ROOT = 1
    MA_ROOT = 2
    CANCELLING = 3
    NOT_CONVERGED = 4


DOUBTS = (
    "",
    "an AR root near the unit circle",
    "an MA root near the unit circle",
    "nearly cancelling roots",
    "no convergence",
)


def supported(models: Models) -> np.ndarray:
    """Whether the series has enough points for each model.

    With no more points past the reach of its AR terms than it has coefficients, a model can pass through
    them all, and its likelihood has no bound. A seasonal term rests on the pairs of points a season apart.
    """
    reach = np.maximum(models.orders[:, 3::3], models.orders[:, 5::3]) @ models.periods
    pairs = models.nobs - reach - models.orders[:, 0] - models.free.sum(1)
    return (models.spare >= LEAST_SPARE) & ((reach == 0) | (pairs >= _LEAST_PAIRS))


def handicaps(models: Models, doubt: np.ndarray) -> np.ndarray:
    """What each model's criterion is raised by. Where a search did not converge, it may have no bound.

    A search in float32 that stopped for want of digits is done again in float64 if its model wins.
    """
    return np.where((models.status == Status.NOT_CONVERGED) & ~models.precise, np.inf, HANDICAP * (doubt > 0))


def doubts(models: Models, overdifferenced: np.ndarray) -> np.ndarray:
    """The Doubt about each model.

    A seasonal MA root on the circle is none: it makes the season fixed, which forecasts well. Nor is an
    ordinary one in a model that is `overdifferenced` on purpose, where it takes the difference back.
    """
    parts = [models.coefs[:, factor] for factor in models.shape.factors]
    pairs = list(zip(parts[::2], parts[1::2], strict=True))
    reasons = {
        Doubt.AR_ROOT: ~np.all([roots_within(ar, ROOT_LIMIT) for ar, _ in pairs], axis=0),
        Doubt.MA_ROOT: ~(roots_within(-parts[1], ROOT_LIMIT) | overdifferenced),
        Doubt.CANCELLING: np.any([_cancelling(ar, -ma) for ar, ma in pairs], axis=0),
        Doubt.NOT_CONVERGED: models.status == Status.NOT_CONVERGED,
    }
    return np.select(list(reasons.values()), [int(doubt) for doubt in reasons]).astype(np.uint8)


def ranked(group: np.ndarray, models: Models, score: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The models by `group`, the best and then the smallest first, and the rank of each in its group."""
    order = np.lexsort((models.present.sum(1), score, ~models.ok, group))
    return order, np.arange(len(order)) - np.searchsorted(group[order], group[order])


def weights(series: np.ndarray, family: np.ndarray, score: np.ndarray) -> np.ndarray:
    """Akaike weights within each `family` of a series, the families counting equally.

    Likelihoods do not compare across differences, and the tests that choose them have little power, so
    nothing in the data says how to weigh those. A model with a negligible weight gets none.
    """
    group = np.unique(2 * series + family, return_inverse=True)[1]
    best = np.full(len(score), np.inf)
    np.fmin.at(best, group, score)
    with np.errstate(invalid="ignore", under="ignore"):
        weight = np.nan_to_num(np.exp((best[group] - score) / 2), nan=0.0)
        weight = np.nan_to_num(weight / np.bincount(group, weight)[group])
        weight[weight < _LEAST_WEIGHT] = 0
        weight = np.nan_to_num(weight / np.bincount(group, weight)[group])
        return np.nan_to_num(weight / np.bincount(series, weight)[series])


def _cancelling(ar: np.ndarray, ma: np.ndarray) -> np.ndarray:
    """Whether inverse roots a and b have |a − b| / |1 − a b̄| so small that the pair does nothing."""
    found, rows = np.zeros(len(ar), bool), np.flatnonzero(ar.any(1) & ma.any(1))
    if len(rows):
        a, b = _inverse_roots(ar[rows])[:, :, None], _inverse_roots(ma[rows])[:, None]
        found[rows] = ((np.abs(a - b) < _CANCELLING * np.abs(1 - a * b.conj())) & (a != 0) & (b != 0)).any(
            (1, 2)
        )
    return found


def _inverse_roots(c: np.ndarray) -> np.ndarray:
    """Those of each 1 − c₁z − …, with zeros for the coefficients that it lacks."""
    degree = c.shape[1] - np.argmax(c[:, ::-1] != 0, axis=1)
    roots = np.zeros(c.shape, complex)
    for size in np.unique(degree):
        part = c[degree == size, :size]
        companion = np.eye(size, k=-1) + np.eye(size, 1) * part[:, None]
        roots[degree == size, :size] = part if size == 1 else np.linalg.eigvals(companion)
    return roots
