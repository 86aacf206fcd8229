"""`jarma.fit_decomposed`: a classical decomposition, an ARMA remainder and the forecast that joins them."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

from numpy.typing import DTypeLike

from jarma._checks import one_of
from jarma._descriptive.decomposition import read_scheme
from jarma._fitting.remainder import decomposing, lambdas
from jarma._fitting.solver import Search, estimate
from jarma._fitting.template import template
from jarma._panel import limits, transforms
from jarma._panel.reading import read_sample
from jarma._panel.recipe import Choice, Recipe
from jarma._panel.sample import Sample
from jarma._panel.state import State
from jarma._results import display
from jarma._results.decomposed import DecomposedFit
from jarma._runtime.placement import Placement
from jarma._selection.automatic import choose
from jarma._types import (
    Columns,
    Data,
    Devices,
    Order,
    Transform,
)


def fit_decomposed(
    y: Data,
    period: int | None = None,
    order: Order | None = None,
    *,
    kind: str = "additive",
    trend: str | int = "linear",
    window: int | None = None,
    transform: Transform = None,
    criterion: str = "aicc",
    dtype: DTypeLike = "float64",
    device: Devices = None,
    progress: bool | None = None,
    id: Columns | None = None,
    time: Columns | None = None,
    value: Columns | None = None,
    freq: str | None = None,
) -> DecomposedFit:
    """Take a trend and a season out of each series, and fit an ARMA model without a mean to the rest.

    Args:
        y: What `jarma.fit` takes.
        period: The length of the season, or 1 for none. With dates it may be left out.
        order: (p, 0, q) for the remainder. None chooses it for each series by `criterion`.
        kind, trend, window: As for `jarma.stats.decompose`.
        transform: "log", a Box-Cox λ or "boxcox", applied before an additive decomposition.

    The other arguments are those of `jarma.fit`.

    >>> y = np.arange(12) + np.tile([1, -1], 6)
    >>> fit_decomposed(y, 2, (0, 0, 0)).forecast(2).mean.round(6).tolist()
    [13.0, 12.0]
    """
    model = Decomposing(period, order, kind, trend, window, transform, criterion, dtype, device, progress)
    sample = read_sample(y, None, id=id, time=time, value=value, freq=freq)
    return DecomposedFit(display.warned(model.fit(sample)))


class Decomposing(NamedTuple):
    """The options of `fit_decomposed`, which stand in for `Options` in a backtest."""

    period: int | None
    order: Order | None
    kind: str = "additive"
    trend: str | int = "linear"
    window: int | None = None
    transform: Transform = None
    criterion: str = "aicc"
    dtype: DTypeLike = "float64"
    device: Devices = None
    progress: bool | None = None

    @classmethod
    def among(cls, options: Mapping[str, Any], **named: object) -> Decomposing | None:
        """What `options` ask for by a `trend` or a `kind`, if anything. `named` are options unless None."""
        if "trend" not in options and "kind" not in options:
            return None
        given: dict[str, Any] = {"period": None, "order": None, **options}
        given |= {name: one for name, one in named.items() if one is not None}
        for name in given.keys() - cls._fields:
            raise TypeError(
                f"trend= and kind= ask for jarma.fit_decomposed, which has no {name}=; leave it out"
            )
        return cls(**given)

    def fit(self, sample: Sample) -> State:
        placement, recipe = Placement.read(self.dtype, self.device, self.progress), self._recipe(sample)

        def fit_rest(rest: Sample, plain: Recipe) -> State:
            if plain.choice is not None:
                return choose(rest, plain, placement)
            return State(
                rest, estimate(rest, template(rest, plain, 1), Search(), placement), plain, placement
            )

        return decomposing(sample, recipe, lambdas(sample, recipe), sample.values.lengths.copy(), fit_rest)

    def _recipe(self, sample: Sample) -> Recipe:
        transform, period = transforms.read(self.transform), self.period
        if period is None and (period := sample.labels.period) is None:
            raise ValueError(
                "y has no dates to give the period; pass period=12, say, or period=1 for no season"
            )
        scheme = read_scheme(limits.read_period(period), self.kind, self.trend, self.window, True)
        if scheme.multiplicative and transform is not None:
            raise ValueError("a transform takes the place of kind='multiplicative'; pass only one of them")
        orders = None if self.order is None else limits.read_orders(self.order, None, None)[0]
        if orders is not None and orders[1]:
            raise ValueError(f"order must be (p, 0, q), as the trend is removed instead; got {self.order!r}")
        criterion = one_of(self.criterion, "criterion", ("aicc", "aic", "bic", "hqic"))
        choice = Choice(1, criterion, False, False, p=None, d=(0,), q=None, P=(0,), D=(0,), Q=(0,))
        trend = "moving_average" if scheme.degree is None else scheme.degree
        return Recipe(
            orders,
            transform=transform,
            choice=choice if orders is None else None,
            decomposition=(scheme.period, self.kind, trend, scheme.window),
        )
