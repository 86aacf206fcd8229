"""Opening a partitioned table, and bringing the rows of each series together."""

from __future__ import annotations

import errno
import os
from functools import partial
from pathlib import Path, PurePosixPath
from typing import TypeAlias

import dask
import dask.dataframe as dd
import fsspec
import numpy as np
import pandas as pd
import pyarrow as pa
from dask.dataframe.utils import make_meta
from dask.delayed import Delayed

from jarma._files.parquet_folder import SUFFIXES, ParquetFolder, is_hidden
from jarma._frames.cells import Dialect, listing
from jarma._frames.headings import names_an_id, plain_name
from jarma._frames.kinds import DATE, TEXT
from jarma._frames.labels import id_texts
from jarma._frames.left_out import account_for_columns
from jarma._frames.roles import Request, find_roles
from jarma._frames.sheet import FrameSheet
from jarma.distributed._cluster import current_client

KEY = "__jarma_series__"  # a hash of the row's id
PLACE = "__jarma_row__"  # where the row came from: its partition, then its number there
_PARTITION = 2**40
_SAMPLE_ROWS, _ENOUGH_ROWS = 10_000, 100

Source: TypeAlias = "dd.DataFrame | str | os.PathLike[str]"  # a table, or where its Parquet files are


class PartSheet(FrameSheet):
    """Rows from anywhere in a table. With a `dialect` they are those of a command, and errors name flags."""

    def __init__(self, rows: pd.DataFrame, dialect: Dialect | None) -> None:
        # A shuffle leaves rows in any order, and without dates their order is their time.
        rows = rows.sort_values(PLACE, ignore_index=True)
        super().__init__(rows.drop(columns=[KEY, PLACE], errors="ignore"))
        self.places, self.from_file = rows[PLACE].to_numpy(), dialect is not None
        self.dialect = dialect or Dialect()

    def row(self, index: int) -> str:
        partition, row = divmod(int(self.places[index]), _PARTITION)
        return f"row {row + self.from_file} of partition {partition + self.from_file}"


def as_source(data: Source | pd.DataFrame) -> Source:
    """Make one partition of a pandas frame. Dask takes no MultiIndex."""
    if isinstance(data, pd.DataFrame):
        return dd.from_pandas(_with_plain_columns(data), npartitions=1, sort=False)
    return data


def opened(data: Source, name: str) -> tuple[dd.DataFrame, list[str]]:
    """A Dask DataFrame that has all its labels in columns and text for their names, and any warnings."""
    if isinstance(data, str | os.PathLike):
        path = os.path.expanduser(os.fspath(data).removeprefix("file://"))
        if not ("://" in path or "*" in path or os.path.exists(path)):
            raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT), path)
        if os.path.isdir(path):
            folder = ParquetFolder.open(Path(path).absolute())
            meta = folder.schema.empty_table().to_pandas(date_as_object=False)
            read = partial(_read_part, folder)
            frame = dd.from_map(read, folder.parts, meta=_with_plain_columns(meta), enforce_metadata=False)
            return frame, folder.warnings
        data = _read_files(path, name)
    if not isinstance(data, dd.DataFrame):
        raise TypeError(
            f"{name} must be a Dask DataFrame or the path of Parquet files, not {type(data).__name__}; "
            "use dask.dataframe.from_pandas, or jarma.auto for a panel that fits in memory"
        )
    meta = _with_plain_columns(make_meta(data))
    if meta.columns.equals(data.columns):  # Dask can then still skip the columns that are not used.
        return data, []
    return data.map_partitions(_with_plain_columns, meta=meta, clear_divisions=True), []


def _read_part(folder: ParquetFolder, part: str) -> pd.DataFrame:
    return _with_plain_columns(folder.read(part).to_pandas(date_as_object=False))


def _read_files(path: str, name: str) -> dd.DataFrame:
    """Read a file, a pattern or a URL. Dask cuts a large file into partitions."""
    try:
        system, root = fsspec.core.url_to_fs(path)
        files: str | list[str] = path
        if system.isdir(root):
            seen = [
                file for file in system.find(root) if not is_hidden(PurePosixPath(file).relative_to(root))
            ]
            files = [system.unstrip_protocol(file) for file in seen if _is_part(system, file)]
            if not files:
                raise ValueError("the folder has no Parquet files")
        try:
            return dd.read_parquet(files, parquet_file_extension=None)
        except KeyError:  # Dask cannot restore a MultiIndex without names.
            return dd.from_map(pd.read_parquet, [files] if isinstance(files, str) else files)
    except (ValueError, pa.ArrowException) as error:
        raise ValueError(f"{name} must be a Parquet file or a folder of them; convert {path}") from error


def _is_part(system: fsspec.AbstractFileSystem, file: str) -> bool:
    return file.lower().endswith(SUFFIXES) or system.cat_file(file, start=0, end=4) == b"PAR1"


