"""Information criteria as plain functions whose arguments broadcast. Smaller is better.

They compare only models of the same data, with the same differencing and transform.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from jarma._ragged import as_floats
from jarma._types import Floats


def aic(loglik: ArrayLike, k: ArrayLike) -> Floats:
    """−2 ln L + 2k, for k parameters with σ² among them.

    >>> aic([-10.0, -9.5], [2, 3]).tolist()
    [24.0, 25.0]
    """
    loglik, k = _read(loglik=loglik, k=k)
    return -2 * loglik + 2 * k


def aicc(loglik: ArrayLike, k: ArrayLike, n: ArrayLike) -> Floats:
    """−2 ln L + 2kn/(n − k − 1); infinite when n ≤ k + 1, so that such a model is never chosen."""
    loglik, k, n = _read(loglik=loglik, k=k, n=n)
    with np.errstate(all="ignore"):
        return -2 * loglik + np.where(n <= k + 1, np.inf, 2 * k * n / (n - k - 1))


def bic(loglik: ArrayLike, k: ArrayLike, n: ArrayLike) -> Floats:
    """Schwarz's −2 ln L + k ln n."""
    loglik, k, n = _read(loglik=loglik, k=k, n=n)
    return -2 * loglik + k * _log(n)


def hqic(loglik: ArrayLike, k: ArrayLike, n: ArrayLike) -> Floats:
    """Hannan and Quinn's −2 ln L + 2k ln ln n."""
    loglik, k, n = _read(loglik=loglik, k=k, n=n)
    return -2 * loglik + 2 * k * _log(_log(n))


def fpe(sigma2: ArrayLike, p: ArrayLike, n: ArrayLike) -> Floats:
    """The final prediction error σ̂²(n + p)/(n − p) of an AR(p); infinite when n ≤ p."""
    sigma2, p, n = _read(sigma2=sigma2, p=p, n=n)
    with np.errstate(all="ignore"):
        return sigma2 * np.where(n <= p, np.inf, (n + p) / (n - p))


def akaike_bic(sigma2: ArrayLike, m: ArrayLike, n: ArrayLike, sum_of_squares: ArrayLike) -> Floats:
    """Akaike's (n − m) ln(nσ̂²/(n − m)) + n(1 + ln √(2π)) + m ln((Σxₜ² − nσ̂²)/m), for m = p + q.

    `sum_of_squares` is Σxₜ² of the centred data. The last term vanishes for m = 0. The result is NaN
    when n ≤ m, and for a model with coefficients that explains nothing.
    """
    sigma2, m, n, total = _read(sigma2=sigma2, m=m, n=n, sum_of_squares=sum_of_squares)
    with np.errstate(all="ignore"):
        explained = np.where(m == 0, 0, m * _log((total - n * sigma2) / m))
        return (n - m) * _log(n * sigma2 / (n - m)) + n * (1 + np.log(2 * np.pi) / 2) + explained


def _log(x: np.ndarray) -> np.ndarray:
    return np.log(np.where(x > 0, x, np.nan))


def _read(**arguments: ArrayLike) -> list[np.ndarray]:
    arrays = {name: as_floats(value, name) for name, value in arguments.items()}
    for name, array in arrays.items():
        if name != "loglik" and (array < 0).any():
            raise ValueError(f"{name} cannot be negative; the order of arguments is {', '.join(arrays)}")
    try:
        np.broadcast_shapes(*(array.shape for array in arrays.values()))
    except ValueError:
        shapes = ", ".join(f"{name} {array.shape}" for name, array in arrays.items())
        raise ValueError(f"the shapes must broadcast against each other; got {shapes}") from None
    return list(arrays.values())
