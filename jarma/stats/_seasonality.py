"""How much of a series' variation about its trend is seasonal."""

from __future__ import annotations

from jarma._checks import whole_number
from jarma._descriptive.blocks import Batch, Series
from jarma._descriptive.strength import season_strength
from jarma._types import Floats


def seasonal_strength(y: Series, period: int) -> Floats:
    """max(0, 1 − Var(remainder) / Var(season + remainder)) of an STL decomposition, per series.

    R's ``forecast::nsdiffs`` takes a seasonal difference when this exceeds 0.64. Gaps are filled for the
    decomposition and left out of the variances. The result is NaN with 2 · period observed points or
    fewer, and for a constant or an exact line. Cost linear in n.

    >>> bool(seasonal_strength(np.tile([1.0, 5.0, 2.0, 0.0], 6), 4) > 0.99)
    True
    """
    period = whole_number(period, "period", 2)
    return season_strength(Batch.read(y), period, 2 * period + 1)
