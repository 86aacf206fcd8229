"""One pass over a table of models: their series are cut into windows, and each window goes to a worker."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from math import prod
from typing import NamedTuple

import numpy as np

from jarma._core.differences import Differencing
from jarma._estimators import curvature, routes
from jarma._estimators.design import Design, Window, make_design, regression
from jarma._estimators.filtering import Filter
from jarma._estimators.problem import Problem
from jarma._estimators.routes import Route
from jarma._panel import transforms
from jarma._panel.models import DIFFERENCES, Models
from jarma._panel.sample import Sample
from jarma._runtime import chunks, pool
from jarma._runtime.hardware import Hardware
from jarma._runtime.placement import Placement

_OPERATIONS_A_NUMBER = 12  # The scheduler counts numbers of the state.
_READ_ONE_BY_ONE = 8  # series: the summaries of more are seldom read
Work = Callable[[Hardware, np.ndarray, Window], None]


class Pass(NamedTuple):
    sample: Sample
    models: Models
    placement: Placement
    by_indicators: bool = True  # whether a few gaps may be filled, and given a column each

    def run(
        self,
        rows: np.ndarray,
        work: Work,
        label: str,
        *,
        evaluations: float = 1,
        numbers: int = 0,
        key: np.ndarray | None = None,
    ) -> None:
        """Call work(hardware, some of `rows`, their window) until all are done, on several threads.

        A row costs about so many `evaluations` of its likelihood, and holds `numbers` more than its data.
        The rows of a call agree in `key`.
        """
        precise = self.models.precise[rows] & (self.placement.dtype != "float64")
        key = np.zeros(len(rows), int) if key is None else key
        for placement, part in ((self.placement, ~precise), (self.placement.precise(), precise)):
            if part.any():
                workers = placement.workers()
                tasks = self._tasks(rows[part], key[part], work, workers, evaluations, numbers)
                pool.run(tasks, workers, label, placement.progress)

    def _tasks(
        self,
        rows: np.ndarray,
        key: np.ndarray,
        work: Work,
        workers: list[Hardware],
        evaluations: float,
        numbers: int,
    ) -> list[pool.Task]:
        models, extent = self.models, self.sample.extent
        series, (d, *D) = models.series[rows], models.orders[rows, DIFFERENCES].T.astype(int)
        length = extent.length[series]
        lost, degree = models.lost[rows], models.shape.degree
        columns = models.beta.shape[1] + models.has_mean[rows].astype(int)
        steps, indicators = routes.steps(length, evaluations), self.indicators(rows)
        if indicators.any():
            indicators = routes.cheapest(degree, lost, columns, indicators, steps)
        width, general = (
            chunks.widths(np.where(indicators < 0, length, length - lost)),
            np.zeros(len(rows), bool),
        )
        for group in chunks.groups(width, indicators):
            general[group] = routes.is_small(models.shape, columns[group], indicators[group[0]], steps[group])
        cost = (
            evaluations * length * routes.operations(degree, lost, columns, indicators) / _OPERATIONS_A_NUMBER
        )

        def task(
            rows: np.ndarray, differencing: Differencing, span: int, route: Route, hardware: Hardware
        ) -> None:
            series = models.series[rows]
            length = extent.stop[series] - extent.first[series]
            y, exog = self.sample.cut(series, extent.first[series], length, span)
            window = Window(transforms.forward(y, models.lam[rows]), exog, length, differencing, route)
            if route.general and evaluations > 1 and len(tasks) == 1:
                hardware = hardware._replace(meanwhile=partial(self._look_ahead, rows, window))
            work(hardware, rows, window)

        tasks: list[pool.Task] = []
        for group in chunks.groups(d, *D, indicators, width, key):
            i, own = group[0], int(columns[group].max())
            route = Route(
                int(width[i]), max(int(indicators[i]), 0), bool(indicators[i] < 0), bool(general[i])
            )
            size = own + route.indicators + route.covariance * int(lost[i] + 2), route.width
            held = prod(routes.general_size(*size) if route.general else size)
            # All chunks are padded alike, so that their sums round alike, however many threads there are.
            differencing = Differencing.of(d[i], [one[i] for one in D], models.periods)
            alike = differencing, int(length[group].max()), route
            capacity, each = workers[0].capacity(held + numbers), cost[group].mean()
            for chunk in chunks.split(rows[group], length[group], capacity, each, len(workers)):
                tasks.append(pool.Task(len(chunk), partial(task, chunk, *alike), each * len(chunk)))
        return tasks

    def _look_ahead(self, rows: np.ndarray, window: Window, hardware: Hardware) -> None:
        """A small fit is mostly followed by forecasts and standard errors, so their kernels are made too."""
        part = self.models.take(rows)

        def standard_errors(hardware: Hardware) -> None:
            problem = Problem(self.design(hardware, part, window), hardware)
            curvature.covariance(problem, part.shape, part.coefs, np.ones(part.coefs.shape, bool))

        hardware.rehearse(lambda hardware: self.filter(hardware, part, window).ahead(1))
        if self.by_indicators and len(self.sample) <= _READ_ONE_BY_ONE:
            hardware.rehearse(standard_errors)

    def indicators(self, rows: np.ndarray) -> np.ndarray:
        """The columns that the gaps of each of the models `rows` take, or −1 if columns cannot serve."""
        gaps = self.sample.extent.gaps[self.models.series[rows]]
        if not (gaps.any() and self.by_indicators):
            return -np.sign(gaps)
        return routes.indicators_for(self.models.orders[:, DIFFERENCES][rows].sum(1), gaps)

    def design(self, hardware: Hardware, part: Models, window: Window) -> Design:
        """The design that estimates the free part of the regression of `part`."""
        wanted = (part.present & ~part.fixed)[:, part.shape.size :]
        return make_design(hardware, window, wanted, np.where(wanted, 0, part.beta))

    def filter(self, hardware: Hardware, part: Models, window: Window) -> Filter:
        """The filter of what is left of `window` by the regression of `part`."""
        y = window.y
        if part.beta.any():
            y = y - regression(part.beta, window.exog, window.differencing, np.arange(y.shape[1]))
        unit = np.where(part.sigma > 0, part.sigma, 1.0)[:, None]
        shape = part.shape._replace(further=())  # A further season is dear, and these models may all lack it.
        shape = part.shape if part.coefs[:, shape.size :].any() else shape
        return Filter(hardware, shape, part.coefs[:, : shape.size], window._replace(y=y), unit)
