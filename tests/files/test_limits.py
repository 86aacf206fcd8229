"""Files at and past the limits of size. The limits are lowered here, so that the files stay small."""

import gzip
import io
import json
import tracemalloc
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from numpy.testing import assert_array_equal

import jarma
from jarma._files import limits
from tests.support.downloads import CLEAN, VALUES, zipped

MB = limits.MB


def corners():
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1048576"] = 1, 2
    book.save(file := io.BytesIO())
    return file.getvalue()


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: "x\n" + "1," * 2 * MB, "row 2 is longer than the limit of 3 MB a line"),
        (lambda: gzip.compress(b"1," * 2 * MB), "row 1 is longer than the limit of 3 MB a line"),
        (lambda: "[" + "1," * 2 * MB + "1]", "limit of 3 MB a line"),
        (
            lambda: CLEAN.replace("Brent", "x" * 2 * MB, 1),
            "row 38, column 1 is longer than the limit of 1 MB",
        ),
        (lambda: CLEAN.replace("Brent", f'"{"x" * 2 * MB}"', 1), "limit of 1 MB a cell"),
        (lambda: ("1," * limits.COLUMNS + "1\n") * 2, "500,001 columns, and the limit is 500,000"),
        (lambda: zipped({"a.csv": "1\n" * 3 * MB}), "limit of 5 MB; unpack it first"),
        (
            lambda: json.dumps([{f"k{k}": 1} for k in range(5000)]),
            "5,000 rows and 5,000 columns, mostly empty",
        ),
        (corners, "1,048,576 rows and 16,384 columns, mostly empty"),
        (lambda: "[" * 100_000, "nested too deeply"),
    ],
)
def test_a_refusal_names_its_limit(load, monkeypatch, make, message):
    monkeypatch.setattr(limits, "LINE", 3 * MB)
    monkeypatch.setattr(limits, "UNPACKED", 5 * MB)
    with pytest.raises(ValueError, match=message):
        load(make())


def test_an_endless_stream_is_measured_and_not_kept(load, monkeypatch):
    monkeypatch.setattr(limits, "UNPACKED", 60 * MB)
    monkeypatch.setattr("jarma._files.archives._HELD", MB)
    monkeypatch.setattr("jarma._files.archives._BLOCK", MB)
    content = gzip.compress(b"1\n" * MB) * 40
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match="limit of 60 MB"):
            load(content)
        assert tracemalloc.get_traced_memory()[1] < 45 * MB  # of which 32 are the room for the first read
    finally:
        tracemalloc.stop()


@pytest.mark.slow
def test_what_is_below_the_limits_is_read(load):
    assert_array_equal(load(",".join(map(str, range(600_000)))).values[0], np.arange(600_000))
    remarks = (
        CLEAN.replace("\n", ",\n").replace("sales,", "sales,remark").replace(",\n", f",{'x' * (MB - 1)}\n", 1)
    )
    assert_array_equal(load(remarks).values.padded(), VALUES)


def test_a_saved_fit_cannot_ask_for_more_than_it_holds(tmp_path, monkeypatch):
    with zipfile.ZipFile(Path(__file__).parents[1] / "released/saved/format1-log.jarma") as archive:
        files = {name: archive.read(name) for name in archive.namelist()}
    heading = {"descr": "<f8", "fortran_order": False, "shape": (2**50,)}
    np.lib.format.write_array_header_1_0(claim := io.BytesIO(), heading)
    (tmp_path / "claim").write_bytes(zipped(files | {"y/values.npy": claim.getvalue()}))
    with pytest.raises(ValueError, match="shorter than its shape"):
        jarma.load(tmp_path / "claim")
    monkeypatch.setattr(limits, "UNPACKED", MB)
    (tmp_path / "packed").write_bytes(zipped(files | {"y/values.npy": bytes(2 * MB)}))
    with pytest.raises(ValueError, match="limit of 1 MB"):
        jarma.load(tmp_path / "packed")
