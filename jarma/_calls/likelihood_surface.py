"""`jarma.likelihood_surface`."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import replace
from math import prod

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from jarma._calls.options import Options
from jarma._checking.contours import loglik_over
from jarma._fitting.template import template
from jarma._panel import limits
from jarma._panel.reading import read_sample
from jarma._panel.state import State
from jarma._ragged import as_floats
from jarma._results import display
from jarma._results.surface import Surface
from jarma._types import (
    Columns,
    Data,
    Devices,
    Fixed,
    Order,
    Regressors,
    SeasonalOrder,
    Transform,
)


def likelihood_surface(
    y: Data,
    coefficients: Mapping[str, ArrayLike],
    order: Order | None = None,
    seasonal_order: SeasonalOrder | None = None,
    *,
    include_mean: bool | None = None,
    exog: Regressors | None = None,
    transform: Transform = None,
    fixed: Fixed | None = None,
    dtype: DTypeLike = "float64",
    device: Devices = None,
    progress: bool | None = None,
    id: Columns | None = None,
    time: Columns | None = None,
    value: Columns | None = None,
    freq: str | None = None,
) -> Surface:
    """The exact log-likelihood of each series over a grid such as {"ar1": values, "ma1": values}.

    At each point it is maximised over σ², the mean and the regressors. Other ARMA coefficients are held at
    their estimates, or as `fixed` says. The order is by default the smallest with these coefficients. The
    result is NaN where the model is not causal. The other arguments are those of `fit`.
    """
    options = Options.of_call(locals(), chosen=False)
    placement = options.placement()
    names, axes = _read_axes(coefficients)
    sample = read_sample(y, exog, id=id, time=time, value=value, freq=freq)
    if order is None:
        lags = [
            [int(name[2:]) for name in names if re.fullmatch(kind + "[1-9][0-9]*", name)]
            for kind in ("ar", "ma")
        ]
        order = max(lags[0], default=0), 0, max(lags[1], default=0)
    recipe, period = replace(options, order=order).recipe(sample.labels.period)
    models = template(sample, recipe, period, fixed)
    shape, sizes = models.shape, tuple(map(len, axes))
    if unknown := [name for name in names if name not in shape.names]:
        raise ValueError(
            f"coefficients names {unknown[0]!r}, but the ARMA coefficients of this order are {shape.names}"
        )
    if prod(sizes) * len(sample) > limits.RESULT:
        raise ValueError(
            f"the surface would have more than {limits.RESULT:,} numbers; use fewer values or series"
        )
    models, loglik = loglik_over(sample, models, names, axes, placement)
    display.warned(State(sample, models, recipe, placement))
    return Surface(names, axes, sample.present(loglik.reshape(len(sample), *sizes)))


def _read_axes(coefficients: Mapping[str, ArrayLike]) -> tuple[tuple[str, ...], tuple[np.ndarray, ...]]:
    if not hasattr(coefficients, "items") or not len(coefficients):
        raise TypeError('coefficients must map names to values, such as {"ar1": np.linspace(-0.9, 0.9, 50)}')
    axes = {
        str(name): as_floats(values, f"coefficients[{name!r}]").copy()
        for name, values in coefficients.items()
    }
    for name, axis in axes.items():
        if axis.ndim != 1 or not len(axis) or not np.isfinite(axis).all():
            raise ValueError(
                f"coefficients[{name!r}] must be a flat array of finite values; got shape {axis.shape}"
            )
    return tuple(axes), tuple(axes.values())
