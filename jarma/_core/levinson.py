"""The Durbin-Levinson recursion."""

from __future__ import annotations

import jax.numpy as jnp
from jax import Array, lax

from jarma._core.polynomials import delay, resize


def levinson(acvf: Array) -> tuple[Array, Array, Array]:
    """The best linear predictors of orders 1…m from γ(0), …, γ(m), in O(m²).

    Returns the coefficients φₘ₁…φₘₘ, the partial autocorrelations φ₁₁…φₘₘ and the errors v₀…vₘ.
    """

    # `mirror` is the error filter reversed within its order, so that no step needs a moving index.
    def step(carry: tuple[Array, Array, Array], _: None) -> tuple[tuple[Array, Array, Array], tuple]:
        a, mirror, v = carry
        mirror = delay(mirror)
        k = (mirror * acvf).sum(0) / v
        v = v * (1 - k) * (1 + k)
        return (a - k * mirror, mirror - k * a, v), (k, v)

    one = resize(jnp.ones_like(acvf[:1]), len(acvf))
    (a, _, _), (partials, errors) = lax.scan(step, (one, one, acvf[0]), None, len(acvf) - 1)
    return -a[1:], partials, jnp.concatenate([acvf[:1], errors])
