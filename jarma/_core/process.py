"""The multiplicative seasonal ARIMA process, as an immutable pytree."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jarma._checks import whole_number
from jarma._core.polynomials import differencing_polynomial, product_lags, seasonal_product
from jarma._core.shape import Shape

_COEFFICIENTS = ("ar", "ma", "seasonal_ar", "seasonal_ma")
_LEAVES = (*_COEFFICIENTS, "mean", "sigma2")
_STATIC = ("d", "seasonal_d", "period")


@jax.tree_util.register_pytree_with_keys_class
@dataclass(frozen=True, eq=False, init=False)
class Process:
    """φ(B) Φ(Bˢ) (∇ᵈ ∇ₛᴰ Xₜ − μ) = θ(B) Θ(Bˢ) Zₜ with Var Zₜ = σ².

    The signs are R's: φ(z) = 1 − φ₁z − … and θ(z) = 1 + θ₁z + …. The coefficients, `mean` and `sigma2` are
    the leaves of the pytree; `d`, `seasonal_d` and `period` are static. Leaves with a leading batch axis
    make a stack of processes for `jax.vmap`.

    >>> round(float(Process(ar=[0.5], mean=4.0).constant), 6)
    2.0
    """

    ar: Array
    ma: Array
    seasonal_ar: Array
    seasonal_ma: Array
    mean: Array
    sigma2: Array
    d: int
    seasonal_d: int
    period: int

    def __init__(
        self,
        ar: Any = (),
        ma: Any = (),
        seasonal_ar: Any = (),
        seasonal_ma: Any = (),
        mean: Any = 0.0,
        sigma2: Any = 1.0,
        d: int = 0,
        seasonal_d: int = 0,
        period: int = 1,
    ) -> None:
        given = dict(zip(_LEAVES, (ar, ma, seasonal_ar, seasonal_ma, mean, sigma2), strict=True))
        leaves = {name: _as_leaf(value, name) for name, value in given.items()}
        leaves |= {name: leaves[name][None] for name in _COEFFICIENTS if leaves[name].ndim == 0}
        self.__dict__.update(
            _with_common_batch(leaves),
            d=whole_number(d, "d"),
            seasonal_d=whole_number(seasonal_d, "seasonal_d"),
            period=whole_number(period, "period", 1),
        )
        if self.period == 1 and (self.seasonal_d or self.seasonal_ar.size or self.seasonal_ma.size):
            raise ValueError("period is 1 but the process has seasonal terms; pass period=12, say")
        if isinstance(self.sigma2, np.ndarray) and (self.sigma2 < 0).any():
            raise ValueError(f"sigma2 is a variance and cannot be negative, got {sigma2}")

    @property
    def constant(self) -> Array:
        """δ = μ φ(1) Φ(1), the intercept of the difference equation."""
        return self.mean * (1 - self.ar.sum(-1)) * (1 - self.seasonal_ar.sum(-1))

    def replace(self, **changes: Any) -> Process:
        """A copy with some fields changed."""
        return Process(**(self.__dict__ | changes))

    def tree_flatten_with_keys(self) -> tuple[list[tuple[Any, Array]], tuple[int, ...]]:
        leaves = [(jax.tree_util.GetAttrKey(name), getattr(self, name)) for name in _LEAVES]
        return leaves, tuple(getattr(self, name) for name in _STATIC)

    @classmethod
    def tree_unflatten(cls, static: tuple[int, ...], leaves: Any) -> Process:
        # JAX fills the leaves with placeholders and axis numbers, which must not be checked.
        process = object.__new__(cls)
        process.__dict__.update(zip(_LEAVES + _STATIC, (*leaves, *static), strict=True))
        return process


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


def _with_common_batch(leaves: dict[str, Any]) -> dict[str, Any]:
    """Give all leaves the batch axes that any has, and let those left at their defaults follow the dtype."""
    own = {name: leaf.shape[-1:] if name in _COEFFICIENTS else () for name, leaf in leaves.items()}
    try:
        batch = np.broadcast_shapes(*(leaf.shape[: leaf.ndim - len(own[k])] for k, leaf in leaves.items()))
    except ValueError:
        shapes = ", ".join(f"{name} {leaf.shape}" for name, leaf in leaves.items())
        raise ValueError(f"the batch axes of the process do not agree: {shapes}") from None
    narrow = any(leaves[name].size and leaves[name].dtype == np.float32 for name in _COEFFICIENTS)
    wide = any(leaves[name].size and leaves[name].dtype == np.float64 for name in _COEFFICIENTS)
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
        raise ValueError(f"proc is a stack of shape {np.shape(proc.mean)}; map over it with jax.vmap")
    if dtype is None:
        dtype = jnp.result_type(*(leaf for leaf in jax.tree.leaves(proc) if np.size(leaf)))
    return jax.tree.map(lambda leaf: jnp.asarray(leaf, dtype), proc)


def packed(proc: Process) -> tuple[Shape, Array]:
    """The shape of one process, and its coefficients in the order of that shape."""
    factors = [getattr(proc, name) for name in _COEFFICIENTS]
    return Shape(*map(len, factors), period=proc.period), jnp.concatenate(factors)  # type: ignore[misc]


def ar_polynomial(proc: Process) -> Array:
    """φ(z) Φ(zˢ) multiplied out, from its leading 1."""
    return seasonal_product(-proc.ar, -proc.seasonal_ar, proc.period)


def ma_polynomial(proc: Process) -> Array:
    """θ(z) Θ(zˢ) multiplied out, from its leading 1."""
    return seasonal_product(proc.ma, proc.seasonal_ma, proc.period)


def ar_lags(proc: Process) -> tuple[int, ...]:
    """The lags at which `ar_polynomial` can be non-zero."""
    return product_lags(len(proc.ar), len(proc.seasonal_ar), proc.period)


def differencing(proc: Process) -> np.ndarray:
    """(1 − z)ᵈ (1 − zˢ)ᴰ."""
    return differencing_polynomial(proc.d, proc.seasonal_d, proc.period)
