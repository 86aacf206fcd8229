"""The public surface of jarma as plain facts, and the comparison of two such surfaces.

A surface maps each name to a list of facts. An addition only adds facts, so a later surface must hold all
those of an earlier one. The exception is a fact "needs …": it may go, but may not be added.
Everything is reached as a user reaches it, so that private modules are free to move.
"""

import argparse
import contextlib
import inspect
import io
import pkgutil
import runpy
import sys
import tempfile
import warnings
from importlib import import_module
from pathlib import Path
from unittest import mock

import jax
import numpy as np

import jarma
from tests.released import fits, format2

DUNDERS = ("__len__", "__getitem__", "__iter__", "__add__", "__eq__", "__repr__", "_repr_html_")
OTHERS = ("builtins", "numpyro", "sktime", "skbase")  # What their classes hand down is theirs to keep.
Y = np.random.default_rng(0).normal(10, 1, (2, 48))


def changes(old, new):
    """What a program written against `old` could trip over in `new`."""
    found = []
    for name, facts in old.items():
        if name not in new:
            found.append(f"{name} is gone")
            continue
        lost = [fact for fact in facts if fact not in new[name] and not fact.startswith("needs ")]
        found += [f"{name} has lost: {fact}" for fact in lost]
        found += [
            f"{name} now {fact}" for fact in new[name] if fact.startswith("needs ") and fact not in facts
        ]
    return found


def describe():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", jarma.JarmaWarning)
        return exported() | returned() | tables() | statuses() | option_words() | command_line()


def added_in_second_release():
    """The tables, words and integrations that `describe` cannot ask release 0.1.0 for."""
    daily, outlying = (format2.opened(kind, "jarma") for kind in ("daily", "outliers"))
    options = {
        "fit(transform=)": (lambda word: jarma.fit(Y, transform=word), "log boxcox auto"),
        "fit(pool=)": (lambda word: jarma.fit(Y, pool=word), "full partial"),
        "auto(preset=)": (lambda word: jarma.auto([1.0], preset=word), "accurate"),
    }
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", jarma.JarmaWarning)
        out = words_taken(options) | {
            "keys of Fit.outliers": list(outlying.outliers()),
            "kinds of outliers": sorted(set(outlying.outliers()["kind"])),
            "keys of Fit.components": list(daily.components()),
        }
    for name in ("numpyro", "sktime"):
        out |= module_facts(import_module(f"jarma.integrations.{name}"))
    return out


# Functions and classes


def arguments(function, skip=0):
    facts = []
    for place, one in enumerate(list(inspect.signature(function).parameters.values())[skip:]):
        if one.kind in (one.VAR_POSITIONAL, one.VAR_KEYWORD):
            facts.append("*args" if one.kind is one.VAR_POSITIONAL else "**keywords")
            continue
        if one.kind is not one.KEYWORD_ONLY:
            facts.append(f"{one.name} at position {place}")
        if one.kind is not one.POSITIONAL_ONLY:
            facts.append(f"{one.name} by keyword")
        facts.append(f"needs {one.name}" if one.default is one.empty else f"{one.name}={one.default!r}")
    return facts


def members(name, cls, instance=None):
    """The facts of a class and of its methods. An instance shows the attributes that `__init__` sets."""
    own = [base for base in cls.__mro__ if base.__module__.partition(".")[0] not in OTHERS]
    names = {member for base in own for member in (*vars(base), *inspect.get_annotations(base))}
    names |= set(getattr(instance, "__dict__", ()))
    known = [base for base in cls.__mro__[1:-1] if base.__module__ == "builtins" or base in cls.__bases__]
    bases = [base for base in known if base not in own or base.__name__ in jarma.stats.__all__]
    facts = [f"is a {base.__name__}" for base in bases] + [one for one in DUNDERS if one in names]
    facts += ["is hashable"] * (cls.__hash__ is not None)
    if hasattr(cls, "_fields"):  # one more field would break the programs that unpack it
        facts.append(f"unpacks as {', '.join(cls._fields)}")
    out = {name: facts}
    for member in sorted(member for member in names if not member.startswith("_")):
        value = getattr(cls, member, None)
        if inspect.isfunction(value) or inspect.ismethod(value):
            out[f"{name}.{member}"] = arguments(value, skip=inspect.isfunction(value))
        else:
            facts.append(f".{member}")
    return out