def _with_plain_columns(rows: pd.DataFrame) -> pd.DataFrame:
    """Move the levels of the index into columns, unless they are columns already or mere row numbers."""
    columns = {}
    for k, name in enumerate(rows.index.names):
        level = rows.index.get_level_values(k)
        if name is None and (rows.index.nlevels > 1 or level.dtype.kind not in "iu"):
            name = "time" if level.dtype.kind == "M" else f"level_{k}" if k else "index"
        if name is not None and name not in rows.columns:
            columns[str(name)] = level
    rows = rows.reset_index(drop=True).rename(columns=str)
    return pd.concat([pd.DataFrame(columns), rows], axis=1) if columns else rows


def first_rows(frame: dd.DataFrame, name: str) -> pd.DataFrame:
    """Enough rows to tell the columns by, however small the first partitions are."""
    heads: list[pd.DataFrame] = []
    for partition in range(frame.npartitions):
        head = frame.partitions[partition].map_partitions(_head, meta=make_meta(frame)).compute()
        heads += [head] if head.size else []
        if sum(map(len, heads)) >= _ENOUGH_ROWS:
            break
    if not heads:
        raise ValueError(f"{name} has no rows of data; give each observation a row")
    return _head(pd.concat(heads))


def _head(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.head(_SAMPLE_ROWS).reset_index(drop=True)


def settled(sample: pd.DataFrame, request: Request, dialect: Dialect | None) -> tuple[Request, list[str]]:
    """`request` with every role named, and warnings of the other columns.

    What a `sample` of the rows cannot settle is left to the user.
    """
    sheet = PartSheet(sample.assign(**{PLACE: np.arange(len(sample))}), dialect)
    roles = find_roles(sheet, request)
    if roles.across or roles.months or not roles.id:
        raise ValueError(
            "a panel on a cluster needs a row for each series and time, and a column of ids; "
            f"name it with {sheet.option('id')}, or melt a wide table first"
        )
    used = {*roles.id, *roles.time, *roles.value, *roles.exog, *roles.unread}
    # A column that is the same throughout the sample may still tell series apart elsewhere.
    rivals = [
        column
        for column, name in enumerate(sheet.names)
        if column not in used and (sheet.kinds[column] in (TEXT, DATE) or names_an_id(plain_name(name)))
    ]
    if request.id is None and rivals and plain_name(sheet.names[roles.id[0]]) != "unique_id":
        names = listing(sheet.names[column] for column in sorted(roles.id + rivals))
        raise ValueError(f"the id may be any of the columns {names}; name it with {sheet.option('id')}")
    ids, time, value, exog = (
        tuple(sheet.names[k] for k in role) for role in (roles.id, roles.time, roles.value, roles.exog)
    )
    account_for_columns(sheet, request, roles)
    return Request(ids, time, value, exog), sheet.warnings


def by_series(
    frame: dd.DataFrame, sample: pd.DataFrame, ids: list[str], columns: list[str], count: int
) -> list[Delayed]:
    """`count` delayed frames, each with all the rows of its series. An id's place depends on it alone."""
    meta = _tagged(sample[columns], ids, {"number": 0}).iloc[:0]
    tagged = frame[columns].map_partitions(_tagged, ids, meta=meta, clear_divisions=True)
    shuffled = tagged.shuffle(KEY, npartitions=count, ignore_index=True)
    # The rows are read several times. Workers keep them, and spill to disk; without a cluster, keeping them
    # would gather the panel here.
    return list((shuffled.persist() if current_client() else shuffled).to_delayed())


def _tagged(rows: pd.DataFrame, ids: list[str], partition_info: dict[str, int] | None = None) -> pd.DataFrame:
    rows, key = rows.reset_index(drop=True), np.zeros(len(rows), np.uint64)
    for name, dtype in rows.dtypes.items():
        if isinstance(dtype, pd.CategoricalDtype):  # Each partition may have categories of its own.
            rows[name] = rows[name].astype(object if rows[name].hasnans else dtype.categories.dtype)
    for name in ids:
        # As text, so that 7 and "7" meet, as they do in one process.
        codes, values = pd.factorize(rows[name], use_na_sentinel=False)
        hashes = pd.util.hash_array(np.array(id_texts(np.asarray(values)), object))
        key = key * np.uint64(1_000_003) + hashes[codes]
    start = _PARTITION * (partition_info or {"number": 0})["number"]
    # Dask hashes numbers as floats, which hold 53 bits.
    return rows.assign(**{KEY: (key >> np.uint64(11)).astype(np.int64), PLACE: start + np.arange(len(rows))})


def as_given() -> dask.config.set:
    """Dask would turn dates that are objects into text, and renumber a folder's partitions by fusing them."""
    return dask.config.set({"dataframe.convert-string": False, "optimization.tune.active": False})
