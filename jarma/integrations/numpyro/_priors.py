"""Distributions of causal or invertible coefficients, by way of their partial autocorrelations.

A factor 1 − c₁z − … has its roots outside the unit circle just when its partials lie in (−1, 1). `sign` is 1
where c is φ, and −1 where it is −θ.
"""

from __future__ import annotations

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from numpyro import distributions as dist
from numpyro.distributions import constraints, transforms

from jarma._checks import whole_number
from jarma._core.polynomials import from_partials, to_partials


def prior(order: int, partials: dist.Distribution | None, sign: int) -> dist.Distribution:
    order = whole_number(order, "order", 1)
    if partials is None:
        # These cancel the Jacobian of `_FromPartials`, which leaves a constant density.
        k = np.arange(1, order + 1)
        shares = dist.Beta(((k + 1) // 2).astype(float), k // 2 + 1.0)
        partials = dist.TransformedDistribution(shares, transforms.AffineTransform(-1, 2, shares.support))
    elif not isinstance(partials, dist.Distribution):
        raise TypeError(f"partials must be a NumPyro distribution, not {type(partials).__name__}")
    elif not _within_one(partials.support):
        raise ValueError(
            f"partials has the support {partials.support}; pass a distribution within (-1, 1), such as "
            "TruncatedNormal(0, 0.5, low=-1, high=1)"
        )
    if not partials.event_shape and partials.batch_shape[-1:] in ((), (1,), (order,)):
        partials = partials.expand((*partials.batch_shape[:-1], order)).to_event(1)
    if partials.event_shape != (order,):
        raise ValueError(
            f"partials has shape {partials.shape()}; pass one distribution, or {order} on its last axis"
        )
    return dist.TransformedDistribution(partials, _FromPartials(partials.support, sign))


def _within_one(support: constraints.Constraint) -> bool:
    interval = getattr(support, "base_constraint", support)
    ends = getattr(interval, "lower_bound", -np.inf), getattr(interval, "upper_bound", np.inf)
    return all(isinstance(end, jax.core.Tracer) or (np.abs(end) <= 1).all() for end in ends)


class _ByPartials:
    """A pytree of the support of the partials, which may be less than (−1, 1)."""

    def __init__(self, partials: constraints.Constraint, sign: int) -> None:
        self.partials, self.side = partials, sign

    def tree_flatten(self) -> tuple[tuple, tuple]:
        return (self.partials,), (("partials",), {"side": self.side})

    def eq(self, other: object, static: bool = False) -> bool:
        return (
            type(other) is type(self) and self.side == other.side and self.partials.eq(other.partials, static)
        )


class _Coefficients(_ByPartials, constraints.Constraint):
    event_dim = 1

    def __call__(self, x: Array) -> Array:
        return self.partials(_FromPartials(self.partials, self.side).inv(x))

    def feasible_like(self, prototype: Array) -> Array:
        return _FromPartials(self.partials, self.side)(self.partials.feasible_like(prototype))

    def __repr__(self) -> str:
        return f"{'Causal' if self.side > 0 else 'Invertible'}(partials={self.partials})"


class _FromPartials(_ByPartials, transforms.Transform):
    @property
    def domain(self) -> constraints.Constraint:
        return self.partials

    @property
    def codomain(self) -> constraints.Constraint:
        return _Coefficients(self.partials, self.side)

    def __call__(self, x: Array) -> Array:
        return self.side * jnp.moveaxis(from_partials(jnp.moveaxis(x, -1, 0)), 0, -1)

    def _inverse(self, y: Array) -> Array:
        return jnp.moveaxis(to_partials(self.side * jnp.moveaxis(y, -1, 0)), 0, -1)

    def log_abs_det_jacobian(self, x: Array, y: Array, intermediates: None = None) -> Array:
        """The k-th partial contributes (1 − κ)^⌊k/2⌋ (1 + κ)^⌊(k−1)/2⌋."""
        k = jnp.arange(1, x.shape[-1] + 1, dtype=x.dtype)
        inside = jnp.where(jnp.abs(x) < 1, x, 0)  # Outside, the density of the partials is already zero.
        return (k // 2 * jnp.log1p(-inside) + (k - 1) // 2 * jnp.log1p(inside)).sum(-1)


@transforms.biject_to.register(_Coefficients)
def _to_coefficients(support: _Coefficients) -> transforms.Transform:
    steps = [transforms.biject_to(support.partials), _FromPartials(support.partials, support.side)]
    return transforms.ComposeTransform(steps)
