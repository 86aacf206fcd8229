"""Where the searches start.

The other maxima of an ARMA likelihood mostly have an AR and an MA root that nearly cancel, close to the unit
circle: a narrow peak or notch in the spectrum, on top of a smaller model. Starts that are built that way
find them far sooner than random ones.
"""

from __future__ import annotations

from functools import cache

import numpy as np

from jarma._core.shape import Shape
from jarma._optimisers.coordinates import Coordinates, roots_within, unpartials

_TRIES = 2000
_LAGS, _FREQUENCIES, _PLACES = 128, 192, 64
_PAIR_RADII = ((0.9, 0.98), (0.96, 0.99), (0.98, 0.93), (0.88, 0.78))  # of the AR and of the MA pair
_APART = 0.25  # radians between two pairs that are tried


def preliminary(shape: Shape, x: np.ndarray, nobs: np.ndarray, free: np.ndarray) -> np.ndarray:
    """Hannan-Rissanen estimates from the sample autocovariance alone, the seasonal ones from its own lags.

    `x` is (rows, time), with zeros for what is missing. `free` may hold several masks (…, rows, size).
    """
    coefs = np.zeros(free.shape)
    for side in range(0, len(shape.orders), 2):
        (p, q), step, start = shape.orders[side : side + 2], shape.strides[side], shape.factors[side].start
        own = free[..., start : start + p + q]
        if not own.any():
            continue
        long = p + q + (0 if not q else 4 if step == 1 else 1)
        r = _autocorrelations(x, step * np.arange(long + 1))
        phi, v = np.zeros((long, len(x))), np.ones(len(x))
        for j in range(long):
            phi[j] = k = (r[j + 1] - (phi[:j] * r[j:0:-1]).sum(0)) / v
            phi[:j] -= k * phi[:j][::-1]
            v = np.maximum(v * (1 - k * k), 1e-9)
        cross = np.zeros((q + 2, len(x)))  # Cov(Xₜ, Zₜ₋ⱼ), and last a zero for j < 0
        cross[0] = v
        for j in range(q):
            cross[j + 1] = (phi[: j + 1] * cross[j::-1]).sum(0)
        i, m = np.arange(p)[:, None], np.arange(q)
        gram = np.zeros((p + q, p + q, len(x)))
        gram[:p, :p], gram[:p, p:], gram[p + m, p + m] = r[abs(i - i.T)], cross[np.maximum(m - i, -1)], v
        gram[p:, :p] = gram[:p, p:].swapaxes(0, 1)
        # The ridge settles the direction in which the two sides cancel.
        system = (
            gram.T * (own[..., None] & own[..., None, :])
            + np.eye(p + q) * (v / np.maximum(nobs, 1))[:, None, None]
        )
        target = np.concatenate([r[1 : p + 1], cross[1 : q + 1]]).T * own
        coefs[..., start : start + p + q] = np.linalg.solve(system, target[..., None])[..., 0]
    return coefs


def _autocorrelations(x: np.ndarray, lags: np.ndarray) -> np.ndarray:
    """(lags, rows). Every sum is as long as a row, so that the zeros after a series change no digit."""
    n, lags = x.shape[1], np.minimum(lags, x.shape[1])
    padded = np.concatenate([x, np.zeros((len(x), lags[-1]))], axis=1)
    sums = np.stack([np.vecdot(padded[:, lag : lag + n], x) for lag in lags])
    return sums / np.maximum(sums[0], 1e-300)


def without_last(shape: Shape, free: np.ndarray, seasonal: bool, count: int) -> tuple[np.ndarray, np.ndarray]:
    """`free` less its last `count` AR and MA coefficients, and the rows that have so many of each."""
    free, enough = free.copy(), np.ones(len(free), bool)
    for factor in shape.factors[2 * seasonal :][:2]:
        enough &= free[:, factor].sum(1) >= count
        free[:, factor] &= free[:, factor][:, ::-1].cumsum(1)[:, ::-1] > count
    return free, enough


def with_factors(
    shape: Shape, coefs: np.ndarray, seasonal: bool, ar: np.ndarray, ma: np.ndarray
) -> np.ndarray:
    """`coefs` with the factors 1 + ar₁z + … and 1 + ma₁z + … multiplied in. These are (1 or rows, degree)."""
    coefs = coefs.copy()
    for factor, sign, extra in zip(shape.factors[2 * seasonal :], (-1, 1), (ar, ma), strict=False):
        old = np.hstack([np.ones((len(coefs), 1)), sign * coefs[:, factor]])
        for j in range(extra.shape[1]):
            coefs[:, factor][:, j:] += sign * extra[:, j, None] * old[:, : -1 - j]
    return coefs


