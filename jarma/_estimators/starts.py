"""Where the searches start.

The other maxima of an ARMA likelihood mostly have an AR and an MA root that nearly cancel, close to the unit
circle: a narrow peak or notch in the spectrum, on top of a smaller model. Starts that are built that way
find them far sooner than random ones.
"""

from __future__ import annotations

from functools import cache

import numpy as np

from jarma._core.shape import Shape
from jarma._optimisers.arrays import Either, add, namespace, on_rows, possibly, put, repeat
from jarma._optimisers.coordinates import Coordinates, fold, roots_within, unpartials

NEAR_BOUNDARY = 0.92  # a coordinate
_DRAWS = 40, 50  # of causal factors: so many batches of so many
_LAGS, _FREQUENCIES, _PLACES = 128, 192, 64
_PAIR_RADII = ((0.9, 0.98), (0.96, 0.99), (0.98, 0.93), (0.88, 0.78))  # of the AR and of the MA pair
_APART = 0.25  # radians between two pairs that are tried


def preliminary(shape: Shape, x: Either, nobs: Either, free: np.ndarray) -> Either:
    """Hannan-Rissanen estimates from the sample autocovariance alone, the seasonal ones from its own lags.

    `x` is (rows, time), with zeros for what is missing. `free` may hold several masks (…, rows, size).
    """
    xp = namespace(x)
    coefs = xp.zeros(free.shape, x.dtype)
    for side in range(0, len(shape.orders), 2):
        (p, q), step, start = shape.orders[side : side + 2], shape.strides[side], shape.factors[side].start
        own = free[..., start : start + p + q]
        if not own.any():
            continue
        long = p + q + (0 if not q else 4 if step == 1 else 1)
        r = autocorrelations(x, step * np.arange(long + 1))
        phi, v = _autoregression(r)
        cross = [v]  # Cov(Xₜ, Zₜ₋ⱼ), and last a zero for j < 0
        for j in range(q):
            cross.append((phi[: j + 1] * xp.stack(cross[::-1])).sum(0))
        moments, zero = xp.concatenate([r, xp.stack([*cross, 0 * v])]).T, long + q + 2
        i, m = np.arange(p)[:, None], np.arange(q)
        mixed = np.where(m >= i, long + 1 + m - i, zero)
        gram = np.block([[abs(i - i.T), mixed], [mixed.T, np.where(m[:, None] == m, long + 1, zero)]])
        # The ridge settles the direction in which the two sides cancel.
        ridge = np.eye(p + q, dtype=x.dtype) * (v / xp.maximum(nobs, 1))[:, None, None]
        system = moments[:, gram] * (own[..., None] & own[..., None, :]) + ridge
        target = moments[:, np.r_[1 : p + 1, long + 2 + m]] * own
        coefs = put(
            coefs, np.s_[..., start : start + p + q], xp.linalg.solve(system, target[..., None])[..., 0]
        )
    return coefs


def _autoregression(r: Either) -> tuple[Either, Either]:
    """The Yule-Walker coefficients (lags, rows) for the autocorrelations `r`, and the error variance."""
    xp = namespace(r)

    # `mirror` is the error filter reversed within its order, so that no step needs a moving index.
    def step(_: Either, carry: tuple[Either, Either, Either]) -> tuple[Either, Either, Either]:
        a, mirror, v = carry
        mirror = xp.concatenate([0 * mirror[:1], mirror[:-1]])
        k = (mirror * r).sum(0) / v
        return a - k * mirror, mirror - k * a, xp.maximum(v * (1 - k * k), 1e-9)

    one = put(xp.zeros_like(r), 0, 1)
    a, _, v = repeat(1, len(r), step, (one, one, one[0]))
    return -a[1:], v


def autocorrelations(x: Either, lags: np.ndarray) -> Either:
    """(lags, rows). Every sum is as long as a row, so that the zeros after a series change no digit."""
    xp, n, lags = namespace(x), x.shape[1], np.minimum(lags, x.shape[1])
    padded = xp.concatenate([x, xp.zeros((len(x), lags[-1]), x.dtype)], axis=1)
    sums = xp.stack([xp.vecdot(padded[:, lag : lag + n], x) for lag in lags])
    return sums / xp.maximum(sums[0], np.finfo(x.dtype).tiny)


def without_last(shape: Shape, free: np.ndarray, seasonal: bool, count: int) -> tuple[np.ndarray, np.ndarray]:
    """`free` less its last `count` AR and MA coefficients, and the rows that have so many of each."""
    free, enough = free.copy(), np.ones(len(free), bool)
    for factor in shape.factors[2 * seasonal :][:2]:
        enough &= free[:, factor].sum(1) >= count
        free[:, factor] &= free[:, factor][:, ::-1].cumsum(1)[:, ::-1] > count
    return free, enough


