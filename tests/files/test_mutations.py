"""Damaged files give a result or an error that jarma worded. JARMA_MUTATIONS=5000 makes a long run."""

import datetime
import io
import json
import os
import random
import re
import traceback
import warnings
import zipfile
from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import jarma
from jarma._files.opening import read_bytes
from jarma._frames.cells import Dialect
from jarma._frames.to_table import read_frame
from tests.support.downloads import DOWNLOADS, LONG, TEXT, WIDE, zipped

pytestmark = pytest.mark.slow

FIRST, COUNT = int(os.environ.get("JARMA_FIRST_MUTATION", 0)), int(os.environ.get("JARMA_MUTATIONS", 150))
SAVED = sorted((Path(__file__).parents[1] / "released" / "saved").glob("*.jarma"))
WORDS = [
    *("", " ", "\t", "\n", "\r", '"', "'", ",", ";", "|", "#", "-", ".", ":", "\0", "\ufeff", "{", "[", "]"),
    *("0", "-1", "13", "1e999", "inf", "nan", "9" * 25, "9" * 18, "0.5", "1,5", "2019", "0000", "9999"),
    *("9999-12-31", "0000-01-01", "2019-02-30", "2019Q5", "2019-W53", "12:00", "2019-01-01T00:00+25:00"),
    *(
        "2019-01-01T00:00Z",
        "Total",
        "date",
        "year",
        "month",
        "id",
        "Jan",
        "null",
        "true",
        "٣",
        "²",
        "é",
        "<1",
    ),
]
JSON_VALUES = [None, True, -1, 0, 2, 10**30, 1.5, float("nan"), "", "x", [], [[]], [1, "x"], {}, {"x": 1}]


def mutated_bytes(data, rng):
    start = rng.randrange(len(data) + 1)
    stop = start + rng.choice([1, 1, 2, 8, 100])
    middle = rng.choice([b"", rng.randbytes(len(data[start:stop])), data[start:stop] * 3])
    return data[:start] if rng.random() < 0.1 else data[:start] + middle + data[stop:]


def mutated_text(text, rng):
    """One change to the rows, or to a word of a row, or to that word wherever it stands."""
    rows = text.splitlines(keepends=True) or [""]
    row, kind = rng.choice([0, 1, -1, rng.randrange(len(rows))]) % len(rows), rng.randrange(8)
    if kind == 0:
        return "".join(rows[: row + 1])
    if kind == 1:
        rows.insert(rng.randrange(len(rows)), rows.pop(row) if rng.random() < 0.5 else rows[row])
    elif kind == 2:
        del rows[row : row + rng.choice([1, 30])]
    else:
        old, new = rng.choice([*re.finditer(r"[\w.-]+|\W|$", rows[row])]), rng.choice(WORDS)
        if kind == 3 and old[0]:
            return text.replace(old[0], new)
        rows[row] = rows[row][: old.end() if kind == 4 else old.start()] + new + rows[row][old.end() :]
    return "".join(rows)


def mutated_json(node, rng):
    if not isinstance(node, dict | list) or not node or rng.random() < 0.15:
        return rng.choice(JSON_VALUES)
    key = rng.choice(list(node)) if isinstance(node, dict) else rng.randrange(len(node))
    if rng.random() < 0.15:
        del node[key]
    else:
        node[key] = mutated_json(node[key], rng)
    return node


def mutated_array(array, rng):
    kind = rng.randrange(6)
    if kind == 0 and array.dtype.kind in "iufb":
        return array.astype(rng.choice(["i1", "u8", "f4", "?", "c16", "U3"]))
    if kind < 3 or not array.size or array.dtype.kind not in "iuf":
        return rng.choice([array[1:], array[:0], array[None], array.T, array[::-1], np.zeros(())])
    values = [0, -1, 1, 99, 2**31, 2**62] + [np.nan, np.inf] * (array.dtype.kind == "f")
    array.flat[rng.randrange(array.size)] = np.array(rng.choice(values)).astype(array.dtype)
    return array


def mutated(data, rng):
    """Checksums would catch most changes to an archive's bytes, so its files are changed too."""
    if rng.random() < 0.15:
        return mutated_bytes(data, rng)
    if zipfile.is_zipfile(io.BytesIO(data)):
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            files = {name: archive.read(name) for name in archive.namelist()}
        name = rng.choice([name for name in files for _ in range(12 if re.search("sheet|json", name) else 1)])
        return zipped(files | {name: mutated(files[name], rng)})
    if data.startswith(b"\x93NUMPY"):
        with np.errstate(all="ignore"):
            np.save(file := io.BytesIO(), mutated_array(np.load(io.BytesIO(data)), rng))
        return file.getvalue()
    try:
        text = data.decode()
    except UnicodeError:
        return mutated_bytes(data, rng)
    if text.startswith(("[", "{")) and "}\n{" not in text and rng.random() < 0.8:
        return json.dumps(mutated_json(json.loads(text), rng)).encode()
    for _ in range(rng.choice([1, 1, 2, 4])):
        text = mutated_text(text, rng)
    return text.encode()


