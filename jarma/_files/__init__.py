"""From bytes to cells, and back. Nothing here imports JAX."""
