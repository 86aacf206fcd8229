"""Describing series without a model, in NumPy: what `jarma.stats` and the steps share."""