def fault_of(use, *arguments):
    """None for a result, or for an error of a `raise` in jarma; otherwise what went wrong, and where."""
    try:
        use(*arguments)
    except Exception as error:
        frames = traceback.extract_tb(error.__traceback__)
        own = [frame for frame in frames if frame.filename.startswith(str(Path(jarma.__file__).parent))]
        if (
            type(error) in (ValueError, TypeError)
            and own[-1:] == frames[-1:]
            and own[-1].line.startswith("raise")
        ):
            return None
        where = (own or frames)[-1]
        return f"{Path(where.filename).name}:{where.lineno} {type(error).__name__}: {str(error)[:120]}"
    return None


def read(data):
    table = read_frame(read_bytes(data, Dialect()))
    rows = np.arange(len(table.labels))
    table.labels.frame(rows, {}, table.values.lengths)
    assert len(rows) == len(table.values) > 0


def test_damaged_tables():
    faults = {}
    for seed in range(FIRST, FIRST + COUNT):
        rng = random.Random(seed)
        name = rng.choice(list(DOWNLOADS))
        faults[fault_of(read, mutated(DOWNLOADS[name].data, rng))] = seed, name
    assert faults.keys() == {None}, "\n".join(map(str, faults.items()))


CELLS = [
    None,
    np.nan,
    np.inf,
    pd.NaT,
    pd.NA,
    7,
    2**70,
    1.5,
    True,
    1j,
    b"x",
    [1],
    {"a": 1},
    (1, 2),
    *WORDS[15:],
]
CELLS += [pd.Timestamp("2019-03-01", tz="UTC"), pd.Timedelta(1, "D"), pd.Period("2019Q1"), datetime.date.max]


def mutated_frame(frame, rng):
    column, kind = rng.choice(list(frame)), rng.randrange(7)
    if kind == 0:
        return frame.rename(columns={column: rng.choice([0, None, ("a", 1), *WORDS, *frame])})
    if kind == 1:
        return frame.set_index(column, append=rng.random() < 0.5, drop=rng.random() < 0.8)
    if kind == 2:
        return frame.astype({column: rng.choice(["category", "string", object])})
    if kind == 3:
        return frame.iloc[rng.choice([np.s_[:1], np.s_[:3], np.s_[::-1], np.s_[:0]])]
    cells, new = frame[column].tolist(), rng.choice(CELLS)
    for row in range(len(cells)) if kind == 4 else rng.sample(range(len(cells)), min(len(cells), 2)):
        cells[row] = new
    return frame.assign(**{column: cells})


def test_damaged_frames():
    faults = {}
    for seed in range(FIRST, FIRST + COUNT):
        rng = random.Random(seed)
        frame = rng.choice([LONG, TEXT, WIDE.reset_index(), WIDE.T.rename(columns=str).reset_index()])
        frame, exog = (
            (frame.assign(w=["a", "b"] * 36), "w") if len(frame) == 72 and seed % 3 == 0 else (frame, ())
        )
        for _ in range(2):
            with suppress(TypeError, IndexError, AttributeError):  # pandas refuses some pairs of changes
                frame = mutated_frame(frame, rng)
        faults[fault_of(partial(read_frame, frame, exog=exog))] = seed
    assert faults.keys() == {None}, "\n".join(map(str, faults.items()))


def look_at(path):
    with warnings.catch_warnings(action="ignore"):
        fit = jarma.load(path)
        if not isinstance(fit, jarma.Fit):  # a decomposed one
            fit.summary(), fit.status, repr(fit)
        else:
            fit.to_frame(), fit.ids, fit.message, fit.params, repr(fit)


def test_damaged_fits(tmp_path):
    faults = {}
    for seed in range(FIRST, FIRST + 2 * COUNT):
        rng = random.Random(seed)
        sample = rng.choice(SAVED)
        (tmp_path / "fit").write_bytes(mutated(sample.read_bytes(), rng))
        faults[fault_of(look_at, tmp_path / "fit")] = seed, sample.name
    assert faults.keys() == {None}, "\n".join(map(str, faults.items()))
