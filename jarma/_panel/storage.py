"""Saved fits. docs/development.md describes the format; every version of it must stay readable."""

from __future__ import annotations

import io
import json
import math
import os
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import replace
from tokenize import TokenError
from typing import Any, BinaryIO

import jax
import numpy as np

from jarma._atomic import atomic_write
from jarma._calendar.holiday_dates import events_of_rows
from jarma._checks import has_type
from jarma._core.shape import Shape
from jarma._descriptive.decomposition import read_scheme
from jarma._estimators.methods import METHODS
from jarma._files.limits import check_unpacked
from jarma._frames.saved_labels import from_state, to_state
from jarma._panel import limits
from jarma._panel.indices import Indices
from jarma._panel.models import Models, arma
from jarma._panel.outliers import Outliers
from jarma._panel.recipe import Recipe
from jarma._panel.sample import Sample
from jarma._panel.state import State
from jarma._panel.status import MESSAGES
from jarma._panel.terms import Terms
from jarma._panel.time_terms import TimeTerms
from jarma._ragged import Ragged
from jarma._runtime.placement import Placement
from jarma._version import __version__

FORMAT = 3
# Each class of terms, under the name that files know it by.
_TERMS: dict[str, type[Terms]] = {"indices": Indices, "time": TimeTerms, "outliers": Outliers}
_HEADER = "jarma.json"
# The kind of number and the axes of each array. The format is spelled out apart from the classes.
_MODEL_ARRAYS = {
    **dict.fromkeys(("series", "nobs", "position", "span"), ("i", 1)),
    **dict.fromkeys(("lam", "sigma", "loglik", "weight"), ("f", 1)),
    **dict.fromkeys(("has_mean", "precise"), ("b", 1)),
    **dict.fromkeys(("fixed", "dropped"), ("b", 2)),
    "orders": ("i", 2),
    "params": ("f", 2),
    "status": ("u", 1),
}
# What reading and assembling a damaged archive can raise.
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    ArithmeticError,
    AttributeError,
    EOFError,
    LookupError,
    OSError,
    RuntimeError,
    TypeError,
    ValueError,
    SyntaxError,
    TokenError,  # both from the heading of an array
)


def save(state: State, path: str | os.PathLike[str]) -> None:
    with atomic_write(_path(path)) as file:
        _write(state, file)


def load(path: str | os.PathLike[str], devices: tuple[jax.Device, ...] | None) -> State:
    with open(os.path.expanduser(_path(path)), "rb") as file:
        source = file if file.seekable() else io.BytesIO(file.read())
        return _read(source, os.fspath(path), devices)


def from_bytes(data: bytes) -> State:
    return _read(io.BytesIO(data), "the pickle", None)


def to_bytes(state: State) -> bytes:
    _write(state, file := io.BytesIO())
    return file.getvalue()


def _path(path: object) -> str:
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"path must be the name of a file, as text or a Path; got {type(path).__name__}")
    return os.fspath(path)


def _write(state: State, file: BinaryIO) -> None:
    sample = state.sample
    labels, label_arrays = (None, {}) if sample.given_labels is None else to_state(sample.given_labels)
    groups = {
        "y": {"values": sample.observed.values, "offsets": sample.values.offsets},
        "withheld": {} if sample.withheld is None else {"flags": sample.is_withheld},
        "exog": {} if sample.exog is None else {"values": sample.exog.values, "offsets": sample.exog.offsets},
        "labels": label_arrays,
        "models": state.models.arrays(),
        "members": {} if state.members is None else state.members.arrays(),
        "evidence": state.evidence,
    }
    terms, classes = [], {cls: name for name, cls in _TERMS.items()}
    for i, one in enumerate(sample.terms):
        settings, groups[f"terms{i}"] = one.saved()
        terms.append({"class": classes[type(one)], "settings": settings})
    arrays = {f"{group}/{name}": array for group, held in groups.items() for name, array in held.items()}
    header = {
        "format": FORMAT,
        "written_by": __version__,
        "arrays": list(arrays),
        "layout": sample.layout,
        "exog_names": sample.exog_names,
        "terms": terms,
        "labels": labels,
        "shape": state.models.shape[:5],
        "period": state.models.period,
        "further": [state.models.shape.further, state.models.periods[1:]],
        "dtype": state.placement.dtype,
        "recipe": state.recipe.to_json(),
    }
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr(zipfile.ZipInfo(_HEADER), json.dumps(header, indent=1))
        for name, array in arrays.items():
            with archive.open(zipfile.ZipInfo(f"{name}.npy"), "w", force_zip64=True) as member:
                np.lib.format.write_array(member, array, allow_pickle=False)


class _Refused(ValueError):
    pass


def _read(file: BinaryIO, name: str, devices: tuple[jax.Device, ...] | None) -> State:
    foreign = _Refused(f"{name} is not a saved jarma fit; pass a file that Fit.save wrote")
    if file.read(2) != b"PK":
        raise ValueError(f"{name} is empty; save the fit again" if not file.tell() else str(foreign))
    try:
        with zipfile.ZipFile(file) as archive:
            if _HEADER not in archive.namelist():
                raise foreign
            check_unpacked(sum(entry.file_size for entry in archive.infolist() if entry.compress_type))
            header = json.loads(archive.read(_HEADER))
            if header["format"] > FORMAT:
                raise _Refused(
                    f"{name} has format {header['format']}, from the newer jarma {header.get('written_by')}, "
                    f"and jarma {__version__} reads up to format {FORMAT}; upgrade jarma"
                )
            groups: dict[str, dict[str, np.ndarray]] = {}
            for entry in header["arrays"]:
                group, key = entry.split("/", 1)
                # Reading a member to its end checks its CRC.
                groups.setdefault(group, {})[key] = _array(archive.read(f"{entry}.npy"))
        return _assembled(_migrated(header), groups, devices)
    except _Refused as error:
        raise ValueError(str(error)) from None
    except _DAMAGE as error:
        raise ValueError(
            f"{name} is truncated or damaged ({error}); restore it, or save the fit again"
        ) from None


