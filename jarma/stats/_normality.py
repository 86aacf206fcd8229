"""Tests that a sample is normal, with unknown mean and variance. Gaps are skipped."""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache, partial

import numpy as np
from numpy.polynomial.polynomial import polyval

from jarma._checks import whole_number
from jarma._descriptive.blocks import BLOCK_POINTS, Batch, Series, centre, dot, flag
from jarma.stats._results import TestResult

# Royston fitted his approximations to samples of up to this size.
_ROYSTON_LIMIT = 5000
Outcome = tuple[np.ndarray, np.ndarray]


def jarque_bera(x: Series) -> TestResult:
    """n (m₃²/(6m₂³) + (m₄/m₂² − 3)²/24), with central moments mₖ, against χ² with 2 degrees. Needs n ≥ 3.

    >>> bool(jarque_bera(np.exp(np.linspace(0, 6, 100))).pvalue < 0.001)
    True
    """

    def kernel(block: np.ndarray) -> Outcome:
        data = centre(block)
        n, square = data.n, data.z**2
        m2, m3, m4 = square.sum(axis=1) / n, dot(square, data.z) / n, dot(square, square) / n
        statistic = np.where(n >= 3, n * (m3**2 / (6 * m2**3) + (m4 / m2**2 - 3) ** 2 / 24), np.nan)
        return statistic, np.exp(-statistic / 2)

    return TestResult(*Batch.read(x, "x").map(kernel))


def shapiro_wilk(x: Series) -> TestResult:
    """Shapiro and Wilk's W, with Royston's weights and p-value. Needs n ≥ 3; the p-value, n ≤ 5,000."""
    return _on_order_statistics(x, _shapiro_wilk, least=3)


def shapiro_francia(x: Series) -> TestResult:
    """The R² of the normal QQ plot, with Royston's p-value. Needs n ≥ 5; the p-value, n ≤ 5,000.

    The plotting positions are Blom's, (i − 3/8)/(n + 1/4).
    """
    return _on_order_statistics(x, _shapiro_francia, least=5)


def cramer_von_mises(
    x: Series, *, truncated: bool = False, replications: int = 1999, seed: int = 0
) -> TestResult:
    """W² = n ∫ (Fₙ − Φ)² dΦ of the standardised data (divisor n − 1), with Stephens's p-value. Needs n ≥ 8.

    With `truncated` the statistic is n ∫ (Fₙ − Φ)²/φ dx over ±Φ⁻¹(1 − 1/n), which weighs the tails far
    more. Its p-value is (1 + b)/(1 + replications), where b of that many normal samples, drawn from `seed`,
    give a statistic as large. They cost replications · n for each distinct n.
    """
    truncated = flag(truncated, "truncated")
    replications, seed = whole_number(replications, "replications", 1, 10**7), whole_number(seed, "seed")
    test = partial(_truncated_test, replications=replications, seed=seed) if truncated else _cramer_von_mises
    return _on_order_statistics(x, test, least=8)


def _on_order_statistics(x: Series, test: Callable[[np.ndarray], Outcome], least: int) -> TestResult:
    def kernel(block: np.ndarray) -> Outcome:
        statistic, pvalue = np.full((2, len(block)), np.nan)
        z = _standardised(block)
        usable = ~np.isnan(z[:, 0])
        if block.shape[1] >= least and usable.any():
            statistic[usable], pvalue[usable] = test(z[usable])
        return statistic, pvalue

    return TestResult(*Batch.read(x, "x").observed().map(kernel, same_length=True))


def _standardised(x: np.ndarray) -> np.ndarray:
    z = np.sort(centre(x).z, axis=1)
    return z / np.sqrt(dot(z, z) / (x.shape[1] - 1))[:, None]


def _normal_scores(n: int) -> np.ndarray:
    """Blom's approximation to the expected normal order statistics, scaled to length one."""
    from scipy.special import ndtri

    scores = ndtri((np.arange(1, n + 1) - 0.375) / (n + 0.25))
    return scores / np.linalg.norm(scores)


def _squared_correlation(z: np.ndarray, weights: np.ndarray) -> np.ndarray:
    return np.minimum(dot(z, weights) ** 2 / (z.shape[1] - 1), 1.0)


def _upper_tail(z: np.ndarray, n: int) -> np.ndarray:
    from scipy.special import ndtr

    return ndtr(-z) if n <= _ROYSTON_LIMIT else np.full_like(z, np.nan)


