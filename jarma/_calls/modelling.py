"""A fixed order or `auto`, for the calls that take either and pass their options on."""

from __future__ import annotations

from inspect import signature
from typing import Any

from jarma._calls.auto import auto
from jarma._calls.fit import fit
from jarma._panel import limits
from jarma._panel.sample import Sample
from jarma._panel.state import State
from jarma._results import display


def read_model(order: Any, seasonal_order: Any, period: Any, options: dict[str, Any]) -> dict[str, Any]:
    """The keywords for `fit` if there is an `order`, and otherwise for `auto`."""
    period = None if period is None else limits.read_period(period)
    if order is None and seasonal_order is not None:
        raise ValueError("seasonal_order needs order; or give only period, and the model is chosen")
    own, other = (signature(call).parameters for call in ((auto, fit) if order is None else (fit, auto)))
    for name, given in options.items():
        if name not in own and name not in other:
            raise TypeError(f"{name}= is an option of neither jarma.fit nor jarma.auto; leave it out")
        if name not in own and not (isinstance(given, str | bool | None) and given == other[name].default):
            raise ValueError(
                f"{name}= is for a fixed order; pass order= too, or leave it out"
                if order is None
                else f"{name}= is for models that jarma chooses; leave out one of it and order="
            )
    options = {name: given for name, given in options.items() if name in own}
    if order is None:
        return options | {"period": period}
    if period and isinstance(seasonal_order, list | tuple) and len(seasonal_order) == 3:
        seasonal_order = (*seasonal_order, period)
    return options | {"order": order, "seasonal_order": seasonal_order}


def fitted(sample: Sample, model: dict[str, Any]) -> State:
    """The fit by the keywords of `read_model`. Telling of failed series is left to the caller."""
    with display.silenced():
        return (fit if "order" in model else auto)(sample, **model)._state
