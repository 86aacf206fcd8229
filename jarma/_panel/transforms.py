"""The Box-Cox transform, with a λ for each series: 0 is the logarithm, and NaN is no transform.

The work is done on y^λ/λ, which is (y^λ − 1)/λ plus `offset`: for tiny data the 1 would take every digit.
"""

from __future__ import annotations

import numpy as np

from jarma._ragged import Ragged

_NEAR_LOG = 0.01
# A negative λ bounds the transformed scale, so that a forecast or its upper limit can be infinite.
_ESTIMATED_RANGE = (0.0, 2.0)
_LARGEST = 5.0
_DECADES = 290


def read(transform: object, name: str = "transform") -> str | float | None:
    """`transform=` as None, "boxcox", "auto" or a λ."""
    if transform is None:
        return None
    if isinstance(transform, str) and transform in ("log", "boxcox", "auto"):
        return 0.0 if transform == "log" else transform
    if (
        isinstance(transform, bool)
        or not isinstance(transform, int | float | np.integer | np.floating)
        or not -_LARGEST <= transform <= _LARGEST
    ):
        raise ValueError(
            f'{name} must be None, "log", "boxcox", "auto" or a Box-Cox λ from -5 to 5; got {transform!r}'
        )
    return float(transform)


def lambdas(transform: str | float | None, values: Ragged, period: int) -> np.ndarray:
    if transform == "auto":
        raise ValueError('transform="auto" is for fit, auto and backtest; here pass None, "log" or "boxcox"')
    if transform != "boxcox":
        return np.full(len(values), np.nan if transform is None else transform, float)
    from jarma.stats import boxcox_lambda

    estimates = boxcox_lambda(values, period, bounds=_ESTIMATED_RANGE)
    # A series with a zero has no estimate. Under the logarithm it gets the status that says so.
    return np.where(np.isnan(estimates), values.first(lambda y: y <= 0) < 0, estimates)


def out_of_range(values: Ragged, series: np.ndarray, lam: np.ndarray) -> np.ndarray:
    """For each of `series`, whether the largest of its powers overflows or underflows."""
    if not (np.abs(lam) > 1).any():
        return np.zeros(len(lam), bool)
    low, high = (extreme[series] for extreme in values.extremes())
    with np.errstate(all="ignore"):
        return (np.abs(lam) > 1) & (np.abs(lam * np.log10(np.where(lam > 0, high, low))) > _DECADES)


def offset(lam: np.ndarray) -> np.ndarray:
    return np.divide(1, lam, out=np.zeros(lam.shape), where=np.abs(lam) >= _NEAR_LOG)


def forward(y: np.ndarray, lam: np.ndarray) -> np.ndarray:
    """The rows of `y` on the working scale."""
    if np.isnan(lam).all():
        return y
    lam = _spread(lam, y)
    with np.errstate(all="ignore"):
        if not np.nan_to_num(lam).any():
            return np.where(np.isnan(lam), y, np.log(y))
        near = np.where(lam == 0, np.log(y), np.expm1(lam * np.log(y)) / lam)
        return np.where(np.abs(lam) >= _NEAR_LOG, y**lam / lam, np.where(np.isnan(lam), y, near))


def backward(w: np.ndarray, lam: np.ndarray) -> np.ndarray:
    """The inverse of `forward`. Past the end of the working scale it gives the limit there: 0, or ∞."""
    if np.isnan(lam).all():
        return w
    lam = _spread(lam, w)
    with np.errstate(all="ignore"):
        if not np.nan_to_num(lam).any():
            return np.where(np.isnan(lam), w, np.exp(w))
        near = np.exp(np.where(lam == 0, w, np.log1p(np.maximum(lam * w, -1)) / lam))
        near = np.where(np.isnan(lam), w, near)
        return np.where(np.abs(lam) >= _NEAR_LOG, np.maximum(lam * w, 0) ** (1 / lam), near)


def moments(w: np.ndarray, stderr: np.ndarray, lam: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mean and standard deviation on the data's scale of a Gaussian on the working scale.

    They are exact for the logarithm, and by quadrature for λ > 0. For λ < 0 they do not exist, and these
    are their expansions for a small error.
    """
    if np.isnan(lam).all():
        return w, stderr
    median, power = backward(w, lam), _spread(lam, w)
    with np.errstate(all="ignore"):
        mean = median * np.exp(stderr**2 / 2)
        sd = mean * np.sqrt(np.expm1(stderr**2))
        if (lam > 0).any():
            first, second = np.zeros(w.shape), np.zeros(w.shape)
            nodes, weights = np.polynomial.hermite_e.hermegauss(16)
            for node, weight in zip(nodes, weights / weights.sum(), strict=True):
                change = backward(w + node * stderr, lam) - median
                first, second = first + weight * change, second + weight * change**2
            mean = np.where(power > 0, median + first, mean)
            sd = np.where(power > 0, np.sqrt(np.maximum(second - first**2, 0)), sd)
        relative = stderr / median**power
        mean = np.where(power < 0, median * (1 + (1 - power) * relative**2 / 2), mean)
        sd = np.where(power < 0, median * relative, sd)
        return np.where(np.isnan(power), w, mean), np.where(np.isnan(power), stderr, sd)


def _spread(lam: np.ndarray, like: np.ndarray) -> np.ndarray:
    return lam.reshape(-1, *(1,) * (like.ndim - 1))
