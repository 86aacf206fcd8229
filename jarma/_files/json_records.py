"""The table in JSON or JSON Lines: a list of records, a list for each column, or a list of rows."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator, Sequence
from typing import TypeAlias

import numpy as np

from jarma._files import limits
from jarma._files.cell_grid import CellGrid
from jarma._frames.cells import DIGIT_DATE, listing
from jarma._frames.headings import TIME_NAMES, plain_name

Json: TypeAlias = "dict[str, Json] | list[Json] | str | float | None"
Record: TypeAlias = "dict[str, Json]"

_START = re.compile(rb'\s*(?:\{\s*["}]|\[\s*(?:[\[\]{]|(?:-?[\d.eE+-]+|null|NaN|"[^"]*")\s*[,\]]))')
_SPACE = re.compile(r"(?:[\s\x1e]+|(?:```|//).*)*+")  # with comments and code fences


def is_json(data: bytes) -> bool:
    """A title such as [2020] or ["Sales"] above a table is not."""
    data = re.sub(rb"\A(?:\s*(?:```|//).*)++", b"", data[: limits.MB])
    return bool(_START.match(data)) and not re.match(rb"\s*\[[^\[\]{,\n]+\][^\n]*\n\s*[^\[\s]", data[:1000])


def read_json(data: bytes, warnings: list[str]) -> tuple[CellGrid, bool]:
    """The cells, and whether their first row is known to be the names."""
    if len(data) > limits.JSON:
        raise ValueError(
            f"it is larger than the limit of {limits.JSON // limits.MB} MB for JSON; use CSV or Parquet"
        )
    if re.match(rb"\s*\[[^\[\]{]*\Z", data[: limits.LINE + 1]):  # one row, which no record ends
        limits.check_lines(data)
    lost: list[str] = []
    try:
        documents = list(_documents(data.decode(), lost))
        node = _unwrapped(documents[0] if len(documents) == 1 else documents, lost)
        if isinstance(node, list) and not any(isinstance(item, dict) for item in node):
            rows = [item if isinstance(item, list) else ["NA" if item is None else item] for item in node]
            lost += [str(k + 1) for row in rows for k, cell in enumerate(row) if _holds_numbers(cell)]
            return CellGrid.of(rows), False
        records = list(_records(node, {}, lost))
    except json.JSONDecodeError as error:
        raise ValueError(
            f"line {error.lineno}, column {error.colno} is not JSON ({error.msg}); correct it"
        ) from None
    except RecursionError:
        raise ValueError("the JSON is nested too deeply to be a table; give it a list of records") from None
    finally:
        if lost:
            warnings.append(
                f"numbers under {listing(dict.fromkeys(lost))} are no part of the table that is read"
            )
    names = list(dict.fromkeys(name for record in records for name in record))
    if not names:
        raise ValueError("the JSON has no records; give it one for each observation")
    limits.check_rectangle(len(records), len(names), len(data))
    columns = [[name, *_as_dates(name, [record.get(name) for record in records])] for name in names]
    return CellGrid.of(list(zip(*columns, strict=True))), True


def _documents(text: str, lost: list[str]) -> Iterator[Json]:
    """One, or one for each line. A key that comes twice keeps its last value, and joins `lost`."""

    def record(pairs: list[tuple[str, Json]]) -> Record:
        fields = dict(pairs)
        if len(fields) < len(pairs):
            lost.extend(key for key, value in pairs if value != fields[key] and _holds_numbers([value]))
        return fields

    decoder, end = json.JSONDecoder(strict=False, object_pairs_hook=record), 0
    while (start := _SPACE.match(text, end).end()) < len(text):  # type: ignore[union-attr]
        document, end = decoder.raw_decode(text, start)
        yield document


def _is_plain(node: Json) -> bool:
    return not isinstance(node, list | dict)


def _holds_numbers(node: Json, listed: bool = False) -> bool:
    """Whether it has numbers in a list or under times. Others, such as a count of pages, are no series."""
    if isinstance(node, list):
        return any(_holds_numbers(item, True) for item in node)
    if isinstance(node, dict):
        return any(_holds_numbers(part, listed or key[:1].isdigit()) for key, part in node.items())
    return listed and bool(re.fullmatch(r"-?[\d.,]*\d(?:e[-+]?\d+)?", str(node)))


def _size(node: Json) -> int:
    """How many values it holds, going by the first item of each list."""
    if isinstance(node, dict):
        return sum(map(_size, node.values()))
    return len(node) * _size(node[0]) if isinstance(node, list) and node else 1


def _unwrapped(node: Json, lost: list[str]) -> Json:
    """The table in an answer such as {"status": "ok", "data": [...]}: the part with most of the values."""
    while not _is_plain(node):
        if isinstance(node, dict) and isinstance(names := node.get("columns"), list):
            rows = next(
                (rows for key, rows in node.items() if key != "columns" and _is_rows(rows, len(names))), None
            )
            if isinstance(rows, list):
                index = node.get("index")
                index = index if isinstance(index, list) and len(index) == len(rows) else [None] * len(rows)
                keys = list(map(str, names))
                if len(set(keys)) < max(len(row) for row in rows if isinstance(row, list)):
                    raise ValueError(
                        "a row has more cells than 'columns' has different names; name each cell"
                    )
                _leave_out(node, (names, rows, index), lost)
                return [
                    {"": label, **dict(zip(keys, row, strict=False))}
                    for label, row in zip(index, rows, strict=True)
                    if isinstance(row, list)
                ]
        if isinstance(node, list) and not (
            len(node) == 2 and isinstance(node[0], dict) and isinstance(node[1], list)
        ):
            break
        parts = list(node.values()) if isinstance(node, dict) else node
        assert isinstance(parts, list)
        largest = max(parts, key=_size, default=None)
        if _is_plain(largest) or sum(_alike(largest, part) for part in parts) > 1:
            break
        _leave_out(node if isinstance(node, dict) else dict(zip("12", parts, strict=True)), [largest], lost)
        node = largest
    return node


def _leave_out(node: Record, used: Sequence[Json], lost: list[str]) -> None:
    """Add to `lost` the keys of the parts that hold numbers and are not `used`."""
    lost += [
        key for key, part in node.items() if all(part is not own for own in used) and _holds_numbers(part)
    ]


def _is_rows(node: Json, width: int) -> bool:
    return isinstance(node, list) and bool(node) and isinstance(node[0], list) and len(node[0]) == width


def _alike(one: Json, other: Json) -> bool:
    """Whether they may be two columns, two records or two series of one table."""
    if isinstance(one, dict) and isinstance(other, dict):
        shared = one.keys() & other.keys()
        return len(shared) > len(other) / 2 and all(
            type(one[key]) is type(other[key]) or _is_plain(one[key]) for key in shared
        )
    if isinstance(one, list) and isinstance(other, list) and one and other:
        if _is_plain(one[0]) and _is_plain(other[0]):
            return len(one) == len(other) or all(isinstance(part[0], int | float) for part in (one, other))
        return _alike(one[0], other[0])
    return False


def _records(node: Json, above: Record, lost: list[str]) -> Iterator[Record]:
    """A flat record for each innermost item, with the fields of whatever holds it."""
    if isinstance(node, list):
        for item in node:
            yield from _records(item, above, lost)
        return
    if not isinstance(node, dict):
        yield above | {"value": node}
        return
    if all(map(_is_plain, node.values())):
        if len(node) > 2 and all(key[:1].isdigit() for key in node) and not above:  # {"2020-01": 5, ...}
            yield from ({"time": key, "value": value} for key, value in node.items())
        else:
            yield above | node if above else node
        return
    largest = max(node.values(), key=_size)
    parts = {
        key: part
        for key, part in node.items()
        if not _is_plain(part) and (part is largest or _alike(largest, part))
    }
    rest = above | _flat({key: part for key, part in node.items() if key not in parts}, lost)
    if (
        isinstance(largest, list)
        and largest
        and _is_plain(largest[0])
        and (len(parts) > 1 or len(largest) > 5)
    ):
        columns = {key: part for key, part in parts.items() if isinstance(part, list)}
        for row in range(max(map(len, columns.values()))):
            yield rest | {key: part[row] for key, part in columns.items() if row < len(part)}
    elif (
        isinstance(largest, dict)
        and len(largest) > 2
        and all(key[:1].isdigit() for key in largest)
        and all(map(_is_plain, largest.values()))
    ):
        keyed = {key: part for key, part in parts.items() if isinstance(part, dict)}
        for label in dict.fromkeys(label for part in keyed.values() for label in part):
            yield rest | {"": label} | {key: part.get(label) for key, part in keyed.items()}
    elif len(parts) > 1 and len(parts) == len(node):
        for key, part in parts.items():
            yield from _records(
                part, above | {"" if key[:1].isdigit() else f"id{len(above) or ''}": key}, lost
            )
    elif isinstance(largest, list) and len(largest) > 1 and isinstance(largest[0], dict):
        _leave_out(parts, [largest], lost)
        yield from _records(largest, rest, lost)
    else:
        yield above | _flat(node, lost)


def _flat(record: Record, lost: list[str], prefix: str = "") -> Record:
    """{"shop": {"id": 7}} as {"shop.id": 7}. Lists can have no role, and are left out."""
    flat: Record = {}
    for key, value in record.items():
        if isinstance(value, dict):
            flat |= _flat(value, lost, f"{prefix}{key}.")
        elif not isinstance(value, list):
            flat[prefix + key] = value
        elif _holds_numbers(value):
            lost.append(prefix + key)
    return flat


def _as_dates(name: str, cells: list[Json]) -> list[Json]:
    """JSON has no dates, so programs write the milliseconds or seconds since 1970."""
    if plain_name(name) not in {*TIME_NAMES, "", "index", "ts"}:
        return cells
    if not all(
        type(cell) is int or (isinstance(cell, str) and re.fullmatch(r"-?[0-9]{1,14}", cell))
        for cell in cells
    ):
        return cells
    numbers = [int(str(cell)) for cell in cells]
    if all(re.fullmatch(DIGIT_DATE, str(number)) for number in numbers) and numbers[0] > 10**11:
        return cells  # such as 202001312359
    size = max(map(abs, numbers))
    unit = "ms" if 10**11 <= size < 10**13 else "s" if 3 * 10**8 <= size < 19 * 10**8 else None
    return cells if unit is None else np.array(numbers, f"M8[{unit}]").astype(str).tolist()