def module_facts(module):
    out = {module.__name__: [f"exports {name}" for name in sorted(module.__all__)]}
    for name in sorted(module.__all__):
        value, path = getattr(module, name), f"{module.__name__}.{name}"
        if not inspect.isclass(value):
            out[path] = arguments(value) if callable(value) else []
            continue
        out |= members(path, value)
        # A constructor with a private argument is not for users.
        if inspect.isfunction(value.__init__) and not any(
            argument.startswith("_") for argument in inspect.signature(value).parameters
        ):
            out[f"{path}()"] = arguments(value)
    return out


def exported():
    out = module_facts(jarma)
    out["jarma"] += ["__version__"] * isinstance(jarma.__version__, str)
    for module in pkgutil.iter_modules(jarma.__path__):
        if not module.name.startswith("_"):
            out |= module_facts(getattr(jarma, module.name))
    return out


def returned():
    """The classes that are only ever returned, each under the call that gives it."""
    fit, theory, spectrum = jarma.fit(Y), jarma.theory, jarma.spectrum
    results = {
        "Fit.diagnose": fit.diagnose(),
        "Fit.interpolate": fit.interpolate(),
        "Fit.conf_int": fit.conf_int(),
        "Backtest.naive": jarma.backtest(Y, 3, order=(0, 0, 0)).naive,
        "likelihood_surface": jarma.likelihood_surface(Y[0], {"ar1": [0.1, 0.2]}),
        "fit_decomposed": jarma.fit_decomposed(Y, 4, (0, 0, 0)),
    }
    y, proc, acvf = Y[0], jarma.Process(ar=[0.5, 0.1], ma=[0.3]), np.array([2.0, 1.0, 0.5, 0.2])
    pure = {
        "innovations": lambda: jarma.innovations(proc, y),
        "predict": lambda: jarma.predict(proc, y, 3),
        "periodogram": lambda: jarma.periodogram(y),
        "theory.roots": lambda: theory.roots(proc),
        "theory.inverse_roots": lambda: theory.inverse_roots(proc),
        "theory.ar2_triangle": lambda: theory.ar2_triangle(0.5, 0.1),
        "theory.common_factors": lambda: theory.common_factors(proc),
        "theory.durbin_levinson": lambda: theory.durbin_levinson(acvf),
        "theory.linear_predictor": lambda: theory.linear_predictor(acvf, 2),
        "theory.innovations_algorithm": lambda: theory.innovations_algorithm(np.eye(3)),
        "spectrum.frequency_response": lambda: spectrum.frequency_response(acvf, acvf),
        "spectrum.smoothed_periodogram": lambda: spectrum.smoothed_periodogram(y),
        "spectrum.dominant_periods": lambda: spectrum.dominant_periods(y),
    }
    results |= {name: jax.eval_shape(call) for name, call in pure.items()}  # which compiles nothing
    out = {}
    for name, result in results.items():
        out |= members(f"{name}(…)", type(result), result)
    return out


# The words that programs compare with


def tables():
    fit, tested = jarma.fit(Y), jarma.backtest(Y, 3, order=(0, 0, 0))
    diagnosis = fit.diagnose()
    keyed = {
        "Fit.to_frame": fit.to_frame(),
        "Fit.coefficients": fit.coefficients(),
        "Fit.candidates": fits.opened("combined").candidates(),
        "Forecast.to_frame": fit.forecast(3).to_frame(),
        "Interpolation.to_frame": fit.interpolate().to_frame(),
        "Grid.to_frame": jarma.grid_search(Y, p=[0], q=[0], holdout=3).to_frame(),
        "Backtest.to_frame": tested.to_frame(by="both"),
        "Backtest.forecasts": tested.forecasts(),
        "Diagnosis.to_frame": diagnosis.to_frame(),
        "Diagnosis.problems": diagnosis.problems,
        "Diagnosis.tests": diagnosis.tests,
    }
    return {f"keys of {name}": list(table) for name, table in keyed.items()}


