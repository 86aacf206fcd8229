"""A table of fitted models, or of models that wait to be fitted."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace

import numpy as np
from numpy.typing import ArrayLike

from jarma import stats
from jarma._core.shape import Periods, Shape, as_periods
from jarma._panel import transforms
from jarma._panel.status import Status, usable

ARMA = [0, 2, 3, 5]  # where p, q, and P and Q of the first season, lie in `orders`
DIFFERENCES = slice(1, None, 3)
LEAST_SPARE = 3  # points beyond the coefficients: AICC is then finite


def arma(orders: ArrayLike) -> np.ndarray:
    """The order of each factor: `orders` without the differences."""
    return np.delete(orders, DIFFERENCES, axis=-1)


@dataclass(frozen=True, eq=False)
class Models:
    """A row for each model. `params` has the columns of `shape`, then the mean, then the regressors.

    A coefficient that a model lacks is zero. The numbers are on the working scale of `transforms`.
    """

    shape: Shape
    periods: tuple[int, ...]  # of each season
    series: np.ndarray  # the row of the sample that the model describes
    orders: np.ndarray  # p, d, q, and then P, D, Q of each season
    has_mean: np.ndarray
    params: np.ndarray
    fixed: np.ndarray  # like `params`
    dropped: np.ndarray  # like `params`: a regressor that adds nothing to those before it
    lam: np.ndarray
    sigma: np.ndarray
    loglik: np.ndarray
    nobs: np.ndarray
    status: np.ndarray
    position: np.ndarray  # of the first value at fault, or -1
    span: np.ndarray  # how long the series was when the model was estimated
    precise: np.ndarray  # float32 was not enough, so the model works in float64 on the CPU
    weight: np.ndarray  # in a mixture of models of one series

    @classmethod
    def blank(
        cls,
        shape: Shape,
        period: Periods,
        series: np.ndarray,
        orders: tuple[int, ...],
        has_mean: bool,
        regressors: int,
        lam: np.ndarray,
    ) -> Models:
        count, width = len(series), shape.size + 1 + regressors
        return cls(
            shape,
            as_periods(period),
            series,
            orders=np.broadcast_to(orders, (count, len(orders))).astype(np.int16),
            has_mean=np.broadcast_to(has_mean, count).copy(),
            params=np.zeros((count, width)),
            fixed=np.zeros((count, width), bool),
            dropped=np.zeros((count, width), bool),
            lam=lam,
            sigma=np.full(count, np.nan),
            loglik=np.full(count, np.nan),
            nobs=np.zeros(count, np.int64),
            status=np.zeros(count, np.uint8),
            position=np.full(count, -1),
            span=np.zeros(count, np.int64),
            precise=np.zeros(count, bool),
            weight=np.ones(count),
        )

    def __len__(self) -> int:
        return len(self.series)

    def arrays(self) -> dict[str, np.ndarray]:
        return {name: getattr(self, name) for name in _ARRAYS}

    def take(self, rows: np.ndarray | list[int]) -> Models:
        """A copy of the models `rows`, which are positions or a mask."""
        return Models(
            self.shape, self.periods, **{name: array[rows] for name, array in self.arrays().items()}
        )

    def copy(self) -> Models:
        return Models(
            self.shape, self.periods, **{name: array.copy() for name, array in self.arrays().items()}
        )

    def put(self, rows: np.ndarray, other: Models) -> None:
        """Overwrite the models `rows` with `other`, of the same shape. They keep their series."""
        for name, array in other.arrays().items():
            if name != "series":
                getattr(self, name)[rows] = array

    def widened(self, shape: Shape) -> Models:
        """The same models in the columns of a larger shape."""
        places = np.concatenate([shape.places(self.shape), shape.size + np.arange(self.beta.shape[1])])
        wide = {}
        for name in ("params", "fixed", "dropped"):
            wide[name] = np.zeros((len(self), places[-1] + 1), getattr(self, name).dtype)
            wide[name][:, places] = getattr(self, name)
        return replace(self, shape=shape, **wide)  # type: ignore[arg-type]

    def with_regressors(self, sources: np.ndarray) -> Models:
        """The same models with their regressors `sources`, where −1 is a new one, which is dropped."""
        own = self.shape.size + 1
        columns = np.concatenate([np.arange(own), np.where(sources < 0, -1, own + sources)])
        params, fixed, dropped = (
            np.pad(array, [(0, 0), (0, 1)], constant_values=new).take(columns, axis=1)
            for array, new in ((self.params, 0), (self.fixed, False), (self.dropped, True))
        )
        return replace(self, params=params, fixed=fixed, dropped=dropped)

    @property
    def period(self) -> int:
        """That of the first season."""
        return self.periods[0]

    @property
    def lost(self) -> np.ndarray:
        """The points that differencing takes."""
        return self.orders[:, DIFFERENCES] @ [1, *self.periods]

    @property
    def coefs(self) -> np.ndarray:
        return self.params[:, : self.shape.size]

    @property
    def beta(self) -> np.ndarray:
        """The mean, then the regressors."""
        return self.params[:, self.shape.size :]

    @property
    def present(self) -> np.ndarray:
        """Which of `params` each model has."""
        present, k = np.ones(self.params.shape, bool), self.shape.size
        present[:, :k], present[:, k] = self.shape.mask(arma(self.orders)), self.has_mean
        return present

    @property
    def free(self) -> np.ndarray:
        """Which of `params` were estimated."""
        return self.present & ~self.fixed & ~self.dropped

    @property
    def spare(self) -> np.ndarray:
        """The points that are left to measure the error by, as in a regression on the past of the series.

        The AR terms take as many points as they reach back over, and each estimate takes one more.
        """
        return self.nobs - self.orders[:, ::3] @ [1, *self.periods] - self.free.sum(1)

    @property
    def overloaded(self) -> np.ndarray:
        """The models with no more points than coefficients or, with a regressor, too few for AICC."""
        free = self.free
        regressed = free[:, self.shape.size + 1 :].any(1) & ~self.perfect
        return self.nobs - free.sum(1) < np.where(regressed, LEAST_SPARE, 1)

    @property
    def ok(self) -> np.ndarray:
        return usable(self.status)

    @property
    def perfect(self) -> np.ndarray:
        return self.status == Status.PERFECT

    @property
    def level(self) -> np.ndarray:
        """What the working scale adds to the mean. A difference removes it."""
        return np.where(self.orders[:, DIFFERENCES].any(1), 0, transforms.offset(self.lam))

    @property
    def estimates(self) -> np.ndarray:
        """`params` with the mean on the scale of the transform, and NaN for a model that failed."""
        params = np.where(self.ok[:, None], self.params, np.nan)
        params[:, self.shape.size] -= self.level
        return params

    @property
    def sigma2(self) -> np.ndarray:
        with np.errstate(over="ignore", under="ignore"):
            return self.sigma**2

    def criterion(self, name: str) -> np.ndarray:
        """AIC, AICC, BIC or HQIC, with σ² among the parameters."""
        arguments = self.loglik, self.free.sum(1) + 1, self.nobs
        with np.errstate(invalid="ignore"):
            return np.where(
                self.perfect, -np.inf, getattr(stats, name)(*arguments[: 2 if name == "aic" else 3])
            )

    def names(self) -> np.ndarray:
        """Each model as text, such as ARIMA(0,1,1)(0,1,1)[12]."""
        table = np.column_stack([self.orders, self.has_mean])
        # Few distinct models: sort one number for each rather than the rows.
        key = np.ravel_multi_index(tuple(table.T), table.max(0, initial=0) + 1)
        _, first, inverse = np.unique(key, return_index=True, return_inverse=True)
        return np.array([describe(row[:-1], self.periods, row[-1]) for row in table[first]], object)[inverse]


_ARRAYS = [field.name for field in fields(Models)[2:]]


def describe(orders: Sequence[int], period: Periods, has_mean: bool) -> str:
    (p, d, q), *seasons = np.reshape(orders, (-1, 3)).tolist()
    each = zip(seasons, as_periods(period), strict=True)
    seasonal = "".join(f"({P},{D},{Q})[{s}]" for (P, D, Q), s in each if P or D or Q)
    mean = " with drift" if any(orders[DIFFERENCES]) else " with mean"
    return f"ARIMA({p},{d},{q}){seasonal}" + mean * bool(has_mean)


def concatenate(parts: list[Models]) -> Models:
    arrays = {name: np.concatenate([getattr(part, name) for part in parts]) for name in parts[0].arrays()}
    return Models(parts[0].shape, parts[0].periods, **arrays)
