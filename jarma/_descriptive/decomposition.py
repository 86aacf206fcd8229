"""Classical decomposition into trend, season and remainder."""

from __future__ import annotations

from dataclasses import dataclass, field, fields

import numpy as np

from jarma._checks import one_of, whole_number
from jarma._descriptive.blocks import ROUNDING, Batch, Series, flag
from jarma._descriptive.trends import Curves, bridge, drift_line, least_squares, moving_average, span
from jarma._ragged import Ragged
from jarma._types import Aligned, Words

_STATUSES = np.array(["ok", "not_finite", "not_positive", "too_short", "trend_not_positive"])
_MAX_DEGREE, _MAX_PERIOD, _MAX_HORIZON = 10, 100_000, 1_000_000
_MAX_REFILLS, _REFILL_TOLERANCE = 500, 1e-11


@dataclass(frozen=True)
class Scheme:
    """How to decompose. The trend is a polynomial of `degree`, or if that is None a moving average."""

    period: int
    multiplicative: bool
    degree: int | None
    window: int | None
    extend: bool

    def remove(self, x: np.ndarray, part: np.ndarray) -> np.ndarray:
        return x / part if self.multiplicative else x - part

    def restore(self, x: np.ndarray, part: np.ndarray) -> np.ndarray:
        return x * part if self.multiplicative else x + part

    def describe(self) -> str:
        trends = {None: f"moving average of {self.window or self.period}", 0: "constant", 1: "linear trend"}
        season = f" and a season of {self.period}" * (self.period > 1)
        kind = "Multiplicative" if self.multiplicative else "Additive"
        return f"{kind} decomposition: a {trends.get(self.degree, f'trend of degree {self.degree}')}{season}"


@dataclass(frozen=True)
class Parts:
    """What it takes to carry a decomposition on past the end of its series."""

    scheme: Scheme
    curves: Curves
    remainder: Batch

    def future(self, horizon: int) -> np.ndarray:
        """The times (series, horizon) that follow each series."""
        steps = np.arange(whole_number(horizon, "horizon", 1, _MAX_HORIZON))
        return self.remainder.series.lengths[:, None] + steps


@dataclass(frozen=True)
class Decomposition:
    """y = trend + seasonal + remainder, or their product. The three are laid out as `y` was.

    `indices` (series, period) is the season's one cycle, from the first row. A series whose `status` is
    not "ok" is NaN throughout.
    """

    trend: Aligned
    seasonal: Aligned
    remainder: Aligned
    indices: np.ndarray
    status: Words
    _state: Parts = field(repr=False)

    def extrapolate(self, horizon: int) -> tuple[np.ndarray, np.ndarray]:
        """The trend and the season for `horizon` steps after the last row, each (series, horizon).

        A moving average goes on from its last value, with its average slope.
        """
        parts = self._state
        time, present = parts.future(horizon), parts.remainder.present
        season = np.take_along_axis(np.atleast_2d(self.indices), time % parts.scheme.period, axis=1)
        return present(parts.curves.at(time)), present(season)


def decompose(
    y: Series,
    period: int,
    *,
    kind: str = "additive",
    trend: str | int = "moving_average",
    window: int | None = None,
    extend_trend: bool = False,
) -> Decomposition:
    """Split `y` into trend, season and remainder, by sums or, with ``kind="multiplicative"``, by products.

    The seasonal indices are the mean deviations from a centred moving average of one period, as in R's
    ``decompose``. They need two periods of data; ``period=1`` means no season. `trend` is then

    - "moving_average": that average, or one of `window` points of the seasonally adjusted series. It is
      NaN for half a window at each end, unless `extend_trend` continues it with its average slope;
    - "linear", or the degree of a polynomial: least squares on the seasonally adjusted series.

    Gaps are bridged for the moving averages alone, and stay NaN in the remainder. Cost linear in n.

    >>> parts = decompose(np.arange(12) + np.tile([1, -1], 6), 2, trend="linear")
    >>> parts.indices.round(6).tolist()
    [1.0, -1.0]
    """
    return decompose_batch(Batch.read(y), read_scheme(period, kind, trend, window, extend_trend))


def decompose_batch(batch: Batch, scheme: Scheme, spans: np.ndarray | None = None) -> Decomposition:
    """With `spans`, the indices and a polynomial are estimated from just so many points of each series."""
    series = batch.series
    spans = series.lengths if spans is None else spans
    trends, seasons = np.empty((2, len(series.values)))

    def kernel(x: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, ...]:
        curve, indices, curves, status = _decompose_block(x, scheme, spans[rows])
        inside, places = np.arange(x.shape[1]) < series.lengths[rows, None], series.positions(rows)
        trends[places], seasons[places] = curve[inside], _repeat(indices, x.shape[1])[inside]
        return indices, status, *(getattr(curves, part.name) for part in fields(curves))

    indices, status, *curves = Batch(series, "list").map(kernel, np.arange(len(series)))
    remainder = scheme.remove(scheme.remove(series.values, trends), seasons)
    parts = [Ragged(part, series.offsets) for part in (trends, seasons, remainder)]
    shown = [part.present(batch.layout) for part in parts]
    return Decomposition(
        shown[0],
        shown[1],
        shown[2],
        batch.present(indices),
        batch.present(_STATUSES[status].astype(object)),
        Parts(scheme, Curves(*curves), Batch(parts[2], batch.layout)),
    )


