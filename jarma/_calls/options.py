"""The options of `fit` and `auto`: each is declared, checked and handed on here, for every way in.

An option that shapes the model also has a field of the same name in `Recipe` or `Choice`. It is copied
there, and so reaches the steps, `update` and `save`.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import DTypeLike

from jarma._calendar.calendar import Calendar
from jarma._calendar.holiday_dates import Listing, read_holidays
from jarma._checks import one_of, whole_number
from jarma._estimators.methods import METHODS, estimator
from jarma._fitting import pooling
from jarma._fitting.solver import Search, estimate
from jarma._fitting.template import template
from jarma._panel import limits, transforms
from jarma._panel.recipe import Choice, Recipe
from jarma._panel.sample import Sample
from jarma._panel.state import State
from jarma._ragged import as_floats
from jarma._runtime.placement import Placement
from jarma._selection import outlying
from jarma._selection.lattice import read_choices
from jarma._selection.periods import arima_seasons, default_periods, implied_periods, read_periods
from jarma._selection.preparation import prepared
from jarma._selection.preset.members import PRESETS, STRICTNESS, combined
from jarma._types import (
    Devices,
    Fixed,
    Order,
    SeasonalOrder,
    Seasons,
    Transform,
)

if TYPE_CHECKING:
    import optax


def _option(default: object, read: Callable[[Any, str], object] | None = None, only: str = "") -> Any:
    """A field that `read(value, name)` checks, and that `only` one of "fit" and "auto" may take."""
    return field(default=default, metadata={"read": read, "only": only})


def _read_optimizer(optimizer: object, name: str) -> object:
    if not (hasattr(optimizer, "init") and hasattr(optimizer, "update")):
        raise TypeError(f"{name} must be an Optax optimiser, such as optax.adam(0.05); got {optimizer!r}")
    return optimizer


@dataclass(frozen=True, eq=False)
class Options:
    """The user's keywords. One without a reader is checked when the data or the devices are known."""

    chosen: bool  # whether the orders are to be chosen, as by `auto`

    include_mean: bool | None = _option(None, partial(limits.read_flag, optional=True))
    transform: Transform = _option(None, transforms.read)
    holidays: Listing | None = _option(None, read_holidays)
    calendar: bool | None = _option(None, partial(limits.read_flag, optional=True))
    outliers: bool | None = _option(None, partial(limits.read_flag, optional=True))
    dtype: DTypeLike = _option("float64")
    device: Devices = _option(None)
    progress: bool | None = _option(None)

    order: Order | None = _option((0, 0, 0), only="fit")
    seasonal_order: SeasonalOrder | None = _option(None, only="fit")
    fixed: Fixed | None = _option(None, only="fit")
    method: str = _option("ml", partial(one_of, choices=METHODS), "fit")
    optimizer: optax.GradientTransformation | None = _option(None, _read_optimizer, "fit")
    starts: int | None = _option(None, partial(whole_number, least=1, most=limits.STARTS), "fit")
    depth: int | None = _option(None, partial(whole_number, least=1, most=limits.HORIZON), "fit")
    pool: str | None = _option(None, partial(one_of, choices=pooling.POOLS), "fit")

    period: tuple[float, ...] | None = _option(None, read_periods, "auto")
    preset: str | None = _option(None, partial(one_of, choices=PRESETS), "auto")
    combine: bool = _option(False, limits.read_flag, "auto")
    criterion: str = _option("aicc", partial(one_of, choices=("aicc", "aic", "bic", "hqic")), "auto")
    p: tuple[int, ...] | None = _option(None, read_choices, "auto")
    d: tuple[int, ...] | None = _option(None, read_choices, "auto")
    q: tuple[int, ...] | None = _option(None, read_choices, "auto")
    P: tuple[int, ...] | None = _option(None, read_choices, "auto")
    D: tuple[int, ...] | None = _option(None, read_choices, "auto")
    Q: tuple[int, ...] | None = _option(None, read_choices, "auto")

    @classmethod
    def read(cls, *, chosen: bool, **given: object) -> Options:
        checked: dict[str, Any] = {}
        for name, value in given.items():
            read, unset = _FIELDS[name].metadata["read"], value is None and _FIELDS[name].default is None
            checked[name] = value if unset or read is None else read(value, name)
        return cls(chosen, **checked)

    @classmethod
    def of_call(cls, arguments: Mapping[str, object], *, chosen: bool) -> Options:
        """The options among the `arguments` of a call that spells them out in its signature."""
        return cls.read(chosen=chosen, **{name: arguments[name] for name in _FIELDS if name in arguments})

    @classmethod
    def of_either(
        cls,
        order: Order | None,
        seasonal_order: SeasonalOrder | None,
        period: Seasons | None,
        others: Mapping[str, object],
    ) -> Options:
        """For a call that works as `fit` if it has an `order`, and otherwise as `auto`."""
        if order is None and seasonal_order is not None:
            raise ValueError("seasonal_order needs order; or give only period, and the model is chosen")
        own = {}
        for name, given in others.items():
            if name not in _FIELDS:
                raise TypeError(f"{name}= is an option of neither jarma.fit nor jarma.auto; leave it out")
            if _FIELDS[name].metadata["only"] in ("", "auto" if order is None else "fit"):
                own[name] = given
            elif not (isinstance(given, str | bool | None) and given == _FIELDS[name].default):
                raise ValueError(
                    f"{name}= is for a fixed order; pass order= too, or leave it out"
                    if order is None
                    else f"{name}= is for models that jarma chooses; leave out one of it and order="
                )
        if order is None:
            return cls.read(chosen=True, period=period, **own)
        period = None if period is None else limits.read_period(period)
        if (
            period
            and isinstance(seasonal_order, list | tuple)
            and list(map(np.ndim, seasonal_order)) == [0] * 3
        ):
            seasonal_order = (*seasonal_order, period)
        return cls.read(chosen=False, order=order, seasonal_order=seasonal_order, **own)

    @classmethod
    def of_fit(cls, state: State) -> Options:
        """The options that made `state`, which has given or chosen orders. It keeps no optimiser."""
        recipe, models, choice = state.recipe, state.models, state.recipe.choice
        kept = recipe._asdict() | (choice._asdict() if choice else {})
        kept |= state.placement._asdict() | {"device": state.placement.devices}
        options = cls(choice is not None, **{name: kept[name] for name in _FIELDS if name in kept})
        if choice is not None:
            return replace(options, period=tuple(sorted({choice.period, *choice.waves} - {1})) or (1,))
        assert recipe.orders is not None
        order, *seasons = map(tuple, np.reshape(recipe.orders, (-1, 3)).tolist())
        held = np.where(models.fixed & ~state.built, models.params, np.nan)
        held[:, models.shape.size] -= models.level
        columns = np.flatnonzero(~np.isnan(held).all(0))
        return replace(
            options,
            order=order,
            seasonal_order=[(*one, period) for one, period in zip(seasons, models.periods, strict=True)],
            include_mean=recipe.has_mean,
            fixed={state.parameter_names[j]: held[:, j] for j in columns} or None,
        )

    def placement(self) -> Placement:
        """It is read where the work is done: a Dask worker may have devices that the caller lacks."""
        return Placement.read(self.dtype, self.device, self.progress)

    def recipe(self, calendar_period: int | None) -> tuple[Recipe, tuple[int, ...]]:
        """The recipe and the periods, for data whose dates give `calendar_period`."""
        recipe = Recipe(**self._shared_with(Recipe._fields))
        recipe = recipe._replace(calendar=bool(self.calendar), outliers=bool(self.outliers))
        if self.preset and self.outliers is None:
            recipe = recipe._replace(outliers=True, strictness=STRICTNESS)
        if not self.chosen:
            orders, periods = limits.read_orders(self.order, self.seasonal_order, calendar_period)
            has_mean = not any(orders[1::3]) if self.include_mean is None else self.include_mean
            return recipe._replace(orders=orders, has_mean=has_mean), periods
        asked = self.period or read_periods(calendar_period or 1)
        period, *further = arima_seasons(asked)
        waves = tuple(one for one in asked if one != period)
        choice = Choice(**self._shared_with(Choice._fields))._replace(period=period, waves=waves)
        choice = choice._replace(further=tuple(further))
        if period == 1:
            if any(order[0] for order in (choice.P, choice.D, choice.Q) if order):
                raise ValueError("P, D and Q need a period of 2 or more, and whole; pass period=12, say")
            choice = choice._replace(P=(0,), D=(0,), Q=(0,))
        return recipe._replace(starts=1, choice=choice), (period,)

    def fit(self, sample: Sample) -> State:
        """The fit of `sample`. Telling of failed series is left to the caller."""
        options = self._with_preset(sample.labels.calendar) if self.preset else self
        if self.chosen and not options.period:
            options = replace(options, period=default_periods(sample.labels.calendar, sample.values))
        placement, (recipe, period) = self.placement(), options.recipe(sample.labels.period)
        if self.chosen:
            return (combined if self.preset else outlying.chosen_robustly)(sample, recipe, placement)
        if self.pool:
            return self._pooled(sample)
        if self.outliers:
            return self._with_outliers(sample)
        sample = prepared(sample, recipe, period, placement, self.fixed)
        models = template(sample, recipe, period, self.fixed)
        estimator(self.method, depth=self.depth).check(
            models.shape, np.asarray(models.fixed.any(0)), self.starts, self.optimizer
        )
        search = Search(self.method, self.starts, self.optimizer, depth=self.depth)
        return State(sample, estimate(sample, models, search, placement), recipe, placement)

    def for_rows(self, rows: np.ndarray, count: int) -> Options:
        """The options for the series `rows` of `count`: a fixed coefficient may differ by series."""
        fixed = self.fixed
        if fixed is None:
            return self

        def spread(given: object, axes: int) -> np.ndarray:
            array = as_floats(given, "fixed")
            if array.ndim == axes and len(array) != count:
                raise ValueError(
                    f"fixed has values for {len(array):,} series; pass one, or one for each series"
                )
            return array[rows] if array.ndim == axes else array

        if hasattr(fixed, "items"):
            return replace(self, fixed={name: spread(given, 1) for name, given in fixed.items()})
        return replace(self, fixed=spread(fixed, 2))

    def _pooled(self, sample: Sample) -> State:
        if self.method != "ml" or self.optimizer is not None:
            raise ValueError(
                "pool= works on the exact likelihood by itself; leave out method= and optimizer="
            )
        separate = replace(self, pool=None).fit(sample)
        return pooling.pooled(replace(separate, recipe=separate.recipe._replace(pool=self.pool)))

    def _with_outliers(self, sample: Sample) -> State:
        plain = replace(self, outliers=False)

        def refit(rows: np.ndarray, cleaned: Sample) -> State:
            return plain.for_rows(rows, len(sample)).fit(cleaned)

        search = Search(self.method, self.starts, self.optimizer, warm=True, depth=self.depth)
        state = outlying.with_outliers(plain.fit(sample), search)
        if isinstance(self.transform, str) or self.holidays is not None or self.calendar:
            state = outlying.chosen_again(state, search, refit)
        return replace(state, recipe=state.recipe._replace(outliers=True))

    def _with_preset(self, calendar: Calendar) -> Options:
        """These options, with the preset's in place of those that the user left open."""
        return replace(
            self,
            combine=True,
            period=implied_periods(calendar, self.period),
            calendar=calendar.style.dated if self.calendar is None else self.calendar,
            transform="auto" if self.transform is None else self.transform,
        )

    def _shared_with(self, names: tuple[str, ...]) -> dict[str, Any]:
        return {name: getattr(self, name) for name in names if name in _FIELDS}


_FIELDS = {one.name: one for one in fields(Options) if one.metadata}
