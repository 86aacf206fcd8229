"""The largest orders, period and horizon, and the reading of the arguments that they bound."""

from __future__ import annotations

from numbers import Real
from typing import Any

import numpy as np

from jarma._checks import whole_number

ORDERS = {"p": 64, "d": 4, "q": 64, "P": 8, "D": 2, "Q": 8}
PERIOD = 10_000
SEASONS = 4
DEGREE = 20_000  # of a multiplied-out polynomial
HORIZON = 1_000_000
REGRESSORS = 500
STARTS = 10_000
MODELS = 2_000  # in a grid
CELLS = 10**8  # series times models, in a grid
RESULT = 2**31  # numbers in one array of forecasts or paths
MIXTURE = 2**27  # numbers in the components of one series' forecast
GAP_STATE = 2_000  # the recursion for gaps carries a square matrix of this side


def read_period(period: object, name: str = "period") -> int:
    if isinstance(period, float | np.floating) and not float(period).is_integer():
        raise TypeError(
            f"{name} must be a whole number; for a period of {period} use jarma.regressors.fourier"
        )
    return whole_number(period, name, 1, PERIOD)


def largest_orders(seasons: int) -> list[int]:
    return [ORDERS[name] for name in "pdq" + "PDQ" * seasons]


def read_orders(
    order: object, seasonal_order: object, calendar_period: int | None
) -> tuple[tuple[int, ...], tuple[int, ...]]:
    """(p, d, q) followed by (P, D, Q) of each season, and the periods."""
    listed = isinstance(seasonal_order, list | tuple | np.ndarray) and any(map(np.ndim, seasonal_order))
    seasons = list(seasonal_order) if listed else [seasonal_order]  # type: ignore[call-overload]
    if len(seasons) > 1:
        form = "(P, D, Q, period) for each season, such as [(0, 1, 1, 24), (0, 1, 1, 168)]"
        periods = [read_period(_numbers(one, "seasonal_order", (4,), form)[3]) for one in seasons]
        if len(seasons) > SEASONS or len(set(periods) - {1}) < len(periods):
            raise ValueError(
                f"seasonal_order takes up to {SEASONS} seasons of distinct periods above 1; got {periods}"
            )
    each, found = zip(*(_read_season(order, one, calendar_period) for one in seasons), strict=True)
    if (reach := max(np.array(each)[:, 3:].T @ found)) > DEGREE and len(seasons) > 1:
        raise ValueError(
            f"seasonal_order reaches lag {reach:,}, above jarma's limit of {DEGREE:,}; lower an order"
        )
    return each[0][:3] + tuple(order for one in each for order in one[3:]), found


def _read_season(
    order: object, seasonal_order: object, calendar_period: int | None
) -> tuple[tuple[int, ...], int]:
    """(p, d, q, P, D, Q) and the period, which the calendar gives if `seasonal_order` does not."""
    regular = _numbers(order, "order", (3,), "(p, d, q), such as (0, 1, 1)")
    seasonal = (0, 0, 0) if seasonal_order is None else seasonal_order
    seasonal = _numbers(seasonal, "seasonal_order", (3, 4), "(P, D, Q, period), such as (0, 1, 1, 12)")
    orders = tuple(
        whole_number(value, f"{name} in {'order' if name.islower() else 'seasonal_order'}", 0, most)
        for value, (name, most) in zip((*regular, *seasonal[:3]), ORDERS.items(), strict=True)
    )
    period = seasonal[3] if len(seasonal) == 4 else calendar_period
    if not any(orders[3:]):
        return orders, read_period(period or 1, "the period in seasonal_order")
    if period is None or read_period(period, "the period in seasonal_order") < 2:
        raise ValueError(
            f"seasonal_order {seasonal} needs a period of 2 or more; pass {(*seasonal[:3], 12)}, say"
        )
    check_degree(max(orders[3], orders[5]), int(period))
    return orders, int(period)


def check_degree(seasonal: int, period: int) -> None:
    if seasonal * period > DEGREE:
        raise ValueError(
            f"a seasonal order of {seasonal} at period {period:,} reaches lag {seasonal * period:,}, above "
            f"jarma's limit of {DEGREE:,}; lower the order, or use jarma.regressors.fourier"
        )


def read_horizon(given: object, rows: int, name: str = "horizon", least: int = 1) -> int:
    """The horizon, for a result of `rows` series or paths."""
    horizon = whole_number(given, name, least, HORIZON)
    if horizon * rows > RESULT:
        raise ValueError(
            f"{name} {horizon:,} would give {horizon * rows:,} numbers, above jarma's limit of {RESULT:,}; "
            "lower it, or take part of the fit at a time"
        )
    return horizon


def check_mixture(horizon: int, components: int) -> None:
    if horizon * components > MIXTURE:
        raise ValueError(
            f"horizon {horizon:,} is above jarma's limit for a mixture of {components:,} forecasts; use at "
            f"most {MIXTURE // components:,}, or leave parameter_uncertainty out"
        )


def read_levels(level: Any) -> tuple[float, ...]:
    """Levels as distinct percentages, each an int where it is whole."""
    several = isinstance(level, list | tuple | range | set) or getattr(level, "ndim", 0) == 1
    levels = () if level is None else level if several else (level,)
    for one in levels:
        if isinstance(one, bool) or not isinstance(one, Real) or not 1 <= float(one) < 100:
            raise ValueError(f"level holds percentages from 1 up to 100, such as (80, 95); got {level!r}")
    return tuple(dict.fromkeys(int(one) if one == int(one) else float(one) for one in levels))


def read_flag(value: object, name: str, optional: bool = False) -> bool:
    """`optional` is for the message, where the caller takes None too."""
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be {'None, ' * optional}True or False; got {value!r}")
    return bool(value)


def _numbers(given: object, name: str, sizes: tuple[int, ...], form: str) -> tuple[int, ...]:
    if not isinstance(given, list | tuple | np.ndarray) or getattr(given, "ndim", 1) != 1:
        raise TypeError(f"{name} must be {form}; got {given!r}")
    if len(given) not in sizes:
        raise ValueError(f"{name} must be {form}; got {given!r}")
    return tuple(given)
