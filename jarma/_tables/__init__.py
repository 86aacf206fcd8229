"""Data frames, calendars and files. Nothing here imports JAX."""
