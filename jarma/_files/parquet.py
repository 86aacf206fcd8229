"""A Parquet or Arrow file, or a folder of Parquet files."""

from __future__ import annotations

import os
import re
from pathlib import Path

import pyarrow as pa

from jarma._frames.cells import Dialect
from jarma._frames.sheet import FrameSheet, Sheet


def is_columnar(data: bytes) -> bool:
    return data.startswith((b"PAR1\x15", b"ARROW1\0")) or (
        data.startswith(b"PAR1") and data.endswith(b"PAR1")
    )


def read_columnar(source: Path | bytes, dialect: Dialect, notes: list[str]) -> Sheet:
    from pyarrow import parquet

    kind = "Arrow" if isinstance(source, bytes) and source.startswith(b"ARROW1") else "Parquet"
    try:
        if isinstance(source, Path):
            table = _read_folder(source)
        elif kind == "Arrow":
            table = pa.ipc.open_file(source).read_all()
        else:
            table = parquet.ParquetFile(pa.BufferReader(source)).read()
        table.validate(full=True)
        frame = table.to_pandas(date_as_object=False)
        # Arrow gives categories back only if they are text.
        for column in (table.schema.pandas_metadata or {}).get("columns", ()):
            if column["pandas_type"] == "categorical" and column["name"] in frame:
                frame[column["name"]] = frame[column["name"]].astype("category")
        sheet = FrameSheet(frame)
    except MemoryError:
        raise
    except Exception as error:  # pandas trusts the file's account of its frame, and fails in any way at all
        raise ValueError(f"this is no {kind} that can be read ({error}); write it again") from None
    sheet.from_file, sheet.dialect, sheet.notes = True, dialect, [kind, *notes]
    return sheet


def _read_folder(folder: Path) -> pa.Table:
    """Without dates the order of the rows is their time, so part.2 must come before part.10."""
    from pyarrow import dataset

    files = sorted(dataset.dataset(folder, format="parquet").files, key=_natural)
    partitioning = dataset.partitioning(partition_keys(folder), flavor="hive")
    return dataset.dataset(files, partitioning=partitioning, partition_base_dir=folder.as_posix()).to_table()


def _natural(path: str) -> list[str]:
    return [part.zfill(40) if part.isdigit() else part for part in re.split(r"(\d+)", path)]


def partition_keys(folder: Path) -> pa.Schema:
    """The columns in folder names such as sku=007/. One is of numbers only if none loses a zero by it."""
    numeric: dict[str, bool] = {}
    for _, names, _ in os.walk(folder):
        for key, _, value in (name.partition("=") for name in names if "=" in name[1:]):
            number = re.fullmatch(r"0|-?[1-9]\d{0,17}|__HIVE_DEFAULT_PARTITION__", value)
            numeric[key] = numeric.get(key, True) and bool(number)
    return pa.schema({key: pa.int64() if number else pa.string() for key, number in numeric.items()})
