"""Spectra of processes, filters and series, as pure JAX functions. Frequencies are in radians."""

from jarma.spectrum._approximation import ar_approximation, ma_approximation
from jarma.spectrum._filters import filtered_density, frequency_response
from jarma.spectrum._peaks import dominant_periods
from jarma.spectrum._smoothing import smoothed_periodogram
from jarma.spectrum._transforms import acvf_from_density, density_from_acvf, spectral_distribution

__all__ = [
    "acvf_from_density",
    "ar_approximation",
    "density_from_acvf",
    "dominant_periods",
    "filtered_density",
    "frequency_response",
    "ma_approximation",
    "smoothed_periodogram",
    "spectral_distribution",
]