def _array(data: bytes) -> np.ndarray:
    """NumPy makes room for the shape that a heading claims, before it looks whether the numbers are there."""
    npy, file = np.lib.format, io.BytesIO(data)
    read_heading = npy.read_array_header_1_0 if npy.read_magic(file) == (1, 0) else npy.read_array_header_2_0
    shape, _, dtype = read_heading(file)
    if math.prod(shape) * max(dtype.itemsize, 1) > len(data):
        raise ValueError("an array is shorter than its shape")
    array = npy.read_array(io.BytesIO(data), allow_pickle=False)
    return array.astype(array.dtype.newbyteorder("="), copy=False)


def _migrated(header: dict[str, Any]) -> dict[str, Any]:
    """The header of any earlier format, as this one would have it."""
    if header["format"] < 2:
        header = header | {"terms": [], "further": [[], []]}
    if header["format"] < 3:
        recipe = header["recipe"] | {"rules": 2}
        if isinstance(recipe.get("holidays"), list):  # It had a row for each date.
            recipe["holidays"] = events_of_rows(recipe["holidays"])
        header = header | {"recipe": recipe}
    return header


def _assembled(
    header: dict[str, Any], groups: dict[str, dict[str, np.ndarray]], devices: tuple[jax.Device, ...] | None
) -> State:
    labels = header["labels"] and from_state(header["labels"], groups.get("labels", {}))
    exog = Ragged(**groups["exog"]) if "exog" in groups else None
    terms = tuple(
        _TERMS[one["class"]].restored(one["settings"], groups.get(f"terms{i}", {}))
        for i, one in enumerate(header["terms"])
    )
    sample = Sample(Ragged(**groups["y"]), header["layout"], exog, tuple(header["exog_names"]), labels, terms)
    further, periods = header["further"]
    shape = Shape(*header["shape"])._replace(further=tuple(map(tuple, further)))
    periods, recipe = (header["period"], *periods), Recipe.from_json(header["recipe"])
    models = Models(shape, periods, **groups["models"])
    members = Models(shape, periods, **groups["members"]) if "members" in groups else None
    placement = Placement.read(header["dtype"], None, None)._replace(devices=devices)
    state = State(sample, models, recipe, placement, members, groups.get("evidence", {}))
    if not all(_agreements(state)):
        raise ValueError("its parts do not agree")
    if "withheld" not in groups:
        return state
    flags = groups["withheld"]["flags"]
    if flags.dtype != bool or flags.shape != sample.values.values.shape:
        raise ValueError("its withheld values do not match its series")
    return replace(state, sample=sample.withholding(flags))


def _agreements(state: State) -> Iterator[object]:
    """What must hold of a sound state. Each may rely on those before it."""
    sample, count, shape, periods = state.sample, len(state.sample), state.models.shape, state.models.periods
    yield sample.layout in ("single", "matrix", "list") and (count == 1 or sample.layout != "single")
    yield has_type(state.recipe, Recipe) and has_type((*periods, *shape.orders), tuple[int, ...])
    yield has_type(sample.exog_names, tuple[str, ...])
    yield state.recipe.orders is None or len(state.recipe.orders) == state.models.orders.shape[1]
    yield state.recipe.method in METHODS and len(sample.labels) == len(state.models) == count
    yield len(periods) <= limits.SEASONS and all(1 <= period <= limits.PERIOD for period in periods)
    yield shape == Shape.holding(np.array([shape.orders]), periods)
    for series, columns in ((sample.values, ()), (sample.exog, (len(sample.exog_names),))):
        if series is not None:
            yield series.values.dtype == np.float64 and series.values.shape == (series.offsets[-1], *columns)
            yield series.offsets.dtype.kind == "i" and series.offsets[0] == 0
            yield (series.lengths >= 0).all() and (series.lengths == sample.values.lengths).all()
    yield sample.exog is not None or not sample.exog_names
    if state.recipe.decomposition is not None:
        yield read_scheme(*state.recipe.decomposition, extend=True) and not sample.regressor_names
    for terms in sample.terms:
        first = terms.columns(sample.labels, sample.values, np.arange(count), np.zeros(count, np.int64), 1)
        yield first.shape == (count, len(terms.names), 1) and np.isfinite(first).all()
    for models in (state.models, state.forecasters):
        for name, array in models.arrays().items():
            yield (array.dtype.kind, array.ndim) == _MODEL_ARRAYS[name] and len(array) == len(models)
        width = shape.size + 1 + len(sample.regressor_names)
        yield models.params.shape[1] == models.fixed.shape[1] == models.dropped.shape[1] == width
        yield np.isin(models.status, list(MESSAGES)).all() and not np.isnan(models.params[models.ok]).any()
        yield ((models.orders >= 0) & (models.orders <= limits.largest_orders(len(periods)))).all()
        yield (arma(models.orders) <= shape.orders).all()
        yield (
            np.array_equal(np.unique(models.series), np.arange(count)) and (np.diff(models.series) >= 0).all()
        )
    yield all(len(array) == count for array in state.evidence.values())
    yield state.recipe.pool in (None, "full", "partial") and 2 <= state.recipe.rules <= FORMAT
    pooled = {"pool_cov": (shape.size,) * 2, "pool_moments": (2, shape.size), "pool_size": ()}
    if pooled.keys() & state.evidence.keys():
        yield all(state.evidence[name].shape[1:] == size for name, size in pooled.items())
