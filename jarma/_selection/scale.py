"""`transform="auto"`: the logarithm or none, by the likelihood of the data themselves."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from jarma._fitting.solver import Search, estimate
from jarma._fitting.template import template
from jarma._panel.recipe import Recipe
from jarma._panel.sample import Sample
from jarma._runtime.placement import Placement
from jarma._types import Fixed


def log_or_none(
    sample: Sample, recipe: Recipe, periods: tuple[int, ...], placement: Placement, fixed: Fixed | None
) -> np.ndarray:
    """λ for each series: 0 if it is positive and ℓ(ln y) − Σ ln y > ℓ(y), and otherwise NaN.

    The model is that of the recipe. If that is still to be chosen it is the airline model, as in X-13, less
    its seasonal part for a series of under three cycles.
    """
    lam = np.full(len(sample), np.nan)
    rows = np.flatnonzero((sample.values.first(lambda y: y <= 0) < 0) & (sample.extent.count > 0))
    if not len(rows):
        return lam
    plain = replace(sample, lam=lam)
    if recipe.orders is not None:
        models = template(plain, recipe, periods, fixed).take(rows)
    else:
        seasonal = (sample.extent.count[rows] >= 3 * periods[0]) & (periods[0] > 1)
        orders = (0, 1, 1, 0, 1, 1) if periods[0] > 1 else (0, 1, 1, 0, 0, 0)
        models = template(plain, recipe._replace(orders=orders), periods[0]).take(rows)
        models.orders[~seasonal, 3:], models.has_mean[:] = 0, ~seasonal
    levels, logs = (
        estimate(
            sample, replace(models, lam=np.full(len(rows), power)), Search(starts=recipe.starts), placement
        )
        for power in (np.nan, 0.0)
    )

    # The likelihood is conditional on the first points, so the Jacobian counts the last `nobs` too.
    values = sample.values.take(rows)
    seen, owner = ~np.isnan(values.values), np.repeat(np.arange(len(rows)), values.lengths)
    later = np.append(np.cumsum(seen[::-1])[::-1], 0)
    counted = seen & (later[:-1] - later[values.offsets[1:]][owner] <= logs.nobs[owner])
    jacobian = np.bincount(owner[counted], np.log(values.values[counted]), len(rows))
    with np.errstate(invalid="ignore"):
        lam[rows[logs.ok & levels.ok & (logs.loglik - jacobian > levels.loglik)]] = 0.0
    return lam
