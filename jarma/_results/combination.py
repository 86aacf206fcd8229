"""The preset's combination in words and as a table: which models count, and how much."""

from __future__ import annotations

import numpy as np

from jarma._checking.oddities import places
from jarma._forecasting import consensus
from jarma._panel.indices import adjustment
from jarma._panel.models import Models
from jarma._panel.outliers import Outliers
from jarma._panel.state import State
from jarma._types import Frame

_LISTED = 8
_TERMS = {
    "seasons": "Seasonal terms",
    "holidays": "Holidays that matter",
    "calendar": "Effects of the calendar",
}
_NUMBERS_AT_ONCE = 2**22


def members(state: State) -> Frame:
    """The columns of `candidates`, for the members by weight. Their criteria do not compare."""
    assert state.recipe.choice is not None
    models, weight = state.forecasters, _weights(state)
    order = np.lexsort((-weight, models.series))
    names = np.char.add(_forms(models), _settings(state)).astype(object)
    columns = {
        "model": names,
        **dict(zip("pdqPDQ", models.orders.T.astype(int), strict=False)),
        state.recipe.choice.criterion: models.criterion(state.recipe.choice.criterion),
        "delta": np.full(len(models), np.nan),
        "weight": weight * models.ok,
        "doubt": np.full(len(models), "", object),
    }
    rank = np.arange(len(models)) - np.searchsorted(models.series, models.series) + 1
    ordered = {name: column[order] for name, column in columns.items()}
    return state.sample.labels.frame(models.series, {"rank": rank} | ordered)


def accounts(state: State) -> list[list[str]]:
    """For each series the sentences that come before those on its leading model."""
    models, weight, floored = state.forecasters, _weights(state), consensus.never_negative(state)
    names = np.char.add(_forms(models), _settings(state))
    ends, texts = np.searchsorted(models.series, np.arange(len(state.sample) + 1)), []
    terms, used = np.array(state.parameter_names)[state.built], ~state.unused[:, state.built]
    kinds, found = state.sample.regressor_kinds[len(state.sample.exog_names) :], Outliers.of(state.sample)
    for row, launch in enumerate(state.evidence["launch"].tolist()):
        lines = []
        if launch:
            place = places(state.sample.labels, row, [launch])
            lines.append(f"The series starts at its launch, at {place}: the zeros before it are left out.")
        if len(wild := found.positions[row, found.used[row]].tolist()):
            place = places(state.sample.labels, row, wild[:_LISTED]) + ", …" * (len(wild) > _LISTED)
            lines.append(f"It has {'an outlier' if len(wild) == 1 else f'{len(wild)} outliers'}, at {place}.")
        for kind, what in _TERMS.items():
            if len(listed := terms[used[row] & (kinds == kind)].tolist()):
                more = f" and {len(listed) - _LISTED} more" * (len(listed) > _LISTED)
                lines.append(f"{what}: {', '.join(listed[:_LISTED])}{more}.")
        if floored[row]:
            lines.append("The series was never negative, so no forecast or limit is.")
        own = np.arange(ends[row], ends[row + 1])
        if len(own := own[models.ok[own]]) > 1:
            lines += _shares(names[own], weight[own])
            lines.append(
                "A combination has no coefficients or likelihood of its own. Those shown, the residuals and "
                "their tests are the leading model's, which was chosen as follows."
            )
        texts.append(lines)
    return texts


def _shares(names: np.ndarray, weight: np.ndarray) -> list[str]:
    count, (names, which) = len(names), np.unique(names, return_inverse=True)
    weight = np.bincount(which, weight)
    order = np.argsort(-weight, kind="stable")
    lines = [
        f"The forecast combines {count} models. Those with smaller recent errors weigh more, and each step "
        f"takes the mean of the middle {1 - 2 * consensus.TRIM:.0%} of the weight, so no wild one counts.",
        *(f"{weight[i]:5.0%}  {names[i]}" for i in order[:_LISTED]),
    ]
    if len(rest := order[_LISTED:]):
        lines.append(f"{weight[rest].sum():5.0%}  the others, which candidates() lists")
    return lines


def _weights(state: State) -> np.ndarray:
    count = len(state.sample)
    numbers = len(state.forecasters) * max(state.sample.values.lengths.mean(), 1)
    slabs = np.array_split(np.arange(count), min(int(numbers // _NUMBERS_AT_ONCE) + 1, count))
    return np.concatenate([consensus.standing(state.take(rows)).weight for rows in slabs])


def _forms(models: Models) -> np.ndarray:
    """Each model's name, and that of the method that it is the ARIMA form of."""
    held = models.fixed & models.present
    kinds = [held[:, models.shape.size], held[:, : models.shape.size].any(1)]
    return np.char.add(models.names().astype(str), np.select(kinds, [" (Theta)", " (damped trend)"], ""))


def _settings(state: State) -> np.ndarray:
    """What each member describes, if not the series as it is."""
    models = state.forecasters
    scales = [np.isnan(models.lam), models.lam == 0, models.lam == 0.5]
    scale = np.select(scales, ["", ", in logs", ", in square roots"], ", after Box-Cox")
    return np.char.add(scale, np.where(adjustment(state.sample, models)[0], ", seasonally adjusted", ""))
