"""The roots of fitted polynomials that lie near the unit circle, or near each other."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from jarma._panel.models import DIFFERENCES, Models


class Roots(NamedTuple):
    """Inverse roots (series, 1 + seasons), of the factors in B and in each Bˢ. NaN for none."""

    ar_unit: np.ndarray  # near the unit circle
    ma_unit: np.ndarray  # likewise, and not explained by a difference
    undone: np.ndarray  # an MA root that cancels a difference
    common_ar: np.ndarray
    common_ma: np.ndarray


def examine_roots(models: Models, usable: np.ndarray) -> Roots:
    """Judge nearness by what `nobs` points can tell apart."""
    coefs = np.where(usable[:, None], models.coefs, 0)
    factors = zip(models.shape.signs, models.shape.factors, strict=True)
    roots, n = (
        [_inverse_roots(sign * coefs[:, factor]) for sign, factor in factors],
        np.maximum(models.nobs, 1),
    )
    sides = zip(roots[::2], roots[1::2], models.orders[:, DIFFERENCES].T, (1, *models.periods), strict=True)
    judged = [_judge(ar, ma, d, n, n / period) for ar, ma, d, period in sides]
    return Roots(*(np.stack(each, axis=1) for each in zip(*judged, strict=True)))


def _inverse_roots(c: np.ndarray) -> np.ndarray:
    """Those of each row's 1 − c₁z − …, then NaN. There is always a column."""
    roots = np.full((len(c), max(c.shape[1], 1)), np.nan, complex)
    degrees = ((c != 0) * np.arange(1, c.shape[1] + 1)).max(axis=1, initial=0)
    for degree in np.unique(degrees[degrees > 0]):
        rows = degrees == degree
        companion = np.tile(np.eye(degree, k=-1), (rows.sum(), 1, 1))
        companion[:, 0] = c[rows, :degree]
        roots[rows, :degree] = np.linalg.eigvals(companion)
    return roots


def _judge(ar: np.ndarray, ma: np.ndarray, d: np.ndarray, n: np.ndarray, steps: np.ndarray) -> Roots:
    # The estimate of a unit root is usually within 10/steps of it.
    margin = np.clip(10 / steps, 0.02, 0.1)[:, None]
    # Alone, the pair (1 − aB)X = (1 − bB)Z adds this share to the variance of X. Chance gives up to 8/n.
    distance = np.abs(ar[:, :, None] - ma[:, None, :])
    share = distance**2 / np.maximum(1 - np.abs(ar[:, :, None]) ** 2, 1e-12)
    common = (share < np.maximum(8 / n, 0.02)[:, None, None]) & (distance < 0.3)
    closest = np.where(common, distance, np.inf).reshape(len(ar), -1).argmin(axis=1)
    i, j, rows = *np.divmod(closest, ma.shape[1]), np.arange(len(ar))
    undone = (np.abs(ma - 1) < margin) & (d > 0)[:, None]
    return Roots(
        ar_unit=_largest(ar, (np.abs(ar) > 1 - margin) & ~common.any(axis=2)),
        ma_unit=_largest(ma, (np.abs(ma) > 1 - margin) & ~common.any(axis=1) & ~undone),
        undone=_largest(ma, undone),
        common_ar=np.where(common[rows, i, j], ar[rows, i], np.nan),
        common_ma=np.where(common[rows, i, j], ma[rows, j], np.nan),
    )


def _largest(roots: np.ndarray, among: np.ndarray) -> np.ndarray:
    best = np.where(among, np.abs(roots), -1).argmax(axis=1)
    return np.where(among.any(axis=1), roots[np.arange(len(roots)), best], np.nan)
