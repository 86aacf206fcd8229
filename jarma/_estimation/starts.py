"""Where the searches start."""

from __future__ import annotations

import numpy as np

from jarma._estimation.coordinates import Coordinates, roots_within, unpartials

_TRIES = 2000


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
