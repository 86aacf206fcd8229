"""The outliers of a panel, as regressors. The first of each series shares a column, the second the next."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from jarma._frames.labels import Labels
from jarma._panel.models import Models
from jarma._panel.sample import Sample
from jarma._ragged import Ragged

# An outlier at T adds its effect times rateᵗ⁻ᵀ from T on. The order of the kinds is saved in files.
KINDS = ("additive", "temporary_change", "level_shift")
RATES = np.array([0.0, 0.7, 1.0])
_FEW_CHANGES = 4
_LARGEST_STATE = 2000  # The search holds a column for each of its numbers.


@dataclass(frozen=True, eq=False)
class Outliers:
    """Arrays (series, columns). A series has its outliers in order of time, and then the position −1."""

    positions: np.ndarray
    kinds: np.ndarray
    kind = "outliers"

    @classmethod
    def none(cls, count: int, width: int = 0) -> Outliers:
        return cls(np.full((count, width), -1), np.zeros((count, width), np.int64))

    @classmethod
    def of(cls, sample: Sample) -> Outliers:
        return next((terms for terms in sample.terms if isinstance(terms, cls)), cls.none(len(sample)))

    def on(self, sample: Sample) -> Sample:
        """`sample` with these in place of its own outliers."""
        others = tuple(terms for terms in sample.terms if not isinstance(terms, Outliers))
        return sample.with_terms(others + (self,) * bool(self.width))

    @property
    def width(self) -> int:
        return int(self.positions.shape[1])

    @property
    def used(self) -> np.ndarray:
        return self.positions >= 0

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(f"outlier{j + 1}" for j in range(self.width))

    def resized(self, width: int) -> Outliers:
        out, shared = Outliers.none(len(self.positions), width), slice(min(width, self.width))
        out.positions[:, shared], out.kinds[:, shared] = self.positions[:, shared], self.kinds[:, shared]
        return out

    def ordered(self, keep: np.ndarray) -> Outliers:
        """Those to `keep`, put in order."""
        keep = keep & self.used
        order = np.lexsort((self.kinds, self.positions, ~keep))[:, : keep.sum(1).max(initial=0)]
        arrays = np.where(keep, self.positions, -1), self.kinds * keep
        return Outliers(*(np.take_along_axis(array, order, 1) for array in arrays))

    def differ(self, other: Outliers) -> np.ndarray:
        """For each series, whether its outliers are not those of `other`."""
        a, b = (one.resized(max(self.width, other.width)) for one in (self, other))
        return np.asarray(((a.positions != b.positions) | (a.kinds != b.kinds)).any(1))

    def take(self, rows: np.ndarray) -> Outliers:
        return Outliers(self.positions[rows], self.kinds[rows])

    def columns(
        self, labels: Labels, series: Ragged, rows: np.ndarray, start: np.ndarray, width: int
    ) -> np.ndarray:
        out, (row, column) = np.zeros((len(rows), self.width, width)), np.nonzero(self.used[rows])
        age = (start[row] - self.positions[rows[row], column])[:, None] + np.arange(width)
        with np.errstate(under="ignore"):
            shapes = RATES[:, None] ** np.arange(1025)
        shapes[shapes < 1e-30] = 0  # Smaller numbers would be slow in float32.
        out[row, column] = shapes[self.kinds[rows[row], column, None], np.clip(age, 0, 1024)] * (age >= 0)
        return out

    @classmethod
    def joined(cls, parts: Sequence[tuple[np.ndarray, Outliers]], count: int) -> Outliers:
        out = cls.none(count, max((part.width for _, part in parts), default=0))
        for rows, part in parts:
            out.positions[rows, : part.width], out.kinds[rows, : part.width] = part.positions, part.kinds
        return out

    def saved(self) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
        return {}, {"positions": self.positions, "kinds": self.kinds}

    @classmethod
    def restored(cls, settings: dict[str, Any], arrays: dict[str, np.ndarray]) -> Outliers:
        positions, kinds = arrays["positions"], arrays["kinds"]
        whole = positions.dtype.kind == kinds.dtype.kind == "i"
        if not (whole and positions.shape == kinds.shape and np.isin(kinds, range(len(KINDS))).all()):
            raise ValueError("its outliers make no sense")
        return cls(positions, kinds)


def outlier_columns(sample: Sample) -> np.ndarray:
    """Which of the sample's regressors are its outliers."""
    return np.asarray(sample.regressor_kinds == Outliers.kind)


def _mostly_repeats(sample: Sample) -> np.ndarray:
    """The series that are mostly zero, or that mostly stand still and yet move more than a few times.

    Sales of a spare part and a price list are such. Beside their usual error of nothing, every move would be
    an outlier, and the model of the rest would be certain of the future.
    """
    y, count = sample.values.values, sample.extent.count
    seen = ~np.isnan(y)
    y, owner = y[seen], np.repeat(np.arange(len(sample)), sample.values.lengths)[seen]
    zeros = np.bincount(owner[y == 0], minlength=len(sample))
    changes = np.bincount(owner[1:][(y[1:] != y[:-1]) & (owner[1:] == owner[:-1])], minlength=len(sample))
    return (2 * zeros > count) | ((2 * changes < count) & (changes > _FEW_CHANGES))


def searchable(sample: Sample, models: Models) -> np.ndarray:
    """The models under which outliers can be looked for: those with errors to compare them with."""
    return models.ok & (models.sigma > 0) & ~_too_large(models) & ~_mostly_repeats(sample)[models.series]


def _too_large(models: Models) -> np.ndarray:
    return np.asarray(
        models.shape.degrees(models.present[:, : models.shape.size]) + models.lost > _LARGEST_STATE
    )


def ends_in_outlier(sample: Sample) -> np.ndarray:
    found = Outliers.of(sample)
    return np.asarray((found.used & (found.positions == sample.extent.stop[:, None] - 1)).any(1))


def remarks(sample: Sample, models: Models) -> list[tuple[np.ndarray, str]]:
    """What to tell of a search for outliers, and of which series."""
    last = ends_in_outlier(sample)
    none = ~Outliers.of(sample).used.any(1) & (models.sigma > 0)
    return [
        (
            last,
            "the last point is an outlier: taken as a spike, though it may begin a shift; update looks again",
        ),
        (none & _mostly_repeats(sample), "no outliers were sought, since most values are zero or repeat"),
        (none & _too_large(models), "no outliers were sought, since the model reaches too far back"),
    ]
