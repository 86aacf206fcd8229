"""`jarma.grid_search`: every order of a grid, fitted to every series."""

from __future__ import annotations

from numpy.typing import DTypeLike

from jarma._calls.options import Options
from jarma._checks import whole_number
from jarma._door import state_of
from jarma._panel import limits
from jarma._panel.reading import read_sample
from jarma._panel.state import State
from jarma._results import display
from jarma._results.grid import Grid
from jarma._runtime.placement import Placement
from jarma._selection import lattice
from jarma._selection.exhaustive import fit_all, holdout_errors
from jarma._types import (
    Columns,
    Data,
    Devices,
    Orders,
    Regressors,
    Transform,
)


def grid_search(
    y: Data,
    p: Orders = range(3),
    q: Orders = range(3),
    d: int = 0,
    P: Orders = (0,),
    Q: Orders = (0,),
    D: int = 0,
    period: int | None = None,
    *,
    include_mean: bool | None = None,
    exog: Regressors | None = None,
    transform: Transform = None,
    holdout: int | None = None,
    dtype: DTypeLike = "float64",
    device: Devices = None,
    progress: bool | None = None,
    id: Columns | None = None,
    time: Columns | None = None,
    value: Columns | None = None,
    freq: str | None = None,
) -> Grid:
    """Fit every order of the grid p × q × P × Q to every series, by exact maximum likelihood.

    Each of the four is a number or several. A model never scores below one that is nested in it. With
    `holdout`, each is also fitted without that many last points, and scored on them. The period is by default
    that of the dates. The other arguments are those of `fit`.
    """
    placement = Placement.read(dtype, device, progress)
    choices = [lattice.read_choices(given, name) for given, name in zip((p, q, P, Q), "pqPQ", strict=True)]
    d, D = (whole_number(given, name, 0, limits.ORDERS[name]) for given, name in ((d, "d"), (D, "D")))
    sample = read_sample(y, exog, id=id, time=time, value=value, freq=freq)
    period = limits.read_period((sample.labels.period or 1) if period is None else period)
    if D and period == 1:
        raise ValueError("D needs a period of 2 or more; pass period=12, say")
    orders = lattice.all_orders(choices, period)
    if len(sample) * len(orders) > limits.CELLS:
        raise ValueError(
            f"{len(orders):,} orders for {len(sample):,} series are above jarma's limit of {limits.CELLS:,} "
            "fits in a grid; pass fewer orders, or part of y at a time"
        )
    differences = {"order": (0, d, 0), "seasonal_order": (0, D, 0, period)}
    options = Options.read(chosen=False, include_mean=include_mean, transform=transform, **differences)
    recipe = options.recipe(None)[0]
    errors = None
    if holdout is not None:
        errors = holdout_errors(
            sample,
            recipe,
            period,
            orders,
            placement,
            limits.read_horizon(holdout, len(sample) * len(orders), "holdout"),
        )
    models, squares = fit_all(sample, recipe, period, orders, placement)
    grid = Grid(State(sample, models, recipe._replace(orders=None), placement), orders, squares, errors)
    display.warned(state_of(grid.best()))
    return grid
