"""The multiplicative seasonal ARIMA process, as an immutable pytree."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from math import prod
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jarma._checks import whole_number
from jarma._core.differences import Differencing
from jarma._core.polynomials import seasonal_product
from jarma._core.shape import Periods, Shape, as_periods

_COEFFICIENTS = ("ar", "ma", "seasonal_ar", "seasonal_ma")
_LEAVES = (*_COEFFICIENTS, "mean", "sigma2")
_STATIC = ("d", "seasonal_d", "period")
_ROWS_SHOWN = 10


@jax.tree_util.register_pytree_with_keys_class
@dataclass(frozen=True, eq=False, init=False, repr=False)
class Process:
    """φ(B) Φ(Bˢ) (∇ᵈ ∇ₛᴰ Xₜ − μ) = θ(B) Θ(Bˢ) Zₜ with Var Zₜ = σ².

    The signs are R's: φ(z) = 1 − φ₁z − … and θ(z) = 1 + θ₁z + …. The coefficients, `mean` and `sigma2` are
    the leaves of the pytree; `d`, `seasonal_d` and `period` are static. Leaves with a leading batch axis
    make a stack of processes for `jax.vmap`, which has a `len` and is indexed like an array.

    For several seasons, `period` is a tuple, and `seasonal_ar`, `seasonal_ma` and `seasonal_d` have an entry
    for each: `Process(seasonal_ma=([-0.5], [-0.3]), seasonal_d=(0, 1), period=(24, 168))`.

    >>> round(float(Process(ar=[0.5], mean=4.0).constant), 6)
    2.0
    """

    ar: Array
    ma: Array
    seasonal_ar: Array | tuple[Array, ...]
    seasonal_ma: Array | tuple[Array, ...]
    mean: Array
    sigma2: Array
    d: int
    seasonal_d: int | tuple[int, ...]
    period: int | tuple[int, ...]

    def __init__(
        self,
        ar: Any = (),
        ma: Any = (),
        seasonal_ar: Any = (),
        seasonal_ma: Any = (),
        mean: Any = 0.0,
        sigma2: Any = 1.0,
        d: int = 0,
        seasonal_d: Periods = 0,
        period: Periods = 1,
    ) -> None:
        several = isinstance(period, list | tuple)
        periods = [whole_number(one, "period", 1 + several) for one in _each(period, "period", period)]
        if not periods or len(set(periods)) < len(periods):
            raise ValueError(f"period must list distinct periods, such as (24, 168); got {period!r}")
        given = {("ar", 0): ar, ("ma", 0): ma}
        for name, value in (("seasonal_ar", seasonal_ar), ("seasonal_ma", seasonal_ma)):
            given |= {(name, i): one for i, one in enumerate(_each(value, name, period))}
        leaves = {key: _as_leaf(value, key[0]) for key, value in given.items()}
        leaves = {key: leaf if leaf.ndim else leaf[None] for key, leaf in leaves.items()}
        leaves |= {("mean", 0): _as_leaf(mean, "mean"), ("sigma2", 0): _as_leaf(sigma2, "sigma2")}
        leaves = _with_common_batch(leaves)
        fields = {name: [leaf for key, leaf in leaves.items() if key[0] == name] for name in _LEAVES}
        differences = [whole_number(one, "seasonal_d") for one in _each(seasonal_d, "seasonal_d", period)]
        fields |= {"d": [whole_number(d, "d")], "seasonal_d": differences, "period": periods}
        self.__dict__.update({name: _one_or_tuple(parts) for name, parts in fields.items()})
        if self.period == 1 and (self.seasonal_d or any(factor.size for factor in factors(self)[2:])):
            raise ValueError("period is 1 but the process has seasonal terms; pass period=12, say")
        if isinstance(self.sigma2, np.ndarray) and (self.sigma2 < 0).any():
            raise ValueError(f"sigma2 is a variance and cannot be negative, got {sigma2}")

    @property
    def constant(self) -> Array:
        """δ = μ φ(1) Φ(1), the intercept of the difference equation."""
        return self.mean * prod(1 - factor.sum(-1) for factor in factors(self)[::2])

    def replace(self, **changes: Any) -> Process:
        """A copy with some fields changed."""
        return Process(**(self.__dict__ | changes))

    def __len__(self) -> int:
        return self._batch()[0]

    def __bool__(self) -> bool:
        return True

    def __iter__(self) -> Iterator[Process]:
        return (self[i] for i in range(len(self)))

    def __getitem__(self, key: ArrayLike | slice | list | tuple) -> Process:
        """Part of a stack. The key applies to the batch axes, and may be traced."""
        batch, parts = self._batch(), key if isinstance(key, tuple) else (key,)
        index: tuple = tuple(
            np.asarray(part or np.arange(0)) if isinstance(part, list) else part for part in parts
        )
        if any(isinstance(part, jax.core.Tracer) for part in index):
            self = jax.tree.map(jnp.asarray, self)
        else:
            np.broadcast_to(False, batch)[index]  # JAX would clamp a position that is out of range.
        return jax.tree.map(lambda leaf: leaf[index + (slice(None),) * (leaf.ndim - len(batch))], self)

    def _batch(self) -> tuple[int, ...]:
        if not np.ndim(self.mean):
            raise TypeError("this is one process, not a stack: it has no len and takes no index")
        return np.shape(self.mean)

    def __repr__(self) -> str:
        static = [f"{name}={getattr(self, name)}" for name in _STATIC]
        leaves = jax.tree.leaves([getattr(self, name) for name in _LEAVES], lambda leaf: leaf is None)
        # Under a transformation the leaves may be tracers, axis numbers or other placeholders.
        if all(_is_concrete(leaf) for leaf in leaves) and np.ndim(self.ar) == np.ndim(self.mean) + 1:
            static = [text for text in static if text not in ("d=0", "seasonal_d=0", "period=1")]
            if np.ndim(self.mean):
                head = ", ".join([f"Process stack of shape {np.shape(self.mean)}", *static])
                return f"{head}\n{_table(self)}"
            given = [name for name in _LEAVES if any(map(np.size, jax.tree.leaves(getattr(self, name))))]
            fields = [f"{name}={jax.tree.map(_as_written, getattr(self, name))}" for name in given]
        else:
            fields = [f"{name}={getattr(self, name)!r}" for name in _LEAVES]
        return f"Process({', '.join(fields + static)})"

    def tree_flatten_with_keys(self) -> tuple[list[tuple[Any, Array]], tuple[int, ...]]:
        leaves = [(jax.tree_util.GetAttrKey(name), getattr(self, name)) for name in _LEAVES]
        return leaves, tuple(getattr(self, name) for name in _STATIC)

    @classmethod
    def tree_unflatten(cls, static: tuple[int, ...], leaves: Any) -> Process:
        # JAX fills the leaves with placeholders and axis numbers, which must not be checked.
        process = object.__new__(cls)
        process.__dict__.update(zip(_LEAVES + _STATIC, (*leaves, *static), strict=True))
        return process


def _is_concrete(leaf: object) -> bool:
    return isinstance(leaf, np.ndarray | np.generic | Array) and not isinstance(leaf, jax.core.Tracer)


def _as_written(leaf: ArrayLike) -> float | list[float]:
    """Python numbers with the fewest digits that give `leaf` back in its own dtype."""
    values = np.asarray(leaf)
    return np.reshape([float(str(value)) for value in values.flat], values.shape).tolist()


def _table(stack: Process) -> str:
    """A row for each process of a stack, or for its first and last few."""
    batch, half = np.shape(stack.mean), _ROWS_SHOWN // 2
    count, host = prod(batch), jax.tree.map(np.asarray, stack)
    values = np.concatenate([*factors(host), host.mean[..., None], host.sigma2[..., None]], -1)
    rows = [["", *shape_of(host).names, "mean", "sigma2"]]
    for i in range(count) if count <= _ROWS_SHOWN else [*range(half), *range(count - half, count)]:
        place = np.unravel_index(i, batch)
        rows.append([",".join(map(str, place)), *(f"{float(value):#.4g}" for value in values[place])])
    if count > _ROWS_SHOWN:
        rows.insert(half + 1, ["..."] * len(rows[0]))
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.rjust, row, widths)) for row in rows)


def _each(value: Any, name: str, period: Periods) -> list[Any]:
    """An argument's entry for each season."""
    if not isinstance(period, list | tuple):
        return [value]
    listed = isinstance(value, list | tuple) or np.ndim(value) > 0
    if not (len(value) if listed else value):  # the default
        return [value] * len(period)
    if not listed or len(value) != len(period):
        raise ValueError(f"{name} must have an entry for each of the periods {tuple(period)}; got {value!r}")
    return list(value)


