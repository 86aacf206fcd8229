"""The calls that take panels of series, and their results."""
