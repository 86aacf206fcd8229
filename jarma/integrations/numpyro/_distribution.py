"""A stretch of an ARIMA process as a NumPyro distribution."""

from __future__ import annotations

import inspect
import traceback
import warnings
from collections.abc import Callable
from math import prod

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from numpyro.distributions import Distribution, TransformedDistribution, constraints, transforms

from jarma._checks import whole_number
from jarma._core.arguments import Numbers, real_array
from jarma._core.innovations import predict, simulate
from jarma._core.likelihood import loglik
from jarma._core.process import Process, differencing
from jarma._panel.status import JarmaWarning
from jarma.integrations.numpyro._priors import prior


class _RealOrGap(constraints.ParameterFreeConstraint):
    """A finite number, or NaN."""

    def __call__(self, x: Array) -> Array:
        return abs(x) != np.inf

    def feasible_like(self, prototype: Array) -> Array:
        return jnp.zeros_like(prototype)


@transforms.biject_to.register(_RealOrGap)
def _to_real(_: _RealOrGap) -> transforms.Transform:
    return transforms.IdentityTransform()


class ARIMA(Distribution):
    """`n` consecutive points of a Gaussian seasonal ARIMA process, with the exact density.

    Args:
        proc: A `jarma.Process`. A stack of them gives the batch shape.
        n: The number of points, which is the event shape.
        past: The series (..., time) that the points continue. The distribution is then that of a forecast.
        mask: Which of the points (..., n) are observed. `log_prob` integrates the others out, as it does NaN.
        gaps: False promises that nothing is missing, which saves compilation when the data are traced.

    With differences and no `past`, the first d + sD points have a flat prior: `log_prob` is `jarma.loglik`,
    the density of the differences, and `sample` sums these from zeros.

    >>> walk = ARIMA(jarma.Process(d=1), 1, past=[3.0])
    >>> round(float(walk.log_prob(jnp.array([3.0]))), 4)
    -0.9189
    """

    pytree_data_fields = ("proc", "past", "seen")
    pytree_aux_fields = ("gaps", "past_has_gaps")

    def __init__(
        self,
        proc: Process,
        n: int,
        *,
        past: Numbers | None = None,
        mask: Numbers | None = None,
        gaps: bool | None = None,
        validate_args: bool | None = None,
    ) -> None:
        if not isinstance(proc, Process):
            raise TypeError(f"proc must be a jarma.Process, not {type(proc).__name__}")
        n = whole_number(n, "n", 1)
        if mask is not None and gaps is False:
            raise ValueError("gaps=False promises a complete series, and mask marks gaps; pass one of them")
        self.proc, self.gaps = proc, True if mask is not None else gaps
        self.past = None if past is None else _series(past, "past")
        self.past_has_gaps = _has_gaps(past) if gaps is None else gaps
        self.seen = None if mask is None else jnp.asarray(mask)
        if self.seen is not None and (self.seen.dtype != bool or self.seen.shape[-1:] != (n,)):
            raise ValueError(
                f"mask must hold booleans of shape (..., {n}); got {self.seen.dtype} {self.seen.shape}"
            )
        batch = _batch_shape(proc, self.past, self.seen)
        super().__init__(batch, (n,), validate_args=validate_args)

    @staticmethod
    def ar_prior(order: int, partials: Distribution | None = None) -> Distribution:
        """A distribution of `order` causal coefficients, for `ar` or `seasonal_ar`. By default it is uniform.

        `partials` is the distribution of their partial autocorrelations, within (−1, 1): one for all, or one
        for each on its last axis. Its other axes are the batch shape.
        """
        return prior(order, partials, 1)

    @staticmethod
    def ma_prior(order: int, partials: Distribution | None = None) -> Distribution:
        """The same for invertible `ma` or `seasonal_ma`. The partials are those of the AR with φ = −θ."""
        return prior(order, partials, -1)

    def sample(self, key: Array, sample_shape: tuple[int, ...] = ()) -> Array:
        """Draws of all `n` points, masked or not. They are reparametrised."""
        return self._paths(jax.random.normal(key, self.shape(sample_shape), self._dtype))

    @constraints.dependent_property(is_discrete=False, event_dim=1)
    def support(self) -> constraints.Constraint:
        return constraints.real_vector if self.gaps is False else constraints.independent(_RealOrGap(), 1)

    @property
    def mean(self) -> Array:
        return self._paths(jnp.zeros(self.shape(), self._dtype))

    @property
    def variance(self) -> Array:
        """The variance of each of the points that `sample` draws."""

        def of_points(proc: Process, past: Array | None) -> Array:
            past = jnp.zeros(differencing(proc).lost, self._dtype) if past is None else past
            return predict(proc, past, self.event_shape[0], gaps=self.past_has_gaps).stderr ** 2

        return jnp.broadcast_to(_mapped(of_points, self.proc, self.past), self.shape())

    def log_prob(self, value: Numbers) -> Array:
        """The log-density of the observed points. It is NaN for a process that is not causal."""
        gaps, y = _has_gaps(value) if self.gaps is None else self.gaps, _series(value, "value")
        if y.shape[-1:] != self.event_shape:
            raise ValueError(f"value has shape {y.shape}; pass (..., {self.event_shape[0]})")
        if gaps:
            _warn_if_transformed()
        if gaps is False or self.past_has_gaps:
            gaps = self.past_has_gaps

        def density(proc: Process, y: Array, past: Array | None) -> Array:
            if past is None:
                return loglik(proc, y, gaps=gaps)
            joint = loglik(proc, jnp.concatenate([past, y]), gaps=gaps)
            # A past that only starts the differences has no density of its own.
            return joint - (
                0 if len(past) == differencing(proc).lost else loglik(proc, past, gaps=self.past_has_gaps)
            )

        _batch_shape(self.proc, y, self.seen)  # It names shapes that do not broadcast.
        y = y if self.seen is None else jnp.where(self.seen, y, jnp.nan)
        found = _mapped(density, self.proc, y, self.past)
        return jnp.where(self._validate_sample(y), found, -jnp.inf) if self._validate_args else found

    @property
    def _dtype(self) -> np.dtype:
        return jnp.result_type(*(leaf for leaf in jax.tree.leaves((self.proc, self.past)) if np.size(leaf)))

    def _paths(self, shocks: Array) -> Array:
        def path(proc: Process, shocks: Array, past: Array | None) -> Array:
            return simulate(None, proc, len(shocks), shocks, past, gaps=self.past_has_gaps)

        return _mapped(path, self.proc, shocks, self.past)


