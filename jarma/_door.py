"""The one way to the plain data behind a public result, for the rest of the package."""

from __future__ import annotations

from typing import Protocol, TypeVar

_Held = TypeVar("_Held", covariant=True)


class _Result(Protocol[_Held]):
    @property
    def _state(self) -> _Held: ...


def state_of(result: _Result[_Held]) -> _Held:
    """What `result` presents: a `State`, but the `Trial` of a backtest and the `Parts` of a decomposition."""
    return result._state  # noqa: SLF001
