"""The first gain of Schur's recursion, with its reverse pass written out.

The gain comes from the solution x of a linear system, x φ* + φ x* = θ θ*. Its adjoint is one solve with the
transposed system, which Levinson's recursion does from the same rotations, so no stage needs to be saved.
"""

from __future__ import annotations

from collections.abc import Callable

import jax.numpy as jnp
from jax import Array, lax

from jarma._core.covariance import self_product, solve_causal
from jarma._core.polynomials import advance, delay, resize
from jarma._core.schur import Gain

_SPARSE = 8  # Up to so many lags are written out one by one.


def first_gain(
    phi: Array, theta: Array, ar_lags: tuple[int, ...], ma_lags: tuple[int, ...]
) -> tuple[Gain, Array, Callable[[Gain], tuple[Array, Array]]]:
    """The gain, the rotations of φ, and the map from derivatives in the gain to those in φ and θ."""
    size = max(len(phi), len(theta), 2)
    a, b = resize(phi, size), resize(theta, size)
    c = self_product(b, ma_lags if len(ma_lags) <= _SPARSE else None)
    x, rotations = solve_causal(phi, c)
    gain = Gain(x[1:] + x[0] * a[1:], x[1:] - x[0] * a[1:], 2 * x[0])

    def pullback(d: Gain) -> tuple[Array, Array]:
        dx = jnp.concatenate([(2 * d.F + ((d.U - d.V) * a[1:]).sum(0))[None], d.U + d.V])
        g = _transposed_solve(rotations, dx) if ar_lags else dx
        direct = (d.U - d.V) * x[0]
        dphi = (
            jnp.stack([direct[lag - 1] for lag in ar_lags]) - _filtered(g, x, ar_lags) if ar_lags else g[:0]
        )
        return dphi, _filtered(g, b, ma_lags) if ma_lags else g[:0]

    return gain, rotations, pullback


def _transposed_solve(rotations: Array, b: Array) -> Array:
    """The symmetric sequence g with Σₗ φₗ g(m − l) = bₘ for m = 0…r."""

    # Each polynomial travels with its mirror image, as in `solve_causal`.
    def down(carry: tuple[Array, Array], k: Array) -> tuple[tuple[Array, Array], Array]:
        b, mirror = carry
        scale = 1 / ((1 - k) * (1 + k))
        return ((b - k * mirror) * scale, advance(mirror - k * b) * scale), mirror[0]

    def up(
        carry: tuple[Array, Array, Array], stage: tuple[Array, Array]
    ) -> tuple[tuple[Array, Array, Array], None]:
        (a, mirror, latest), (k, top) = carry, stage
        a, mirror = a + k * delay(mirror), delay(mirror) + k * a
        return (a, mirror, jnp.concatenate([(top - (a[1:] * latest[:-1]).sum(0))[None], latest[:-1]])), None

    (b, _), tops = lax.scan(down, (b, b[::-1]), rotations)
    one = resize(jnp.ones_like(b[:1]), len(b))
    return lax.scan(up, (one, one, resize(b[:1], len(b))), (rotations, tops), reverse=True)[0][2][::-1]


def _filtered(g: Array, x: Array, lags: tuple[int, ...]) -> Array:
    """Σᵢ g(i − l) xᵢ for each of the lags l."""
    both, size = jnp.concatenate([g[:0:-1], g]), len(x)
    starts = size - 1 - jnp.array(lags, jnp.int32)
    return lax.map(
        lambda start: (lax.dynamic_slice_in_dim(both, start, size, allow_negative_indices=False) * x).sum(0),
        starts,
    )
