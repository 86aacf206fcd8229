"""Checks of single arguments, each with an error that names the argument and the mend."""

from __future__ import annotations

import operator
from collections.abc import Collection
from typing import Any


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
