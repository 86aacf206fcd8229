"""`jarma.fit` and `jarma.auto`."""

from __future__ import annotations

from typing import TYPE_CHECKING

from numpy.typing import DTypeLike

from jarma._calls.options import Options
from jarma._panel.reading import read_sample
from jarma._results import display
from jarma._results.fit import Fit
from jarma._types import (
    Columns,
    Data,
    Devices,
    Fixed,
    Holidays,
    Order,
    Orders,
    Regressors,
    SeasonalOrder,
    Seasons,
    Transform,
)

if TYPE_CHECKING:
    import optax


def fit(
    y: Data,
    order: Order = (0, 0, 0),
    seasonal_order: SeasonalOrder | None = None,
    *,
    include_mean: bool | None = None,
    exog: Regressors | None = None,
    transform: Transform = None,
    holidays: Holidays = None,
    calendar: bool | None = None,
    outliers: bool | None = None,
    fixed: Fixed | None = None,
    method: str = "ml",
    optimizer: optax.GradientTransformation | None = None,
    starts: int | None = None,
    depth: int | None = None,
    pool: str | None = None,
    dtype: DTypeLike = "float64",
    device: Devices = None,
    progress: bool | None = None,
    id: Columns | None = None,
    time: Columns | None = None,
    value: Columns | None = None,
    freq: str | None = None,
) -> Fit:
    """Fit one seasonal ARIMA order to each series of `y`, by default by exact maximum likelihood.

    Args:
        y: One series, a 2-D array (series, time), a list of series or a data frame. NaN is a gap.
        order: (p, d, q).
        seasonal_order: (P, D, Q, period). With dates the period may be left out. A list of them gives
            several seasons, whose coefficients follow in that order.
        include_mean: Whether the differenced series has a mean. By default only if d + D = 0.
        exog: Regressors: (time, k) for all series, one such for each, or the names of columns of `y`.
        transform: "log", a Box-Cox λ, "boxcox" to estimate λ for each series, or "auto" to choose the
            log or none for each.
        holidays: A code of the holidays package, such as "US" or "DE-BY", or a frame of named dates. Each
            series gets the effects that its data support, and the future comes from the calendar.
        calendar: Whether to add trading days, month length and Easter where the data support them, and to
            keep a season in step with the local clock and across a week 53.
        outliers: Whether to find spikes, temporary changes and level shifts, and estimate them with the
            model. `Fit.outliers` lists them.
        fixed: Coefficients to hold, as {"ar2": 0.0} or as an array like `params` with NaN for the free
            ones. A value may differ by series.
        method: "ml", "ls", "css", "whittle", "yule_walker", "ols", "burg", "innovations", "hannan_rissanen"
            or "moments".
        optimizer: An Optax optimiser, in place of the built-in one.
        starts: None searches for the global maximum, and 1 is fastest. More tries that many starts.
        depth: The m of "innovations", or the order of the long autoregression of "hannan_rissanen".
        pool: "full" for one set of AR and MA coefficients for all series, or "partial" to shrink each
            series' towards the panel's. Each keeps its own mean, regression coefficients and variance.
        dtype: "float64" or "float32", for the kernels.
        device: "cpu", "gpu", "tpu", or JAX devices. By default all local ones.
        progress: Whether to show a bar. By default for long work in a terminal or notebook.
        id, time, value: The columns of a frame, where they cannot be told.
        freq: The calendar of a frame, where it should not be inferred.

    A series that cannot be fitted gets a status, and one warning sums up such series.

    >>> fit([3.0, 5.0, 4.0, 6.0, 2.0]).params.round(6).tolist()
    [4.0]
    """
    options = Options.of_call(locals(), chosen=False)
    sample = read_sample(y, exog, borrow=True, id=id, time=time, value=value, freq=freq)
    return Fit(display.warned(options.fit(sample)))


def auto(
    y: Data,
    period: Seasons | None = None,
    *,
    preset: str | None = None,
    combine: bool = False,
    criterion: str = "aicc",
    p: Orders | None = None,
    d: Orders | None = None,
    q: Orders | None = None,
    P: Orders | None = None,
    D: Orders | None = None,
    Q: Orders | None = None,
    include_mean: bool | None = None,
    exog: Regressors | None = None,
    transform: Transform = None,
    holidays: Holidays = None,
    calendar: bool | None = None,
    outliers: bool | None = None,
    dtype: DTypeLike = "float64",
    device: Devices = None,
    progress: bool | None = None,
    id: Columns | None = None,
    time: Columns | None = None,
    value: Columns | None = None,
    freq: str | None = None,
) -> Fit:
    """Choose and fit a model for each series. `Fit.explain` and `Fit.candidates` say why.

    D comes from the strength of the season and d from KPSS tests. Then every order is fitted, with and
    without a drift, and the criterion decides.

    Args:
        period: The length of the season. By default that of the dates, or else 1: none. Of several,
            such as (24, 168), the whole ones up to 200 are seasons of the model, where the series allows.
            The others, such as 52.18, get as many Fourier terms as each series supports.
        preset: "accurate" for the best forecast that jarma can make: a robust combination of varied models,
            with intervals that allow for the choice among them. It turns on `outliers`, and for dated
            series `calendar` and the seasons that the dates imply. Other keywords override it.
        combine: Whether to average the forecasts of the good models, with intervals from their mixture.
        criterion: "aicc", "aic", "bic" or "hqic".
        p, d, q, P, D, Q: A number fixes an order, and several, such as range(3), bound it. By default
            p + q is at most 2 to 5, growing with the series; P, D and Q at most 1; and d + D at most 2.
        include_mean: Whether the differenced series has a mean. By default it has if d + D = 0, and the
            criterion decides if d + D = 1.

    The other arguments are those of `fit`.
    """
    options = Options.of_call(locals(), chosen=True)
    sample = read_sample(y, exog, borrow=True, id=id, time=time, value=value, freq=freq)
    return Fit(display.warned(options.fit(sample)))
