"""Processes, polynomials and the exact recursions: pure JAX, with no knowledge of panels."""
