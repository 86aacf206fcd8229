"""From dates to positions, and back. Nothing here imports JAX."""
