"""Bringing a preliminary estimate into the causal, invertible region."""

from __future__ import annotations

import numpy as np

from jarma._core.shape import Shape
from jarma._optimisers.coordinates import roots_within

_BISECTIONS = 30


def repair(
    shape: Shape, coefs: np.ndarray, free: np.ndarray, given: np.ndarray, n: np.ndarray, invertible: bool
) -> tuple[np.ndarray, np.ndarray]:
    """The coefficients, with each factor mended that has a root in or on the unit circle, and which were.

    The MA factors are left alone unless they must be `invertible`. The result is NaN if a factor cannot be
    mended without a change to its fixed coefficients, which `given` holds.
    """
    coefs, repaired = coefs.copy(), np.zeros(len(coefs), bool)
    # The estimate of a unit root errs by about 1/n, and a hundredth of that is as good as on the circle.
    margin = 1 / np.maximum(n, 100)[:, None]
    for factor, sign in zip(shape.factors, shape.signs, strict=True):
        c, movable = sign * coefs[:, factor], free[:, factor]
        bad = ~roots_within(c, 1 - margin / 100) & movable.any(1) & np.isfinite(c).all(1)
        if not bad.any() or not (invertible or sign > 0):
            continue
        whole, partly = bad & movable.all(1), bad & ~movable.all(1)
        c[whole] = _reflected(c[whole], 1 - margin[whole])
        c[partly] = _shrunk(c[partly], sign * given[partly, factor], 1 - margin[partly])
        coefs[:, factor] = sign * c
        repaired |= bad
    return coefs, repaired


def _reflected(c: np.ndarray, radius: np.ndarray) -> np.ndarray:
    """Each 1 − c₁z − … with its inverse roots mirrored into the unit circle, and held within `radius`.

    Mirroring leaves the shape of the spectrum as it was.
    """
    companion = np.tile(np.eye(c.shape[1], k=-1), (len(c), 1, 1))
    companion[:, 0] = c
    roots = np.linalg.eigvals(companion)
    size = np.maximum(np.abs(roots), np.finfo(float).tiny)
    roots = roots / size * np.minimum(np.minimum(size, 1 / size), radius)
    product = np.zeros((len(c), c.shape[1] + 1), complex)
    product[:, 0] = 1
    for root in roots.T:
        product[:, 1:] -= root[:, None] * product[:, :-1]
    return -product[:, 1:].real


def _shrunk(c: np.ndarray, anchor: np.ndarray, radius: np.ndarray) -> np.ndarray:
    """The point between `anchor` and `c` at which an inverse root reaches `radius`."""
    inside, outside = anchor, c
    for _ in range(_BISECTIONS):
        middle = (inside + outside) / 2
        within = roots_within(middle, radius)[:, None]
        inside, outside = np.where(within, middle, inside), np.where(within, outside, middle)
    return np.where(roots_within(inside, 1.0)[:, None], inside, np.nan)
