"""Identification, hypothesis tests and decomposition, for one series or many, in NumPy."""

from jarma._descriptive.correlogram import Correlogram, correlogram
from jarma._descriptive.decomposition import Decomposition, decompose
from jarma.stats._adf import adf
from jarma.stats._boxcox import boxcox_lambda
from jarma.stats._counting import difference_sign, rank, turning_point
from jarma.stats._criteria import aic, aicc, akaike_bic, bic, fpe, hqic
from jarma.stats._kpss import kpss
from jarma.stats._mean import MeanInterval, mean_interval
from jarma.stats._normality import cramer_von_mises, jarque_bera, shapiro_francia, shapiro_wilk
from jarma.stats._portmanteau import box_pierce, ljung_box, mcleod_li
from jarma.stats._results import TestResult, UnitRootResult
from jarma.stats._seasonality import seasonal_strength
from jarma.stats._variance import constant_variance

__all__ = [
    "Correlogram",
    "Decomposition",
    "MeanInterval",
    "TestResult",
    "UnitRootResult",
    "adf",
    "aic",
    "aicc",
    "akaike_bic",
    "bic",
    "box_pierce",
    "boxcox_lambda",
    "constant_variance",
    "correlogram",
    "cramer_von_mises",
    "decompose",
    "difference_sign",
    "fpe",
    "hqic",
    "jarque_bera",
    "kpss",
    "ljung_box",
    "mcleod_li",
    "mean_interval",
    "rank",
    "seasonal_strength",
    "shapiro_francia",
    "shapiro_wilk",
    "turning_point",
]
