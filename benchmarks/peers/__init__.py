"""The other libraries: how they are run, and the results of theirs that are kept."""
