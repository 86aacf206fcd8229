"""Seasonal indices as regressors: a model that holds their coefficient at 1 describes the adjusted series."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from jarma._frames.labels import Labels
from jarma._panel.models import Models
from jarma._panel.sample import Sample
from jarma._ragged import Ragged


@dataclass(frozen=True, eq=False)
class Indices:
    """Two columns: the season of the series as it is, and of the transformed one.

    `values` (series, 2, phases) has one cycle of each of `periods`, end to end, each from position 0.
    `leverage` (series, 2) is the share of a point's own noise that went into its index.
    """

    periods: tuple[int, ...]
    values: np.ndarray
    leverage: np.ndarray
    kind = "indices"  # They are no component of a fit, since its leading model does without them.
    names = ("indices", "transformed_indices")

    @classmethod
    def none(cls, count: int, periods: tuple[int, ...]) -> Indices:
        return cls(periods, np.zeros((count, 2, sum(periods))), np.zeros((count, 2)))

    def take(self, rows: np.ndarray) -> Indices:
        return Indices(self.periods, self.values[rows], self.leverage[rows])

    def columns(
        self, labels: Labels, series: Ragged, rows: np.ndarray, start: np.ndarray, width: int
    ) -> np.ndarray:
        t, out, first = (start[:, None] + np.arange(width))[:, None], np.zeros((len(rows), 2, width)), 0
        for period in self.periods:
            out += np.take_along_axis(self.values[rows], first + t % period, axis=2)
            first += period
        return out

    @classmethod
    def joined(cls, parts: Sequence[tuple[np.ndarray, Indices]], count: int) -> Indices:
        out = cls.none(count, parts[0][1].periods)
        for rows, part in parts:
            out.values[rows], out.leverage[rows] = part.values, part.leverage
        return out

    def saved(self) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
        return {"periods": self.periods}, {"values": self.values, "leverage": self.leverage}

    @classmethod
    def restored(cls, settings: dict[str, Any], arrays: dict[str, np.ndarray]) -> Indices:
        periods, values, leverage = tuple(settings["periods"]), arrays["values"], arrays["leverage"]
        shaped = min(periods) > 1 and values.shape == (*leverage.shape, sum(periods))
        if not (shaped and ((leverage >= 0) & (leverage < 1)).all()):
            raise ValueError("its seasonal indices make no sense")
        return cls(periods, values, leverage)


def adjustment(sample: Sample, models: Models) -> tuple[np.ndarray, np.ndarray]:
    """Which `models` describe a seasonally adjusted series, and the leverage of the indices on each."""
    first = 1 + len(sample.exog_names)
    for terms in sample.terms:
        if isinstance(terms, Indices):
            used = models.beta[:, first : first + 2]
            return np.asarray(used.any(1)), (used * terms.leverage[models.series]).sum(1)
        first += len(terms.names)
    return np.zeros(len(models), bool), np.zeros(len(models))
