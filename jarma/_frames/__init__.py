"""From columns to series. Nothing here imports JAX."""