def _one_or_tuple(parts: Sequence[Any]) -> Any:
    return parts[0] if len(parts) == 1 else tuple(parts)


def _as_leaf(value: Any, name: str) -> Any:
    """JAX values stay JAX arrays. Others become NumPy, which keeps their digits in any JAX precision."""
    try:
        on_device = any(isinstance(part, jax.Array) for part in jax.tree.leaves(value))
        leaf = jnp.asarray(value) if on_device else np.array(value)
    except (TypeError, ValueError):
        leaf = np.array(None)
    if not (leaf.dtype.kind in "iu" or jnp.issubdtype(leaf.dtype, jnp.floating)):
        raise TypeError(f"{name} must hold real numbers, got {value!r}")
    leaf = leaf.astype(float) if leaf.dtype.kind in "iu" else leaf
    if isinstance(leaf, np.ndarray):
        leaf.flags.writeable = False
    return leaf


def _with_common_batch(leaves: dict[tuple[str, int], Any]) -> dict[tuple[str, int], Any]:
    """Give all leaves the batch axes that any has, and let those left at their defaults follow the dtype."""
    own = {name: leaf.shape[-1:] if name[0] in _COEFFICIENTS else () for name, leaf in leaves.items()}
    try:
        batch = np.broadcast_shapes(*(leaf.shape[: leaf.ndim - len(own[k])] for k, leaf in leaves.items()))
    except ValueError:
        shapes = ", ".join(f"{name[0]} {leaf.shape}" for name, leaf in leaves.items())
        raise ValueError(f"the batch axes of the process do not agree: {shapes}") from None
    dtypes = [leaf.dtype for name, leaf in leaves.items() if own[name] and leaf.size]
    narrow, wide = np.float32 in dtypes, np.float64 in dtypes
    out = {}
    for name, leaf in leaves.items():
        on_host = isinstance(leaf, np.ndarray)
        if on_host and narrow and not wide:
            leaf = leaf.astype(np.float32)
        shape = batch + own[name]
        out[name] = leaf if leaf.shape == shape else (np if on_host else jnp).broadcast_to(leaf, shape)
    return out


