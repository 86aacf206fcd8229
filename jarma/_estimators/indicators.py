"""A few gaps as regressors: each is filled with any value, and gets a column that is 1 there and else 0.

Integrating the coefficients of those columns out gives the likelihood of the observed points exactly. It
adds the log-determinant of their information to that of the regression. Arrays are the host's, time last.
"""

from __future__ import annotations

import numpy as np

from jarma._core.differences import Differencing

_JITTER, _DEPENDENT = 1e-13, 1e-9


def filled(x: np.ndarray, seen: np.ndarray) -> np.ndarray:
    """`x` (series, time) with the last value `seen` in place of any other."""
    return np.take_along_axis(x, np.maximum.accumulate(seen * np.arange(seen.shape[1]), axis=1), axis=1)


def columns(seen: np.ndarray, length: np.ndarray, count: int) -> np.ndarray:
    """(series, count, time): an indicator for each gap, and then zeros."""
    gap = ~seen & (np.arange(seen.shape[1]) < length[:, None])
    out, (row, t) = np.zeros((len(seen), count, seen.shape[1])), np.nonzero(gap)
    out[row, gap.cumsum(1)[row, t] - 1, t] = 1
    return out


def differenced(x: np.ndarray, length: np.ndarray, differencing: Differencing) -> np.ndarray:
    """The differences of `x` (series, columns, time), and zeros after each series."""
    x = differencing.apply(x)
    return x * (np.arange(x.shape[-1]) < (length - differencing.lost)[:, None, None])


def project(x: np.ndarray, Z: np.ndarray, used: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Make the `used` columns of `Z` orthogonal, and `x` orthogonal to them, in place.

    Returns ln |Z'Z|, which stays as it was, and whether the columns are independent. If not, the
    observations leave a starting value of the differencing open.
    """
    gram, diagonal = Z @ Z.mT, np.arange(Z.shape[1])
    size = np.maximum(gram[:, diagonal, diagonal], 1)
    gram[:, diagonal, diagonal] += np.where(used, _JITTER * size, 1)
    root = np.linalg.cholesky(gram)
    pivots = root[:, diagonal, diagonal] ** 2
    Z[:] = np.linalg.inv(root) @ Z
    for _ in range(2):  # The second pass removes what cancellation left behind in the first.
        x -= (x @ Z.mT) @ Z
    independent, scale = (pivots > _DEPENDENT * size).all(1), np.log(pivots).sum(1)
    # The jitter has shortened the columns a little.
    log_det = scale + np.log(np.where(used & independent[:, None], np.vecdot(Z, Z), 1)).sum(1)
    Z *= np.exp(scale / (2 * np.maximum(used.sum(1), 1)))[:, None, None]
    return log_det, independent


def echelon(Z: np.ndarray, length: np.ndarray, differencing: Differencing) -> tuple[np.ndarray, np.ndarray]:
    """Combinations of the indicators `Z` whose differences each begin at a time of their own, and those.

    The point at such a time only fixes one coefficient, and has no innovation. It is the gap itself, unless
    that lies among the points that differencing takes.
    """
    Z, dZ = Z.copy(), differenced(Z, length, differencing)
    while True:
        lead = (dZ != 0).argmax(2)
        lead = np.where(dZ.any(2), lead, -1 - np.arange(Z.shape[1]))
        order = np.argsort(lead, axis=1, kind="stable")
        row, place = np.nonzero(np.diff(np.take_along_axis(lead, order, axis=1), axis=1) == 0)
        if not len(row):
            return Z, dZ
        i, j = order[row, place], order[row, place + 1]
        share = (dZ[row, j, lead[row, j]] / dZ[row, i, lead[row, j]])[:, None]
        Z[row, j] -= share * Z[row, i]
        rest = dZ[row, j] - share * dZ[row, i]
        dZ[row, j] = np.where(np.abs(rest) > _DEPENDENT, rest, 0)
