"""Why `auto` chose what it did."""

from __future__ import annotations

import numpy as np

from jarma._panel.models import describe
from jarma._panel.recipe import Choice
from jarma._panel.state import State
from jarma._results import combination, display
from jarma._selection.differencing import SIGNIFICANCE, STRONG_SEASON
from jarma._selection.ranking import DOUBTS, HANDICAP
from jarma._types import (
    Frame,
)


def candidates(state: State) -> Frame:
    if state.recipe.preset:
        return combination.members(state)
    choice, evidence = _choice(state), state.evidence
    rows, rank = np.nonzero(np.arange(evidence["score"].shape[1]) < evidence["candidates"][:, None])
    orders, has_mean, score = (evidence[name][rows, rank] for name in ("orders", "has_mean", "score"))
    names = [
        describe(one, state.models.periods, mean) for one, mean in zip(orders.tolist(), has_mean, strict=True)
    ]
    comparable = (orders[:, 1::3] == evidence["orders"][rows, 0, 1::3]).all(1)
    with np.errstate(invalid="ignore"):
        delta = np.where(comparable, score - evidence["score"][rows, 0], np.nan)
    columns = {
        "rank": rank + 1,
        "model": np.array(names, object),
        **dict(zip("pdqPDQ", orders.T[:6].astype(int), strict=True)),
    }
    columns |= {choice.criterion: score, "delta": delta, "weight": evidence["weight"][rows, rank]}
    return state.sample.labels.frame(
        rows, columns | {"doubt": np.array(DOUBTS, object)[evidence["doubt"][rows, rank]]}
    )


def explain(state: State) -> list[str]:
    choice, models, messages = _choice(state), state.models, display.messages(state)
    texts, preset = [], combination.accounts(state) if state.recipe.preset else [[]] * len(models)
    for row, name in enumerate(models.names()):
        if models.ok[row] and np.isfinite(models.loglik[row]):
            evidence = {key: array[row] for key, array in state.evidence.items()}
            lines = [
                *preset[row],
                *_differences(choice, evidence),
                *_orders(choice, models.periods, evidence),
            ]
            texts.append("\n".join(lines if state.recipe.preset else lines + _averaged(evidence)))
        else:
            texts.append(f"{name if models.ok[row] else 'No model'}: {messages[row]}.")
    return texts


def _choice(state: State) -> Choice:
    if state.recipe.choice is None:
        raise ValueError("this fit did not come from jarma.auto, so it has no choice of order to explain")
    return state.recipe.choice


def _differences(choice: Choice, evidence: dict[str, np.ndarray]) -> list[str]:
    _, d, _, _, D, _ = evidence["orders"][0, :6]
    lines, strength = [], evidence["strength"]
    if choice.period > 1:
        if len(choice.D or (0, 1)) == 1:
            reason = "as asked"
        elif evidence["few_cycles"]:
            reason = "since under two seasonal cycles allow no seasonal test"
        elif np.isnan(strength):
            reason = "since the series is too short or too plain for the seasonal test"
        else:
            threshold = STRONG_SEASON + evidence.get("allowance", 0)
            side = "above" if strength > threshold else "not above"
            reason = f"since the seasonal strength of {strength:.2f} is {side} {threshold:.2f}"
            reason += ", but a season is never observed" * bool(strength > threshold and not D)
        lines.append(f"D = {D}, {reason}.")
    if evidence.get("smooth"):
        return [*lines, f"d = {d}, since the points are few, and their steps are small beside their spread."]
    tests = [
        f"{'rejects' if p < SIGNIFICANCE else 'accepts'} stationarity at d = {j} (p = {p:.2g})"
        for j, p in enumerate(evidence["kpss"])
        if not np.isnan(p)
    ]
    untested = "as asked" if choice.d else "since the series is too short or too plain for a test"
    return [*lines, f"d = {d}, " + (f"since KPSS {' and '.join(tests)}." if tests else f"{untested}.")]


def _orders(choice: Choice, periods: tuple[int, ...], evidence: dict[str, np.ndarray]) -> list[str]:
    count, criterion = evidence["candidates"], choice.criterion.upper()
    orders, score, doubt = (evidence[key][:count] for key in ("orders", "score", "doubt"))
    names = [describe(one, periods, mean) for one, mean in zip(orders, evidence["has_mean"], strict=False)]
    if not np.isfinite(score[0]):
        if score[0] == np.inf:
            return [f"{names[0]} is the only model that so few points support."]
        return [f"{names[0]} left nothing of the series to estimate when it was chosen."]
    lines = [f"{names[0]} is the best of {evidence['tried']} models, with {criterion} {score[0]:.2f}."]
    if doubt[0]:
        lines.append(f"It has {DOUBTS[doubt[0]]}, but no sound model comes within {HANDICAP:g} of it.")
    rivals = [i for i in range(1, count) if (orders[i, 1::3] == orders[0, 1::3]).all()]
    lines += [
        f"{names[i]} scores {score[i]:.2f}, but has {DOUBTS[doubt[i]]}."
        for i in rivals
        if score[i] < score[0]
    ]
    if behind := [
        f"{names[i]} (+{score[i] - score[0]:.2f})" for i in rivals if score[0] <= score[i] < np.inf
    ][:3]:
        lines.append(f"Runners-up: {', '.join(behind)}.")
    return lines


def _averaged(evidence: dict[str, np.ndarray]) -> list[str]:
    orders, weight = evidence["orders"], evidence["weight"]
    if np.count_nonzero(weight) < 2:
        return []
    shares = [f"{weight[orders[:, 1] == d].sum():.0%} on d = {d}" for d in np.unique(orders[weight > 0, 1])]
    return [f"The forecast averages {np.count_nonzero(weight)} models, with {' and '.join(shares)}."]
