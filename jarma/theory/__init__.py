"""The theory of a process: roots, lag polynomials, prediction and factorisation, as pure JAX functions."""

from jarma.theory._asymptotics import asymptotic_covariance
from jarma.theory._equivalents import cancel_common_factors, causal_invertible, common_factors, trim
from jarma.theory._polynomials import (
    ar_polynomial,
    difference,
    differencing_polynomial,
    expand,
    ma_polynomial,
    polynomial_product,
    seasonal_polynomial,
    undifference,
)
from jarma.theory._prediction import (
    durbin_levinson,
    innovations_algorithm,
    is_nonnegative_definite,
    linear_predictor,
)
from jarma.theory._roots import ar2_triangle, cycle_periods, inverse_roots, is_causal, is_invertible, roots
from jarma.theory._unconstrained import from_unconstrained, log_jacobian, to_unconstrained
from jarma.theory._wold import independent_sum, ma_from_acvf

__all__ = [
    "ar2_triangle",
    "ar_polynomial",
    "asymptotic_covariance",
    "cancel_common_factors",
    "causal_invertible",
    "common_factors",
    "cycle_periods",
    "difference",
    "differencing_polynomial",
    "durbin_levinson",
    "expand",
    "from_unconstrained",
    "independent_sum",
    "innovations_algorithm",
    "inverse_roots",
    "is_causal",
    "is_invertible",
    "is_nonnegative_definite",
    "linear_predictor",
    "log_jacobian",
    "ma_from_acvf",
    "ma_polynomial",
    "polynomial_product",
    "roots",
    "seasonal_polynomial",
    "to_unconstrained",
    "trim",
    "undifference",
]
