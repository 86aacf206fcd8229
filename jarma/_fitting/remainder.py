"""What a trend and a season leave of each series, for an ARMA model to describe."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from jarma._descriptive.blocks import ROUNDING, Batch
from jarma._descriptive.decomposition import Decomposition, Scheme, decompose_batch
from jarma._door import state_of
from jarma._panel import transforms
from jarma._panel.models import Models
from jarma._panel.sample import Sample
from jarma._panel.status import Status
from jarma._ragged import Ragged

# A remainder below this share of its series' range is left by the arithmetic of the decomposition.
_EXACT = 1e-10


def _working(sample: Sample, lam: np.ndarray) -> Ragged:
    """The series after the transform, with infinity for what it cannot take, so that such a series fails."""
    y, lam = sample.values.values, np.repeat(lam, sample.values.lengths)
    unfit = np.isinf(y) | ((y < 0) & (lam > 0)) | ((y <= 0) & (lam <= 0))
    return replace(sample.values, values=np.where(unfit, np.inf, transforms.forward(y, lam)))


def decomposed(sample: Sample, lam: np.ndarray, scheme: Scheme) -> Decomposition:
    return decompose_batch(Batch(_working(sample, lam), sample.layout), scheme)


def remainder(sample: Sample, lam: np.ndarray, parts: Decomposition) -> Ragged:
    """The remainder about zero. It is exactly zero where trend and season are the whole series."""
    rest, multiplicative = state_of(parts).remainder.series, state_of(parts).scheme.multiplicative
    rest = replace(rest, values=rest.values - multiplicative)

    def extremes(x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return np.fmin.reduce(x, axis=1), np.fmax.reduce(x, axis=1)

    low, high = Batch(_working(sample, lam), "list").map(extremes)
    with np.errstate(all="ignore"):
        size = np.maximum(-low, high)
        floor = (_EXACT * (high - low) + 16 * ROUNDING * size) / (size if multiplicative else 1)
    exact = np.abs(Batch(rest, "list").map(extremes)).max(axis=0) <= floor
    return replace(rest, values=rest.values * np.repeat(~exact, rest.lengths))


def name_failures(models: Models, sample: Sample, parts: Decomposition, lam: np.ndarray) -> None:
    """A series that could not be decomposed has an empty remainder; give it the status of the cause."""
    status, position = sample.faults(lam)
    outcome = np.atleast_1d(parts.status)
    causes = [status != Status.OK, outcome == "too_short"]
    failed = outcome != "ok"
    models.status[failed] = np.select(causes, [status, Status.TOO_SHORT], Status.NO_SOLUTION)[failed]
    models.position[failed] = position[failed]
