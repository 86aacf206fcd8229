"""jarma inside other libraries. Each module needs the extra of its name, and loads on first use."""

from importlib import import_module as _import_module
from types import ModuleType as _ModuleType

__all__ = ["numpyro", "sktime"]


def __getattr__(name: str) -> _ModuleType:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return _import_module(f"{__name__}.{name}")
