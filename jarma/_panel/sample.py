"""The data that a fit holds."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from jarma._frames.labels import Labels
from jarma._panel.status import Status
from jarma._panel.terms import Terms
from jarma._ragged import Layout, Ragged, slabs

LARGEST = 1e303  # Sums and forecasts of larger values overflow.


@dataclass(frozen=True, eq=False)
class Extent:
    """Each series is observed at `count` of the positions first ≤ t < stop."""

    first: np.ndarray
    stop: np.ndarray
    count: np.ndarray

    @property
    def length(self) -> np.ndarray:
        return self.stop - self.first

    @property
    def gaps(self) -> np.ndarray:
        return self.length - self.count


@dataclass(frozen=True, eq=False)
class Sample:
    """Series on the data's scale. `exog` has a column for each of `exog_names`; one entry serves them all.

    The regressors of a model are the user's `exog`, and then the columns of `terms`. A value that the
    models cannot use, as it lacks a regressor or a logarithm, is a gap in `values`. It is kept in `withheld`,
    which is NaN elsewhere.
    """

    values: Ragged
    layout: Layout
    exog: Ragged | None = None
    exog_names: tuple[str, ...] = ()
    given_labels: Labels | None = None
    terms: tuple[Terms, ...] = ()
    lam: np.ndarray | None = None  # the λ that each series is about to be fitted with, if that is settled
    withheld: Ragged | None = None

    def __len__(self) -> int:
        return len(self.values)

    @cached_property
    def labels(self) -> Labels:
        return Labels.default(len(self)) if self.given_labels is None else self.given_labels

    @cached_property
    def regressor_names(self) -> tuple[str, ...]:
        """The user's regressors and then the terms, which give way if a name is taken."""
        names = list(self.exog_names)
        for name in (name for terms in self.terms for name in terms.names):
            while name in names or name == "mean":
                name += "_"
            names.append(name)
        return tuple(names)

    @cached_property
    def regressor_kinds(self) -> np.ndarray:
        """For each regressor the kind of its terms, or "regressors" for the user's."""
        sizes = [len(self.exog_names), *(len(terms.names) for terms in self.terms)]
        return np.repeat(["regressors", *(terms.kind for terms in self.terms)], sizes)

    @property
    def observed(self) -> Ragged:
        """The values as the user gave them, with those that are withheld from the models."""
        if self.withheld is None:
            return self.values
        kept = self.withheld.values
        return replace(self.values, values=np.where(np.isnan(kept), self.values.values, kept))

    @property
    def is_withheld(self) -> np.ndarray:
        """For each value, laid out like `values`."""
        if self.withheld is None:
            return np.zeros(self.values.offsets[-1], bool)
        return ~np.isnan(self.withheld.values)

    @property
    def withheld_count(self) -> np.ndarray:
        return np.zeros(len(self), np.int64) if self.withheld is None else self.counts(self.is_withheld)

    def counts(self, flags: np.ndarray) -> np.ndarray:
        """For each series, how many of its `flags` are set."""
        return np.diff(np.append(0, np.cumsum(flags))[self.values.offsets])

    def withholding(self, flags: np.ndarray) -> Sample:
        """The sample with gaps for just the values `flags`, and for those that lack a regressor."""
        observed = self.observed
        y = observed.values
        if self.exog is not None:
            flags = flags | self._any_regressor(np.isnan).values
        flags = flags & np.isfinite(y)
        if not flags.any():
            return replace(self, values=observed, withheld=None)
        values, kept = (Ragged(np.where(gap, np.nan, y), observed.offsets) for gap in (flags, ~flags))
        return replace(self, values=values, withheld=kept)

    def masked(self) -> Sample:
        """The sample with a gap for each value that lacks a regressor."""
        complete = self.exog is None or not np.isnan(self.exog.values).any()
        return self if complete else self.withholding(self.is_withheld)

    def _any_regressor(self, test: Callable[[np.ndarray], np.ndarray]) -> Ragged:
        """For each point, whether one of the user's regressors passes `test`."""
        assert self.exog is not None
        return per_series(Ragged(np.asarray(test(self.exog.values).any(1)), self.exog.offsets), len(self))

    def with_terms(self, terms: tuple[Terms, ...]) -> Sample:
        """The same series with `terms` in place of their own."""
        return replace(self, terms=terms) if terms or self.terms else self

    def take(self, rows: np.ndarray, layout: Layout | None = None) -> Sample:
        exog = self.exog if self.exog is None or len(self.exog) == 1 else self.exog.take(rows)
        labels, terms = self.labels.take(rows), tuple(terms.take(rows) for terms in self.terms)
        values, lam = self.values.take(rows), None if self.lam is None else self.lam[rows]
        withheld = self.withheld and self.withheld.take(rows)
        return Sample(values, layout or self.layout, exog, self.exog_names, labels, terms, lam, withheld)

    def head(self, stop: np.ndarray) -> Sample:
        """Each series up to its own `stop`."""
        exog = self.exog
        if exog is not None:
            shared = len(exog) == 1 and (stop == stop[0]).all()
            exog = exog.window(0, stop[:1]) if shared else per_series(exog, len(self)).window(0, stop)
        withheld = self.withheld and self.withheld.window(0, stop)
        return replace(self, values=self.values.window(0, stop), exog=exog, withheld=withheld)

    def extend(self, values: Ragged, exog: Ragged | None) -> Sample:
        if self.exog is not None and exog is not None:
            count = 1 if len(self.exog) == len(exog) == 1 else len(self)
            exog = per_series(self.exog, count).extend(per_series(exog, count))
        none = Ragged(np.full(len(values.values), np.nan), values.offsets)
        withheld = self.withheld and self.withheld.extend(none)
        return replace(self, values=self.values.extend(values), exog=exog, withheld=withheld)

    def cut(
        self, rows: np.ndarray, start: np.ndarray, length: np.ndarray, width: int | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """The values (rows, time) and regressors (rows, k, time) from `start`, with NaN past `length`."""
        width = int(length.max(initial=0)) if width is None else width
        y = self.values.cut(rows, start, length, width)
        exog = np.zeros((len(rows), 0, width))
        if self.exog is not None:
            exog = self.exog.cut(rows * (len(self.exog) > 1), start, length, width).mT
        if self.terms:
            exog = self.with_built(exog, rows, start)
            np.copyto(exog, np.nan, where=np.arange(width) >= length[:, None, None])
        return y, exog

    def with_built(self, exog: np.ndarray, rows: np.ndarray, start: np.ndarray) -> np.ndarray:
        """The user's regressors (rows or 1, k, time) from the positions `start`, and then the terms there."""
        if not self.terms:
            return exog
        start, width = np.broadcast_to(start, len(rows)), exog.shape[-1]
        built = [terms.columns(self.labels, self.values, rows, start, width) for terms in self.terms]
        return np.concatenate([np.broadcast_to(exog, (len(rows), *exog.shape[1:])), *built], axis=1)

    def present(self, array: Any) -> Any:
        """An array with the series first, without that axis if the user gave one series."""
        if self.layout != "single":
            return array
        return array[0].item() if isinstance(array[0], np.generic) else array[0]

    @cached_property
    def extent(self) -> Extent:
        first, stop, count = (
            np.zeros(len(self), np.int64),
            self.values.lengths.copy(),
            self.values.lengths.copy(),
        )
        holed = np.flatnonzero(self._first_irregular(np.isnan) >= 0)
        for rows in slabs(holed, self.values.lengths[holed]):
            part = self.values.take(rows)
            seen = np.flatnonzero(~np.isnan(part.values))
            ends = np.searchsorted(seen, part.offsets)
            count[rows], seen = np.diff(ends), np.append(seen, 0)
            first[rows] = np.where(count[rows], seen[ends[:-1]] - part.offsets[:-1], 0)
            stop[rows] = np.where(count[rows], seen[ends[1:] - 1] + 1 - part.offsets[:-1], 0)
        return Extent(first, stop, count)

    def faults(self, rows: np.ndarray, lam: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each of `rows` the status that its values and λ give it, and the first position at fault."""
        status = np.where(self.extent.count[rows] == 0, Status.EMPTY, Status.OK).astype(np.uint8)
        position = np.full(len(rows), -1)
        found = {
            Status.INFINITE: self._first_irregular(np.isinf)[rows],
            Status.OUT_OF_RANGE: self._first_irregular(lambda y: np.abs(y) >= LARGEST)[rows],
        }
        if not np.isnan(lam).all():  # A positive power takes zeros.
            outside = self.values.first(lambda y: y < 0)[rows], self.values.first(lambda y: y <= 0)[rows]
            found[Status.NON_POSITIVE] = np.select([lam > 0, lam <= 0], outside, -1)
        if self.exog is not None and not np.isfinite(self.exog.values).all():
            # A series that has no other values fails for those that are withheld.
            emptied = np.repeat(self.extent.count == 0, self.values.lengths)
            known = ~np.isnan(np.where(emptied, self.observed.values, self.values.values))
            unusable = self._any_regressor(lambda x: ~np.isfinite(x))
            needed = Ragged(unusable.values & known, unusable.offsets)
            found[Status.BAD_EXOG] = needed.first(lambda flags: flags)[rows]
        for code, where in found.items():
            earliest = (where >= 0) & ((position < 0) | (where < position))
            status[earliest], position[earliest] = code, where[earliest]
        return status, position

    @cached_property
    def _regular(self) -> bool:
        return not (self.values.first(lambda y: ~((y > -LARGEST) & (y < LARGEST))) >= 0).any()

    def _first_irregular(self, test: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        return np.full(len(self), -1) if self._regular else self.values.first(test)


def per_series(exog: Ragged, count: int) -> Ragged:
    """Shared regressors, repeated for each of `count` series."""
    return exog if len(exog) == count else exog.take(np.zeros(count, np.int64))
