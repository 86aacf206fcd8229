"""The models that a recipe asks for, before they are estimated."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from jarma._core.shape import Periods, Shape, as_periods
from jarma._panel import transforms
from jarma._panel.models import Models, arma
from jarma._panel.recipe import Recipe
from jarma._panel.sample import Sample
from jarma._panel.time_terms import TimeTerms
from jarma._ragged import as_floats
from jarma._types import Fixed


def template(sample: Sample, recipe: Recipe, period: Periods, fixed: Fixed | None = None) -> Models:
    """The model of `recipe` for each series, not yet estimated."""
    assert recipe.orders is not None
    shape = Shape.holding(arma([recipe.orders]), period)
    first = as_periods(period)[0]
    lam = (
        transforms.lambdas(recipe.transform, sample.values, first)
        if sample.lam is None
        else sample.lam.copy()
    )
    series, regressors = np.arange(len(sample)), sample.regressor_names
    models = Models.blank(shape, period, series, recipe.orders, recipe.has_mean, len(regressors), lam)
    if fixed is not None:
        columns = np.flatnonzero(models.present[0, : shape.size + 1 + len(sample.exog_names)])
        names = np.array([*shape.names, "mean", *regressors], object)[columns].tolist()
        values = _read_fixed(fixed, names, len(sample))
        models.fixed[:, columns], models.params[:, columns] = ~np.isnan(values), np.nan_to_num(values)
    models.beta[:, 0] += models.level
    return hold_terms(sample, models)


def hold_terms(sample: Sample, models: Models) -> Models:
    """`models`, in which the terms of `sample` that have a known coefficient are now fixed at it."""
    column = models.shape.size + 1 + len(sample.exog_names)
    for terms in sample.terms:
        if isinstance(terms, TimeTerms):
            rows, places = np.nonzero(terms.held[models.series])
            models.fixed[rows, column + places], models.params[rows, column + places] = True, 1.0
        column += len(terms.names)
    return models


def _read_fixed(fixed: Any, names: list[str], count: int) -> np.ndarray:
    """The values (series, names) to hold, with NaN for the free ones."""
    values = np.full((count, len(names)), np.nan)
    if hasattr(fixed, "keys") and hasattr(fixed, "items"):
        given: Mapping[Any, Any] = fixed
        for name, value in given.items():
            if name not in names:
                hint = "; a mean needs include_mean=True" if name == "mean" else ""
                raise ValueError(f"fixed names {name!r}, but the model's coefficients are {names}{hint}")
            column = as_floats(value, f"fixed[{name!r}]")
            if column.shape not in ((), (count,)):
                raise ValueError(
                    f"fixed[{name!r}] has shape {column.shape}; pass a number, or one for each series"
                )
            values[:, names.index(name)] = column
    else:
        array = as_floats(fixed, "fixed")
        if array.shape not in (values.shape, values.shape[1:]):
            raise ValueError(
                f"fixed has shape {array.shape}; pass a dict, or a value or NaN for each of {names}"
            )
        values[:] = array
    if np.isinf(values).any():
        raise ValueError(
            "fixed holds an infinite value; pass finite numbers, or NaN to leave a coefficient free"
        )
    return values
