"""`jarma.distributed.forecast`: the batched engine, run on each part of a panel."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TypedDict, TypeVar

import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pyarrow as pa
from dask.delayed import Delayed
from dask.distributed import warn

from jarma._calls.options import Options
from jarma._checking import oddities
from jarma._door import state_of
from jarma._forecasting.data_scale import Outlook
from jarma._frames.labels import Table
from jarma._frames.roles import Request
from jarma._panel.closures import at_steps, rows_for
from jarma._panel.limits import read_horizon
from jarma._panel.reading import read_sample
from jarma._panel.status import JarmaWarning, Status
from jarma._results import forecast as forecasts
from jarma._results.forecast import Forecast
from jarma._runtime.cores import THREADS
from jarma._types import Columns, Levels, Limits, Order, SeasonalOrder, Seasons
from jarma.distributed import _cluster, _panel, _rows
from jarma.distributed._rows import Source

_Finished = TypeVar("_Finished")


def forecast(
    data: Source,
    horizon: int,
    *,
    order: Order | None = None,
    seasonal_order: SeasonalOrder | None = None,
    period: Seasons | None = None,
    level: Levels = (80, 95),
    point: str = "median",
    parameter_uncertainty: bool = False,
    bounds: Limits = None,
    exog: str | Sequence[str] | None = None,
    future: Source | pd.DataFrame | None = None,
    partitions: int | None = None,
    id: Columns | None = None,
    time: Columns | None = None,
    value: Columns | None = None,
    freq: str | None = None,
    **options: object,
) -> dd.DataFrame:
    """Forecast each series of a long table, as a Dask DataFrame with the columns of `Forecast.to_frame`.

    The call itself shuffles the rows by series and checks them, on the current Dask client. The models are
    fitted when the result is computed or written. A series that fails keeps its rows, with its status.

    Args:
        data: A Dask DataFrame, or the path of a Parquet file or of a folder of them.
        horizon, level, point, parameter_uncertainty, bounds: As for `Fit.forecast`. A bound is one number.
        order, seasonal_order: As for `fit`. Without an order, `auto` chooses the models.
        period: As for `auto`. By default that of the whole panel's dates.
        exog: The names of the columns of regressors.
        future: Their values for the steps ahead: a table like `data`, or a pandas frame. Without ids it
            serves every series.
        partitions: How many parts to fit and to return. By default as many as `data` has, and at least one
            for each thread of the cluster.
        id, time, value, freq: As for `fit`.
        options: Any others of `fit` or `auto`, such as `transform` or `combine`.
    """
    _cluster.refuse_forking()
    model = Options.of_either(order, seasonal_order, period, options)
    ahead = Ahead(level=level, point=point, parameter_uncertainty=parameter_uncertainty, bounds=bounds)
    job, request = Job(model, read_horizon(horizon, 1), ahead), Request.of(id, time, value, exog)
    if exog is not None and not all(isinstance(name, str) for name in np.ravel(exog)):
        raise TypeError("exog must name columns of data; add the regressors to it, and pass their names")
    if bool(request.exog) != (future is not None):
        raise ValueError("exog names the regressors and future has their values ahead; pass both, or neither")
    panel = _panel.read(data, future, request, freq, partitions, None)
    for message in panel.blank.warnings:
        warnings.warn(message, JarmaWarning, stacklevel=2)
    meta = _typed(job.rehearse(panel)).iloc[:0]
    frames = [dask.delayed(_as_frame)(part, meta) for part in job.spread(panel, _told)]
    with _rows.as_given():
        return dd.from_delayed(frames, meta=meta, verify_meta=False)


def _told(result: Forecast) -> pd.DataFrame:
    """The frame of a part, after any warning about its forecasts, which Dask takes to the client."""
    state = state_of(result)
    if texts := oddities.withheld_summary(state.sample) + forecasts.summed_up(
        state, forecasts.concerns_of(result)
    ):
        warn(". ".join(texts), JarmaWarning)
    return _typed(result)


def _typed(result: Forecast) -> pd.DataFrame:
    """`to_frame` with no column of Python objects, for which Dask could not tell a Parquet type."""
    frame = result.to_frame()
    objects = [name for name, dtype in frame.dtypes.items() if dtype == np.dtype(object)]
    return frame.astype({name: pd.ArrowDtype(pa.array(frame[name][:1]).type) for name in objects})


def _as_frame(frame: pd.DataFrame | None, meta: pd.DataFrame) -> pd.DataFrame:
    return meta if frame is None else frame


class Ahead(TypedDict):
    """Keywords of `Fit.forecast`."""

    level: Levels
    point: str
    parameter_uncertainty: bool
    bounds: Limits


@dataclass(frozen=True, eq=False)
class Job:
    """What to do with each part: the options of its fit, and the keywords of `Fit.forecast`."""

    model: Options
    horizon: int
    ahead: Ahead

    def __post_init__(self) -> None:
        if self.model.pool:
            raise ValueError(
                "pooling needs the whole panel in one process, and a cluster fits each partition apart; "
                "pool a sample with jarma.fit and pass its coefficients as fixed=, or use no cluster"
            )

    def rehearse(self, panel: _panel.Panel) -> Forecast:
        """The forecast of one empty series: it checks every option, and compiles nothing."""
        here = replace(self, model=replace(self.model, device="cpu"))
        return here.run(panel.blank, panel.blank if panel.blank.exog_names else None)

    def spread(self, panel: _panel.Panel, finish: Callable[[Forecast], object]) -> list[Delayed]:
        """For each part, `finish` of its forecast, delayed; None if it has no series.

        These tasks depend on their arguments alone, so Dask can run one again when a worker is lost.
        """
        nodes = _cluster.shared(self), _cluster.shared(panel.reader)
        return [
            dask.delayed(_forecast_part)(*nodes, rows, ahead, finish)
            for rows, ahead in zip(panel.parts, panel.futures, strict=True)
        ]

    def run(self, table: Table, ahead: Table | None) -> Forecast:
        state = replace(self.model, progress=False).fit(read_sample(replace(table, warnings=())))
        outlook = Outlook.read(**self.ahead, count=len(state.sample))
        if ahead is None:
            return forecasts.forecast(state, np.zeros((1, 0, self.horizon)), outlook)
        assert ahead.exog is not None
        future = at_steps(ahead.exog, rows_for(ahead, state.absences.open_steps(self.horizon)))
        # Nobody would see a worker's warning, so a missing regressor goes into the status.
        known = np.isfinite(future).all(2)
        result = forecasts.forecast(state, future.mT, outlook)
        for array in (result.mean, result.stderr, *result.lower.values(), *result.upper.values()):
            array[~known] = np.nan
        state.models.status[state.models.ok & ~known.all(1)] = Status.BAD_EXOG
        return result


def _forecast_part(
    job: Job,
    reader: _panel.Reader,
    rows: pd.DataFrame,
    ahead: pd.DataFrame | None,
    finish: Callable[[Forecast], _Finished],
) -> _Finished | None:
    if not len(rows):
        return None
    table = reader.table(rows)
    future = None if ahead is None else reader.future(table, rows, ahead)
    # Dask runs a task for each core already. Kernels stay compiled in the process from one task to the next.
    token = THREADS.set(1)
    try:
        return finish(job.run(table, future))
    finally:
        THREADS.reset(token)
