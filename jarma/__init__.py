"""Differentiable, batched ARIMA on JAX.

Every name loads on first use, so that importing jarma, and `jarma --help`, do not wait for JAX.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING
from typing import Any as _Any

from jarma._xla import fuse_small_loops as _fuse_small_loops

if _TYPE_CHECKING:
    from jarma._core.process import Process as Process

__version__ = "0.1.0"

_fuse_small_loops()

_SUBMODULES = ("distributed", "plots", "regressors", "spectrum", "stats", "theory")
_NAMES = {
    "_core.process": ("Process",),
    "_core.moments": ("acvf", "acf", "pacf", "psi_weights", "pi_weights"),
    "_core.likelihood": ("loglik", "reduced_likelihood", "innovations", "predict", "simulate"),
    "_core.spectral": ("spectral_density",),
    "_core.sample": ("sample_acvf", "sample_acf", "sample_pacf", "periodogram"),
}
_HOMES = {name: module for module, names in _NAMES.items() for name in names}

if not _TYPE_CHECKING:
    __all__ = sorted(_HOMES)

    def __getattr__(name: str) -> _Any:
        if name in _SUBMODULES:
            return _import_module(f"jarma.{name}")
        if name not in _HOMES:
            raise AttributeError(f"module 'jarma' has no attribute {name!r}")
        globals()[name] = getattr(_import_module(f"jarma.{_HOMES[name]}"), name)
        return globals()[name]

    def __dir__() -> list[str]:
        return sorted([*_HOMES, *_SUBMODULES, "__version__"])
