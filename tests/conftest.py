"""The pure functions are tested in float64. Tests of the default precision turn it off themselves."""

import jarma  # noqa: F401, I001  (first, so that its XLA setting comes before the backend starts)
import jax
from hypothesis import settings

jax.config.update("jax_enable_x64", True)
settings.register_profile("quick", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("quick")