def with_factors(shape: Shape, coefs: Either, seasonal: bool, ar: Either, ma: Either) -> Either:
    """`coefs` (rows, size) with 1 + ar₁z + … and 1 + ma₁z + … (…, 1 or rows, degree) multiplied in."""
    xp = namespace(coefs)
    product = xp.array(xp.broadcast_to(coefs, (*ar.shape[:-2], *coefs.shape)))
    for factor, sign, extra in zip(shape.factors[2 * seasonal :], (-1, 1), (ar, ma), strict=False):
        old = xp.hstack([xp.ones((len(coefs), 1), coefs.dtype), sign * coefs[:, factor]])
        for j in range(extra.shape[-1]):
            place = np.s_[..., factor.start + j : factor.stop]
            product = add(product, place, sign * extra[..., j, None] * old[:, : -1 - j])
    return product


def cycles(shape: Shape, coefs: Either, x: Either, count: int) -> tuple[Either, Either]:
    """The AR and MA quadratic factors (count, rows, 2) that would best whiten what `coefs` leave of `x`."""
    xp, (waves, candidates, gains) = namespace(x), _cycle_tables()
    size = 64 * ((x.shape[1] + _LAGS) // 64 + 1)
    transform = xp.fft.rfft(x, size)
    spectrum = _product(xp.fft.irfft(transform.real**2 + transform.imag**2, size)[:, :_LAGS], waves)
    frequencies = (np.arange(_FREQUENCIES) + 0.5) * np.pi / _FREQUENCIES
    for j, factor in enumerate(shape.factors):
        if shape.orders[j] and possibly(coefs[:, factor]):
            lags, sign = np.arange(1, shape.orders[j] + 1)[:, None], -shape.signs[j]
            turns = sign * 0.97**lags * np.exp(1j * lags * shape.strides[j] * frequencies)
            real, imaginary = (_product(coefs[:, factor], part) for part in (turns.real, turns.imag))
            spectrum = spectrum * ((1 + real) ** 2 + imaginary**2) ** -sign
    score, found = _product(spectrum, gains), []
    for _ in range(count):
        found.append(xp.asarray(candidates)[score.argmin(1)])
        score = xp.where(abs(candidates[:, 0] - found[-1][:, :1]) < _APART, np.inf, score)
    angle, *radii = xp.moveaxis(xp.stack(found), -1, 0)
    ar, ma = (xp.stack([-2 * radius * xp.cos(angle), radius**2], axis=-1) for radius in radii)
    return ar, ma


def _product(a: Either, b: np.ndarray) -> Either:
    """a @ b, four rows at a time: for more, BLAS starts threads, which spin on the cores of our own."""
    if namespace(a) is not np:
        return a @ b.astype(a.dtype)
    blocks = np.pad(a, [(0, -len(a) % 4), (0, 0)]).reshape(-1, 4, a.shape[1])
    return (blocks @ np.ascontiguousarray(b)).reshape(-1, b.shape[1])[: len(a)]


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


def across_boundary(x: Either, factor: slice, free: np.ndarray) -> Either:
    """Coordinates `x` with an MA factor moved next to the boundary, or away from it if it is there."""
    xp, places = namespace(x), np.arange(factor.stop - factor.start)
    own = xp.where(free[:, factor], fold(x[:, factor]), x[:, factor])
    # A root at 1, which undoes a difference, is the commonest: it wins unless another is much nearer.
    lean = xp.where(places == 0, xp.maximum(own + 0.5, -own), abs(own))
    chosen = xp.where(free[:, factor], lean, -1).argmax(1)[:, None] == places
    sign = xp.where((places == 0) & (own > -0.25), 1, xp.sign(own))
    moved = sign * xp.where(abs(own) > 0.97, 0.5, NEAR_BOUNDARY)
    return put(x.copy(), np.s_[:, factor], xp.where(chosen, moved, own))


def causal_start(coordinates: Coordinates, coefs: Either, free: np.ndarray) -> tuple[Either, Either]:
    """`coefs`, with free ones changed where fixed ones make a factor non-causal, and where that succeeded."""
    coefs, causal = coefs.copy(), np.ones(len(coefs), bool)
    for factor, raw in zip(coordinates.shape.factors[::2], coordinates.raw[::2], strict=True):
        if raw:
            coefs = put(coefs, np.s_[:, factor], _causal(coefs[:, factor], free[:, factor]))
            causal = causal & roots_within(coefs[:, factor], 1.0)
    return coefs, causal


def _causal(c: Either, movable: np.ndarray) -> Either:
    """Each factor of `c`. One that is not causal takes its movable part from the first draw that mends it."""
    xp, angles = namespace(c), np.random.default_rng(0).uniform(-1.55, 1.55, (*_DRAWS, c.shape[1]))
    draws = xp.asarray(unpartials(np.sin(angles)), c.dtype)

    def batch(i: Either, c: Either) -> Either:
        def redrawn(c: Either, movable: Either) -> Either:
            tried = xp.where(movable[:, None], draws[i], c[:, None])
            return tried[np.arange(len(c)), roots_within(tried, 1.0).argmax(1)]

        bad = ~roots_within(c, 1.0) & movable.any(1)
        return xp.where(bad[:, None], on_rows(bad, redrawn, c, movable), c) if possibly(bad) else c

    return repeat(0, len(draws), batch, c) if possibly(~roots_within(c, 1.0)) and movable.any() else c
