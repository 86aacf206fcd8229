"""Fitting a whole set of orders to each row of a table of models."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from itertools import product
from math import prod

import numpy as np

from jarma._checks import whole_number
from jarma._estimators.design import Window
from jarma._estimators.nested import fit_nested
from jarma._estimators.problem import Problem, beyond_float32, take
from jarma._fitting.solver import classify, record
from jarma._panel import limits
from jarma._panel.models import Models, arma
from jarma._panel.passes import Pass
from jarma._panel.status import Status
from jarma._runtime.hardware import Hardware

# Takes rows of the table, their models (all orders of the first row, then of the next), and Σx² of each row.
Receiver = Callable[[np.ndarray, Models, np.ndarray], None]
Allow = Callable[[Models], np.ndarray]  # which of them may be fitted


def read_choices(given: object, name: str) -> tuple[int, ...]:
    """An order, or several, sorted."""
    if not isinstance(given, Iterable) or isinstance(given, str) or getattr(given, "ndim", None) == 0:
        given = [given]
    values = {whole_number(one, name, 0, limits.ORDERS[name]) for one in given}
    if not values:
        raise ValueError(f"{name} is empty; pass an order, or several such as range(3)")
    return tuple(sorted(values))


def all_orders(choices: Sequence[Sequence[int]], period: int) -> np.ndarray:
    """Every (p, q, P, Q) of the `choices` for each."""
    if (count := prod(map(len, choices))) > limits.MODELS:
        raise ValueError(f"the grid has {count:,} orders, above jarma's limit; use at most {limits.MODELS:,}")
    orders = np.array(list(product(*choices)))
    if period == 1 and orders[:, 2:].any():
        raise ValueError("P and Q need a period of 2 or more; pass period=12, say")
    limits.check_degree(int(orders[:, 2:].max()), period)
    return orders


def with_orders(models: Models, orders: np.ndarray) -> Models:
    """Each of `models` once for each of `orders` (p, q, P, Q)."""
    out = models.take(np.repeat(np.arange(len(models)), len(orders)))
    set_orders(out, np.tile(orders, (len(models), 1)))
    return out


def set_orders(models: Models, orders: np.ndarray) -> None:
    models.orders[:, arma(np.arange(models.orders.shape[1]))] = orders


def fit_orders(
    run: Pass,
    rows: np.ndarray,
    orders: np.ndarray,
    receive: Receiver,
    allow: Allow | None,
    tolerance: float = 0.0,
) -> None:
    """Fit each of `orders` to the screened models `rows`, which have no ARMA terms yet.

    With `allow`, only the models that it passes are fitted, and only for the maxima that are fit to forecast
    with. `receive` is called from several threads.
    """
    shape, thorough = run.models.shape, allow is None

    def work(hardware: Hardware, rows: np.ndarray, window: Window) -> None:
        base = run.models.take(rows)
        design = run.design(hardware, base, window)
        classify(base, design)
        models = with_orders(base, orders)
        supported = ~models.overloaded & (True if allow is None else allow(models))
        models.status[models.ok & ~supported] = Status.TOO_SHORT
        wanted = (models.status == Status.OK).reshape(len(rows), -1)
        problem = Problem(design, hardware, tolerance=tolerance)
        cells = np.flatnonzero(wanted)
        found = take(fit_nested(problem, shape, orders, np.arange(len(rows)), wanted, thorough), cells)
        record(models, cells, design, cells // len(orders), found)
        if hardware.dtype != np.float64:
            models.precise[cells] |= beyond_float32(found)
        with np.errstate(over="ignore"):
            receive(rows, models, design.nobs * design.scale**2)

    evaluations = len(orders) * (60 if thorough else 12)
    numbers = len(orders) * run.models.params.shape[1]
    run.run(rows, work, "Fitting orders", evaluations=evaluations, numbers=numbers)