def read_scheme(period: int, kind: str, trend: str | int, window: int | None, extend: bool) -> Scheme:
    period = whole_number(period, "period", 1, _MAX_PERIOD)
    multiplicative = one_of(kind, "kind", ("additive", "multiplicative")) == "multiplicative"
    if isinstance(trend, str):
        if trend not in ("linear", "moving_average"):
            raise ValueError(
                f"trend must be 'linear', 'moving_average' or a polynomial's degree; got {trend!r}"
            )
        degree = 1 if trend == "linear" else None
    else:
        degree = whole_number(trend, "trend, as a degree,", 0, _MAX_DEGREE)
    if window is not None:
        window = whole_number(window, "window", 2, _MAX_PERIOD)
        if degree is not None:
            raise ValueError("window is the width of a moving average; pass trend='moving_average' with it")
    elif degree is None and period == 1:
        raise ValueError("with period=1 a moving average needs a width; pass window=5, say")
    return Scheme(period, multiplicative, degree, window, flag(extend, "extend_trend"))


def _decompose_block(
    x: np.ndarray, scheme: Scheme, spans: np.ndarray
) -> tuple[np.ndarray, np.ndarray, Curves, np.ndarray]:
    """The trend, the seasonal indices, the trend's continuation and the number of each row's status."""
    infinite, negative = np.isinf(x).any(axis=1), (x <= 0).any(axis=1) & scheme.multiplicative
    x, time = np.where((infinite | negative)[:, None], np.nan, x), np.arange(x.shape[1])
    early = np.where(time < spans[:, None], x, np.nan)
    indices = _seasonal_indices(early, scheme)
    season = _repeat(indices, x.shape[1])
    if scheme.degree is not None:
        curves = least_squares(scheme.remove(early, season), scheme.degree)
        trend = curves.at(time)
    else:
        window = scheme.window or scheme.period
        filled = bridge(scheme.remove(x, season)) if scheme.window else _filled(x, season, scheme)
        trend = moving_average(filled, window)
        curves = drift_line(trend, window)
        if scheme.extend:  # the line passes through the first value as well as the last
            trend = np.where(np.isnan(trend), curves.at(time), trend)
    short = np.isnan(indices).any(axis=1) | np.isnan(curves.coefficients).any(axis=1)
    sunk = ((trend <= 0) & (x == x)).any(axis=1) & scheme.multiplicative
    status = np.select([infinite, negative, short, sunk], [1, 2, 3, 4], 0)
    for part in (trend, indices, curves.coefficients):
        part[status > 0] = np.nan
    return trend, indices, curves, status


def _repeat(indices: np.ndarray, length: int) -> np.ndarray:
    return indices[:, np.arange(length) % indices.shape[1]]


def _filled(x: np.ndarray, season: np.ndarray, scheme: Scheme) -> np.ndarray:
    """`x` with its inner gaps on straight lines through the seasonally adjusted points."""
    return np.where(x == x, x, scheme.restore(bridge(scheme.remove(x, season)), season))


def _seasonal_indices(x: np.ndarray, scheme: Scheme) -> np.ndarray:
    """Filling gaps needs the season and the season needs them filled, so rows with gaps go round again."""
    indices = np.full((len(x), scheme.period), float(scheme.multiplicative))
    if scheme.period == 1:
        return indices
    seen = x == x
    first, last = span(seen)
    gappy, rows = seen.sum(axis=1) <= last - first, np.arange(len(x))
    size = 1.0 if scheme.multiplicative else np.fmax.reduce(np.abs(x), axis=1)
    floor = np.broadcast_to(ROUNDING * size, len(x))
    for _ in range(_MAX_REFILLS):
        average = moving_average(_filled(x[rows], _repeat(indices[rows], x.shape[1]), scheme), scheme.period)
        new = _phase_means(scheme.remove(x[rows], average), scheme.period)
        new = scheme.remove(new, new.mean(axis=1, keepdims=True))
        change = np.abs(new - indices[rows]).max(axis=1)
        indices[rows] = new
        rows = rows[gappy[rows] & (change > _REFILL_TOLERANCE * np.ptp(new, axis=1) + floor[rows])]
        if not len(rows):
            break
    indices[last - first + 1 < 2 * scheme.period] = np.nan
    return indices


def _phase_means(x: np.ndarray, period: int) -> np.ndarray:
    table = np.pad(x, ((0, 0), (0, -x.shape[1] % period)), constant_values=np.nan)
    table = table.reshape(len(x), table.shape[1] // period, period)
    return np.nansum(table, axis=1) / (table == table).sum(axis=1)
