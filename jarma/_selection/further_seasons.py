"""Adding a further season, such as the week of hourly data, to the models that `auto` has chosen.

It takes an AR and an MA term and no difference. Between them these make any season from a fading one to a
fixed one, and the likelihood stays comparable with that of the model without them.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from jarma._core.shape import Shape
from jarma._fitting.solver import Search, estimate
from jarma._panel.models import Models
from jarma._panel.sample import Sample
from jarma._panel.state import State
from jarma._panel.status import Status
from jarma._selection.screening import MANY_GAPS

_ORDER, _START = (1, 0, 1), (0.7, -0.5)
_FEWEST_CYCLES = 3


def can_bear(sample: Sample, periods: tuple[int, ...]) -> np.ndarray:
    """Which series show the longest of these seasons often enough, and have few enough gaps to afford it."""
    extent = sample.extent
    return (extent.count >= _FEWEST_CYCLES * max(periods)) & (extent.gaps <= MANY_GAPS)


def with_season(state: State, period: int, tried: bool) -> State:
    """`state` with room for one more season. If it is `tried`, a series takes it where that gains."""
    assert state.recipe.choice is not None
    criterion = state.recipe.choice.criterion
    state = state.with_models(lambda models: _with_room(models, period))
    evidence = state.evidence | {"orders": np.pad(state.evidence["orders"], [(0, 0), (0, 0), (0, 3)])}
    state, models = replace(state, evidence=evidence), state.models
    rows = np.flatnonzero(models.ok & (models.sigma > 0) & tried)
    if not len(rows):
        return state
    trial = _extended(state, models.take(rows), np.array(_START))
    change = trial.criterion(criterion) - models.criterion(criterion)[rows]
    better = trial.ok & (trial.status != Status.NOT_CONVERGED) & (change < 0)
    taken, found = rows[better], np.zeros((len(models), len(_START)))
    found[taken] = trial.coefs[better, -len(_START) :]
    models.put(taken, replace(trial.take(better), weight=models.weight[taken]))
    # The other candidates are taken to gain as much.
    evidence["orders"][taken, :, -3:] = _ORDER
    evidence["score"][taken] += change[better, None]
    if (members := state.members) is not None and len(taken):
        rows = np.flatnonzero(np.isin(members.series, taken))
        trial = _extended(state, members.take(rows), found[members.series[rows]])
        members.put(rows[trial.ok], trial.take(trial.ok))
    return state


def _with_room(models: Models, period: int) -> Models:
    periods = (*models.periods, period)
    shape = Shape.holding(np.array([(*models.shape.orders, *_ORDER[::2])]), periods)
    return replace(models.widened(shape), periods=periods, orders=np.pad(models.orders, [(0, 0), (0, 3)]))


def _extended(state: State, models: Models, start: np.ndarray) -> Models:
    models.orders[:, -3:], models.coefs[:, -len(_START) :] = _ORDER, start
    return estimate(state.sample, models, Search(starts=1, warm=True), state.placement)
