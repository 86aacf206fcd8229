"""One pass over a table of models: their series are cut into windows, and each window goes to a worker."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from jarma._core.differences import Differencing
from jarma._estimators.design import Design, Window, make_design, regression
from jarma._estimators.filtering import Filter
from jarma._panel import transforms
from jarma._panel.models import DIFFERENCES, Models
from jarma._panel.sample import Sample
from jarma._runtime import chunks, pool
from jarma._runtime.hardware import Hardware
from jarma._runtime.placement import Placement

Work = Callable[[Hardware, np.ndarray, Window], None]


class Pass(NamedTuple):
    sample: Sample
    models: Models
    placement: Placement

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
        series, (d, D) = models.series[rows], models.orders[:, DIFFERENCES][rows].T.astype(int)
        length = extent.length[series]
        gappy = extent.count[series] < length
        width = chunks.widths(np.where(gappy, length, length - d - D * models.period))

        def task(
            rows: np.ndarray,
            differencing: Differencing,
            gappy: bool,
            span: int,
            width: int,
            hardware: Hardware,
        ) -> None:
            series = models.series[rows]
            length = extent.stop[series] - extent.first[series]
            y, exog = self.sample.cut(series, extent.first[series], length, span)
            work(
                hardware,
                rows,
                Window(transforms.forward(y, models.lam[rows]), exog, length, differencing, gappy, width),
            )

        tasks: list[pool.Task] = []
        for group in chunks.groups(d, D, gappy, width, key):
            i = group[0]
            differencing = Differencing.of(d[i], D[i], models.period)
            columns = models.beta.shape[1] + models.has_mean[rows[group]].any()
            held = int(width[i] * (columns + gappy[i] * (differencing.lost + 2)))
            state = models.shape.degree + gappy[i] * differencing.lost
            cost = evaluations * length[group].mean() * (4 + state * (columns + gappy[i] * state))
            # All chunks are padded alike, so that their sums round alike, however many threads there are.
            alike = differencing, bool(gappy[i]), int(length[group].max()), int(width[i])
            for chunk in chunks.split(
                rows[group], length[group], workers[0].capacity(held + numbers), cost, len(workers)
            ):
                tasks.append(pool.Task(len(chunk), partial(task, chunk, *alike), cost * len(chunk)))
        return tasks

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
        return Filter(hardware, part.shape, part.coefs, window._replace(y=y), unit)
