"""Blocks of series, and the cores and devices that run them."""
