"""The options that a fit keeps, so that `update` can do the same again and `save` can write them."""

from __future__ import annotations

from typing import Any, NamedTuple

from jarma._calendar.events import Event
from jarma._calendar.holiday_dates import Listing


class Choice(NamedTuple):
    """The options of `auto` alone. An order is None for the default, or its sorted choices."""

    period: int
    criterion: str
    combine: bool
    include_mean: bool | None
    p: tuple[int, ...] | None
    d: tuple[int, ...] | None
    q: tuple[int, ...] | None
    P: tuple[int, ...] | None
    D: tuple[int, ...] | None
    Q: tuple[int, ...] | None
    waves: tuple[float, ...] = ()  # the periods that go by Fourier terms
    further: tuple[int, ...] = ()  # those of them that are seasons of the model instead, if a series allows


class Recipe(NamedTuple):
    """What was asked for. JSON can hold every field, and one that a file lacks takes its default."""

    orders: tuple[int, ...] | None = None  # as in `Models`; None if they were chosen for each series
    has_mean: bool = False
    transform: str | float | None = None
    method: str = "ml"
    starts: int | None = None
    depth: int | None = None
    holidays: Listing | None = None
    calendar: bool = False
    strictness: float = 1.0  # in critical values: a series keeps its outliers if one is this large
    choice: Choice | None = None
    preset: str | None = None
    # The period, kind, trend and window of `fit_decomposed`. The models are then those of the remainder.
    decomposition: tuple[int, str, str | int, int | None] | None = None
    outliers: bool = False
    pool: str | None = None
    # The save format whose rules of forecasting the fit keeps, so that an old file forecasts as it did.
    rules: int = 3

    def to_json(self) -> dict[str, object]:
        return self._asdict() | {"choice": self.choice and self.choice._asdict()}

    @classmethod
    def from_json(cls, saved: dict[str, Any]) -> Recipe:
        choice = saved.get("choice")
        recipe = cls(**_with_tuples(saved))._replace(choice=choice and Choice(**_with_tuples(choice)))
        if isinstance(recipe.holidays, tuple):
            return recipe._replace(holidays=tuple(Event(*fields) for fields in recipe.holidays))
        return recipe


def _with_tuples(saved: dict[str, Any]) -> dict[str, Any]:
    return {name: as_tuples(value) for name, value in saved.items()}


def as_tuples(saved: Any) -> Any:
    """What JSON has made lists of, as it was."""
    return tuple(map(as_tuples, saved)) if isinstance(saved, list) else saved
