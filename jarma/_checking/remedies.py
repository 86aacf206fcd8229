"""The one thing to try for a forecast that needs a look. It is never something that the fit has done."""

from __future__ import annotations

from enum import IntEnum, auto

import numpy as np

from jarma._checking.concerns import Concern
from jarma._checking.triage import Triage
from jarma._panel.outliers import searchable
from jarma._panel.state import State
from jarma._panel.status import Status

_OF_THE_DATA = [Status.EMPTY, Status.INFINITE, Status.BAD_EXOG, Status.OUT_OF_RANGE, Status.NO_FLOAT64]


class Remedy(IntEnum):
    """The first that applies is given."""

    MEND_DATA = 0
    REFIT = auto()
    CHECK_REGRESSOR = auto()
    FREE_TRANSFORM = auto()
    FREE_ORDER = auto()
    MORE_DATA = auto()
    OUTLIERS = auto()
    UNSEEN = auto()
    LATER_DATES = auto()
    PERIOD = auto()
    CHANGES = auto()
    BOUNDS = auto()
    CALENDAR = auto()
    PRESET = auto()
    CHECK_LAST = auto()
    JUDGE = auto()


def chosen(state: State, ranked: Triage, bounded: bool) -> np.ndarray:
    """A `Remedy` for each series. An option applies to the whole panel, so it must suit the others too."""
    sample, models, recipe, grave = state.sample, state.models, state.recipe, ranked.grave
    wanting = np.isin(models.status, [Status.EMPTY, Status.TOO_SHORT, Status.UNSEEN_SEASON])
    forced = recipe.transform not in (None, "auto")
    last = grave[:, Concern.LAST_POINT]
    applies = {
        Remedy.MEND_DATA: (np.isin(models.status, _OF_THE_DATA) & ~(wanting & (sample.extent.count > 0)))
        | (ranked.failed & models.ok),
        Remedy.REFIT: (grave[:, Concern.STALE] & ~last) | (wanting & (models.span < sample.values.lengths)),
        Remedy.CHECK_REGRESSOR: grave[:, Concern.REGRESSOR],
        Remedy.FREE_TRANSFORM: forced & ((models.status == Status.NON_POSITIVE) | grave[:, Concern.FAR]),
        Remedy.FREE_ORDER: (recipe.choice is None) & (~models.ok | grave[:, Concern.FEW_POINTS]),
        Remedy.MORE_DATA: ~models.ok | (sample.extent.count == 1),
        Remedy.OUTLIERS: (not recipe.outliers and not recipe.preset) & last & searchable(sample, models),
        Remedy.UNSEEN: grave[:, Concern.UNSEEN],
        Remedy.LATER_DATES: grave[:, Concern.CALENDAR_ENDS],
        Remedy.PERIOD: grave[:, Concern.CYCLE],
        Remedy.CHANGES: grave[:, Concern.TOTAL],
        Remedy.BOUNDS: grave[:, Concern.NEGATIVE] & can_bound(state, bounded),
        Remedy.CALENDAR: grave[:, Concern.CLOCK] | grave[:, Concern.WEEK_53],
        Remedy.PRESET: np.full(len(sample), recipe.preset is None),
        Remedy.CHECK_LAST: last,
    }
    return np.select(list(applies.values()), list(applies), Remedy.JUDGE)


def can_bound(state: State, bounded: bool) -> bool:
    """Whether to advise a bound at zero: none is given, and no series has been below it."""
    return not bounded and not (state.sample.values.extremes()[0] < 0).any()
