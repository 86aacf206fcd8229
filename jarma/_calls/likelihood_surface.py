"""`jarma.likelihood_surface`."""

from __future__ import annotations

import re
from dataclasses import dataclass
from math import prod
from typing import Any

import numpy as np

from jarma._calls.fit import read_recipe, template
from jarma._estimators.design import Window
from jarma._estimators.pointwise import reduced_likelihoods
from jarma._estimators.problem import Problem
from jarma._fitting.estimate import Search, classify, estimate, screened
from jarma._panel import limits
from jarma._panel.inputs import read_sample
from jarma._panel.passes import Pass
from jarma._panel.state import State
from jarma._panel.status import Status
from jarma._ragged import as_floats
from jarma._results import display
from jarma._runtime.hardware import Hardware
from jarma._runtime.placement import Placement

_POINTS_AT_ONCE = 2**18


@dataclass(frozen=True, eq=False, repr=False)
class Surface:
    """`loglik` has the series first, and then an axis for each of `names`, with the values `axes`."""

    names: tuple[str, ...]
    axes: tuple[np.ndarray, ...]
    loglik: np.ndarray

    def __repr__(self) -> str:
        return f"Likelihood surface over {', '.join(self.names)}, of shape {self.loglik.shape}"


def likelihood_surface(
    y: Any,
    coefficients: Any,
    order: Any = None,
    seasonal_order: Any = None,
    *,
    include_mean: bool | None = None,
    exog: Any = None,
    transform: str | float | None = None,
    fixed: Any = None,
    dtype: Any = "float64",
    device: Any = None,
    progress: bool | None = None,
    id: Any = None,
    time: Any = None,
    value: Any = None,
    freq: str | None = None,
) -> Surface:
    """The exact log-likelihood of each series over a grid such as {"ar1": values, "ma1": values}.

    At each point it is maximised over σ², the mean and the regressors. Other ARMA coefficients are held at
    their estimates, or as `fixed` says. The order is by default the smallest with these coefficients. The
    result is NaN where the model is not causal. The other arguments are those of `fit`.
    """
    placement = Placement.read(dtype, device, progress)
    names, axes = _read_axes(coefficients)
    sample = read_sample(y, exog, id=id, time=time, value=value, freq=freq)
    if order is None:
        lags = [
            [int(name[2:]) for name in names if re.fullmatch(kind + "[1-9][0-9]*", name)]
            for kind in ("ar", "ma")
        ]
        order = max(lags[0], default=0), 0, max(lags[1], default=0)
    orders, period = limits.read_orders(order, seasonal_order, sample.labels.period)
    recipe = read_recipe(orders, include_mean, transform)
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
    places = [shape.names.index(name) for name in names]
    others = np.delete(models.free[:, : shape.size], places, axis=1).any()
    models = estimate(sample, models, Search(), placement) if others else screened(sample, models)
    run, loglik = Pass(sample, models, placement), np.full((len(sample), prod(sizes)), np.nan)

    def work(hardware: Hardware, rows: np.ndarray, window: Window) -> None:
        part = models.take(rows)
        design = run.design(hardware, part, window)
        classify(part, design)
        problem = Problem(design, hardware)
        for i in np.flatnonzero(part.ok & (part.status != Status.PERFECT)):
            for start in range(0, prod(sizes), _POINTS_AT_ONCE):
                points = np.arange(start, min(start + _POINTS_AT_ONCE, prod(sizes)))
                coefs = np.tile(part.coefs[i], (len(points), 1))
                for place, axis, index in zip(places, axes, np.unravel_index(points, sizes), strict=True):
                    coefs[:, place] = axis[index]
                loglik[rows[i], points] = design.loglik(i, reduced_likelihoods(problem, shape, int(i), coefs))
        models.status[rows], models.dropped[rows] = part.status, part.dropped

    run.run(np.flatnonzero(models.ok), work, "Surface", evaluations=prod(sizes), numbers=prod(sizes))
    display.warned(State(sample, models, recipe, placement))
    return Surface(names, axes, sample.present(loglik.reshape(len(sample), *sizes)))


def _read_axes(coefficients: Any) -> tuple[tuple[str, ...], tuple[np.ndarray, ...]]:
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
