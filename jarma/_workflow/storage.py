"""Saved fits. docs/saving.md describes the format; every version of it must stay readable."""

from __future__ import annotations

import io
import json
import os
import zipfile
import zlib
from typing import Any, BinaryIO

import numpy as np

from jarma import __version__
from jarma._atomic import atomic_write
from jarma._batch.placement import Placement
from jarma._estimation.methods import METHODS
from jarma._estimation.shape import Shape
from jarma._ragged import Ragged
from jarma._tables.labels import Labels
from jarma._workflow.fit import Fit
from jarma._workflow.models import ARMA, Models
from jarma._workflow.sample import Sample
from jarma._workflow.state import Recipe, State
from jarma._workflow.status import MESSAGES

FORMAT = 1
_HEADER = "jarma.json"


def save(state: State, path: str | os.PathLike[str]) -> None:
    with atomic_write(path) as file:
        _write(state, file)


def load(path: str | os.PathLike[str], *, device: Any = None) -> Fit:
    """The fit that `Fit.save` wrote to `path`. Nothing in the file is run as code."""
    devices = Placement.read("float64", device, None).devices
    with open(os.path.expanduser(path), "rb") as file:
        return Fit(_read(file, os.fspath(path), devices))


def to_bytes(state: State) -> bytes:
    _write(state, file := io.BytesIO())
    return file.getvalue()


def from_bytes(data: bytes) -> Fit:
    """Pickles name this function, so it keeps its name and its module."""
    return Fit(_read(io.BytesIO(data), "the pickle", None))


def _write(state: State, file: BinaryIO) -> None:
    sample = state.sample
    labels, label_arrays = (None, {}) if sample.given_labels is None else sample.given_labels.to_state()
    groups = {
        "y": {"values": sample.values.values, "offsets": sample.values.offsets},
        "exog": {} if sample.exog is None else {"values": sample.exog.values, "offsets": sample.exog.offsets},
        "labels": label_arrays,
        "models": state.models.arrays(),
        "members": {} if state.members is None else state.members.arrays(),
        "evidence": state.evidence,
    }
    arrays = {f"{group}/{name}": array for group, held in groups.items() for name, array in held.items()}
    header = {
        "format": FORMAT,
        "written_by": __version__,
        "arrays": list(arrays),
        "layout": sample.layout,
        "exog_names": sample.exog_names,
        "labels": labels,
        "shape": state.models.shape,
        "period": state.models.period,
        "dtype": state.placement.dtype,
        "recipe": state.recipe._asdict(),
    }
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr(zipfile.ZipInfo(_HEADER), json.dumps(header, indent=1))
        for name, array in arrays.items():
            with archive.open(zipfile.ZipInfo(f"{name}.npy"), "w", force_zip64=True) as member:
                np.lib.format.write_array(member, array, allow_pickle=False)


class _Refused(ValueError):
    pass


def _read(file: BinaryIO, name: str, devices: Any) -> State:
    foreign = _Refused(f"{name} is not a saved jarma fit; pass a file that Fit.save wrote")
    if file.read(2) != b"PK":
        raise ValueError(f"{name} is empty; save the fit again" if not file.tell() else str(foreign))
    try:
        with zipfile.ZipFile(file) as archive:
            if _HEADER not in archive.namelist():
                raise foreign
            header = json.loads(archive.read(_HEADER))
            if header["format"] > FORMAT:
                raise _Refused(
                    f"{name} has format {header['format']}, from the newer jarma {header.get('written_by')}, and "
                    f"jarma {__version__} reads up to format {FORMAT}; upgrade jarma"
                )
            groups: dict[str, dict[str, np.ndarray]] = {}
            for entry in header["arrays"]:
                group, key = entry.split("/", 1)
                # Reading a member to its end checks its CRC.
                data = io.BytesIO(archive.read(f"{entry}.npy"))
                groups.setdefault(group, {})[key] = np.lib.format.read_array(data, allow_pickle=False)
        return _assembled(header, groups, devices)
    except _Refused as error:
        raise ValueError(str(error)) from None
    except (
        zipfile.BadZipFile,
        zlib.error,
        ValueError,
        LookupError,
        TypeError,
        EOFError,
        OSError,
        RuntimeError,
    ) as error:
        raise ValueError(
            f"{name} is truncated or damaged ({error}); restore it, or save the fit again"
        ) from None


def _assembled(header: dict[str, Any], groups: dict[str, dict[str, np.ndarray]], devices: Any) -> State:
    labels = header["labels"] and Labels.from_state(header["labels"], groups.get("labels", {}))
    exog = Ragged(**groups["exog"]) if "exog" in groups else None
    sample = Sample(Ragged(**groups["y"]), header["layout"], exog, tuple(header["exog_names"]), labels)
    shape, recipe = Shape(*header["shape"]), Recipe(**header["recipe"])
    models = Models(shape, header["period"], **groups["models"])
    members = Models(shape, header["period"], **groups["members"]) if "members" in groups else None
    recipe = recipe._replace(orders=recipe.orders and tuple(recipe.orders))
    placement = Placement.read(header["dtype"], None, None)._replace(devices=devices)
    state = State(sample, models, recipe, placement, members, groups.get("evidence", {}))
    if not _consistent(state):
        raise ValueError("its parts do not agree")
    return state


def _consistent(state: State) -> bool:
    sample, count = state.sample, len(state.sample)
    checks = [
        sample.layout in ("single", "matrix", "list"),
        state.recipe.method in METHODS,
        len(sample.labels) == count,
    ]
    for series in filter(None, (sample.values, sample.exog)):
        checks += [
            series.offsets[0] == 0,
            series.offsets[-1] == len(series.values),
            (series.lengths >= 0).all(),
        ]
        checks += [(series.lengths == sample.values.lengths).all()]
    checks += [(0 if sample.exog is None else sample.exog.values.shape[1]) == len(sample.exog_names)]
    for models in (state.models, state.forecasters):
        checks += [len(array) == len(models) for array in models.arrays().values()]
        checks += [
            models.beta.shape[1] == 1 + len(sample.exog_names),
            np.isin(models.status, list(MESSAGES)).all(),
        ]
        checks += [
            (models.orders[:, ARMA] <= models.shape[:4]).all(),
            np.array_equal(np.unique(models.series), np.arange(count)),
        ]
    return (
        all(checks) and len(state.models) == count and all(len(a) == count for a in state.evidence.values())
    )
