"""The likelihood over a grid of coefficients."""

from __future__ import annotations

from math import prod

import numpy as np

from jarma._estimators.design import Window
from jarma._estimators.pointwise import reduced_likelihoods
from jarma._estimators.problem import Problem
from jarma._fitting.solver import Search, classify, estimate, screened
from jarma._panel.models import Models
from jarma._panel.passes import Pass
from jarma._panel.sample import Sample
from jarma._panel.status import Status
from jarma._runtime.hardware import Hardware
from jarma._runtime.placement import Placement

_POINTS_AT_ONCE = 2**18


def loglik_over(
    sample: Sample, models: Models, names: tuple[str, ...], axes: tuple[np.ndarray, ...], placement: Placement
) -> tuple[Models, np.ndarray]:
    """The models with their other coefficients estimated, and the log-likelihoods (series, points)."""
    shape, sizes = models.shape, tuple(map(len, axes))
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
    return models, loglik
