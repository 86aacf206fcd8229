"""`jarma.mle` and `jarma.gls`: estimators as pure functions."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial
from itertools import chain
from typing import Any, NamedTuple, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.typing import ArrayLike

from jarma._checks import one_of, whole_number
from jarma._core.arguments import Numbers, observed, promoting, real_array
from jarma._core.differences import Differencing
from jarma._core.innovations import in_any_series, known_gaps
from jarma._core.objective import Rows
from jarma._core.process import Process, as_single, assembled, packed
from jarma._core.process import differencing as differencing_of
from jarma._core.shape import Shape
from jarma._estimators.design import Design, Window, make_design, regression
from jarma._estimators.implicit import METHODS, Criterion, least_squares, optimum
from jarma._estimators.routes import Route
from jarma._ragged import as_floats
from jarma._types import Order, SeasonalOrder

# Up to this size the recursion for gaps serves complete series too, which halves the compilation.
_SMALL_STATE = 4
_Result = TypeVar("_Result")


class _Model(NamedTuple):
    """What is compiled in. `wanted` says which of the mean and the regressors are estimated."""

    criterion: Criterion
    differencing: Differencing
    wanted: tuple[bool, ...]


def mle(
    y: Numbers,
    order: Order = (1, 0, 1),
    seasonal_order: SeasonalOrder | None = None,
    *,
    include_mean: bool | None = None,
    exog: Numbers | None = None,
    fixed: Mapping[str, ArrayLike] | Numbers | None = None,
    method: str = "ml",
    starts: int | None = None,
    mask: Numbers | None = None,
    gaps: bool | None = None,
) -> Process:
    """The exact maximum-likelihood estimate for one series, under `jit`, `vmap` and `grad`.

    It makes the search of `jarma.fit`. Derivatives in `y`, `exog` and the `fixed` values come from the
    implicit function theorem, in forward or reverse mode and to any order. They are NaN where the likelihood
    has no isolated maximum.

    Args:
        y: The series. NaN is a gap.
        order: (p, d, q).
        seasonal_order: (P, D, Q, period), or a list of these for several seasons.
        include_mean: Whether the differenced series has a mean. By default only if d + D = 0.
        exog: Regressors (time, k), estimated jointly. The result is the process of `y − exog @ β`, and
            `gls(result, y, exog)` is β.
        fixed: Coefficients to hold, as {"ar2": 0.0} or {"mean": m}; these values may be traced. Or an array
            of the coefficients and any mean, with NaN for the free ones.
        method: "ml", or "ls", "css" or "whittle", as in `jarma.fit`. "whittle" takes no gaps, nor does
            "css" with an MA term.
        starts: None searches for the global maximum, and 1 is fastest. More tries that many starts.
        mask: True at the observed points. What `y` holds elsewhere does not matter.
        gaps: False promises a complete series, which saves compilation when `y` is traced.

    The result is NaN if `y` has an infinite value or too few observed ones, or if no causal model has the
    fixed coefficients.

    >>> round(float(mle([3.0, 5.0, 4.0, 6.0, 2.0], order=(0, 0, 0)).sigma2), 4)
    2.0
    """
    p, d, q = _read_order(order, "order", ("p", "d", "q"), (0, 1, 1))
    given: Any = seasonal_order
    listed = isinstance(given, list | tuple | np.ndarray) and any(map(np.ndim, given))
    seasons = [_read_season(one) for one in (given if listed else [given])]
    P, D, Q, periods = zip(*seasons, strict=True)
    if len(seasons) > 1 and len(set(periods) - {1}) < len(periods):
        raise ValueError(f"seasonal_order needs distinct periods above 1; got {periods}")
    if not isinstance(include_mean, bool | np.bool_ | None):
        raise TypeError(f"include_mean must be None, True or False; got {include_mean!r}")
    has_mean = d + sum(D) == 0 if include_mean is None else bool(include_mean)
    starts = None if starts is None else whole_number(starts, "starts", 1)
    shape = Shape.of([p, q, *chain(*zip(P, Q, strict=True))], periods)
    differencing = Differencing.of(d, D, periods)
    gaps, (y, exog) = known_gaps(y, gaps, mask), _read_data(y, exog, mask)
    free, values = _read_fixed(fixed, shape.names + ["mean"] * has_mean, y.dtype)
    if len(y) <= (needed := differencing.lost + sum(free)):
        raise ValueError(f"y has {len(y)} points, and the model needs more than {needed}; lower the order")
    method = one_of(method, "method", METHODS)
    # With no AR or MA term, every method is the least squares that maximum likelihood does.
    criterion = Criterion(shape, free[: shape.size], method if shape.size else "ml", starts)
    if gaps and not criterion.serves_gaps:
        raise ValueError(f"method={method!r} cannot take gaps in y with this order; use method='ml' or 'ls'")
    model = _Model(criterion, differencing, (has_mean and free[-1], *[True] * exog.shape[1]))
    coefs, mean, sigma2 = _mle(model, gaps, y, exog, values if has_mean else jnp.pad(values, (0, 1)))
    return assembled([coefs[factor] for factor in shape.factors], mean, sigma2, (d, *D), periods)


def gls(
    proc: Process, y: Numbers, exog: Numbers, *, mask: Numbers | None = None, gaps: bool | None = None
) -> Array:
    """The β (k,) that maximises `loglik(proc, y − exog @ β)`: generalised least squares, in O(n k (r + k)).

    With `proc = mle(y, exog=exog)` it is the joint estimate, and its derivatives include the refit. A
    regressor that differencing removes, or that is a combination of those before it, gets zero. `mask` and
    `gaps` are as in `mle`.

    >>> round(float(gls(Process(), [1.0, 2.0, 6.0], [[1.0], [1.0], [1.0]])[0]), 4)
    3.0
    """
    if exog is None:
        raise TypeError("exog must be an array (time, k) of regressors, not None")
    gaps, (y, exog) = known_gaps(y, gaps, mask), _read_data(y, exog, mask)
    proc = as_single(proc, y.dtype)
    if len(y) <= (lost := differencing_of(proc).lost):
        raise ValueError(f"y has {len(y)} points, and differencing takes {lost}; pass a longer series")
    return _gls(gaps, proc, y, exog)


@partial(jax.jit, static_argnums=(0, 1))
@promoting
def _mle(model: _Model, gaps: bool | None, y: Array, exog: Array, fixed: Array) -> tuple[Array, Array, Array]:
    """`fixed` has a value for each coefficient and for the mean, which is zero if that one is free."""
    shape, differencing = model.criterion.shape, model.differencing

    def estimate(gappy: bool, y: Array, exog: Array, fixed: Array) -> tuple[Array, Array, Array]:
        criterion = model.criterion._replace(differencing=differencing if gappy else None)
        design, rows, sound = _prepared(model, gappy, y, exog, fixed[-1])
        found = optimum(criterion, rows, design.white[0, 0], fixed[:-1])
        # The regression may leave nothing of the series, as of a constant one.
        coefs = jnp.where(design.scale[0] > 0, found.coefs, fixed[:-1])
        beta, sigma2 = (jnp.where(design.scale[0] > 0, part, 0) for part in found[1:])
        mean = design.beta(0, beta)[0] if model.wanted[0] else fixed[-1]
        usable = sound & (criterion.posed(rows).nobs[0] > sum(criterion.free) + design.kept.sum())
        return _unless(~usable | jnp.isnan(sigma2), (coefs, mean, sigma2 * design.scale[0] ** 2))

    gaps = gaps if model.criterion.serves_gaps else False
    return _by_gaps(estimate, gaps, shape.degree + differencing.lost, y, exog, fixed)


@partial(jax.jit, static_argnums=0)
@promoting
def _gls(gaps: bool | None, proc: Process, y: Array, exog: Array) -> Array:
    (shape, coefs), differencing = packed(proc), differencing_of(proc)

    def estimate(gappy: bool, y: Array, exog: Array, coefs: Array, mean: Array) -> Array:
        criterion = Criterion(shape, differencing=differencing if gappy else None)
        model = _Model(criterion, differencing, (False, *[True] * exog.shape[1]))
        design, rows, sound = _prepared(model, gappy, y, exog, mean)
        beta = design.beta(0, least_squares(criterion, coefs, rows).beta)
        return _unless(~(sound & (rows.nobs[0] > 0)), beta)

    return _by_gaps(estimate, gaps, shape.degree + differencing.lost, y, exog, coefs, proc.mean)


def _prepared(model: _Model, gappy: bool, y: Array, exog: Array, mean: Array) -> tuple[Design, Rows, Array]:
    """The design of one series, its rows as one lane, and whether the data are sound. `mean` is known.

    The change of basis is held constant under differentiation. The estimates in the user's units do not
    depend on it, so their derivatives of every order are still exact.
    """
    differencing, wanted, n = model.differencing, np.array([model.wanted]), len(y)
    data, seen = jnp.vstack([y, exog.T]), ~jnp.isnan(y) if gappy else jnp.ones(n, bool)
    data = jnp.where(seen, data, 0)
    sound = jnp.isfinite(data).all() & jnp.isfinite(mean)
    data, mean = jnp.where(sound, data, 0), jnp.where(sound, mean, 0)
    if gappy:
        lead = jnp.argmax(seen)
        data, seen = jnp.roll(data, -lead, 1), jnp.roll(seen, -lead)

    held = lax.stop_gradient(jnp.where(seen, data, jnp.nan))[None]
    route = Route(n if gappy else n - differencing.lost, covariance=gappy)
    window = Window(held[:, 0], held[:, 1:], np.array([n]), differencing, route)
    known = jnp.pad(lax.stop_gradient(mean)[None, None], [(0, 0), (0, exog.shape[1])])
    with jax.default_matmul_precision("highest"):
        design = make_design(None, window, wanted, np.zeros(known.shape) if model.wanted[0] else known)

    # These are zeros that carry the derivatives of the data, and take them into the basis of the design.
    change, shift = (a - lax.stop_gradient(a) for a in (data, mean))
    trend = regression(shift[None, None], held[:, :0], differencing, np.arange(n)).astype(y.dtype)
    change = jnp.vstack([change[:1] - trend, jnp.zeros((int(model.wanted[0]), n), y.dtype), change[1:]])
    change = jnp.where(seen, change, 0) if gappy else differencing.apply(change)
    weights = jnp.vstack([-design.origin, design.loadings[0]])
    x = (weights[..., None] * change[1:]).sum(1).at[0].add(change[0])
    rows = design.rows._replace(x=design.rows.x + x / jnp.where(design.scale > 0, design.scale, 1))
    rows = rows._replace(length=rows.length.astype(np.int32))
    return design, jax.tree.map(lambda a: jnp.asarray(a).T, rows), sound & design.anchored[0]


def _unless(spoilt: Array, result: _Result) -> _Result:
    """`result`, or NaN with derivatives of NaN."""
    return jax.tree.map(lambda part: part * jnp.where(spoilt, jnp.nan, 1).astype(part.dtype), result)


def _by_gaps(
    estimate: Callable[..., _Result], gaps: bool | None, state: int, y: Array, *more: Array
) -> _Result:
    """estimate(gappy, y, *more), by the recursion that `y` needs. `state` sizes the one for gaps."""
    if gaps is not None or state <= _SMALL_STATE:
        return estimate(gaps is None or bool(gaps), y, *more)
    gappy = in_any_series(jnp.isnan(y).any())
    return lax.cond(gappy, partial(estimate, True), partial(estimate, False), y, *more)


def _read_fixed(fixed: Any, names: list[str], dtype: np.dtype) -> tuple[tuple[bool, ...], Array]:
    """Which of `names` are free, and the values of the others."""
    if fixed is not None and not hasattr(fixed, "items"):
        if any(isinstance(part, jax.core.Tracer) for part in jax.tree.leaves(fixed)):
            raise TypeError(
                'an array in fixed says what is free, so it cannot be traced; pass {"ar1": value}'
            )
        if (array := as_floats(fixed, "fixed")).shape != (len(names),):
            raise ValueError(
                f"fixed has shape {array.shape}; pass a dict, or a value or NaN for each of {names}"
            )
        fixed = dict(zip(names, array, strict=True))
    held = {}
    for name, value in () if fixed is None else fixed.items():
        if name not in names:
            hint = "; a mean needs include_mean=True" if name == "mean" else ""
            raise ValueError(f"fixed names {name!r}, but the model's coefficients are {names}{hint}")
        if (number := real_array(value, f"fixed[{name!r}]")).ndim:
            raise ValueError(f"fixed[{name!r}] has shape {number.shape}; pass a number, or use jax.vmap")
        if isinstance(value, jax.core.Tracer) or np.isfinite(np.asarray(value)):
            held[name] = number.astype(dtype)
        elif np.isinf(np.asarray(value)):
            raise ValueError(f"fixed[{name!r}] is infinite; pass a finite number, or NaN to leave it free")
    return tuple(name not in held for name in names), jnp.array([held.get(name, 0) for name in names], dtype)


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


def _read_data(y: Any, exog: Any, mask: object) -> tuple[Array, Array]:
    """`y`, and the regressors (time, k) in its dtype."""
    y = observed(y, mask)
    if y.dtype.itemsize < 4:
        raise TypeError(f"y is {y.dtype}, too coarse for a likelihood; convert it to float32")
    if exog is None:
        return y, jnp.zeros((len(y), 0), y.dtype)
    exog = real_array(exog, "exog").astype(y.dtype)
    if exog.ndim not in (1, 2) or len(exog) != len(y):
        raise ValueError(f"exog has shape {exog.shape}; pass ({len(y)}, k), a row for each point of y")
    return y, exog if exog.ndim == 2 else exog[:, None]
