"""The likelihood of each series of a panel, and its gradient, at coefficients that the caller chooses."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from jarma._estimators import pointwise
from jarma._estimators.design import Window
from jarma._estimators.problem import Problem
from jarma._optimisers.coordinates import Coordinates
from jarma._panel.passes import Pass
from jarma._runtime.hardware import Hardware

_PASSES = 40  # about so many in all
_SPLICED = 2**14  # points, to estimate starts from


class Probe(NamedTuple):
    """Each array begins (series, points). Where the likelihood cannot be computed, `loglik` is −∞."""

    loglik: np.ndarray  # at its maximum over the series' own β and σ², up to a constant
    gradient: np.ndarray  # in the partial autocorrelations, or in the coefficients of a raw factor
    restriction: np.ndarray  # what integrating β and σ² out would add to `loglik`, up to a constant


@dataclass(frozen=True)
class Panel:
    """The models `rows` of a pass. Each probe reads them again a window at a time, so memory is bounded."""

    run: Pass
    rows: np.ndarray
    coordinates: Coordinates

    @property
    def nobs(self) -> np.ndarray:
        return self.run.models.nobs[self.rows]

    def probe(self, kappa: np.ndarray) -> Probe:
        """At the partial autocorrelations `kappa` (series or 1, points, size)."""
        shape, (_, points, k) = self.coordinates.shape, kappa.shape
        found = Probe(*(np.empty((len(self.rows), points, *tail)) for tail in ((), (k,), ())))

        def work(hardware: Hardware, rows: np.ndarray, window: Window) -> None:
            design = self.run.design(hardware, self.run.models.take(rows), window)
            places = np.searchsorted(self.rows, rows)
            own = kappa if len(kappa) == 1 else kappa[places]
            coefs = np.broadcast_to(self.coordinates.at_partials(own), (len(rows), points, k))
            f, gradient, sigma2, unscaled = pointwise.slopes(Problem(design, hardware), shape, coefs)
            half_n, kept = design.nobs[:, None] / 2, design.kept[:, None]
            both = kept[..., None] & kept[..., None, :]
            with np.errstate(all="ignore"):
                gradient = -half_n[..., None] * np.vecdot(
                    self.coordinates.jacobian(own), gradient[..., None, :]
                )
                volume = np.linalg.slogdet(np.where(both, unscaled, np.eye(kept.shape[-1]))).logabsdet
                restriction = (kept.sum(-1) * np.log(sigma2) + volume) / 2
                sound = np.isfinite(f + gradient.sum(-1) + restriction)
            found.loglik[places] = np.where(sound, -half_n * f, -np.inf)
            found.gradient[places] = np.where(sound[..., None], gradient, 0)
            found.restriction[places] = np.where(sound, restriction, 0)

        self.run.run(self.rows, work, "Pooling", evaluations=_PASSES * 2 * k)
        return found

    def spliced(self) -> np.ndarray:
        """Series from all over the panel, end to end, as their designs have them."""
        count = min(len(self.rows), -(-_SPLICED // int(self.nobs.mean())))
        chosen, parts = self.rows[np.arange(count) * len(self.rows) // count], {}

        def work(hardware: Hardware, rows: np.ndarray, window: Window) -> None:
            white = self.run.design(hardware, self.run.models.take(rows), window).white[:, 0]
            parts.update({row: np.trim_zeros(x, "b") for row, x in zip(rows, white, strict=True)})

        self.run.run(chosen, work, "Pooling")
        return np.concatenate([*(parts[row] for row in chosen), np.zeros(1)])
