"""jarma for sktime."""

from importlib.util import find_spec as _find_spec

if not _find_spec("sktime"):
    raise ImportError("JarmaForecaster needs sktime; install it with: pip install 'jarma[sktime]'")

from jarma.integrations.sktime._forecaster import JarmaForecaster

__all__ = ["JarmaForecaster"]
