"""The standard tables of a fit, one row for each model and one for each coefficient, and its summary."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from jarma._panel.models import describe
from jarma._panel.status import Status, words
from jarma._results import display
from jarma._results.coefficients import Coefficients
from jarma._results.display import Display
from jarma._types import (
    Frame,
)

_CRITERIA = ("aic", "aicc", "bic", "hqic")
_SHOWN = 8


def by_model(own: Coefficients) -> Frame:
    state, rows = own.state, np.arange(len(own.state.sample))
    columns = {"model": display.model_names(state), "status": words(state.models.status).astype(object)}
    columns |= {name: own.figure(name) for name in ("nobs", "sigma2", "loglik", *_CRITERIA)}
    if state.recipe.transform is not None:
        columns["boxcox_lambda"] = state.models.lam
    for name, values in zip(own.names, own.params.T, strict=True):
        columns[name + "_" * (name in columns or name == "message")] = values
    return state.sample.labels.frame(rows, columns | {"message": display.messages(state, ahead=True)})


def by_coefficient(own: Coefficients) -> Frame:
    rows, columns = _coefficients(own)
    return own.state.sample.labels.frame(rows, columns)


def _coefficients(own: Coefficients) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    from scipy.special import ndtr

    models, shown = own.state.models, own.columns
    estimate, stderr = own.params, own.stderr
    reasons = [
        (~models.ok[:, None], "not fitted: " + words(models.status).astype(object)[:, None]),
        (models.fixed[:, shown], "fixed"),
        (models.dropped[:, shown], "dropped"),
        (models.perfect[:, None], "the fit is perfect"),
        (~models.present[:, shown], "not in the model"),
        ((models.status == Status.ONE_POINT)[:, None], "one point has no error to measure"),
        (own.late[:, shown], "found by an update; refit for its error"),
        (np.isnan(stderr), "the Hessian is not positive definite"),
        ((models.status == Status.REPAIRED)[:, None], "repaired"),
        (
            (models.status == Status.BOUNDARY)[:, None] & (shown < models.shape.size),
            "rough: the model has an MA root on the unit circle",
        ),
    ]
    note = np.select(
        [np.broadcast_to(a, stderr.shape) for a, _ in reasons], [np.array(b, object) for _, b in reasons], ""
    )
    listed = (models.present | (own.state.recipe.orders is not None)) & ~own.state.unused
    rows, terms = np.nonzero(listed[:, shown])
    estimate, stderr = estimate[rows, terms], stderr[rows, terms]
    with np.errstate(divide="ignore", invalid="ignore"):
        z = estimate / stderr
    columns = {"term": np.array(own.names, object)[terms], "estimate": estimate, "stderr": stderr}
    return rows, columns | {"statistic": z, "pvalue": 2 * ndtr(-np.abs(z)), "note": note[rows, terms]}


def overview(own: Coefficients, detailed: bool) -> Display:
    """Only a `detailed` one computes standard errors."""
    return _one(own, detailed) if len(own.state.sample) == 1 else _many(own, detailed)


def _how(own: Coefficients) -> str:
    recipe = own.state.recipe
    scale = {None: "", 0.0: ", in logs"}.get(recipe.transform, ", Box-Cox transformed")  # type: ignore[arg-type]
    if recipe.transform == "auto":
        logged = own.state.models.lam == 0
        scale = ", in logs" if logged.all() else f", {logged.sum():,} of them in logs" * bool(logged.any())
    if size := int(np.max(own.state.evidence.get("pool_size", 0))):
        return f"{recipe.pool} pooling" + f" of {size:,} series" * (size != len(own.state.sample)) + scale
    return ("exact maximum likelihood" if recipe.method == "ml" else f"method {recipe.method}") + scale


def _pool(own: Coefficients) -> list[str]:
    """A line for each pooled coefficient: its value and standard error, or the panel's mean and spread."""
    evidence, models = own.state.evidence, own.state.models
    if "pool_size" not in evidence:
        return []
    mean, spread = evidence["pool_moments"][0]
    full, stderr = own.state.recipe.pool == "full", np.sqrt(np.diagonal(evidence["pool_cov"], 0, 1, 2).max(0))
    return [
        f"{name}: {display.cell(mean[j])} for all series, with standard error {display.cell(stderr[j])}"
        if full
        else f"{name}: panel mean {display.cell(mean[j])}, spread {display.cell(spread[j])}"
        for j, name in enumerate(models.shape.names)
        if not models.fixed[0, j] and stderr[j] != 0
    ]


def _one(own: Coefficients, detailed: bool) -> Display:
    state = own.state
    name, message = display.model_names(state)[0], display.messages(state, ahead=detailed)[0]
    notes = [f"status {words(state.models.status)[0]}" + f": {message}" * bool(message)]
    if not state.models.ok[0]:
        return Display(name, (), notes)
    figures = ["nobs", "sigma2", "loglik", *(_CRITERIA if detailed else ["aicc"])]
    figures += ["constant"] * bool(detailed and state.models.has_mean[0])
    figures += ["boxcox_lambda"] * (state.recipe.transform not in (None, 0.0, "auto"))
    notes.insert(0, "   ".join(f"{one} {display.cell(own.figure(one)[0])}" for one in figures))
    if state.recipe.preset:
        notes.append("These are the figures of the leading model. explain() tells of the combination.")
    table: list[Sequence[object]] = [own.names, list(own.params[0])]
    if detailed:
        columns = _coefficients(own)[1]
        columns = {key: column for key, column in columns.items() if key != "note" or any(column)}
        table = [list(columns), *zip(*columns.values(), strict=True)]
    return Display(f"{name}, by {_how(own)}", table if own.names else (), notes)


def _many(own: Coefficients, detailed: bool) -> Display:
    state, ok = own.state, own.state.models.ok
    title, notes = (
        f"Fit of {len(own.state.sample):,} series, by {_how(own)}",
        [f"status: {display.status_counts(state.models.status)}"],
    )
    table: list[Sequence[object]] = []
    if state.recipe.orders is None:
        names, counts = np.unique(state.models.names()[ok].astype(str), return_counts=True)
        order = np.argsort(-counts, kind="stable")[: _SHOWN * (1 + detailed)]
        table = [["model", "series"], *zip(names[order].tolist(), counts[order], strict=True)]
        notes[:0] = [f"and {len(names) - len(order):,} other models"] * (len(names) > len(order))
    elif ok.any():
        title = f"{describe(state.recipe.orders, state.models.periods, state.recipe.has_mean)}: f{title[1:]}"
        values = np.column_stack([own.params, np.minimum(own.figure("sigma2"), np.finfo(float).max)])[ok]
        levels = [0, 25, 50, 75, 100] if detailed else [25, 50, 75]
        rows = zip([*own.names, "sigma2"], *np.percentile(values, levels, axis=0), strict=True)
        table = [["", *(f"{level}%" for level in levels)], *rows]
        notes[:0] = _pool(own)
    if detailed:
        troubled = np.flatnonzero((state.models.status >= Status.NOT_CONVERGED) | state.dropped.any(1))[
            :_SHOWN
        ]
        if len(troubled):
            part = state.take(troubled)
            notes += [
                f"{display.cell(a)}: {b}"
                for a, b in zip(part.sample.labels.names(), display.messages(part), strict=True)
            ]
    return Display(title, table, notes)
