"""The release, apart from `jarma` itself so that any module may import it."""

__version__ = "0.1.0"