def cycles(shape: Shape, coefs: np.ndarray, x: np.ndarray, count: int) -> list[tuple[np.ndarray, np.ndarray]]:
    """The `count` pairs of quadratic factors that would best whiten what `coefs` leave of `x`."""
    waves, candidates, gains = _cycle_tables()
    size = 64 * ((x.shape[1] + _LAGS) // 64 + 1)
    transform = np.fft.rfft(x, size)
    spectrum = _product(np.fft.irfft(transform.real**2 + transform.imag**2, size)[:, :_LAGS], waves)
    frequencies = (np.arange(_FREQUENCIES) + 0.5) * np.pi / _FREQUENCIES
    for j, factor in enumerate(shape.factors):
        if coefs[:, factor].any():
            lags = np.arange(1, shape.orders[j] + 1)[:, None]
            turns = 0.97**lags * np.exp(1j * lags * shape.strides[j] * frequencies)
            spectrum *= np.abs(1 + (1 if j % 2 else -1) * _product(coefs[:, factor], turns)) ** (
                -2 if j % 2 else 2
            )
    score, found = _product(spectrum, gains), []
    for _ in range(count):
        angle, *radii = candidates[score.argmin(1)].T
        ar, ma = (np.stack([-2 * radius * np.cos(angle), radius**2], axis=1) for radius in radii)
        found.append((ar, ma))
        score[np.abs(candidates[:, 0] - angle[:, None]) < _APART] = np.inf
    return found


def _product(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """a @ b, four rows at a time: for more, BLAS starts threads, which spin on the cores of our own."""
    blocks = np.pad(a, [(0, -len(a) % 4), (0, 0)]).reshape(-1, 4, a.shape[1])
    return (blocks @ b).reshape(-1, b.shape[1])[: len(a)]


@cache
def _cycle_tables() -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """From autocovariances to a spectrum; each candidate's angle and radii; and its power gain."""
    frequencies, angles = ((np.arange(count) + 0.5) * np.pi / count for count in (_FREQUENCIES, _PLACES))
    lags = np.arange(_LAGS)[:, None]
    candidates = np.array([(angle, *radii) for radii in _PAIR_RADII for angle in angles])
    z = np.exp(1j * frequencies)[:, None]
    ar, ma = (
        np.abs(1 - 2 * r * np.cos(candidates[:, 0]) * z + (r * z) ** 2) ** 2 for r in candidates[:, 1:].T
    )
    return np.where(lags, 2, 1) * np.cos(lags * frequencies), candidates, ar / ma


def across_boundary(x: np.ndarray, factor: slice, free: np.ndarray) -> np.ndarray:
    """Coordinates `x` with an MA factor moved next to the boundary, or away from it if it is there."""
    x, rows = x.copy(), np.arange(len(x))
    own = x[:, factor]
    own[:] = np.where(free[:, factor], np.abs((own - 1) % 4 - 2) - 1, own)  # folded into [−1, 1]
    # A root at 1, which undoes a difference, is the commonest: it wins unless another is much nearer.
    lean = np.where(np.arange(own.shape[1]) == 0, np.maximum(own + 0.5, -own), np.abs(own))
    j = np.where(free[:, factor], lean, -1).argmax(1)
    value = own[rows, j]
    sign = np.where((j == 0) & (value > -0.25), 1, np.sign(value))
    own[rows, j] = sign * np.where(np.abs(value) > 0.97, 0.5, 0.92)
    return x


def causal_start(
    coordinates: Coordinates, coefs: np.ndarray, free: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """`coefs`, with free ones changed where fixed ones make a factor non-causal, and where that succeeded."""
    coefs, causal = coefs.copy(), np.ones(len(coefs), bool)
    for factor, raw in zip(coordinates.shape.factors[::2], coordinates.raw[::2], strict=True):
        if not raw:
            continue
        c, movable, rng = coefs[:, factor], free[:, factor], np.random.default_rng(0)
        bad = np.flatnonzero(~roots_within(c, 1.0))
        for _ in range(_TRIES):
            bad = bad[movable[bad].any(1)]
            if not len(bad):
                break
            c[bad] = np.where(movable[bad], unpartials(np.sin(rng.uniform(-1.55, 1.55, c.shape[1]))), c[bad])
            bad = bad[~roots_within(c[bad], 1.0)]
        causal &= roots_within(c, 1.0)
    return coefs, causal
