"""Pickles of format 1 name this module and function."""

from jarma._results.fit import read_pickle as from_bytes

__all__ = ["from_bytes"]
