"""Checks of single arguments, each with an error that names the argument and the mend."""

from __future__ import annotations

import operator
from collections.abc import Collection
from types import NoneType, UnionType
from typing import Any, Union, get_args, get_origin, get_type_hints


def whole_number(value: Any, name: str, least: int = 0, most: int | None = None) -> int:
    """`value` as a Python int in [least, most]."""
    try:
        number = None if isinstance(value, bool) else operator.index(value)
    except TypeError:
        number = None
    if number is None:
        traced = "Tracer" in type(value).__name__
        mend = f"under jax.jit, list {name} in static_argnames" if traced else f"got {value!r}"
        raise TypeError(f"{name} must be a whole number; {mend}")
    if number < least:
        raise ValueError(f"{name} must be at least {least}, got {number}")
    if most is not None and number > most:
        raise ValueError(f"{name} is {number:,}, above jarma's limit; use at most {most:,}")
    return number


def one_of(value: object, name: str, choices: Collection[str]) -> str:
    """`value`, which must be one of the words `choices`."""
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}; got {value!r}")
    return value


def has_type(value: object, hint: object) -> bool:
    """Whether what JSON gave back is as its annotation says. A kind that JSON lacks is taken on trust."""
    origin, parts = get_origin(hint), get_args(hint)
    if origin in (Union, UnionType):
        return any(has_type(value, part) for part in parts)
    if origin is tuple:
        if not isinstance(value, tuple | list):
            return False
        parts = parts[:1] * len(value) if parts[-1] is ... else parts
        return len(value) == len(parts) and all(map(has_type, value, parts))
    if isinstance(hint, type) and hasattr(hint, "_fields"):
        fields = get_type_hints(hint).items()
        return isinstance(value, hint) and all(has_type(getattr(value, name), own) for name, own in fields)
    if hint is float:
        return isinstance(value, int | float)
    return isinstance(value, hint) if isinstance(hint, type) and hint in (int, bool, str, NoneType) else True
