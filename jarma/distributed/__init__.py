"""Forecasts on Dask, for panels that outgrow a machine."""

from importlib.util import find_spec as _find_spec

if not (_find_spec("dask") and _find_spec("distributed")):
    raise ImportError("clusters need Dask; install it with: pip install 'jarma[dask]'")

from jarma.distributed._forecast import forecast

__all__ = ["forecast"]
