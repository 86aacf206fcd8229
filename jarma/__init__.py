"""Differentiable, batched ARIMA on JAX.

Every name loads on first use, so that importing jarma, and `jarma --help`, do not wait for JAX.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING
from typing import Any as _Any

from jarma._runtime.installation import record as _record_files
from jarma._runtime.xla import fuse_small_loops as _fuse_small_loops
from jarma._version import __version__ as __version__

if _TYPE_CHECKING:
    from jarma._calls.arima import auto as auto
    from jarma._calls.arima import fit as fit
    from jarma._calls.fit_decomposed import fit_decomposed as fit_decomposed
    from jarma._calls.grid_search import grid_search as grid_search
    from jarma._calls.likelihood_surface import likelihood_surface as likelihood_surface
    from jarma._calls.load import load as load
    from jarma._calls.rolling_origin import backtest as backtest
    from jarma._core.innovations import innovations as innovations
    from jarma._core.innovations import predict as predict
    from jarma._core.innovations import simulate as simulate
    from jarma._core.likelihood import loglik as loglik
    from jarma._core.likelihood import reduced_likelihood as reduced_likelihood
    from jarma._core.moments import acf as acf
    from jarma._core.moments import acvf as acvf
    from jarma._core.moments import pacf as pacf
    from jarma._core.moments import pi_weights as pi_weights
    from jarma._core.moments import psi_weights as psi_weights
    from jarma._core.process import Process as Process
    from jarma._core.sample_moments import periodogram as periodogram
    from jarma._core.sample_moments import sample_acf as sample_acf
    from jarma._core.sample_moments import sample_acvf as sample_acvf
    from jarma._core.sample_moments import sample_pacf as sample_pacf
    from jarma._core.spectral import spectral_density as spectral_density
    from jarma._estimators.mle import gls as gls
    from jarma._estimators.mle import mle as mle
    from jarma._panel.status import JarmaWarning as JarmaWarning
    from jarma._results.backtest import Backtest as Backtest
    from jarma._results.fit import Fit as Fit
    from jarma._results.forecast import Forecast as Forecast
    from jarma._results.grid import Grid as Grid
    from jarma._runtime.cache import enable_compilation_cache as enable_compilation_cache

_record_files()
_fuse_small_loops()

_SUBMODULES = ("distributed", "integrations", "plots", "regressors", "spectrum", "stats", "theory")
_NAMES = {
    "_runtime.cache": ("enable_compilation_cache",),
    "_calls.arima": ("fit", "auto"),
    "_calls.fit_decomposed": ("fit_decomposed",),
    "_calls.rolling_origin": ("backtest",),
    "_results.backtest": ("Backtest",),
    "_calls.grid_search": ("grid_search",),
    "_results.grid": ("Grid",),
    "_calls.likelihood_surface": ("likelihood_surface",),
    "_results.fit": ("Fit",),
    "_results.forecast": ("Forecast",),
    "_panel.status": ("JarmaWarning",),
    "_calls.load": ("load",),
    "_core.process": ("Process",),
    "_core.moments": ("acvf", "acf", "pacf", "psi_weights", "pi_weights"),
    "_core.likelihood": ("loglik", "reduced_likelihood"),
    "_core.innovations": ("innovations", "predict", "simulate"),
    "_core.spectral": ("spectral_density",),
    "_estimators.mle": ("mle", "gls"),
    "_core.sample_moments": ("sample_acvf", "sample_acf", "sample_pacf", "periodogram"),
}
# Pickled fits name these, so they stay for good.
_PICKLE_READERS = {"_read_pickle": "_results.fit", "_read_decomposed_pickle": "_results.decomposed"}
_HOMES = {name: module for module, names in _NAMES.items() for name in names}

if not _TYPE_CHECKING:
    __all__ = sorted(_HOMES)

    def __getattr__(name: str) -> _Any:
        if name in _SUBMODULES:
            return _import_module(f"jarma.{name}")
        if name in _PICKLE_READERS:
            return _import_module(f"jarma.{_PICKLE_READERS[name]}").read_pickle
        if name not in _HOMES:
            raise AttributeError(f"module 'jarma' has no attribute {name!r}")
        globals()[name] = getattr(_import_module(f"jarma.{_HOMES[name]}"), name)
        return globals()[name]

    def __dir__() -> list[str]:
        return sorted([*_HOMES, *_SUBMODULES, "__version__"])
