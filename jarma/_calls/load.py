"""`jarma.load`."""

from __future__ import annotations

from typing import Any

from jarma._panel import storage
from jarma._results.decomposed import DecomposedFit
from jarma._results.fit import Fit
from jarma._runtime.placement import Placement
from jarma._types import (
    Devices,
    Path,
)


def load(path: Path, *, device: Devices = None) -> Fit | Any:
    """The `Fit`, or the `DecomposedFit`, that `save` wrote to `path`. Nothing in the file is run as code."""
    # Naming both classes as the result would make a type checker refuse the attributes of either.
    state = storage.load(path, Placement.read("float64", device, None).devices)
    return DecomposedFit(state) if state.recipe.decomposition else Fit(state)
