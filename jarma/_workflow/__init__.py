"""The name by which pickles of format 1 find their reader."""
