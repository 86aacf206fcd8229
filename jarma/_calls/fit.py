"""`jarma.fit`."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from jarma._checks import one_of, whole_number
from jarma._core.shape import Shape
from jarma._estimators.methods import METHODS, estimator
from jarma._fitting.estimate import Search, estimate
from jarma._panel import limits, transforms
from jarma._panel.inputs import read_sample
from jarma._panel.models import ARMA, Models
from jarma._panel.sample import Sample
from jarma._panel.state import Recipe, State
from jarma._ragged import as_floats
from jarma._results import display
from jarma._results.fit import Fit
from jarma._runtime.placement import Placement


def fit(
    y: Any,
    order: Any = (0, 0, 0),
    seasonal_order: Any = None,
    *,
    include_mean: bool | None = None,
    exog: Any = None,
    transform: str | float | None = None,
    fixed: Any = None,
    method: str = "ml",
    optimizer: Any = None,
    starts: int | None = None,
    dtype: Any = "float64",
    device: Any = None,
    progress: bool | None = None,
    id: Any = None,
    time: Any = None,
    value: Any = None,
    freq: str | None = None,
) -> Fit:
    """Fit one seasonal ARIMA order to each series of `y`, by default by exact maximum likelihood.

    Args:
        y: One series, a 2-D array (series, time), a list of series or a data frame. NaN is a gap.
        order: (p, d, q).
        seasonal_order: (P, D, Q, period). With dates the period may be left out.
        include_mean: Whether the differenced series has a mean. By default only if d + D = 0.
        exog: Regressors: (time, k) for all series, one such for each, or the names of columns of `y`.
        transform: "log", a Box-Cox λ, or "boxcox" to estimate λ for each series.
        fixed: Coefficients to hold, as {"ar2": 0.0} or as an array like `params` with NaN for the free
            ones. A value may differ by series.
        method: "ml", "ls", "css", "whittle", "yule_walker", "ols", "burg", "innovations", "hannan_rissanen"
            or "moments".
        optimizer: An Optax optimiser, in place of the built-in one.
        starts: None searches for the global maximum, and 1 is fastest. More tries that many starts.
        dtype: "float64" or "float32", for the kernels.
        device: "cpu", "gpu", "tpu", or JAX devices. By default all local ones.
        progress: Whether to show a bar. By default for long work in a terminal or notebook.
        id, time, value: The columns of a frame, where they cannot be told.
        freq: The calendar of a frame, where it should not be inferred.

    A series that cannot be fitted gets a status, and one warning sums up such series.

    >>> fit([3.0, 5.0, 4.0, 6.0, 2.0]).params.round(6).tolist()
    [4.0]
    """
    placement = Placement.read(dtype, device, progress)
    search = read_search(method, starts, optimizer)
    sample = read_sample(y, exog, borrow=True, id=id, time=time, value=value, freq=freq)
    orders, period = limits.read_orders(order, seasonal_order, sample.labels.period)
    recipe = read_recipe(orders, include_mean, transform)._replace(method=search.method, starts=search.starts)
    models = template(sample, recipe, period, fixed)
    estimator(method).check(models.shape, np.asarray(models.fixed.any(0)), search.starts, optimizer)
    return Fit(display.warned(State(sample, estimate(sample, models, search, placement), recipe, placement)))


def read_recipe(orders: tuple[int, ...], include_mean: Any, transform: Any) -> Recipe:
    """The recipe for `orders` (p, d, q, P, D, Q). By default there is a mean only if d + D = 0."""
    has_mean = limits.read_flag(include_mean, "include_mean", optional=True)
    has_mean = orders[1] + orders[4] == 0 if has_mean is None else has_mean
    return Recipe(orders, has_mean, transforms.read(transform))


def read_search(method: Any, starts: Any, optimizer: Any) -> Search:
    if optimizer is not None and not (hasattr(optimizer, "init") and hasattr(optimizer, "update")):
        raise TypeError(f"optimizer must be an Optax optimiser, such as optax.adam(0.05); got {optimizer!r}")
    starts = None if starts is None else whole_number(starts, "starts", 1, limits.STARTS)
    return Search(one_of(method, "method", METHODS), starts, optimizer)


def template(sample: Sample, recipe: Recipe, period: int, fixed: Any = None) -> Models:
    """The model of `recipe` for each series, not yet estimated."""
    shape = Shape.holding(np.array([recipe.orders])[:, ARMA], period)
    lam = transforms.lambdas(recipe.transform, sample.values, period)
    series, regressors = np.arange(len(sample)), sample.exog_names
    models = Models.blank(shape, period, series, recipe.orders, recipe.has_mean, len(regressors), lam)
    if fixed is not None:
        columns = np.flatnonzero(models.present[0])
        names = np.array([*shape.names, "mean", *regressors], object)[columns].tolist()
        values = _read_fixed(fixed, names, len(sample))
        models.fixed[:, columns], models.params[:, columns] = ~np.isnan(values), np.nan_to_num(values)
    models.beta[:, 0] += models.level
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
