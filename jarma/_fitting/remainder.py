"""What a trend and a season leave of each series, for an ARMA model to describe.

The state of a decomposed fit holds the series themselves, and the models of their remainders with the λ and
the span that the decomposition has. The decomposition is computed from these whenever it is needed.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from jarma._descriptive.blocks import ROUNDING, Batch
from jarma._descriptive.decomposition import Decomposition, decompose_batch, read_scheme
from jarma._door import state_of
from jarma._fitting.rescaling import cannot_take, noting_raw_scale, without_low_values
from jarma._panel import transforms
from jarma._panel.models import Models
from jarma._panel.recipe import Recipe
from jarma._panel.sample import Sample
from jarma._panel.state import State
from jarma._panel.status import Status
from jarma._ragged import Ragged

# A remainder below this share of its series' range is left by the arithmetic of the decomposition.
_EXACT = 1e-10


def split(state: State) -> tuple[Decomposition, State]:
    """The decomposition of a decomposed `state`, and the plain state of its remainder."""
    parts, rest = _decomposed(state.sample, state.recipe, state.models.lam, state.models.span)
    return parts, _of_remainder(state, rest)


def decomposing(
    sample: Sample, recipe: Recipe, lam: np.ndarray, span: np.ndarray, fit: Callable[[Sample, Recipe], State]
) -> State:
    """The decomposed state of `sample`, whose remainder gets its models from `fit`."""
    parts, rest = _decomposed(sample, recipe, lam, span)
    state = fit(rest, _plain(recipe))
    models = replace(state.models.copy(), lam=lam, span=span)
    _name_failures(
        models, sample, parts, np.zeros(len(lam)) if state_of(parts).scheme.multiplicative else lam
    )
    return replace(state, sample=sample, models=models, recipe=recipe)


def carried(state: State, sample: Sample, how: Callable[[State, Sample], State], anew: bool) -> State:
    """A decomposed `state` on the longer `sample`, with its trend and season held or estimated `anew`.

    `how` carries the models of the remainder on.
    """
    lam, span = state.models.lam.copy(), sample.values.lengths if anew else state.models.span
    if anew and len(failed := np.flatnonzero(~state.models.ok)):
        lam[failed] = lambdas(sample.take(failed), state.recipe)
    sample = without_low_values(state, sample)
    outgrown = state.models.ok & cannot_take(sample, state.models, state.recipe)
    lam[outgrown] = np.nan
    new = decomposing(
        sample, state.recipe, lam, span.copy(), lambda rest, _: how(_of_remainder(state, rest), rest)
    )
    if "misfit" in new.evidence:  # σ has changed its unit.
        new.evidence["misfit"][outgrown] = 0
    return noting_raw_scale(new, outgrown)


def lambdas(sample: Sample, recipe: Recipe) -> np.ndarray:
    assert recipe.decomposition is not None
    return transforms.lambdas(recipe.transform, sample.values, recipe.decomposition[0])


def _plain(recipe: Recipe) -> Recipe:
    return recipe._replace(transform=None, decomposition=None)


def _of_remainder(state: State, rest: Sample) -> State:
    models = replace(state.models, lam=np.full(len(rest), np.nan))
    return replace(state, sample=rest, models=models, recipe=_plain(state.recipe))


def _working(sample: Sample, lam: np.ndarray) -> Ragged:
    """The series after the transform, with infinity for what it cannot take, so that such a series fails."""
    y, lam = sample.values.values, np.repeat(lam, sample.values.lengths)
    unfit = np.isinf(y) | ((y < 0) & (lam > 0)) | ((y <= 0) & (lam <= 0))
    return replace(sample.values, values=np.where(unfit, np.inf, transforms.forward(y, lam)))


def _decomposed(
    sample: Sample, recipe: Recipe, lam: np.ndarray, span: np.ndarray
) -> tuple[Decomposition, Sample]:
    """The decomposition, and the sample of its remainder."""
    assert recipe.decomposition is not None
    scheme = read_scheme(*recipe.decomposition, extend=True)
    parts = decompose_batch(Batch(_working(sample, lam), sample.layout), scheme, span)
    return parts, replace(sample, values=_remainder(sample, lam, parts), withheld=None)


def _remainder(sample: Sample, lam: np.ndarray, parts: Decomposition) -> Ragged:
    """The remainder about zero. It is exactly zero where trend and season are the whole series."""
    rest, multiplicative = state_of(parts).remainder.series, state_of(parts).scheme.multiplicative
    rest = replace(rest, values=rest.values - multiplicative)

    def extremes(x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return np.fmin.reduce(x, axis=1), np.fmax.reduce(x, axis=1)

    low, high = Batch(_working(sample, lam), "list").map(extremes)
    with np.errstate(all="ignore"):
        size = np.maximum(-low, high)
        floor = (_EXACT * (high - low) + 16 * ROUNDING * size) / (size if multiplicative else 1)
    exact = np.abs(Batch(rest, "list").map(extremes)).max(axis=0) <= floor
    return replace(rest, values=rest.values * np.repeat(~exact, rest.lengths))


def _name_failures(models: Models, sample: Sample, parts: Decomposition, lam: np.ndarray) -> None:
    """A series that could not be decomposed has an empty remainder; give it the status of the cause."""
    status, position = sample.faults(np.arange(len(sample)), lam)
    outcome = np.atleast_1d(parts.status)
    causes = [status != Status.OK, outcome == "too_short"]
    failed = outcome != "ok"
    models.status[failed] = np.select(causes, [status, Status.TOO_SHORT], Status.NO_SOLUTION)[failed]
    models.position[failed] = position[failed]
