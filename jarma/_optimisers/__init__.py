"""Minimisers that run many problems in step, and the coordinates that they move."""
