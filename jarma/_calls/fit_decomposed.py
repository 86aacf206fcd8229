"""`jarma.fit_decomposed`: a classical decomposition, an ARMA remainder and the forecast that joins them."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from numpy.typing import DTypeLike

from jarma._checks import one_of
from jarma._descriptive.decomposition import read_scheme
from jarma._fitting.remainder import decomposed, name_failures, remainder
from jarma._fitting.solver import Search, estimate
from jarma._fitting.template import template
from jarma._panel import limits, transforms
from jarma._panel.reading import read_sample
from jarma._panel.recipe import Choice, Recipe
from jarma._panel.sample import Sample
from jarma._panel.state import State
from jarma._results import display
from jarma._results.decomposed import DecomposedFit
from jarma._results.fit import Fit
from jarma._runtime.placement import Placement
from jarma._selection.automatic import choose
from jarma._types import (
    Columns,
    Data,
    Devices,
    Order,
    Transform,
)


def fit_decomposed(
    y: Data,
    period: int | None = None,
    order: Order | None = None,
    *,
    kind: str = "additive",
    trend: str | int = "linear",
    window: int | None = None,
    transform: Transform = None,
    criterion: str = "aicc",
    dtype: DTypeLike = "float64",
    device: Devices = None,
    progress: bool | None = None,
    id: Columns | None = None,
    time: Columns | None = None,
    value: Columns | None = None,
    freq: str | None = None,
) -> DecomposedFit:
    """Take a trend and a season out of each series, and fit an ARMA model without a mean to the rest.

    Args:
        y: What `jarma.fit` takes.
        period: The length of the season, or 1 for none. With dates it may be left out.
        order: (p, 0, q) for the remainder. None chooses it for each series by `criterion`.
        kind, trend, window: As for `jarma.stats.decompose`.
        transform: "log", a Box-Cox λ or "boxcox", applied before an additive decomposition.

    The other arguments are those of `jarma.fit`.

    >>> y = np.arange(12) + np.tile([1, -1], 6)
    >>> fit_decomposed(y, 2, (0, 0, 0)).forecast(2).mean.round(6).tolist()
    [13.0, 12.0]
    """
    placement, transform = Placement.read(dtype, device, progress), transforms.read(transform)
    sample = read_sample(y, None, id=id, time=time, value=value, freq=freq)
    if period is None and (period := sample.labels.period) is None:
        raise ValueError("y has no dates to give the period; pass period=12, say, or period=1 for no season")
    scheme = read_scheme(limits.read_period(period), kind, trend, window, True)
    if scheme.multiplicative and transform is not None:
        raise ValueError("a transform takes the place of kind='multiplicative'; pass only one of them")
    orders = None if order is None else limits.read_orders(order, None, None)[0]
    if orders is not None and orders[1]:
        raise ValueError(f"order must be (p, 0, q), as the trend is removed instead; got {order!r}")
    criterion = one_of(criterion, "criterion", ("aicc", "aic", "bic", "hqic"))

    lam = transforms.lambdas(transform, sample.values, scheme.period)
    parts = decomposed(sample, lam, scheme)
    rest = replace(sample, values=remainder(sample, lam, parts))
    state = _fit_rest(rest, orders, criterion, placement)
    name_failures(state.models, sample, parts, np.zeros(len(lam)) if scheme.multiplicative else lam)
    return DecomposedFit(sample, lam, parts, Fit(display.warned(state)))


def _fit_rest(rest: Sample, orders: tuple[int, ...] | None, criterion: str, placement: Placement) -> State:
    if orders is None:
        choice = Choice(1, criterion, False, False, p=None, d=(0,), q=None, P=(0,), D=(0,), Q=(0,))
        return choose(rest, Recipe(choice=choice), placement)
    recipe = Recipe(orders)
    return State(rest, estimate(rest, template(rest, recipe, 1), Search(), placement), recipe, placement)
