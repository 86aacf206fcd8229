"""Whether the effects that least squares found in a series are more than its noise would give."""

from __future__ import annotations

import numpy as np

_FALSE_ALARMS = 0.005  # the chance that Gaussian noise passes
_FREEDOMS = np.array([3.0, 4.0, 6.0, 10.0, 20.0, 100.0])  # of Student's t
_FEWEST_ERRORS = 24  # that give the size of the noise at a time, or in a phase
_TINY = 1e-12


def convincing(
    errors: np.ndarray,
    effects: np.ndarray,
    charges: np.ndarray,
    rivals: np.ndarray,
    counted: np.ndarray,
    phase: np.ndarray,
    spare: np.ndarray,
) -> np.ndarray:
    """(series, effects): those that repay their charge, if together they gain more than chance would.

    Noise with heavy tails, or of changing size, makes Gaussian gains far too large. So these gains are those
    of the Student's t that suits the errors, in the size that they have around each time and in its phase.

    Args:
        errors: (series, time), whitened and with the effects taken off; 0 where not `counted`.
        effects: (series, time, effects), likewise whitened.
        charges: What each effect was charged, in −2 ln L.
        rivals: (series, columns): the charge of each column that was tried; infinite for the others.
        spare: The degrees of freedom that the errors have.
    """
    from scipy.special import chdtrc

    size = _local_size(errors, counted, phase)
    freedom, scale = _tails(errors / size, counted)
    size = (size * scale * np.sqrt(counted.sum(1) / np.maximum(spare, 1))[:, None])[..., None]
    without, within = (
        np.log(freedom[..., None] + (each / size) ** 2).sum(1)
        for each in (errors[..., None] + effects, errors[..., None])
    )
    # The likelihood has the factor ν + 1. With ν, the gain of a few points has the tail of a χ² too.
    gains = freedom * (without - within) - charges
    # A useless column gains a χ² of one degree, whose tail falls by a factor of e for each 2 that is added.
    chance = chdtrc(1, rivals).sum(1)
    beyond_chance = np.maximum(gains, 0).sum(1) > 2 * np.log(np.maximum(chance / _FALSE_ALARMS, 1))
    return np.asarray((gains > 0) & beyond_chance[:, None])


def _tails(errors: np.ndarray, counted: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """(series, 1): the degrees of freedom and the scale of the likeliest t, for errors of mean size 1."""
    from scipy.special import beta

    norm = np.sqrt(_FREEDOMS) * beta(0.5, _FREEDOMS / 2)
    scale = norm * (_FREEDOMS - 1) / (2 * _FREEDOMS)
    misfit = (_FREEDOMS + 1) / 2 * np.log1p((errors[..., None] / scale) ** 2 / _FREEDOMS).sum(1)
    best = (misfit + counted.sum(1)[:, None] * np.log(norm * scale)).argmin(1)
    return _FREEDOMS[best, None], scale[best, None]


def _local_size(errors: np.ndarray, counted: np.ndarray, phase: np.ndarray) -> np.ndarray:
    """(series, time): the mean size of the errors nearby, times the share of that which each phase has."""
    size, t = np.abs(errors), np.arange(errors.shape[1])
    length = len(t) - counted[:, ::-1].argmax(1)[:, None]
    half = np.maximum(length // 10, _FEWEST_ERRORS // 2)
    begin, stop = np.clip([t - half, t + half + 1], 0, len(t))

    def total_nearby(x: np.ndarray) -> np.ndarray:
        sums = np.pad(x.cumsum(1), [(0, 0), (1, 0)])
        return np.take_along_axis(sums, stop, 1) - np.take_along_axis(sums, begin, 1)

    nearby = np.maximum(total_nearby(size) / np.maximum(total_nearby(counted), 1), _TINY)
    group = (phase + (phase.max() + 1) * np.arange(len(size))[:, None]).ravel()
    total, visits = (np.bincount(group, x.ravel()) + _FEWEST_ERRORS for x in (size / nearby, counted))
    return nearby * (total / visits)[group].reshape(size.shape)