def statuses():
    stored = []
    with tempfile.TemporaryDirectory() as folder:
        for code in range(32):
            change = {"models/status": lambda old, code=code: np.full_like(old, code)}
            with contextlib.suppress(ValueError):  # no status has this number
                fit = jarma.load(fits.rewritten(Path(folder, "fit"), arrays=change))
                stored.append(f"{code} is {fit.status[0]}, with ok={fit.ok[0]}")
    judged = {"noise": Y[0], "walk": Y[0].cumsum(), "flat": np.ones(48), "short": Y[0, :5], "empty": []}
    decomposed = {
        "noise": Y[0],
        "infinite": [*Y[0], np.inf],
        "negative": -Y[0],
        "short": Y[0, :3],
        "falling": 0.7 ** np.arange(48),
    }
    verdicts = jarma.fit(list(judged.values())).diagnose().verdict
    parts = jarma.stats.decompose(list(decomposed.values()), 4, kind="multiplicative", trend="linear")
    return {
        "Fit.status": stored,
        "Diagnosis.verdict": [f"{a} is {b}" for a, b in zip(judged, verdicts, strict=True)],
        "Decomposition.status": [f"{a} is {b}" for a, b in zip(decomposed, parts.status, strict=True)],
        "exit codes": [f"{code.value} is {code.name}" for code in class_named("Exit")],
    }


def class_named(name):
    paths = [module.name for module in pkgutil.walk_packages(jarma.__path__, "jarma.")]
    modules = [import_module(path) for path in paths if path != "jarma.__main__"]
    (cls,) = {getattr(module, name) for module in modules if hasattr(module, name)}
    return cls


def option_words():
    """The words that options take. A word that is no longer taken raises its own error."""
    fit, grid = jarma.fit(Y), jarma.grid_search(Y, p=[0], q=[0], holdout=3)
    tested, stats = jarma.backtest(Y, 3, order=(0, 0, 0)), jarma.stats
    methods = "ml ls css whittle yule_walker ols burg innovations hannan_rissanen moments"
    options = {
        "fit(method=)": (lambda word: jarma.fit(Y, method=word), methods),
        "fit(transform=)": (lambda word: jarma.fit(Y, transform=word), "log boxcox"),
        "Fit.forecast(point=)": (lambda word: fit.forecast(3, point=word), "median mean"),
        "Grid.best(criterion=)": (grid.best, "aic aicc bic hqic fpe akaike_bic holdout_mae holdout_rmse"),
        "Backtest.to_frame(by=)": (lambda word: tested.to_frame(by=word), "series horizon both all"),
        "decompose(kind=)": (lambda word: stats.decompose(Y, 4, kind=word), "additive multiplicative"),
        "decompose(trend=)": (lambda word: stats.decompose(Y, 4, trend=word), "moving_average linear"),
        "adf(trend=)": (lambda word: stats.adf(Y, trend=word), "constant linear"),
        "kpss(trend=)": (lambda word: stats.kpss(Y, trend=word), "constant linear"),
    }
    return words_taken(options)


def words_taken(options):
    for call, words in options.values():
        for word in words.split():
            call(word)
    return {f"words of {name}": words.split() for name, (_, words) in options.items()}


# The command line


def command_line():
    """The facts of the parser that `python -m jarma` builds."""
    with (
        mock.patch.object(sys, "argv", ["jarma", "--version"]),
        mock.patch.object(
            argparse.ArgumentParser, "parse_args", autospec=True, side_effect=SystemExit
        ) as parse,
        mock.patch("gc.set_threshold"),
        contextlib.redirect_stdout(io.StringIO()),
        contextlib.suppress(SystemExit),
    ):
        runpy.run_module("jarma", run_name="__main__")
    return flags("$ jarma", parse.call_args.args[0])


def flags(command, parser):
    out = {command: []}
    places = [action for action in parser._actions if not action.option_strings]
    for action in parser._actions:
        names = action.option_strings or [f"argument {places.index(action) + 1}"]
        out[command] += [f"needs {names[-1]}"] * action.required
        facts = [f"default {action.default!r}"]
        facts += ["takes no value"] * (action.nargs in (0, "?", "*")) + ["takes a value"] * (
            action.nargs != 0
        )
        facts += ["may be repeated"] * isinstance(action, argparse._AppendAction)
        facts += [f"takes {choice}" for choice in action.choices or ()]
        out |= {f"{command} {name}": facts for name in names}
        if isinstance(action, argparse._SubParsersAction):
            for name, inner in action.choices.items():
                out |= flags(f"{command} {name}", inner)
    return out
