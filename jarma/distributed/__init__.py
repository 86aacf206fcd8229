"""Forecasts on Dask, for panels that outgrow a machine."""

try:
    import dask.dataframe as _  # noqa: F401
    import distributed as _  # noqa: F401, F811
except ImportError as error:
    raise ImportError("clusters need Dask; install it with: pip install 'jarma[dask]'") from error

from jarma.distributed._forecast import forecast

__all__ = ["forecast"]
