"""`jarma.mle` and `jarma.gls`: estimators as pure functions."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from itertools import chain
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jarma._checks import whole_number
from jarma._core.arguments import promoting, real_array, real_vector
from jarma._core.differences import Differencing
from jarma._core.innovations import in_any_series, known_gaps
from jarma._core.objective import Exact
from jarma._core.process import Process, as_single, assembled, packed
from jarma._core.process import differencing as differencing_of
from jarma._core.shape import Shape
from jarma._estimators.columns import make_columns
from jarma._estimators.implicit import least_squares, optimum

_STARTS = 8
# Up to this size the recursion for gaps serves complete series too, which halves the compilation.
_SMALL_STATE = 4


def mle(
    y: Any,
    order: Any = (1, 0, 1),
    seasonal_order: Any = None,
    *,
    include_mean: bool | None = None,
    exog: Any = None,
    starts: int | None = None,
    gaps: bool | None = None,
) -> Process:
    """The exact maximum-likelihood estimate for one series, under `jit`, `vmap` and `grad`.

    Derivatives in `y` and `exog` come from the implicit function theorem, in forward or reverse mode and
    to any order. They are NaN where the likelihood has no isolated maximum.

    Args:
        y: The series. NaN is a gap.
        order: (p, d, q).
        seasonal_order: (P, D, Q, period), or a list of these for several seasons.
        include_mean: Whether the differenced series has a mean. By default only if d + D = 0.
        exog: Regressors (time, k), estimated jointly. The result is the process of `y − exog @ β`, and
            `gls(result, y, exog)` is β.
        starts: How many fixed points the search starts from; by default 8.
        gaps: False promises a complete series, which saves compilation when `y` is traced.

    The result is NaN if `y` has an infinite value or too few observed ones.

    >>> round(float(mle([3.0, 5.0, 4.0, 6.0, 2.0], order=(0, 0, 0)).sigma2), 4)
    2.0
    """
    p, d, q = _read_order(order, "order", ("p", "d", "q"), (0, 1, 1))
    listed = isinstance(seasonal_order, list | tuple | np.ndarray) and any(map(np.ndim, seasonal_order))
    seasons = [_read_season(one) for one in (seasonal_order if listed else [seasonal_order])]
    P, D, Q, periods = zip(*seasons, strict=True)
    if len(seasons) > 1 and len(set(periods) - {1}) < len(periods):
        raise ValueError(f"seasonal_order needs distinct periods above 1; got {periods}")
    if not isinstance(include_mean, bool | np.bool_ | None):
        raise TypeError(f"include_mean must be None, True or False; got {include_mean!r}")
    has_mean = d + sum(D) == 0 if include_mean is None else bool(include_mean)
    starts = _STARTS if starts is None else whole_number(starts, "starts", 1)
    shape = Shape.of([p, q, *chain(*zip(P, Q, strict=True))], periods)
    differencing = Differencing.of(d, D, periods)
    gaps, (y, exog) = known_gaps(y, gaps), _read_data(y, exog)
    if len(y) <= (needed := differencing.lost + shape.size + has_mean):
        raise ValueError(f"y has {len(y)} points, and the model needs more than {needed}; lower the order")
    coefs, mean, sigma2 = _mle(shape, differencing, has_mean, starts, gaps, y, exog)
    return assembled([coefs[factor] for factor in shape.factors], mean, sigma2, (d, *D), periods)


def gls(proc: Process, y: Any, exog: Any, *, gaps: bool | None = None) -> Array:
    """The β (k,) that maximises `loglik(proc, y − exog @ β)`: generalised least squares, in O(n k (r + k)).

    With `proc = mle(y, exog=exog)` it is the joint estimate, and its derivatives include the refit. A
    regressor that differencing removes, or that is a combination of those before it, gets zero.

    >>> round(float(gls(Process(), [1.0, 2.0, 6.0], [[1.0], [1.0], [1.0]])[0]), 4)
    3.0
    """
    if exog is None:
        raise TypeError("exog must be an array (time, k) of regressors, not None")
    gaps, (y, exog) = known_gaps(y, gaps), _read_data(y, exog)
    proc = as_single(proc, y.dtype)
    if len(y) <= (lost := differencing_of(proc).lost):
        raise ValueError(f"y has {len(y)} points, and differencing takes {lost}; pass a longer series")
    return _gls(gaps, proc, y, exog)


@partial(jax.jit, static_argnums=range(5))
@promoting
def _mle(
    shape: Shape,
    differencing: Differencing,
    has_mean: bool,
    starts: int,
    gaps: bool | None,
    y: Array,
    exog: Array,
) -> tuple[Array, Array, Array]:
    def estimate(gappy: bool, y: Array, exog: Array) -> tuple[Array, Array, Array]:
        zero, objective = jnp.zeros((), y.dtype), _objective(shape, differencing, gappy)
        columns = make_columns(y, exog, None if has_mean else zero, differencing, gappy)
        if shape.size:
            found = optimum(objective, starts, columns.rows)
        else:
            found = least_squares(objective, y[:0], columns.rows)
        # The regression may leave nothing of the series, as of a constant one.
        coefs, beta, sigma2 = (jnp.where(columns.scale > 0, part, 0) for part in found)
        parts = coefs, columns.beta(beta)[0] if has_mean else zero, sigma2 * columns.scale**2
        usable = columns.sound & (columns.rows.nobs[0] > shape.size + columns.rank)
        return jax.tree.map(lambda part: part * jnp.where(usable, 1, jnp.nan).astype(y.dtype), parts)

    return _by_gaps(estimate, gaps, shape.degree + differencing.lost, y, exog)


@partial(jax.jit, static_argnums=0)
@promoting
def _gls(gaps: bool | None, proc: Process, y: Array, exog: Array) -> Array:
    (shape, coefs), differencing = packed(proc), differencing_of(proc)

    def estimate(gappy: bool, y: Array, exog: Array, coefs: Array, mean: Array) -> Array:
        columns = make_columns(y, exog, mean, differencing, gappy)
        beta = columns.beta(least_squares(_objective(shape, differencing, gappy), coefs, columns.rows).beta)
        return beta * jnp.where(columns.sound & (columns.rows.nobs[0] > 0), 1, jnp.nan).astype(y.dtype)

    return _by_gaps(estimate, gaps, shape.degree + differencing.lost, y, exog, coefs, proc.mean)


def _by_gaps(estimate: Callable[..., Any], gaps: bool | None, state: int, y: Array, *more: Array) -> Any:
    """estimate(gappy, y, *more), by the recursion that `y` needs. `state` sizes the one for gaps."""
    if gaps is not None or state <= _SMALL_STATE:
        return estimate(gaps is None or bool(gaps), y, *more)
    gappy = in_any_series(jnp.isnan(y).any())
    return lax.cond(gappy, partial(estimate, True), partial(estimate, False), y, *more)


def _objective(shape: Shape, differencing: Differencing, gappy: bool) -> Exact:
    return Exact(shape, differencing if gappy else None)


def _read_season(given: Any) -> list[int]:
    given = (0, 0, 0, 1) if given is None else given
    *orders, period = _read_order(given, "seasonal_order", ("P", "D", "Q", "period"), (0, 1, 1, 12))
    if period < 2 and any(orders):
        raise ValueError(f"seasonal_order {given} needs a period of 2 or more; pass {(*orders, 12)}, say")
    return [*orders, max(period, 1)]


def _read_order(given: Any, name: str, parts: tuple[str, ...], example: tuple[int, ...]) -> list[int]:
    message = f"{name} must be ({', '.join(parts)}), such as {example}; got {given!r}"
    if not isinstance(given, list | tuple | np.ndarray) or getattr(given, "ndim", 1) != 1:
        raise TypeError(message)
    if len(given) != len(parts):
        raise ValueError(message)
    if any(isinstance(value, jax.core.Tracer) for value in given):
        raise TypeError(f"{name} sets the shapes of the result; under jax.jit, list it in static_argnames")
    return [whole_number(value, f"{part} in {name}") for value, part in zip(given, parts, strict=True)]


def _read_data(y: Any, exog: Any) -> tuple[Array, Array]:
    """`y`, and the regressors (time, k) in its dtype."""
    y = real_vector(y, "y")
    if y.dtype.itemsize < 4:
        raise TypeError(f"y is {y.dtype}, too coarse for a likelihood; convert it to float32")
    if exog is None:
        return y, jnp.zeros((len(y), 0), y.dtype)
    exog = real_array(exog, "exog").astype(y.dtype)
    if exog.ndim not in (1, 2) or len(exog) != len(y):
        raise ValueError(f"exog has shape {exog.shape}; pass ({len(y)}, k), a row for each point of y")
    return y, exog if exog.ndim == 2 else exog[:, None]
