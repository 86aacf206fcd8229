"""A folder of Parquet files as one table: which files are its parts, and the columns that they share."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path, PurePath
from urllib.parse import unquote

import numpy as np
import pyarrow as pa
from pyarrow import fs, parquet

from jarma._files.archives import is_paperwork
from jarma._frames.cells import listing, quoted

SUFFIXES = (".parquet", ".parq", ".pq")
_NO_KEY = "__HIVE_DEFAULT_PARTITION__"


@dataclass(frozen=True)
class ParquetFolder:
    """The `parts` under `root`, in order, and the `schema` that each is read in.

    `warnings` name the files that are left out, and the columns that only some parts have.
    """

    root: Path
    parts: list[str]
    schema: pa.Schema
    warnings: list[str]

    @classmethod
    def open(cls, root: Path) -> ParquetFolder:
        """Find the parts and their columns. Only the footers of the files are read."""
        parts, others = find_parts(root)
        if not parts:
            raise ValueError("the folder has no Parquet files; name a file")
        keys, schemas = _partition_keys(parts), {}
        for part in parts:
            with _reading(part):
                schemas[part] = _with_named_index(parquet.read_schema(root / part).empty_table()).schema
        warnings = [f"files that are no part of the table are not read: {listing(others)}"] * bool(others)
        schema = _common_schema(schemas, warnings)
        for key in keys:
            schema = schema if key.name in schema.names else schema.append(key)
        return cls(root, parts, schema, warnings)

    def read(self, part: str) -> pa.Table:
        """Read one part, with the names and types of `schema`."""
        with _reading(part):
            table = _with_named_index(parquet.ParquetFile(self.root / part).read())
            own = dict(zip(_spelled_as(table.column_names, self.schema.names), table.columns, strict=True))
            keys = _keys_of(part)
            columns = [
                _cast(own[field.name], field.type)
                if field.name in own
                else pa.repeat(pa.scalar(keys.get(field.name), pa.string()).cast(field.type), len(table))
                for field in self.schema
            ]
        return pa.Table.from_arrays(columns, schema=self.schema)


def find_parts(root: Path) -> tuple[list[str], list[str]]:
    """List the Parquet files under `root`, and the other files that may hold data.

    A part is told by its name or else by its first bytes. Without dates the order of the rows is their time,
    so part.2 comes before part.10.
    """
    entries = fs.LocalFileSystem().get_file_info(fs.FileSelector(str(root.absolute()), recursive=True))
    paths = [Path(entry.path).relative_to(root.absolute()) for entry in entries if entry.is_file]
    parts, others = [], []
    for path in sorted(paths, key=_natural):
        named = path.suffix.lower() in SUFFIXES
        if not is_hidden(path) and (named or _begins_as_parquet(root / path)):
            parts.append(path.as_posix())
        elif path.name[0] != "." and (named or not (path.name[0] == "_" or is_paperwork(path.name))):
            others.append(path.as_posix())
    return parts, others


def is_hidden(path: PurePath) -> bool:
    """Whether a path in a folder is its writer's own affair, as the _temporary/ of a job that failed is."""
    return any(re.match(r"\.|_[^=]*$", name) for name in path.parts)


