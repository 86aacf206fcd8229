"""jarma for NumPyro."""

from importlib.util import find_spec as _find_spec

if not _find_spec("numpyro"):
    raise ImportError("ARIMA needs NumPyro; install it with: pip install 'jarma[numpyro]'")

from jarma.integrations.numpyro._distribution import ARIMA

__all__ = ["ARIMA"]