def _shapiro_wilk(z: np.ndarray) -> Outcome:
    """The constants are those of Royston (1992)."""
    n = z.shape[1]
    weights = _normal_scores(n)
    if n == 3:
        w = _squared_correlation(z, weights)
        return w, np.maximum(6 / np.pi * np.arcsin(np.sqrt(w)) - 2, 0)
    corrections = [
        polyval(n**-0.5, [0, 0.042981, -0.293762, -1.752461, 5.682633, -3.582633]),
        polyval(n**-0.5, [0, 0.221157, -0.147981, -2.071190, 4.434685, -2.706056]),
    ]
    k = 2 if n > 5 else 1
    ends, middle = weights[-k:] + corrections[-k:], weights[k:-k]
    middle = middle * np.sqrt((1 - 2 * ends @ ends) / (middle @ middle))
    w = _squared_correlation(z, np.concatenate([-ends[::-1], middle, ends]))
    if n <= 11:
        normalised = -np.log(np.maximum(0.459 * n - 2.273 - np.log1p(-w), 0))
        mean = polyval(n, [0.5440, -0.39978, 0.025054, -0.0006714])
        log_sd = polyval(n, [1.3822, -0.77857, 0.062767, -0.0020322])
    else:
        normalised = np.log1p(-w)
        mean = polyval(np.log(n), [-1.5861, -0.31082, -0.083751, 0.0038915])
        log_sd = polyval(np.log(n), [-0.4803, -0.082676, 0.0030302])
    return w, _upper_tail((normalised - mean) / np.exp(log_sd), n)


def _shapiro_francia(z: np.ndarray) -> Outcome:
    """The constants are those of Royston (1993)."""
    n = z.shape[1]
    w = _squared_correlation(z, _normal_scores(n))
    u, v = np.log(n), np.log(np.log(n))
    mean, sd = -1.2725 + 1.0521 * (v - u), 1.0308 - 0.26758 * (v + 2 / u)
    return w, _upper_tail((np.log1p(-w) - mean) / sd, n)


def _cramer_von_mises(z: np.ndarray) -> Outcome:
    """The constants are those of Stephens (1986)."""
    from scipy.special import ndtr

    n = z.shape[1]
    gaps = ndtr(z) - (np.arange(n) + 0.5) / n
    statistic = dot(gaps, gaps) + 1 / (12 * n)
    w = statistic * (1 + 0.5 / n)
    # The last parabola turns upwards, so the far tail follows its tangent at 0.3.
    near, beyond = np.minimum(w, 0.3), np.maximum(w - 0.3, 0)
    pvalue = np.select(
        [w < 0.0275, w < 0.051, w < 0.092],
        [
            -np.expm1(polyval(w, [-13.953, 775.5, -12542.61])),
            -np.expm1(polyval(w, [-5.903, 179.546, -1515.29])),
            np.exp(polyval(w, [0.886, -31.62, 10.897])),
        ],
        np.exp(polyval(near, [1.111, -34.242, 12.832]) + (2 * 0.3 * 12.832 - 34.242) * beyond),
    )
    return statistic, pvalue


def _truncated_test(z: np.ndarray, replications: int, seed: int) -> Outcome:
    statistic = _truncated_statistic(z)
    smaller = np.searchsorted(_null_sample(z.shape[1], replications, seed), statistic)
    return statistic, 1 - smaller / (replications + 1)


def _truncated_statistic(z: np.ndarray) -> np.ndarray:
    """Gauss-Legendre between the jumps of Fₙ, with a grid of further cuts so that no piece is wide."""
    from scipy.special import ndtr, ndtri

    count, n = z.shape
    edge = -ndtri(1 / n)
    grid = np.linspace(-edge, edge, 2 + int(3 * edge**2 + 8))
    cuts = np.concatenate([np.clip(z, -edge, edge), np.broadcast_to(grid, (count, len(grid)))], axis=1)
    order = np.argsort(cuts, axis=1, kind="stable")
    cuts = np.take_along_axis(cuts, order, axis=1)
    empirical, half = (order < n).cumsum(axis=1)[:, :-1] / n, np.diff(cuts, axis=1) / 2
    total = np.zeros(count)
    for node, weight in zip(*np.polynomial.legendre.leggauss(3), strict=True):
        x = cuts[:, :-1] + half * (1 + node)
        total += weight * dot(half, (empirical - ndtr(x)) ** 2 * np.exp(x * x / 2))
    return n * np.sqrt(2 * np.pi) * total


@lru_cache(maxsize=256)
def _null_sample(n: int, replications: int, seed: int) -> np.ndarray:
    """The sorted statistics of normal samples. They depend on n alone, never on a series' neighbours."""
    rng, step = np.random.default_rng([seed, n]), max(1, BLOCK_POINTS // n)
    sizes = [min(step, replications - done) for done in range(0, replications, step)]
    draws = [_truncated_statistic(_standardised(rng.standard_normal((size, n)))) for size in sizes]
    return np.sort(np.concatenate(draws))
