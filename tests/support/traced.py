"""Running pure functions as one compiled program, and checking them under JAX's transformations."""

import jax
import jax.numpy as jnp
import numpy as np
from numpy.testing import assert_allclose

# Unoptimised code compiles several times sooner, as do the older emitters where XLA still has them.
QUICK = {"xla_backend_optimization_level": 0, "xla_cpu_parallel_codegen_split_count": 1}
if jax.__version_info__ < (0, 11):
    QUICK["xla_cpu_use_fusion_emitters"] = False


def compiled(function):
    """`function` under `jit`, with NumPy results."""
    program = jax.jit(function, compiler_options=QUICK)
    return lambda *args: jax.tree.map(np.asarray, program(*args))


def check_transformations(function, x):
    """`function` of the vector x keeps its dtype, and has the right gradient under `jit` and `vmap`.

    The gradient in float64 is held to central differences, and float32 is held to float64.
    """

    def scalar(x):
        leaves = jax.tree.leaves(function(x))
        assert {leaf.real.dtype for leaf in leaves if leaf.size} == {x.dtype}
        flat = jnp.concatenate([(leaf.real + leaf.imag / 2).ravel() for leaf in leaves])
        return (flat * np.cos(np.arange(len(flat)), dtype=x.dtype)).sum()

    x, step = np.asarray(x, float), 1e-6
    shifts = step * np.eye(len(x))
    points = np.vstack([x, x + shifts, x - shifts])
    values, gradients = compiled(jax.vmap(jax.value_and_grad(scalar)))(points)
    differences = (values[1 : len(x) + 1] - values[len(x) + 1 :]) / (2 * step)
    scale = np.abs(differences).max()
    assert scale > 1e-3
    assert_allclose(gradients[0], differences, atol=1e-6 * scale)

    narrow = x.astype(np.float32)
    assert jax.eval_shape(scalar, narrow).dtype == np.float32
    with jax.enable_x64(False):
        assert_allclose(compiled(scalar)(narrow), values[0], atol=1e-4 * max(scale, abs(values[0])))
