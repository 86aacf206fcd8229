"""Pickles of format 1 name this module and function."""

from jarma._panel.storage import from_bytes as from_bytes
