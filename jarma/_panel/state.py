"""All that a Fit holds."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from jarma._core.shape import Shape
from jarma._panel.closures import Closures, always_absent, always_zero, never_closed
from jarma._panel.models import Models, concatenate
from jarma._panel.passes import Pass
from jarma._panel.recipe import Recipe
from jarma._panel.sample import Sample
from jarma._panel.terms import joined_terms
from jarma._ragged import Layout, Ragged
from jarma._runtime.placement import Placement
from jarma._types import Key


@dataclass(frozen=True, eq=False)
class State:
    """`models` has a row for each series. With `members`, forecasts are their mixture instead."""

    sample: Sample
    models: Models
    recipe: Recipe
    placement: Placement
    members: Models | None = None  # sorted by series, and at least one for each
    evidence: dict[str, np.ndarray] = field(default_factory=dict)  # of choosing or pooling; series first

    @property
    def run(self) -> Pass:
        return Pass(self.sample, self.models, self.placement)

    @property
    def forecasters(self) -> Models:
        return self.models if self.members is None else self.members

    @property
    def parameter_names(self) -> list[str]:
        """A name for every column of the models' `params`."""
        return [*self.models.shape.names, "mean", *self.sample.regressor_names]

    @property
    def built(self) -> np.ndarray:
        """Which columns of the models' `params` are the terms of the sample."""
        return np.arange(self.models.params.shape[1]) > self.models.shape.size + len(self.sample.exog_names)

    @property
    def unused(self) -> np.ndarray:
        """Like `params`: the terms that a model has no estimate of. They are not shown."""
        models = self.models
        return self.built & (models.dropped | ~models.ok[:, None] | (models.params == 0))

    @property
    def dropped(self) -> np.ndarray:
        """Like `params`: what the user asked for and the model dropped."""
        return np.asarray(self.models.dropped & ~self.built)

    @cached_property
    def absences(self) -> Closures:
        """The times that each series skips. No forecast is for them."""
        sample = self.sample
        if self.recipe.rules < 3:
            return never_closed(sample.values, sample.labels)
        return always_absent(sample.observed, sample.labels, self.recipe.holidays)

    @cached_property
    def zero_days(self) -> Closures:
        """The days on which each series is always zero. A bare model of given orders knows of none."""
        sample, recipe = self.sample, self.recipe
        if recipe.rules < 3 or not (recipe.choice or recipe.calendar or recipe.holidays is not None):
            return never_closed(sample.values, sample.labels)
        return always_zero(sample.observed, sample.labels, recipe.holidays)

    def __getstate__(self) -> dict[str, object]:
        """Devices belong to one process, so a pickled forecast or grid goes without them."""
        return self.__dict__ | {"placement": self.placement._replace(devices=None)}

    def with_models(self, change: Callable[[Models], Models]) -> State:
        """The state with its models, and any members, changed alike."""
        members = None if self.members is None else change(self.members)
        return replace(self, models=change(self.models), members=members)

    def on(self, sample: Sample) -> State:
        """The same models for a `sample` with other regressors. Those that are new to them are dropped."""
        places = {key: j for j, key in enumerate(_regressor_keys(self.sample))}
        sources = np.array([places.get(key, -1) for key in _regressor_keys(sample)], int)
        state = replace(self, sample=sample)
        same = np.array_equal(sources, np.arange(len(places)))
        return state if same else state.with_models(lambda models: models.with_regressors(sources))

    def take(self, rows: np.ndarray, layout: Layout | None = None) -> State:
        models, members = replace(self.models.take(rows), series=np.arange(len(rows))), self.members
        if members is not None:
            owned = Ragged.from_lengths(members.series, np.bincount(members.series))
            members = replace(
                members.take(owned.positions(rows)), series=np.repeat(models.series, owned.lengths[rows])
            )
        evidence = {name: array[rows] for name, array in self.evidence.items()}
        return State(self.sample.take(rows, layout), models, self.recipe, self.placement, members, evidence)

    def rows_of(self, key: Key) -> tuple[np.ndarray, Layout | None]:
        return select(self.sample, key)


def _regressor_keys(sample: Sample) -> list[object]:
    built = [(type(terms), terms.kind, name) for terms in sample.terms for name in terms.names]
    return [*sample.exog_names, *built]


def select(sample: Sample, key: Any) -> tuple[np.ndarray, Layout | None]:
    """The series that `fit[key]` means, and the layout of the result."""
    count = len(sample)
    if isinstance(key, int | np.integer) and not isinstance(key, bool):
        if not -count <= key < count:
            raise IndexError(
                f"there are {count:,} series, so no position {key}; select an id as text, as '{key}'"
            )
        return np.array([key % count]), "single"
    if isinstance(key, slice):
        rows = np.arange(count)[key]
    elif isinstance(key, tuple) or np.ndim(key) == 0:
        return np.array([sample.labels.locate(key)]), "single"
    elif np.asarray(key).dtype.kind in "biu" or not len(key):
        rows = np.arange(count)[np.asarray(key) if len(key) else []]
    else:
        rows = np.array([sample.labels.locate(one) for one in key])
    if rows.ndim != 1 or not len(rows):
        raise IndexError(
            "the key selects no series; pass a position, an id, or a slice, list or mask with some"
        )
    return rows, "matrix" if sample.layout == "single" else None


def joined(sample: Sample, parts: list[tuple[np.ndarray, State]]) -> State:
    """The state of `sample` from those of its series `rows`, for each (rows, state) of `parts`.

    Its terms are those of the parts, which may differ.
    """
    sample = sample.with_terms(joined_terms([(rows, part.sample.terms) for rows, part in parts], len(sample)))
    parts = [(rows, part.on(sample)) for rows, part in parts]
    first, period = parts[0][1], parts[0][1].models.periods
    shape = Shape.holding(np.array([state.models.shape.orders for _, state in parts]), period)

    def merged(tables: list[Models]) -> Models:
        whole = concatenate(
            [
                replace(models.widened(shape), series=rows[models.series])
                for (rows, _), models in zip(parts, tables, strict=True)
            ]
        )
        return whole.take(np.argsort(whole.series, kind="stable"))

    evidence = {}
    for name in dict.fromkeys(name for _, state in parts for name in state.evidence):
        held = [(rows, state.evidence[name]) for rows, state in parts if name in state.evidence]
        sizes = np.max([part.shape[1:] for _, part in held], axis=0).astype(int)
        evidence[name] = np.zeros((len(sample), *sizes), held[0][1].dtype)
        for rows, part in held:
            evidence[name][np.ix_(rows, *map(np.arange, part.shape[1:]))] = part
    members = first.members and merged([state.forecasters for _, state in parts])
    return State(
        sample, merged([state.models for _, state in parts]), first.recipe, first.placement, members, evidence
    )
