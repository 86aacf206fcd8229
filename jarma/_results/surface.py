"""The result of `jarma.likelihood_surface`."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False, repr=False)
class Surface:
    """`loglik` has the series first, and then an axis for each of `names`, with the values `axes`."""

    names: tuple[str, ...]
    axes: tuple[np.ndarray, ...]
    loglik: np.ndarray

    def __repr__(self) -> str:
        return f"Likelihood surface over {', '.join(self.names)}, of shape {self.loglik.shape}"