def _warn_if_transformed() -> None:
    """NumPyro adds a transform's Jacobian at every point. Only the stack tells its base of the transform."""
    inside = inspect.unwrap(TransformedDistribution.log_prob).__code__
    if any(frame.f_code is inside for frame, _ in traceback.walk_stack(None)):
        warnings.warn(
            "TransformedDistribution counts the Jacobian at gaps too, so this density is wrong; observe "
            "y - loc, or log(y), with ARIMA itself, and put a scale into the sigma2 and mean of the process",
            JarmaWarning,
            stacklevel=3,
        )


def _series(values: Numbers, name: str) -> Array:
    array = real_array(values, name)
    if not array.ndim:
        raise ValueError(f"{name} must have time as its last axis, and is one number; pass [{name}]")
    return array


def _has_gaps(values: Numbers | None) -> bool | None:
    """None if the values are traced. It must be told before `vmap` hides them."""
    if any(isinstance(part, jax.core.Tracer) for part in jax.tree.leaves(values)):
        return None
    return values is not None and bool(np.isnan(np.asarray(values, float)).any())


def _batch_shape(proc: Process, *series: Array | None) -> tuple[int, ...]:
    shapes = [np.shape(proc.mean), *(one.shape[:-1] for one in series if one is not None)]
    try:
        return np.broadcast_shapes(*shapes)
    except ValueError:
        raise ValueError(
            f"the batch shapes of the process and the series do not broadcast: {shapes}"
        ) from None


def _mapped(function: Callable[..., Array], proc: Process, *series: Array | None) -> Array:
    """function(proc, *series) over their batch axes, which broadcast."""
    batch = _batch_shape(proc, *series)
    if not batch:
        return function(proc, *series)

    def flat(array: Array, axes: int) -> Array:
        own = array.shape[axes:]
        return jnp.broadcast_to(array, batch + own).reshape(prod(batch), *own)

    stack = jax.tree.map(lambda leaf: flat(leaf, np.ndim(proc.mean)), proc)
    found = jax.vmap(function)(stack, *jax.tree.map(lambda one: flat(one, one.ndim - 1), series))
    return found.reshape(batch + found.shape[1:])
