"""The part of Schur's recursion that does not depend on the data: its start, and its repair near unit roots.

With eₜ the innovation at time t, the recursion carries F = Var eₜ and two polynomials of degree r: U(z)
is φ(z) Σⱼ Cov(Xₜ₊ⱼ, eₜ) zʲ, and V(z) is its counterpart for the backward prediction error. A step is
one hyperbolic rotation and one shift, and keeps U U* − V V* = F θ θ*, where U*(z) = U(1/z). All is at σ² = 1.

The first gain comes from the solution x of a linear system, x φ* + φ x* = θ θ*. Its adjoint is one solve with
the transposed system, which Levinson's recursion does from the same rotations, so no stage needs to be saved.
"""

from __future__ import annotations

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jarma._core.buffers import Count, at, loop, window
from jarma._core.covariance import mirrored, residual, self_product, solve_causal
from jarma._core.polynomials import advance, delay, monic, pad, resize

_REFINEMENTS = 2


class Gain(NamedTuple):
    """U(0) = F and V(0) = 0 are left out."""

    U: Array
    V: Array
    F: Array


class Start(NamedTuple):
    """The gain before any observation, when F = γ(0), and what its reverse pass needs."""

    phi: Array
    theta: Array
    degree: Count
    x: Array
    rotations: Array
    noise: Array  # about the error that nearly cancelling unit roots would cause in the reduced likelihood

    @classmethod
    def of(cls, phi: Array, theta: Array, degree: Array | None = None) -> Start:
        """With a `degree`, the coefficients past it are zero and cost nothing."""
        size = max(len(phi), len(theta), 2)
        steps, b = size - 1 if degree is None else degree, resize(theta, size)
        x, rotations = solve_causal(phi, self_product(b, steps), steps)
        if len(phi) == 1:
            return cls(phi, b, steps, x, rotations, jnp.zeros_like(x[0]))
        # Where θ nearly cancels a root of φ next to the unit circle, γ(0) is a small difference of terms
        # as large as the γ(0) of φ alone, and these have lost digits themselves.
        rough, a, scales = lax.stop_gradient((x, resize(phi, size), 1 / (1 - rotations**2)))
        ratio = scales.prod(0) / jnp.maximum(2 * rough[0], 1)
        noise = _eps(x) * ratio * jnp.minimum(ratio, scales.max(0))
        change = _refinement(rough, a, lax.stop_gradient(b), steps, noise > max(1e-8, 100 * _eps(x)))
        return cls(phi, b, steps, x + change, rotations, noise)

    @property
    def gain(self) -> Gain:
        x, a = self.x, resize(self.phi, len(self.x))
        return Gain(x[1:] + x[0] * a[1:], x[1:] - x[0] * a[1:], 2 * x[0])

    @property
    def drifts(self) -> Array:
        """Whether γ(0) is so large that the recursion needs `anchored`."""
        return 2 * self.x[0] > max(100, 1e-11 / _eps(self.x))

    @property
    def has_gradient(self) -> Array:
        """Whether derivatives in φ and θ are good to a percent or two: large terms cancel in them."""
        return (2 * self.x[0] * _eps(self.x) < 1e-3) & (self.noise < 1e-2)

    def anchored(self, gain: Gain, needed: Array) -> Gain:
        """A later `gain` with U U* − V V* = F θ θ* restored by one Newton step, where `needed`.

        The first p steps bring F down from γ(0) by cancellation. Their error, about ε γ(0), would
        otherwise act as a wrong θ on every later step. The exact correction is zero, as is its derivative.
        """
        (U, V, F), theta = lax.stop_gradient((gain, self.theta))
        u, v = monic(U / F), pad(V / F, 1, 0)
        squares = self_product(jnp.stack([theta, u, v], 1), self.degree)
        x = solve_causal(u, squares[:, 0] - F * (squares[:, 1] - squares[:, 2]), self.degree)[0]
        ratio = x[0] / F
        change = Gain(U * ratio + x[1:] * (1 + ratio), V * ratio, x[0] * (2 + ratio))
        keep = needed & (jnp.abs(x).max(0) < F / 2)
        return jax.tree.map(lambda old, new: old + jnp.where(keep, new, 0), gain, change)

    def pullback(self, d: Gain) -> tuple[Array, Array]:
        """From derivatives in the gain to those in φ₁, φ₂, … and θ₁, θ₂, …, both at the size of the gain."""
        x, a = self.x, resize(self.phi, len(self.x))
        dx = jnp.concatenate([(2 * d.F + ((d.U - d.V) * a[1:]).sum(0))[None], d.U + d.V])
        g = _transposed_solve(self.rotations, dx, self.degree) if len(self.phi) > 1 else dx
        both, size = jnp.concatenate([g[:0:-1], g]), len(x)

        def add(i: Array, sums: tuple[Array, Array]) -> tuple[Array, Array]:
            shifted = window(both, size - i, size - 1)  # g(l − i) for l = 1, 2, …
            return sums[0] - at(x, i) * shifted, sums[1] + at(self.theta, i) * shifted

        return loop(self.degree + 1, add, ((d.U - d.V) * x[0], jnp.zeros_like(d.U)))


def next_gain(gain: Gain) -> Gain:
    """The gain one observation later. k is the partial autocorrelation."""
    U, V, F = gain
    k, shifted = V[0] / F, advance(V)
    return Gain(U - k * shifted, shifted - k * U, F - k * V[0])


def _eps(x: Array) -> float:
    return float(jnp.finfo(x.dtype).eps)


def _refinement(x: Array, a: Array, b: Array, degree: Count, needed: Array) -> Array:
    """What iterative refinement adds to `x` where `needed`. Mostly no lane needs it, and it takes no time."""

    def step(carry: tuple[Array, Array]) -> tuple[Array, Array]:
        left, better = carry
        return left - 1, better + jnp.where(
            needed, solve_causal(a, residual(better, a, b, degree), degree)[0], 0
        )

    rounds = jnp.where(needed.any(), _REFINEMENTS, 0).astype(jnp.int32)
    return lax.while_loop(lambda carry: carry[0] > 0, step, (rounds, x))[1] - x


def _transposed_solve(rotations: Array, b: Array, degree: Count) -> Array:
    """The symmetric sequence g with Σₗ φₗ g(m − l) = bₘ for m = 0…degree."""

    # Each polynomial travels with its mirror image, as in `solve_causal`.
    def down(i: Array, carry: tuple) -> tuple:
        (b, mirror, tops), k = carry, at(rotations, i)
        scale, tops = 1 / ((1 - k) * (1 + k)), lax.dynamic_update_index_in_dim(tops, mirror[0], i, 0)
        return (b - k * mirror) * scale, advance(mirror - k * b) * scale, tops

    def up(i: Array, carry: tuple) -> tuple:
        (a, mirror, latest), k, top = carry, at(rotations, degree - 1 - i), at(tops, degree - 1 - i)
        a, mirror = a + k * delay(mirror), delay(mirror) + k * a
        return a, mirror, jnp.concatenate([(top - (a[1:] * latest[:-1]).sum(0))[None], latest[:-1]])

    b, _, tops = loop(degree, down, (b, mirrored(b, degree), jnp.zeros_like(rotations)))
    one = resize(jnp.ones_like(b[:1]), len(b))
    return mirrored(loop(degree, up, (one, one, resize(b[:1], len(b))))[2], degree)
