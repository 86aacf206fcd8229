"""The law of the integral of a squared Brownian bridge, which the KPSS statistic tends to."""

from __future__ import annotations

from functools import cache

import numpy as np

from jarma._descriptive.blocks import dot


def limit_survival(statistic: np.ndarray, linear: bool) -> np.ndarray:
    """P(∫ V² > statistic), V the Brownian bridge of the first level or, if `linear`, of the second."""
    rates, weights = _smirnov_rule(linear)
    # Below 0.003 the probability is 1 to twelve digits, and the series would need more terms.
    exponents = np.maximum(statistic, 0.003)[:, None] * -rates
    terms = np.exp(exponents, out=np.zeros_like(exponents), where=~(exponents < -700))
    return np.minimum(dot(terms, weights), 1.0)


@cache
def _smirnov_rule(linear: bool, intervals: int = 24, nodes: int = 24) -> tuple[np.ndarray, np.ndarray]:
    """Smirnov's series (2/π) Σ (−1)ᵏ ∫ exp(−x s²/2) / (s √−D(s)) ds as a sum of exponentials in x.

    D is the Fredholm determinant at λ = s², and the integrals run between its zeros in pairs.
    Chebyshev nodes absorb the singularities at their ends.
    """
    k = np.arange(1, intervals + 1)[:, None]
    if linear:
        root = (k + 0.5) * np.pi
        for _ in range(15):  # tan u = u
            root = k * np.pi + np.arctan(root)
        low, high = 2 * np.pi * k, 2 * root
    else:
        low, high = (2 * k - 1) * np.pi, 2 * k * np.pi
    angle = (np.arange(nodes) + 0.5) * np.pi / nodes
    s = (low + high) / 2 + (high - low) / 2 * np.cos(angle)
    determinant = 12 * (2 - s * np.sin(s) - 2 * np.cos(s)) / s**4 if linear else np.sin(s) / s
    weights = (-1.0) ** (k + 1) * (high - low) * np.sin(angle) / (nodes * s * np.sqrt(-determinant))
    return (s**2 / 2).ravel(), weights.ravel()
