"""Pictures, with Matplotlib. Each returns its figure, and draws on `ax` if given."""

from jarma.plots._process import impulse_response, inverse_roots
from jarma.plots._series import correlogram, decomposition, series
from jarma.plots._spectra import periodogram

__all__ = ["correlogram", "decomposition", "impulse_response", "inverse_roots", "periodogram", "series"]
