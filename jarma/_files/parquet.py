"""A Parquet or Arrow file, or a folder of Parquet files."""

from __future__ import annotations

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import pyarrow as pa

from jarma._frames.cells import Dialect
from jarma._frames.sheet import FrameSheet, Sheet


def is_columnar(data: bytes) -> bool:
    return data.startswith((b"PAR1\x15", b"ARROW1\0")) or (
        data.startswith(b"PAR1") and data.endswith(b"PAR1")
    )


def read_columnar(data: bytes, dialect: Dialect, notes: list[str]) -> Sheet:
    from pyarrow import parquet

    kind = "Arrow" if data.startswith(b"ARROW1") else "Parquet"
    with _reading(kind):
        if kind == "Arrow":
            table = pa.ipc.open_file(data).read_all()
        else:
            table = parquet.ParquetFile(pa.BufferReader(data)).read()
        return _sheet(table, dialect, [kind, *notes])


def read_folder(root: Path, dialect: Dialect) -> Sheet:
    from jarma._files.parquet_folder import ParquetFolder

    folder = ParquetFolder.open(root)
    with ThreadPoolExecutor(pa.cpu_count()) as pool:
        table = pa.concat_tables(pool.map(folder.read, folder.parts))
    with _reading("Parquet"):
        sheet = _sheet(table, dialect, ["Parquet"])
    sheet.warnings += folder.warnings
    return sheet


@contextmanager
def _reading(kind: str) -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise
    except Exception as error:  # pandas trusts the file's account of its frame, and fails in any way at all
        raise ValueError(f"this is no {kind} that can be read ({error}); write it again") from None


def _sheet(table: pa.Table, dialect: Dialect, notes: list[str]) -> Sheet:
    table.validate(full=True)
    frame = table.to_pandas(date_as_object=False)
    # Arrow gives categories back only if they are text.
    for column in (table.schema.pandas_metadata or {}).get("columns", ()):
        if column["pandas_type"] == "categorical" and column["name"] in frame:
            frame[column["name"]] = frame[column["name"]].astype("category")
    sheet = FrameSheet(frame)
    sheet.from_file, sheet.dialect, sheet.notes = True, dialect, notes
    return sheet
