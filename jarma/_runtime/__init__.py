"""Compiling, the store of kernels, threads and devices. No statistics."""