def _begins_as_parquet(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(4) == b"PAR1"


def _natural(path: Path) -> list[str]:
    return [part.zfill(40) if part.isdigit() else part for part in re.split(r"(\d+)", path.as_posix())]


@contextmanager
def _reading(part: str) -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise
    except (pa.ArrowException, OSError, ValueError, LookupError) as error:
        raise ValueError(f"the part {quoted(part)} cannot be read ({error}); write it again") from None


def _keys_of(part: str) -> dict[str, str | None]:
    """The cells that stand in the names of a part's folders, such as sku=007/."""
    pairs = (name.split("=", 1) for name in PurePath(part).parts[:-1] if "=" in name[1:])
    return {unquote(key): None if value == _NO_KEY else unquote(value) for key, value in pairs}


def _partition_keys(parts: Sequence[str]) -> pa.Schema:
    """A column in the names of folders is of numbers only if none loses a zero by it."""
    numeric: dict[str, bool] = {}
    for part in parts:
        for key, value in _keys_of(part).items():
            number = value is None or bool(re.fullmatch(r"0|-?[1-9]\d{0,17}", value))
            numeric[key] = numeric.get(key, True) and number
    return pa.schema({key: pa.int64() if number else pa.string() for key, number in numeric.items()})


def _with_named_index(table: pa.Table) -> pa.Table:
    """Make a column of an even index such as years, which pandas keeps only in the part's metadata."""
    for index in (table.schema.pandas_metadata or {}).get("index_columns", ()):
        if isinstance(index, dict) and index["name"] not in (None, *table.column_names):
            labels = index["start"] + index["step"] * np.arange(len(table))
            table = table.add_column(0, str(index["name"]), pa.array(labels))
    return table


def _spelled_as(names: Sequence[str], known: Sequence[str]) -> list[str]:
    """Give each of a part's `names` the spelling in `known` that differs from it only in case or spaces."""
    spare = {name.strip().casefold(): name for name in set(known) - set(names)}
    exact = set(known)
    return [name if name in exact else spare.pop(name.strip().casefold(), name) for name in names]


def _common_schema(schemas: dict[str, pa.Schema], warnings: list[str]) -> pa.Schema:
    """Every column of any part, in a type that holds all its values."""
    types: dict[str, dict[str, pa.DataType]] = {}
    for part, schema in schemas.items():
        if twice := [name for name, count in Counter(schema.names).items() if count > 1]:
            raise ValueError(f"the part {quoted(part)} has two columns {quoted(twice[0])}; rename one")
        for name, kind in zip(_spelled_as(schema.names, list(types)), schema.types, strict=True):
            types.setdefault(name, {})[part] = kind
    fields = {name: _common_type(name, kinds) for name, kinds in types.items()}
    lacking = [name for name, kinds in types.items() if len(kinds) < len(schemas)]
    # pandas writes row numbers only for a part that it has sorted or filtered.
    numbering = [n for n in lacking if n.startswith("__index_level_") and pa.types.is_integer(fields[n])]
    if lacking := [name for name in lacking if name not in numbering]:
        part = next(part for part in schemas if part not in types[lacking[0]])
        warnings.append(
            f"some parts, such as {quoted(part)}, lack {listing(lacking)}; those cells are missing"
        )
    schema = pa.schema({name: kind for name, kind in fields.items() if name not in numbering})
    # What pandas says of its frame, such as the type of a column, is true only of parts like the first.
    first = next(iter(schemas.values()))
    return schema.with_metadata(first.metadata or {}) if schema.equals(first) else schema


def _common_type(name: str, kinds: dict[str, pa.DataType]) -> pa.DataType:
    (first, common), *rest = kinds.items()
    for part, kind in rest:
        try:
            common = common if kind == common else _wider(common, kind)
        except pa.ArrowException:
            raise ValueError(
                f"the column {quoted(name)} holds {kind} in the part {quoted(part)}, and {common} from "
                f"{quoted(first)} on; write the parts with one type"
            ) from None
    return common


def _wider(one: pa.DataType, other: pa.DataType) -> pa.DataType:
    """A type for the values of both. Beside text they are text, which is read as a CSV file's is."""
    pair = [kind.value_type if pa.types.is_dictionary(kind) else kind for kind in (one, other)]
    if any(pa.types.is_string(kind) or pa.types.is_large_string(kind) for kind in pair):
        return pa.large_string()
    if all(pa.types.is_floating(kind) or pa.types.is_integer(kind) for kind in pair):
        return pa.int64() if all(map(pa.types.is_integer, pair)) else pa.float64()
    if any(map(pa.types.is_timestamp, pair)):
        pair = [pa.timestamp("s") if pa.types.is_date(kind) else kind for kind in pair]
    return pa.unify_schemas([pa.schema({"": kind}) for kind in pair], promote_options="permissive").types[0]


def _cast(column: pa.ChunkedArray, kind: pa.DataType) -> pa.ChunkedArray:
    # An integer past 2**53 is rounded when it is modelled in any case.
    return column if column.type == kind else column.cast(kind, safe=not pa.types.is_floating(kind))
