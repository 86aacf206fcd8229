"""Fitting many orders to each series, from the smallest up, each from the solutions of those within it."""

from __future__ import annotations

import numpy as np

from jarma._core.shape import Periods, Shape
from jarma._estimators import search
from jarma._estimators.problem import Problem, improved, take
from jarma._optimisers.bfgs import Solution
from jarma._optimisers.coordinates import Coordinates


def fit_nested(
    problem: Problem, shape: Shape, orders: np.ndarray, row: np.ndarray, wanted: np.ndarray, thorough: bool
) -> Solution:
    """Solutions in `shape` for the series `row` and `orders` (models, factors), series by series.

    A pair that is not `wanted` (series, models) gets an infinite f. Only a `thorough` search looks for
    maxima with nearly common factors, and goes on next to a unit root.
    """
    count, k = wanted.size, shape.size
    vectors = np.zeros((count, k)), np.zeros((count, k)), np.zeros((count, len(problem.design.columns)))
    table = Solution(*vectors, np.full(count, np.inf), *np.zeros((4, count)))
    cells = np.arange(count).reshape(wanted.shape)
    within = (orders[:, None] >= orders).all(2) & ~np.eye(len(orders), dtype=bool)
    classes = size_classes(orders, shape.periods)
    for level in np.unique(orders.sum(1)):
        for small in dict.fromkeys(classes):
            here = (orders.sum(1) == level) & [one == small for one in classes]
            series, model = np.nonzero(wanted & here)
            if not len(series):
                continue
            scores = table.f.reshape(wanted.shape)
            parents = np.zeros(wanted.shape, int)
            for m in np.flatnonzero(here):
                parents[:, m] = np.where(within[m], scores, np.inf).argmin(1)
            parent = take(table, cells[series, parents[series, model]])
            inherited = np.where(within[model, parents[series, model]], parent.f, np.inf)
            places, free = shape.places(small), small.mask(orders[model])
            start = np.where(np.isfinite(inherited)[:, None], parent.x[:, places], 0)
            found = search.from_nested(problem, Coordinates(small), row[series], free, start, thorough)
            x, coefs = np.zeros((2, len(series), k))
            x[:, places], coefs[:, places] = found.x, found.coefs
            # Rounding must not leave a model below one that it contains.
            found = improved(
                found._replace(x=x, coefs=coefs),
                np.arange(len(x)),
                parent._replace(evaluations=0),
                inherited < found.f,
            )
            for field, values in zip(table, found, strict=True):
                field[cells[series, model]] = values
    return table


def size_classes(orders: np.ndarray, period: Periods) -> list[Shape]:
    """The shape that each order is fitted in. There are three at most, by the reach of seasonal terms."""
    reach = np.minimum(orders[:, 2:].max(1), 2)
    shapes = {one: Shape.holding(orders[reach == one], period) for one in np.unique(reach)}
    return [shapes[one] for one in reach]