def as_single(proc: Process, dtype: Any = None) -> Process:
    """Check that `proc` is one process, and make its leaves JAX arrays of `dtype` (by default its own)."""
    if not isinstance(proc, Process):
        raise TypeError(f"proc must be a jarma.Process, not {type(proc).__name__}")
    if np.ndim(proc.ar) != 1:
        raise ValueError(
            f"proc is a stack of shape {np.shape(proc.mean)}; map over it with jax.vmap, or index it"
        )
    if dtype is None:
        dtype = jnp.result_type(*(leaf for leaf in jax.tree.leaves(proc) if np.size(leaf)))
    return jax.tree.map(lambda leaf: jnp.asarray(leaf, dtype), proc)


def factors(proc: Process) -> list[Array]:
    """The coefficients of each factor, in the order of a `Shape`."""
    sides = [side if isinstance(side, tuple) else (side,) for side in (proc.seasonal_ar, proc.seasonal_ma)]
    return [proc.ar, proc.ma, *(factor for pair in zip(*sides, strict=True) for factor in pair)]


def with_factors(proc: Process, new: Sequence[Array], **changes: Array) -> Process:
    """The inverse of `factors`."""
    ar, ma, sar, sma = *new[:2], _one_or_tuple(new[2::2]), _one_or_tuple(new[3::2])
    return proc.replace(ar=ar, ma=ma, seasonal_ar=sar, seasonal_ma=sma, **changes)


def assembled(
    parts: Sequence[ArrayLike],
    mean: ArrayLike,
    sigma2: ArrayLike,
    differences: Sequence[int],
    period: Periods,
) -> Process:
    """The process with these `factors`, and the `differences` d and then D of each season."""
    d, *D = map(int, differences)
    seasonal = map(_one_or_tuple, (parts[2::2], parts[3::2], D, as_periods(period)))
    sar, sma, seasonal_d, periods = seasonal
    return Process(parts[0], parts[1], sar, sma, mean, sigma2, d, seasonal_d, periods)


def shape_of(proc: Process) -> Shape:
    return Shape.of([factor.shape[-1] for factor in factors(proc)], proc.period)


def packed(proc: Process) -> tuple[Shape, Array]:
    """The shape of one process, and its coefficients in the order of that shape."""
    return shape_of(proc), jnp.concatenate(factors(proc))


def ar_polynomial(proc: Process) -> Array:
    """φ(z) Φ(zˢ) multiplied out, from its leading 1."""
    return seasonal_product([-factor for factor in factors(proc)[::2]], as_periods(proc.period))


def ma_polynomial(proc: Process) -> Array:
    """θ(z) Θ(zˢ) multiplied out, from its leading 1."""
    return seasonal_product(factors(proc)[1::2], as_periods(proc.period))


def differencing(proc: Process) -> Differencing:
    return Differencing.of(proc.d, proc.seasonal_d, proc.period)
