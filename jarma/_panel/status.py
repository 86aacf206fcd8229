"""What became of each series."""

from __future__ import annotations

from enum import IntEnum

import numpy as np


class JarmaWarning(UserWarning):
    """Some series of a call have no usable result, or not quite the one that was asked for."""

    __module__ = "jarma"


class Status(IntEnum):
    """The numbers are saved in files, and so never change. Below EMPTY the forecast is usable."""

    OK = 0
    BOUNDARY = 1
    PERFECT = 2
    NOT_CONVERGED = 3
    REPAIRED = 4
    ONE_POINT = 5
    EMPTY = 10
    TOO_SHORT = 11
    INFINITE = 12
    NON_POSITIVE = 13
    BAD_EXOG = 14
    UNSEEN_SEASON = 15
    NOT_CAUSAL = 16
    NO_SOLUTION = 17
    HAS_GAPS = 18
    NO_MOMENT_SOLUTION = 19
    TOO_LARGE = 20
    OUT_OF_RANGE = 21
    NO_FLOAT64 = 22


MESSAGES = {
    Status.OK: "",
    Status.BOUNDARY: "an MA root lies on the unit circle, so standard errors are only a rough guide",
    Status.PERFECT: "the fit is perfect: the series is continued exactly, with no error",
    Status.NOT_CONVERGED: "the optimiser stopped before a maximum; try a smaller model, or a difference",
    Status.REPAIRED: "the estimate was not causal and invertible, so it was repaired by moving its roots, "
    "and standard errors are only a rough guide; try method='ml', or a difference",
    Status.ONE_POINT: "the series has one point, which is carried forward; its intervals are unknown",
    Status.EMPTY: "the series is empty: it has no observed value",
    Status.TOO_SHORT: "the series is too short for the model; it needs more points, or a smaller model",
    Status.INFINITE: "the value at position {position} is infinite; make it NaN if it is missing",
    Status.NON_POSITIVE: "the value at position {position} is not positive, as the transform needs",
    Status.BAD_EXOG: "a regressor is missing or infinite at position {position}, where the series is known",
    Status.UNSEEN_SEASON: "a season is observed too seldom for a seasonal difference; use D = 0 or auto",
    Status.NOT_CAUSAL: "no causal model has the fixed coefficients; change them, or take a difference",
    Status.NO_SOLUTION: "the estimator has no solution for this series; try another method or order",
    Status.HAS_GAPS: "the series has gaps, which this method cannot take; use method='ml' or 'ls'",
    Status.NO_MOMENT_SOLUTION: "the moment equations have no solution: no causal, invertible model of this "
    "order has the sample autocorrelations; try another method or order",
    Status.TOO_LARGE: "the series has gaps, and the model reaches too far back to be computed with them; "
    "put jarma.regressors.fourier in place of the seasonal terms, or fill the gaps",
    Status.OUT_OF_RANGE: "the series, or its transform, leaves no room in the range of float64; change its "
    "unit, or make NaN a value that stands for a gap",
    Status.NO_FLOAT64: "the series needs float64, which a TPU lacks; set JAX_PLATFORMS=tpu,cpu",
}

_WORDS = np.array([Status(code).name.lower() if code in MESSAGES else "" for code in range(max(Status) + 1)])


def words(codes: np.ndarray) -> np.ndarray:
    return _WORDS[codes]


def usable(codes: np.ndarray) -> np.ndarray:
    return codes < Status.EMPTY
