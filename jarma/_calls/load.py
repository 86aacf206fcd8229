"""`jarma.load`."""

from __future__ import annotations

from jarma._panel import storage
from jarma._results.fit import Fit
from jarma._runtime.placement import Placement
from jarma._types import (
    Devices,
    Path,
)


def load(path: Path, *, device: Devices = None) -> Fit:
    """The fit that `Fit.save` wrote to `path`. Nothing in the file is run as code."""
    return Fit(storage.load(path, Placement.read("float64", device, None).devices))
